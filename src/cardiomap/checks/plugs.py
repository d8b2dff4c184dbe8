"""Swapped pairs, strips and banks of a vest: does undoing an exchange make the map much smoother?"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from cardiomap.checks import wording
from cardiomap.checks.vest import LEAST_LEADS, Vest
from cardiomap.core import BoolArray, Flag, FloatArray, IntArray
from cardiomap.core.compiled import compiled
from cardiomap.core.recording import listed
from cardiomap.core.rewiring import swap_texts

# Tuned on the simulated and measured vest beats of validation/checks.py, with none set aside.

# The share of the roughness around the leads that may be left after the exchange.
_MOST_ROUGHNESS_LEFT = 0.15
# The roughness that an exchange must remove, in units of a typical lead's. Noise alone gives up to a third of this.
_GAIN = 120.0
_LEAST_DIFFERENCE = 0.2  # Share of a typical lead. Swapping leads that differ less harms no result.
_MOST_MISTAKES = 6
_TRIED = 12
# Leave-one-out errors, as shares of a typical lead: of an outlier, and the median of a shuffled electrode table.
_OUTLYING, _SHUFFLED = 0.5, 0.4
_ROUGHNESS_WITHOUT_OUTLIER = 0.1  # Share of the local roughness that may remain.

Pairs = IntArray
"""Exchanges × 2 channels."""


def misplaced_flags(vest: Vest, channels: Sequence[str], recorded: Sequence[str]) -> tuple[list[Flag], Vest]:
    """A flag for the exchanges that mend the map, and one for leads that still do not fit; and the mended vest.

    `channels` are the leads in the amplifier's order, the bad and excluded ones too. `recorded` lacks the excluded.
    """
    pairs: list[tuple[str, str]] = []
    swap: tuple[str, ...] = ()
    for _ in range(_MOST_MISTAKES):
        if not (found := _best_exchange(vest, channels)):
            break
        named = [(channels[a], channels[b]) for a, b in found[0] if {channels[a], channels[b]} <= {*recorded}]
        pairs, swap, vest = pairs + named, swap + swap_texts(recorded, named), found[1]
    if np.median(_leave_one_out_errors(vest)) > _SHUFFLED:
        text = (
            "The leads are unlike their neighbours, so the electrode table may be in another order. Check it."
        )
        return [Flag(kind="misplaced_leads", message=text)], vest
    flags = []
    if pairs:
        which = "; ".join(text.replace("..", " to ").replace("=", " with ") for text in swap)
        moved = {name for pair in pairs for name in pair}
        text = (
            f"Leads may be swapped, since they fit each other's position far better than their own: {which}. "
            f"Check the plugs and the electrode table. {wording.undo(swap)}"
        )
        leads = tuple(name for name in channels if name in moved)
        flags.append(Flag(kind="misplaced_leads", message=text, leads=leads, swap=swap))
    if odd := _outlying_leads(vest):
        text = (
            f"The QRS in {listed(odd)} is unlike that of the neighbouring electrodes. Check the position and the "
            "cable, or leave the lead out with --exclude."
        )
        flags.append(Flag(kind="misplaced_leads", message=text, leads=odd))
    return flags, vest


def _leave_one_out_errors(vest: Vest) -> FloatArray:
    return np.linalg.norm(vest.bending @ vest.patterns, axis=1) / np.diag(vest.bending)


def _roughness(vest: Vest, patterns: FloatArray) -> FloatArray:
    """Each lead's squared held-out error, in units of its expected size."""
    return ((vest.bending @ patterns) ** 2).sum(axis=1) / np.diag(vest.bending)


def _outlying_leads(vest: Vest) -> tuple[str, ...]:
    """Leads that the others predict badly, and without which all around them is smooth."""
    errors, odd = _leave_one_out_errors(vest), []
    for row in np.flatnonzero(errors > _OUTLYING):
        mended = vest.patterns.copy()
        mended[row] -= vest.bending[row] @ vest.patterns / vest.bending[row, row]
        near = vest.neighbours[row]
        rough, left = (_roughness(vest, each)[near].sum() for each in (vest.patterns, mended))
        if left < _ROUGHNESS_WITHOUT_OUTLIER * rough:
            odd.append(vest.names[row])
    return tuple(odd)


def _best_exchange(vest: Vest, channels: Sequence[str]) -> tuple[Pairs, Vest] | None:
    """The exchange that smooths the map most, of those that leave little roughness, and the vest after it."""
    place = {name: row for row, name in enumerate(vest.names)}
    rows = np.array([place.get(name, -1) for name in channels])
    for _, pairs in sorted(_smoothing_exchanges(vest, rows), key=lambda each: -each[0])[:_TRIED]:
        whole = (rows[pairs] >= 0).all(axis=1)
        # Leave out a lead that is exchanged with a bad one, whose position is not in the vest.
        judged = vest.without({channels[k] for k in pairs[~whole].ravel().tolist()})
        if len(judged.names) < LEAST_LEADS:
            continue
        moved = np.array([[judged.names.index(channels[k]) for k in pair] for pair in pairs[whole]])
        order = np.arange(len(judged.names))
        order[moved] = moved[:, ::-1]
        near, before = np.union1d(moved, judged.neighbours[moved]), judged.patterns
        matters = np.linalg.norm(before - before[order], axis=1).max() > _LEAST_DIFFERENCE
        rough, left = (_roughness(judged, each)[near].sum() for each in (before, before[order]))
        typical = np.median(_roughness(judged, before[order]))
        if matters and left < _MOST_ROUGHNESS_LEFT * rough and rough - left > _GAIN * typical:
            mended = replace(judged, qrs_mv=judged.qrs_mv[order])
            # Reject an exchange that only moves a faulty lead to where it matters less.
            if not {*_outlying_leads(mended)} & {judged.names[row] for row in moved.ravel().tolist()}:
                return pairs, mended
    return None


def _smoothing_exchanges(vest: Vest, rows: IntArray) -> Iterator[tuple[float, Pairs]]:
    """The best exchange of two runs of channels for each distance between them, and for runs in opposite order."""
    known, count = rows >= 0, len(rows)
    values = vest.patterns[rows] * known[:, None]
    bending = vest.bending[np.ix_(rows, rows)] * np.outer(known, known)
    products, pulls = values @ values.T, values @ (bending @ values).T
    channels = np.arange(count)
    lines = [(channels[:-offset], channels[offset:], offset) for offset in range(1, count)]
    for total in range(3, 2 * count - 4):
        left = np.arange(max(0, total - count + 1), (total + 1) // 2)
        lines.append((left, total - left, count))
    for left, right, longest in lines:
        changes = np.zeros(len(left))
        gain, start, stop = _best_run(left, right, longest, known, products, pulls, bending, changes)
        if gain > 0:
            yield gain, np.c_[left[start:stop], right[start:stop]]


@compiled
def _best_run(
    left: IntArray,
    right: IntArray,
    longest: int,
    known: BoolArray,
    products: FloatArray,
    pulls: FloatArray,
    bending: FloatArray,
    changes: FloatArray,
) -> tuple[float, int, int]:
    """The run of these pairs whose exchange lowers vᵀQv most: by how much, its start and its stop.

    `products` is vvᵀ, `pulls` v(Qv)ᵀ and `bending` Q. Each new pair adds its own term, and one with each earlier pair.
    """
    best = (0.0, 0, 0)
    for last in range(len(left)):
        a, b = left[last], right[last]
        if not (known[a] and known[b]):
            continue
        added = 2 * (pulls[b, a] + pulls[a, b] - pulls[a, a] - pulls[b, b])
        for first in range(last, max(last - longest, -1), -1):
            c, d = left[first], right[first]
            if known[c] and known[d]:
                steps = products[a, c] + products[b, d] - products[a, d] - products[b, c]
                coupling = bending[a, c] + bending[b, d] - bending[a, d] - bending[b, c]
                added += steps * coupling * (1 if first == last else 2)
            changes[first] += added
            if -changes[first] > best[0]:
                best = (-changes[first], first, last + 1)
    return best
