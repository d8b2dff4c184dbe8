"""Numba's cache mends itself."""

import errno

import numpy as np
import pytest
from numba.core import caching

from cardiomap.core.compiled import compiled

SINGLE, DOUBLE = np.float32([1, 2, 3]), np.float64([1, 2, 3])


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Gives the same function as a new process would find it."""
    monkeypatch.setattr(caching.config, "CACHE_DIR", str(tmp_path))
    return lambda: compiled(second)


def second(values):
    return values[after(0)]


def after(place):
    """A plain helper, which is compiled with its caller."""
    return place + 1


@pytest.mark.parametrize(
    ("pattern", "content"), [("*.nbi", b""), ("*.nbi", b"\x80junk"), ("*.nbc", b"\x80\x05")]
)
def test_a_damaged_file_is_written_anew(fresh, tmp_path, caplog, pattern, content):
    assert fresh()(DOUBLE) == 2
    next(tmp_path.rglob(pattern)).write_bytes(content)
    with caplog.at_level("INFO", "cardiomap.compiling"):
        assert fresh()(DOUBLE) == 2 and fresh()(DOUBLE) == 2
    assert caplog.text.count("Compiling") == 1


def test_an_index_that_points_at_the_code_for_other_types_is_not_believed(fresh, tmp_path):
    first = fresh()
    assert first(SINGLE) == first(DOUBLE) == 2
    one, other = sorted(tmp_path.rglob("*.nbc"))
    one.write_bytes(other.read_bytes())
    assert fresh()(SINGLE) == 2


def test_a_full_disk_costs_only_the_cache(fresh, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(caching.IndexDataCacheFile, "save", full)
    assert fresh()(DOUBLE) == 2
