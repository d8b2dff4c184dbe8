"""Open reports in the Chromium on PATH, offline. The benchmark uses this too."""

import csv
import io
import shutil
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
LAPTOP, PHONE = {"width": 1366, "height": 800}, {"width": 390, "height": 800}
# The second draws WebGL without a graphics card.
_FLAGS = ["--disable-background-networking", "--enable-unsafe-swiftshader"]


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=_FLAGS)
        yield browser
        browser.close()


@contextmanager
def opened(browser, path, viewport=LAPTOP, *, webgl=True, touch=False):
    """The page, once its script has started. A console error, or a request for anything but a file, is a failure."""
    faults = []
    with browser.new_context(viewport=viewport, offline=True, has_touch=touch) as context:
        page = context.new_page()
        page.set_default_timeout(60_000)
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("request", lambda asked: asked.url.startswith(("file:", "blob:")) or faults.append(asked.url))
        if not webgl:
            page.add_init_script(
                "const get = HTMLCanvasElement.prototype.getContext;"
                "HTMLCanvasElement.prototype.getContext = function (kind) {"
                "  return kind === '2d' ? get.call(this, kind) : null; };"
            )
        page.goto(path.as_uri())
        try:
            page.frames[-1].wait_for_selector("body[data-ready]")
            yield page
        finally:
            assert not faults


def settle(page):
    """Wait until the flat views have been drawn."""
    page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")


def saved(page, selector):
    """The name and text of the file that a click downloads."""
    with page.expect_download() as saving:
        page.click(selector)
    return saving.value.suggested_filename, saving.value.path().read_text(encoding="utf-8-sig")


def saved_rows(page, selector):
    """The CSV file that a click downloads, each row by its columns' names."""
    return list(csv.DictReader(io.StringIO(saved(page, selector)[1])))


def swipe(page, selector, across, down, start=(0.5, 0.5)):
    """Move a finger from a point of an element, in shares of its size. Gives how far the page scrolled."""
    page.locator(selector).evaluate("(each) => each.scrollIntoView({block: 'center'})")
    settle(page)
    box, before = page.locator(selector).bounding_box(), page.evaluate("scrollY")
    x, y = box["x"] + start[0] * box["width"], box["y"] + start[1] * box["height"]
    session = page.context.new_cdp_session(page)
    # The finger rests before it lifts, so that the page is not flung.
    for step, share in enumerate((0, 0.03, 0.25, 0.5, 0.75, 1, 1, 1)):
        point = {"x": x + share * across, "y": y + share * down}
        session.send(
            "Input.dispatchTouchEvent",
            {"type": "touchMove" if step else "touchStart", "touchPoints": [point]},
        )
        settle(page)
    session.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    settle(page)
    return page.evaluate("scrollY") - before


def number(page, selector):
    """The first number in an element's text."""
    settle(page)
    return float(page.inner_text(selector).replace("−", "-").removeprefix("r = ").split()[0])
