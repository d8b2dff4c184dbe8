"""From a beat and a transfer matrix to electrograms and maps."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Self

import numpy as np

from cardiomap.core import AnalysisError, Beat, FloatArray, GeometryError, Surface
from cardiomap.core.recording import listed
from cardiomap.core.value import Value
from cardiomap.geometry.mesh import compact, used_vertices
from cardiomap.imaging.regularisation import LCurve, at_limit, l_curve
from cardiomap.imaging.settings import Settings
from cardiomap.imaging.tikhonov import factorise
from cardiomap.imaging.timing import Timer, peak_times, spread_over
from cardiomap.imaging.uncertainty import Uncertainty, estimate_uncertainty
from cardiomap.imaging.waveforms import Waveforms, has_t_wave, sample, sample_t_wave

# The limits for warnings are our choice, checked on the beats of validation/imaging.py.

POOR_FIT = 0.25  # Share of the QRS's variance that is unexplained.
_OUTSIDE_MS = 5.0  # Activation this far outside the QRS gets a warning.
_MOST_AT_BOUNDARY = 0.5  # Share of the leads' peak RMS. A true QRS boundary is far nearer the baseline.
# A lead is an outlier if its leave-one-out error is half the RMS of all leads, and eight times the median error.
_OUTLIER_SHARE, _OUTLIER_RATIO = 0.5, 8.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Solution(Value):
    """Electrograms, kept as the two small matrices whose product they are, and their activation times."""

    inverse: FloatArray
    """Vertices × leads. Rows sum to 1, so the electrograms have the reference of the leads."""
    signals_mv: FloatArray
    """Leads × samples, as they were inverted."""
    regularisation: float
    activation_ms: FloatArray
    """From QRS onset. NaN for a vertex in no triangle, or whose electrogram never falls in the QRS."""

    @cached_property
    def potentials_mv(self) -> FloatArray:
        """Heart vertices × samples of the beat."""
        return self.inverse @ self.signals_mv

    @property
    def origin_vertex(self) -> int:
        """The earliest."""
        return int(np.nanargmin(self.activation_ms))


@dataclass(frozen=True, eq=False, kw_only=True)
class Reconstruction(Solution):
    """Epicardial electrograms and their activation and recovery times, from ECG imaging (ECGI).

    Parameters
    ----------
    inverse
        Vertices × leads: takes the leads to the electrograms. Its rows sum to 1, so these keep the leads'
        reference.
    signals_mv
        Leads × samples, as they were inverted.
    regularisation
        The λ that was used, as a share of the largest generalised singular value.
    activation_ms
        One time for each vertex, from QRS onset. NaN for a vertex in no triangle, or whose electrogram never falls
        in the QRS.
    paper
        The paper's solution: order 0 at the L-curve's corner, timed by the steepest downslope, with no smoothing of
        the map.
    lead_names
        The leads that were inverted.
    times_ms
        The time of each sample, as in the beat.
    qrs_onset_ms
        The QRS onset among those times.
    recovery_ms
        One time for each vertex, from QRS onset; None without a T wave.
    uncertainty
        The RMS change of each vertex's activation time, by cause.
    trials_ms
        Vertices × the activation maps with more noise or another λ.
    curve
        The L-curve, with the λ that each rule chooses.
    unexplained
        The share of the QRS's variance that is missed when each lead is predicted from the others.
    lead_errors_mv
        The RMS error of that prediction in each lead.
    warnings
        Sentences to read before trusting the numbers.

    References
    ----------
    Jurak and others.
    """

    paper: Solution
    lead_names: tuple[str, ...]
    times_ms: FloatArray
    qrs_onset_ms: float
    recovery_ms: FloatArray | None
    uncertainty: Uncertainty
    trials_ms: FloatArray
    curve: LCurve
    unexplained: float
    lead_errors_mv: FloatArray
    warnings: tuple[str, ...]

    @property
    def uncertainty_ms(self) -> FloatArray:
        return self.uncertainty.total_ms

    @property
    def activation_recovery_ms(self) -> FloatArray | None:
        return None if self.recovery_ms is None else self.recovery_ms - self.activation_ms

    def with_rows(self, change: Callable[[FloatArray], FloatArray]) -> Self:
        """A copy in which every array with a row for each vertex went through `change`."""
        parts = {part.name: change(getattr(self.uncertainty, part.name)) for part in fields(Uncertainty)}
        inverse, times_ms = change(self.paper.inverse), change(self.paper.activation_ms)
        return replace(
            self,
            inverse=change(self.inverse),
            activation_ms=change(self.activation_ms),
            paper=replace(self.paper, inverse=inverse, activation_ms=times_ms),
            recovery_ms=None if self.recovery_ms is None else change(self.recovery_ms),
            uncertainty=Uncertainty(**parts),
            trials_ms=change(self.trials_ms),
        )


def qrs_signals(beat: Beat, settings: Settings) -> FloatArray:
    """The QRS of a beat's leads against their mean, or an `AnalysisError` if they cannot be imaged."""
    if len(beat.lead_names) < settings.min_leads:
        raise AnalysisError(
            f"Only {len(beat.lead_names)} good unipolar leads have a position, and imaging needs "
            f"{settings.min_leads} (imaging.min_leads). Give a recording of a vest."
        )
    onset, end = beat.qrs_ms
    signals = beat.signals_mv[:, (beat.times_ms >= onset) & (beat.times_ms <= end)]
    if signals.shape[1] < 5 or end - onset < 10:
        raise AnalysisError(
            f"The QRS from {onset:g} to {end:g} ms is too short to image. Check its boundaries."
        )
    centred = signals - signals.mean(axis=0)
    if not np.ptp(centred, axis=1).max() > 1e-9 * np.abs(signals).max():
        raise AnalysisError(
            "The leads are flat or all alike in the QRS, so there is nothing to image. Check them."
        )
    return centred


def reconstruct(
    beat: Beat,
    heart: Surface,
    transfer: FloatArray,
    settings: Settings | None = None,
    *,
    search_ms: tuple[float, float] | None = None,
    paper_transfer: FloatArray | None = None,
) -> Reconstruction:
    """Reconstruct the epicardial electrograms of a beat by Tikhonov regularisation, and time them.

    Parameters
    ----------
    beat
        Of unipolar leads. Its bad leads are left out.
    heart
        The epicardial surface, in mm.
    transfer
        The beat's leads × the heart's vertices, as from `geometry.transfer_matrix`.
    settings
        The method's settings; by default those of `Settings()`.
    search_ms
        Where to seek activation if the boundaries are in doubt; by default the QRS. The paper's result always keeps
        to the QRS.
    paper_transfer
        The matrix for the paper's result, if `transfer` is that of a moved heart.

    Returns
    -------
    Reconstruction
        Our solution, with the paper's beside it.

    References
    ----------
    Jurak and others.
    """
    settings = settings or Settings()
    matrix = _rows(beat, heart, transfer)
    given = matrix if paper_transfer is None else _rows(beat, heart, paper_transfer)
    beat, timer = beat.good(), Timer(compact(heart), settings)
    qrs = qrs_signals(beat, settings)
    system = factorise(matrix, timer.heart, settings.order)
    curve, rule = l_curve(system, qrs), settings.regularisation
    regularisation = curve.choices[rule] if isinstance(rule, str) else float(rule)
    inverse = system.inverse(regularisation).astype(np.float32)
    # Times are taken against the mean of the leads, so that they do not depend on the reference.
    centred = beat.signals_mv - beat.signals_mv.mean(axis=0)
    waves = sample(centred, beat.times_ms, search_ms or beat.qrs_ms, beat.qrs_ms[0], settings.slope_ms)
    timing = timer.activation(waves.through(inverse))
    uncertainty, trials = estimate_uncertainty(beat, waves, system, regularisation, timer, timing)
    recovery = None
    if beat.t_end_ms is not None and has_t_wave(beat.qrs_ms, beat.t_end_ms):
        t_wave = sample_t_wave(centred, beat.times_ms, beat.qrs_ms, beat.t_end_ms)
        recovery = timer.recovery(t_wave.through(inverse))
    errors = np.sqrt((system.held_out_errors(qrs, regularisation) ** 2).mean(axis=1))
    size = np.sqrt((qrs**2).mean())
    warnings = _fit_warnings(beat.lead_names, errors / size, system.held_out_scales(regularisation))
    if isinstance(rule, str) and at_limit(regularisation):
        warnings.append(f"The rule {rule} found no λ inside its range. Try another imaging.regularisation.")
    if missing := np.isnan(timing.times_ms).sum():
        warnings.append(f"{missing} electrograms never fall within the QRS and have no activation time.")
    if recovery is not None and (missing := np.isnan(recovery).sum()):
        warnings.append(f"{missing} electrograms never rise within the T wave and have no recovery time.")
    warnings += _timing_warnings(timing.times_ms, waves, beat.qrs_ms)
    return Reconstruction(
        inverse=inverse + np.float32(1 / len(qrs)),
        signals_mv=_smooth_in_time(beat.signals_mv, settings.smoothing_ms * beat.sampling_rate_hz / 1000),
        regularisation=regularisation,
        activation_ms=timing.times_ms,
        paper=_as_published(beat, timer, given, qrs),
        lead_names=beat.lead_names,
        times_ms=beat.times_ms,
        qrs_onset_ms=beat.qrs_ms[0],
        recovery_ms=recovery,
        uncertainty=uncertainty,
        trials_ms=np.column_stack(trials).astype(np.float32),
        curve=curve,
        unexplained=float((errors**2).mean() / size**2),
        lead_errors_mv=errors,
        warnings=tuple(warnings),
    ).with_rows(lambda values: spread_over(heart, values))


def _rows(beat: Beat, heart: Surface, transfer: FloatArray) -> FloatArray:
    """Good leads × used vertices."""
    if np.shape(transfer) != (shape := (len(beat.lead_names), len(heart.vertices))):
        raise GeometryError(
            f"The transfer matrix has the shape {np.shape(transfer)}. Give leads × vertices of {heart.name}: {shape}."
        )
    good = np.array([name not in beat.bad_leads for name in beat.lead_names])
    matrix = np.asarray(transfer, float)[np.ix_(good, used_vertices(heart))]
    if not np.isfinite(matrix).all():
        raise GeometryError(
            "The transfer matrix holds NaN or infinity for a good lead. Mend it or exclude the lead."
        )
    if not np.isfinite(beat.signals_mv[good]).all():
        raise AnalysisError("A good lead has a gap in the beat. Mark it as bad, or exclude it.")
    return matrix


def _as_published(beat: Beat, timer: Timer, transfer: FloatArray, qrs: FloatArray) -> Solution:
    system = factorise(transfer, timer.heart, 0)
    regularisation = l_curve(system, qrs).choices["l_curve"]
    inverse = (system.inverse(regularisation) + 1 / len(qrs)).astype(np.float32)
    waves = sample(beat.signals_mv, beat.times_ms, beat.qrs_ms, beat.qrs_ms[0], timer.settings.slope_ms)
    return Solution(
        inverse=inverse,
        signals_mv=beat.signals_mv.astype(np.float32),
        regularisation=regularisation,
        activation_ms=peak_times(-inverse @ waves.slopes, waves.times_ms),
    )


def _smooth_in_time(signals: FloatArray, sd_samples: float) -> FloatArray:
    reach = int(4 * sd_samples)
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) / max(sd_samples, 0.25)) ** 2)
    padded = np.pad(signals, ((0, 0), (reach, reach)), "reflect", reflect_type="odd")
    return np.array([np.convolve(row, kernel / kernel.sum(), "valid") for row in padded], np.float32)


def _fit_warnings(names: tuple[str, ...], errors: FloatArray, scales: FloatArray) -> list[str]:
    """`errors` are shares of the RMS of all leads, and `scales` what the model expects of them."""
    if (unexplained := (errors**2).mean()) > POOR_FIT:
        return [
            f"Imaging leaves {min(unexplained, 1):.0%} of the QRS unexplained, so its maps cannot be trusted. The "
            "electrodes or meshes may be mismatched: check the leads' order, and that all files are of one person."
        ]
    # Scale by the expected error, which is larger for a lead close to the heart.
    errors = errors * np.median(scales) / scales
    limit = max(_OUTLIER_SHARE, _OUTLIER_RATIO * float(np.median(errors)))
    if odd := [names[row] for row in np.argsort(-errors) if errors[row] > limit]:
        return [
            f"Imaging cannot fit {listed(odd, 6)} to the other leads. They may be swapped, misplaced or faulty: "
            "check them, or leave them out with --exclude."
        ]
    return []


def _timing_warnings(times_ms: FloatArray, waves: Waveforms, qrs_ms: tuple[float, float]) -> Iterator[str]:
    early, late = -np.nanmin(times_ms), np.nanmax(times_ms) - np.ptp(qrs_ms)
    if max(early, late) > _OUTSIDE_MS:
        yield (
            f"Imaging finds activation {max(early, late):.0f} ms {'before' if early > late else 'after'} the QRS, "
            "whose boundaries may be too narrow. Check them, and give them with --qrs."
        )
    sizes = np.linalg.norm(waves.values, axis=0)
    if max(sizes[0], sizes[-1]) > _MOST_AT_BOUNDARY * sizes.max():
        yield (
            f"The leads are far from their baseline at the {'onset' if sizes[0] > sizes[-1] else 'end'} of the QRS, "
            "so imaging may miss part of the activation. Check the boundaries, and give them with --qrs."
        )
    if (count := np.count_nonzero(times_ms == np.nanmin(times_ms))) > 1:
        yield f"{count} vertices share the earliest time, and the origin is merely the first of them."
