"""Decode the data records of an EDF or BDF file."""

from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from cardiomap.core import FloatArray, IntArray
from cardiomap.core.compiled import compiled
from cardiomap.io.files import opened, read_into

# Small enough to be decoded while it is still in the processor's cache.
_CHUNK_BYTES = 2**20
_LARGE_RECORD_BYTES = 2**22  # A larger record is read channel by channel, to save memory.
# Below these sizes, of the file and of one read, loading Numba costs more than it saves.
_COMPILED_FILE_BYTES = 2**25
_COMPILED_FROM_VALUES = 2**22


@dataclass
class Records:
    """The channels of a file that have `count` samples of `width` bytes in each record."""

    path: Path
    first_byte: int
    record_bytes: int
    width: int
    count: int
    starts: IntArray
    """Where each channel begins in a record."""
    shifts: FloatArray
    file_bytes: int
    _values_read: int = 0

    def read(self, start: int, out: FloatArray, gains: FloatArray) -> None:
        """Fill `out` with (digital + shift) × gain from sample `start` on."""
        self._values_read += out.size
        most = max(1, _CHUNK_BYTES // self.record_bytes)
        done, total = 0, out.shape[1]
        buffer = np.empty(0, np.uint8)
        with opened(self.path) as file:
            while done < total:
                record, skipped = divmod(start + done, self.count)
                taken = min(self.count - skipped, total - done)
                offset = self.first_byte + record * self.record_bytes
                if self.record_bytes > _LARGE_RECORD_BYTES:
                    part = out[:, done : done + taken]
                    self._read_by_channel(file, offset + skipped * self.width, part, gains)
                    done += taken
                    continue
                n = max(1, min(most, (total - done) // self.count)) if taken == self.count else 1
                size = n * self.record_bytes
                buffer = buffer if len(buffer) > size else np.empty(size + 1, np.uint8)
                read_into(file, offset, buffer[1 : size + 1])
                self._decode(buffer, self.starts + skipped * self.width, n, taken, out, done, gains)
                done += n * taken

    def _read_by_channel(self, file: BinaryIO, offset: int, out: FloatArray, gains: FloatArray) -> None:
        size = out.shape[1] * self.width
        buffer = np.empty(len(out) * size + 1, np.uint8)
        for row, start in enumerate(self.starts.tolist()):
            read_into(file, offset + start, buffer[1 + row * size : 1 + (row + 1) * size])
        self._decode(buffer, np.arange(len(out)) * size, 1, out.shape[1], out, 0, gains)

    def _decode(
        self,
        buffer: NDArray[np.uint8],
        starts: IntArray,
        n: int,
        taken: int,
        out: FloatArray,
        at: int,
        gains: FloatArray,
    ) -> None:
        """Decode `taken` samples of `n` records into the columns from `at` on.

        A 24-bit sample is read as 32 bits together with the byte before it, which a shift then drops. The buffer
        therefore begins with one spare byte.
        """
        large = self.file_bytes > _COMPILED_FILE_BYTES and self._values_read > _COMPILED_FROM_VALUES
        if large and self.width == 3 and taken >= 4 and out.flags.c_contiguous:
            _decode_24_bits(buffer, starts, self.record_bytes, n, taken, self.shifts, gains, out, at)
            return
        steps = np.diff(starts)
        even = len(starts) > 1 and (steps == steps[0]).all()
        for rows in [slice(0, len(starts))] if even else [slice(row, row + 1) for row in range(len(starts))]:
            digital: np.ndarray = np.ndarray(
                (rows.stop - rows.start, n, taken),
                "<i4" if self.width == 3 else "<i2",
                buffer,
                int(starts[rows.start]) + 3 - self.width,
                (int(steps[0]) if even else 0, self.record_bytes, self.width),
            )
            digital = digital >> 8 if self.width == 3 else digital
            values = digital.astype(np.float64, order="C").reshape(len(digital), -1)
            values += self.shifts[rows, None]
            np.multiply(values, gains[rows, None], out=out[rows, at : at + n * taken], casting="same_kind")


@compiled
def _decode_24_bits(
    buffer: NDArray[np.uint8],
    starts: IntArray,
    record_bytes: int,
    n: int,
    taken: int,
    shifts: FloatArray,
    gains: FloatArray,
    out: FloatArray,
    at: int,
) -> None:
    """Decode four samples from three 32-bit words, which is three times as fast as by bytes. Needs `taken` ≥ 4."""
    for record in range(n):
        for row in range(len(starts)):
            shift, gain = shifts[row], gains[row]
            # The last four samples may overlap those before.
            for skipped, fours in ((0, taken // 4), (taken - 4, 1)):
                first = 1 + record * record_bytes + starts[row] + 3 * skipped
                words = buffer[first : first + 12 * fours].view(np.uint32)
                values = out[row, at + record * taken + skipped :]
                for i in range(fours):
                    # An unsigned index cannot count from the end, which lets the loop vectorise.
                    a, b = words[np.uint64(3 * i)], words[np.uint64(3 * i + 1)]
                    c = words[np.uint64(3 * i + 2)]
                    values[np.uint64(4 * i)] = ((np.int32(a << 8) >> 8) + shift) * gain
                    values[np.uint64(4 * i + 1)] = ((np.int32(a >> 16 | b << 16) >> 8) + shift) * gain
                    values[np.uint64(4 * i + 2)] = ((np.int32(b >> 8 | c << 24) >> 8) + shift) * gain
                    values[np.uint64(4 * i + 3)] = ((np.int32(c) >> 8) + shift) * gain
