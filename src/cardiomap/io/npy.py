"""NumPy's `.npy` and `.npz`. Nothing is unpickled."""

import math
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from tokenize import TokenError
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy_format

from cardiomap.core import FormatError
from cardiomap.io.files import MALFORMED, check_size, damaged, opened, parsing, read_into
from cardiomap.io.stacks import Stack, streamed

_FAULTS = (*MALFORMED, zipfile.BadZipFile, RuntimeError, SyntaxError, TokenError, TypeError)


@dataclass(frozen=True)
class FileMatrix:
    """A matrix that is read from its file a slice at a time. A memory map would count as ever more memory."""

    path: Path
    offset: int
    shape: tuple[int, int]
    dtype: np.dtype[Any]
    by_column: bool = False

    def __getitem__(self, index: tuple[slice, slice]) -> np.ndarray:
        step = -1 if self.by_column else 1
        outer, inner = [range(*part.indices(n)) for part, n in zip(index, self.shape, strict=True)][::step]
        length, size = self.shape[::step][1], self.dtype.itemsize
        block = np.empty((len(outer), len(inner)), self.dtype)
        with opened(self.path) as file:
            if len(inner) == length:
                read_into(file, self.offset + outer.start * length * size, block)
            else:
                for row, values in zip(outer, block, strict=True):
                    read_into(file, self.offset + (row * length + inner.start) * size, values)
        return block.T if self.by_column else block

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        check_size(self.path, 8 * math.prod(self.shape))
        return np.asarray(self[:, :], dtype)


def is_npy(start: bytes) -> bool:
    return start.startswith(b"\x93NUMPY")


def is_npz(start: bytes) -> bool:
    first_name = start[30 : 30 + int.from_bytes(start[26:28], "little")]
    return start.startswith(b"PK\3\4") and first_name.endswith(b".npy")


def read_npy(path: Path) -> FileMatrix | Stack:
    with parsing(path, "as a NumPy file", _FAULTS), opened(path) as file:
        shape, by_column, dtype = _header(path, file, path.stat().st_size)
        sides = [n for n in shape if n != 1] if len(shape) > 2 else list(shape)
        if dtype.kind not in "iuf" or len(sides) > 3:
            raise FormatError(
                f"{path.name} holds {'Python objects' if dtype.hasobject else dtype.name} of shape {shape}. "
                "Save a matrix of real numbers."
            )
        if len(sides) == 3:
            return streamed(path, partial(opened, path), file.tell(), tuple(sides), dtype, by_column)
        rows, columns = [1, 1, *sides][-2:]
        return FileMatrix(path, file.tell(), (rows, columns), dtype, by_column)


def read_npz(path: Path) -> dict[str, Any]:
    """Values as `matlab_file.variables` gives them."""
    found: dict[str, Any] = {}
    with parsing(path, "as a NumPy file", _FAULTS), zipfile.ZipFile(path) as archive:
        size = 0
        for entry in (entry for entry in archive.infolist() if entry.filename.endswith(".npy")):
            with archive.open(entry) as file:
                shape, by_column, dtype = _header(path, file, entry.file_size)
                if dtype.kind not in "iufbUS":
                    continue
                if len(shape) == 3 and dtype.kind in "iuf":
                    stream = partial(_member, path, entry.filename)
                    found[entry.filename[:-4]] = streamed(path, stream, file.tell(), shape, dtype, by_column)
                    continue
                check_size(path, size := size + entry.file_size)
                values = np.frombuffer(file.read(), dtype).reshape(shape, order="F" if by_column else "C")
            if dtype.kind in "US":
                texts = values if values.size > 1 else values.reshape(())
                found[entry.filename[:-4]] = texts.astype(str).tolist()
            else:
                found[entry.filename[:-4]] = np.atleast_2d(values)
    return found


@contextmanager
def _member(path: Path, name: str) -> Iterator[IO[bytes]]:
    with (
        parsing(path, "as a NumPy file", _FAULTS),
        zipfile.ZipFile(path) as archive,
        archive.open(name) as file,
    ):
        yield file


def _header(path: Path, file: IO[bytes], size: int) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    old = npy_format.read_magic(file) == (1, 0)
    read_header = npy_format.read_array_header_1_0 if old else npy_format.read_array_header_2_0
    shape, by_column, dtype = read_header(file)
    claimed = 0 if dtype.hasobject else math.prod(shape) * dtype.itemsize
    if min(shape, default=0) < 0 or claimed > size - file.tell():
        raise damaged(path, f"it is too short for the array of shape {shape} that it claims")
    return shape, by_column, dtype
