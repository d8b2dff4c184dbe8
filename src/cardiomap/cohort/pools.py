"""Run a cohort's rows in batches, in this process or in a local pool of processes."""

import multiprocessing
import os
import signal
import sys
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool

from cardiomap.cohort.manifest import Entry
from cardiomap.cohort.worker import Job, Outcome, run_batch
from cardiomap.core import SettingError
from cardiomap.core.parallel import exit_with_parent

Finished = Iterator[list[tuple[Entry, Outcome]]]
"""Each batch as it finishes."""
Batch = Future[tuple[list[Outcome], float]]

DIED = Outcome(status="The worker process died on this recording, perhaps for want of memory.")
_BATCH_S, _LARGEST_BATCH = (
    1.0,
    100,
)  # Long enough to hide the cost of dispatch, and little to lose in a crash.
# Windows cannot wait for more processes at once.
_MOST_ON_WINDOWS = 61


class Batches:
    """Hands out the waiting rows in batches that take about `_BATCH_S`."""

    def __init__(self, entries: Sequence[Entry]) -> None:
        self.waiting = deque(entries)
        self.running: dict[Batch, list[Entry]] = {}
        self._size = 1

    def take(self, n_workers: int) -> list[Entry]:
        # Smaller towards the end, so that the workers finish together.
        size = max(1, min(self._size, len(self.waiting) // (2 * n_workers)))
        return [self.waiting.popleft() for _ in range(size)]

    def done(
        self, entries: list[Entry], outcomes: list[Outcome], seconds: float
    ) -> list[tuple[Entry, Outcome]]:
        fitting = int(_BATCH_S * len(entries) / max(seconds, 1e-6))
        self._size = min(fitting, 2 * max(self._size, 1), _LARGEST_BATCH)
        return list(zip(entries, outcomes, strict=True))

    def fill(self, submit: Callable[[list[Entry]], Batch], n_workers: int) -> None:
        """Keep one batch running and one queued for each worker."""
        while self.waiting and len(self.running) < 2 * n_workers:
            entries = self.take(n_workers)
            try:
                self.running[submit(entries)] = entries
            except BaseException:
                self.waiting.extendleft(reversed(entries))
                raise


def run_locally(job: Job, entries: Sequence[Entry], n_workers: int) -> Finished:
    batches = Batches(entries)
    n_workers = min(n_workers, len(entries), _MOST_ON_WINDOWS if sys.platform == "win32" else n_workers)
    while batches.waiting:
        if n_workers <= 1:
            taken = batches.take(1)
            yield batches.done(taken, *run_batch(job, taken))
            continue
        yield from _until_one_dies(job, batches, n_workers)
        # A dead worker breaks the whole pool. Rerun the unfinished rows one at a time to find the cause.
        suspects = deque(entry for taken in batches.running.values() for entry in taken)
        batches.running.clear()
        while suspects:
            yield from _one_by_one(job, suspects)


def _until_one_dies(job: Job, batches: Batches, n_workers: int) -> Finished:
    with _pool(n_workers) as pool:
        try:
            while batches.waiting or batches.running:
                batches.fill(lambda entries: pool.submit(run_batch, job, entries), n_workers)
                for future in wait(batches.running, return_when=FIRST_COMPLETED).done:
                    result = future.result()
                    yield batches.done(batches.running.pop(future), *result)
        except BrokenProcessPool:
            return


def _one_by_one(job: Job, suspects: deque[Entry]) -> Finished:
    with _pool(1) as pool:
        while suspects:
            entry = suspects.popleft()
            try:
                yield [(entry, pool.submit(run_batch, job, [entry]).result()[0][0])]
            except BrokenProcessPool:
                yield [(entry, DIED)]
                return


def _pool(n_workers: int) -> ProcessPoolExecutor:
    pool = ProcessPoolExecutor(n_workers, multiprocessing.get_context("spawn"), _start_worker)
    try:
        # One for each, so that they all start now.
        for started in [pool.submit(os.getpid) for _ in range(n_workers)]:
            started.result()
    except BrokenProcessPool:
        pool.shutdown()
        raise SettingError(
            "The worker processes could not start. In a script, call this under "
            '`if __name__ == "__main__":`, or pass jobs=1.'
        ) from None
    return pool


def _start_worker() -> None:
    # For libraries that are loaded later; `one_thread` limits those that are loaded already.
    os.environ.update(dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1"))
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    exit_with_parent()
