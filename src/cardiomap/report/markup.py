"""Fill the templates in `assets`, with their styles and scripts inside."""

import base64
import hashlib
import re
from functools import cache, partial
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from cardiomap.core import CardiomapError
from cardiomap.report.explorer.packing import compress

_STYLES = ("report", "sections", "tables", "media", "views")
_IMPORT = re.compile(r'^import (\{[^}]*\}) from "\./(\w+)\.js";$', re.MULTILINE)
_SIGN = re.compile(r"(?<![\w-])-(?=\d)")
_EXPORT = re.compile(r"^export ((?:async )?(?:function|const) (\w+))", re.MULTILINE)


def render(template: str, **values: Any) -> str:
    """Every value is escaped. A file name that is not valid Unicode gets a question mark."""
    return _templates().get_template(template).render(values).encode(errors="replace").decode()


def compile_templates(*names: str) -> None:
    """Do now what the first `render` of each would have to."""
    for name in names:
        _templates().get_template(name)


def page_parts(
    script: str, *, with_plotly: bool = False, styles: tuple[str, ...] = ()
) -> dict[str, str | None]:
    """What `page.html` needs. Its policy lets only our own scripts run, and forbids every request."""
    plotly, plotly_hash = _plotly() if with_plotly else (None, "")
    code = _bundle(script)
    policy = (
        f"default-src 'none'; script-src {_hash(code.encode())} {plotly_hash}; style-src 'unsafe-inline'; "
        "img-src data:; base-uri 'none'; form-action 'none'"
    )
    return {
        "style": "".join(_asset(f"{name}.css") for name in (*_STYLES, *styles)),
        "script": code,
        "plotly": plotly,
        "policy": policy,
    }


@cache
def _templates() -> Environment:
    environment = Environment(
        loader=PackageLoader("cardiomap.report", "assets"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["with_minus"] = partial(_SIGN.sub, "−")
    return environment


def _asset(name: str) -> str:
    return (files("cardiomap.report") / "assets" / name).read_text(encoding="utf-8")


@cache
def _bundle(entry: str) -> str:
    """A module and those it imports as one script, since a page that is one file cannot fetch them."""
    wrapped: dict[str, str] = {}

    def add(name: str) -> None:
        source = _asset(f"scripts/{name}.js")
        for _, other in _IMPORT.findall(source):
            if other not in wrapped:
                add(other)
        exported = ", ".join(each for _, each in _EXPORT.findall(source))
        body = _EXPORT.sub(r"\1", _IMPORT.sub(r"const \1 = modules.\2;", source))
        wrapped[name] = f"modules.{name} = (() => {{\n{body}return {{ {exported} }};\n}})();\n"

    add(entry)
    return "const modules = {};\n" + "".join(wrapped.values())


@cache
def _plotly() -> tuple[str, str]:
    """plotly.js, compressed, and its hash. Finding the package does not import it."""
    spec = find_spec("plotly")
    path = Path(spec.origin).parent / "package_data" / "plotly.min.js" if spec and spec.origin else None
    if path is None or not path.is_file():
        raise CardiomapError("The report needs the package plotly. Install it, or pass --no-report.")
    code = path.read_bytes()
    return compress(code), _hash(code)


def _hash(code: bytes) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(code).digest()).decode()}'"
