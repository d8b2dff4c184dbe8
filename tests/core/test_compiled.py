"""Loops are compiled once, and run where nothing can be cached."""

import os
import subprocess
import sys

import numpy as np
import pytest
from numba import config

from cardiomap.core.compiled import compiled


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Gives the same function as a new process would find it."""
    monkeypatch.setattr(config, "CACHE_DIR", str(tmp_path))
    return lambda: compiled(second)


def second(values):
    return values[after(0)]


def after(place):
    """A plain helper, which is compiled with its caller."""
    return place + 1


def test_only_the_first_run_says_that_it_compiles(fresh, caplog):
    with caplog.at_level("INFO", "cardiomap.compiling"):
        assert [fresh()(np.float64([1, 2, 3])) for _ in range(2)] == [2, 2]
    assert caplog.text.count("Compiling") == 1


@pytest.mark.skipif(sys.platform == "win32", reason="Numba finds the user's cache otherwise there.")
def test_a_loop_runs_where_no_cache_can_be_written(tmp_path):
    # A file in the place of each folder stops even root, as rights would not.
    (blocked := tmp_path / "__pycache__").touch()
    (script := tmp_path / "loop.py").write_text(
        "from cardiomap.core.compiled import compiled\n@compiled\ndef twice(x): return 2 * x\nprint(twice(21))"
    )
    variables = os.environ | dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(blocked))
    done = subprocess.run([sys.executable, script], env=variables, capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("42\n", "")
