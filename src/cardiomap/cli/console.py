"""What the commands print."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from typer import echo

if TYPE_CHECKING:
    from cardiomap.study import Study


@contextmanager
def progress_bars() -> Iterator[None]:
    """Show the progress of each long step inside the block, on a terminal only."""
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    from cardiomap.core.parallel import reporting_to

    with Progress(console=Console(stderr=True), transient=True) as bars:
        task = bars.add_task("Reading", total=None)
        with reporting_to(
            lambda step, done, total: bars.update(task, description=escape(step), completed=done, total=total)
        ):
            yield


def print_rows(rows: Sequence[Sequence[str]]) -> None:
    """Aligned columns. Control characters in a file's texts never reach the terminal."""
    rows = [
        ["".join(letter if letter.isprintable() else " " for letter in cell) for cell in row] for row in rows
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        echo("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


def print_notes(label: str, texts: Sequence[str]) -> None:
    print_rows([(f"{label}:", text) for text in texts])


def print_study(study: "Study") -> None:
    """The headline numbers, then all that the user should know before trusting them."""
    from cardiomap.study.study import NOT_ASKED

    facts = study.recording
    size = f"{len(facts.lead_names)} leads, {facts.duration_s:.5g} s at {facts.sampling_rate_hz:g} Hz"
    echo(f"{facts.name}: {size}{', simulated' if facts.simulated else ''}")
    print_rows(
        [(f"  {each.title}", each.text, each.comment) for each in study.measures.values() if each.headline]
    )
    print_notes("Inferred", study.inferred)
    print_notes("Bad lead", [f"{name}, {why}" for name, why in facts.bad_leads.items()])
    print_notes("Skipped", [f"{name}. {why}" for name, why in study.skipped.items() if why != NOT_ASKED])
    print_notes("Warning", study.warnings)
