"""From the beats of a recording to the high-frequency activation of each lead."""

from dataclasses import fields, replace

import numpy as np

from cardiomap import beats
from cardiomap.core import AnalysisError, Beat, FloatArray, LeadKind
from cardiomap.core.recording import listed
from cardiomap.high_frequency.activation import Activation, measure_activation
from cardiomap.high_frequency.bands import ULTRA_HIGH_BANDS_HZ, ULTRA_HIGH_FROM_HZ, bands_within
from cardiomap.high_frequency.caveats import caveats, one_band_doubt, rate_limit, reasons_without_time
from cardiomap.high_frequency.envelopes import Envelopes, average_envelopes
from cardiomap.high_frequency.hfqrs import Hfqrs, combine_bands
from cardiomap.high_frequency.result import Result
from cardiomap.high_frequency.settings import Settings
from cardiomap.high_frequency.spikes import blanked_ms, blanking_doubt, spikes_to_blank

# The paper's bands end here. With nothing above, an ultra-high-frequency result would only repeat theirs.
_ABOVE_PAPER_HZ = 400
_OTHER_SURFACE_KINDS = (LeadKind.BIPOLAR, LeadKind.AUGMENTED, LeadKind.FRANK, LeadKind.RING)


def measure_leads(
    cleaned: beats.Cleaned, beat: Beat, times_s: FloatArray, settings: Settings, cleaning: beats.Settings
) -> tuple[Result, Hfqrs]:
    """The result of the beats at `times_s`, whose average is `beat`, without the heart; and the curves to `project`."""
    recording, skipped = cleaned.recording.select(_leads(beat)), {}
    bands_hz = bands_within(settings.bands_hz, recording)
    if not settings.ultra_high:
        skipped["ultra_high"] = "It is switched off in the settings."
    elif recording.sampling_rate_hz < ULTRA_HIGH_FROM_HZ:
        skipped["ultra_high"] = f"It needs a sampling rate of {ULTRA_HIGH_FROM_HZ:.0f} Hz or more."
    spikes_s = spikes_to_blank(beat, times_s, cleaned.spikes_s) if cleaning.remove_spikes else np.empty(0)
    reach_ms = blanked_ms(beat, times_s, spikes_s)
    envelopes = average_envelopes(
        recording,
        times_s,
        beat.qrs_ms,
        bands_hz=sorted({*bands_hz, *(() if skipped else ULTRA_HIGH_BANDS_HZ)}),
        smoothing_hz=settings.smoothing_hz,
        mains_hz=None if cleaning.mains_hz == 0 else cleaned.mains_hz,
        spikes_s=spikes_s,
        blanked_ms=reach_ms,
    )
    good = [name not in beat.bad_leads for name in recording.lead_names]
    envelopes = replace(envelopes, counts=envelopes.counts * good)
    hfqrs = combine_bands(envelopes, settings, settings.bands_hz)
    if not hfqrs.used.any():
        raise AnalysisError(
            f"No high frequencies of the QRS rise above the noise in {recording.name}. It may have been low-pass "
            "filtered, or be too noisy for its number of beats. Give an unfiltered or a longer recording."
        )
    found = measure_activation(hfqrs, settings)
    texts = tuple(caveats(found, hfqrs, envelopes, settings, beat, times_s, spikes_s))
    limit = rate_limit(hfqrs, settings, beat.sampling_rate_hz)
    for doubt in (one_band_doubt(hfqrs, settings), blanking_doubt(beat, times_s, spikes_s, reach_ms)):
        if doubt and found.dyssynchrony_ms is not None:
            found = replace(found, dyssynchrony_reason=f"{found.dyssynchrony_reason or ''} {doubt}".strip())
    ultra_high = None if skipped else _ultra_high(envelopes, settings, skipped)
    result = Result(
        **{part.name: getattr(found, part.name) for part in fields(found)},
        n_beats=dict(zip(recording.lead_names, envelopes.counts.sum(axis=0).tolist(), strict=True)),
        left_out=reasons_without_time(hfqrs, envelopes, beat),
        hum_hz=envelopes.hum_hz,
        ultra_high=ultra_high,
        epicardial=None,
        comparison=None,
        paper_comparison=None,
        skipped=skipped,
        warnings=() if limit else texts,
        limit=limit,
        notes=texts if limit else (),
    )
    return result, hfqrs


def _leads(beat: Beat) -> list[str]:
    """The unipolar leads, or for want of a good one the other leads on the skin."""
    for kinds in ((LeadKind.UNIPOLAR,), _OTHER_SURFACE_KINDS):
        names = [name for name, kind in zip(beat.lead_names, beat.lead_kinds, strict=True) if kind in kinds]
        if set(names) - set(beat.bad_leads):
            return names
    raise AnalysisError(
        f"It needs a good lead on the body surface, and there is none among {listed(beat.lead_names)}. "
        "If a lead's kind is wrong, set it with --kind."
    )


def _ultra_high(envelopes: Envelopes, settings: Settings, skipped: dict[str, str]) -> Activation | None:
    hfqrs = combine_bands(envelopes, settings, ULTRA_HIGH_BANDS_HZ)
    if hfqrs.used[:, [low >= _ABOVE_PAPER_HZ for low, _ in hfqrs.bands_hz]].any():
        return measure_activation(hfqrs, settings)
    skipped["ultra_high"] = f"No band above {_ABOVE_PAPER_HZ} Hz exceeds the noise."
    return None
