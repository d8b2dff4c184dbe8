"""Work through a long job piece by piece, on several threads and in bounded memory."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

Progress = Callable[[str, int, int], None]
"""Called with the name of a step, the pieces done and the pieces in all."""

_progress: ContextVar[Progress | None] = ContextVar("progress", default=None)
_single_threaded: ContextVar[bool] = ContextVar("single_threaded", default=False)
# Round figures that affect speed alone.
_MOST_THREADS = 8
_LIGHT_VALUES = 500_000

_blas_lock = threading.Lock()
_blas_users = 0
_blas_before: dict[str, tuple[Any, int]] = {}
"""The file of each BLAS library that is limited now → its controller, and the threads that it had."""


def thread_count() -> int:
    """The cores this process may use, or the number in `CARDIOMAP_THREADS`."""
    if _single_threaded.get():
        return 1
    if (given := os.environ.get("CARDIOMAP_THREADS", "")).isdecimal():
        return max(1, int(given))
    return min(core_count(), _MOST_THREADS)


def core_count() -> int:
    return (len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()) or 1


@contextmanager
def one_thread() -> Iterator[None]:
    """Use one core and report no progress inside the block, as a cohort's worker should."""
    _blas_libraries.cache_clear()  # SciPy's own BLAS may have been loaded since.
    token = _single_threaded.set(True)
    try:
        with serial_blas(), reporting_to(None):
            yield
    finally:
        _single_threaded.reset(token)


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
    """Whether a job is too small to repay the cost of starting threads."""
    return n_values <= _LIGHT_VALUES


def in_threads(
    work: Callable[[Item], Result], items: Sequence[Item], step: str, *, light: bool = False
) -> Iterator[Result]:
    """Yield `work(item)` in order. Few results wait at a time; `work` should release the GIL."""
    threads = 1 if light or len(items) == 1 else min(thread_count(), len(items))
    results = map(work, items) if threads <= 1 else _map_in_pool(work, items, threads)
    for done, result in enumerate(results, 1):
        report_progress(step, done, len(items))
        yield result


def _map_in_pool(work: Callable[[Item], Result], items: Sequence[Item], threads: int) -> Iterator[Result]:
    with serial_blas(), ThreadPoolExecutor(threads) as pool:
        waiting: deque[Future[Result]] = deque()
        for item in items:
            waiting.append(pool.submit(work, item))
            if len(waiting) > 2 * threads:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()


@contextmanager
def serial_blas() -> Iterator[None]:
    """Limit BLAS to one thread inside the block, since its threads would compete with ours for the cores.

    The limit holds for the whole process. Blocks may overlap in any order, and the last to end lifts it.
    """
    global _blas_users
    with _blas_lock:
        for library in _blas_libraries():
            _blas_before.setdefault(library.filepath, (library, library.num_threads))
            _set_threads(library, 1)
        _blas_users += 1
    try:
        yield
    finally:
        with _blas_lock:
            _blas_users -= 1
            while _blas_before and not _blas_users:
                _set_threads(*_blas_before.popitem()[1])


def _set_threads(library: Any, threads: int) -> None:
    library.set_num_threads(threads)
    # From threadpoolctl 3.8, OpenBLAS obeys no other thread until the one that set it lets go.
    if let_go := getattr(library, "clear_controlling_thread", None):
        let_go()


@cache
def _blas_libraries() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas").lib_controllers


def exit_with_parent() -> None:
    """End this worker process when its parent ends, even if that is killed."""
    from multiprocessing import parent_process

    def wait() -> None:
        if parent := parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=wait, daemon=True).start()
