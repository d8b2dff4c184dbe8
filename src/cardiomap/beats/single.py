"""A file that is one beat already."""

from dataclasses import replace

import numpy as np

from cardiomap.beats.averaging import noise_of_one_beat
from cardiomap.beats.cleaning import Cleaned
from cardiomap.beats.intervals import LONGEST_CYCLE_S
from cardiomap.beats.marking import DelineatedBeat, mark, sped_up
from cardiomap.beats.settings import BOUNDARIES, Settings
from cardiomap.beats.tempo import stretched
from cardiomap.core import AnalysisError, Beat, FloatArray, SettingError

_SHORT_GAP_MS = 4.0  # Shorter gaps are interpolated; our choice.
_ABOVE_NOISE = 12.0  # Peak to peak over the noise's SD. White noise alone gives about 7.


def single_beat(cleaned: Cleaned, settings: Settings | None = None) -> DelineatedBeat:
    """Take a whole recording as one beat, such as an average made elsewhere. It is not filtered.

    Parameters
    ----------
    cleaned
        The result of `beats.clean`.
    settings
        The method's settings; by default those of `Settings()`.

    Returns
    -------
    DelineatedBeat
        The beat with its boundaries. Its times count from the first sample.
    """
    settings, recording = settings or Settings(), cleaned.recording
    if recording.duration_s > LONGEST_CYCLE_S:
        raise SettingError(
            f"{recording.name} lasts {recording.duration_s:.1f} s, too long for one beat. "
            "Leave out --single-beat, or choose the beat with --span."
        )
    signals = recording.read()
    longest = max(1, round(_SHORT_GAP_MS * recording.sampling_rate_hz / 1000))
    whole = [_bridge_short_gaps(row, longest) for row in signals]
    gapped = {
        name: "missing: a gap in the beat"
        for name, ok in zip(recording.lead_names, whole, strict=True)
        if not ok
    }
    beat = Beat(
        signals_mv=signals,
        noise_mv=noise_of_one_beat(signals),
        lead_names=recording.lead_names,
        lead_kinds=recording.lead_kinds,
        sampling_rate_hz=recording.sampling_rate_hz,
        bad_leads=gapped | cleaned.bad_leads,
        reference_leads=cleaned.reference_leads,
    )
    good = beat.good()
    if not (np.ptp(good.signals_mv, axis=1) > _ABOVE_NOISE * good.noise_mv).any():
        raise AnalysisError(
            f"No lead of {recording.name} holds a whole beat that stands out of its noise. Check the file."
        )

    def marked_with(chosen: Settings) -> DelineatedBeat:
        tempo = cleaned.tempo
        slowed = mark(stretched(beat, tempo), stretched(chosen, tempo), None, alone=True, tempo=tempo)
        return sped_up(slowed, tempo)

    stored = {name: recording.marks_ms[name] for name in BOUNDARIES if name in recording.marks_ms}
    if not stored or any(getattr(settings, name) is not None for name in BOUNDARIES):
        return marked_with(settings)
    try:
        marked = marked_with(replace(settings, **stored))  # type: ignore[arg-type]
        note = f"The boundaries stored in {recording.name} are used: {', '.join(stored)}."
    except SettingError:
        marked = marked_with(settings)
        note = f"The boundaries stored in {recording.name} do not fit its samples, so they were found anew."
    return replace(marked, warnings=(*marked.warnings, note))


def _bridge_short_gaps(row: FloatArray, longest: int) -> bool:
    """Fill gaps of a few samples in place, and say whether the row is whole."""
    known = np.flatnonzero(~np.isnan(row))
    if not len(known) or np.diff(known, prepend=-1, append=len(row)).max() > longest + 1:
        return False
    row[:] = np.interp(np.arange(len(row)), known, row[known])
    return True
