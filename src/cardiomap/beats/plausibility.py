"""Flags for a heart whose times or voltages are hard to believe: the rate, the unit or the species may be wrong."""

from collections.abc import Iterator

import numpy as np

from cardiomap.beats.cleaning import Cleaned
from cardiomap.beats.intervals import corrected_qt_ms, from_onset_ms, standard_intervals_ms
from cardiomap.beats.mains import find_mains
from cardiomap.beats.p_wave import LONGEST_P_MS
from cardiomap.beats.settings import Species
from cardiomap.beats.tempo import FASTEST_HUMAN, NARROW_MS, TEMPOS, stretched
from cardiomap.core import Beat, Flag, LeadKind
from cardiomap.core.quantiles import quantile

_PLAUSIBLE_MV = (0.02, 80.0)  # By physiology, with room to spare: an ECG spans 0.1 to 5 mV.
# An adult's usual RR, QRS and JT, and their weights in `length`, the weighted geometric mean of measured over usual.
_USUAL_MS, _WEIGHTS = np.array([850.0, 92.0, 310.0]), np.array([0.25, 0.25, 0.5])
# Limits of `length`. They are our choice, and validation/signals.py scores them on Chapman records at wrong rates.
_SLOW, _FAST, _TOO_FAST = 1.6, 0.66, 0.36
_LONGEST_INTERVAL_MS = 2100.0
# By Fridericia's formula. Set on Chapman records at twice and half their true sampling rate.
_SHORTEST_QTC_MS, _LONGEST_QTC_MS = 295.0, 560.0
_WIDE_MS = 120.0  # At half the true sampling rate a normal QRS exceeds this.
_USUAL_MISTAKES = (0.25, 0.4, 0.5, 2.0, 2.5, 4.0)  # Ratios between common sampling rates.


def unit_flags(beat: Beat) -> Iterator[Flag]:
    """A flag if the surface leads' amplitude suggests a unit that is wrong by a factor of 1000."""
    surface = beat.good(LeadKind.UNIPOLAR, LeadKind.BIPOLAR, LeadKind.AUGMENTED, LeadKind.FRANK)
    if not surface.lead_names:
        return
    size_mv = float(quantile(np.ptp(surface.signals_mv, axis=1), 0.75))
    if size_mv < _PLAUSIBLE_MV[0] or size_mv > _PLAUSIBLE_MV[1]:
        yield Flag(
            kind="unit",
            message=f"The larger leads span {size_mv:.3g} mV, where an ECG has 0.1 to 5 mV. Check the unit "
            "and the gain, and give the right unit with --unit. Times do not depend on it.",
        )


def time_flags(
    cleaned: Cleaned, beat: Beat, interval_ms: float | None, species: Species | None, *, flutter: bool
) -> Iterator[Flag]:
    """Flags if the heart rate, QRS, QT and hum together fit no heart of this species, or no human one."""
    qrs_ms, qt_ms = from_onset_ms(beat, "qrs_end_ms"), from_onset_ms(beat, "t_end_ms")
    # A block lengthens QT by as much as the QRS, but leaves JT as it is.
    times_ms = np.array([interval_ms, qrs_ms, qt_ms and qrs_ms and qt_ms - qrs_ms], float)
    known = np.isfinite(times_ms)
    small = not species and cleaned.tempo > FASTEST_HUMAN
    if interval_ms is None or (known.sum() < 2 and interval_ms < _LONGEST_INTERVAL_MS and not small):
        return
    length = np.exp(np.log(times_ms / _USUAL_MS)[known] @ _WEIGHTS[known] / _WEIGHTS[known].sum())
    length *= TEMPOS[species or "adult"]
    if species in (None, "adult"):
        # Rhythms and misplaced T ends stretch RR and QT alone. A wrong clock moves every wave, so all must agree.
        qtc_ms = corrected_qt_ms(qt_ms or np.nan, interval_ms, "qtc_fridericia_ms")
        p_ms = standard_intervals_ms(beat, None)["p_duration_ms"] or np.nan
        short = qtc_ms < _SHORTEST_QTC_MS and times_ms[1] < (NARROW_MS if flutter else _USUAL_MS[1])
        fast = small or length < _TOO_FAST or (length < _FAST and short)
        # A short QT can stay within human limits when it is doubled, but the P wave then does not.
        long = qtc_ms > _LONGEST_QTC_MS if qt_ms else interval_ms > _SLOW * _USUAL_MS[0]
        slow = length > _SLOW and (long or p_ms > 1.4 * LONGEST_P_MS)
        # At a quarter of the true sampling rate the T wave ends beyond the averaged beat, so only RR and QRS can tell.
        slow |= interval_ms > _LONGEST_INTERVAL_MS * (1.5 if times_ms[1] < 2 * _USUAL_MS[1] else 1)
        slow &= not (p_ms < LONGEST_P_MS or times_ms[1] < _WIDE_MS)
    else:
        fast, slow = length < 0.45, length > 2.2
    true_hz = _rate_by_hum(cleaned, length)
    if not (fast or slow or true_hz):
        return
    parts = [f"a {name} of {ms:.0f} ms" for name, ms in (("QRS", qrs_ms), ("QT", qt_ms)) if ms is not None]
    finding = f"A heart that beats {60_000 / interval_ms:.0f} times a minute"
    if parts:
        finding += f", with {' and '.join(parts)},"
    finding += f" is too {'fast' if fast or length < 1 else 'slow'}"
    finding += f" for {'a human' if species is None else f'the species {species}'}."
    hum = f" Its hum would be the mains at a rate of {true_hz:g} Hz." if true_hz else ""
    yield Flag(
        kind="sampling_rate",
        message=f"{finding}{hum} Check the sampling rate of {cleaned.recording.sampling_rate_hz:g} Hz, and give "
        "the right one with --rate.",
    )
    if fast:
        tempo = TEMPOS[species or "adult"] / length
        likeliest = min(TEMPOS, key=lambda name: abs(np.log(TEMPOS[name] / tempo)))
        yield Flag(
            kind="fast_heart",
            message="If the sampling rate is right, the heart is a small one. Name its species, as in "
            f"--species {likeliest}.",
        )


def _rate_by_hum(cleaned: Cleaned, length: float) -> float | None:
    """The sampling rate at which both the heart would be ordinary and a line in the spectrum would be the mains."""
    # Skip fast hearts, whose harmonics could pass for hum.
    if cleaned.mains_hz or not cleaned.good_leads or cleaned.tempo > 1:
        return None
    for factor in sorted(_USUAL_MISTAKES, key=lambda each: abs(np.log(each / length))):
        # The corrected rate must suit the heart better than the stated one: the line may be a harmonic of the mains.
        if abs(np.log(factor / length)) < min(0.4, abs(np.log(length))):
            corrected = stretched(cleaned.recording.select(cleaned.good_leads), 1 / factor)
            if find_mains(corrected):
                return corrected.sampling_rate_hz
    return None
