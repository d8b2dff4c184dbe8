"""The command's second process."""

import multiprocessing
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import cardiomap
from cardiomap.core import AnalysisError
from cardiomap.report import parallel_drawing, pictures
from cardiomap.simulate import simulate


@pytest.fixture(scope="module")
def study():
    return cardiomap.analyze(simulate("normal", vest=False).twelve_lead(), only=["beats"])


@pytest.fixture
def as_command(monkeypatch):
    monkeypatch.setenv("CARDIOMAP_THREADS", "2")
    monkeypatch.setitem(sys.modules, "__main__", __import__("cardiomap.__main__").__main__)


@pytest.mark.parametrize("dies", [False, True])
def test_the_helper_draws_the_same_figures_and_its_death_loses_none(study, as_command, monkeypatch, dies):
    with parallel_drawing.drawing(study, None, ()) as finish:
        alone = finish()
    draw, drawn_here, queue = pictures.draw_picture, [], ThreadPoolExecutor(1)
    monkeypatch.setattr(pictures, "draw_picture", lambda *a, **k: drawn_here.append(1) or draw(*a, **k))
    monkeypatch.setattr(parallel_drawing, "ThreadPoolExecutor", lambda _: queue)
    with parallel_drawing.waiting_helper() as helper:
        if dies:
            helper.submit(os._exit, 1)
        with parallel_drawing.drawing(study, None, (), helper) as finish:
            queue.shutdown()  # Leaves every figure to the helper.
            assert finish() == alone
    assert len(alone) >= 2 and len(drawn_here) == (len(alone) if dies else 0)


def test_the_helper_ends_with_an_analysis_that_fails(as_command):
    before = set(multiprocessing.active_children())
    with pytest.raises(AnalysisError), parallel_drawing.waiting_helper():
        (process,) = set(multiprocessing.active_children()) - before
        raise AnalysisError("No beats.")
    assert not process.is_alive()


def test_a_script_without_a_main_guard_gets_no_helper_and_runs_once(tmp_path, monkeypatch):
    monkeypatch.setenv("CARDIOMAP_THREADS", "2")
    (script := tmp_path / "mine.py").write_text(
        "from cardiomap.report.parallel_drawing import waiting_helper\n"
        "with waiting_helper() as helper: print(helper)"
    )
    assert subprocess.run([sys.executable, script], capture_output=True, text=True).stdout == "None\n"
