"""Decode a WFDB signal file, as the `signal(5)` page of the WFDB Applications Guide defines it."""

from collections.abc import Sequence
from itertools import accumulate
from pathlib import Path

import numpy as np

from cardiomap.core import IntArray
from cardiomap.io.files import damaged, opened, parsing, read_into, unreadable
from cardiomap.io.recordings.wfdb_header import Signal

# Format: bits of a sample, and the samples and bytes of the smallest whole group.
_PACKING = {
    8: (8, 1, 1), 80: (8, 1, 1), 16: (16, 1, 2), 61: (16, 1, 2), 160: (16, 1, 2), 24: (24, 1, 3), 32: (32, 1, 4),
    212: (12, 2, 3), 310: (10, 3, 4), 311: (10, 3, 4),
}  # fmt: skip
_FLAC_BITS = {508: 8, 516: 16, 524: 24}
# Format 8 stores differences. Keeping the running sum this often lets a read start anywhere.
_CHECKPOINT_FRAMES = 2**14


class SignalFile:
    """The frames of the signals that share a file."""

    def __init__(self, path: Path, signals: Sequence[Signal]) -> None:
        self.path, self.signals = path, signals
        self.format, self.offset = signals[0].format, signals[0].offset
        self.columns = list(accumulate((signal.per_frame for signal in signals), initial=0))
        if any(signal.format != self.format for signal in signals):
            raise damaged(path, "its header gives it several formats")
        if self.format in _FLAC_BITS:
            bits = _FLAC_BITS[self.format]
            self.n_frames = self._flac_length()
        elif self.format in _PACKING:
            bits, samples, size = _PACKING[self.format]
            self._bytes = max(0, path.stat().st_size - self.offset)
            self.n_frames = self._bytes * samples // size // self.columns[-1]
        else:
            raise unreadable(
                path, f"has WFDB format {self.format}, which is not known. Convert it to format 16."
            )
        # Differences have no code for a missing sample.
        self.invalid = None if self.format == 8 else -(1 << (bits - 1))
        self._sums = self._checkpoints() if self.format == 8 else []

    def frames(self, start: int, stop: int) -> IntArray:
        """Digital values, frames × the samples of a frame."""
        if self.format in _FLAC_BITS:
            return self._flac_frames(start, stop)
        if self.format != 8:
            return self._unpacked(start, stop)
        point, skipped = divmod(start, _CHECKPOINT_FRAMES)
        return self._summed(start - skipped, stop, self._sums[point])[skipped:]

    def _unpacked(self, start: int, stop: int) -> IntArray:
        _, samples, size = _PACKING[self.format]
        first, last = start * self.columns[-1], stop * self.columns[-1]
        low, high = first // samples * size, -(-last // samples) * size
        raw = np.zeros(high - low, np.uint8)
        with opened(self.path) as file:
            read_into(file, self.offset + low, raw[: self._bytes - low])
        return _unpack(raw, self.format)[first % samples :][: last - first].reshape(stop - start, -1)

    def _summed(self, start: int, stop: int, before: IntArray) -> IntArray:
        values = self._unpacked(start, stop).astype(np.int64)
        for low, high, value in zip(self.columns, self.columns[1:], before, strict=False):
            values[:, low:high] = (value + np.cumsum(values[:, low:high])).reshape(len(values), -1)
        return values

    def _checkpoints(self) -> list[IntArray]:
        sums: list[IntArray] = [np.array([signal.initial for signal in self.signals])]
        for stop in range(_CHECKPOINT_FRAMES, self.n_frames, _CHECKPOINT_FRAMES):
            values = self._summed(stop - _CHECKPOINT_FRAMES, stop, sums[-1])
            sums.append(values[-1, np.array(self.columns[1:]) - 1])
        return sums

    def _flac_length(self) -> int:
        import soundfile

        with parsing(self.path, "FLAC", (RuntimeError, TypeError)), opened(self.path) as file:
            if file.read(4) != b"fLaC":
                raise damaged(self.path, "it is not FLAC, as its header states")
            info = soundfile.info(self.path)
        if info.channels != len(self.signals) or len({signal.per_frame for signal in self.signals}) > 1:
            raise damaged(self.path, "its channels are not those of its header")
        self._flac_shift = 32 - {"PCM_S8": 8, "PCM_16": 16, "PCM_24": 24}[info.subtype]
        return max(0, info.frames - self.offset) // self.signals[0].per_frame

    def _flac_frames(self, start: int, stop: int) -> IntArray:
        import soundfile

        n = self.signals[0].per_frame
        with parsing(self.path, "FLAC", (RuntimeError, ValueError)):
            values, _ = soundfile.read(self.path, (stop - start) * n, self.offset + start * n, dtype="int32")
            frames = (values >> self._flac_shift).reshape(stop - start, n, -1)
            return frames.transpose(0, 2, 1).reshape(stop - start, -1)


def _unpack(raw: np.ndarray, form: int) -> IntArray:
    if plain := {8: "i1", 16: "<i2", 61: ">i2", 32: "<i4"}.get(form):
        return raw.view(plain)
    if form == 80:
        return (raw ^ 0x80).view(np.int8)
    if form == 160:
        return (raw.view("<u2") ^ 0x8000).view(np.int16)
    if form == 24:
        middle, high = raw[1::3].astype(np.int32), raw[2::3].view(np.int8).astype(np.int32)
        return raw[0::3] | middle << 8 | high << 16
    if form == 212:
        shared = raw[1::3].astype(np.int16)
        parts = [raw[0::3] | (shared & 0x0F) << 8, raw[2::3] | (shared & 0xF0) << 4]
    elif form == 310:
        one, two = raw.view("<u2")[0::2], raw.view("<u2")[1::2]
        parts = [one >> 1, two >> 1, one >> 11 | two >> 11 << 5]
    else:
        parts = [raw.view("<u4") >> shift for shift in (0, 10, 20)]
    # Shifting up and down again drops the other samples' bits and extends the sign.
    spare = 16 - _PACKING[form][0]
    return np.stack(parts, axis=1).astype(np.int16, copy=False).ravel() << spare >> spare
