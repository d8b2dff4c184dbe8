"""A recording that reads its samples on demand."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from cardiomap.core.arrays import FloatArray
from cardiomap.core.errors import SettingError
from cardiomap.core.flag import Flag
from cardiomap.core.interop import SIMULATED, UNREFERENCED, raw_array
from cardiomap.core.leads import LeadKind, find_lead, infer_kinds, match_names
from cardiomap.core.value import Value

FloatType = type[np.floating[Any]]
Source = Callable[[int, int, FloatType], FloatArray]
"""Gives samples `start` to `stop` of every lead as a new C-ordered array, in mV, NaN in gaps.

It is called with ranges inside the recording only, and from several threads at once.
"""

MV_PER_UNIT = {"nV": 1e-6, "uV": 1e-3, "mV": 1.0, "V": 1e3}
# Leads × samples, or 4 MB. Round figures that affect speed and memory alone.
_MOST_CACHED_VALUES = 500_000
_PIECE_VALUES = 500_000


@dataclass(frozen=True)
class Filters(Value):
    """The filters that a lead had passed before it was stored, as its file states them."""

    high_pass_hz: float | None = None
    """None where the file does not say, and 0 where it says that there was none; like the other two."""
    low_pass_hz: float | None = None
    notch_hz: float | None = None

    def __str__(self) -> str:
        stated = {"high-pass": self.high_pass_hz, "low-pass": self.low_pass_hz, "notch": self.notch_hz}
        parts = [f"{name} {hz:g} Hz" if hz else f"no {name}" for name, hz in stated.items() if hz is not None]
        return ", ".join(parts) or "not stated"


@dataclass(frozen=True, eq=False, kw_only=True)
class Recording(Value):
    """Signals in mV, leads × samples, which are read on demand so that memory does not grow with duration.

    Make one with `cardiomap.read_recording` or `Recording.from_array`.

    Parameters
    ----------
    lead_names
        The name of each lead, in the order of the rows.
    sampling_rate_hz
        Samples per second.
    n_samples
        The number of samples in each lead.
    source
        Given a first sample, a sample to stop before and a dtype, it returns those samples of all leads.
    lead_kinds
        The kind of each lead; inferred from the names when not given.
    units
        Each lead's unit in the file. A lead that is no voltage is read in that unit.
    name
        The file's name, for messages. Never a patient's.
    format
        The format of the file.
    referenced
        False where the amplifier leaves the reference to the user, as BioSemi's does.
    simulated
        Whether the signals come from the simulator.
    marked_bad
        Leads that the file or the user calls bad, with the reason.
    marks_ms
        Boundaries stored in the file (`qrs_onset_ms`, `qrs_end_ms`, `t_end_ms`), from its first sample.
    inferred
        Sentences that say what was inferred rather than stated.
    warnings
        Sentences to read before trusting the numbers.
    flags
        Suspected faults in the input.
    filters
        Lead → the filters that it had passed, where the file states any.
    files
        Every file that the header or the samples come from.
    """

    lead_names: tuple[str, ...]
    sampling_rate_hz: float
    n_samples: int
    source: Source = field(repr=False)
    lead_kinds: tuple[LeadKind, ...] = ()
    units: tuple[str, ...] = ()
    name: str = "the recording"
    format: str = "array"
    referenced: bool = True
    simulated: bool = False
    marked_bad: Mapping[str, str] = field(default_factory=dict)
    marks_ms: Mapping[str, float] = field(default_factory=dict)
    inferred: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    flags: tuple[Flag, ...] = ()
    filters: Mapping[str, Filters] = field(default_factory=dict)
    files: tuple[Path, ...] = field(default=(), repr=False)

    _also_shown = ("n_leads", "duration_s")

    def __post_init__(self) -> None:
        if not (math.isfinite(self.sampling_rate_hz) and self.sampling_rate_hz > 0):
            raise SettingError(
                f"{self.name} has a sampling rate of {self.sampling_rate_hz} Hz. Give a positive one with --rate."
            )
        if len(set(self.lead_names)) < len(self.lead_names):
            repeated = next(name for name, count in Counter(self.lead_names).items() if count > 1)
            raise SettingError(f"{self.name} has several leads called {repeated!r}. Give each its own name.")
        object.__setattr__(self, "lead_kinds", self.lead_kinds or infer_kinds(self.lead_names))
        object.__setattr__(self, "units", self.units or ("mV",) * len(self.lead_names))

    @classmethod
    def from_array(
        cls,
        signals: ArrayLike,
        *,
        sampling_rate_hz: float,
        unit: str,
        lead_names: Sequence[str] | None = None,
        **details: Any,
    ) -> Self:
        """Wrap an array as a recording, without copying it.

        Parameters
        ----------
        signals
            Leads × samples, with NaN in gaps.
        sampling_rate_hz
            Samples per second.
        unit
            Of the signals: `nV`, `uV`, `mV` or `V`.
        lead_names
            One for each row. By default the leads are numbered from 1.
        **details
            Further fields of `Recording`, such as `name`.

        Returns
        -------
        Recording
            It converts to mV as it is read.
        """
        values = np.atleast_2d(np.asarray(signals))
        if values.ndim != 2 or values.size == 0 or values.dtype.kind not in "iuf":
            raise SettingError(
                f"Signals must be real numbers, leads × samples; got {values.dtype} of shape {values.shape}."
            )
        if unit not in MV_PER_UNIT:
            raise SettingError(f"The unit {unit!r} is not known. Use one of {', '.join(MV_PER_UNIT)}.")
        names = tuple(map(str, range(1, len(values) + 1) if lead_names is None else lead_names))
        if len(names) != len(values):
            raise SettingError(
                f"There are {len(names)} lead names for signals of shape {values.shape}. Give leads × samples."
            )

        def source(start: int, stop: int, dtype: FloatType) -> FloatArray:
            block = np.array(values[:, start:stop], dtype=dtype, order="C")
            block *= MV_PER_UNIT[unit]
            np.copyto(block, np.nan, where=np.isinf(block))
            return block

        details.setdefault("units", (unit,) * len(names))
        return cls(
            lead_names=names,
            sampling_rate_hz=float(sampling_rate_hz),
            n_samples=values.shape[1],
            source=source,
            **details,
        )

    @property
    def n_leads(self) -> int:
        """The number of leads."""
        return len(self.lead_names)

    @property
    def duration_s(self) -> float:
        """The length of the recording."""
        return self.n_samples / self.sampling_rate_hz

    def read(self, start_s: float = 0.0, end_s: float | None = None) -> FloatArray:
        """Read the samples between two times.

        Parameters
        ----------
        start_s, end_s
            From the start of the recording. By default all is read.

        Returns
        -------
        numpy.ndarray
            Leads × samples in mV, with NaN in gaps.
        """
        return self.read_samples(*self._samples_of(start_s, end_s))

    def read_samples(self, start: int, stop: int, dtype: FloatType = np.float64) -> FloatArray:
        """Samples `start` to `stop` as a new array. Those outside the recording are NaN, like a gap."""
        first, last = max(start, 0), min(stop, self.n_samples)
        if first < last and (first, last) == (start, stop):
            return self.source(start, stop, dtype)
        block = np.full((self.n_leads, stop - start), np.nan, dtype)
        if first < last:
            block[:, first - start : last - start] = self.source(first, last, dtype)
        return block

    def crop(self, start_s: float, end_s: float | None = None) -> Self:
        """The stretch between two times, as a recording that starts at 0."""
        first, last = self._samples_of(start_s, end_s)
        shift_ms = 1000 * first / self.sampling_rate_hz
        return replace(
            self,
            n_samples=last - first,
            source=lambda start, stop, dtype: self.source(first + start, first + stop, dtype),
            marks_ms={key: time - shift_ms for key, time in self.marks_ms.items()},
        )

    def select(self, names: Iterable[str]) -> Self:
        """Only these leads, in this order."""
        names = tuple(names)
        rows = list(range(self.n_leads)) if names == self.lead_names else [self.index(name) for name in names]
        if rows == list(range(self.n_leads)):
            return self
        kept = tuple(self.lead_names[row] for row in rows)
        # A slice copies nothing, and dropping a last trigger channel is the common case.
        run = bool(rows) and rows == list(range(rows[0], rows[-1] + 1))
        taken = slice(rows[0], rows[-1] + 1) if run else rows
        length = max(_PIECE_VALUES // self.n_leads, 1)

        def source(start: int, stop: int, dtype: FloatType) -> FloatArray:
            if stop - start <= length or (run and 2 * len(rows) > self.n_leads):
                return self.source(start, stop, dtype)[taken]
            # In pieces, so that the dropped leads are never all in memory.
            block = np.empty((len(rows), stop - start), dtype)
            for first in range(start, stop, length):
                piece = self.source(first, min(first + length, stop), dtype)
                block[:, first - start : first - start + length] = piece[taken]
            return block

        return replace(
            self,
            lead_names=kept,
            lead_kinds=tuple(self.lead_kinds[row] for row in rows),
            units=tuple(self.units[row] for row in rows),
            marked_bad={name: why for name, why in self.marked_bad.items() if name in kept},
            filters={name: each for name, each in self.filters.items() if name in kept},
            source=source,
        )

    def with_kinds(self, kinds: Mapping[str, LeadKind | str]) -> Self:
        """Override the kind of the leads that each name or pattern matches."""
        changed = dict(zip(self.lead_names, self.lead_kinds, strict=True))
        for pattern, kind in kinds.items():
            if kind not in tuple(LeadKind):
                raise SettingError(f"The lead kind {kind!r} is not known. Use one of {', '.join(LeadKind)}.")
            changed.update(dict.fromkeys(self.matching(pattern), LeadKind(kind)))
        return replace(self, lead_kinds=tuple(changed.values()))

    def to_mne(self) -> Any:
        """Read all samples into an MNE `Raw`. `cardiomap.analyze` and `cardiomap.io.as_recording` take one back.

        Returns
        -------
        mne.io.RawArray
            ECG leads have the type `ecg` and are in V. Other channels have the type `misc`, and keep the values that
            `read` gives. Leads that are marked bad are in `info["bads"]`, and gaps are NaN and annotated as bad.
        """
        is_ecg = np.array([kind is not LeadKind.NOT_ECG for kind in self.lead_kinds])
        types = {name: "ecg" if ecg else "misc" for name, ecg in zip(self.lead_names, is_ecg, strict=True)}
        signals = self.read()
        signals /= np.where(is_ecg, MV_PER_UNIT["V"], 1.0)[:, None]
        notes = [UNREFERENCED] * (not self.referenced) + [SIMULATED] * self.simulated
        return raw_array(signals, types, self.sampling_rate_hz, list(self.marked_bad), notes)

    def index(self, name: str) -> int:
        """Row of a lead, found as `find_lead` does."""
        row = find_lead(self.lead_names, name)
        if row is None:
            raise SettingError(f"{self.name} has no lead {name!r}. Its leads are {listed(self.lead_names)}.")
        return row

    def matching(self, pattern: str) -> list[str]:
        """Leads that a name or a pattern such as `EXG*` matches. Matching none is an error."""
        return match_names(self.lead_names, pattern) or [self.lead_names[self.index(pattern)]]

    def matching_any(self, patterns: Iterable[str]) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for pattern in patterns for name in self.matching(pattern)))

    def _samples_of(self, start_s: float, end_s: float | None) -> tuple[int, int]:
        end, rate = self.duration_s if end_s is None else min(end_s, self.duration_s), self.sampling_rate_hz
        if not 0 <= start_s < end or round(start_s * rate) == round(end * rate):
            raise SettingError(
                f"{self.name} has no samples from {start_s} s to {'its end' if end_s is None else f'{end_s} s'}. "
                f"Give a start and a later end between 0 and {self.duration_s:g} s."
            )
        return round(start_s * rate), round(end * rate)


def cached_if_short(recording: Recording) -> Recording:
    """Keep a short recording's samples in memory, since the methods read a ten-second ECG some fifty times."""
    if recording.n_leads * recording.n_samples > _MOST_CACHED_VALUES:
        return recording

    exact = cache(lambda: recording.source(0, recording.n_samples, np.float64))
    whole: Callable[[Any], FloatArray] = cache(lambda dtype: exact().astype(dtype, copy=False))
    return replace(recording, source=lambda start, stop, dtype: whole(dtype)[:, start:stop].copy())


def listed(names: Sequence[str], most: int = 16) -> str:
    """Names for a message, cut short when they are many."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
