"""How a value shows itself at a prompt and in a notebook."""

import html
import inspect
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import fields, is_dataclass
from enum import Enum
from functools import cache
from itertools import islice
from typing import Any, ClassVar, TypeVar, cast

import numpy as np

T = TypeVar("T")

# About one screen.
_MOST_CHARACTERS = 1400
_MOST_ROWS = 60
_DEEPEST = 2
_CELL = '<td style="text-align:left;vertical-align:top">{}</td>'


class Value:
    """Base of the public dataclasses. It gives each a short `repr`, and a table of its fields in Jupyter.

    The table explains each field by the class's NumPy-style docstring, or else by the field's own.
    """

    _also_shown: ClassVar[tuple[str, ...]] = ()
    """Properties that are shown before the fields."""

    def __init_subclass__(cls) -> None:
        # `dataclass` writes its own `repr` only into a class that has none.
        if "__repr__" not in vars(cls):
            cls.__repr__ = cls.__repr__  # type: ignore[method-assign]

    def __repr__(self) -> str:
        name, shown = type(self).__name__, _shown_fields(self)
        for width in (120, 60, 30):
            parts = [f"{key}={brief(each, width)}" for key, each in shown.items()]
            text = ", ".join(parts) if sum(map(len, parts)) < 100 else ",\n    ".join(parts)
            if len(text) <= _MOST_CHARACTERS:
                break
        else:
            text = text[:_MOST_CHARACTERS].rpartition("\n")[0] + " …"
        return f"{name}(\n    {text}\n)" if "\n" in text else f"{name}({text})"

    def _repr_html_(self) -> str:
        return f"<p><b>{type(self).__name__}</b></p>{_table(self, 0)}"


class BriefDict(dict[str, T]):
    """A dict that shows itself as a `Value` does."""

    def __repr__(self) -> str:
        return brief(self, 600)

    def _repr_html_(self) -> str:
        return _table(self, 0)


class BriefList(list[T]):
    """A list that shows itself as a `Value` does."""

    def __repr__(self) -> str:
        return brief(self, 600)

    def _repr_html_(self) -> str:
        return _table(self, 1)


def brief(value: Any, width: int = 120) -> str:
    """Any value in one line of about `width` characters at most."""
    if isinstance(value, np.ndarray):
        if value.size > 4:
            return _brief_array(value)
        value = value.tolist()
    if isinstance(value, np.generic | Enum):
        value = value.item() if isinstance(value, np.generic) else value.value
    if isinstance(value, float):
        return f"{value:.6g}"
    if is_dataclass(value):
        return f"<{type(value).__name__}>"
    if isinstance(value, Mapping):
        items = [f"{brief(key, 30)}: {brief(each, 30)}" for key, each in islice(value.items(), 12)]
        return "{" + _joined_within(items, len(value), width) + "}"
    if isinstance(value, tuple | list):
        text = _joined_within([brief(each, width // 2) for each in value[:12]], len(value), width)
        return f"[{text}]" if isinstance(value, list) else f"({text})"
    text = " ".join(repr(value).split())
    return text if len(text) <= width else f"{text[: width - 1]}…"


def _brief_array(array: np.ndarray) -> str:
    shape = " × ".join(map(str, array.shape))
    # A large array may be mapped from a file, and is not read for the sake of its range.
    if array.dtype.kind not in "iuf" or array.size > 10**7:
        return f"<{shape} {array.dtype}>"
    known = array[np.isfinite(array)]
    missing = f", {array.size - known.size} not finite" if known.size < array.size else ""
    return f"<{shape}{f', {known.min():.4g} to {known.max():.4g}' if known.size else ''}{missing}>"


def _joined_within(items: list[str], count: int, width: int) -> str:
    while items and sum(len(each) + 2 for each in items) > width:
        items.pop()
    return ", ".join([*items, f"… {count} in all"] if len(items) < count else items)


def _shown_fields(value: Any) -> dict[str, Any]:
    names = [each.name for each in fields(value) if each.repr and not each.name.startswith("_")]
    return {name: getattr(value, name) for name in (*getattr(value, "_also_shown", ()), *names)}


@cache
def _field_docs(kind: type) -> dict[str, str]:
    found: dict[str, str] = {}
    for each in reversed(kind.__mro__[:-2]):
        # A class that was made at a prompt has no source.
        with suppress(OSError, TypeError):
            found |= dict(re.findall(r'(?m)^    (\w+): .*\n    """(.+)"""$', inspect.getsource(each)))
        for _, names, text in re.findall(
            r"(?m)^( *)(\w+(?:, \w+)*)\n((?:\1 +\S.*(?:\n|$))+)", each.__doc__ or ""
        ):
            found |= dict.fromkeys(names.split(", "), " ".join(text.split()))
    return found


def _table(value: Any, depth: int) -> str:
    items = _shown_fields(value) if is_dataclass(value) else value
    pairs = items.items() if isinstance(items, Mapping) else enumerate(items)
    meanings = _field_docs(cast(type, type(value))) if is_dataclass(value) else {}
    rows = [
        (
            f"<code>{html.escape(str(key))}</code>",
            _expandable(each, depth),
            re.sub("`(.+?)`", r"<code>\1</code>", html.escape(meanings.get(str(key), ""))),
        )
        for key, each in islice(pairs, _MOST_ROWS)
    ]
    if len(items) > _MOST_ROWS:
        rows.append(("…", f"{len(items) - _MOST_ROWS} more", ""))
    return "<table>" + "".join(f"<tr>{''.join(map(_CELL.format, row))}</tr>" for row in rows) + "</table>"


def _expandable(value: Any, depth: int) -> str:
    """A value's short form as HTML, which can be expanded if it hides parts."""
    if isinstance(value, str):
        return html.escape(value[:1000])
    text = brief(value, 80)
    hides = is_dataclass(value) or (isinstance(value, Mapping | Sequence) and re.search("[…<]", text))
    if not hides or depth >= _DEEPEST:
        return html.escape(text)
    return f"<details><summary>{html.escape(text)}</summary>{_table(value, depth + 1)}</details>"
