"""`ask`, `rank` and `connect` as retrieval context for neo4j-graphrag."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal

import neo4j

from .database import Database, reader_of
from .engine.results.elements import Hit, Node, Tree
from .engine.results.sequence import Results
from .errors import NearwiseError, QueryError
from .graph.omissions import is_embedding
from .search.common.arguments import count, one_of

try:
    from neo4j_graphrag.retrievers.base import Retriever
    from neo4j_graphrag.types import RawSearchResult, RetrieverResultItem
except ImportError as error:
    raise ImportError("NearwiseRetriever needs neo4j-graphrag: pip install neo4j-graphrag") from error

__all__ = ["NearwiseRetriever"]

_FUNCTION_WORDS = frozenset(
    "a about all an and any are as at be been between both but by can could did do does for from had has have he her "  # noqa: SIM905
    "him his how i if in into is it its me my not of on or our she should so some tell than that the their them there "
    "these they this those to us was we were what when where which who whom whose why will with would you your".split()
)
_TERM = re.compile(r'"[^"]+"|\w+(?:[-./]\w+)*')
_POSSESSIVE = re.compile(r"['’]s\b")
_MOST_TERMS = 12  # that connect takes


class NearwiseRetriever(Retriever):
    """Retrieves the context for a question from a graph, for `neo4j-graphrag`.

    Args:
        db: The database to search.
        search: "ask" retrieves the answers to the question as it was typed, each with its evidence. "rank" retrieves
            the authorities on its keywords, and "connect" the trees that join them.
        seeds: Another retriever, such as a vector search. Its best nodes join the question's own seeds in
            "ask", and replace the keywords in the other searches.
        seed_count: How many nodes to take from `seeds`.
        keywords: A function from a question to its keywords. The default keeps all but English function words.
        result_formatter: A function from a record to an item, in place of `default_record_formatter`.
        **options: Options of the search, such as `label="Paper"` or `where={"tenant": "a"}`.

    Raises:
        QueryError: `search` is none of the choices.
    """

    def __init__(
        self,
        db: Database,
        search: Literal["ask", "rank", "connect"] = "rank",
        *,
        seeds: Retriever | None = None,
        seed_count: int = 10,
        keywords: Callable[[str], str] | None = None,
        result_formatter: Callable[[neo4j.Record], RetrieverResultItem] | None = None,
        **options: Any,
    ) -> None:
        # The base class's constructor needs a driver, and a folder has none.
        self._db, self._search, self._options = db, one_of("search", search, ("ask", "rank", "connect")), options
        self._seeds, self._seed_count, self._keywords = seeds, seed_count, keywords
        self.result_formatter = result_formatter

    def get_search_results(
        self,
        query_text: str = "",
        top_k: int = 5,
        query_vector: list[float] | None = None,
        filters: dict[str, Any] | None = None,
    ) -> RawSearchResult:
        """Search for a question.

        Args:
            query_text: The question.
            top_k: The most nodes or trees to give.
            query_vector: The question's embedding, which is passed on to the `seeds` retriever.
            filters: A `where` for this question alone. Hits must also pass the retriever's own, if it has one.

        Returns:
            A record for each node or tree, with `node`, `nodes`, `relationships`, `score` and `id`.

        Raises:
            QueryError: An option cannot be used, or there is a vector and no retriever to take it.
        """
        count("top_k", top_k)
        options = self._with_filters(filters)
        if self._seeds is None and query_vector is not None:
            raise QueryError("query_vector needs a retriever to take it; pass one as seeds=")
        seeds = self._seed_scores(self._seeds, query_text, query_vector) if self._seeds else None
        if self._search == "ask":
            question = self._keywords(query_text) if self._keywords else query_text
            hits = self._db.ask(question, seeds=seeds, limit=top_k, **options)
            return _raw(hits, {"reading": str(hits.reading), "notes": hits.notes} | ({"seeds": seeds} if seeds else {}))
        if seeds is None:
            return _raw(*self._from_keywords(query_text, top_k, options))
        if self._search == "rank":
            return _raw(self._db.rank(seeds, limit=top_k, **options), {"seeds": seeds})
        return _raw(self._links_between(seeds)[:top_k], {"seeds": seeds})

    def default_record_formatter(self, record: neo4j.Record) -> RetrieverResultItem:
        """Write a record as text for a prompt.

        Args:
            record: One of the records of `get_search_results`.

        Returns:
            An item with a line for each node and relationship, and with the score and the ids as its metadata.
        """
        nodes: Sequence[Node] = record["nodes"]
        captions = {node.id: node.caption for node in nodes}
        lines = [f"{node.caption} ({', '.join(node.labels)}){_facts(node.properties, node.caption)}" for node in nodes]
        lines += [
            f"{captions[link.start]} -{link.type}-> {captions[link.end]}{_facts(link.properties)}"
            for link in record["relationships"]
        ]
        metadata = {"score": record["score"], "id": record["node"].id, "ids": list(captions)}
        return RetrieverResultItem(content="\n".join(lines), metadata=metadata)

    def _with_filters(self, filters: dict[str, Any] | None) -> dict[str, Any]:
        options = dict(self._options)
        conditions = [each for each in (options.pop("where", None), filters) if each is not None and each != {}]
        if conditions and self._search == "connect":
            raise QueryError('"connect" takes no where or filters, since it finds trees; use "ask" or "rank"')
        return options | {"where": {"$and": conditions}} if conditions else options

    def _from_keywords(self, question: str, top_k: int, options: dict[str, Any]) -> tuple[Results[Any], dict[str, Any]]:
        query = self._keywords(question) if self._keywords else self._subjects(question)
        if not query.strip():  # rank would give the global rank, which answers no question
            return Results((), self._search), {"keywords": ""}
        if self._search == "rank":
            options = {"require": "any", **options}
            return self._db.rank(query, limit=top_k, **options), {"keywords": query}
        return self._db.connect(query, limit=top_k, **options), {"keywords": query}

    def _subjects(self, question: str) -> str:
        """The question's words and quoted phrases that match some node."""
        terms = dict.fromkeys(_TERM.findall(_POSSESSIVE.sub("", question)))
        found = [term for term in terms if term.lower() not in _FUNCTION_WORDS and self._db.match(term, limit=1)]
        return " ".join(found[:_MOST_TERMS] if self._search == "connect" else found)

    def _seed_scores(self, seeds: Retriever, text: str, vector: list[float] | None) -> dict[str, float]:
        given = {"query_text": text or None, "query_vector": vector}
        question = {name: value for name, value in given.items() if value is not None}
        scores: dict[str, float] = {}
        for record in seeds.get_search_results(**question, top_k=self._seed_count).records:
            name = record.get("elementId") or getattr(record.get("node"), "element_id", None) or record.get("id")
            if not isinstance(name, str) or not isinstance(score := record.get("score"), int | float):
                raise NearwiseError("a seed retriever's records need a score, and an elementId, a node or an id")
            scores[name] = max(scores.get(name, 0), score)
        ids = reader_of(self._db).store.ids_of(list(scores))
        return {ids.get(name, name): score for name, score in scores.items()}

    def _links_between(self, seeds: Mapping[str, float]) -> Results[Tree]:
        """A shortest path for each pair of seeds, scored by their bond. One tree through all of them seldom exists."""
        trees, others, stale = [], dict(seeds), False
        for id, score in seeds.items():
            del others[id]
            hits = self._db.near(others, {id: score}, limit=None, **self._options)
            trees += [Tree(p.nodes[0], p.nodes, p.relationships, hit.score) for hit in hits if (p := hit.path)]
            stale |= hits.stale
        return Results(tuple(sorted(trees, key=lambda tree: -tree.score)), "paths", stale=stale)


def _raw(results: Results[Any], metadata: dict[str, Any]) -> RawSearchResult:
    records = []
    for item in results:
        tree = _as_tree(item, results.method) if isinstance(item, Hit) else item
        fields = {"node": tree.root, "nodes": tree.nodes, "relationships": tree.relationships, "score": tree.score}
        records.append(neo4j.Record({**fields, "id": tree.root.id}))  # type: ignore[no-untyped-call]
    return RawSearchResult(records=records, metadata={**metadata, "method": results.method, "stale": results.stale})


def _as_tree(hit: Hit, method: str) -> Tree:
    """A pattern's hit comes with its path, without which a language model could not tell why it is the answer."""
    if method != "pattern" or hit.path is None:
        return Tree(hit, (hit,), (), hit.score)
    others = (node for node in reversed(hit.path.nodes) if node.id != hit.id)
    return Tree(hit, (hit, *dict.fromkeys(others)), hit.path.relationships, hit.score)


def _facts(properties: Mapping[str, Any], caption: str | None = None) -> str:
    facts = [f"{name}: {value}" for name, value in properties.items() if value != caption and not is_embedding(value)]
    return ": " + "; ".join(facts) if facts else ""
