"""The doubts and warnings of a result."""

from collections.abc import Iterator

import numpy as np

from cardiomap.beats import Cleaned
from cardiomap.core import Beat, FloatArray
from cardiomap.core.leads import find_lead, standard_name
from cardiomap.core.recording import listed
from cardiomap.organization.cycle import may_hide_flutter
from cardiomap.organization.leads import AXES, PUBLISHED
from cardiomap.organization.result import Organization
from cardiomap.organization.rhythm import ORGANIZED, Rhythm
from cardiomap.organization.windows import AnalysisWindow

_BORDERLINE = 0.1  # Our choice of distance from the score's threshold, as are the two shares below.
_MIXED = 0.1
_SAME_CYCLE = 0.1
_SLOWEST_FIBRILLATION_MS = 250.0  # By physiology: 240 a minute.


def doubts(
    result: Organization, window: AnalysisWindow, rhythm: Rhythm, spikes_s: FloatArray
) -> dict[str, str]:
    """The reasons for doubt about the `activity`, the `score`, the `verdict`, the `cycle` and the `window`."""
    atrial_unseen = rhythm.activity == "atrial" and not rhythm.has_flutter_waves
    hidden_flutter = atrial_unseen and may_hide_flutter(rhythm.complexes)
    spikes_s, band_hz = spikes_s - window.start_s, result.settings.band_hz
    n_spikes = np.count_nonzero((spikes_s >= 0) & (spikes_s < window.duration_s))
    found = {"activity": rhythm.doubt}
    if abs(result.score - ORGANIZED) < _BORDERLINE:
        found["verdict"] = (
            f"The organization score of {result.score:.2f} is near {ORGANIZED}, so the verdict could go either way."
        )
    if n_spikes > max(len(window.beats) / 2, 2):
        found["score"] = (
            "The rhythm is paced, so its organization may be the pacemaker's and not the heart's."
        )
    elif atrial_unseen and rhythm.complexes.regular and not (rhythm.has_p_waves or hidden_flutter):
        found["score"] = (
            "The beats are regular but no atrial wave is clear, so the organization score and the cycle "
            "may be those of the T waves. Pacing or complete block can hide atrial fibrillation in this way."
        )
    if (
        band_hz
        and rhythm.activity == result.coherence.activity
        and not band_hz[0] <= 1 / rhythm.cycle_s <= band_hz[1]
    ):
        found["cycle"] = (
            f"The waves repeat at about {1 / rhythm.cycle_s:.1f} Hz, outside organization.band_hz. The frequency and "
            "cycle length are those of the highest point in that band, which may be a harmonic."
        )
    elif hidden_flutter:
        found["cycle"] = (
            "One atrial wave was found for each beat, but flutter conducted 2:1 may hide a second. "
            "The atrial cycle would then be half as long."
        )
    elif result.organized and not rhythm.has_cycle:
        found["cycle"] = (
            "No wave repeats clearly from cycle to cycle, so the cycle length is only a typical value."
        )
    elif atrial_unseen and not result.organized and result.cycle_length_ms > _SLOWEST_FIBRILLATION_MS:
        found["cycle"] = (
            "The cycle length is too long for fibrillation waves. It may be a harmonic of the ventricular rate."
        )
    trend = result.trend
    organized, ventricular = trend.organized_share, trend.ventricular[trend.sampled].mean()
    if _MIXED <= organized <= 1 - _MIXED or _MIXED <= ventricular <= 1 - _MIXED:
        found["window"] = (
            f"The rhythm changes: {organized:.0%} of the windows are organized and {ventricular:.0%} ventricular. "
            "The verdict and the cycle are those of one window. See the trend, and pick an episode with --span."
        )
    return {key: text for key, text in found.items() if text}


def cautions(result: Organization, cleaned: Cleaned, window: AnalysisWindow, rhythm: Rhythm) -> Iterator[str]:
    yield from _lead_warnings(result, cleaned, window)
    yield from _window_warnings(result, window)
    yield from result.doubts.values()
    if rhythm.activity != result.coherence.activity:
        yield "The template holds a QRS, so the spectra and loops are the ventricles'. The score is still the atria's."
    if rhythm.activity == "ventricular" and not result.organized and not rhythm.complexes.regular:
        yield (
            "There are no repeating waves or regular beats. Ventricular fibrillation cannot be told from slow noise "
            "or artefact by its organization: look at the strip."
        )


def _lead_warnings(result: Organization, cleaned: Cleaned, window: AnalysisWindow) -> Iterator[str]:
    used, lost = result.strip.leads, cleaned.bad_leads | window.left_out
    wanted = dict(zip(AXES, result.settings.leads, strict=False)) if result.settings.leads else PUBLISHED
    for axis, name in wanted.items():
        if (row := find_lead(list(lost), name)) is not None and list(lost)[row] not in window.lead_names:
            instead = f"uses {used[axis]} for" if axis in used else "has no"
            how = " from other leads" if standard_name(used.get(axis, "")) == name else ""
            yield f"{name} is unusable ({list(lost.values())[row]}), so organization {instead} axis {axis}{how}."
    if unused := [name for name in lost if name not in window.lead_names]:
        yield f"Organization was measured without {listed(unused)}, being bad or flat in the analysed window."
    if not cleaned.good_leads:
        yield "Every lead is clipped, which makes waves look more alike and the rhythm more organized."
    if len(used) == 1:
        yield "Spatial coherence needs two leads, and there is one."
    elif not any(result.coherence.planes.values()):
        yield "The template recurs in fewer than three cycles that are in view, so its loops are not measured."
    elif result.scale == "time":
        faint = listed([used[axis] for axis in result.coherence.faint_axes])
        yield f"Spatial coherence cannot be judged: the atrial waves are too small beside the noise in {faint}."


def _window_warnings(result: Organization, window: AnalysisWindow) -> Iterator[str]:
    trend = result.trend
    if window.lost_s:
        yield f"Organization leaves out {window.lost_s:.1f} s of its window, in or beyond a flat or missing stretch."
    if window.has_dropout:
        yield "Signal is flat or missing for a moment in the window analysed for organization. Look at the strip."
    if 1 / result.resolution_hz < result.settings.spectrum_s - 0.01:
        yield (
            f"The spectra of organization span {1 / result.resolution_hz:.2f} s and not "
            f"{result.settings.spectrum_s:g} s, so their resolution is a coarser {result.resolution_hz:.2f} Hz."
        )
    if trend.left_out:
        place, reason = next(iter(trend.left_out.items()))
        yield (
            f"{len(trend.left_out)} of {len(trend.score)} windows have no organization score. "
            f"The first is at {trend.times_s[place]:.0f} s: {reason}."
        )


def against_p_wave(result: Organization, beat: Beat | None) -> str | None:
    """The doubt about an atrial cycle that is not the RR interval, although the beat has a P wave of its own."""
    interval_ms = result.ventricular_interval_ms
    if beat is None or beat.p_onset_ms is None or result.activity != "atrial" or not interval_ms:
        return None
    if abs(result.cycle_length_ms / interval_ms - 1) <= _SAME_CYCLE:
        return None
    return f"A P wave was found before each beat, so the atrial cycle may be the RR interval of {interval_ms:.0f} ms."
