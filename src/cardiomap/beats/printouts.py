"""Printed ECGs, whose leads were recorded in turn: in columns one after another, or stored side by side."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from cardiomap.beats.stray import crests
from cardiomap.core import Flag, FloatArray, Recording
from cardiomap.core.leads import TWELVE_LEADS, find_standard
from cardiomap.core.recording import listed

_LONGEST_S, _MOST_LEADS = 15.0, 16
_LEAST_COLUMN_S, _LONGEST_COLUMN = 1.2, 0.6
_COLUMNS = [TWELVE_LEADS[first : first + 3] for first in range(0, 12, 3)]
_TOGETHER, _CLEAR = 0.55, 3.0


def find_columns(recording: Recording) -> tuple[Recording, tuple[tuple[str, ...], ...]]:
    """The recording with a printout's blanks as gaps, and the leads that share each stretch; none if it is whole."""
    if not (
        2 * _LEAST_COLUMN_S < recording.duration_s <= _LONGEST_S and 3 < recording.n_leads <= _MOST_LEADS
    ):
        return recording, ()
    signals = recording.read()
    # Digitisers leave a blank either missing or level.
    moves = np.abs(np.diff(signals)) > 0
    first, stop = moves.argmax(axis=1), signals.shape[1] - moves[:, ::-1].argmax(axis=1)
    lengths = (stop - first) * moves.any(axis=1)
    partial = (lengths >= _LEAST_COLUMN_S * recording.sampling_rate_hz) & (
        lengths < _LONGEST_COLUMN * recording.n_samples
    )
    if partial.mean() < 0.5 or first[partial].max() < stop[partial].min() - 0.1 * recording.sampling_rate_hz:
        return recording, ()
    columns: dict[tuple[int, int], list[str]] = {}
    for row, name in enumerate(recording.lead_names):
        if partial[row]:
            # The first and last move may be the step from and to the blank.
            signals[row, : first[row] + 1] = signals[row, stop[row] - 1 :] = np.nan
        halves = np.rint(2 * np.array([first[row], stop[row]]) / recording.sampling_rate_hz) * partial[row]
        columns.setdefault((halves[0], halves[1]), []).append(name)
    gapped = replace(recording, source=lambda start, end, dtype: signals[:, start:end].astype(dtype, "C"))
    return gapped, tuple(map(tuple, columns.values()))


def out_of_step(coarse: Recording) -> Flag | None:
    """A flag that names the leads to leave out, if the columns of a 12-lead ECG do not share their beats."""
    if not 2 <= coarse.duration_s <= _LONGEST_S or coarse.n_leads > _MOST_LEADS:
        return None
    signals, rate_hz, beating = coarse.read(), coarse.sampling_rate_hz, {}
    for column in _COLUMNS:
        rows = [row for name in column if (row := find_standard(coarse.lead_names, name)) is not None]
        part = _shared(signals[rows])
        if len(rows) > 1 and part.shape[1] > rate_hz and crests(part, rate_hz)[0].max() > _CLEAR:
            beating[column] = rows
    together = {column: {column} for column in beating}
    for one, other in combinations(beating, 2):
        if (
            other not in together[one]
            and _likeness(signals[beating[one]], signals[beating[other]]) > _TOGETHER
        ):
            joined = together[one] | together[other]
            together |= dict.fromkeys(joined, joined)
    # The chest leads come last, and are kept if no set is larger.
    kept = max(reversed(together.values()), key=len, default=set())
    if len(kept) == len(beating):
        return None
    used = [name for column in _COLUMNS if column in kept for name in column]
    others = [find_standard(coarse.lead_names, name) for name in TWELVE_LEADS if name not in used]
    leads = tuple(coarse.lead_names[row] for row in others if row is not None)
    return Flag(
        kind="not_simultaneous",
        leads=leads,
        message=f"The beats of {listed(leads)} do not coincide with those of {listed(used)}, as when a printout's "
        "columns are stored side by side. They were left out. Store each column at its own time, with the rest "
        "of its leads missing, to use them all.",
        affects=(
            "qrs_duration_ms",
            "qt_ms",
            "qtc_fridericia_ms",
            "qtc_bazett_ms",
            "maps",
            "laplacian",
            "imaging",
            "activation",
            "vectorcardiogram",
        ),
    )


def _shared(signals: FloatArray) -> FloatArray:
    return signals.compress(~np.isnan(signals).any(axis=0), axis=1)


def _likeness(one: FloatArray, other: FloatArray) -> float:
    """The first canonical correlation of the slopes of two sets of leads; 1 if they share too few samples."""
    slopes = np.diff(_shared(np.vstack([one, other])))
    if slopes.shape[1] < 0.2 * one.shape[1]:
        return 1.0
    products, first, second = slopes @ slopes.T, slice(len(one)), slice(len(one), None)
    whitening = []
    for rows in (first, second):
        powers, mixtures = np.linalg.eigh(products[rows, rows])
        kept = powers > 0.02**2 * powers[-1]
        whitening.append(mixtures[:, kept] / np.sqrt(powers[kept]))
    crossed = whitening[0].T @ products[first, second] @ whitening[1]
    return float(np.linalg.svdvals(crossed).max()) if crossed.size else 1.0
