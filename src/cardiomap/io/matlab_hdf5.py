"""MATLAB files of version 7.3, which are HDF5 with every array transposed."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from cardiomap.core.limits import DEEPEST_NESTING
from cardiomap.io.files import MALFORMED, check_size, damaged, parsing, unreadable
from cardiomap.io.matlab_objects import StringArray, dense, text_of, with_strings
from cardiomap.io.stacks import Stack

_FAULTS = (*MALFORMED, RuntimeError, TypeError, AttributeError)
_SMALL = 2**16  # A larger matrix stays in the file, to save memory.
_MOST_ITEMS = 50_000  # Stops a file whose references form a loop.


@dataclass(frozen=True)
class Dataset:
    """A matrix that stays in its file. The file is open only during a read, so MATLAB may still write to it."""

    path: Path
    key: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]

    def __getitem__(self, index: tuple[slice, slice]) -> np.ndarray:
        with _opened(self.path) as file:
            return file[self.key][index[::-1]].T

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        check_size(self.path, 8 * math.prod(self.shape))
        return np.asarray(self[:, :], dtype)


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    with parsing(path, "HDF5", _FAULTS):
        try:
            file = h5py.File(path, "r", locking=False)
        except OSError:
            # HDF5 shares a file that this process has open already, but only under the same rule of locking.
            file = h5py.File(path, "r")
        with file:
            yield file


def _stack(path: Path, item: Any) -> Stack:
    """MATLAB's own arrays have their axes in reverse."""
    key, stored = item.name, item.shape
    reverse = "MATLAB_class" in item.attrs or bool(item.file.userblock_size)

    def take(index: int, axis: int) -> np.ndarray:
        first = (axis == 0) != reverse
        check_size(path, 8 * math.prod(stored[1:] if first else stored[:-1]))
        with _opened(path) as file:
            matrix = file[key][index] if first else file[key][..., index]
        return matrix.T if reverse else matrix

    return Stack(stored[::-1] if reverse else stored, item.dtype, take)


def _is_inside(item: Any) -> bool:
    return not (item.external or item.is_virtual or item.shape is None)


def _sparse(path: Path, n_rows: int, parts: dict[str, Any]) -> np.ndarray | None:
    """A matrix of zeros has only `jc`, and a complex one is not read."""
    if not all(_is_inside(part) and part.dtype.kind in "iuf" for part in parts.values()):
        return None
    check_size(path, sum(part.nbytes for part in parts.values()))
    rows, starts, values = (np.ravel(parts[key][()] if key in parts else []) for key in ("ir", "jc", "data"))
    return dense((n_rows, len(starts) - 1), rows, starts, values)


def _attributes(item: Any) -> dict[str, Any]:
    """Texts and numbers, as other programs than MATLAB state a rate or unit. Several of them are a list."""
    found = {}
    for key in () if "MATLAB_class" in item.attrs else item.attrs:
        with suppress(OSError, TypeError):  # Of a type that NumPy lacks.
            stored = np.ravel(item.attrs[key])
            values = [v.decode(errors="replace") if isinstance(v, bytes) else v for v in stored]
            if values and all(isinstance(v, str | np.integer | np.floating) for v in values):
                found[key] = values[0] if len(values) == 1 else values
    return found


def variables(path: Path) -> dict[str, Any]:
    seen = 0

    def convert(item: Any, depth: int) -> Any:
        nonlocal seen
        seen += 1
        if depth > DEEPEST_NESTING or seen > _MOST_ITEMS:
            raise unreadable(path, "nests too deeply or holds too many parts. Save the data by itself.")
        kind = item.attrs.get("MATLAB_class", b"")
        kind = kind.decode() if isinstance(kind, bytes) else kind
        if isinstance(item, h5py.Group):
            # Links and external storage could lead to any other file.
            keys = [k for k in item if k[0] != "#" and isinstance(item.get(k, getlink=True), h5py.HardLink)]
            if "MATLAB_sparse" in item.attrs:
                return _sparse(path, int(item.attrs["MATLAB_sparse"]), {key: item[key] for key in keys})
            # A dataset's attributes stand beside it, as a header struct does.
            datasets = [key for key in keys if isinstance(item[key], h5py.Dataset)]
            headers = {f"{key} attributes": _attributes(item[key]) for key in datasets}
            members = {key: convert(item[key], depth + 1) for key in keys}
            return _attributes(item) | {key: each for key, each in headers.items() if each} | members
        if not _is_inside(item):
            return None
        if "MATLAB_object_decode" in item.attrs and kind != "FileWrapper__":
            return StringArray(item[()]) if kind == "string" and item.size < 100 else None
        if item.attrs.get("MATLAB_empty"):
            return "" if kind == "char" else np.empty((0, 0))
        if item.ndim == 3 and item.dtype.kind in "iuf" and kind != "char":
            return _stack(path, item)
        if item.size > _SMALL:
            if item.ndim != 2 or item.dtype.kind not in "iuf" or kind == "char":
                return None
            # gzip cannot compress by more than about 1030 to 1.
            if item.nbytes > 1100 * item.id.get_storage_size():
                raise damaged(path, "a variable claims more values than the file holds")
            return Dataset(path, item.name, item.shape[::-1], item.dtype)
        if h5py.check_ref_dtype(item.dtype):
            cells = [convert(item.file[ref], depth + 1) for ref in np.ravel(item[()])]
            return cells[0] if len(cells) == 1 else cells
        if h5py.check_string_dtype(item.dtype):
            texts = np.ravel(item.asstr(errors="replace")[()]).tolist()
            return texts[0] if len(texts) == 1 else texts
        if item.dtype.kind not in "iuf":
            return None
        values = np.atleast_2d(item[()]).T
        return text_of(values) if kind == "char" else values

    def store() -> Any:
        links = (file.get(key, getlink=True) for key in ("#subsystem#", "#subsystem#/MCOS"))
        inside = all(isinstance(link, h5py.HardLink) for link in links)
        return convert(file["#subsystem#/MCOS"], 0) if inside else None

    with _opened(path) as file:
        return with_strings(convert(file, 0), cache(store))
