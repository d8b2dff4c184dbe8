"""Where the public data is, and how a table gets into the docs."""

import os
import re
import sys
from collections.abc import Callable, Iterable, Sequence
from functools import wraps
from importlib import import_module
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
_BESIDE = ROOT.parent / "shared" / "data"
DATA = Path(os.environ.get("CARDIOMAP_DATA") or (_BESIDE if _BESIDE.is_dir() else ROOT / "data"))
PHYSIONET_ONLY = "PHYSIONET_ONLY.txt"
"""Marks a data folder that `make data` made, and that therefore lacks what is not on PhysioNet."""
CART = "the cart's measurements in ecg/chapman-cart/labels.csv"
SIDES = "the sides of the blocks in ecg/ptb-10s/labels.csv"
_skipped: list[str] = []


def records(folder: str) -> list[Path]:
    """The WFDB headers of one set."""
    return sorted((DATA / "ecg" / folder).glob("*.hea"))


def labels(folder: str) -> list[dict[str, str]]:
    import csv

    with (DATA / "ecg" / folder / "labels.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def _present(part: str) -> bool:
    if part == CART:
        return "qt_ms" in labels("chapman-cart")[0]
    if part == SIDES:
        return all(row["pattern"] != "block" for row in labels("ptb-10s"))
    return (DATA / part).exists()


def needs(*parts: str) -> Callable[[Callable], Callable]:
    """Skip a function, and say so, where the data lacks what `make data` cannot give: a path, `CART` or `SIDES`."""

    def decorate(function: Callable) -> Callable:
        @wraps(function)
        def guarded(*arguments, **options):
            if absent := [part for part in parts if not _present(part)]:
                _skipped.append(f"{function.__module__}.{function.__name__} needs {', '.join(absent)}")
                return None
            return function(*arguments, **options)

        return guarded

    return decorate


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return "\n".join(
        "| " + " | ".join(map(str, row)) + " |" for row in (header, ["---"] * len(header), *rows)
    )


def publish(key: str, text: str | None) -> None:
    """Print a table, and put it between `<!-- measured: key -->` and `<!-- end -->` wherever the docs have them."""
    if text is None:
        return
    print(f"\n{key}\n{text}", flush=True)
    pattern = re.compile(rf"(<!-- measured: {re.escape(key)} -->\n).*?(<!-- end -->)", re.DOTALL)
    pages = {
        path: path.read_text(encoding="utf-8") for path in (ROOT / "README.md", *ROOT.glob("docs/**/*.md"))
    }
    found = [path for path, page in pages.items() if pattern.search(page)]
    if not found:
        raise LookupError(f"No page of the docs has a place for the table {key!r}.")
    for path in found:
        path.write_text(
            pattern.sub(lambda match: f"{match[1]}{text}\n{match[2]}", pages[path]), encoding="utf-8"
        )


def run_modules(package: str) -> None:
    """Call `main()` of the modules named on the command line, or of all that have one."""
    every = sorted(path.stem for path in (ROOT / package).glob("[a-z]*.py"))
    for name in sys.argv[1:] or every:
        module = import_module(f"{package}.{name}")
        if sys.argv[1:] or hasattr(module, "main"):
            module.main()
    if _skipped:
        print(
            "\nSkipped for lack of data (see docs/data.md). Their tables stay as they were:",
            *_skipped,
            sep="\n  ",
        )
