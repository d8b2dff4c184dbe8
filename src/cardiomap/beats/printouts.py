"""Printed ECGs, whose leads were recorded in turn: in columns one after another, or stored side by side."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations

import numpy as np

from cardiomap.beats.non_ecg import crest_factors
from cardiomap.core import Flag, FloatArray, Recording
from cardiomap.core.leads import TWELVE_LEADS, find_standards
from cardiomap.core.recording import listed

# A printout lasts 10 s, in columns of 2.5 or 5 s. The limits are our choice, scored by validation/signals.py.

_LONGEST_S, _MOST_LEADS = 15.0, 16
_LEAST_COLUMN_S, _LONGEST_COLUMN = 1.2, 0.6  # The second is a share of the recording.
_COLUMNS = [TWELVE_LEADS[first : first + 3] for first in range(0, 12, 3)]
_TOGETHER, _CLEAR = 0.55, 3.0  # A correlation between columns, and a crest factor.

Column = tuple[str, ...]


def find_columns(recording: Recording) -> tuple[Recording, tuple[Column, ...]]:
    """The recording with a printout's blanks as gaps, and the leads that share each stretch; none if it is whole."""
    if not (
        2 * _LEAST_COLUMN_S < recording.duration_s <= _LONGEST_S and 3 < recording.n_leads <= _MOST_LEADS
    ):
        return recording, ()
    signals = recording.read_samples(0, recording.n_samples, np.float32)
    # Digitisers leave a blank either missing or level.
    moves = np.abs(signals[:, 1:] - signals[:, :-1]) > 0
    first, stop = moves.argmax(axis=1), signals.shape[1] - moves[:, ::-1].argmax(axis=1)
    lengths = (stop - first) * moves.any(axis=1)
    partial = (lengths >= _LEAST_COLUMN_S * recording.sampling_rate_hz) & (
        lengths < _LONGEST_COLUMN * recording.n_samples
    )
    if partial.mean() < 0.5 or first[partial].max() < stop[partial].min() - 0.1 * recording.sampling_rate_hz:
        return recording, ()
    signals = recording.read()
    columns: dict[tuple[int, int], list[str]] = {}
    for row, name in enumerate(recording.lead_names):
        if partial[row]:
            # The first and last change may be the step from or to the blank, so drop them.
            signals[row, : first[row] + 1] = signals[row, stop[row] - 1 :] = np.nan
        halves = np.rint(2 * np.array([first[row], stop[row]]) / recording.sampling_rate_hz) * partial[row]
        columns.setdefault((halves[0], halves[1]), []).append(name)
    gapped = replace(recording, source=lambda start, end, dtype: signals[:, start:end].astype(dtype, "C"))
    return gapped, tuple(map(tuple, columns.values()))


def not_simultaneous_flag(coarse: Recording) -> Flag | None:
    """A flag that names the leads to leave out, if the columns of a 12-lead ECG do not share their beats."""
    if not 2 <= coarse.duration_s <= _LONGEST_S or coarse.n_leads > _MOST_LEADS:
        return None
    signals, rate_hz = coarse.read(), coarse.sampling_rate_hz
    rows_of = {}
    for column in _COLUMNS:
        rows = list(find_standards(coarse.lead_names, column).values())
        if len(rows) > 1:
            rows_of[column] = rows
    alike = _simultaneous(signals, rows_of)
    if all(alike.values()):
        return None
    beating = [
        column
        for column, rows in rows_of.items()
        if (part := _common_samples(signals[rows])).shape[1] > rate_hz
        and crest_factors(part, rate_hz)[0].max() > _CLEAR
    ]
    together = {column: {column} for column in beating}
    for one, other in combinations(beating, 2):
        if alike[one, other]:
            joined = together[one] | together[other]
            together |= dict.fromkeys(joined, joined)
    # The chest leads come last, and are kept if no set is larger.
    kept = max(reversed(together.values()), key=len, default=set())
    if len(kept) == len(beating):
        return None
    used = [name for column in _COLUMNS if column in kept for name in column]
    others = find_standards(coarse.lead_names, (name for name in TWELVE_LEADS if name not in used))
    leads = tuple(coarse.lead_names[row] for row in others.values())
    return Flag(
        kind="not_simultaneous",
        leads=leads,
        message=f"The beats of {listed(leads)} do not coincide with those of {listed(used)}, as when a printout's "
        "columns are stored side by side. They were left out. Store each column at its own time, with the rest "
        "of its leads missing, to use them all.",
    )


def _common_samples(signals: FloatArray) -> FloatArray:
    absent = np.isnan(signals).any(axis=0)
    return signals[:, ~absent] if absent.any() else signals


def _simultaneous(
    signals: FloatArray, rows_of: Mapping[Column, list[int]]
) -> dict[tuple[Column, Column], bool]:
    """For each pair of columns, whether the first canonical correlation of their slopes is high.

    Columns that share too few samples to tell count as alike.
    """
    pairs = list(combinations(range(len(rows_of)), 2))
    if not pairs:
        return {}
    slopes = np.diff(_common_samples(signals[[row for rows in rows_of.values() for row in rows]]))
    if len(pairs) > 1 and slopes.shape[1] < 0.9 * signals.shape[1]:
        # A gap in one column must not shorten the comparison of two others.
        return {
            pair: _simultaneous(signals, {column: rows_of[column] for column in pair})[pair]
            for pair in combinations(rows_of, 2)
        }
    if slopes.shape[1] < 0.2 * signals.shape[1]:
        return dict.fromkeys(combinations(rows_of, 2), True)
    # A lead that a column lacks counts as zero.
    places = [3 * k + place for k, rows in enumerate(rows_of.values()) for place in range(len(rows))]
    products = np.zeros((3 * len(rows_of), 3 * len(rows_of)))
    products[np.ix_(places, places)] = slopes @ slopes.T
    blocks = products.reshape(len(rows_of), 3, len(rows_of), 3).swapaxes(1, 2)
    sizes = np.sqrt(products.diagonal()).reshape(-1, 3)
    # Skip the canonical correlation if single leads of each pair of columns correlate already.
    if (np.abs(blocks) > _TOGETHER * sizes[:, None, :, None] * sizes[:, None]).any(axis=(2, 3)).all():
        return dict.fromkeys(combinations(rows_of, 2), True)
    powers, mixtures = np.linalg.eigh(np.einsum("iijk->ijk", blocks))
    kept = powers > 0.02**2 * powers[:, -1:]
    whitening = mixtures / np.sqrt(np.where(kept, powers, np.inf))[:, None]
    first, second = np.array(pairs).T
    likeness = np.linalg.svdvals(whitening[first].mT @ blocks[first, second] @ whitening[second])[:, 0]
    return dict(zip(combinations(rows_of, 2), (likeness > _TOGETHER).tolist(), strict=True))
