"""Neighbouring electrodes that gel or sweat has joined."""

from collections.abc import Collection

import numpy as np

from cardiomap.checks.vest import Vest
from cardiomap.core import Flag, FloatArray, IntArray
from cardiomap.core.recording import listed

# Tuned on the simulated and measured vest beats of validation/checks.py, with none set aside.

# Shares of the local gradient: a bridged pair's is under the first, while the other leads predict over the second.
_ALIKE, _EXPECTED = 0.035, 0.12
_APART = 0.4  # Share of the usual spacing. Closer electrodes are alike without a bridge.


def _bridged_rows(vest: Vest) -> IntArray:
    """The rows of the leads that are far more like a neighbour than the other leads predict."""
    near, patterns = vest.neighbours, vest.patterns
    gaps = np.take_along_axis(vest.distances, near, axis=1)

    def gradients(values: FloatArray) -> FloatArray:
        return np.linalg.norm(values[:, None] - values[near], axis=2) / np.maximum(gaps, _APART)

    found = gradients(patterns)
    usual = np.median(found[near].reshape(len(near), -1), axis=1)
    usual = np.minimum(usual[:, None], usual[near])
    alike = (gaps > _APART) & (found < _ALIKE * usual)
    rows = np.union1d(alike.nonzero()[0], near[alike])
    if not 0 < len(rows) < len(near) / 2:
        return rows[:0]
    # Two electrodes on one isopotential line are alike too, and the others predict that.
    predicted = patterns.copy()
    predicted[rows] -= np.linalg.lstsq(vest.bending[np.ix_(rows, rows)], vest.bending[rows] @ patterns)[0]
    alike &= gradients(predicted) > _EXPECTED * usual
    return np.union1d(alike.nonzero()[0], near[alike])


def bridged_flags(vest: Vest, trusted: Collection[str] = ()) -> list[Flag]:
    """A flag that names the leads whose QRS is nearly that of a neighbour."""
    names = tuple(vest.names[row] for row in _bridged_rows(vest).tolist() if vest.names[row] not in trusted)
    if not names:
        return []
    message = (
        f"{listed(names)} are nearly identical to a neighbour, so gel or sweat may join their electrodes. They are "
        "left out of the Laplacian, imaging and activation. To keep them, name them in the setting "
        "beats.good_leads."
    )
    return [Flag(kind="bridged", message=message, leads=names)]
