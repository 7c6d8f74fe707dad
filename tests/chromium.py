"""The system's Chromium, headless, with no way out of this machine. Import the fixtures that a test file needs."""

import shutil
from contextlib import contextmanager
from urllib.parse import urlsplit

import pytest

from tests.servers import unavailable

_LOOPBACK = ("127.0.0.1", "localhost")
# Chromium's own traffic passes no route, so no other name resolves either.
_FLAGS = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost", "--no-proxy-server"]


@pytest.fixture(scope="module")
def chromium():
    """A Playwright `Browser`. Playwright holds its thread's event loop, so it is let go after each test file."""
    from playwright.sync_api import sync_playwright

    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        unavailable("Chromium is not on the PATH; run make setup")
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=program, args=_FLAGS) as browser:
        yield browser


@contextmanager
def loopback_page(browser, **options):
    """A page in a fresh context with these options. `page.outside` lists the requests that were aborted."""
    outside = []

    def abort(route):
        outside.append(route.request.url)
        route.abort()

    with browser.new_context(service_workers="block", **options) as context:
        context.route(lambda url: url.startswith("http") and urlsplit(url).hostname not in _LOOPBACK, abort)
        context.set_default_timeout(60_000)
        page = context.new_page()
        page.outside = outside
        yield page
