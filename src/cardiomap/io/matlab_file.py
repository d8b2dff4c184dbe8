"""The variables of a MATLAB file of version 4, 5 to 7, or 7.3.

Versions up to 7 are parsed here because `scipy.io.loadmat` rejects the files of map3d, takes the memory that a
damaged header claims, and can crash the interpreter.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from cardiomap.core.limits import DEEPEST_NESTING
from cardiomap.io.files import MALFORMED, check_size, damaged, head, opened, parsing, read_bytes, unreadable
from cardiomap.io.matlab_objects import StringArray, dense, text_of, with_strings
from cardiomap.io.stacks import Stack, streamed

# The codes are those of MathWorks' "MAT-File Format".
_TYPES = {
    1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8", 16: "u1",
    17: "u2", 18: "u4",
}  # fmt: skip
_MATRIX, _COMPRESSED, _UTF8 = 14, 15, 16
_CELL, _STRUCT, _OLD_OBJECT, _CHAR, _SPARSE, _OBJECT = 1, 2, 3, 4, 5, 17
_COMPLEX = 0x800
_FAULTS = (*MALFORMED, StopIteration)
_HDF5 = b"\x89HDF\r\n\x1a\n"


def is_matlab(start: bytes) -> bool:
    version_5 = start[124:128] in (b"\0\1IM", b"\1\0MI") or start[:7] == b"MATLAB "
    return _is_hdf5(start) or version_5 or bool(_v4_order(start))


def variables(path: Path) -> dict[str, Any]:
    """Numbers are arrays, text is `str`, a struct is a dict, and cells, struct arrays and rows of text are lists.

    Anything else is None. Large arrays of version 7.3, and variables of three axes, stay in the file.
    """
    start = head(path)
    if _is_hdf5(start):
        from cardiomap.io import matlab_hdf5

        return matlab_hdf5.variables(path)
    with parsing(path, "as a MATLAB file", _FAULTS):
        if order := _v4_order(start):
            return dict(_version_4(memoryview(read_bytes(path)), order))
        order = {b"IM": "<", b"MI": ">"}[start[126:128]]
        found = dict(_version_5(path, order))
        return with_strings(found, cache(partial(_store, path, found.pop("", None), order)))


def _store(path: Path, nameless: Any, order: str) -> Any:
    """The values of all objects. They are in a nameless variable, whose bytes are another MATLAB file."""
    content = memoryview(np.ravel(nameless).astype("u1").tobytes())
    return _matrix(path, next(_elements(path, content[8:], order))[1], order, 0)[1]["MCOS"]


class _Inflated:
    """A compressed variable as a stream that seeks forward."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self._zlib, self._at = file, zlib.decompressobj(), 0

    def read(self, size: int) -> bytearray:
        content = bytearray()
        while len(content) < size and not self._zlib.eof:
            packed = self._zlib.unconsumed_tail or self._file.read(2**16)
            content += (more := self._zlib.decompress(packed, size - len(content)))
            if not packed and not more:
                break
        self._at += len(content)
        return content

    def seek(self, offset: int) -> None:
        while self._at < offset and self.read(min(offset - self._at, 2**22)):
            pass


@contextmanager
def _variable(path: Path, at: int, compressed: bool) -> Iterator[Any]:
    with parsing(path, "as a MATLAB file", _FAULTS), opened(path) as file:
        file.seek(at + 8 * compressed)
        yield _Inflated(file) if compressed else file


def _version_5(path: Path, order: str) -> Iterator[tuple[str, Any]]:
    at, end, taken = 128, path.stat().st_size, 0
    while at + 8 <= end:
        with _variable(path, at, False) as file:
            kind, stored = struct.unpack(f"{order}II", file.read(8))
        if at + 8 + stored > end:
            raise damaged(path, "a variable is longer than the file")
        compressed = kind == _COMPRESSED
        stream = partial(_variable, path, at, compressed)
        with stream() as file:
            kind, size = struct.unpack(f"{order}II", file.read(8))
            if kind != _MATRIX:
                raise damaged(path, "it holds something that is no variable")
            start = bytes(file.read(min(size, 256)))
            if stack := _stack(path, stream, (0 if compressed else at) + 8, start, size, order):
                yield stack
            else:
                check_size(path, taken := taken + size)
                yield _matrix(path, memoryview(start + file.read(size - len(start))), order, 0)
        at += 8 + stored + (0 if compressed else -stored % 8)


def _stack(
    path: Path, stream: Any, offset: int, start: bytes, size: int, order: str
) -> tuple[str, Stack] | None:
    """The variable that begins with `start`, if it is real numbers on three axes."""
    if size <= len(start):
        return None
    flags, length, *shape = struct.unpack_from(f"{order}8xI8xI3I", start)
    if length != 12 or flags & _COMPLEX or not _SPARSE < flags & 0xFF <= 15:
        return None
    name = bytes(next(_elements(path, memoryview(start)[40:], order))[1])
    small = struct.unpack_from(f"{order}I", start, 40)[0] >> 16
    at = 48 + (0 if small else len(name) + -len(name) % 8)
    dtype = np.dtype(order + _TYPES[struct.unpack_from(f"{order}I", start, at)[0]])
    if math.prod(shape) * dtype.itemsize > size:
        raise damaged(path, "a variable claims more values than the file holds")
    return name.decode("latin-1"), streamed(path, stream, offset + at + 8, tuple(shape), dtype, True)


def _is_hdf5(start: bytes) -> bool:
    return _HDF5 in (start[:8], start[512:520])


def _v4_order(start: bytes) -> str | None:
    for order, machine in (("<", 0), (">", 1)) if len(start) > 21 else ():
        kind, _, _, imaginary, length = struct.unpack_from(f"{order}5I", start)
        name = start[20 : 20 + length]
        named = name[-1:] == b"\0" and name[:-1].decode("latin-1").isidentifier()
        if kind // 100 == 10 * machine and imaginary < 2 and named:
            return order
    return None


def _version_4(content: memoryview, order: str) -> Iterator[tuple[str, Any]]:
    at = 0
    while at < len(content):
        kind, rows, columns, imaginary, length = struct.unpack_from(f"{order}5I", content, at)
        name = bytes(content[at + 20 : at + 19 + length]).decode("latin-1")
        dtype = order + ("f8", "f4", "i4", "i2", "u2", "u1")[kind // 10 % 10]
        values = np.frombuffer(content, dtype, rows * columns, at + 20 + length).reshape(columns, rows).T
        at += 20 + length + values.nbytes * (1 + imaginary)
        yield name, None if imaginary or kind % 10 > 1 else text_of(values) if kind % 10 else values


def _elements(path: Path, content: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at + 8 <= len(content):
        kind, size = struct.unpack_from(f"{order}II", content, at)
        if kind >> 16:  # Up to four bytes share the tag.
            yield kind & 0xFFFF, content[at + 4 : at + 4 + min(kind >> 16, 4)]
            at += 8
            continue
        if at + 8 + size > len(content):
            raise damaged(path, "a variable is longer than the file")
        yield kind, content[at + 8 : at + 8 + size]
        at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _matrix(path: Path, content: memoryview, order: str, depth: int) -> tuple[str, Any]:
    if depth > DEEPEST_NESTING:
        raise unreadable(path, f"nests deeper than the limit of {DEEPEST_NESTING}. Save the data by itself.")
    if not len(content):
        return "", np.empty((0, 0))
    parts = _elements(path, content, order)

    def numbers() -> np.ndarray:
        kind, data = next(parts)
        return np.frombuffer(data, order + _TYPES[kind])

    flags = int(numbers()[0])
    form = flags & 0xFF
    if form == _OBJECT:
        name, _, kind_of_object = (bytes(next(parts)[1]).decode("latin-1") for _ in range(3))
        if kind_of_object not in ("string", "FileWrapper__"):
            return name, None
        inner = _matrix(path, next(parts)[1], order, depth + 1)[1]
        return name, StringArray(inner) if kind_of_object == "string" else inner
    if form > 15:
        return "?", None
    shape = [int(n) for n in numbers()]
    name = bytes(next(parts)[1]).decode("latin-1").strip("\0")
    if form == _OLD_OBJECT:  # Such as a TriRep: a struct after the name of its class.
        form, _ = _STRUCT, next(parts)
    if form in (_CELL, _STRUCT):
        fields = []
        if form == _STRUCT:
            width, names = int(numbers()[0]), bytes(next(parts)[1])
            starts = range(0, len(names), width or 1)
            fields = [names[at : at + width].split(b"\0")[0].decode("latin-1") for at in starts]
        items = [_matrix(path, data, order, depth + 1)[1] for _, data in parts]
        if form == _STRUCT:
            n = len(fields) or 1
            items = [dict(zip(fields, items[at : at + n], strict=True)) for at in range(0, len(items), n)]
        return name, items[0] if len(items) == 1 else items
    if form == _CHAR:
        kind, data = next(parts, (_UTF8, memoryview(b"")))
        if kind == _UTF8:
            codes = np.frombuffer(bytes(data).decode(errors="replace").encode("utf-32-le"), "<u4")
        else:
            codes = np.frombuffer(data, order + _TYPES[kind])
        return name, text_of(codes.reshape(shape if codes.size == math.prod(shape) else (1, -1), order="F"))
    if flags & _COMPLEX or form < _SPARSE:
        return name, None
    if form == _SPARSE:
        return name, dense(shape, numbers(), numbers(), numbers())
    return name, numbers().reshape(shape, order="F")
