"""The fitted activation of each beat group."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from cardiomap.activation.model import Basis
from cardiomap.activation.reading import Reading
from cardiomap.activation.waveforms import FINE_CLOCK
from cardiomap.anatomy import EPICARDIUM, Ventricles, segment_means
from cardiomap.core import FloatArray, IntArray
from cardiomap.core.value import Value
from cardiomap.geometry.remeshing import Remeshed

WIDE_QRS_MS = 120.0
_HELD = 0.9
# Half-widths of the 95 % intervals, as shares of the QRS, from the errors on simulated beats. Stored fits rest on
# them, so other values need a field of their own.
_TOTAL = {"own": 0.15, "vest": 0.22, "standard": 0.22}
_LEFT_MINUS_RIGHT = {"own": 0.09, "vest": 0.12, "standard": 0.12}


@dataclass(frozen=True, eq=False, kw_only=True)
class BeatFit(Value):
    """The double layer that fits one beat.

    Parameters
    ----------
    group, n_beats
        The beat group, and the number of beats in its average.
    basis
        `own` anatomy, the template fitted to a `vest`, or the template with its `standard` electrodes.
    ventricles
        The person's own as they were given, or the template's in the pose that was fitted.
    mesh, node_ms
        The coarser mesh that was computed on, and the time of each of its nodes from QRS onset.
    qrs_ms
        QRS onset and end, in the averaged beat's time.
    origin_vertex
        Of `ventricles`: the most probable place within the most probable segment, if the beat has one focus.
    probabilities
        For segments 1 to 20, that the focus lies there.
    n_foci
        The number of foci that the map starts from.
    lead_names, measured_mv, fitted_mv
        Unipolar leads × `times_ms`, against Wilson's terminal or else their mean, and levelled at the J point.
    misfit
        The share of the whitened QRS that the fastest routes from the foci leave unexplained, with the priors' penalty.
    shift_mm, turn_deg
        How far the fit moved and turned the heart.
    doubts, origin_doubts
        Why none of it is to be trusted, and further reasons not to trust the origin.
    label
        The beats' class: `N` conducted, `V` ventricular, `F` fusion, `/` paced or `Q` unknown. None if not given.
    site, site_probability
        The finest named region that holds most of the probability, and what it holds. None for conducted beats.
    reading
        What the standard leads show, if the beat has them.
    """

    group: int
    n_beats: int
    basis: Basis
    ventricles: Ventricles
    mesh: Remeshed
    node_ms: FloatArray
    qrs_ms: tuple[float, float]
    origin_vertex: int
    probabilities: FloatArray
    n_foci: int
    lead_names: tuple[str, ...]
    measured_mv: FloatArray
    fitted_mv: FloatArray
    misfit: float
    shift_mm: float
    turn_deg: float
    doubts: tuple[str, ...] = ()
    origin_doubts: tuple[str, ...] = ()
    label: str | None = None
    site: str | None = None
    site_probability: float | None = None
    reading: Reading | None = None

    @property
    def conducted(self) -> bool:
        """Whether the beats come from the atria, so that they have no origin in the ventricles."""
        return self.label == "N"

    @property
    def origin_reason(self) -> str | None:
        """Why the origin is in doubt, if it is."""
        return " ".join((*self.doubts, *self.origin_doubts)) or None

    @property
    def anatomy(self) -> Literal["own", "template"]:
        return "own" if self.basis == "own" else "template"

    @property
    def activation_ms(self) -> FloatArray:
        """From QRS onset, for each vertex of `ventricles`; NaN where that is no muscle."""
        return self.mesh.carry(self.node_ms)

    @property
    def duration_ms(self) -> float:
        return self.qrs_ms[1] - self.qrs_ms[0]

    @property
    def times_ms(self) -> FloatArray:
        """Of the leads' samples, from QRS onset."""
        return FINE_CLOCK * self.duration_ms

    @property
    def origin_mm(self) -> FloatArray:
        return self.ventricles.surface.vertices[self.origin_vertex]

    @property
    def origin_segment(self) -> int:
        return int(self.probabilities.argmax()) + 1

    @property
    def likely_segments(self) -> tuple[int, ...]:
        """The fewest segments that hold 90 % of the probability, the most probable first."""
        order = np.argsort(-self.probabilities, kind="stable")
        count = int(np.searchsorted(self.probabilities[order].cumsum(), _HELD)) + 1
        return tuple(int(each) + 1 for each in order[:count])

    @property
    def segment_ms(self) -> FloatArray:
        """The mean time of segments 1 to 20, over both sides of their wall."""
        return segment_means(self.ventricles.surface, self.activation_ms, self.ventricles.segments)

    @property
    def total_activation_ms(self) -> float:
        """From the first to the last activation of the epicardium."""
        outer = self.activation_ms[self.ventricles.walls == EPICARDIUM]
        return float(np.nanmax(outer) - np.nanmin(outer))

    @property
    def total_activation_interval_ms(self) -> tuple[float, float]:
        """The 95 % interval."""
        total, margin = self.total_activation_ms, _TOTAL[self.basis] * self.duration_ms
        return max(total - margin, 0), total + margin

    @property
    def left_minus_right_ms(self) -> float:
        """The mean time of the left ventricle's epicardium minus that of the right's (Ploux and others 2013)."""
        return self.ventricles.left_minus_right_ms(self.activation_ms)

    @property
    def left_minus_right_interval_ms(self) -> tuple[float, float]:
        """The 95 % interval."""
        value, margin = self.left_minus_right_ms, _LEFT_MINUS_RIGHT[self.basis] * self.duration_ms
        return value - margin, value + margin

    @property
    def correlation(self) -> float:
        """Of the fitted with the measured leads, over all leads and times, each against the leads' mean."""
        measured, fitted = (each - each.mean(axis=0) for each in (self.measured_mv, self.fitted_mv))
        return float((measured * fitted).sum() / (np.linalg.norm(measured) * np.linalg.norm(fitted) + 1e-30))


@dataclass(frozen=True, eq=False, kw_only=True)
class Activation(Value):
    """Activation through the wall, of the analysed beat and of each ectopic group that the study analysed.

    Parameters
    ----------
    analysed
        The fit of the study's beat. None if it is narrow, not ventricular, and the method was not named.
    ectopic
        The fits of the other groups that are ventricular or paced, or wide and not conducted; commonest first.
    rarer
        Those of further such groups, past `ectopic_groups`. They give an origin, but no map, figure or measure.
    reason
        Why `analysed` is None.
    warnings
        What the study passes on to the user.
    """

    analysed: BeatFit | None
    ectopic: tuple[BeatFit, ...] = ()
    rarer: tuple[BeatFit, ...] = ()
    reason: str | None = None
    warnings: tuple[str, ...] = ()

    @property
    def fits(self) -> tuple[BeatFit, ...]:
        """All but the `rarer`, the analysed beat's first."""
        return self.ectopic if self.analysed is None else (self.analysed, *self.ectopic)

    @property
    def located(self) -> tuple[BeatFit, ...]:
        """All that have an origin."""
        return tuple(each for each in (*self.fits, *self.rarer) if not each.conducted)

    @property
    def ventricles(self) -> Ventricles:
        """Of the first of `fits`."""
        return self.fits[0].ventricles

    @property
    def activation_ms(self) -> FloatArray:
        """Of the first of `fits`: from QRS onset, for each vertex of `ventricles`."""
        return self.fits[0].activation_ms

    @property
    def segments(self) -> IntArray:
        """For each vertex of `ventricles`."""
        return self.ventricles.segments
