"""How each folder of `ecg/` is made from PhysioNet's files."""

import csv
import shutil
from collections.abc import Callable, Iterable
from functools import lru_cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import wfdb

from validation.data.physionet import Project

Row = dict[str, object]

_LUDB_LEADS = ("i", "ii", "iii", "avr", "avl", "avf", "v1", "v2", "v3", "v4", "v5", "v6")
_SNOMED_RHYTHMS = {"164890007": "flutter", "164889003": "fibrillation"}
_SNOMED_SINUS = {"426783006", "426177001", "427084000", "427393009"}
_SNOMED_BLOCKS = {"164909002": "left", "59118001": "right"}
_PTB_GROUPS = {"Healthy control": "healthy", "Myocardial infarction": "infarct"}
_NOISES = {"bw": "baseline_wander", "em": "electrode_motion", "ma": "muscle"}
_QT_BEATS = 30


def _write(path: Path, rows: list[Row]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)


def _stem(header: Path) -> str:
    return str(header.with_suffix(""))


def _comments(header: Path) -> list[str]:
    return [line.strip() for line in wfdb.rdheader(_stem(header)).comments]


def _stated(header: Path, key: str) -> str:
    """The value of a header's comment `key: value`."""
    pairs = (line.partition(":") for line in _comments(header))
    value = next((value.strip() for name, _, value in pairs if name.strip("<>") == key), "")
    return "" if value == "n/a" else value


def _excerpt(header: Path, folder: Path, start: int, stop: int, leads: list[str] | None = None) -> None:
    """Write samples `start` to `stop` unchanged. `leads` names the first leads, and drops the others."""
    whole = wfdb.rdrecord(_stem(header), physical=False)
    leads = leads or whole.sig_name[:12]
    count = len(leads)
    wfdb.wrsamp(
        header.stem,
        whole.fs,
        ["mV"] * count,
        leads,
        d_signal=whole.d_signal[start:stop, :count],
        fmt=["16"] * count,
        adc_gain=whole.adc_gain[:count],
        baseline=whole.baseline[:count],
        write_dir=str(folder),
    )


def _ptb(header: Path, _: Path) -> Iterable[Row]:
    reason = _stated(header, "Reason for admission")
    person = {"patient": header.parent.name, "group": _PTB_GROUPS.get(reason, reason)}
    yield person | {key: _stated(header, key) for key in ("age", "sex")}


def _ptb_excerpt(header: Path, folder: Path) -> Iterable[Row]:
    _excerpt(header, folder, 0, 10_000)
    healthy = _stated(header, "Reason for admission") == "Healthy control"
    # PTB does not give the side of a bundle branch block.
    yield {"patient": header.parent.name, "pattern": "healthy" if healthy else "block"}


def _chapman(header: Path, _: Path) -> Iterable[Row]:
    codes = _stated(header, "Dx").split(",")
    named = _SNOMED_RHYTHMS | dict.fromkeys(_SNOMED_SINUS, "sinus")
    yield {
        "rhythm": next((rhythm for code, rhythm in named.items() if code in codes), "other"),
        "block": next((side for code, side in _SNOMED_BLOCKS.items() if code in codes), ""),
        "age": _stated(header, "Age"),
        "sex": _stated(header, "Sex"),
    }


def _ludb(header: Path, _: Path) -> Iterable[Row]:
    pacing = [line.rstrip(".") for line in _comments(header) if " pacing" in line]
    yield {
        "Sex": _stated(header, "sex"),
        "Age": _stated(header, "age"),
        "Rhythms": _stated(header, "Rhythm").rstrip("."),
        "Cardiac pacing": "; ".join(pacing),
    }


def _vfdb(header: Path, _: Path) -> Iterable[Row]:
    marks, record = wfdb.rdann(_stem(header), "atr"), wfdb.rdheader(_stem(header))
    starts = [
        (int(at), note) for at, note in zip(marks.sample, marks.aux_note, strict=True) if note[:1] == "("
    ]
    for (start, note), (end, _) in zip(starts, [*starts[1:], (record.sig_len, "")], strict=True):
        yield {
            "rhythm": note.strip("(\0"),
            "start_sample": start,
            "end_sample": end,
            "seconds": round((end - start) / record.fs, 2),
        }


def _qtdb(header: Path, folder: Path) -> Iterable[Row]:
    """The first 30 beats that have a QRS and a T end, with a second before the first and after the last."""
    marks, rate = wfdb.rdann(_stem(header), "q1c"), round(wfdb.rdheader(_stem(header)).fs)
    symbols, samples = ["", *marks.symbol, ""], [0, *map(int, marks.sample), 0]
    beats: list[dict[str, int | None]] = []
    p_wave: tuple[int | None, int | None] = (None, None)
    for at, symbol in enumerate(symbols):
        if symbol in ("", "(", ")", "u"):
            continue
        onset = samples[at - 1] if symbols[at - 1] == "(" else None
        end = samples[at + 1] if symbols[at + 1] == ")" else None
        if symbol == "p":
            p_wave = onset, end
        elif symbol != "t":
            qrs = {"peak_s": samples[at], "qrs_onset_s": onset, "qrs_end_s": end, "t_end_s": None}
            beats.append(qrs | {"p_onset_s": p_wave[0], "p_end_s": p_wave[1]})
            p_wave = None, None
        elif beats and end is not None:
            beats[-1]["t_end_s"] = end
    beats = [beat for beat in beats if beat["qrs_onset_s"] and beat["qrs_end_s"] and beat["t_end_s"]][
        :_QT_BEATS
    ]
    start = beats[0]["peak_s"] - rate
    _excerpt(header, folder, start, beats[-1]["peak_s"] + rate, ["ECG1", "ECG2"])
    for beat in beats:
        yield {key: "" if at is None else f"{(at - start) / rate:.3f}" for key, at in beat.items()}


def _noise(header: Path, folder: Path) -> Iterable[Row]:
    record = wfdb.rdrecord(_stem(header))
    first = record.p_signal[: round(600 * record.fs)].T
    np.savez_compressed(folder / _NOISES[header.stem], noise_mv=first.astype(np.float16), fs=round(record.fs))
    return ()


class Recipe(NamedTuple):
    project: str
    suffixes: tuple[str, ...]
    convert: Callable[[Path, Path], Iterable[Row]] = lambda header, folder: ()
    """Given a downloaded header and the folder, writes any excerpt and gives the record's rows of `table`."""
    whole: bool = True
    """Whether the downloaded files go into the folder as they are."""
    under: str = ""
    table: str = "labels.csv"


_CHALLENGE = "challenge-2021/1.0.3"
RECIPES = {
    "chapman": Recipe(_CHALLENGE, ("mat",), _chapman, under="training/chapman_shaoxing"),
    "chapman-cart": Recipe(_CHALLENGE, ("mat",), _chapman, under="training/chapman_shaoxing"),
    "ectopic": Recipe("ptb-xl/1.0.3", ("dat",)),
    "iafdb": Recipe("iafdb/1.0.0", ("dat",)),
    "ludb": Recipe("ludb/1.0.1", ("dat", *_LUDB_LEADS), _ludb),
    "mitdb": Recipe("mitdb/1.0.0", ("dat", "atr")),
    "ninfea": Recipe("ninfea/1.0.0", ("dat",), under="wfdb"),
    "noise": Recipe("nstdb/1.0.0", ("dat",), _noise, whole=False),
    "ptb": Recipe("ptbdb/1.0.0", ("dat", "xyz"), _ptb),
    "ptb-10s": Recipe("ptbdb/1.0.0", ("dat", "xyz"), _ptb_excerpt, whole=False),
    "qtdb": Recipe("qtdb/1.0.0", ("dat", "q1c"), _qtdb, whole=False, table="marks.csv"),
    "svdb": Recipe("svdb/1.0.0", ("dat", "atr")),
    "vfdb": Recipe("vfdb/1.0.0", ("dat", "atr"), _vfdb),
    "vt12": Recipe(_CHALLENGE, ("mat",), under="training/ningbo"),
}


def record_names(name: str) -> list[str]:
    return (Path(__file__).with_name("records") / f"{name}.txt").read_text(encoding="utf-8").split()


def _recipe(name: str, record: str) -> Recipe:
    """`ectopic` also has Chapman records, and no table of labels."""
    if name == "ectopic" and record.startswith("JS"):
        return Recipe(_CHALLENGE, ("mat",), under=RECIPES["chapman"].under)
    return RECIPES[name]


def build(name: str, records: list[str], folder: Path, server: str, cache: Path) -> None:
    """Make one set. The folder appears only when it is complete."""
    rows: list[Row] = []
    project = lru_cache(partial(Project, server, cache))
    stage = cache / "unfinished"
    shutil.rmtree(stage, ignore_errors=True)
    stage.mkdir(parents=True)
    for record in records:
        recipe = _recipe(name, record)
        header = project(recipe.project, recipe.under).record(record, *recipe.suffixes)
        for suffix in ("hea", *recipe.suffixes) if recipe.whole else ():
            shutil.copyfile(header.with_suffix(f".{suffix}"), stage / f"{record}.{suffix}")
        rows += [{"record": record} | row for row in recipe.convert(header, stage)]
    if rows:
        _write(stage / RECIPES[name].table, rows)
    folder.parent.mkdir(parents=True, exist_ok=True)
    stage.rename(folder)
