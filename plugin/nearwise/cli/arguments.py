"""From command-line text to keywords."""

from __future__ import annotations

import typer


def keywords(*words: str) -> str:
    """Unknown options reach a search as words, so that `-word` can; a mistyped `--option` is refused here."""
    if wrong := next((word for word in words if word.startswith("--") and word[2:3].isalpha()), None):
        raise typer.BadParameter(f"there is no option {wrong}")
    return " ".join(words)
