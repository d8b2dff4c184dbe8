"""Learn the beat classes from labelled Holter records, and score them.

`python -m validation classes` scores the shipped networks, and networks that have not seen the records set aside.
`python -m validation.classes` learns `beats/learnt.json` again from all records.
"""

import json
import warnings
from contextlib import suppress
from functools import cache
from unittest import mock

import numpy as np

import cardiomap
from cardiomap import beats
from cardiomap.beats import classes
from cardiomap.core import AnalysisError
from validation import marks
from validation.common import CART, ROOT, labels, markdown, needs, publish, records

SETS = ("mitdb", "svdb")
# The reference's classes. Its fusion, paced and unknown beats count neither way.
TRUE = {
    symbol: label
    for label, symbols in {"V": "VE", "S": "AaJS", "F": "F", "-": "/fQ?"}.items()
    for symbol in symbols
}
# The most beats of each class that one recording gives, so that no person decides alone.
_MOST = {"N": 400, "S": 300, "V": 600, "F": 30}
_NETWORKS, _UNITS, _PENALTY, _EXCERPTS = 6, 24, 8.0, 20


def main():
    publish("classes", scores())
    publish("classes-normal", normal_ecgs())
    publish("qt-by-beat", qt_by_beat())


def unpaced(folder):
    return [header for header in records(folder) if np.mean(marks.beat_marks(header)[1] == "/") < 0.1]


def true_classes(header, times_s):
    """The reference's class of each found beat, and of the beats that were missed."""
    true_s, symbols, episodes = marks.beat_marks(header)
    own = np.array([TRUE.get(symbol, "N") for symbol in symbols])
    places, found = marks.match(true_s, times_s), np.full(len(times_s), "N")
    found[places[places >= 0]] = own[places >= 0]
    found[~marks.outside(times_s, episodes)] = "-"
    return found, own[places < 0]


@cache
def examples(header):
    """Features and classes: of both leads, of each alone, and of ten seconds, as short as a resting ECG."""
    whole, found = cardiomap.read_recording(header), []
    parts = [(whole, 0.0)]
    if has_marks := header.with_suffix(".atr").exists():
        true_s, symbols, _ = marks.beat_marks(header)
        random = np.random.default_rng(0)
        near_s = np.r_[
            random.permutation(true_s[np.isin(symbols, list(TRUE))])[:_EXCERPTS], random.choice(true_s, 6)
        ]
        starts_s = np.clip(near_s - random.uniform(1, 9, len(near_s)), 0, whole.duration_s - 11).round()
        parts += [(whole.select([name]), 0.0) for name in whole.lead_names]
        parts += [(whole.crop(start_s, start_s + 10), start_s) for start_s in starts_s]
    for recording, start_s in parts:
        with suppress(AnalysisError):
            series = beats.find_beats(cleaned := beats.clean(recording))
            if cleaned.tempo == 1 and (series.groups == 0).any():
                # Of a resting ECG in sinus rhythm or fibrillation, only the commonest shape is known to be normal.
                true = (
                    true_classes(header, series.times_s + start_s)[0]
                    if has_marks
                    else np.where(series.groups, "-", "N")
                )
                found.append(
                    (classes.judged_features(cleaned, series)[0], true, series.groups, recording is whole)
                )
    return found


def resting():
    """Chapman's records in fibrillation, and those in sinus rhythm with no finding."""
    rows = [row for row in labels("chapman-cart") if row["rhythm"] == "fibrillation" or is_normal(row)]
    headers = {header.stem: header for header in records("chapman-cart")}
    return [(headers[row["record"]], row) for row in rows]


def is_normal(row):
    return row["rhythm"] == "sinus" and not row["findings"]


def _without_mixed_groups(true, groups):
    """One shape that the reference calls now ventricular and now conducted, as with aberrancy, teaches nothing."""
    sizes, ventricular, conducted = (
        np.bincount(groups + 1, np.isin(true, list(each))) for each in ("NSVF-", "V", "NS")
    )
    mixed = (np.minimum(ventricular, conducted) > 0.1 * sizes)[groups + 1] & (groups > 0)
    return np.where(mixed, "-", true)


def learn(headers):
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.neural_network import MLPClassifier

    random, rows, targets = np.random.default_rng(0), [], []
    for features, true, groups, is_whole in (each for header in headers for each in examples(header)):
        true = _without_mixed_groups(true, groups)
        for label, count in _MOST.items():
            # Conducted beats outside the commonest shape are few, and are what there is to learn from.
            for among in (groups != 0, groups == 0) if label in "NS" else (True,):
                drawn = random.permutation(np.flatnonzero((true == label) & among))[: count * (1 + is_whole)]
                rows.append(features[drawn])
                targets += [max("NVF".find(label), 0)] * len(drawn)
    table = np.vstack(rows).astype(float)
    mean, scale, networks = table.mean(axis=0), table.std(axis=0), []
    for seed in range(_NETWORKS):
        network = MLPClassifier(
            (_UNITS,), alpha=_PENALTY, max_iter=20, learning_rate_init=0.003, random_state=seed
        )
        # Stopping early is meant: further passes fit the people, and not the classes.
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            network.fit(np.clip((table - mean) / scale, -4, 4), targets)
        networks.append((*network.coefs_, *network.intercepts_))
    parts = dict(
        zip(("first", "second", "bias", "offset"), map(np.array, zip(*networks, strict=True)), strict=True)
    )
    return {name: each.round(3) + 0.0 for name, each in (parts | {"mean": mean, "scale": scale}).items()}


def counts(header, label):
    """True, false and missed beats of one class."""
    result = _beats(header)
    true, missed = true_classes(header, result.times_s)
    called = result.labels == label
    hits = (called & (true == label)).sum()
    return (
        hits,
        (called & ~np.isin(true, (label, "F", "-"))).sum(),
        (true == label).sum() - hits + (missed == label).sum(),
    )


@cache
def _beats(header):
    return cardiomap.analyze(header, only=["beats"], groups=[]).beats


def _cells(headers):
    """Sensitivity and predictivity of V and S, with 95 % intervals from resampling the records."""
    cells = []
    for label in "VS":
        each = np.array([counts(header, label) for header in headers])
        draws = each[np.random.default_rng(0).integers(len(each), size=(2000, len(each)))].sum(axis=1)
        for wrong in (2, 1):
            shares = 100 * draws[:, 0] / np.maximum(draws[:, 0] + draws[:, wrong], 1)
            low, high = np.quantile(shares, [0.025, 0.975])
            cells.append(
                f"{100 * each[:, 0].sum() / each[:, [0, wrong]].sum():.1f} ({low:.0f} to {high:.0f})"
            )
    return cells


def _thirds():
    """For each third of the people: their Holter records by set, their resting ECGs, and networks without them."""
    every = {folder: unpaced(folder) for folder in SETS} | {"resting": [header for header, _ in resting()]}
    for third in range(3):
        others = [
            header for each in every.values() for place, header in enumerate(each) if place % 3 != third
        ]
        yield {name: each[third::3] for name, each in every.items()}, learn(others)


@cache
def _judge_each_unseen():
    for headers, learnt in _thirds():
        with mock.patch.object(classes, "learnt_networks", lambda learnt=learnt: learnt):
            for header in (header for each in headers.values() for header in each):
                _beats(header)


@needs(CART)
def scores():
    _judge_each_unseen()
    rows = []
    for folder in SETS:
        headers = unpaced(folder)
        rows.append((f"`{folder}`, all {len(headers)}", *_cells(headers)))
        rows.append((f"`{folder}`, the {len(headers[2::3])} set aside", *_cells(headers[2::3])))
    return markdown(("Records", "V found (%)", "V right (%)", "S found (%)", "S right (%)"), rows)


@needs(CART)
def normal_ecgs():
    from scipy.stats import binomtest

    _judge_each_unseen()
    rows = []
    for title, normal, label in (
        ("Normal, with a V beat", True, "V"),
        ("Normal, with an S beat", True, "S"),
        ("In fibrillation, with an S beat", False, "S"),
    ):
        found = [label in _beats(header).classes for header, row in resting() if is_normal(row) == normal]
        low, high = binomtest(sum(found), len(found)).proportion_ci()
        rows.append(
            (
                title,
                f"{sum(found)} of {len(found)}",
                f"{100 * np.mean(found):.1f} ({100 * low:.1f} to {100 * high:.1f})",
            )
        )
    return markdown(("Resting 12-lead ECGs", "Records", "%"), rows)


def lengthened(signals, rate_hz, result, added_ms, *, stretch):
    """The signals with each beat's T end later by `added_ms`: by stretching its ST-T, or by moving its T wave."""
    beat, times_ms = result.beat, 1000 * np.arange(signals.shape[1]) / rate_hz
    start, end = beat.qrs_end_ms + 10, beat.t_end_ms
    knots = np.array([start, end if stretch else start + 50, end + 35, end + 35 + 2.5 * np.max(added_ms) + 1])
    delays = np.outer(added_ms, [0, 1, 1, 0])
    places = 1000 * result.times_s[:, None] + knots + delays
    read_ms = times_ms - np.interp(times_ms, places.ravel(), delays.ravel())
    return np.array([np.interp(read_ms, times_ms, row) for row in signals])


def qt_errors_ms(header, stretch):
    """For each beat of a minute in which QT is made to grow by 20 ms: the change that is found minus the one made,
    and the same without taking off the beat's own QT in the untouched record."""
    whole = cardiomap.read_recording(header)
    recording = whole.select(whole.lead_names[:12]).crop(0, 60)
    before = cardiomap.analyze(recording, only=["beats"], groups=[]).beats
    added_ms = 20 * before.times_s / 60
    signals = lengthened(recording.read(), recording.sampling_rate_hz, before, added_ms, stretch=stretch)
    stated = {
        "sampling_rate_hz": recording.sampling_rate_hz,
        "unit": "mV",
        "lead_names": recording.lead_names,
    }
    after = cardiomap.analyze(signals, **stated, only=["beats"], groups=[]).beats
    errors = after.by_beat.qt_ms - added_ms
    return [each - np.nanmedian(each) for each in (errors - before.by_beat.qt_ms, errors)]


def qt_by_beat():
    headers = [header for header in records("ptb") if cardiomap.read_recording(header).duration_s >= 60]
    rows = []
    for title, stretch in (("ST-T stretched", True), ("T wave moved", False)):
        found = [qt_errors_ms(header, stretch) for header in headers]
        errors, with_own = (np.abs(np.concatenate(each)) for each in zip(*found, strict=True))
        rows.append(
            (
                f"{title}, {len(headers)} records",
                f"{100 * np.isfinite(errors).mean():.0f}",
                *(
                    f"{np.nanmedian(each):.1f} ({np.nanquantile(each, 0.95):.1f})"
                    for each in (errors, with_own)
                ),
            )
        )
    return markdown(
        (
            "QT made to grow by 20 ms",
            "Beats with a QT (%)",
            "Error (ms)",
            "With the heart's own variation (ms)",
        ),
        rows,
    )


if __name__ == "__main__":
    every = [*(header for folder in SETS for header in unpaced(folder)), *(header for header, _ in resting())]
    text = json.dumps(learn(every), default=np.ndarray.tolist, separators=(",", ":"))
    (ROOT / "src/cardiomap/beats/learnt.json").write_text(text + "\n", encoding="utf-8")
