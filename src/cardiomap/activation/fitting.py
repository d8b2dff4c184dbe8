"""Fit the double layer to one beat, and say when the fit is not to be trusted."""

from dataclasses import replace

import numpy as np

from cardiomap.activation.conducted import several_foci
from cardiomap.activation.lead_field import movement
from cardiomap.activation.model import Model, choose_model
from cardiomap.activation.muscle import CONDUCTED, ECTOPIC_WEIGHTS, SEGMENT_WEIGHTS
from cardiomap.activation.reading import read_qrs
from cardiomap.activation.refinement import refine
from cardiomap.activation.result import WIDE_QRS_MS, BeatFit
from cardiomap.activation.search import likelihoods, target_of
from cardiomap.activation.settings import Settings
from cardiomap.activation.sites import name_site
from cardiomap.activation.waveforms import fine_steps, levelled_qrs
from cardiomap.anatomy import Anatomy
from cardiomap.core import AnalysisError, Beat, FloatArray
from cardiomap.core.leads import LIMBS, find_leads

# Tuned on two thirds of the simulated beats of validation/activation.py.

# Several foci always fit somewhat better than one, so they must leave less than this share of its misfit.
_MUCH_BETTER = 0.4
_GOOD_MISFIT = 0.25  # About the median of real ventricular beats. Under it, such a beat keeps its one focus.
# The origin is the probability-weighted mean of the nodes this near the best one, to resolve less than an edge.
_NEAR_MM = 20.0
# The limits of doubt were set on the real blocks and ectopic beats of validation/, and on shuffled leads.
_LEAST_CORRELATION, _MOST_SEGMENTS = 0.85, 8
# Beyond the first misfit the origin is in doubt, and beyond the second the whole map.
_MOST_MISFIT, _WORST_MISFIT = 0.4, 0.47
# Our choice: a beat that spreads through working muscle takes longer than this.
_NARROWEST_ECTOPIC_MS = 100.0
VENTRICULAR = ("V", "/")
"""The classes of beat that start in the ventricles."""
_BY_CLASS = {
    "N": "These beats are conducted from the atria, perhaps with a block or pre-excitation, so they have no "
    "origin in the ventricles.",
    "F": "These are fusion beats, which two wavefronts shape.",
    "Q": "These beats may be conducted from the atria, and would then have no origin in the ventricles.",
}


def fit_activation(beat: Beat, anatomy: Anatomy | None = None, settings: Settings | None = None) -> BeatFit:
    """Fit an equivalent double layer to the QRS of one beat.

    Parameters
    ----------
    beat
        With its QRS boundaries, and the leads of a 12-lead ECG or of a vest.
    anatomy
        A study's. The template stands in for what it lacks, and for all of it if there is none.
    settings
        The number of foci, and whether to use the template in any case.

    Returns
    -------
    BeatFit
        A time for each vertex of the ventricles, the origin, and a probability for each segment.

    Raises
    ------
    AnalysisError
        If the leads are too few, or the QRS is flat or has no boundaries.

    References
    ----------
    van Dam, Oostendorp, Linnenbank and van Oosterom (2009).
    """
    settings = settings or Settings()
    return fit_beat(beat, choose_model(beat, anatomy or Anatomy(), settings), settings)


def is_wide(beat: Beat, least_ms: float = WIDE_QRS_MS) -> bool:
    onset, end = beat.qrs_ms
    return round(end - onset) >= least_ms


def fit_beat(
    beat: Beat, model: Model, settings: Settings, group: int = 0, label: str | None = None
) -> BeatFit:
    """`fit_activation` on a model that is ready, and whose leads are good in this beat. `label` is the beat's class."""
    field, muscle = model.field, model.field.muscle
    measured = _referenced(levelled_qrs(beat.unipolar().select(model.leads)), model.leads)
    if not (np.isfinite(measured).all() and measured.any()):
        raise AnalysisError("The QRS is flat or has missing samples. Check its boundaries.")
    target = target_of(field, measured)
    foci = model.conducted_foci + ([] if label == "N" else model.ectopic_foci)
    misfits = np.array([each.misfits(target) for each in foci])
    by_focus = likelihoods(misfits) * _speed_weights(label)[:, None] * muscle.focus_prior
    if label == "V":
        by_focus *= np.array([0, *SEGMENT_WEIGHTS])[muscle.segments]
    by_focus /= by_focus.sum()
    by_segment = np.bincount(muscle.segments, by_focus.sum(axis=0), 21)[1:].astype(float)
    segment = int(by_segment.argmax()) + 1
    speed, focus = divmod(int(np.argmax(by_focus * (muscle.segments == segment))), len(muscle.walls))
    sequence, n_foci, misfit = muscle.sequences(speed)[focus], 1, float(misfits.min())
    wide = is_wide(beat, _NARROWEST_ECTOPIC_MS if label in VENTRICULAR else WIDE_QRS_MS)
    settled = label in VENTRICULAR and misfit < _GOOD_MISFIT and settings.foci == "auto"
    if settings.foci != "one" and not settled:
        several, remaining = several_foci(field, target, misfits[: len(CONDUCTED)])
        needed = not wide or label == "N" or misfit > _MOST_MISFIT
        if remaining < (1 if needed else _MUCH_BETTER) * misfit or settings.foci == "several":
            sequence, n_foci, misfit = several.scaled(), several.n_foci, remaining
    times, unknowns = refine(field, target, sequence)
    matrix = field.matrix + np.tensordot(unknowns, field.changes, 1)
    fitted = _referenced(matrix @ fine_steps(times), model.leads)
    ventricles, mesh = model.ventricles, model.mesh
    near, by_node = muscle.routes[0, focus] < _NEAR_MM, by_focus.sum(axis=0)
    place = np.average(muscle.surface.vertices, axis=0, weights=by_node * near)
    distances = np.linalg.norm(ventricles.surface.vertices - place, axis=1)
    site, held = (None, None) if label == "N" else name_site(muscle, ventricles.axis, by_node, segment)
    if model.basis != "own":
        turn, shift = movement(muscle, field.prior, unknowns)
        ventricles = ventricles.moved(turn, shift)
        mesh = replace(mesh, surface=replace(mesh.surface, vertices=mesh.surface.vertices @ turn.T + shift))
    fit = BeatFit(
        group=group,
        n_beats=beat.n_beats,
        basis=model.basis,
        ventricles=ventricles,
        mesh=mesh,
        node_ms=np.clip(times, 0, 1) * (beat.qrs_ms[1] - beat.qrs_ms[0]),
        qrs_ms=beat.qrs_ms,
        origin_vertex=int(np.argmin(np.where(ventricles.segments == segment, distances, np.inf))),
        probabilities=by_segment,
        n_foci=n_foci,
        lead_names=model.leads,
        measured_mv=measured,
        fitted_mv=fitted * np.linalg.norm(measured) / np.linalg.norm(fitted),
        misfit=misfit,
        shift_mm=field.prior.shift_mm * float(np.linalg.norm(unknowns[:3])),
        turn_deg=field.prior.turn_deg * float(np.linalg.norm(unknowns[3:6])),
        label=label,
        site=site,
        site_probability=held,
        reading=read_qrs(beat),
    )
    return _with_doubts(fit, model.doubts, float(misfits.min()), wide=wide)


def _speed_weights(label: str | None) -> FloatArray:
    """How likely each of the speeds is. A beat of unknown class is as likely to use the Purkinje network as not."""
    if label == "N":
        return np.ones(len(CONDUCTED))
    ectopic, conducted = np.array(ECTOPIC_WEIGHTS), np.arange(len(ECTOPIC_WEIGHTS)) < len(CONDUCTED)
    return ectopic if label in VENTRICULAR else ectopic + conducted / len(CONDUCTED)


def _referenced(signals: FloatArray, names: tuple[str, ...]) -> FloatArray:
    limbs = list(find_leads(names, LIMBS).values())
    return signals - (signals[limbs] if len(limbs) == 3 else signals).mean(axis=0)


def _with_doubts(fit: BeatFit, known: tuple[str, ...], focal_misfit: float, *, wide: bool) -> BeatFit:
    doubts, origin = list(known), []
    if not wide:
        doubts.append("The QRS is narrow, and the map of a narrow beat is not to be trusted.")
    if fit.correlation < _LEAST_CORRELATION:
        doubts.append(f"The model fits the leads poorly (r = {fit.correlation:.2f}).")
    elif fit.misfit > _WORST_MISFIT:
        doubts.append("No activation of healthy muscle explains the QRS. There may be a scar.")
    if fit.label in _BY_CLASS:
        origin.append(_BY_CLASS[fit.label])
    elif fit.n_foci > 1:
        origin.append("The map starts from several foci, as a conducted beat does.")
    elif focal_misfit > _MOST_MISFIT:
        origin.append("No single focus explains the QRS well.")
    elif len(fit.likely_segments) > _MOST_SEGMENTS:
        origin.append("Many segments fit nearly as well.")
    if fit.reading is None and fit.basis == "standard":
        origin.append("V1 or a limb electrode is missing, so the ECG's pattern cannot check the origin.")
    if fit.reading and fit.label in ("V", None) and fit.reading.looks_aberrant:
        origin.append(
            "The QRS is like a bundle branch block's, so the beats may be conducted with aberration."
        )
    if fit.reading and fit.site and (against := fit.reading.contradiction(fit.origin_segment, fit.site)):
        origin.append(against)
    return replace(fit, doubts=tuple(doubts), origin_doubts=tuple(origin))
