"""Work through a long job piece by piece, on several threads and in bounded memory."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any, TypeVar

import numpy as np

Item = TypeVar("Item")
Result = TypeVar("Result")

Progress = Callable[[str, int, int], None]
"""Told the name of a step, the pieces done and the pieces in all."""

_progress: ContextVar[Progress | None] = ContextVar("progress", default=None)
_alone: ContextVar[bool] = ContextVar("alone", default=False)
_MOST_THREADS = 8
_LIGHT_VALUES = 500_000
_LARGE_BYTES = 33_000_000


def thread_count() -> int:
    """The cores this process may use, or the number in `CARDIOMAP_THREADS`."""
    if _alone.get():
        return 1
    if (given := os.environ.get("CARDIOMAP_THREADS", "")).isdecimal():
        return max(1, int(given))
    return min(core_count(), _MOST_THREADS)


def core_count() -> int:
    return (len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()) or 1


@contextmanager
def one_thread() -> Iterator[None]:
    """Work quietly on one core inside the block, as one of many workers should."""
    from threadpoolctl import threadpool_limits

    token = _alone.set(True)
    try:
        with threadpool_limits(1), reporting_to(None):
            yield
    finally:
        _alone.reset(token)


@contextmanager
def reporting_to(progress: Progress | None) -> Iterator[None]:
    """Send the progress of every step inside the block to `progress`."""
    token = _progress.set(progress)
    try:
        yield
    finally:
        _progress.reset(token)


def report_progress(step: str, done: int, total: int) -> None:
    if progress := _progress.get():
        progress(step, done, total)


def is_light(n_values: int) -> bool:
    """Whether so few values are worked through faster than threads start and take turns."""
    return n_values <= _LIGHT_VALUES


def in_threads(
    work: Callable[[Item], Result], items: Sequence[Item], step: str, *, light: bool = False
) -> Iterator[Result]:
    """Yield `work(item)` in order. Few results wait at a time; `work` should release the GIL."""
    _keep_large_blocks()
    threads = 1 if light or len(items) == 1 else min(thread_count(), len(items))
    results = map(work, items) if threads <= 1 else _ahead(work, items, threads)
    for done, result in enumerate(results, 1):
        report_progress(step, done, len(items))
        yield result


@cache
def _keep_large_blocks() -> None:
    """Once glibc has freed a block this large, it keeps smaller ones for reuse and need not fault them in anew."""
    np.empty(_LARGE_BYTES, np.uint8)


def _ahead(work: Callable[[Item], Result], items: Sequence[Item], threads: int) -> Iterator[Result]:
    with serial_blas(), ThreadPoolExecutor(threads) as pool:
        waiting: deque[Future[Result]] = deque()
        for item in items:
            waiting.append(pool.submit(work, item))
            if len(waiting) > 2 * threads:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()


def serial_blas() -> AbstractContextManager[Any]:
    """BLAS threads on top of ours would only fight for the same cores, and they spin while they wait."""
    return _blas().limit(limits=1, user_api="blas")


@cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
