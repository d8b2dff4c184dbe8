"""The measures of a study's beat classes."""

import numpy as np

from cardiomap.beats.ectopy import bigeminy_s, coupling_intervals_ms, ventricular_runs
from cardiomap.beats.result import Result
from cardiomap.core import Measure

_SHARES = {
    "V": ("ventricular_ectopic_percent", "Ventricular ectopic beats"),
    "S": ("supraventricular_ectopic_percent", "Supraventricular ectopic beats"),
    "F": ("fusion_percent", "Fusion beats"),
    "/": ("paced_percent", "Paced beats"),
    "Q": ("unknown_beats_percent", "Beats of unknown class"),
}
# Our choice: with more beats of unknown class than this, the counts of the others say little.
_MOST_UNKNOWN = 0.25


def class_doubt(classes: str) -> str | None:
    unknown = classes.count("Q") / len(classes)
    return f"{unknown:.0%} of the beats are of unknown class." if unknown > _MOST_UNKNOWN else None


# By physiology: even a beat from the fascicles is wider than this.
_NARROWEST_VENTRICULAR_MS = 90.0


def narrow_ventricular_doubt(result: Result) -> str | None:
    onset, end = result.beat.qrs_onset_ms, result.beat.qrs_end_ms
    if result.label != "V" or onset is None or end is None or end != result.found_ms["qrs_end_ms"]:
        return None
    narrow = (end - onset) * result.tempo < _NARROWEST_VENTRICULAR_MS
    return "A ventricular beat is rarely this narrow. Check its boundaries and its class." if narrow else None


def class_measures(result: Result) -> dict[str, Measure]:
    classes = result.classes
    if result.label is None:
        return {}
    doubt = class_doubt(classes)
    if "V" in classes and np.bincount(result.groups + 1, minlength=2)[1:].max() < len(classes) / 4:
        doubt = "No shape is common enough to show how a conducted beat looks."
    found = {
        name: Measure(
            title,
            100 * classes.count(key) / len(classes),
            "%",
            f"{classes.count(key)} of {len(classes)} beats",
            digits=2 if 0 < classes.count(key) < len(classes) / 1000 else 1,
            headline=bool(class_doubt(classes)) if key == "Q" else key in classes,
        )
        for key, (name, title) in _SHARES.items()
    }
    runs, coupling_ms, seconds = ventricular_runs(result), coupling_intervals_ms(result), bigeminy_s(result)
    longest, spread = max(runs, default=0), ""
    if len(coupling_ms) > 1:
        spread = f"median of {len(coupling_ms)}; {coupling_ms.min():.0f} to {coupling_ms.max():.0f}"
    found |= {
        "coupling_interval_ms": Measure(
            "Coupling interval",
            float(np.median(coupling_ms)) if len(coupling_ms) else None,
            "ms",
            spread,
            reason=None if len(coupling_ms) else "No premature ventricular beat follows a conducted one.",
            headline=bool(len(coupling_ms)),
        ),
        "ventricular_couplets": Measure("Ventricular couplets", runs.count(2), headline=2 in runs),
        "longest_ventricular_run": Measure(
            "Longest ventricular run", longest, note="beats in a row", headline=longest > 1
        ),
        "bigeminy_s": Measure(
            "Time in ventricular bigeminy", seconds, "s", "three cycles or more", headline=seconds > 0
        ),
    }
    return {name: each if name == _SHARES["Q"][0] else each.doubted(doubt) for name, each in found.items()}
