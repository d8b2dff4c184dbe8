"""A limited-lead estimator, as it is learnt from studies and stored."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np

from cardiomap import io
from cardiomap.core import SettingError
from cardiomap.core.encoding import decode
from cardiomap.maps.estimator import GridEstimator, training_example
from cardiomap.study.archive import is_archive, reading_archive, write_archive
from cardiomap.study.study import Study

FORMAT_VERSION = 1
_KIND = "estimator"


@dataclass(frozen=True, eq=False, kw_only=True)
class Estimator(GridEstimator):
    """Estimates the whole grid of a body surface map from a limited lead set. `learn_estimator` makes one.

    Parameters
    ----------
    leads
        The sites to measure, the most useful first. A recording's leads are matched to them by name.
    places
        Leads × 2: the share of the way round the torso, from the right side over the front, and of the way up the
        grid.
    grid
        The numbers of rows and columns.
    lead_covariance
        K_mm, leads × leads.
    grid_covariance
        K_um, the grid's points row by row × leads.
    averaged_reference
        Whether the training maps were referenced to the mean of their leads.
    n_people
        The number of people it was trained on.
    simulated
        Whether the signals come from the simulator.
    error_percent
        The mean-square error on people left out of training, as a share of the mean-square potential.
    interpolation_error_percent
        The same for interpolation from the same sites.
    """

    def save(self, path: str | PathLike[str]) -> None:
        """Write the estimator to an HDF5 file.

        Parameters
        ----------
        path
            The file.
        """
        write_archive(Path(path), _KIND, FORMAT_VERSION, self)

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Self:
        """Read an estimator that `save` wrote."""
        with reading_archive(Path(path), _KIND, FORMAT_VERSION) as (tree, arrays):
            estimator: Self = decode(tree, cls, arrays)
            if estimator.matrix.shape != (np.prod(estimator.grid), len(estimator.leads)):
                raise ValueError("its matrices do not fit its leads")
            return estimator


def open_estimator(given: Any) -> Any:
    """An estimator or a bare matrix, from its file if it is a path."""
    if not isinstance(given, str | PathLike):
        return given
    return Estimator.load(given) if is_archive(Path(given)) else io.read_matrix(given)


def learn_estimator(
    studies: Iterable[Study],
    count: int = 24,
    *,
    among: Literal["grid", "electrodes"] = "grid",
    subjects: Sequence[str] | None = None,
) -> Estimator:
    """Choose a limited lead set, and learn to estimate the whole body surface map from it.

    Parameters
    ----------
    studies
        Studies with maps from a vest that goes all round the torso.
    count
        How many sites to choose.
    among
        Whether to choose among the grid's points, or among the electrodes that all studies share.
    subjects
        A name for each study's person, if anyone has several. The errors are cross-validated over people.

    Returns
    -------
    Estimator
        To pass to `analyze` as `estimator`.
    """
    if among not in ("grid", "electrodes"):
        raise SettingError(f"Sites cannot be chosen among {among!r}. Give grid or electrodes.")
    examples = []
    for place, study in enumerate(studies):
        maps, beat = study.maps, study.beat
        if (
            maps is None
            or beat is None
            or maps.grid is None
            or maps.sheet is None
            or maps.estimated
            or not maps.sheet.wraps
        ):
            raise SettingError(
                f"{study.recording.name} has no full maps. Train on vests that go all round the torso."
            )
        examples.append(
            training_example(
                beat.unipolar().select(maps.leads),
                maps.sheet,
                maps.grid,
                maps.to_sites,
                among=among,
                subject=study.recording.fingerprint if subjects is None else subjects[place],
                simulated=study.recording.simulated,
            )
        )
    return Estimator.fit(examples, count)
