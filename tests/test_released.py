"""A program written against a release keeps working. Nothing in `released.json` may be dropped."""

import json
from functools import reduce
from itertools import takewhile

import pytest

import cardiomap
from tests import released

RELEASED = json.loads(released.LIST.read_text(encoding="utf-8"))


def broken_calls(before, function):
    """Why a call that fitted the arguments `before` may fail now, or mean something else."""
    now = released.arguments(function)
    old, new = ({word.partition("=")[0]: word.partition("=")[2] for word in each} for each in (before, now))
    old_places, new_places = (list(takewhile(lambda name: name[0] != "*", each)) for each in (old, new))
    faults = [f"{name} is gone" for name in old if name not in new and name != "*"]
    if new_places[: len(old_places)] != old_places:
        faults.append(f"the order {old_places} is now {new_places}")
    for name, default in new.items():
        if not default and name[0] != "*" and old.get(name) != "":
            faults.append(f"{name} is now required")
        elif old.get(name, "") not in ("", "...", default):
            faults.append(f"the default of {name} was {old[name]}, and is {default}")
    return faults


def broken_promises(path, promise):
    try:
        # Both `from cardiomap.a import b` and `cardiomap.a.b` are promised.
        value = released.find(path)
        reduce(getattr, path.replace(":", ".").split(".")[1:], cardiomap)
    except (ImportError, AttributeError) as error:
        return [str(error)]
    faults = broken_calls(promise["arguments"], value) if "arguments" in promise else []
    if "is" in promise and value is not released.find(promise["is"]):
        faults.append(f"it is no longer {promise['is']}")
    if "members" in promise:
        members, bases = released.members(value), [each.__name__ for each in value.__mro__]
        faults += [f"{name} is gone" for name in promise["members"] if name not in members]
        faults += [f"it is no {name}" for name in promise["bases"] if name not in bases]
        for name, before in promise["methods"].items():
            if name in members:
                faults += [f"{name}: {fault}" for fault in broken_calls(before, getattr(value, name))]
    return faults


def dropped(before, now):
    return [
        f"{where}: {key}" for where, keys in before.items() for key in keys if key not in now.get(where, ())
    ]


def test_every_name_keeps_its_arguments_and_members():
    faults = [
        f"{path}: {fault}"
        for path, each in RELEASED["names"].items()
        for fault in broken_promises(path, each)
    ]
    assert not faults, "\n".join(faults)


def test_every_command_keeps_its_flags():
    # An option that may now be repeated is still taken once.
    now = {
        name: [*each, *(flag.removesuffix("...") for flag in each)] for name, each in released.flags().items()
    }
    faults = dropped(RELEASED["flags"], now)
    assert not faults, "\n".join(faults)


def test_every_setting_key_column_file_and_attribute_is_still_given(tmp_path):
    faults = dropped(RELEASED["outputs"], released.outputs(tmp_path))
    assert not faults, "\n".join(faults)


@pytest.mark.parametrize(
    ("function", "fault"),
    [
        (lambda a, b=1, *, c=None: 0, None),
        (lambda a=0, b=1, c=None, *, d=2, **more: 0, None),
        (lambda a, b=1: 0, "c is gone"),
        (lambda a, new=0, b=1, *, c=None: 0, "the order"),
        (lambda a, *, b=1, c=None: 0, "the order"),
        (lambda a, b=2, *, c=None: 0, "the default of b"),
        (lambda a, b=1, *, c: 0, "c is now required"),
        (lambda a, b=1, *, c=None, d: 0, "d is now required"),
    ],
)
def test_arguments_may_grow_but_not_change(function, fault):
    faults = broken_calls(["a", "b=1", "*", "c=None"], function)
    assert [each.startswith(fault) for each in faults] == [True] * bool(fault)
