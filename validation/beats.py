"""Beat detection and grouping on MIT-BIH, beside the peers."""

from collections import Counter
from functools import cache

import numpy as np

import cardiomap
from cardiomap import beats
from validation import marks, peers
from validation.common import markdown, publish, records


def main():
    publish("detection", detection())
    publish("groups", groups())


@cache
def series_of(header, n_leads=2):
    recording = cardiomap.read_recording(header)
    return beats.find_beats(beats.clean(recording.select(recording.lead_names[:n_leads])))


def detection():
    finders = {
        "**cardiomap**, both leads": lambda header: series_of(header).times_s,
        "cardiomap, first lead": lambda header: series_of(header, 1).times_s,
    }
    for name, detect in peers.DETECTORS.items():
        finders[f"{name}, first lead"] = lambda h, detect=detect: (
            detect(cardiomap.read_recording(h).read()[0], 360) / 360
        )
    rows = []
    for name, find in finders.items():
        counts = sum(marks.detection_counts(header, find(header)) for header in records("mitdb"))
        rows.append((name, f"{marks.f1_percent(counts):.2f} %", counts[1], counts[2]))
    return markdown(("Detector", "F1", "False beats", "Missed beats"), rows)


def groups():
    ventricular, shares = [], {}
    for header in records("mitdb"):
        (true_s, symbols, _), series = marks.beat_marks(header), series_of(header)
        places = marks.match(true_s, series.times_s)
        dominant = (places >= 0) & (series.groups[places] == 0)
        ventricular += dominant[symbols == "V"].tolist()
        shares[header.stem] = 100 * dominant[symbols == Counter(symbols).most_common(1)[0][0]].mean()
    short = ", ".join(f"{name}: {share:.0f} %" for name, share in shares.items() if share < 85)
    enough = f"{sum(share >= 85 for share in shares.values())} of {len(shares)}" + (
        f" ({short})" if short else ""
    )
    rows = [
        (
            "Ventricular ectopic beats in group 0",
            f"{100 * np.mean(ventricular):.2f} % ({sum(ventricular)} of {len(ventricular)})",
        ),
        (
            "Share of the commonest beat type in group 0, median record",
            f"{np.median(list(shares.values())):.1f} %",
        ),
        ("Records in which that share is 85 % or more", enough),
    ]
    return markdown(("Score", "Measured"), rows)
