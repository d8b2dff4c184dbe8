"""Everyday faults, put into real records: pacing, stray channels, references, printouts, fast hearts, wrong rates."""

from functools import cache

import numpy as np
from scipy.signal import resample_poly

import cardiomap
from cardiomap.core import Recording
from cardiomap.core.leads import TWELVE_LEADS
from validation.common import markdown, publish, records

KEYS = ("heart_rate_bpm", "qrs_duration_ms", "qt_ms")
# Species → how many times faster than the human record it is played, and its sampling rate.
ANIMALS = {"infant": (2, 1000), "dog": (2, 1000), "rabbit": (3, 1000), "rat": (5, 2000), "mouse": (8, 2000)}
# The lag of each spike from QRS onset in ms, and its size in mV.
PACING = {
    "One, before the QRS": {-10: 3},
    "Two, 4 ms apart": {-10: 3, -6: -2},
    "Two, 12 ms apart": {-10: 3, 2: -2},
    "Two, 30 ms apart": {-10: 3, 20: -3},
    "Two, 60 ms apart, the second small": {-10: 5, 50: 0.3},
    "Two, 90 ms apart, the first small": {-10: 0.3, 80: 20},
    "Three: atrial, and two 40 ms apart": {-150: 1, -10: 10, 30: -1},
}


def main():
    publish("signals-pacing", pacing())
    publish("signals-corrected", corrected())
    publish("signals-flags", flagged())


def made(signals, rate_hz=500.0, names=TWELVE_LEADS):
    return Recording.from_array(signals, sampling_rate_hz=rate_hz, unit="mV", lead_names=names)


def read(recording, **options):
    """Rate, QRS and QT, and the kinds of the flags."""
    try:
        study = cardiomap.analyze(recording, only=["beats"], **options)
    except cardiomap.CardiomapError:
        return np.full(3, np.nan), {"refused"}
    found = study.summary()["measures"]
    return np.array([found[key]["value"] for key in KEYS], float), {flag.kind for flag in study.flags}


@cache
def sample():
    """Every second of the Chapman records that are set aside, with what is read from each as it is."""
    found = [cardiomap.read_recording(h).select(TWELVE_LEADS).read() for h in records("chapman-cart")[2::6]]
    return [(signals, read(made(signals))[0]) for signals in found]


def with_spikes(recording, onsets_s, spikes, seed=0):
    """Pulses of 1 ms with a recharge tail, each from a dipole of its own."""
    signals, random = recording.read(), np.random.default_rng(seed)
    pulse = np.r_[1, -0.04 * np.exp(-np.arange(30) / 5)]
    for lag_ms, size_mv in spikes.items():
        gains = random.normal(size=recording.n_leads)
        for start in np.rint(1000 * onsets_s + lag_ms).astype(int):
            if 0 <= start < signals.shape[1] - len(pulse):
                signals[:, start : start + len(pulse)] += size_mv * np.outer(gains / abs(gains).max(), pulse)
    return made(signals, 1000, recording.lead_names)


def pacing():
    blocks = []
    for header in records("ptb-10s"):
        recording = cardiomap.read_recording(header)
        study = cardiomap.analyze(recording, only=["high_frequency"])
        if abs(clean_ms := study.high_frequency.dyssynchrony_ms) > 30:
            blocks.append((recording, study.beats.times_s + study.beat.qrs_onset_ms / 1000, clean_ms))
    rows = []
    for title, spikes in PACING.items():
        errors = []
        for seed, (recording, onsets_s, clean_ms) in enumerate(blocks):
            study = cardiomap.analyze(with_spikes(recording, onsets_s, spikes, seed), only=["high_frequency"])
            errors.append(abs((study.high_frequency.dyssynchrony_ms or np.inf) - clean_ms))
        within = f"{np.less_equal(errors, 10).sum()} of {len(errors)}"
        rows.append((title, within, f"{np.median(errors):.1f}", f"{max(errors):.1f}"))
    return markdown(("Spikes a beat", "Dyssynchrony within 10 ms", "Median change, ms", "Greatest"), rows)


def printed(signals, n_columns, blank=np.nan):
    """Each column keeps its share of the time, and lead II all of it."""
    column = np.arange(12) * n_columns // 12
    shown = column[:, None] == np.arange(signals.shape[1]) * n_columns // signals.shape[1]
    shown[1] = True
    return np.where(shown, signals, blank)


def stacked(signals, n_columns):
    """The columns of a printout, each moved to start at zero."""
    length = signals.shape[1] // n_columns
    starts = np.arange(12) * n_columns // 12 * length
    return np.array([row[start : start + length] for row, start in zip(signals, starts, strict=True)])


def with_strays(signals):
    times_s = np.arange(signals.shape[1]) / 500
    strays = [times_s * 500 % 256, 2 * np.sin(2 * np.pi * 11.3 * times_s), np.sin(1.7 * times_s)]
    return made(np.vstack([signals, strays]), names=(*TWELVE_LEADS, "A", "B", "C"))


def against(signals, lead):
    one, two = signals[:2]
    sites = np.vstack([-(one + two) / 3, (2 * one - two) / 3, (2 * two - one) / 3, signals[6:]])
    names = ("RA", "LA", "LL", *TWELVE_LEADS[6:])
    return made(sites - sites[names.index(lead)], names=names)


def sped_up(signals, species):
    factor, rate_hz = ANIMALS[species]
    return made(resample_poly(signals, rate_hz, 500 * factor, axis=1, padtype="line"), rate_hz)


def corrected():
    cases = {
        "A counter, a sine and breathing as further leads": lambda x: read(with_strays(x))[0],
        "Against V3": lambda x: read(against(x, "V3"))[0],
        "Printed 3 × 4, with lead II whole": lambda x: read(made(printed(x, 4)))[0],
        "Printed 6 × 2, blanks stored as zero": lambda x: read(made(printed(x, 2, 0)))[0],
    }
    for name, (factor, _) in ANIMALS.items():
        cases[f"Played {factor} times as fast, as `{name}`"] = lambda x, name=name, factor=factor: (
            read(sped_up(x, name), species=name)[0] * [1 / factor, factor, factor]
        )
    rows = []
    for title, case in cases.items():
        errors = np.abs([case(signals) / plain - 1 for signals, plain in sample()])
        rows.append(
            (title, *(f"{share:.0%}".replace("%", " %") for share in (errors <= [0.02, 0.15, 0.15]).mean(0)))
        )
    header = (
        f"{len(sample())} records, against themselves untouched",
        "Rate within 2 %",
        "QRS within 15 %",
        "QT within 15 %",
    )
    return markdown(header, rows)


def flagged():
    cases = {
        "Columns 6 × 2 side by side": ("not_simultaneous", lambda x: made(stacked(x, 2))),
        "Columns 3 × 4 side by side": ("not_simultaneous", lambda x: made(stacked(x, 4))),
        "Half the true rate": ("sampling_rate", lambda x: made(x, 250)),
        "Twice the true rate": ("sampling_rate", lambda x: made(x, 1000)),
        "Five times as fast, no species": ("fast_heart", lambda x: sped_up(x, "rat")),
        "Eight times as fast, no species": ("fast_heart", lambda x: sped_up(x, "mouse")),
        "µV taken for mV": ("unit", lambda x: made(1000 * x)),
        "V taken for mV": ("unit", lambda x: made(x / 1000)),
    }
    rows = []
    for title, (kind, spoil) in cases.items():
        hits = sum(bool({kind, "refused"} & read(spoil(signals))[1]) for signals, _ in sample())
        rows.append((title, f"`{kind}`", f"{hits} of {len(sample())}"))
    ours = {kind for kind, _ in cases.values()}
    headers = [h for folder in ("chapman-cart", "ludb", "qtdb", "ptb-10s", "vt12") for h in records(folder)]
    alarms = sum(bool(ours & read(header)[1]) for header in headers)
    rows.append(
        (
            "Untouched: Chapman, LUDB, QTDB, PTB and tachycardias",
            "any of these",
            f"{alarms} of {len(headers)}",
        )
    )
    return markdown(("Records", "Flag", "Flagged or refused"), rows)
