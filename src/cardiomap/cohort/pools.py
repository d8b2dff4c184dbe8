"""Run a cohort's jobs in this process, in a local pool of processes, or on a Dask cluster."""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from typing import Any

from cardiomap.cohort.worker import Job, Outcome, run_job
from cardiomap.core import SettingError

Finished = Iterator[tuple[int, Outcome]]
"""The place of each job, and its outcome, as they finish."""

_DIED = Outcome(status="The worker process died on this recording, perhaps for want of memory.")
_CONNECT_S = 5


def run_locally(jobs: Sequence[Job], n_workers: int) -> Finished:
    if min(n_workers, len(jobs)) <= 1:
        yield from enumerate(map(run_job, jobs))
        return
    waiting = deque(range(len(jobs)))
    while waiting:
        suspects: list[int] = []
        yield from _until_one_dies(jobs, waiting, n_workers, suspects)
        # A dead worker takes the whole pool with it. Alone, each suspect shows whether it was the cause.
        for place in suspects:
            guilty: list[int] = []
            yield from _until_one_dies(jobs, deque([place]), 1, guilty)
            yield from ((place, _DIED) for place in guilty)


def _until_one_dies(
    jobs: Sequence[Job], waiting: deque[int], n_workers: int, suspects: list[int]
) -> Finished:
    running: dict[Future[Outcome], int] = {}
    with ProcessPoolExecutor(n_workers, multiprocessing.get_context("spawn"), _start_worker) as pool:
        try:
            pool.submit(os.getpid).result()
        except BrokenProcessPool:
            raise SettingError(
                "The worker processes could not start. In a script, call this under "
                '`if __name__ == "__main__":`, or pass jobs=1.'
            ) from None
        try:
            while waiting or running:
                while waiting and len(running) <= n_workers:
                    running[pool.submit(run_job, jobs[waiting[0]])] = waiting[0]
                    waiting.popleft()
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    outcome = future.result()
                    yield running.pop(future), outcome
        except BrokenProcessPool:
            suspects += running.values()


def _start_worker() -> None:
    # For libraries that are loaded later; `one_thread` limits those that are loaded already.
    os.environ.update(dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1"))
    signal.signal(signal.SIGINT, signal.SIG_DFL)

    def die_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=die_with_parent, daemon=True).start()


def run_on_dask(jobs: Sequence[Job], address: str) -> Finished:
    with _client(address) as client:
        from distributed import KilledWorker, as_completed

        places = {future: place for place, future in enumerate(client.map(run_job, jobs, pure=False))}
        for future in as_completed(places, loop=client.loop):
            try:
                outcome = future.result()
            except KilledWorker:
                outcome = _DIED
            except Exception as error:
                raise SettingError(
                    f"The cluster at {address} failed ({type(error).__name__}: {error}). Check that it runs, and that "
                    "its workers have this version of cardiomap. Started again, the cohort goes on where it was."
                ) from error
            yield places.pop(future), outcome


@contextmanager
def _client(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise SettingError(
            "--scheduler needs Dask. Install cardiomap with the extra `distributed`."
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise SettingError(
            f"No Dask scheduler answers at {address} ({str(error).splitlines()[0]}). Start one with "
            "`dask scheduler`, or leave out --scheduler to run here."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=6 * _CONNECT_S)
        except TimeoutError:
            raise SettingError(
                f"The scheduler at {address} has no worker. Start one with `dask worker {address}`."
            ) from None
        yield client
