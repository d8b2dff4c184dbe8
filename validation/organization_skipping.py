"""Which recordings get the organization analysis when the user does not name it."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import cardiomap
from cardiomap import beats
from cardiomap.organization.sinus import plain_rhythm
from validation.common import DATA, labels, markdown, publish, records

_ARRHYTHMIAS = ("(AFIB", "(AFL", "(SVTA", "(VT", "(VFL")
_SUSTAINED_S = 30


def _labelled() -> Iterator[tuple[str, Path]]:
    for row in labels("chapman"):
        yield f"Chapman, {row['rhythm']}", DATA / "ecg/chapman" / row["record"]
    for row in labels("ludb"):
        rhythm = "sinus" if row["Rhythms"].startswith("Sinus") else "flutter or fibrillation"
        yield f"LUDB, {'paced' if row['Cardiac pacing'] else rhythm}", DATA / "ecg/ludb" / row["record"]
    for path in (*records("ptb"), *records("ptb-10s")):
        yield "PTB: healthy, infarct or bundle branch block; no rhythm labels", path
    for path in records("mitdb"):
        amount = "30 s or more" if _arrhythmia_s(path) >= _SUSTAINED_S else "less than 30 s"
        yield f"MIT-BIH, with {amount} of flutter, fibrillation or tachycardia", path


def _arrhythmia_s(path: Path) -> float:
    import wfdb

    marks = wfdb.rdann(str(path.with_suffix("")), "atr")
    changes = [
        (at, note.strip("\0")) for at, note in zip(marks.sample, marks.aux_note, strict=True) if "(" in note
    ]
    ends = [at for at, _ in changes[1:]] + [marks.sample[-1]]
    return (
        sum(end - at for (at, note), end in zip(changes, ends, strict=True) if note in _ARRHYTHMIAS)
        / marks.fs
    )


def main() -> None:
    runs = defaultdict(list)
    for group, path in _labelled():
        cleaned = beats.clean(cardiomap.read_recording(path))
        runs[group].append(plain_rhythm(cleaned, beats.find_beats(cleaned)) is None)
    rows = [(group, len(each), sum(each)) for group, each in sorted(runs.items())]
    publish("organization-skipping", markdown(("Records", "In all", "Analysed unasked"), rows))
