"""Every public function and class has a NumPy-style docstring that agrees with its signature."""

import dataclasses
import inspect
import re

import pytest

from tests.public import public


def sections(text):
    """Heading → its text, with the summary under the empty heading."""
    parts = re.split(r"(?m)^([A-Z][\w ]+)\n-{3,}\n", text)
    return dict(zip(["", *parts[1::2]], parts[::2], strict=True))


def faults(thing):
    found = sections(inspect.cleandoc(thing.__doc__ or ""))
    # `dataclass` gives a class without a docstring its signature as one.
    if not found[""].strip() or found[""].startswith(f"{thing.__name__}("):
        yield "no summary"
    if inspect.isclass(thing) and not dataclasses.is_dataclass(thing) and "__init__" not in vars(thing):
        return
    signature = inspect.signature(thing)
    wanted = {name for name in signature.parameters if name[0] != "_"} - {"self"}
    entries = re.findall(
        r"(?m)^([*\w][*\w, ]*?)(?: : .*)?\n +\S", found.get("Parameters", "") + found.get("Attributes", "")
    )
    named = {name.strip("* ") for entry in entries for name in entry.split(",")}
    yield from (f"{name} is not described" for name in sorted(wanted - named))
    yield from (f"{name} is no parameter" for name in sorted(named - wanted))
    returns = not inspect.isclass(thing) and signature.return_annotation not in (None, "None")
    if returns and not {"Returns", "Yields"} & set(found):
        yield "the result is not described"


@pytest.mark.parametrize("name", public())
def test_docstring_agrees_with_signature(name):
    thing = public()[name]
    assert list(faults(thing)) == []
    # A line may be enough for a method, but one that lists its parameters must list them all.
    for _, method in inspect.getmembers(thing, inspect.isroutine) if inspect.isclass(thing) else ():
        if "Parameters\n" in (method.__doc__ or ""):
            assert list(faults(method)) == [], method.__name__


def test_a_docstring_that_has_fallen_behind_is_found():
    def scale(signals, factor) -> float:
        """Scale.

        Parameters
        ----------
        signals, gain
            Anything.
        """

    assert list(faults(scale)) == [
        "factor is not described",
        "gain is no parameter",
        "the result is not described",
    ]
