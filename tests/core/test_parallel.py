"""The library leaves its user's process as it found it."""

import gc
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import cardiomap
from cardiomap.core.parallel import one_thread, serial_blas
from cardiomap.simulate import simulate


def blas_threads():
    return {each["filepath"]: each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}


@pytest.fixture
def three_threads():
    with threadpool_limits(3, "blas"):
        if set((before := blas_threads()).values()) != {3}:
            pytest.skip("The threads of this BLAS cannot be set.")
        yield before


@pytest.mark.parametrize("kinds", [(serial_blas, one_thread), (one_thread, serial_blas)])
def test_the_limit_holds_until_the_last_of_two_overlapping_blocks_ends(three_threads, kinds):
    first, second = (kind() for kind in kinds)
    first.__enter__()
    second.__enter__()
    first.__exit__(None, None, None)
    during = blas_threads()
    second.__exit__(None, None, None)
    assert set(during.values()) == {1}
    assert blas_threads() == three_threads


def test_a_limit_is_set_and_lifted_by_any_thread(three_threads):
    with serial_blas():
        pass
    with ThreadPoolExecutor(1) as first, ThreadPoolExecutor(1) as second:
        first.submit((block := serial_blas()).__enter__).result()
        during = blas_threads()
        second.submit(block.__exit__, None, None, None).result()
    assert set(during.values()) == {1}
    assert blas_threads() == three_threads


def test_concurrent_analyses_leave_the_process_as_it_was(three_threads):
    def state():
        threads = {path: count for path, count in blas_threads().items() if path in three_threads}
        return threads, gc.get_threshold(), gc.isenabled(), sys.getswitchinterval(), [*warnings.filters]

    def analyze(_):
        return cardiomap.analyze(recording, only=["beats"])

    recording = simulate("normal", vest=False).twelve_lead()
    analyze(0)  # Libraries add warning filters of their own as they are imported.
    before = state()
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(analyze, range(8)))
    assert state() == before and before[0] == three_threads
