"""What `ask` understood of a question."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Reading:
    """What `ask` understood of a question. As a string, it is one line for people to read.

    Attributes:
        names: The names that were found in the question, as the graph spells them.
        pattern: The path from the names to the hits; None if no path accounts for the question.
        property: The property of the hits that the question asks for, if any.
        unused: The words of the question that the answer takes no account of.
        cypher: A statement that matches the pattern in Neo4j, and gives the same hits; None if there is no pattern.
    """

    names: tuple[str, ...] = ()
    pattern: str | None = None
    property: str | None = None
    unused: tuple[str, ...] = ()
    cypher: str | None = None

    def __str__(self) -> str:
        around = "around " + ", ".join(f'"{name}"' for name in self.names) if self.names else "by text"
        line = self.pattern or f"a search {around}"
        line += f", and its {self.property}" if self.property else ""
        return line + (f"; unused: {', '.join(self.unused)}" if self.unused else "")
