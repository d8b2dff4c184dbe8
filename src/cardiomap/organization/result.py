"""The organization of a recording."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from cardiomap.core import BoolArray, FloatArray, IntArray
from cardiomap.core.value import Value
from cardiomap.organization.published import Coherence, OrthogonalLeads
from cardiomap.organization.rhythm import ORGANIZED
from cardiomap.organization.settings import Activity, Settings
from cardiomap.organization.spectra import Peak

Scale = Literal["time and space", "time only", "time", "neither"]

_SAME_CYCLE = 0.1  # Share of the RR interval; our choice.


@dataclass(frozen=True, eq=False, kw_only=True)
class Trend(Value):
    """One value a window. Those of a window that could not be analysed are NaN."""

    times_s: FloatArray
    """The middle of each window, in the file's clock."""
    score: FloatArray
    cycle_length_ms: FloatArray
    ventricular: BoolArray
    left_out: dict[int, str]
    """Place → reason."""
    added: tuple[int, ...] = ()
    """The places of windows that were put between the evenly spaced ones, where the heart rate jumps."""

    @property
    def sampled(self) -> IntArray:
        """The places that stand for the recording: with a score, and not added unless no other has one."""
        scored = np.flatnonzero(~np.isnan(self.score))
        return even if self.added and len(even := np.setdiff1d(scored, self.added)) else scored

    @property
    def organized_share(self) -> float:
        return float(np.mean(self.score[self.sampled] >= ORGANIZED))

    @property
    def score_range(self) -> FloatArray | None:
        """The 10th and 90th percentile of the scores; None with one window."""
        return np.quantile(self.score[self.sampled], [0.1, 0.9]) if len(self.score) > 1 else None


@dataclass(frozen=True, eq=False, kw_only=True)
class Organization(Value):
    """How organized an arrhythmia is in time and space.

    All but the trend describe one window: that of median score, or the one that holds the user's template.

    Parameters
    ----------
    score
        From 0 for disorganized to 1 for organized. It is ours, and needs no template.
    basis
        What the score rests on, in words.
    measures
        Name → the numbers that the score rests on.
    activity
        Whether the atrial or the ventricular waves were followed.
    activity_reason
        Why those were chosen.
    ventricular_interval_ms
        The typical time between QRS complexes; None if none were found.
    strip
        The window's X, Y and Z leads.
    resolution_hz
        The spacing of the spectra's bins.
    coherence
        The paper's analysis with the user's template, or else with the median one of `templates` by the reach of
        its loops.
    templates
        The paper's analysis with each automatic template.
    automatic_template_s, automatic_score
        The template and the score that the recording gets when the user gives no template.
    lead_peaks
        Lead → the spectral peak of its own correlation series.
    trend
        The results of every window of the recording.
    settings
        The settings that were used.
    warnings
        Sentences to read before trusting the numbers.
    doubts
        Why the `activity`, the `score`, the `verdict`, the `cycle` or the `window` is in doubt. Each is a warning too.
    cycle_bounds_ms
        The 95 % interval of the mean cycle length. None unless the rhythm is organized, with a clear cycle.

    References
    ----------
    Narayan and Bhargava.
    """

    score: float
    basis: str
    measures: dict[str, float]
    activity: Activity
    activity_reason: str
    ventricular_interval_ms: float | None
    strip: OrthogonalLeads
    resolution_hz: float
    coherence: Coherence
    templates: tuple[Coherence, ...]
    automatic_template_s: tuple[float, float]
    automatic_score: float
    lead_peaks: dict[str, Peak]
    trend: Trend
    settings: Settings
    warnings: tuple[str, ...]
    doubts: dict[str, str] = field(default_factory=dict)
    cycle_bounds_ms: tuple[float, float] | None = None

    @property
    def organized(self) -> bool:
        return self.score >= ORGANIZED

    @property
    def frequency_hz(self) -> float:
        return self.coherence.peak.frequency_hz

    @property
    def cycle_length_ms(self) -> float:
        return 1000 / self.frequency_hz

    @property
    def bin_ms(self) -> float:
        """The step in cycle length from one bin of the spectrum to the next."""
        return self.cycle_length_ms * self.resolution_hz / self.frequency_hz

    @property
    def follows_beats(self) -> bool:
        """Whether the cycle is about the interval between beats, and so may be only the heart rate."""
        beat_ms = self.ventricular_interval_ms or np.nan
        return abs(self.cycle_length_ms - beat_ms) <= max(self.bin_ms, _SAME_CYCLE * beat_ms)

    def agreeing(self, verdict: str) -> str:
        """How many automatic templates give the reported `temporal` or `spatial` verdict, in words."""
        count = len(self.templates)
        return f"{round(count * (self.agreement[verdict] or 0))} of {count} automatic templates agree"

    @property
    def scale(self) -> Scale:
        """In what the rhythm is coherent. Time rests on the score and space on the loops.

        It is `time` where space cannot be judged: with one lead, or with waves that are faint beside the noise.
        """
        if not self.organized:
            return "neither"
        spatial = self.coherence.spatial
        return "time" if spatial is None else "time and space" if spatial else "time only"

    @property
    def agreement(self) -> dict[str, float | None]:
        """The share of the automatic templates that give the reported verdicts, and the range of their frequencies."""
        own, others = self.coherence, self.templates
        return {
            "temporal": float(np.mean([each.temporal == own.temporal for each in others])),
            "spatial": None
            if own.spatial is None
            else float(np.mean([each.spatial == own.spatial for each in others])),
            "frequency_range_hz": float(np.ptp([each.peak.frequency_hz for each in others])),
        }
