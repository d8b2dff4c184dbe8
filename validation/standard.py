"""The P wave, QTc, axes and the vectorcardiogram, against cardiologists, a recording cart and recorded Frank leads."""

import csv
import warnings
from functools import cache

import numpy as np

import cardiomap
from cardiomap.vectorcardiogram import Settings, measure_vectorcardiogram
from validation import marks, peers
from validation.common import CART, DATA, labels, markdown, needs, publish, records

PARTS = {"tuned on": lambda place: place % 3 != 2, "set aside": lambda place: place % 3 == 2}


def main():
    publish("p-wave", p_boundaries())
    publish("p-given", p_given())
    publish("axes", axes())
    publish("kors", kors_against_frank())


@cache
def _study(header):
    return cardiomap.analyze(header, only=["beats", "vectorcardiogram"])


def _part(items, name):
    return [each for place, each in enumerate(items) if PARTS[name](place)]


def _p_marks(header):
    """Onset and end in s of each mark, and how many of them make a marked beat."""
    if header.parent.name == "ludb":
        return marks.wave_marks(header)["p"][:, 1:], 6
    with (header.parent / "marks.csv").open(encoding="utf-8", newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["record"] == header.stem and row["p_end_s"]]
    return np.reshape(
        [[float(row[key] or "nan") for key in ("p_onset_s", "p_end_s")] for row in rows], (-1, 2)
    ), 1


def _p_errors(header):
    """Delineator → the median error of onset and end; None for a record without marked P waves."""
    (marked_s, least), beats = _p_marks(header), _study(header).beats
    times_s = beats.times_s[beats.groups == 0]
    true_s = np.full((len(times_s), 2), np.nan)
    with warnings.catch_warnings(action="ignore"):
        for place, time_s in enumerate(times_s):
            own = marked_s[(marked_s[:, 1] < time_s) & (marked_s[:, 1] > time_s - 0.4)]
            true_s[place] = np.nanmedian(own, axis=0) if len(own) >= least else np.nan
        if np.isnan(true_s).all():
            return None
        recording = cardiomap.read_recording(header)
        found = {
            "cardiomap": np.add.outer(times_s, np.array(list(beats.found_p_ms.values()), float) / 1000),
            "ECGdeli": peers.ecgdeli_waves(
                recording.read(), recording.sampling_rate_hz, times_s, ("p_on", "p_off")
            ),
        }
        return {name: 1000 * np.nanmedian(each - true_s, axis=0) for name, each in found.items()}


def p_boundaries():
    def row(title, records_errors, name):
        errors = np.array([each[name] for each in records_errors if each])
        spreads = ("{:+.1f} ± {:.1f} ({:.1f})".format(*marks.trimmed(column)) for column in errors.T)
        return (title, *spreads, f"{np.isfinite(errors).all(axis=1).sum()} of {len(errors)}")

    table = []
    for title in ("LUDB", "QTDB"):
        errors = [_p_errors(header) for header in records(title.lower())]
        table += [row(f"{title}, {part}", _part(errors, part), "cardiomap") for part in PARTS]
        table.append(row(f"{title}, all, by ECGdeli", errors, "ECGdeli"))
    return markdown(("Error, ms", "P onset", "P end", "Given"), table)


def _cart(part):
    rows = _part(sorted(labels("chapman-cart"), key=lambda row: row["record"]), part)
    return [(row, _study(DATA / "ecg" / "chapman-cart" / f"{row['record']}.hea").measures) for row in rows]


def _share(verdicts):
    return f"{100 * np.mean(verdicts):.0f} % of {len(verdicts)}"


def p_given():
    rhythms = ("sinus", "fibrillation", "flutter")
    table = [
        (
            part.capitalize(),
            *(
                _share(
                    [
                        found["pr_ms"].value is not None
                        for row, found in _cart(part)
                        if row["rhythm"] == rhythm
                    ]
                )
                for rhythm in rhythms
            ),
        )
        for part in PARTS
    ]
    return markdown(("A PR is given", *(f"In {rhythm}" for rhythm in ("sinus rhythm", *rhythms[1:]))), table)


@needs(CART)
def axes():
    table = []
    for part in PARTS:
        cells = []
        for name in ("qrs_axis_deg", "t_axis_deg"):
            pairs = np.array(
                [(found[name].value if name in found else None, row[name]) for row, found in _cart(part)],
                float,
            )
            apart = np.abs((pairs[:, 0] - pairs[:, 1] + 180) % 360 - 180)
            cells += [_share(apart <= 15), f"{np.nanmedian(apart):.1f}°", np.isnan(apart).sum()]
        table.append((part.capitalize(), *cells))
    header = [f"{wave}: {what}" for wave in ("QRS", "T") for what in ("within 15°", "median", "not given")]
    return markdown(("Axis against the cart's", *header), table)


def kors_against_frank():
    pairs = []
    for header in records("ptb"):
        frank = _study(header).vectorcardiogram
        if frank.source == "frank":
            pairs.append(
                (frank.values, measure_vectorcardiogram(_study(header).beat, Settings(source="kors")).values)
            )
    table = []
    for name in ("qrs_area_mv_ms", "qrs_t_angle_deg", "ventricular_gradient_mv_ms"):
        frank, kors = np.array([[each.get(name) for each in pair] for pair in pairs], float).T
        label, apart = _study(header).measures[name].label, np.abs(kors - frank)
        table.append(
            (label, np.isfinite(apart).sum(), *(f"{np.nanmedian(each):.1f}" for each in (frank, apart)))
        )
    return markdown(("PTB", "Records", "Median, Frank leads", "Median distance of Kors's estimate"), table)
