"""The open tools that we compare with, each with its defaults. Some are GPL, and none is used at run time."""

import numpy as np


def _xqrs(signal, rate_hz):
    from wfdb.processing import xqrs_detect

    return xqrs_detect(signal, rate_hz, verbose=False)


def _sleepecg(signal, rate_hz):
    from sleepecg import detect_heartbeats

    return detect_heartbeats(signal, rate_hz)


def _neurokit(signal, rate_hz):
    import neurokit2

    return neurokit2.ecg_findpeaks(neurokit2.ecg_clean(signal, rate_hz), rate_hz)["ECG_R_Peaks"]


DETECTORS = {"XQRS": _xqrs, "sleepecg": _sleepecg, "NeuroKit2": _neurokit}
"""From one lead to the samples of its beats."""


def _at_beats(peaks_s, boundaries_s, times_s):
    """The rows of `boundaries_s` that belong to the beats at `times_s`."""
    distance = np.abs(np.subtract.outer(times_s, np.r_[peaks_s, np.inf]))
    rows = np.where(distance.min(axis=1) < 0.15, distance.argmin(axis=1), -1)
    return np.vstack([boundaries_s, np.full(boundaries_s.shape[1], np.nan)])[rows]


def ecgdeli_waves(signals, rate_hz, times_s, points=("qrs_on", "qrs_off", "t_off")):
    import ecgdeli

    try:
        table = ecgdeli.annotate(ecgdeli.filter_ecg(signals.T, rate_hz), rate_hz).consensus
    except (ecgdeli.MatlabError, ValueError):
        return np.full((len(times_s), len(points)), np.nan)
    found = np.array([getattr(table, point) for point in ("r_peak", *points)], float).T
    found = np.where(np.abs(found) < signals.shape[1], found / rate_hz, np.nan)
    return _at_beats(np.nan_to_num(found[:, 0], nan=np.inf), found[:, 1:], times_s)


def _neurokit_waves(signals, rate_hz, times_s):
    import neurokit2

    leads = [np.full((len(times_s), 3), np.nan)]
    for signal in signals:
        try:
            peaks = _neurokit(signal, rate_hz)
            waves = neurokit2.ecg_delineate(neurokit2.ecg_clean(signal, rate_hz), peaks, int(rate_hz))[1]
            found = np.array([waves[f"ECG_{key}"] for key in ("R_Onsets", "R_Offsets", "T_Offsets")], float).T
            leads.append(_at_beats(peaks / rate_hz, found / rate_hz, times_s))
        except (ValueError, IndexError, ZeroDivisionError, KeyError):
            continue
    return np.nanmedian(leads, axis=0)


DELINEATORS = {"ECGdeli": ecgdeli_waves, "NeuroKit2, median over leads": _neurokit_waves}
"""From leads × samples to the QRS onset, QRS end and T end, in s, of the beats at the given times."""
