"""Turn dataclasses into JSON plus arrays, and back by their type hints. Nothing is ever unpickled."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import MISSING, fields, is_dataclass
from enum import Enum
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

import numpy as np
from numpy.typing import NDArray

Arrays = dict[str, NDArray[Any]]
_ARRAY = "$array"


def encode(value: Any, arrays: Arrays, path: str = "") -> Any:
    """A tree that JSON can hold. Each array moves into `arrays`, under the path that leads to it."""
    if value is None or type(value) in (str, int, bool, float):
        return value
    if isinstance(value, np.ndarray):
        arrays[path] = value
        return {_ARRAY: path}
    if is_dataclass(value):
        return {
            each.name: encode(getattr(value, each.name), arrays, f"{path}/{each.name}")
            for each in fields(value)
        }
    if isinstance(value, Mapping):
        # A key may be a lead's name, which may hold anything.
        return {
            str(key): encode(item, arrays, f"{path}/{key if str(key).isidentifier() else place}")
            for place, (key, item) in enumerate(value.items())
        }
    if isinstance(value, tuple | list):
        return [encode(item, arrays, f"{path}/{place}") for place, item in enumerate(value)]
    return (
        value.value if isinstance(value, Enum) else value.item() if isinstance(value, np.generic) else value
    )


def decode(tree: Any, hint: Any, arrays: Mapping[str, NDArray[Any]] | None = None) -> Any:
    """The value of type `hint` that `tree` stands for. Raises `ValueError`, saying what was expected."""
    origin, args = get_origin(hint), get_args(hint)
    if arrays is not None and isinstance(tree, dict) and set(tree) == {_ARRAY}:
        return arrays[tree[_ARRAY]]
    if hint is Any:
        return tree
    if origin in (Union, UnionType):
        if tree is None and NoneType in args:
            return None
        faults = []
        for option in (arg for arg in args if arg is not NoneType):
            try:
                return decode(tree, option, arrays)
            except ValueError as fault:
                faults.append(str(fault))
        raise ValueError(" or ".join(dict.fromkeys(faults)))
    if origin is Literal:
        if tree in args:
            return args[args.index(tree)]
        raise ValueError(f"one of {', '.join(map(str, args))}")
    if origin in (tuple, list, Sequence):
        return _decode_sequence(tree, origin, args, arrays)
    if origin in (dict, Mapping):
        if not isinstance(tree, Mapping):
            raise ValueError("a table of names and values")
        return {args[0](key): decode(item, args[1], arrays) for key, item in tree.items()}
    if is_dataclass(hint) and isinstance(hint, type):
        hints = get_type_hints(hint)
        if not isinstance(tree, Mapping) or not set(tree) <= set(hints):
            raise ValueError(f"a table with keys among {', '.join(hints)}")
        needed = [each.name for each in fields(hint) if each.default is each.default_factory is MISSING]
        if not set(needed) <= set(tree):
            raise ValueError(f"a table with {' and '.join(needed)}")
        return hint(**{key: decode(item, hints[key], arrays) for key, item in tree.items()})
    return _decode_scalar(tree, hint)


def _decode_sequence(
    tree: Any, origin: Any, args: tuple[Any, ...], arrays: Mapping[str, NDArray[Any]] | None
) -> Any:
    fixed = origin is tuple and args[-1] is not Ellipsis
    if not isinstance(tree, list | tuple) or (fixed and len(tree) != len(args)):
        raise ValueError(f"a list of {len(args)} values" if fixed else "a list")
    items = [decode(item, args[place if fixed else 0], arrays) for place, item in enumerate(tree)]
    return items if origin is list else tuple(items)


def _decode_scalar(tree: Any, hint: Any) -> Any:
    if isinstance(hint, type) and issubclass(hint, Enum):
        return hint(tree)
    if hint is float and type(tree) in (int, float):
        return float(tree)
    if type(tree) is hint:
        return tree
    raise ValueError(
        {float: "a number", int: "a whole number", bool: "true or false", str: "a text"}.get(hint, str(hint))
    )


def jsonable(value: Any) -> Any:
    """Plain lists, dicts and numbers, with None for each NaN and infinity."""
    if value is None or type(value) in (str, int, bool):
        return value
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf" and np.isfinite(value).all():
        return value.tolist()
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if is_dataclass(value):
        value = {each.name: getattr(value, each.name) for each in fields(value)}
    if isinstance(value, Mapping):
        return {str(key): jsonable(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [jsonable(item) for item in value]
    return value.value if isinstance(value, Enum) else value


def same(one: Any, other: Any) -> bool:
    """Whether two values would be stored alike. NaN equals NaN."""
    arrays: tuple[Arrays, Arrays] = ({}, {})
    return _same_tree(encode(one, arrays[0]), encode(other, arrays[1])) and all(
        np.array_equal(array, arrays[1][path], equal_nan=array.dtype.kind in "fc")
        for path, array in arrays[0].items()
    )


def _same_tree(one: Any, other: Any) -> bool:
    if isinstance(one, dict) and isinstance(other, dict):
        return list(one) == list(other) and _same_tree(list(one.values()), list(other.values()))
    if isinstance(one, list) and isinstance(other, list):
        return len(one) == len(other) and all(map(_same_tree, one, other))
    return bool(one == other or (one != one and other != other))
