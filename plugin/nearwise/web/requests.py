"""The bodies of requests. Their fields are the arguments of `Database`'s methods."""

from __future__ import annotations

from typing import Annotated, Any, ClassVar, Literal

from pydantic import BaseModel, ConfigDict, Field, model_validator

from ..errors import QueryError, did_you_mean

Nodes = Annotated[
    str | list[str] | dict[str, float], Field(description="Keywords, a list of ids, or a map from id to initial rank.")
]
OneNode = Annotated[str, Field(description="An id, or keywords that pick one node.")]
Metric = Literal["shortest", "hierarchy"]
NearMethod = Literal["auto", "scan", "hubs", "labels"]


class RequestBody(BaseModel):
    model_config = ConfigDict(strict=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_names(cls, given: Any) -> Any:
        for name in given.keys() - cls.model_fields.keys() if isinstance(given, dict) else ():
            raise QueryError(f"there is no option {name[:60]!r}{did_you_mean(name[:60], cls.model_fields)}")
        return given


class Search(RequestBody):
    name: ClassVar[str]
    inputs: ClassVar[tuple[str, ...]] = ("query",)

    cypher: bool = Field(False, description="Also give the search as Cypher.")

    def arguments(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.inputs}

    def options(self) -> dict[str, Any]:
        """The options that differ from their defaults."""
        return self.model_dump(exclude={*self.inputs, "cypher", "reasons", "paths"}, exclude_defaults=True)


class Listing(Search):
    limit: int | None = Field(10, description="How many results; null for all.")


class Match(Listing):
    name = "match"

    query: str


class Near(Listing):
    name = "near"
    inputs = ("find", "near")

    find: Nodes
    near: Nodes
    score: Literal["sum", "max", "belief"] = "sum"
    exponent: float = 2
    max_distance: float | None = None
    require: Literal["any", "all"] = "any"
    metric: Metric = "shortest"
    method: NearMethod = "auto"
    reasons: bool = Field(False, description="Give each hit's closest Near nodes.")
    paths: bool = Field(False, description="Give a shortest path between each hit and its nearest Near node.")


class Within(Listing):
    name = "within"
    inputs = ("start", "query")

    start: OneNode | list[str]
    query: str = ""
    via: str | list[str] | None = None
    direction: Literal["out", "in", "both"] = "out"
    max_depth: int | None = None
    method: Literal["auto", "scan", "index"] = "auto"
    paths: bool = Field(False, description="Give a shortest path from the start to each hit.")


class Rank(Listing):
    name = "rank"

    query: Nodes = ""
    label: str | None = None
    require: Literal["all", "any"] = "all"
    global_weight: float = 0
    normalize: bool = False
    profile: str | None = None
    method: Literal["auto", "solve", "index"] = "auto"
    reasons: bool = Field(False, description="Give the nodes that pass most authority to each hit.")


class Connect(Listing):
    name = "connect"

    query: str
    ranking: Literal["relevance", "size", "banks"] = "relevance"
    method: Literal["auto", "backward", "bidirectional", "clusters"] = "auto"
    time_limit: float | None = None
    work_limit: int | None = None


class Distance(Search):
    name = "distance"
    inputs = ("a", "b")

    a: OneNode
    b: OneNode
    max_distance: float | None = None
    metric: Metric = "shortest"
    method: NearMethod = "auto"


class Browse(RequestBody):
    id: str
    limit: int = Field(100, description="How many relationships to give.")
    offset: int = Field(0, description="How many to pass over first.")


class Index(RequestBody):
    kinds: list[str] = Field([], description="Any of near, within, rank and connect; none means all.")
