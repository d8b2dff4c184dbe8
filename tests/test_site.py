"""The manual builds as a site without a warning, its search finds the right pages, and its equations are set."""

import re
import subprocess
import sys

import pytest

from tests.conftest import absent
from tests.report import browsing
from validation.common import ROOT


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    pytest.importorskip("sphinx")
    folder = tmp_path_factory.mktemp("site")
    subprocess.run([sys.executable, "-m", "sphinx", "-q", "-W", ROOT / "docs", folder], check=True)
    return folder


@pytest.fixture(scope="module")
def page(site):
    if browsing.CHROMIUM is None:
        absent("Chromium is not on PATH.")
    with browsing.chromium() as browser:
        yield browser.new_page(offline=True)


@pytest.mark.parametrize(
    ("word", "first"),
    [("PVC", "methods/ectopic.html"), ("swapped", "flags.html"), ("install", "installing.html")],
)
def test_a_search_finds_its_page_first(site, page, word, first):
    page.goto(f"{(site / 'search.html').as_uri()}?q={word}")
    assert page.locator("ul.search a").first.get_attribute("href").partition("#")[0] == first


def test_no_page_shows_raw_tex(site, page):
    tex, n_equations = re.compile(r"\\[a-zA-Z]{2,}[{_^ ]|\\[(\[]|\$"), 0
    for path in sorted(site.rglob("*.html")):
        if not tex.search(path.read_text(encoding="utf-8")):
            continue
        page.goto(path.as_uri())
        # KaTeX shows what it cannot set in red, and keeps the source of the rest in an annotation.
        assert page.locator(".katex-error, math [mathcolor]").count() == 0, path.name
        page.evaluate("document.querySelectorAll('annotation, pre, code').forEach((each) => each.remove())")
        assert tex.findall(page.text_content("article")) == [], path.name
        n_equations += page.locator("math[display=block]").count()
    sources = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("docs/**/*.md"))
    assert n_equations == sources.count("$$") // 2 > 0
