"""Draw a study's figures on two cores.

Drawing holds the GIL, so the second core needs a process. It runs this module, since a pool would import the user's
script again. The two work from opposite ends of the list and claim each figure by creating a file. Nothing here imports
matplotlib before the helper has its job, so the helper draws during that import.
"""

import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from cardiomap.core.parallel import serial_blas, thread_count

if TYPE_CHECKING:
    from cardiomap.report.parts import Plot
    from cardiomap.report.pictures import Picture
    from cardiomap.study import Study

Helper = subprocess.Popen[bytes]
Finish = Callable[[], dict[str, "Picture"]]

# Fewer are drawn before a process has started.
_LEAST_SHARED = 12
# The helper is short-lived, so it needs neither the collector nor to tidy up at the end.
_HELPER = f"""import gc, os
gc.disable()
from {__name__} import help_out
help_out()
os._exit(0)"""
# What the helper loads while it waits: the figures that come first in most studies.
_FIRST = ("beats", "maps")


@contextmanager
def waiting_helper() -> Iterator[Helper | None]:
    """A process that loads matplotlib and waits for `drawing` to give it a study. None without a second core."""
    helper = None
    if thread_count() > 1 and sys.executable:
        with suppress(OSError):
            helper = subprocess.Popen(
                [sys.executable, "-P", "-c", _HELPER],
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                # Threads of BLAS spin while they wait, on the core that the other process needs.
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"},
            )
    try:
        yield helper
    finally:
        if helper is not None:
            _stop(helper)


@contextmanager
def drawing(
    study: "Study", stage: Path | None, formats: Sequence[str], helper: Helper | None = None
) -> Iterator[Finish]:
    """Start on the figures, and yield the function that finishes them. Whatever the helper fails at, it draws."""
    plots = _plots(study)
    job = None

    def finish() -> dict[str, "Picture"]:
        from cardiomap.report.pictures import draw_pictures

        pictures: dict[str, Picture] = {}
        if helper is not None and job is not None:
            # The figures of the heart come last, and need Numba, which the analysis has loaded here.
            pictures = draw_pictures(_claimed(plots[::-1], job), stage, formats)
            if len(pictures) < len(plots) and helper.wait() == 0:
                pictures |= pickle.loads((job / "drawn").read_bytes())
        return pictures | draw_pictures([each for each in plots if each.name not in pictures], stage, formats)

    with ExitStack() as stack:
        if helper is None and len(plots) >= _LEAST_SHARED:
            helper = stack.enter_context(waiting_helper())
        if helper is not None and helper.stdin is not None:
            with suppress(OSError):
                folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="cardiomap-")))
                # It must have stopped writing before that folder and the stage are removed.
                stack.callback(_stop, helper)
                settings = getattr(sys.modules.get("matplotlib"), "rcParams", {})
                style = {key: settings[key] for key in settings if key != "backend"}
                (folder / "job").write_bytes(pickle.dumps((study, stage, formats, style), protocol=5))
                with helper.stdin:
                    helper.stdin.write(os.fsencode(folder))
                job = folder
                stack.enter_context(serial_blas())
        yield finish


def _stop(helper: Helper) -> None:
    with helper:
        helper.kill()


def _plots(study: "Study") -> list["Plot"]:
    from cardiomap.report.sections import sections

    return [plot for section in sections(study).values() for plot in section.plots]


def _claimed(plots: Sequence["Plot"], folder: Path) -> Iterator["Plot"]:
    for plot in plots:
        try:
            (folder / f"{plot.name}.claim").touch(exist_ok=False)
        except FileExistsError:
            return
        yield plot


def help_out() -> None:
    """The helper's whole life. Its input names the job's folder, and is empty if the parent ended without a job."""
    import matplotlib as mpl

    from cardiomap.report.pictures import draw_pictures

    for method in _FIRST:
        import_module(f"cardiomap.report.figures.{method}")
        import_module(f"cardiomap.report.sections.{method}")
    if name := sys.stdin.buffer.read():
        folder = Path(os.fsdecode(name))
        study, stage, formats, style = pickle.loads((folder / "job").read_bytes())
        mpl.rcParams.update(style)
        pictures = draw_pictures(_claimed(_plots(study), folder), stage, formats)
        drawn = {name: each for name, each in pictures.items() if not each.fault}
        (folder / "drawn").write_bytes(pickle.dumps(drawn))
