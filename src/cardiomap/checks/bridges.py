"""Neighbouring electrodes that gel or sweat has joined."""

from collections.abc import Collection

import numpy as np

from cardiomap.checks.vest import Vest
from cardiomap.core import Flag
from cardiomap.core.recording import listed

# Of the usual gradient of potential around them.
_ALIKE = 0.035
# Of the usual spacing. Closer electrodes are rightly alike.
_APART = 0.4


def bridge_ratios(vest: Vest) -> np.ndarray:
    """Leads × neighbours: the gradient between the two as a share of the median gradient around them."""
    near, patterns = vest.neighbours, vest.patterns
    gaps = np.take_along_axis(vest.distances, near, axis=1)
    gradients = np.linalg.norm(patterns[:, None] - patterns[near], axis=2) / np.maximum(gaps, _APART)
    usual = np.median(gradients[near].reshape(len(near), -1), axis=1)
    return np.where(
        gaps > _APART, (gradients + 1e-12) / (np.minimum(usual[:, None], usual[near]) + 1e-12), np.inf
    )


def bridged_flags(vest: Vest, trusted: Collection[str] = ()) -> list[Flag]:
    """A flag that names the leads whose QRS is nearly that of a neighbour."""
    rows, columns = np.nonzero(bridge_ratios(vest) < _ALIKE)
    joined = np.union1d(rows, vest.neighbours[rows, columns])
    names = tuple(vest.names[row] for row in joined if vest.names[row] not in trusted)
    if not names:
        return []
    message = (
        f"{listed(names)} are nearly identical to a neighbour, so gel or sweat may join their electrodes. They are "
        "left out of the Laplacian and of imaging. To keep them, name them in the setting beats.good_leads."
    )
    return [Flag(kind="bridged", message=message, leads=names, affects=("laplacian",))]
