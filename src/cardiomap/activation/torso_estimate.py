"""Estimate the potentials of the whole torso from the nine electrodes of a 12-lead ECG, through the template."""

from collections.abc import Sequence

import numpy as np

from cardiomap.activation.model import FEWEST_LEADS, standard_rows
from cardiomap.activation.template import FILE
from cardiomap.core import FloatArray

# The variance that the template leaves unexplained, as a share of the leads' mean variance. It is our choice, scored by
# validation/activation_torso.py.
_UNEXPLAINED = 0.01


def torso_estimator(lead_names: Sequence[str]) -> FloatArray | None:
    """Vertices of the template's torso × these unipolar leads. None with too few of RA, LA, LL and V1 to V6.

    It is the conditional mean under smooth random sources in the template's heart, and keeps the leads' reference.
    """
    rows = standard_rows(lead_names)
    if len(rows) < FEWEST_LEADS:
        return None
    sites, centring = list(rows), np.eye(len(rows)) - 1 / len(rows)
    # The whole `solved_template` would unpack its routes too.
    with np.load(FILE) as solved:
        reading, across = solved["/reading"][sites], solved["/covariance"][:, sites] @ centring
    among = centring @ reading @ across
    weights = across @ np.linalg.inv(among + _UNEXPLAINED * among.diagonal().mean() * np.eye(len(sites)))
    matrix = np.zeros((len(weights), len(lead_names)))
    matrix[:, list(rows.values())] = weights - (reading @ weights).mean(axis=0) + 1 / len(sites)
    return matrix
