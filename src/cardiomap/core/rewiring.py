"""Undo swapped cables and inverted amplifiers."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from cardiomap.core.arrays import FloatArray
from cardiomap.core.errors import SettingError
from cardiomap.core.leads import LIMB_LEADS, LIMBS, LeadKind, find_lead, find_leads, standard_name
from cardiomap.core.recording import FloatType, Recording, listed

_IF_EXCLUDED = "If a corrections file swaps an excluded lead, mark that lead as bad there instead."


def rewire(recording: Recording, swap: Sequence[str] = (), invert: bool = False) -> Recording:
    """The recording as it would be after the exchanges of `swap` in turn, or with every ECG lead inverted.

    `V1=V6` exchanges two leads, and `1..8=17..24` two runs of leads in the recording's order. `RA=LA`, `RA=LL` and
    `LA=LL` exchange limb electrodes, from which the limb leads are computed anew. The leads keep their names, and
    what the file says of a channel follows its signal.
    """
    if not swap and not invert:
        return recording
    names = recording.lead_names
    made = _mixes(recording, swap)
    changed = {row: weights for row, weights in enumerate(made) if weights != {row: 1.0}}
    ecg = np.array([kind is not LeadKind.NOT_ECG for kind in recording.lead_kinds])

    def source(start: int, stop: int, dtype: FloatType) -> FloatArray:
        block = recording.source(start, stop, dtype)
        if changed:
            mixed = [sum(w * block[row] for row, w in each.items()) for each in changed.values()]
            block[list(changed)] = mixed
        return np.negative(block, out=block, where=ecg[:, None]) if invert else block

    origins = [(name, names[row]) for name, weights in zip(names, made, strict=True) for row in weights]
    return replace(
        recording,
        source=source,
        marked_bad={name: recording.marked_bad[old] for name, old in origins if old in recording.marked_bad},
        filters={name: recording.filters[old] for name, old in origins if old in recording.filters},
    )


def channels_of(recording: Recording, swap: Sequence[str]) -> dict[str, tuple[str, ...]]:
    """Lead → the file's channels that make it, for the leads that these exchanges change."""
    names = recording.lead_names
    mixes = _mixes(recording, swap)
    sources = ([names[row] for row, weight in each.items() if abs(weight) > 1e-9] for each in mixes)
    return {name: tuple(own) for name, own in zip(names, sources, strict=True) if own != [name]}


def _mixes(recording: Recording, swap: Sequence[str]) -> list[dict[int, float]]:
    """For each lead, the rows of the file that make it, and their weights."""
    made = [{row: 1.0} for row in range(recording.n_leads)]
    for text in swap:
        for row, weights in [*_exchanged(recording, text, list(made))]:
            made[row] = weights
    return made


def swap_texts(names: Sequence[str], pairs: Iterable[tuple[str, str]]) -> tuple[str, ...]:
    """Exchanges of single leads as `rewire` takes them, with those that follow each other in `names` as runs."""
    runs: list[list[tuple[int, int]]] = []
    for left, right in ((names.index(a), names.index(b)) for a, b in pairs):
        if runs and left == runs[-1][-1][0] + 1 and abs(right - runs[-1][-1][1]) == 1:
            runs[-1].append((left, right))
        else:
            runs.append([(left, right)])
    return tuple(
        "=".join(
            "..".join(dict.fromkeys(names[row] for row in ends)) for ends in zip(run[0], run[-1], strict=True)
        )
        for run in runs
    )


def _exchanged(
    recording: Recording, text: str, made: Sequence[dict[int, float]]
) -> Iterable[tuple[int, dict[int, float]]]:
    """The rows that one exchange changes, each with its new weights."""
    sides = [side.strip() for side in text.split("=")]
    if len(sides) != 2 or not all(sides):
        raise SettingError(f"The swap {text!r} cannot be read. Write it as V1=V6, RA=LA or 1..8=17..24.")
    limbs = [LIMBS.index(name) for side in sides if (name := standard_name(side)) in LIMBS]
    if len(set(limbs)) == 2:
        for row, mix in _limb_leads(recording, limbs).items():
            weights: dict[int, float] = {}
            for other, share in mix.items():
                for old, weight in made[other].items():
                    weights[old] = weights.get(old, 0.0) + share * weight
            yield row, weights
        return
    left, right = (_rows(recording, side) for side in sides)
    if len(left) != len(right) or {*left} & {*right}:
        raise SettingError(
            f"The swap {text!r} has {len(left)} and {len(right)} leads on its sides. Give as many on each, and "
            f"each lead once. {_IF_EXCLUDED}"
        )
    # Excluded leads can leave two runs of equal length with gaps at different places.
    steps, others = (_steps([recording.lead_names[row] for row in rows]) for rows in (left, right))
    if steps and others and steps != others and sum(steps) == sum(others):
        raise SettingError(
            f"The two sides of the swap {text!r} skip different numbers, so the wrong leads would be paired. "
            f"Write it as shorter runs. {_IF_EXCLUDED}"
        )
    for a, b in zip(left, right, strict=True):
        yield from ((a, made[b]), (b, made[a]))


def _rows(recording: Recording, side: str) -> range:
    ends = [side] if find_lead(recording.lead_names, side) is not None else side.split("..", 1)
    if absent := [end.strip() for end in ends if find_lead(recording.lead_names, end.strip()) is None]:
        raise SettingError(
            f"There is no lead {absent[0]!r} to swap among {listed(recording.lead_names)}. {_IF_EXCLUDED}"
        )
    first, last = recording.index(ends[0].strip()), recording.index(ends[-1].strip())
    return range(first, last + 1) if first <= last else range(first, last - 1, -1)


def _steps(names: Sequence[str]) -> list[int]:
    """The steps between the leads' numbers. Empty unless the names differ only in a final number."""
    if len({re.sub(r"\d{1,9}$", "#", name) for name in names}) > 1:
        return []
    numbers = [int(number) for name in names for number in re.findall(r"\d{1,9}$", name)]
    return np.abs(np.diff(numbers)).tolist()


def _limb_leads(recording: Recording, exchanged: Sequence[int]) -> dict[int, dict[int, float]]:
    """Each limb lead's row → the weights of the old rows. Wilson's terminal and the chest leads do not change."""
    order = np.arange(3)
    order[exchanged] = order[exchanged[::-1]]
    rows = find_leads(recording.lead_names, LIMB_LEADS)
    present = {row: np.array(LIMB_LEADS[name]) for name, row in rows.items()}
    bipolar = [row for row in present if recording.lead_kinds[row] is not LeadKind.UNIPOLAR][:2]
    found = {}
    for row, weights in present.items():
        wanted = weights[order]
        # Each limb lead becomes another, or its negative. Only if that one is absent must it be derived.
        same = [{k: s} for k, each in present.items() for s in (1.0, -1.0) if np.allclose(s * each, wanted)]
        if same:
            found[row] = same[0]
        elif len(bipolar) == 2 == np.linalg.matrix_rank(basis := np.array([present[k] for k in bipolar])):
            found[row] = dict(zip(bipolar, np.linalg.lstsq(basis.T, wanted)[0].tolist(), strict=True))
    if not present or len(found) < len(present):
        raise SettingError(
            f"{recording.name} has too few limb leads to exchange {' and '.join(LIMBS[k] for k in exchanged)}. "
            "That needs two of them, such as I and II."
        )
    return found
