"""The averaged beat, and the beats it was made from."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from cardiomap.core.arrays import FloatArray, IntArray, read_only
from cardiomap.core.errors import AnalysisError
from cardiomap.core.leads import LIMBS, LeadKind, derive_lead, find_lead
from cardiomap.core.quantiles import median
from cardiomap.core.value import Value


@dataclass(frozen=True, eq=False, kw_only=True)
class Beat(Value):
    """One beat, usually an average. Its times count from the beat's entry in `BeatSeries.times_s`.

    Parameters
    ----------
    signals_mv
        Leads × samples.
    lead_names
        The name of each lead, in the order of the rows.
    lead_kinds
        The kind of each lead.
    sampling_rate_hz
        Samples per second.
    noise_mv
        RMS of the noise that is left in each lead.
    start_ms
        Time of the first sample.
    qrs_onset_ms, qrs_end_ms, t_end_ms
        The boundaries over all leads; None where one was not found.
    p_onset_ms, p_end_ms
        None unless a P wave repeats before each beat.
    n_beats
        The number of beats in the average.
    bad_leads
        Lead → why it is bad. Their rows stay in `signals_mv` to be looked at, and may be NaN. `good()` drops them.
    reference_leads
        The leads whose mean was subtracted from the unipolar leads; empty if the file's reference was kept.
    """

    signals_mv: FloatArray
    lead_names: tuple[str, ...]
    lead_kinds: tuple[LeadKind, ...]
    sampling_rate_hz: float
    noise_mv: FloatArray
    start_ms: float = 0.0
    qrs_onset_ms: float | None = None
    qrs_end_ms: float | None = None
    t_end_ms: float | None = None
    p_onset_ms: float | None = None
    p_end_ms: float | None = None
    n_beats: int = 1
    bad_leads: Mapping[str, str] = field(default_factory=dict)
    reference_leads: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "signals_mv", read_only(self.signals_mv))
        object.__setattr__(self, "noise_mv", read_only(self.noise_mv))

    @property
    def times_ms(self) -> FloatArray:
        """The time of each sample."""
        step_ms = 1000 / self.sampling_rate_hz
        return self.start_ms + np.arange(self.signals_mv.shape[1], dtype=float) * step_ms

    @property
    def averaged_reference(self) -> bool:
        """Whether the reference is the mean of many leads, and not a terminal such as Wilson's."""
        return len(self.reference_leads) > len(LIMBS)

    @property
    def median_noise_mv(self) -> float:
        """The noise that is left in a typical good lead; NaN if it is not known."""
        noise = self.good().noise_mv
        return float(median(noise[~np.isnan(noise)]))

    @property
    def qrs_ms(self) -> tuple[float, float]:
        """QRS onset and end, for methods that cannot work without them."""
        if self.qrs_onset_ms is None or self.qrs_end_ms is None:
            raise AnalysisError("The QRS has no clear onset and end. Give them with --qrs ONSET_MS END_MS.")
        return self.qrs_onset_ms, self.qrs_end_ms

    def at(self, times_ms: ArrayLike) -> FloatArray:
        """Leads × times, interpolated linearly between samples."""
        last = self.signals_mv.shape[1] - 1
        place = (np.atleast_1d(np.asarray(times_ms, float)) - self.start_ms) * self.sampling_rate_hz / 1000
        left = np.minimum(np.maximum(place.astype(int), 0), last - 1)
        share = np.where((place < -1e-6) | (place > last + 1e-6), np.nan, place - left)
        before, after = self.signals_mv.take(left, axis=1), self.signals_mv.take(left + 1, axis=1)
        return before * (1 - share) + after * share

    def select(self, names: Iterable[str]) -> Self:
        """Only these leads, in this order."""
        kept = tuple(names)
        if kept == self.lead_names:
            return self
        rows = [self.lead_names.index(name) for name in kept]
        return replace(
            self,
            signals_mv=self.signals_mv[rows],
            noise_mv=self.noise_mv[rows],
            lead_names=kept,
            lead_kinds=tuple(self.lead_kinds[row] for row in rows),
            bad_leads={name: why for name, why in self.bad_leads.items() if name in kept},
        )

    def good(self, *kinds: LeadKind) -> Self:
        """The leads that are not bad, of the given kinds or of all."""
        if not (kinds or self.bad_leads):
            return self
        return self.select(
            name
            for name, kind in zip(self.lead_names, self.lead_kinds, strict=True)
            if name not in self.bad_leads and (not kinds or kind in kinds)
        )

    def unipolar(self) -> Self:
        """The good unipolar leads, with RA, LA and LL derived from the limb leads where they are missing."""
        measured, bipolar = self.good(LeadKind.UNIPOLAR), self.good(LeadKind.BIPOLAR)
        derived = [found[1] for name in LIMBS if (found := derive_lead(bipolar.lead_names, name))]
        if not derived or any(find_lead(self.lead_names, name) is not None for name in LIMBS):
            return measured
        taken = np.any(derived, axis=0)
        mix = np.array(derived)[:, taken]
        return replace(
            measured,
            signals_mv=np.vstack([measured.signals_mv, mix @ bipolar.signals_mv[taken]]),
            noise_mv=np.concatenate([measured.noise_mv, np.sqrt(mix**2 @ bipolar.noise_mv[taken] ** 2)]),
            lead_names=(*measured.lead_names, *LIMBS),
            lead_kinds=measured.lead_kinds + (LeadKind.UNIPOLAR,) * len(LIMBS),
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class BeatSeries(Value):
    """Every beat found in a recording. Beats of one group are aligned with each other, finer than a sample.

    Parameters
    ----------
    times_s
        The time of each beat, from the start of the recording.
    groups
        The shape of each beat. 0 is the commonest shape, 1 the next, and so on; -1 is a beat that is like no other.
    classes
        A letter for each beat, as in `beats.labels` of a study. Empty until the beats are classified.
    """

    times_s: FloatArray
    groups: IntArray
    classes: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "times_s", read_only(self.times_s))
        object.__setattr__(self, "groups", read_only(self.groups, np.int64))
