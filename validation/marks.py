"""Score beats against the marks of PhysioNet's annotators."""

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
    """Symbol (`N` or `t`) → peak, onset and end in s of each wave marked in any lead of a LUDB record."""
    record, waves = str(header.with_suffix("")), {"N": [], "t": []}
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


def boundary_errors_ms(waves, times_s, found_s):
    """The median error over beats of onset, end and T end, against the earliest and latest marks over the leads.

    `found_s` is beats × 3, for the beats at `times_s`.
    """
    qrs, t_waves, errors = waves["N"], waves["t"], []
    for time_s, found in zip(times_s, found_s, strict=True):
        own = qrs[np.abs(qrs[:, 0] - time_s) < WINDOW_S]
        following = qrs[qrs[:, 0] >= time_s + WINDOW_S, 0].min(initial=time_s + 0.8)
        ends = t_waves[(t_waves[:, 0] > time_s) & (t_waves[:, 0] < following), 2]
        if len(own):
            true = [
                np.fmin.reduce(own[:, 1]),
                np.fmax.reduce(own[:, 2]),
                np.fmax.reduce(ends, initial=np.nan),
            ]
            errors.append(1000 * (found - true))
    columns = np.reshape(errors, (-1, 3)).T
    return np.array([np.nan if np.isnan(column).all() else np.nanmedian(column) for column in columns])
