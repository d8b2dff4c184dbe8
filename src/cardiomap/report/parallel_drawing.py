"""Draw a study's figures, in the command on two cores.

Drawing holds the GIL, so the second core needs a helper process. A new process imports its parent's main script again,
which a user's script may not expect, so only the command starts one.
"""

import multiprocessing
import signal
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from cardiomap.core.parallel import exit_with_parent, serial_blas, thread_count

if TYPE_CHECKING:
    from cardiomap.report.pictures import Picture
    from cardiomap.study import Study

Helper = Executor
Finish = Callable[[], dict[str, "Picture"]]

_helpers_jobs: dict[str, Callable[[], "Picture"]] = {}


@contextmanager
def waiting_helper() -> Iterator[Helper | None]:
    """A process that imports matplotlib while the analysis runs. None outside the command, or on one core."""
    helper, others = None, multiprocessing.active_children()
    script = Path(getattr(sys.modules["__main__"], "__file__", ""))
    is_command = script.stem == "cardiomap" or script.match("cardiomap/__main__.py")
    if is_command and thread_count() > 1:
        with suppress(OSError, NotImplementedError):  # Some containers have no semaphores.
            pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _start_helper)
            pool.submit(int)  # The first task starts the process.
            helper = pool
    try:
        yield helper
    finally:
        if helper is not None:
            # An error in the input should not wait for the helper's imports.
            for process in {*multiprocessing.active_children()} - {*others}:
                process.kill()
            helper.shutdown()


@contextmanager
def drawing(
    study: "Study", stage: Path | None, formats: Sequence[str], helper: Helper | None = None
) -> Iterator[Finish]:
    """Start the helper on the figures, and yield the function that draws the rest and any that it failed at."""
    jobs, queue = _jobs(study, stage, formats), ThreadPoolExecutor(1)
    futures = {}
    if helper is not None:
        # A thread passes on one task at a time, since a process pool takes several ahead and cannot cancel those.
        queue.submit(lambda: helper.submit(_receive, study, stage, formats).result())
        futures = {name: queue.submit(lambda n: helper.submit(_draw, n).result(), name) for name in jobs}

    def finish() -> dict[str, "Picture"]:
        # Work backwards: the heart's figures come last and need Numba, which only this process has loaded.
        drawn = {name: jobs[name]() for name in reversed(jobs) if not futures or futures[name].cancel()}
        for name in jobs.keys() - drawn.keys():
            failed = futures[name].exception() or futures[name].result().fault
            drawn[name] = jobs[name]() if failed else futures[name].result()
        return {name: drawn[name] for name in jobs}

    try:
        with serial_blas():
            yield finish
    finally:
        # The helper must have stopped writing before the stage is removed.
        queue.shutdown(cancel_futures=True)


def _jobs(study: "Study", stage: Path | None, formats: Sequence[str]) -> dict[str, Callable[[], "Picture"]]:
    from cardiomap.report.pictures import draw_picture
    from cardiomap.report.sections import sections_by_group

    plots = [plot for _, parts in sections_by_group(study) for part in parts.values() for plot in part.plots]
    return {plot.name: partial(draw_picture, plot, stage, formats, vector=True) for plot in plots}


def _start_helper() -> None:
    # The parent answers Ctrl-C, and warns of a figure that fails.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    warnings.simplefilter("ignore")
    exit_with_parent()
    for module in ("pictures", "sections", "figures.beats", "figures.maps"):
        import_module(f"cardiomap.report.{module}")


def _receive(study: "Study", stage: Path | None, formats: Sequence[str]) -> None:
    _helpers_jobs.update(_jobs(study, stage, formats))


def _draw(name: str) -> "Picture":
    with serial_blas():
        return _helpers_jobs[name]()
