"""Draw a study's figures on two cores.

Drawing holds the GIL, so the second core needs a process. It runs this module, since a pool would import the user's
script again. The two work from opposite ends of the list and claim each figure by creating a file.
"""

import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import matplotlib as mpl

from cardiomap.core.parallel import thread_count
from cardiomap.report.parts import Plot
from cardiomap.report.pictures import Picture, draw_pictures
from cardiomap.report.sections import sections
from cardiomap.study import Study

# Fewer are drawn before a process has started.
_LEAST_SHARED = 12
# The collector need not walk the libraries again and again, and nothing is left to tidy up at the end.
_HELPER = f"""import gc, os, sys
gc.set_threshold(100_000)
from {__name__} import help_with
help_with(sys.argv[1])
os._exit(0)"""


@contextmanager
def drawing(
    study: Study, stage: Path | None, formats: Sequence[str]
) -> Iterator[Callable[[], dict[str, Picture]]]:
    """Start on the figures, and yield the function that finishes them. Whatever the helper fails at, it draws."""
    plots = _plots(study)
    helper = None

    def finish() -> dict[str, Picture]:
        pictures: dict[str, Picture] = {}
        if helper is not None:
            # The figures of the heart come last, and need Numba, which the analysis has loaded here.
            pictures = draw_pictures(_claimed(plots[::-1], folder), stage, formats)
            if len(pictures) < len(plots) and helper.wait() == 0:
                drawn = pickle.loads((folder / "drawn").read_bytes())
                pictures |= {name: Picture(*each) for name, each in drawn.items()}
        return pictures | draw_pictures([each for each in plots if each.name not in pictures], stage, formats)

    with ExitStack() as stack:
        if len(plots) >= _LEAST_SHARED and thread_count() > 1 and sys.executable:
            with suppress(OSError):
                folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="cardiomap-")))
                style = {key: mpl.rcParams[key] for key in mpl.rcParams if key != "backend"}
                (folder / "job").write_bytes(pickle.dumps((study, stage, formats, style)))
                quiet = subprocess.DEVNULL
                helper = subprocess.Popen(
                    [sys.executable, "-P", "-c", _HELPER, str(folder)],
                    stdin=quiet,
                    stdout=quiet,
                    stderr=quiet,
                )
                stack.callback(helper.wait)
                stack.callback(helper.kill)
        yield finish


def _plots(study: Study) -> list[Plot]:
    return [plot for section in sections(study).values() for plot in section.plots]


def _claimed(plots: Sequence[Plot], folder: Path) -> Iterator[Plot]:
    for plot in plots:
        try:
            (folder / f"{plot.name}.claim").touch(exist_ok=False)
        except FileExistsError:
            return
        yield plot


def help_with(job: str) -> None:
    folder = Path(job)
    study, stage, formats, style = pickle.loads((folder / "job").read_bytes())
    mpl.rcParams.update(style)
    pictures = draw_pictures(_claimed(_plots(study), folder), stage, formats)
    drawn = {name: (each.png, each.size) for name, each in pictures.items() if not each.fault}
    (folder / "drawn").write_bytes(pickle.dumps(drawn))
