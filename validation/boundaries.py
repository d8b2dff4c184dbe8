"""QRS and T boundaries, and their intervals, against a recording cart, cardiologists and simulated truth."""

import csv
import warnings
from dataclasses import replace
from functools import cache

import numpy as np

import cardiomap
from validation import marks, peers
from validation.common import CART, DATA, labels, markdown, needs, publish, records

PARTS = ("Tuned on", "Set aside")
INTERVALS = ("qrs_duration_ms", "qt_ms")


def main():
    publish("boundaries-cart", against_the_cart())
    publish("boundaries-far", far_off())
    publish("boundaries", against_marks())
    publish("boundaries-bodies", single_beats())
    publish("boundaries-intervals", coverage())


def parts(items):
    """Name → its items. Every third, from the third, was set aside while the rules were made."""
    return dict(zip(PARTS, ([each for i, each in enumerate(items) if i % 3 != 2], items[2::3]), strict=True))


def spread(errors):
    return "{:+.1f} ± {:.1f} ({:.1f})".format(*marks.trimmed(errors))


def with_muscle_noise(recording, rms_mv, seed):
    """Each lead gets a stretch of its own from the MIT-BIH Noise Stress Test Database."""
    noise = _muscle()
    starts = np.random.default_rng(seed).integers(len(noise) - 20 * 360, size=(recording.n_leads, 1))
    places = starts + np.arange(recording.n_samples) * 360 / recording.sampling_rate_hz
    added = np.interp(places, np.arange(len(noise)), noise)
    added -= added.mean(axis=1, keepdims=True)
    noisy = recording.read() + rms_mv * added / added.std(axis=1, keepdims=True)
    return replace(recording, source=lambda start, stop, dtype: noisy[:, start:stop].astype(dtype))


@cache
def _muscle():
    return cardiomap.read_recording(DATA / "ecg" / "noise" / "muscle.npz", unit="mV").read()[0]


CONDITIONS = {
    "As recorded": lambda recording, _: recording,
    "With 100 µV of muscle noise": lambda recording, seed: with_muscle_noise(recording, 0.1, seed),
    "The first 3 s": lambda recording, _: recording.crop(0, 3),
    "II and V2 only": lambda recording, _: recording.select(["II", "V2"]),
    "II only": lambda recording, _: recording.select(["II"]),
}


@cache
def measured(name, condition="As recorded"):
    """QRS, QT and the heart rate × value, low, high and doubt; NaN for what is not given."""
    recording = cardiomap.read_recording(DATA / "ecg" / "chapman-cart" / f"{name}.hea")
    try:
        study = cardiomap.analyze(CONDITIONS[condition](recording, int(name[2:])), only=["beats"])
    except cardiomap.CardiomapError:
        return np.full((3, 4), np.nan)
    found = (study.measures[key] for key in (*INTERVALS, "heart_rate_bpm"))
    return np.array([[each.value, each.low, each.high, each.in_doubt] for each in found], float)


def _cart(rows, condition="As recorded"):
    found = np.array([measured(row["record"], condition)[:2, :3] for row in rows])
    return found, np.array([[row[key] for key in INTERVALS] for row in rows], float)


def _cart_parts():
    return parts(sorted(labels("chapman-cart"), key=lambda row: row["record"]))


@needs(CART)
def against_the_cart():
    table = []
    for part, rows in _cart_parts().items():
        found, true = _cart(rows)
        normal = found[[row["rhythm"] == "sinus" and not row["findings"] for row in rows], 0, 0]
        errors = map(spread, (found[..., 0] - true).T)
        table.append((part, len(rows), *errors, f"{(normal >= 120).sum()} of {len(normal)}"))
    return markdown(("Records", "n", "QRS, ms", "QT, ms", "Normal ECGs that read 120 ms or more"), table)


@needs(CART)
def far_off():
    table = []
    for part, rows in _cart_parts().items():
        found = np.array([measured(row["record"], "As recorded") for row in rows])
        true = np.array([[row[key] for key in (*INTERVALS, "heart_rate_bpm")] for row in rows], float)
        errors, doubts = np.abs(found[..., 0] - true), found[..., 3] == 1
        far = errors[:, :2] > [25, 50]
        cells = [f"{far[:, k].sum()} ({(far[:, k] & ~doubts[:, k]).sum()})" for k in (0, 1)]
        table.append((part, len(rows), *cells, doubts[:, 1].sum(), (errors[:, 2] > 0.05 * true[:, 2]).sum()))
    header = ("QRS over 25 ms off", "QT over 50 ms off", "QT in doubt", "Heart rate over 5 % off")
    return markdown(("Records", "n", *header), table)


@needs(CART)
def coverage():
    table = []
    for condition in CONDITIONS:
        found, true = _cart(_cart_parts()["Set aside"], condition)
        cells = []
        for (_, low, high), reference in zip(found.transpose(1, 2, 0), true.T, strict=True):
            given = np.isfinite(low)
            covered = ((low <= reference) & (reference <= high))[given]
            cells += [
                f"{100 * covered.mean():.0f} % of {given.sum()}",
                f"± {np.nanmedian(high - low) / 2:.1f}",
            ]
        table.append((condition, *cells))
    return markdown(("Records set aside", "QRS covered", "Median, ms", "QT covered", "Median, ms"), table)


def _errors(header, read_marks, delineators):
    recording, marked_s = cardiomap.read_recording(header), read_marks(header)
    found = cardiomap.analyze(recording, only=["beats"]).beats
    times_s = found.times_s[found.groups == 0]
    by_name = {"cardiomap": np.add.outer(times_s, np.array(list(found.found_ms.values()), float) / 1000)}
    with warnings.catch_warnings(action="ignore"):
        for name, delineate in delineators.items():
            by_name[name] = delineate(recording.read(), recording.sampling_rate_hz, times_s)
    return {name: marks.boundary_errors_ms(marked_s, times_s, each) for name, each in by_name.items()}


def against_marks():
    def row(title, errors):
        onset, end, t_end = np.transpose(errors)
        given = f"{np.isfinite(errors).all(axis=1).sum()} of {len(errors)}"
        return (title, *map(spread, (onset, end, end - onset, t_end)), given)

    table = []
    for title, read_marks, others in (
        ("LUDB", marks.ludb_marks, peers.DELINEATORS),
        ("QTDB", marks.qtdb_marks, {}),
    ):
        errors = [_errors(header, read_marks, others) for header in records(title.lower())]
        for part, some in parts(errors).items():
            table.append(row(f"{title}, {part.lower()}", [each["cardiomap"] for each in some]))
        table += [row(f"{title}, all, by {name}", [each[name] for each in errors]) for name in others]
    return markdown(("Error, ms", "QRS onset", "QRS end", "QRS duration", "T end", "All three given"), table)


@needs("torso/bodies")
def single_beats():
    table = []
    for title, exclude in (("Vest", ()), ("12 leads", ["E*"])):
        errors = []
        for path in sorted(DATA.glob("torso/bodies/*/beats.csv")):
            with path.open(encoding="utf-8", newline="") as file:
                for row in csv.DictReader(file):
                    beat = cardiomap.analyze(
                        path.with_name(f"{row['beat']}.npz"),
                        single_beat=True,
                        exclude=exclude,
                        only=["beats"],
                    ).beat
                    errors.append(np.ptp(beat.qrs_ms) - float(row["qrs_end_ms"]) + float(row["qrs_onset_ms"]))
        table.append((title, len(errors), *(f"{each:+.0f}" for each in np.percentile(errors, [50, 0, 100]))))
    return markdown(("Error of the QRS duration, ms", "Beats", "Median", "Least", "Greatest"), table)
