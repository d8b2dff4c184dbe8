"""Write the reference of the library and of the commands into `docs/reference`, from the code."""

import inspect
from collections import defaultdict
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path

import typer
from sphinx.application import Sphinx

from cardiomap.cli import app as commands
from tests.public import public


def _heading(text: str, line: str) -> str:
    return f"{text}\n{line * len(text)}\n"


def _library() -> dict[str, str]:
    entries = defaultdict(list)
    for name, thing in public().items():
        module = name.rpartition(".")[0]
        page = module.partition(".figures.")[0] + ".figures" * (".figures." in module)
        members = "   :members:\n   :inherited-members: StrEnum, BaseException\n"
        entries[page].append(
            f".. autoclass:: {name}\n{members}" if inspect.isclass(thing) else f".. autofunction:: {name}\n"
        )
    pages = {
        page: "\n".join(
            [_heading(page, "="), (import_module(page).__doc__ or "").split("\n\n")[0] + "\n", *each]
        )
        for page, each in entries.items()
    }
    listing = "".join(f"   {page}\n" for page in sorted(pages))
    return pages | {
        "index": f"{_heading('Functions and classes', '=')}\n.. toctree::\n   :maxdepth: 2\n\n{listing}"
    }


def _commands() -> Iterator[str]:
    yield _heading("Commands", "=")
    top = typer.main.get_command(commands)
    parent = top.context_class(top, info_name="cardiomap")
    for name, command in top.commands.items():
        context = command.context_class(command, info_name=name, parent=parent)
        yield _heading(f"cardiomap {name}", "-")
        yield f"{_plain(command.help)}\n\n::\n\n   cardiomap {name} {' '.join(command.collect_usage_pieces(context))}\n"
        for parameter in command.params:
            if record := parameter.get_help_record(context):
                yield f"``{record[0]}``\n   {_plain(record[1])}\n"


def _plain(text: str | None) -> str:
    """A help text, with what reStructuredText would take for markup escaped."""
    return " ".join((text or "").split()).translate({ord(each): f"\\{each}" for each in "\\*|_"})


def _write(app: Sphinx) -> None:
    folder = Path(app.srcdir, "reference")
    folder.mkdir(exist_ok=True)
    pages = _library() | {"commands": "\n".join(_commands())}
    for path in folder.glob("*.rst"):
        if path.stem not in pages:
            path.unlink()
    for name, text in pages.items():
        path = folder / f"{name}.rst"
        if not path.exists() or path.read_text(encoding="utf-8") != text:
            path.write_text(text, encoding="utf-8")


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("builder-inited", _write)
    return {"parallel_read_safe": True}
