"""The manual's examples run, its links lead somewhere, and it names every setting."""

import re
import runpy
import shlex
import sys
from dataclasses import fields

import pytest

from cardiomap.cli import main
from cardiomap.study.methods import METHODS, method
from validation import headline
from validation.common import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
TUTORIALS = sorted(ROOT.glob("docs/tutorials/*.md"))


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE
    )


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(commands):
    """Without the reports, which take most of the time and have their own tests."""
    for line in commands.splitlines():
        words = shlex.split(line)[1:]
        with pytest.raises(SystemExit) as stop:
            main(words + ["--no-report"] * (words[0] in ("analyze", "cohort", "compare")))
        assert stop.value.code == 0, line


@pytest.mark.parametrize("page", TUTORIALS, ids=lambda page: page.stem)
def test_a_tutorial_can_be_followed_from_top_to_bottom(page):
    names = {}
    steps = re.findall(r"(?ms)^```(console|python)\n(.*?)^```", page.read_text(encoding="utf-8"))
    for language, text in steps:
        run(text) if language == "console" else exec(compile(text, page.name, "exec"), names)
    assert any("assert " in text for _, text in steps), "A tutorial checks its own results."


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if blocks(page, "python") and page not in TUTORIALS],
    ids=lambda page: page.stem,
)
def test_python_examples_run(page):
    names = {}
    exec(compile("\n".join(blocks(page, "python")), page.name, "exec"), names)
    assert len(names) > 1


@pytest.mark.parametrize(
    "commands", blocks(ROOT / "docs" / "guide.md", "console"), ids=lambda text: text.split()[3]
)
def test_the_guides_commands_run(commands):
    run(commands)


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda script: script.stem)
def test_example_scripts_draw_their_figures(script, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", [script.name])
    runpy.run_path(str(script), run_name="__main__")
    assert [path for path in tmp_path.glob("*.png") if path.stat().st_size > 10_000]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere_and_tables_are_filled(page):
    text = page.read_text(encoding="utf-8")
    for target, heading in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        assert not heading or re.search(
            rf"(?im)^#+ {heading.replace('-', '.')}$", linked.read_text(encoding="utf-8")
        )
    assert "-->\n<!-- end -->" not in text


@pytest.mark.parametrize("name", METHODS)
def test_every_setting_is_in_the_manual(name):
    text = (ROOT / "docs" / "methods" / f"{name}.md").read_text(encoding="utf-8")
    assert [each.name for each in fields(method(name).Settings) if f"{each.name}`" not in text] == []


def test_the_readmes_figures_are_those_of_the_manual():
    assert headline.table() in (ROOT / "README.md").read_text(encoding="utf-8")
