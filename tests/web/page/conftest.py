"""A service on the demo films, and a tab that has been given its token."""

import pytest

import nearwise
from nearwise.demo import FILMS
from tests.web.page.browsing import opened_tab, serving


@pytest.fixture(scope="session")
def films(tmp_path_factory):
    with nearwise.open(tmp_path_factory.mktemp("page") / "films.nearwise") as db:
        db.load(FILMS)
        db.index()
        yield db


@pytest.fixture(scope="module")
def url(films):
    with serving(films) as address:
        yield address


@pytest.fixture(scope="module")
def shared_tab(chromium, url):
    with opened_tab(chromium, url, permissions=["clipboard-read", "clipboard-write"]) as tab:
        yield tab


@pytest.fixture
def tab(shared_tab):
    """One tab serves a whole file, since loading the page costs more than most tests."""
    yield shared_tab
    shared_tab.check()
