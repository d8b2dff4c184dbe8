"""What limits a result, in words."""

from itertools import compress

import numpy as np

from cardiomap.core import Beat, FloatArray
from cardiomap.core.leads import find_standard, find_standards
from cardiomap.core.recording import listed
from cardiomap.high_frequency.activation import CHEST_LEADS, Activation
from cardiomap.high_frequency.bands import band_name
from cardiomap.high_frequency.envelopes import LEAST_BEATS, Envelopes
from cardiomap.high_frequency.hfqrs import Hfqrs
from cardiomap.high_frequency.projection import Epicardial
from cardiomap.high_frequency.settings import Settings
from cardiomap.high_frequency.spikes import spike_inside_qrs

_FEW_BEATS = 8  # Our choice, as is the share of the leads below.
_MANY_LEADS = 0.1
# Muscle noise falls to about a third from the lowest band to the highest. A fall to this share means a filter.
_FILTERED = 0.1


def reasons_without_time(hfqrs: Hfqrs, envelopes: Envelopes, beat: Beat) -> dict[str, str]:
    """Lead → why it has no time."""
    quiet = "no band rises above the noise"
    leads = zip(hfqrs.lead_names, hfqrs.used, envelopes.counts.sum(axis=0), strict=True)
    return {
        name: beat.bad_leads.get(name)
        or ("too few beats without a gap or an artefact" if count < LEAST_BEATS else quiet)
        for name, used, count in leads
        if not used.any()
    }


def rate_limit(hfqrs: Hfqrs, settings: Settings, rate_hz: float) -> str | None:
    """The note for a sampling rate that is too low for some of the bands."""
    count, wanted = len(hfqrs.bands_hz), len(settings.bands_hz)
    text = f"a sampling rate of {rate_hz:g} Hz allows {count} of the {wanted} bands, so not comparable with the paper's"
    return text if count < wanted else None


def one_band_doubt(hfqrs: Hfqrs, settings: Settings) -> str | None:
    """A reason to doubt dyssynchrony, if only one of several bands exceeds the noise in the QRS."""
    alone = len(settings.bands_hz) > 1 and hfqrs.used.any(axis=0).sum() == 1
    return "Only one frequency band exceeds the noise, so it may be too small." if alone else None


def caveats(
    found: Activation,
    hfqrs: Hfqrs,
    envelopes: Envelopes,
    settings: Settings,
    beat: Beat,
    times_s: FloatArray,
    spikes_s: FloatArray,
) -> list[str]:
    """The warnings for a result that has a time in at least one lead."""
    texts, timed = [], hfqrs.used.any(axis=1)
    levels = np.median(hfqrs.noise_mv[timed] / np.sqrt(np.diff(hfqrs.bands_hz).T), axis=0)
    empty = ~hfqrs.used.any(axis=0) | (levels < _FILTERED * levels[0])
    if empty.any():
        names = listed(list(map(band_name, compress(hfqrs.bands_hz, empty))))
        filtered = levels[-1] < _FILTERED * levels[0]
        cause = "looks low-pass filtered" if filtered else "is noisy or low-pass filtered"
        texts.append(
            f"The bands {names} Hz hold little or nothing of the QRS: the recording {cause}. The high-frequency "
            "times rest on the other bands."
        )
    if one_band_doubt(hfqrs, settings):
        texts.append(
            "Only one frequency band exceeds the noise in the QRS. Dyssynchrony from it can be tens of ms too small, "
            "which its interval does not show, so a small value does not rule out a block."
        )
    if (count := envelopes.counts.sum(axis=0).max()) < _FEW_BEATS:
        texts.append(f"The high-frequency times rest on only {count} beats, and their intervals are rough.")
    chest = list(find_standards(hfqrs.lead_names, CHEST_LEADS).values())
    lacking = [lead for lead in CHEST_LEADS[:6] if find_standard(found.chest_leads, lead) is None]
    if found.dyssynchrony_ms is not None and lacking:
        texts.append(f"Dyssynchrony lacks {listed(lacking)}, so it may be too small.")
    elif found.dyssynchrony_reason and chest:
        texts.append(found.dyssynchrony_reason)
    cut = found.hfqrs[:, hfqrs.searched][:, [0, -1]].max(axis=1) > settings.threshold
    if cut[chest].any() or cut[timed].mean() > _MANY_LEADS:
        texts.append(
            f"The high frequencies of {listed(np.compress(cut, hfqrs.lead_names).tolist(), 6)} reach beyond the QRS, "
            "so their times are drawn towards its middle. Check its boundaries, and give them with --qrs."
        )
    if spike_inside_qrs(beat, times_s, spikes_s):
        texts.append(
            "A pacing spike falls inside the QRS. The high frequencies next to it are lost, "
            "which can move the times near it."
        )
    return texts


def epicardial_caveats(found: Epicardial, settings: Settings) -> list[str]:
    """The warnings for a map of the heart."""
    texts = []
    if found.regions is None:
        texts.append(
            "The high-frequency total activation time has no sign, since the heart's left and right are not known. "
            "Give --front and --up, or --regions."
        )
    if (bare := np.mean(found.angle_deg > settings.max_angle_deg)) > 0:
        texts.append(
            f"{bare:.1%} of the heart's vertices have no high-frequency time, since no electrode with a signal lies "
            f"within {settings.max_angle_deg:g}° of them. The total activation time covers only the rest."
        )
    if found.total_activation_ms is None:
        texts.append(
            "There is no high-frequency total activation time, since the left or the right region has no time."
        )
    return texts
