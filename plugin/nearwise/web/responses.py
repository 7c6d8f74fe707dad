"""The bodies of responses, as the OpenAPI document describes them."""

from __future__ import annotations

from typing import Any

from pydantic import BaseModel, ConfigDict, Field


class ResponseBody(BaseModel):
    model_config = ConfigDict(extra="forbid")


class Node(ResponseBody):
    id: str
    caption: str
    labels: list[str]
    properties: dict[str, Any]
    element_id: str | None = Field(None, description="Neo4j's name for it; absent in a folder.")


class Relationship(ResponseBody):
    start: str
    end: str
    type: str
    properties: dict[str, Any]
    element_id: str | None = None


class Path(ResponseBody):
    nodes: list[Node]
    relationships: list[Relationship] = Field(description="The ith joins nodes i and i + 1, in either direction.")


class Reason(ResponseBody):
    node: Node
    distance: float | None = None
    share: float | None = None


class Hit(Node):
    score: float
    reasons: list[Reason] = []
    path: Path | None = None


class Tree(ResponseBody):
    root: Node
    nodes: list[Node]
    relationships: list[Relationship]
    score: float


class Cypher(ResponseBody):
    call: str = Field(description="A statement for a Neo4j with the plugin.")
    plain: str | None = Field(description="One for any Neo4j, if plain Cypher has this search.")
    caveats: list[str] = Field(description="What the plain statement reads differently, or why there is none.")


class Results(ResponseBody):
    method: str
    unmatched: dict[str, list[str]] = Field(description="Each keyword that matches nothing, with near spellings.")
    notes: list[str]
    stale: bool = Field(description="Whether the graph has changed, or may have, since it was indexed.")
    complete: bool
    counters: dict[str, float]
    highlight: list[str] = Field(description="The words of these nodes that match a keyword, as they are written.")
    milliseconds: float
    cypher: Cypher | None = None


class Reading(ResponseBody):
    names: list[str]
    pattern: str | None = Field(None, description="Absent if the question was answered by its text.")
    property: str | None = Field(None, description="The property of the hits that the question asks for.")
    unused: list[str]
    cypher: str | None = None


class Hits(Results):
    results: list[Hit]
    reading: Reading | None = Field(None, description="For ask, what was understood.")
    readings: list[str] = Field(
        [], description="For ask with a choice, all the readings, in the order of their numbers."
    )
    start: list[Node] = Field([], description="For within, the first few of the nodes that it started from.")


class Trees(Results):
    results: list[Tree]


class Distance(ResponseBody):
    a: Node
    b: Node
    distance: float | None = Field(description="Null beyond max_distance.")
    stale: bool
    cypher: Cypher | None = None


class Neighbour(ResponseBody):
    relationship: Relationship
    node: Node


class Neighbourhood(ResponseBody):
    node: Node
    neighbours: list[Neighbour] = Field(description="The outgoing ones first.")
    degree: int = Field(description="How many relationships the node has in all.")


class Completion(ResponseBody):
    typed: str = Field(description="The end of the text, which the name replaces.")
    name: str
    labels: list[str]
    property: str | None = Field(description="The property that has the name as its value; null for a caption.")


class Completions(ResponseBody):
    completions: list[Completion]


class Examples(ResponseBody):
    questions: list[str]


class Error(ResponseBody):
    error: str
    candidates: list[Node] = Field([], description="With status 409, the nodes that the keywords fit.")
