"""Drives the search page as a user would, and watches for what must never happen."""

from contextlib import contextmanager
from urllib.parse import urlencode

from playwright.sync_api import expect

from nearwise.web import Limits, page_address
from nearwise.web.serving import Service
from tests.chromium import loopback_page

TOKEN = "a-token+with/odd&characters=%"
PATIENCE = 300  # seconds; the first search of a kind compiles its kernels

expect.set_options(timeout=60_000)

# A canvas cannot be read back, so note the texts of each one's latest frame, and where they stand.
_WATCH_CANVAS = """
const { clearRect, fillText } = CanvasRenderingContext2D.prototype;
CanvasRenderingContext2D.prototype.clearRect = function (...area) {
  this.canvas.texts = new Map();
  clearRect.apply(this, area);
};
CanvasRenderingContext2D.prototype.fillText = function (text, x, y) {
  const { width, actualBoundingBoxLeft: left } = this.measureText(text);
  this.canvas.texts?.set(text, this.getTransform().transformPoint({ x: x - left + width / 2, y: y - 24 }));
  fillText.call(this, text, x, y);
};
"""


def serving(db):
    return Service(db, TOKEN, port=0, limits=Limits(seconds=PATIENCE)).in_background()


@contextmanager
def opened_tab(browser, url, *, with_token=True, **options):
    with loopback_page(browser, **options) as page:
        tab = Tab(page, url)
        if with_token:
            page.goto(page_address(url, TOKEN))
            tab.settle()
        yield tab
        tab.check()


class Tab:
    def __init__(self, page, url):
        self.page, self.url, self.requests, self._faults = page, url, [], []
        page.add_init_script(_WATCH_CANVAS)
        page.on("request", lambda request: self.requests.append(request.url))
        page.on("pageerror", lambda error: self._faults.append(error.stack))
        page.on("dialog", lambda dialog: (self._faults.append(dialog.message), dialog.dismiss()))
        page.on("console", self._heard)

    def open(self, view, **values):
        self.page.goto(f"{self.url}/#{view}" + (f"?{urlencode(values, doseq=True)}" if values else ""))
        self.settle()

    def click(self, name, role="link"):
        self.page.get_by_role(role, name=name, exact=True).first.click()
        self.settle()

    def press(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)
        self.settle()

    def back(self):
        self.page.go_back()
        self.settle()

    def settle(self):
        """Wait until the page shows what its address names. The timer lets a pending hashchange go first."""
        self.page.evaluate("new Promise((resolve) => setTimeout(resolve))")
        self.page.wait_for_selector("#answer[aria-busy=false]", state="attached", timeout=1000 * PATIENCE)

    def box(self, name):
        return self.page.get_by_role("searchbox", name=name)

    def texts(self, selector):
        return self.page.locator(selector).all_text_contents()

    def results(self):
        return self.texts(".row h3 a")

    def drawn(self, *texts):
        """Wait until the drawing has these texts, and give all that it has. Long captions are broken into lines."""
        all_texts = "[...(document.querySelector('canvas')?.texts?.keys() ?? [])]"
        self.page.wait_for_function(f"(wanted) => wanted.every((it) => {all_texts}.join(' ').includes(it))", arg=texts)
        return set(self.page.evaluate(all_texts))

    def click_drawn(self, caption):
        """Click the dot above a caption."""
        self.drawn(caption)
        canvas = self.page.locator("canvas")
        canvas.hover()  # waits for frames, and so for the layout to come to rest
        x, y = canvas.evaluate("(canvas, text) => [canvas.texts.get(text).x, canvas.texts.get(text).y]", caption)
        canvas.click(position={"x": x, "y": y})

    def check(self):
        """No script failed, no policy was broken, and no request went to anything but the service."""
        faults, self._faults = self._faults, []
        assert faults == [], faults
        assert self.page.outside == [], self.page.outside
        assert [each for each in self.requests if not each.startswith(f"{self.url}/")] == []

    def _heard(self, message):
        # A refusal by the API or by a stopped service is logged too, and is the page's to show.
        is_refusal = "/api/" in message.location["url"] or "ERR_CONNECTION" in message.text
        if message.type == "error" and not is_refusal:
            self._faults.append(f"{message.text}: {message.location}")
