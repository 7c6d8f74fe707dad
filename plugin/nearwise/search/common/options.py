"""Each search's arguments, declared once with their types, defaults and meanings.

The checks in `Database`, the command line's flags, the HTTP models and the procedures' configuration all follow from
these declarations. Nothing heavy is imported here, since `nearwise --help` reads them.
"""

from collections.abc import Callable, Mapping
from functools import cache, partial
from typing import Annotated, Any, Literal, NamedTuple, TypeVar, get_args, get_origin

from .arguments import amount, count, flag, one_of
from .where import parse_where

Score = Literal["sum", "max", "belief"]
Require = Literal["any", "all"]
Metric = Literal["shortest", "specific", "hierarchy"]
Direction = Literal["out", "in", "both"]
Ranking = Literal["relevance", "size", "banks"]
NearMethod = Literal["auto", "scan", "hubs", "labels"]
WithinMethod = Literal["auto", "scan", "index"]
RankMethod = Literal["auto", "solve", "index"]
ConnectMethod = Literal["auto", "backward", "bidirectional", "clusters"]
IndexKind = Literal["near", "within", "rank", "connect"]

Check = Callable[[str, Any], Any]  # from an option's name and value to the value to use; it raises QueryError


def _unbounded(name: str, value: float | None) -> float | None:
    return None if value is None else amount(name, value, infinite=True)


# An annotation holds the meaning, and then a check if the type does not imply one.
_Limit = Annotated[int | None, "The most results to give."]
_MaxDistance = Annotated[
    float | None, "Nodes further apart have no bond. The default is the setting for shortest, or else none.", _unbounded
]
_Metric = Annotated[
    Metric, "shortest counts weighted hops; specific makes hops at hubs long; hierarchy goes through a common ancestor."
]
_Where = Annotated[
    dict[str, Any] | None,
    'Give only nodes whose properties pass, such as {"year": {"$gte": 1990}, "tenant": "a"}. The operators are $eq, '
    "$ne, $lt, $lte, $gt, $gte, $between, $in, $nin, $like and $ilike (contains), and $and and $or with a list.",
    parse_where,
]
_NearMethod = Annotated[NearMethod, "scan traverses; hubs and labels read an index. All are exact."]


class AskOptions(NamedTuple):
    label: Annotated[str | None, "Give only nodes with this label."] = None
    seeds: Annotated[list[str] | dict[str, float] | None, "Ids of nodes that are known to be relevant."] = None
    limit: _Limit = 10
    where: _Where = None


class MatchOptions(NamedTuple):
    limit: _Limit = 10
    where: _Where = None


class NearOptions(NamedTuple):
    score: Annotated[Score, "How a node's bonds with the Near nodes combine."] = "sum"
    exponent: Annotated[float, "A bond is 1 / distance to this power."] = 2
    max_distance: _MaxDistance = None
    require: Annotated[Require, "all keeps only the nodes within reach of every Near keyword."] = "any"
    metric: _Metric = "shortest"
    method: _NearMethod = "auto"
    limit: _Limit = 10
    where: _Where = None


class DistanceOptions(NamedTuple):
    max_distance: _MaxDistance = None
    metric: _Metric = "shortest"
    method: _NearMethod = "auto"


class WithinOptions(NamedTuple):
    via: Annotated[str | list[str] | None, "The relationship types to follow. The default is all."] = None
    direction: Annotated[Direction, "Which way to follow relationships."] = "out"
    max_depth: Annotated[int | None, "The most steps from the start."] = None
    method: Annotated[WithinMethod, "scan traverses, and index reads the scope's index. Both are exact."] = "auto"
    limit: _Limit = 10
    where: _Where = None


class RankOptions(NamedTuple):
    label: Annotated[str | None, "Give only nodes with this label."] = None
    require: Annotated[Require, "all multiplies the keywords' ranks; with any, one keyword is enough."] = "all"
    global_weight: Annotated[float, "Multiply each score by the node's global rank to this power."] = 0
    normalize: Annotated[bool, "Keep common words from drowning rare ones."] = False
    profile: Annotated[str | None, "A named set of rates from the settings."] = None
    method: Annotated[RankMethod, "solve is exact; index is faster, and approximate."] = "auto"
    limit: _Limit = 10
    where: _Where = None


class ConnectOptions(NamedTuple):
    ranking: Annotated[Ranking, "relevance weighs text and structure, size counts relationships."] = "relevance"
    method: Annotated[ConnectMethod, "clusters needs least memory, and is approximate."] = "auto"
    limit: _Limit = 10
    time_limit: Annotated[float | None, "The most seconds to search. The default is the setting.", _unbounded] = None
    work_limit: Annotated[int | None, "The most steps of search. The default is the setting.", _unbounded] = None


class Argument(NamedTuple):
    """One input or option, as the front ends read it."""

    name: str
    type: Any
    meaning: str
    default: Any = ...  # an ellipsis if it must be given

    @property
    def choices(self) -> tuple[str, ...]:
        return get_args(self.type) if get_origin(self.type) is Literal else ()


class Search(NamedTuple):
    """A search's `inputs` are positional. Its `evidence` says what a hit can explain itself with, and how."""

    name: str
    summary: str
    inputs: tuple[Argument, ...]
    declared: type[tuple[Any, ...]]
    evidence: Mapping[str, str] = {}

    @property
    def options(self) -> tuple[Argument, ...]:
        defaults = self.declared._field_defaults  # type: ignore[attr-defined]
        hints = self.declared.__annotations__.items()
        return tuple(Argument(name, hint.__origin__, hint.__metadata__[0], defaults[name]) for name, hint in hints)


_NODES = str | list[str] | dict[str, float]
_AS_NODES = "keywords, a list of ids, or a map from id to initial rank"
_AS_NODE = "an id, or keywords that pick one node"

_ALL = (
    Search(
        "ask",
        "The answer to a question, a few keywords or a paragraph, as a person typed it.",
        (Argument("question", str, "What a person typed."),),
        AskOptions,
        {
            "reasons": "Give the named nodes that lead to each hit.",
            "paths": "Give a path to each hit, as its evidence.",
        },
    ),
    Search(
        "near",
        "The Find nodes, ranked by how close they are to the Near nodes.",
        (
            Argument("find", _NODES, f"What to find: {_AS_NODES}."),
            Argument("near", _NODES, f"What it should be near: {_AS_NODES}."),
        ),
        NearOptions,
        {
            "reasons": "Give each hit's closest Near nodes.",
            "paths": "Give a shortest path between each hit and its nearest Near node.",
        },
    ),
    Search(
        "within",
        "The nodes that match every keyword and can be reached from the start.",
        (
            Argument("start", str | list[str], f"Where to start: a list of ids, {_AS_NODE}."),
            Argument("query", str, "Keywords; none gives all that the start reaches.", ""),
        ),
        WithinOptions,
        {"paths": "Give a shortest path from the start to each hit."},
    ),
    Search(
        "rank",
        "The authorities on the keywords, whether or not they hold them.",
        (Argument("query", _NODES, f"The topic: {_AS_NODES}. No keywords give the global rank.", ""),),
        RankOptions,
        {"reasons": "Give the nodes that pass most authority to each hit."},
    ),
    Search(
        "connect",
        "Minimal trees that hold a match for every keyword.",
        (Argument("query", str, "The keywords to connect."),),
        ConnectOptions,
    ),
    Search(
        "match",
        "The nodes that match every keyword, by text relevance.",
        (Argument("query", str, "Keywords."),),
        MatchOptions,
    ),
    Search(
        "distance",
        "The distance between two nodes.",
        (Argument("a", str, f"One end: {_AS_NODE}."), Argument("b", str, f"The other end: {_AS_NODE}.")),
        DistanceOptions,
    ),
)
SEARCHES = {search.name: search for search in _ALL}

Options = TypeVar("Options", bound=tuple[Any, ...])
_CHECKS_BY_TYPE: dict[Any, Check] = {int | None: count, float: amount, bool: flag}


def checked(options: Options) -> Options:
    """The options as a search takes them. A value that cannot be used is refused with a `QueryError`."""
    values = list(options)
    for at, name, default, checked_default, check in _checks(type(options)):
        values[at] = checked_default if values[at] is default else check(name, values[at])
    return tuple.__new__(type(options), values)


@cache
def _checks(declared: Any) -> list[tuple[int, str, Any, Any, Check]]:
    """Options that name something in the graph, such as a label, are left to the search to check."""
    checks = []
    for at, (name, hint) in enumerate(declared.__annotations__.items()):
        kind, (_, *own) = hint.__origin__, hint.__metadata__
        implied = partial(one_of, choices=get_args(kind)) if get_origin(kind) is Literal else _CHECKS_BY_TYPE.get(kind)
        if check := own[0] if own else implied:
            default = declared._field_defaults[name]
            checks.append((at, name, default, check(name, default), check))
    return checks
