"""Signals in a matrix: the `ts` struct of SCI and EDGAR, ECGSIM's, or a bare one in a MATLAB or NumPy file."""

import math
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from cardiomap.core import FloatArray, LeadKind
from cardiomap.io import variables
from cardiomap.io.ecgsim import is_numbered_points
from cardiomap.io.files import unreadable
from cardiomap.io.meshes.matrix_geometry import meshes
from cardiomap.io.npy import FileMatrix
from cardiomap.io.recordings import archives, eeglab, instruments
from cardiomap.io.recordings.contents import FileContents, Options, check_leads, reader_of
from cardiomap.io.recordings.time_column import rises_evenly
from cardiomap.io.variables import Scope, field, numbers, texts

_RATES = (
    "samplefrequency", "samplingfrequency", "samplingratehz", "samplingrate", "samplerate", "fs", "srate",
    "sfreq", "fsample", "fshz", "samplingfreq", "freq", "frequency", "rate",
)  # fmt: skip
_NAMES = (
    "leadnames", "labels", "label", "channelnames", "chnames", "leads", "channels", "names", "signame",
    "channellabels", "desc", "description",
)  # fmt: skip
_FIDUCIALS = {2: "qrs_onset_ms", 4: "qrs_end_ms", 7: "t_end_ms"}
# Up to this many columns could as well be the leads of a vest as the samples of a beat.
_MOST_VEST_LEADS = 512


def count_records(path: Path, options: Options) -> int | None:
    form, top = variables.load(path)
    if dataset := eeglab.dataset_in(top):
        return epochs if (epochs := eeglab.count_epochs(dataset)) > 1 else None
    archive = _archive(path, form, top, _arrays(top), options)
    return archive.count if archive else None


def read(path: Path, options: Options) -> FileContents:
    form, top = variables.load(path)
    if options.variable is None and (dataset := eeglab.dataset_in(top)):
        return eeglab.read(path, dataset, options)
    if options.variable is None and (contents := instruments.opensignals_hdf5(path, top, options)):
        return contents
    found = _arrays(top)
    if options.variable is None and not any(map(_is_potvals, found)) and meshes(top):
        raise unreadable(path, "holds a surface, not signals. Give it as --torso or --heart.")
    if archive := _archive(path, form, top, found, options):
        name, matrix = archive.record(path, options.record)
    else:
        name = _choose(path, {name: value for name, (value, _) in found.items()}, options.variable)
        matrix = found[name][0]
    ts = _is_potvals(name)
    scope = _described(top, found[name][1], math.prod(matrix.shape))
    named = _count_names(scope, options)
    leads_in = options.leads_in or ("rows" if ts else None)
    contents = from_matrix(path.name, matrix, f"{form} ts" if ts else form, leads_in, named)
    n_leads = len(contents.names)
    # A single description is the record's, and may name a patient.
    keys = [key for key in _NAMES if n_leads > 1 or not key.startswith("desc")]
    labels = (texts(field(scope, key), n_leads) for key in keys)
    contents.names = next(filter(None, labels), contents.names)
    unit = field(scope, "unit", "units")
    contents.units = texts(unit, n_leads) or (texts(unit, 1) or [""]) * n_leads
    rates = (numbers(field(scope, key)) for key in _RATES)
    contents.rate_hz = next((values[0] for values in rates if len(values) == 1), None)
    if archive:
        contents.inferred.append(
            f"This is record {options.record or 0} of the {archive.count}, counted from 0, {archive.layout}."
        )
    if not ts:
        _calibrate(path, contents, scope, matrix.dtype.kind in "iu")
    if not ts and n_leads > 1:
        _mark_time_column(contents)
    if options.variable is None and len(found) > 1 and not ts and not archive:
        contents.inferred.append(f"The signals are the variable {name} (--read variable=NAME overrides).")
    _mark_bad_leads(path, contents, scope)
    contents.marks = _fiducials(field(scope, "fids"), contents.n_samples)
    return contents


def _arrays(top: Scope) -> dict[str, tuple[Any, Scope]]:
    """Each array that could hold signals, with the struct that it is in."""
    return {
        name: (value, scope)
        for name, value, scope in variables.walk(top)
        if variables.is_matrix(value) or variables.is_stack(value)
    }


def _archive(
    path: Path, form: str, top: Scope, found: dict[str, tuple[Any, Scope]], options: Options
) -> archives.Archive | None:
    arrays = {name: value for name, (value, _) in found.items()}
    if options.variable is None and arrays:
        largest = max(arrays, key=lambda name: (_is_potvals(name), math.prod(arrays[name].shape)))
        if not variables.is_stack(arrays[largest]):
            return archives.of_cells(arrays, largest)
    if not any(map(variables.is_stack, arrays.values())):
        return None
    name = _choose(path, arrays, options.variable)
    stack, scope = found[name]
    if not variables.is_stack(stack):
        return None
    named = _count_names(_described(top, scope, math.prod(stack.shape)), options)
    return archives.of_stack(name, stack, form, named, options)


def _described(top: Scope, own: Scope, size: int) -> Scope:
    """The fields that may describe the signals: those beside them, and those of header structs.

    A struct that holds signals is no header. A field that occurs in several headers is ambiguous, and is dropped.
    """
    near = {**top, **own}
    headers = [
        value
        for value in near.values()
        if isinstance(value, dict)
        and not any(10 * math.prod(array.shape) > size for array, _ in _arrays(value).values())
    ]
    counts = Counter(key for header in headers for key in header)
    return {key: value for header in headers for key, value in header.items() if counts[key] == 1} | near


def _count_names(scope: Scope, options: Options) -> int:
    lists = (labels for key in _NAMES if isinstance(labels := field(scope, key), list))
    return len(options.lead_names or next(lists, ()))


def _calibrate(path: Path, contents: FileContents, scope: Scope, whole_numbers: bool) -> None:
    """Apply a gain only if a baseline comes with it, as in WFDB. Alone, it could be a divisor or a factor."""
    gains, zeros = numbers(field(scope, "gain", "adcgain")), numbers(field(scope, "baseline", "adczero"))
    sizes = (1, len(contents.names))
    if len(gains) not in sizes or not all(1e-15 < abs(gain) < 1e30 for gain in gains):
        return
    if whole_numbers and len(zeros) in sizes:
        digital = contents.read

        def read(start: int, out: FloatArray, factors: FloatArray) -> None:
            digital(start, out, factors / gains)
            out -= (factors * zeros / gains)[:, None]

        contents.read = read
        contents.inferred.append("A value is (sample − baseline) / gain, as in WFDB.")
    elif set(gains) != {1}:
        contents.warnings.append(
            f"{path.name} states a gain of {gains[0]:g}, which is not applied. Check the amplitudes."
        )


def from_matrix(name: str, matrix: Any, form: str, leads_in: str | None, n_named: int = 0) -> FileContents:
    """Signals without names, unit or rate. Without `leads_in`, the leads run along the shorter side."""
    rows, columns = matrix.shape
    inferred, warnings = [], []
    if leads_in is None and rows != columns and n_named in (rows, columns):
        leads_in = "rows" if n_named == rows else "columns"
    if leads_in is None:
        leads_in = "rows" if rows <= columns else "columns"
        note = f"The {leads_in} of the {rows} × {columns} matrix are taken as the leads (--read leads_in overrides)."
        inferred.append(note)
        if min(rows, columns) > 16 and max(rows, columns) <= _MOST_VEST_LEADS:
            warnings.append(f"Either side of {name} could be its leads. {note}")
    by_row = leads_in == "rows"
    n_leads, n_samples = (rows, columns) if by_row else (columns, rows)
    check_leads(name, n_leads)
    return FileContents(
        format=form,
        names=[""] * n_leads,
        units=[""] * n_leads,
        rate_hz=None,
        n_samples=n_samples,
        read=reader_of(lambda start, stop: matrix[:, start:stop] if by_row else matrix[start:stop, :].T),
        inferred=inferred,
        warnings=warnings,
    )


def _mark_time_column(contents: FileContents) -> None:
    """A matrix that was saved from a table may begin with a time column, which is no ECG."""
    start = np.empty((len(contents.names), min(contents.n_samples, 1000)))
    contents.read(0, start, np.ones(len(start)))
    if contents.n_samples > 100 and rises_evenly(start[0]):
        contents.kinds[0] = LeadKind.NOT_ECG
        contents.inferred.append("The first lead rises evenly, so it is a time and no ECG.")


def _is_potvals(name: str) -> bool:
    return name.lower().rpartition(".")[2] == "potvals"


def _choose(path: Path, matrices: dict[str, Any], wanted: str | None) -> str:
    if wanted in matrices:
        return wanted
    series = {name: None for name in matrices if _is_potvals(name)}
    if series and (wanted is None or any(name.startswith(wanted) for name in series)):
        return variables.choose(path, series, wanted, "signals")
    if wanted is None:
        # Time axes and lists of leads are much smaller than the signals.
        sizes = {name: math.prod(value.shape) for name, value in matrices.items()}
        matrices = {name: None for name, size in sizes.items() if 2 * size > max(sizes.values())}
        signals = {n: None for n in matrices if n.lower().rpartition(".")[2] not in ("t", "time", "tm")}
        matrices = signals or matrices
    return variables.choose(path, matrices, wanted, "matrix of signals")


def _mark_bad_leads(path: Path, contents: FileContents, scope: Scope) -> None:
    n_leads = len(contents.names)
    info = numbers(field(scope, "leadinfo"))
    bad = [row for row, bits in enumerate(info) if bits % 2 == 1] if len(info) == n_leads else []
    if len(bad) == n_leads:
        contents.warnings.append(f"The leadinfo of {path.name} marks every lead as bad, so it is ignored.")
        bad = []
    listed = numbers(field(scope, "badleads"))
    if len(listed) == n_leads > 1 and set(listed) <= {0, 1}:
        listed = [number for number, flag in enumerate(listed, 1) if flag]
    if all(1 <= number <= n_leads and number % 1 == 0 for number in listed):
        bad += [int(number) - 1 for number in listed]
    else:
        contents.warnings.append(
            f"The badLeads of {path.name} are not among its {n_leads} leads, so they are ignored."
        )
    contents.bad = dict.fromkeys(sorted(bad), "marked bad in the file")


def _fiducials(fids: Any, n_samples: int) -> dict[str, float]:
    """Prefer marks that hold for all leads. Otherwise take the earliest onset and the latest end over the leads."""
    if isinstance(fids, dict) and isinstance(fids.get("type"), list) and isinstance(fids.get("value"), list):
        pairs = zip(fids["type"], fids["value"], strict=False)
        fids = [{"type": kind, "value": value} for kind, value in pairs]
    entries = [fid for fid in (fids if isinstance(fids, list) else [fids]) if isinstance(fid, dict)]
    marks = {}
    for code, key in _FIDUCIALS.items():
        values = [numbers(fid.get("value")) for fid in entries if numbers(fid.get("type")) == [code]]
        shared = {each[0] for each in values if len(each) == 1}
        every = [frame for each in values for frame in each]
        frames = [frame for frame in shared or every if 1 <= frame <= n_samples]
        # Several marks for all leads are several beats.
        if frames and len(shared) <= 1:
            marks[key] = (min if key == "qrs_onset_ms" else max)(frames) - 1
    return marks


def from_ecgsim(path: Path, matrix: FileMatrix | FloatArray, options: Options) -> FileContents:
    if is_numbered_points(matrix):
        raise unreadable(path, "holds positions, not signals. Give it as --electrodes.")
    contents = from_matrix(path.name, matrix, "ECGSIM", options.leads_in or "rows")
    contents.units = ["mV" if options.unit is None else ""] * len(contents.names)
    contents.rate_hz = options.sampling_rate_hz or 1000.0
    contents.inferred.append(
        "ECGSIM's matrices are leads × samples, in mV at 1 kHz (--rate and --unit override)."
    )
    return contents
