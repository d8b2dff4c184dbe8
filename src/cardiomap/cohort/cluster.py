"""Run a cohort's rows on a Dask cluster.

When a worker dies, Dask retries its task on another, which the same recording would crash too. So a batch keeps a
marker file in the output folder while it runs, and a retry that finds the marker stops at once. Those rows are run
last, one at a time, and only a row that crashes again is reported as the cause.
"""

import logging
import pkgutil
import secrets
import shutil
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, wait
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from cardiomap.cohort.manifest import Entry
from cardiomap.cohort.pools import DIED, Batch, Batches, Finished
from cardiomap.cohort.worker import Job, Outcome, run_batch
from cardiomap.core import SettingError

WAIT_S = 30.0  # Long enough for a worker to restart.
_CONNECT_S, _POLL_S = 5, 1.0  # A wrong address fails soon, and the scheduler is seldom asked.
_RESUME = "Run the cohort again to resume it."
_log = logging.getLogger("cardiomap")


def run_on_dask(job: Job, entries: Sequence[Entry], address: str, wait_s: float = WAIT_S) -> Finished:
    """Stops when the scheduler has had no worker for `wait_s`."""
    if not entries:
        return
    with _client(address) as client:
        cluster = _Cluster(client, job, address, wait_s)
        try:
            yield from cluster.run(entries)
        except SettingError:
            raise
        except Exception as error:
            raise SettingError(
                f"The cluster at {address} failed ({type(error).__name__}: {error}). Check that it runs, and that "
                f"its workers have cardiomap {job.version}. {_RESUME}"
            ) from error
        finally:
            shutil.rmtree(cluster.marks, ignore_errors=True)


def _run_marked(job: Job, entries: list[Entry], mark: Path) -> tuple[list[Outcome], float]:
    """Gives no outcomes if an earlier attempt at this batch crashed."""
    try:
        mark.parent.mkdir(parents=True, exist_ok=True)
        mark.touch(exist_ok=False)
    except FileExistsError:
        return [], 0.0
    result = run_batch(job, entries)
    mark.unlink(missing_ok=True)
    return result


class _Cluster:
    def __init__(self, client: Any, job: Job, address: str, wait_s: float) -> None:
        self._client, self._job, self._address, self._wait_s = client, job, address, wait_s
        self._executor = client.get_executor(pure=False)
        self._checked: set[str] = set()
        self._n_threads, self._polled, self._empty_since = 0, -_POLL_S, 0.0
        self.marks = job.output / f".cardiomap-{secrets.token_hex(4)}.partial"

    def run(self, entries: Sequence[Entry]) -> Finished:
        batches, suspects = Batches(entries), []
        while batches.waiting or batches.running:
            batches.fill(
                lambda taken: self._submit(taken, self.marks / secrets.token_hex(8)), self._threads()
            )
            if not batches.running:
                time.sleep(_POLL_S)
            for future in wait(batches.running, _POLL_S, FIRST_COMPLETED).done:
                taken, (outcomes, seconds) = batches.running.pop(future), _result(future)
                if outcomes:
                    yield batches.done(taken, outcomes, seconds)
                else:
                    suspects += taken
        for entry in suspects:
            yield [(entry, self._alone(entry))]

    def _alone(self, entry: Entry) -> Outcome:
        future = self._submit([entry], mark := self.marks / secrets.token_hex(8))
        while not wait([future], _POLL_S).done:
            # If it crashed the last worker, no retry will ever find its marker.
            if mark.exists() and not self._client.nthreads():
                future.cancel()
                return DIED
            self._threads()
        return next(iter(_result(future)[0]), DIED)

    def _submit(self, entries: list[Entry], mark: Path) -> Batch:
        return self._executor.submit(_run_marked, self._job, entries, mark)

    def _threads(self) -> int:
        """How many batches the workers can run at once. Each new worker's version is checked."""
        if (now := time.monotonic()) - self._polled < _POLL_S:
            return self._n_threads
        workers = self._client.nthreads()
        self._check_versions(workers.keys() - self._checked)
        self._n_threads, self._polled = sum(workers.values()), now
        if workers:
            self._empty_since = 0.0
        elif not self._empty_since:
            self._empty_since = now
            _log.warning(
                f"The scheduler at {self._address} has no worker. Waiting {self._wait_s:g} s for one."
            )
        elif now - self._empty_since > self._wait_s:
            raise SettingError(
                f"The scheduler at {self._address} has had no worker for {self._wait_s:g} s. Start one with "
                f"`dask worker {self._address}`, or allow longer with --wait. {_RESUME}"
            )
        return self._n_threads

    def _check_versions(self, workers: set[str]) -> None:
        if not workers:
            return
        # A function of the standard library, since another version may lack any of ours.
        found = self._client.run(
            pkgutil.resolve_name, "cardiomap:__version__", workers=list(workers), on_error="return"
        )
        for worker, version in found.items():
            if isinstance(version, ImportError) or (
                isinstance(version, str) and version != self._job.version
            ):
                has = f"cardiomap {version}" if isinstance(version, str) else "no cardiomap"
                raise SettingError(
                    f"The worker at {worker} has {has}, and this is version {self._job.version}. "
                    "Install the same version on every worker."
                )
        self._checked |= workers


def _result(future: Batch) -> tuple[list[Outcome], float]:
    from distributed import KilledWorker

    try:
        return future.result()
    except KilledWorker:
        return [], 0.0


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
        yield client
