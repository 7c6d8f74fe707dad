"""The benchmark's checks can fail, its timer gives up, and its report keeps other suites' sections."""

import time

import numpy as np
import pytest

from benchmarks.agreement import Disagreement, agree, agree_top
from benchmarks.graphs import cached
from benchmarks.report import Section, write_section
from benchmarks.timing import Ratio, Timing, measure


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [({"a"}, {"a", "b"}), ({"a": 1.0}, {"a": 1.1}), ([1, 2], [1]), ([10**9], [10**9 + 1]), (np.inf, 4.0), ("a", "b")],
)
def test_different_answers_disagree(ours, theirs):
    agree(ours, ours)
    with pytest.raises(Disagreement):
        agree(ours, theirs)


def test_top_lists_may_differ_only_in_ties():
    ours = [("a", 3), ("b", 2), ("c", 1)]
    agree_top(ours, [("a", 3), ("b", 2), ("z", 1)])
    for theirs in ([("b", 3), ("a", 2), ("c", 1)], [("z", 3), ("b", 2), ("c", 1)], ours[:2]):
        with pytest.raises(Disagreement):
            agree_top(ours, theirs)


def test_a_hopeless_peer_is_stopped_and_gives_a_lower_bound():
    peer = measure(lambda: time.sleep(600), budget=0.01, timeout=0.05)
    assert str(peer / Timing(0.001)) == "> 50.0×"


def test_a_suite_rewrites_only_its_own_section(tmp_path):
    page = tmp_path / "performance.md"
    for name, value in [("rank", 7.0), ("near", 1.0), ("rank", 3.0)]:
        section = Section(name, name.title(), "Method.")
        section.target(f"{name} claim", value, at_least=2)
        write_section(page, section)
    claims = [line for line in page.read_text().splitlines() if "claim" in line]
    assert claims == ["| near claim | 1.00 |", "| rank claim | 3.00 |"]


def test_goals_are_judged_for_the_benchmarks_own_output():
    section = Section("near", "Near", "Method.")
    for value in (1.0, 3.0):
        section.target("claim", value, at_least=2)
    assert section.goals().splitlines()[2:] == ["| claim | ≥ 2 | 1.00 | **missed** |", "| claim | ≥ 2 | 3.00 | met |"]


def test_the_overview_keeps_the_rows_of_suites_that_did_not_run(tmp_path):
    page = tmp_path / "performance.md"
    for name, lead in [("rank", Ratio(7)), ("near", Ratio(0.5)), ("rank", Ratio(2, at_least=True))]:
        section = Section(name, f"{name}, in Python", "Method.")
        section.compare(name, "igraph", {"a --> b": lead, "large": Ratio(8)})
        write_section(page, section)
    assert [line for line in page.read_text().splitlines() if line.startswith("| [")] == [
        "| [near](#near-in-python) | igraph | 2.00× | 0.500× to 8.00× | 1 of 2; worst: a --> b |",
        "| [rank](#rank-in-python) | igraph | > 4.00× | > 2.00× to 8.00× | 0 of 2 |",
    ]
    assert "near" in (tmp_path / "plots" / "overview.svg").read_text()


def test_the_citations_follow_the_papers_recipe(tmp_path):
    graph = cached("citations", 0.01, tmp_path)
    assert (len(graph), graph.scipy(directed=True).nnz) == (3_000, 30_000)
    assert np.sort(np.bincount(graph.ends))[-300:].sum() / 30_000 == pytest.approx(0.7, abs=0.02)
    assert sum(map(len, graph.source().batches())) == 33_000
