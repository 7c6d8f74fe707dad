"""The page shows Python's answers, and can be got around in by mouse, keyboard and address."""

import re

import pytest
from playwright.sync_api import expect

from tests.chromium import chromium  # noqa: F401
from tests.web.page.browsing import TOKEN, opened_tab

FIGURE_1 = {"find": "movie", "near": "Travolta Cage"}


def captions(hits):
    assert hits
    return [hit.caption for hit in hits]


def test_find_a_label_from_the_menu_near_two_names(tab, films):
    tab.open("near")
    tab.page.get_by_label("Add a label to Find").select_option("Movie")
    expect(tab.box("Find")).to_have_value(":Movie ")
    tab.box("Near").fill("travolta CAGE")
    tab.press("Enter")

    hits = films.near(":Movie", "travolta cage", metric="specific")
    assert tab.results() == captions(hits)
    assert [float(score) for score in tab.texts(".score")] == pytest.approx([hit.score for hit in hits], rel=0.01)
    assert set(tab.texts("mark")) == {"Travolta", "Cage"}
    assert tab.texts(".reasons")[0] == " · ".join(
        f"{reason.node.caption} at distance {reason.distance:.3g}" for reason in hits[0].reasons
    )
    tab.drawn("Face/Off", "John Travolta", "Nicolas Cage", "ACTED_IN")

    tab.page.get_by_text("Options").click()
    tab.page.get_by_label("Distance", exact=True).select_option("shortest")
    tab.settle()
    tab.page.get_by_text("Options").click()
    assert tab.results() == captions(films.near(":Movie", "travolta cage"))
    assert set(tab.texts(".reasons")[0].split(" · ")) == {"John Travolta at distance 1", "Nicolas Cage at distance 1"}
    tab.drawn("Face/Off", "John Travolta", "Nicolas Cage", "ACTED_IN")
    assert f"{tab.url}/vis/vis-network.min.js" in tab.requests


def test_within_shows_paths_and_obeys_its_options(tab, films):
    tab.open("within", start="Middle-earth", query="dragon")
    assert tab.results() == captions(films.within("Series:Middle-earth", "dragon"))
    assert tab.texts(".path")[0] == f"Middle-earth CONTAINS → The Hobbit CONTAINS → {tab.results()[0]}"
    tab.drawn("Middle-earth", "CONTAINS")

    expect(tab.page.get_by_label("Most steps")).to_be_hidden()
    tab.page.get_by_text("Options").click()
    tab.page.get_by_label("Most steps").fill("1")
    tab.press("Tab")
    expect(tab.page.get_by_label("Method")).to_be_focused()
    assert (tab.results(), tab.texts(".setting")) == ([], ["Most steps: 1"])

    tab.click("Reset “Most steps”")
    assert tab.results()
    tab.page.get_by_label("SEQUEL_OF").check()
    tab.page.get_by_label("IN_GENRE").check()
    tab.settle()
    assert tab.page.url.endswith("&via=IN_GENRE&via=SEQUEL_OF")
    assert tab.results() == []
    tab.page.get_by_text("Options").click()


def test_rank_says_where_authority_comes_from(tab, films):
    tab.open("rank", query="science fiction", label="Person", normalize="true")
    hits = films.rank("science fiction", label="Person", normalize=True)
    assert tab.results() == captions(hits)
    first = hits[0].reasons[0]
    assert tab.texts(".reasons")[0].startswith(f"{first.share:.0%} from {first.node.caption}")
    tab.drawn(hits[0].caption, f"{first.share:.0%}")

    tab.open("rank")
    tab.click("Search", "button")
    assert tab.results() == captions(films.rank(""))


def test_connect_draws_the_selected_tree(tab, films):
    tab.open("connect", query="bacon keanu", ranking="size")
    trees, rows = films.connect("bacon keanu", ranking="size"), tab.page.locator(".row")
    shown = [sorted(row.locator("a").all_text_contents()) for row in rows.all()]
    assert shown == [sorted(captions(tree.nodes)) for tree in trees]
    tab.drawn(*shown[0])

    rows.last.locator(".score").click()
    drawn = " ".join(tab.drawn(*shown[-1]))
    gone = [caption for caption in shown[0] if caption not in " ".join(shown[-1])]
    assert gone
    assert not any(caption in drawn for caption in gone)


def test_match_marks_whole_words_and_shows_more(tab, films):
    tab.open("match", query="bomb*")
    assert tab.results() == captions(films.match("bomb*"))
    assert sorted(tab.texts("mark")) == ["bomb", "bomber"]

    tab.open("match", query=":Genre")
    tab.click("Show more", "button")
    assert tab.results() == captions(films.match(":Genre", limit=20))
    expect(tab.page.locator(".row a").nth(10)).to_be_focused()
    expect(tab.page.get_by_text("Show more")).to_have_count(0)


def test_browse_to_a_node_search_from_it_and_go_back(tab, films):
    tab.open("near", **FIGURE_1)
    first = tab.results()
    tab.click("Face/Off")
    assert sorted(tab.texts(".kind a")) == sorted(node.caption for _, node in films.neighbours("Movie:Face/Off"))
    assert "1997" in tab.texts("dd")
    tab.click_drawn("John Woo")
    expect(tab.page).to_have_title("John Woo · nearwise")

    tab.click("Find near this")
    assert tab.results() == captions(films.near(":Movie", ["Person:John Woo"], metric="specific"))
    expect(tab.page.locator(".pin a")).to_have_text("John Woo")
    tab.click("Clear Near", "button")
    expect(tab.box("Near")).to_be_focused()
    tab.back()
    tab.back()
    tab.click("Search within this")
    assert tab.results() == captions(films.within("Person:John Woo"))

    for _ in range(3):
        tab.back()
    assert tab.results() == first
    expect(tab.box("Near")).to_have_value("Travolta Cage")


def test_the_keyboard_alone_will_do(tab, films):
    tab.open("node", id="Movie:Grease")
    tab.click("Match")
    tab.press("/")
    tab.page.keyboard.type("matrix")
    tab.press("Enter")
    tab.press("ArrowDown", "ArrowDown", "ArrowDown", "ArrowUp")
    second = films.match("matrix")[1].caption
    assert tab.texts(".row[aria-current=true] h3 a") == [second]
    tab.press("Enter")
    expect(tab.page.get_by_role("heading", level=1)).to_be_focused()
    assert tab.texts("h1 bdi") == [second]

    tab.back()
    expect(tab.page.locator(".row h3 a").nth(1)).to_be_focused()
    tab.press("Escape")
    expect(tab.box("Keywords")).to_be_focused()


def test_cypher_is_copied(tab):
    def copied():
        tab.page.get_by_role("button", name=re.compile("^Cop")).click()
        expect(tab.page.get_by_role("status")).to_have_text("Copied")
        return tab.page.evaluate("navigator.clipboard.readText()")

    tab.open("near", **FIGURE_1, score="max", metric="shortest")
    assert copied().startswith("CALL nearwise.near('movie', 'Travolta Cage', {score: 'max'})\nYIELD node, score")
    tab.open("near", **FIGURE_1)
    assert copied().startswith("CALL nearwise.near('movie', 'Travolta Cage', {metric: 'specific'})")
    tab.open("near", **FIGURE_1, metric="shortest")
    tab.click("Plain Cypher", "button")
    plain = copied()
    assert "'Travolta Cage'" in plain
    assert "CALL nearwise." not in plain

    tab.open("connect", query="bacon keanu")
    expect(tab.page.get_by_role("button", name="Copy")).to_be_disabled()
    assert tab.texts(".caveats p") == ["Plain Cypher has no connect."]


@pytest.mark.parametrize(
    ("typed", "spelling", "corrected"),
    [
        ("cage travolat", "travolta", "cage travolta"),
        ('"john travolat"', "john travolta", '"john travolta"'),
        ("name:travolat", "travolta", "name:travolta"),
        (":Persn", ":Person", ":Person"),
    ],
)
def test_a_near_spelling_is_one_click_away(tab, films, typed, spelling, corrected):
    tab.open("near", find="movie", near=typed)
    tab.click(spelling)
    expect(tab.box("Near")).to_have_value(corrected)
    assert tab.results() == captions(films.near("movie", corrected, metric="specific"))
    assert tab.texts(".notice") == []


def test_an_unclear_start_offers_its_candidates(tab, films):
    tab.open("within", start="john")
    tab.click("John Woo")
    assert tab.results() == captions(films.within("Person:John Woo"))


def test_words_that_share_no_node_lead_to_connect(tab):
    tab.open("match", query="bacon keanu")
    tab.click("Look for them in connected nodes")
    assert tab.page.locator(".tree").count() == 10


@pytest.mark.parametrize(
    ("view", "values", "message"),
    [
        ("node", {"id": "Movie:Nothing"}, "No node has the id 'Movie:Nothing'"),
        ("near", {**FIGURE_1, "limit": "many"}, "Limit cannot be 'many'"),
        ("within", {"start": "Grease", "via": "ACTED"}, "ACTED_IN"),
    ],
)
def test_a_wrong_address_is_explained(tab, view, values, message):
    tab.open(view, **values)
    expect(tab.page.get_by_role("alert")).to_contain_text(message)


def test_the_token_leaves_the_address_and_is_kept(tab):
    tab.page.goto(f"{tab.url}/#token=wrong")
    expect(tab.page).to_have_url(f"{tab.url}/")
    tab.open("match", query="grease")
    tab.page.get_by_label("Token").fill(TOKEN)
    tab.press("Enter")
    tab.page.reload()
    tab.settle()
    assert tab.results() == ["Grease"]
    assert not any("token" in request for request in tab.requests)


def test_a_shared_address_on_a_dark_phone(chromium, url, films):  # noqa: F811
    def brightness():
        colour = tab.page.evaluate("getComputedStyle(document.body).backgroundColor")
        return max(map(int, re.findall(r"\d+", colour)))

    phone = {"viewport": {"width": 340, "height": 700}, "color_scheme": "dark"}
    with opened_tab(chromium, url, with_token=False, **phone) as tab:
        tab.open("near", **FIGURE_1, require="all")
        expect(tab.page.get_by_role("heading")).to_have_text("This page needs a token")
        tab.page.get_by_label("Token").fill(TOKEN)
        tab.press("Enter")
        assert tab.results() == captions(films.near("movie", "Travolta Cage", require="all", metric="specific"))

        tab.page.get_by_text("Options").click()
        asked = ("ask", {"question": "How many people directed the movies of Tom Hanks?", "choice": 1}), ("ask", {})
        others = ("connect", {"query": "bacon keanu"}), ("node", {"id": "Movie:Face/Off"}), ("within", {})
        for view, values in (*asked, *others):
            assert tab.page.evaluate("document.documentElement.scrollWidth") <= 340
            tab.open(view, **values)
        assert tab.page.evaluate("document.documentElement.scrollWidth") <= 340

        assert brightness() < 50
        tab.click("Dark mode", "button")
        tab.page.reload()
        tab.settle()
        assert brightness() > 200
