"""Recordings from objects in memory. MNE and pandas objects are recognised by attribute, without an import."""

from dataclasses import replace
from typing import Any

import numpy as np

from cardiomap.core import FormatError, Recording, SettingError
from cardiomap.core.leads import infer_kinds
from cardiomap.core.recording import MV_PER_UNIT, Filters, listed
from cardiomap.io.recordings.contents import FileContents, Options, reader_of, to_recording
from cardiomap.io.recordings.matrix_signals import from_matrix
from cardiomap.io.recordings.mne_raw import from_raw
from cardiomap.io.recordings.number_rows import Spool
from cardiomap.io.recordings.text_signals import from_columns
from cardiomap.io.recordings.time_column import is_time, rises_evenly
from cardiomap.io.units import split_unit


def recording_of(source: Any, options: Options) -> Recording:
    if isinstance(source, Recording):
        return _overridden(source, options)
    if hasattr(source, "get_data") and hasattr(source, "n_times"):
        return to_recording("the MNE Raw", from_raw(source), options)
    if hasattr(source, "iloc") and hasattr(source, "index"):
        table = source if hasattr(source, "columns") else source.to_frame()
        return to_recording("the table", _from_table(table, options), options)
    try:
        filled = np.ma.filled(source.astype(float), np.nan) if np.ma.isMaskedArray(source) else source
        values = np.atleast_2d(filled)
    except ValueError:
        raise SettingError("The leads differ in length. Give an array of leads × samples.") from None
    if values.ndim != 2 or values.dtype.kind not in "iuf":
        raise SettingError(
            f"The recording is a {type(source).__name__} ({values.dtype}, shape {values.shape}). Give a path, a "
            "Recording, real numbers as leads × samples, an MNE Raw or a pandas table."
        )
    if len(values) > 16 * values.shape[1] > 0:
        raise SettingError(
            f"The array has {len(values)} leads of {values.shape[1]} samples. Transpose it to leads × samples."
        )
    return to_recording("the array", from_matrix("the array", values, "array", "rows"), options)


def _overridden(recording: Recording, options: Options) -> Recording:
    same_rate = options.sampling_rate_hz in (None, recording.sampling_rate_hz)
    if same_rate and options.unit is None and options.lead_names is None:
        return recording
    scale = np.array([[MV_PER_UNIT.get(unit, 1.0)] for unit in recording.units])
    inferred = infer_kinds(recording.lead_names)
    contents = FileContents(
        format=recording.format,
        names=recording.lead_names,
        units=recording.units,
        rate_hz=recording.sampling_rate_hz,
        n_samples=recording.n_samples,
        read=reader_of(lambda start, stop: recording.read_samples(start, stop) / scale),
        kinds={row: kind for row, kind in enumerate(recording.lead_kinds) if kind is not inferred[row]},
        bad={recording.index(name): why for name, why in recording.marked_bad.items()},
        marks={key: time * recording.sampling_rate_hz / 1000 for key, time in recording.marks_ms.items()},
        referenced=recording.referenced,
        simulated=recording.simulated,
        inferred=list(recording.inferred),
        flags=list(recording.flags),
        filters=[recording.filters.get(name, Filters()) for name in recording.lead_names],
        files=recording.files,
        warnings=[warning for warning in recording.warnings if not warning.startswith("The amplitudes of")],
    )
    changed = to_recording(recording.name, contents, options)
    return replace(changed, warnings=tuple(dict.fromkeys(changed.warnings)))


def _from_table(table: Any, options: Options) -> FileContents:
    columns, left_out = [], []
    for place, title in enumerate(table.columns):
        words = title if isinstance(title, tuple) else (title,)
        name, unit = split_unit(" ".join(map(str, words)).strip())
        if (converted := _column(table.iloc[:, place], unit)) is None:
            left_out.append(name)
        else:
            columns.append((name, *converted))
    if not columns or not len(table):
        raise FormatError("The table has no columns of numbers. Give a column for each lead.")
    name, unit = split_unit(str(table.index.name or ""))
    if (index := _column(table.index, unit)) is not None and (
        index[1] == "s" or is_time(name, unit) or (table.index.dtype.kind == "f" and rises_evenly(index[0]))
    ):
        columns.insert(0, (name or "time", *index))
    names, values, units = zip(*columns, strict=True)
    if list(table.columns) == list(range(len(table.columns))):
        names = tuple("" if name.isdecimal() else name for name in names)
    spool = Spool(len(names))
    for start in range(0, len(table), 2**14):
        spool.append(np.column_stack([column[start : start + 2**14] for column in values]))
    contents = from_columns("the table", "pandas table", spool, names, units, options)
    if left_out:
        contents.inferred.append(f"Columns of text are left out: {listed(left_out, 6)}.")
    return contents


def _column(series: Any, unit: str) -> tuple[np.ndarray, str] | None:
    """Numbers and their unit; dates and durations as seconds from the first."""
    if series.dtype.kind in "mM" and len(series):
        values = series.to_numpy(dtype=f"{series.dtype.kind}8[ns]")
        return (values - values[0]) / np.timedelta64(1, "s"), "s"
    try:
        return series.to_numpy(dtype=float, na_value=np.nan), unit
    except (ValueError, TypeError):
        return None
