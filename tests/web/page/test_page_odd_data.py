"""The page on data that looks like markup, in other scripts, out of date, or gone."""

from contextlib import ExitStack

import networkx as nx
import pytest
from playwright.sync_api import expect

import nearwise
from tests.chromium import chromium  # noqa: F401
from tests.web.page.browsing import opened_tab, serving

MARKUP = "<img src=x onerror=alert(1)>"
ODD_ID = f"{MARKUP} #?&%+/"
LEAVES = 130


@pytest.fixture(scope="module")
def odd(tmp_path_factory):
    graph = nx.MultiDiGraph()
    graph.add_node(ODD_ID, label=MARKUP, name=MARKUP, **{MARKUP: f"{MARKUP} harbour"})
    graph.add_node("twin", label="Place", name=f"{MARKUP} twin")
    graph.add_node("__proto__", label="Place", name="Zürich", code=2**63 - 1, about="far " * 200 + "lake " + "on " * 99)
    graph.add_node("tokyo", label="Place", name="東京都庁")
    graph.add_edge(ODD_ID, "__proto__", type=MARKUP, **{MARKUP: MARKUP})
    graph.add_edges_from([("__proto__", "tokyo"), ("tokyo", "__proto__"), ("tokyo", "tokyo")], type="FLIGHT")
    graph.add_edges_from((("hub", f"leaf {number}") for number in range(LEAVES)), type="HAS")
    with nearwise.open(tmp_path_factory.mktemp("page") / "odd.nearwise") as db:
        db.load(graph)
        db.index("near")
        yield db


@pytest.fixture(scope="module")
def url(odd):
    with serving(odd) as address:
        yield address


@pytest.mark.parametrize(
    ("view", "values", "places", "is_drawn"),
    [
        ("ask", {"question": f"Which places have {MARKUP} harbour?"}, [".reading .pattern", ".name", "pre"], True),
        ("near", {}, [".welcome .label", "option"], False),
        ("near", {"find": "place", "near": "harbour"}, [".reasons a", ".path a", ".arrow", ".legend"], True),
        ("near", {"find": "place", "near.id": ODD_ID}, [".pin a", "pre"], True),
        ("within", {"start.id": ODD_ID, "via": MARKUP}, [".heading a", ".setting", "fieldset label"], True),
        ("within", {"start": "onerror"}, [".row a", ".row .label", ".properties"], False),
        ("rank", {"query": "harbour", "label": MARKUP}, [".row h3 a", ".properties .quiet", ".setting"], True),
        ("connect", {"query": "harbour zurich"}, [".tree a", ".tree .arrow", ".tree .properties"], True),
        ("match", {"query": f"{MARKUP} harbour"}, [".row h3 a", "pre"], True),
        ("match", {"query": f'"{MARKUP} nowhere"'}, [".notice b"], False),
        ("node", {"id": ODD_ID}, ["h1", "dt", "dd", ".kind h3", ".kind .properties"], True),
        ("node", {"id": f"{MARKUP}!"}, ["[role=alert]"], False),
    ],
)
def test_markup_shows_as_text(tab, view, values, places, is_drawn):
    tab.open(view, **values)
    if is_drawn:
        tab.drawn("<img src=x", "onerror=alert(1)>")
    for place in places:
        expect(tab.page.locator(place).filter(has_text=MARKUP).first).to_be_attached()
    assert tab.page.locator("main img").count() == 0
    assert f"{tab.url}/x" not in tab.requests


def test_a_completed_name_shows_and_is_taken_as_text(tab):
    tab.open("ask")
    tab.page.keyboard.type("🙂 oner")
    tab.page.get_by_role("option", name=f"{MARKUP} twin").click()
    expect(tab.page.get_by_role("combobox", name="Question")).to_have_value(f"🙂 {MARKUP} twin")
    assert tab.page.locator("main img").count() == 0


def test_any_id_survives_the_address(tab):
    tab.open("node", id="__proto__")
    assert str(2**63 - 1) in tab.texts("dd")
    tab.drawn("Zürich", "東京都庁")
    tab.click(MARKUP)
    expect(tab.page).to_have_title(f"{MARKUP} · nearwise")
    assert tab.texts(".details > .quiet") == [ODD_ID]


@pytest.mark.parametrize(("query", "marked"), [("zurich", "Zürich"), ("東京都", "東京都"), ("lake", "lake")])
def test_marks_follow_the_folding_and_reach_into_long_text(tab, query, marked):
    tab.open("match", query=query)
    assert tab.texts("mark") == [marked]
    assert len(tab.texts(".row")[0]) < 300


def test_many_relationships_come_in_pages(tab):
    tab.open("node", id="hub")
    first = tab.texts(".kind a")
    tab.click("Next")
    assert len(first) == 100
    assert sorted(first + tab.texts(".kind a")) == sorted(f"leaf {number}" for number in range(LEAVES))
    tab.click("Previous")
    assert tab.texts(".kind a") == first


def test_a_stale_index_and_then_a_stopped_service_are_named(chromium, tab, tmp_path):  # noqa: F811
    tab.open("match", query="zurich")
    assert tab.texts(".notice") == []

    with nearwise.open(tmp_path / "stale.nearwise") as db:
        db.load(nx.Graph([("Ada", "Charles")]))
        db.index("near")
    with ExitStack() as running:
        db = running.enter_context(nearwise.open(tmp_path / "stale.nearwise", settings={"near": {"max_distance": 9}}))
        with opened_tab(chromium, running.enter_context(serving(db))) as tab:
            expect(tab.page.locator(".notice")).to_contain_text("Run nearwise index")
            tab.open("near", find="charles", near="ada")
            assert tab.results() == ["Charles"]
            expect(tab.page.locator(".notice").first).to_contain_text("Run nearwise index")
            tab.drawn("Ada", "Charles")

            running.close()
            tab.open("match", query="ada")
            expect(tab.page.get_by_role("alert")).to_contain_text("check that nearwise serve is still running")
            expect(tab.page.get_by_role("button", name="Try again")).to_be_visible()
