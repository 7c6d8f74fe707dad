"""Questions with known answers, from the folder that NEARWISE_DATA names, and how each set is scored.

The rules of `ask` were tuned on the first, third, fifth and further odd lines of each file. The even lines are held
out, as is every line of the files for Chinook and IEEE VIS.
"""

import json
import random
import statistics
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import nearwise
from tests.search.ask.questions import expected

_NEVER_TUNED = ("chinook", "vis")


class Question(NamedTuple):
    text: str
    answers: frozenset[str]
    property: str | None = None  # that the reading must ask for


class QuestionSet(NamedTuple):
    title: str
    graph: str
    questions: list[Question]
    measure: str
    answer_property: str | None  # that an answer is given by; None for the node's id

    def half(self, held_out: bool) -> "QuestionSet":
        if self.graph in _NEVER_TUNED:
            return self if held_out else self._replace(questions=[])
        return self._replace(questions=self.questions[held_out::2])

    @property
    def limit(self) -> int:
        return _MEASURES[self.measure][0]

    def score(self, question: Question, hits: Sequence[Any]) -> float:
        """The measure for one question. `hits` are nodes, the best first."""
        key, reading = self.answer_property, getattr(hits, "reading", None)
        if reading and question.property not in (None, reading.property):
            return 0.0
        found = [str(hit.properties.get(key)) if key else hit.id for hit in hits[: self.limit]]
        return _MEASURES[self.measure][1]([each in question.answers for each in found], len(question.answers))

    def mean_score(self, search: Callable[[str, int], Sequence[Any]]) -> float:
        return statistics.fmean(self.score(each, search(each.text, self.limit)) for each in self.questions)


def _average_precision(relevant: list[bool], total: int) -> float:
    places = [place for place, is_relevant in enumerate(relevant, 1) if is_relevant]
    return sum(count / place for count, place in enumerate(places, 1)) / total


_MEASURES = {
    "Hits@1": (1, lambda relevant, _: float(any(relevant))),
    "Recall at 5": (5, lambda relevant, total: sum(relevant) / total),
    "MAP": (1000, _average_precision),
}
_PUBLIC = {
    "metaqa": [(f"MetaQA, {n} hop{'s' * (n > 1)}", f"{n}-hop", "Hits@1", "name") for n in (1, 2, 3)],
    "worldcup": [
        ("World Cup, 1 hop", "1-hop", "Hits@1", "name"),
        ("World Cup, 2 hops", "2-hop", "Hits@1", "name"),
        ("World Cup, two names", "two-names", "Hits@1", "name"),
    ],
    "2wiki": [("2Wiki", "questions", "Recall at 5", "title")],
    "cacm": [("CACM", "queries", "MAP", None)],
}
_SQL = {"northwind": "Northwind", "mondial": "Mondial", "chinook": "Chinook", "vis": "IEEE VIS"}
GRAPHS = [*_PUBLIC, *_SQL]


def question_sets(graph: str, data: Path) -> list[QuestionSet]:
    if graph in _SQL:
        questions = [Question(it.text, it.answers, it.property) for it in expected.questions(graph, data)]
        return [QuestionSet(_SQL[graph], graph, questions, "Hits@1", None)]
    sets = []
    for title, file, *scoring in _PUBLIC[graph]:
        lines = map(json.loads, (data / "questions" / graph / f"{file}.jsonl").read_text(encoding="utf-8").splitlines())
        sets.append(
            QuestionSet(title, graph, [Question(it["question"], frozenset(it["answers"])) for it in lines], *scoring)
        )
    return sets


def load(graph: str, data: Path, folder: Path) -> None:
    """Make a store of the graph. Only 2Wiki has a setting, which links its passages."""
    with nearwise.open(
        folder, settings={"load": {"passages": {"mentions": "title"}}} if graph == "2wiki" else None
    ) as db:
        if graph in _SQL:
            db.load(data / expected.SOURCES[graph])
        else:
            db.load(data / "questions" / graph / ("passages.json" if graph == "2wiki" else "graph"))


def with_typo(text: str, names: Sequence[str], rng: random.Random) -> str:
    """The text with one letter dropped, added, changed or swapped, anywhere in the longest of these names."""
    name = max((each for each in names if each.lower() in text.lower()), key=len, default="")
    start = text.lower().find(name.lower())
    places = [at for at in range(start, start + len(name)) if text[at].isalpha()]
    if not places:
        return text
    at = rng.choice(places)
    other = rng.choice([each for each in "abcdefghijklmnopqrstuvwxyz" if each != text[at].lower()])
    typos = [text[:at] + middle + text[at + 1 :] for middle in ("", other, text[at] + other)]
    if at + 1 in places and text[at] != text[at + 1]:
        typos.append(text[:at] + text[at + 1] + text[at] + text[at + 2 :])
    return rng.choice(typos)
