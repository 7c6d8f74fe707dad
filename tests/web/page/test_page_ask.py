"""The Ask tab: examples, completed names, the reading, the evidence and the Cypher."""

import re

import pytest
from playwright.sync_api import expect

from tests.chromium import chromium  # noqa: F401


@pytest.fixture
def box(tab):
    return tab.page.get_by_role("combobox", name="Question")


def captions(hits):
    assert hits
    return [hit.caption for hit in hits]


def test_the_page_opens_on_the_box_and_an_example_is_answered(tab, films, box):
    tab.page.goto(f"{tab.url}/")
    expect(box).to_be_focused()
    examples = tab.page.get_by_role("region", name="Examples").get_by_role("link")
    expect(examples).to_have_count(6)
    question = examples.nth(3).text_content()
    tab.click(question)

    hits = films.ask(question)
    expect(box).to_have_value(question)
    assert tab.results() == captions(hits)
    assert (tab.texts(".pattern"), tab.texts(".name")) == ([hits.reading.pattern], list(hits.reading.names))
    assert set(tab.texts("mark")) == set(hits.reading.names)
    assert tab.texts(".cypher pre") == [hits.reading.cypher]
    tab.drawn(*(node.caption for node in hits[0].path.nodes), *(link.type for link in hits[0].path.relationships))
    tab.click("With the plugin", "button")
    assert tab.texts(".cypher pre")[0].startswith(f"CALL nearwise.ask('{question}')")


def test_a_name_is_completed_by_the_keyboard_alone(tab, films, box):
    tab.open("ask")
    tab.page.keyboard.type("Who directed matrix re")
    options = tab.page.get_by_role("listbox", name="Names").get_by_role("option")
    expect(options).to_have_text([re.compile("^The Matrix Re.* Movie$")] * 3)
    expect(box).to_have_attribute("aria-expanded", "true")
    expect(tab.page.get_by_role("status")).to_contain_text("3 names")

    tab.press("ArrowUp", "ArrowUp")
    expect(options.nth(1)).to_have_attribute("aria-selected", "true")
    expect(box).to_have_attribute("aria-activedescendant", options.nth(1).get_attribute("id"))
    question = f"Who directed {options.nth(1).locator('bdi').text_content()}"
    tab.press("Enter")
    expect(box).to_have_value(question)
    expect(box).to_have_attribute("aria-expanded", "false")
    assert tab.results() == []
    tab.press("Enter")
    assert tab.results() == captions(films.ask(question))
    tab.press("ArrowDown")
    expect(tab.page.locator(".row h3 a").first).to_be_focused()


@pytest.mark.parametrize(
    ("after", "completed"),
    [
        (" act in?", "Which movies did John Travolta act in?"),
        ("act in?", "Which movies did John Travolta act in?"),
        ("olta act in?", "Which movies did John Travolta act in?"),
        ("?", "Which movies did John Travolta?"),
    ],
)
def test_a_name_is_completed_in_the_middle_of_a_question(tab, box, after, completed):
    tab.open("ask")
    box.fill(f"Which movies did {after}")
    tab.press(*["ArrowLeft"] * len(after))
    tab.page.keyboard.type("trav")
    tab.page.get_by_role("option", name="John Travolta").click()
    expect(box).to_have_value(completed)
    expect(box).to_be_focused()


def test_no_name_is_taken_unless_it_is_picked(tab, box):
    tab.open("ask")
    for key, typed in [("Escape", "toy"), ("Enter", "toy st")]:
        box.fill(typed)
        expect(tab.page.get_by_role("listbox")).to_be_visible()
        tab.press(key)
        expect(tab.page.get_by_role("listbox")).to_be_hidden()
        expect(box).to_have_value(typed)
    assert tab.page.url.endswith("#ask?question=toy+st")


def test_another_reading_is_picked_and_a_new_question_starts_afresh(tab, films, box):
    tab.open("ask", question="Who directed Face/Off?")
    assert tab.results() == ["John Woo"]
    tab.page.get_by_text("Other readings").click()
    other = tab.page.locator(".reading li a", has_text=re.compile(r"ACTED_IN\]-\(Person\)$")).first
    pattern = other.text_content()
    other.click()
    tab.settle()
    assert tab.texts(".pattern") == [pattern]
    assert {"John Travolta", "Nicolas Cage"} <= set(tab.results())
    tab.click("Plain Cypher", "button")
    assert "ACTED_IN" in tab.texts(".cypher pre")[0]
    tab.click("a search by text")
    assert tab.texts(".pattern") == []
    assert tab.results()[0] == "Face/Off"

    box.fill("Who directed Grease?")
    tab.press("Enter")
    assert tab.results() == captions(films.ask("Who directed Grease?"))


def test_unused_words_notes_and_the_asked_property_are_shown(tab, films):
    question = "How many movies did Tom Hanks act in?"
    tab.open("ask", question=question)
    hits = films.ask(question)
    assert tab.texts(".unused") == list(hits.reading.unused) == ["many"]
    assert [note.lower() for note in tab.texts(".notice")] == [note.lower() for note in hits.notes] != []

    tab.open("ask", question="What is the year of Face/Off?")
    assert tab.texts(".asked") == ["year 1997"]
    tab.drawn("Face/Off", "John Woo")


def test_the_evidence_reaches_both_names(tab):
    tab.open("ask", question="Which movies did John Travolta and Nicolas Cage both act in?")
    assert tab.results() == ["Face/Off"]
    assert tab.drawn("Face/Off", "John Travolta", "Nicolas Cage") - {" "} == {
        *("Face/Off", "John Travolta", "Nicolas Cage", "ACTED_IN")
    }


def test_gibberish_says_why_and_leads_to_the_examples(tab):
    tab.open("ask", question="xqzzy blorf")
    assert tab.results() == []
    expect(tab.page.locator(".notice")).to_contain_text("xqzzy")
    tab.click("Show the examples")
    expect(tab.page.locator(".examples a").first).to_be_visible()


def test_a_sentence_in_match_leads_to_ask(tab):
    tab.open("match", query="who directed Face/Off")
    tab.click("Ask it as a question")
    assert tab.results() == ["John Woo"]
