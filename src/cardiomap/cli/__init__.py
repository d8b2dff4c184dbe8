"""The command line: one file a command, which parses, calls and prints. Heavy imports wait until one runs."""

import atexit
import gc
import os
import sys

import typer

from cardiomap._version import __version__
from cardiomap.cli.analyze import analyze
from cardiomap.cli.anatomy import anatomy
from cardiomap.cli.choose_leads import choose_leads
from cardiomap.cli.cohort import cohort
from cardiomap.cli.compare import compare
from cardiomap.cli.console import say_when_compiling
from cardiomap.cli.demo import demo
from cardiomap.cli.info import info
from cardiomap.cli.live import live
from cardiomap.cli.review import review
from cardiomap.cli.row import row
from cardiomap.cli.simulate import simulate

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)
for command in (demo, info, anatomy, analyze, review, compare, cohort, row, choose_leads, simulate, live):
    app.command()(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"cardiomap {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(
        False, "--version", callback=_print_version, is_eager=True, help="Show the version."
    ),
) -> None:
    """Body surface potential mapping (BSPM) and ECG imaging (ECGI). Research software, not a medical device."""


def _set_up_process() -> None:
    """Settings that a library must leave alone, but a process of our own may choose."""
    # Make OpenBLAS's idle threads sleep instead of spinning. It reads this when it loads.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")
    # One study leaves little cyclic garbage, so collect rarely, and skip the collection at exit.
    gc.set_threshold(1_000_000 if sys.argv[1:2] in (["analyze"], ["demo"]) else 100_000)
    atexit.register(gc.freeze)
    # By default a thread that returns from a compiled loop waits up to 5 ms for the GIL.
    sys.setswitchinterval(0.0005)
    say_when_compiling()


def main(arguments: list[str] | None = None) -> None:
    """Run a command. A fault in the input is printed without a traceback, and the exit code is 2."""
    for stream in (sys.stdout, sys.stderr):
        # A console's code page may lack a letter of a lead's name.
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="replace")
    if arguments is None:
        _set_up_process()
    try:
        app(arguments, prog_name="cardiomap")
    except Exception as error:
        from cardiomap.core.errors import OUT_OF_MEMORY, CardiomapError

        if not isinstance(error, CardiomapError | MemoryError):
            raise
        typer.echo(f"Error: {error if isinstance(error, CardiomapError) else OUT_OF_MEMORY}", err=True)
        sys.exit(2)
