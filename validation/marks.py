"""Score beats against the marks of PhysioNet's annotators."""

import csv

import numpy as np
import wfdb

BEAT_SYMBOLS = set("NLRBAaJSVrFejnE/fQ?")
WINDOW_S = 0.15


def beat_marks(header):
    """Times and symbols of the marked beats, and the episodes of ventricular flutter, which have none."""
    marks = wfdb.rdann(str(header.with_suffix("")), "atr")
    times_s, symbols = marks.sample / marks.fs, np.array(marks.symbol)
    is_beat = np.isin(symbols, list(BEAT_SYMBOLS))
    return (
        times_s[is_beat],
        symbols[is_beat],
        list(zip(times_s[symbols == "["], times_s[symbols == "]"], strict=False)),
    )


def outside(times_s, episodes):
    keep = np.ones(len(times_s), bool)
    for start, end in episodes:
        keep &= (times_s < start) | (times_s > end)
    return keep


def match(true_s, found_s):
    """For each true beat, the place of its own found beat, or -1. The nearest pairs are made first."""
    places = np.full(len(true_s), -1)
    after = np.searchsorted(found_s, true_s)
    pairs = [
        (abs(found_s[place] - time_s), index, place)
        for index, time_s in enumerate(true_s)
        for place in (after[index] - 1, after[index])
        if 0 <= place < len(found_s) and abs(found_s[place] - time_s) <= WINDOW_S
    ]
    taken = set()
    for _, index, place in sorted(pairs):
        if places[index] < 0 and place not in taken:
            places[index] = place
            taken.add(place)
    return places


def detection_counts(header, found_s):
    """True, false and missed beats."""
    true_s, _, episodes = beat_marks(header)
    true_s, found_s = true_s[outside(true_s, episodes)], found_s[outside(found_s, episodes)]
    hits = int((match(true_s, found_s) >= 0).sum())
    return np.array([hits, len(found_s) - hits, len(true_s) - hits])


def f1_percent(counts):
    return 200 * counts[0] / (2 * counts[0] + counts[1] + counts[2])


def wave_marks(header):
    """Symbol (`p`, `N` or `t`) → peak, onset and end in s of each wave marked in any lead of a LUDB record."""
    record, waves = str(header.with_suffix("")), {"p": [], "N": [], "t": []}
    for lead in wfdb.rdheader(record).sig_name:
        marks = wfdb.rdann(record, lead)
        symbols, times_s = ["", *marks.symbol, ""], np.r_[np.nan, marks.sample / marks.fs, np.nan]
        for i, symbol in enumerate(symbols):
            if symbol in waves:
                onset, end = (
                    times_s[i + side] if symbols[i + side] == edge else np.nan
                    for side, edge in ((-1, "("), (1, ")"))
                )
                waves[symbol].append((times_s[i], onset, end))
    return {symbol: np.reshape(found, (-1, 3)) for symbol, found in waves.items()}


def qtdb_marks(header):
    """Beats × 4: peak, QRS onset, QRS end and T end in s, as a cardiologist marked them on both leads."""
    with (header.parent / "marks.csv").open(encoding="utf-8", newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["record"] == header.stem]
    keys = ("peak_s", "qrs_onset_s", "qrs_end_s", "t_end_s")
    return np.reshape([[float(row[key] or "nan") for key in keys] for row in rows], (-1, 4))


def ludb_marks(header):
    """The same for LUDB: the median over the leads, of a QRS marked in nine or more and a T wave in six."""
    waves = wave_marks(header)
    qrs, t_waves = waves["N"][np.argsort(waves["N"][:, 0])], waves["t"]
    beats = [own for own in np.split(qrs, np.flatnonzero(np.diff(qrs[:, 0]) > WINDOW_S) + 1) if len(own)]
    peaks_s = [np.median(own[:, 0]) for own in beats]
    rows = []
    for own, peak_s, next_s in zip(beats, peaks_s, [*peaks_s[1:], np.inf], strict=True):
        ends = t_waves[(t_waves[:, 0] > peak_s) & (t_waves[:, 0] < min(next_s, peak_s + 0.8)), 2]
        if len(own) >= 9:
            rows.append([peak_s, _median(own[:, 1]), _median(own[:, 2]), _median(ends, 6)])
    return np.reshape(rows, (-1, 4))


def _median(values, least=1):
    known = values[np.isfinite(values)]
    return np.median(known) if len(known) >= least else np.nan


def boundary_errors_ms(marked_s, times_s, found_s):
    """The median error over beats of onset, end and T end. `found_s` is beats × 3, for the beats at `times_s`."""
    places = match(marked_s[:, 0], times_s)
    errors = 1000 * (found_s[places[places >= 0]] - marked_s[places >= 0, 1:])
    return np.array([_median(column) for column in errors.T])


def trimmed(errors):
    """Mean and SD without the 4 % farthest from the median, and the SD of all."""
    known = np.asarray(errors, float)[np.isfinite(errors)]
    kept = known[np.argsort(np.abs(known - np.median(known)))[: len(known) - int(0.04 * len(known))]]
    return kept.mean(), kept.std(ddof=1), known.std(ddof=1)
