"""WFDB records, read a block at a time. The wfdb package is not used: it takes a second to import."""

from collections.abc import Sequence
from functools import partial
from itertools import groupby
from pathlib import Path

import numpy as np

from cardiomap.core import FloatArray
from cardiomap.core.recording import MV_PER_UNIT, listed
from cardiomap.io.files import damaged, named_file
from cardiomap.io.recordings.contents import FileContents, Options, likely_ecg
from cardiomap.io.recordings.timing import Piece, gap_note, joined, rate_note, resampled
from cardiomap.io.recordings.wfdb_header import Header, Signal, read_header
from cardiomap.io.recordings.wfdb_samples import SignalFile
from cardiomap.io.units import voltage

# The specification's values for a header that gives none.
_DEFAULT_GAIN = 200.0
_DEFAULT_RATE_HZ = 250.0
_CHUNK_VALUES = 2**17  # Small enough to stay in the processor's cache.


def read(path: Path, options: Options) -> FileContents:
    header = read_header(path)
    parts = _segments(header) if header.segments else [(header, header.n_frames)]
    layout = next((part.signals for part, _ in parts if part), None)
    if not layout:
        raise damaged(path, "none of its segments has signals")
    names, units = [signal.name for signal in layout], [signal.unit for signal in layout]
    ecg = likely_ecg(names, units, {})
    per_frame = max(signal.per_frame for signal, is_ecg in zip(layout, ecg, strict=True) if is_ecg)
    warnings: list[str] = []
    pieces: list[Piece] = []
    files = [path, *(part.path for part, _ in parts if part)]
    done = 0
    for part, n_frames in parts:
        if part and (n_frames or not header.segments):
            segment = _Segment(part, layout, ecg, per_frame)
            files += [file.path for file, _ in segment.files]
            if segment.n_frames < n_frames:
                warnings.append(
                    f"The signals of {part.path.name} are cut short: {segment.n_frames} of {n_frames} samples."
                )
            present = min(segment.n_frames, n_frames or segment.n_frames)
            pieces.append((done * per_frame, present * per_frame, partial(segment.read, present)))
            n_frames = n_frames if header.segments else present
        done += n_frames
    frame_rate = header.frame_rate_hz
    if frame_rate is None:
        frame_rate = _DEFAULT_RATE_HZ
        if options.sampling_rate_hz is None:
            warnings.append(
                f"{path.name} states no rate, which in WFDB means 250 Hz. If that is wrong, pass --rate."
            )
    recorded = (part for part, n in parts if part and (n or not header.segments))
    uncalibrated = {s.name: None for part in recorded for s in part.signals if not s.gain}
    if uncalibrated:
        warnings.append(
            f"{path.name} has no calibration for {listed([name or 'a signal' for name in uncalibrated], 6)}. "
            "WFDB's default of 200 steps a unit is used, so amplitudes may be wrong."
        )
    rate = frame_rate * per_frame
    return FileContents(
        format="WFDB",
        names=names,
        units=units,
        rate_hz=rate,
        n_samples=done * per_frame,
        read=joined(pieces),
        files=files,
        inferred=rate_note(names, [frame_rate * signal.per_frame for signal in layout], rate),
        warnings=warnings + gap_note(pieces, rate or 1.0),
    )


def _segments(header: Header) -> list[tuple[Header | None, int]]:
    """Each segment's header (None for a gap) and frame count. A first segment without frames lists the signals."""
    names = [name for name in dict(header.segments) if name != "~"]
    known = {name: read_header(named_file(header.path, f"{name}.hea")) for name in names}
    for part in known.values():
        if part.segments or (part.frame_rate_hz or header.frame_rate_hz) != header.frame_rate_hz:
            raise damaged(header.path, f"its segment {part.path.name} has segments or a rate of its own")
    return [(known.get(name), n_frames) for name, n_frames in header.segments]


class _Segment:
    """The signals of one header, in the rows and units of the whole record."""

    def __init__(self, header: Header, layout: Sequence[Signal], ecg: Sequence[bool], per_frame: int) -> None:
        self.ecg, self.per_frame = ecg, per_frame
        names = [signal.name for signal in layout]
        same = [signal.name for signal in header.signals] == names
        self.files: list[tuple[SignalFile, list[tuple[int, int, float]]]] = []
        """With the place in the file, the row and the scale of each signal."""
        for name, group in groupby(enumerate(header.signals), key=lambda pair: pair[1].file):
            members = list(group)
            if name == "~" or members[0][1].format == 0:
                continue
            wanted = [
                (place, row, _unit_ratio(header.path, signal, layout[row]) / (signal.gain or _DEFAULT_GAIN))
                for place, (number, signal) in enumerate(members)
                if signal.name in names
                for row in [number if same else names.index(signal.name)]
            ]
            self.files.append((SignalFile(named_file(header.path, name), [s for _, s in members]), wanted))
        present = {row for _, wanted in self.files for _, row, _ in wanted}
        self.absent = [row for row in range(len(layout)) if row not in present]
        self.n_frames = min((file.n_frames for file, _ in self.files), default=0)

    def read(self, n_frames: int, start: int, out: FloatArray, factors: FloatArray) -> None:
        if self.absent:
            out[self.absent] = np.nan
        for file, wanted in self.files:
            step = max(1, _CHUNK_VALUES // file.columns[-1]) * self.per_frame
            simple = [signal.per_frame == self.per_frame == 1 and not signal.skew for signal in file.signals]
            plain, others = ([each for each in wanted if simple[each[0]] == kind] for kind in (True, False))
            places, rows = [place for place, _, _ in plain], [row for _, row, _ in plain]
            gains = factors[rows] * [scale for _, _, scale in plain]
            for low in range(start, start + out.shape[1], step):
                part = out[:, low - start : low - start + step]
                high = low + part.shape[1]
                if plain:
                    digital = file.frames(low, high).T[[file.columns[place] for place in places]]
                    part[rows] = _physical(digital, file, places, gains)
                for place, row, scale in others:
                    own = file.signals[place].per_frame
                    samples = partial(_samples, file, place, scale * factors[row])
                    ratio = (own, self.per_frame)
                    part[row] = resampled(samples, n_frames * own, ratio, low, high, [self.ecg[row]])[0]


def _unit_ratio(path: Path, signal: Signal, listed_as: Signal) -> float:
    own, common = voltage(signal.unit), voltage(listed_as.unit)
    if bool(own) != bool(common):
        raise damaged(path, f"{signal.name} is a voltage in some segments only")
    return MV_PER_UNIT[own] / MV_PER_UNIT[common] if own and common else 1.0


def _physical(digital: np.ndarray, file: SignalFile, places: Sequence[int], gains: FloatArray) -> FloatArray:
    """For signals × samples."""
    values = digital.astype(np.float64, order="C")
    if file.invalid is not None:
        np.copyto(values, np.nan, where=values == file.invalid)
    values -= np.array([[file.signals[place].baseline] for place in places], float)
    values *= gains[:, None]
    return values


def _samples(file: SignalFile, place: int, gain: float, start: int, stop: int) -> FloatArray:
    """One signal at its own rate. Skew moves it earlier, and leaves its last samples missing."""
    signal = file.signals[place]
    first, skipped = divmod(start, signal.per_frame)
    last = min(-(-stop // signal.per_frame) + signal.skew, file.n_frames)
    values = np.full((1, stop - start), np.nan)
    if first + signal.skew < last:
        frames = file.frames(first + signal.skew, last)[:, file.columns[place] : file.columns[place + 1]]
        digital = frames.ravel()[skipped : skipped + stop - start]
        values[:, : len(digital)] = _physical(digital[None], file, [place], np.array([gain]))
    return values
