"""What the commands print."""

import logging
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import timedelta
from typing import TYPE_CHECKING

from typer import echo

if TYPE_CHECKING:
    from cardiomap.study import Study


_LOG_EVERY_S = 30.0


@contextmanager
def progress_bars(*, logged: bool = False) -> Iterator[None]:
    """Show the progress of each long step inside the block on a terminal; if `logged`, as lines elsewhere."""
    from cardiomap.core.parallel import reporting_to

    pace = _Pace()
    if not sys.stderr.isatty():
        with reporting_to(pace.log if logged else None):
            yield
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import BarColumn, Progress

    with Progress(
        "{task.description}", BarColumn(), "{task.fields[pace]}", console=Console(stderr=True), transient=True
    ) as bars:
        task = bars.add_task("Reading", total=None, pace="")

        def show(step: str, done: int, total: int) -> None:
            text = pace.text(step, done, total)
            bars.update(task, description=escape(step), completed=done, total=total, pace=text)

        with reporting_to(show):
            yield


class _Pace:
    """The rate of the current step, and the time that is left of it."""

    def __init__(self) -> None:
        self._step, self._first, self._start, self._logged = "", 0, 0.0, time.monotonic()

    def text(self, step: str, done: int, total: int) -> str:
        # Counted from the first piece, so that the start of the workers does not slow the rate.
        if step != self._step or not self._first or done < self._first:
            self._step, self._first, self._start = step, done, time.monotonic()
        if done == self._first:
            return f"{done} of {total}"
        rate = (done - self._first) / max(time.monotonic() - self._start, 1e-6)
        left = timedelta(seconds=round((total - done) / rate))
        return f"{done} of {total}, {rate:.3g} a second, {left} left"

    def log(self, step: str, done: int, total: int) -> None:
        text = self.text(step, done, total)
        if time.monotonic() - self._logged > _LOG_EVERY_S:
            self._logged = time.monotonic()
            echo(f"{step}: {text}", err=True)


def say_when_compiling() -> None:
    """Print the library's notice, once."""
    logger = logging.getLogger("cardiomap.compiling")

    class Once(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            logger.setLevel(logging.WARNING)
            echo(record.getMessage(), err=True)

    logger.setLevel(logging.INFO)
    logger.addHandler(Once())


def print_rows(rows: Sequence[Sequence[str]]) -> None:
    """Aligned columns. Control characters in a file's texts never reach the terminal."""
    rows = [["".join(c if c.isprintable() else " " for c in cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        echo("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


def print_notes(label: str, texts: Sequence[str]) -> None:
    print_rows([(f"{label}:", text) for text in texts])


def print_study(study: "Study", verbose: bool = False) -> None:
    """The headline numbers, then all that the user should know before trusting them."""
    from cardiomap.study.request import named_methods
    from cardiomap.study.study import NOT_ASKED

    facts, named = study.recording, named_methods(study.arguments.get("only"))
    # Without beats little else can run, so that reason is always given.
    explained = [name for name in study.skipped if verbose or name in (*named, "beats")]
    skipped: dict[str, list[str]] = {}
    for name, why in study.skipped.items():
        if why != NOT_ASKED:
            reason = why if name in explained else "Add --verbose for the reasons."
            skipped.setdefault(reason, []).append(name)
    shown = [
        each
        for name, measures in study.measured.items()
        for each in measures.values()
        if each.headline
        or (each.value is not None and each.limited and (verbose or name in named))
        or (verbose and each.in_doubt)
    ]
    count = facts.n_ecg_leads
    size = f"{count} lead{'s' * (count != 1)}, {facts.duration_s:.5g} s at {facts.sampling_rate_hz:g} Hz"
    echo(f"{facts.name}: {size}{', simulated' if facts.simulated else ''}")
    print_rows([(f"  {each.title}", each.text, each.comment) for each in shown])
    print_notes("Beat group", [_group_line(number, each) for number, each in study.further_groups.items()])
    print_notes("Inferred", study.inferred)
    print_notes("Bad lead", [f"{name}, {why}" for name, why in facts.bad_leads.items()])
    print_notes("Skipped", [f"{', '.join(names)}. {why}" for why, names in skipped.items()])
    said = " ".join(each.caution for each in shown)
    print_notes("Warning", [text for text in study.warnings if text not in said])


def _group_line(number: int, group: "Study") -> str:
    assert group.beats is not None
    count = int((group.beats.groups == number).sum())
    shown = [each for name, each in group.measures.items() if name in ("qrs_duration_ms", "qrs_axis_deg")]
    values = (f"{each.title} {each.text}{' (in doubt)' if each.in_doubt else ''}" for each in shown)
    return f"{number}, {count} beat{'s' if count > 1 else ''}; {', '.join(values)}"
