"""Project the body surface's HFQRS onto the heart, and compare the map with that of ECG imaging."""

from dataclasses import dataclass, replace

import numpy as np

from cardiomap.core import AnalysisError, Electrodes, FloatArray, IntArray, Surface
from cardiomap.core.parallel import in_threads
from cardiomap.core.value import Value
from cardiomap.geometry.conductor import SMALLEST_HEART
from cardiomap.geometry.mesh import centroid, longest_side, sparse, used_vertices
from cardiomap.geometry.regions import total_activation_ms, total_activations_ms
from cardiomap.geometry.remeshing import Remeshed
from cardiomap.high_frequency.hfqrs import Hfqrs
from cardiomap.high_frequency.settings import Settings
from cardiomap.high_frequency.timing import centres_and_widths_ms, interval, range_interval

_LEAST_ELECTRODES = 16  # Our choice of the smallest vest.
# The length of the electrodes' mean direction from the heart: 0 all round it, 0.5 over one half, 1 at one point.
_ONE_SIDED = 0.8


@dataclass(frozen=True, eq=False, kw_only=True)
class Epicardial(Value):
    """The high-frequency epicardial isochrone map (HFEIM).

    Parameters
    ----------
    activation_ms
        For each vertex of the heart, from QRS onset; NaN where no electrode lies near its direction.
    activation_interval_ms
        Vertices × 2: the 95 % repeatability of each time.
    total_activation_ms
        HFTAT: latest minus earliest, negative when the right ventricle is late. Unsigned without `regions`.
    total_activation_interval_ms
        The 95 % repeatability of that time.
    regions
        0 left, 1 middle, 2 right or −1 for each vertex.
    centre_mm
        The centre of the heart, from which the rays start.
    rows
        Vertices × electrodes: the rows of the leads that are averaged for each vertex.
    weights
        Vertices × electrodes: their weights.
    angle_deg
        From each vertex to the nearest electrode, seen from the centre.
    segment_ms
        The mean time of each of the segments 1 to 20; None if the heart has none.

    References
    ----------
    Jurak and others.
    """

    activation_ms: FloatArray
    activation_interval_ms: FloatArray
    total_activation_ms: float | None
    total_activation_interval_ms: tuple[float, float] | None
    regions: IntArray | None
    centre_mm: FloatArray
    rows: IntArray
    weights: FloatArray
    angle_deg: FloatArray
    segment_ms: FloatArray | None = None

    def carried(self, mesh: Remeshed, regions: IntArray | None) -> "Epicardial":
        """From the mesh that was projected on to the user's own vertices, whose `regions` these are."""
        nearest = mesh.carry_labels(np.arange(len(self.rows)), 0)
        return replace(
            self,
            activation_ms=mesh.carry(self.activation_ms),
            activation_interval_ms=mesh.carry(self.activation_interval_ms),
            regions=regions,
            rows=self.rows[nearest],
            weights=np.where(np.isnan(mesh.weights[:, :1]), np.nan, self.weights[nearest]),
            angle_deg=mesh.carry(self.angle_deg),
        )


@dataclass(frozen=True, kw_only=True)
class Comparison(Value):
    """The agreement of the high-frequency map (HFEIM) with imaging's epicardial isochrone map (EIM).

    Parameters
    ----------
    correlation
        Pearson's r over the vertices that have both times.
    slope, intercept_ms
        The regression line HFEIM = slope · EIM + intercept.
    n_vertices
        The number of those vertices.
    total_activation_ms
        The total activation time of the EIM.

    References
    ----------
    Jurak and others, figure 4.
    """

    correlation: float
    slope: float
    intercept_ms: float
    n_vertices: int
    total_activation_ms: float | None


def project(
    hfqrs: Hfqrs,
    electrodes: Electrodes,
    heart: Surface,
    regions: IntArray | None = None,
    settings: Settings | None = None,
) -> Epicardial:
    """Project the leads' high-frequency activation onto the heart.

    Each vertex gets the time of the weighted mean curve of the electrodes nearest to the ray from the heart's
    centre through it.

    Parameters
    ----------
    hfqrs
        The result of `combine_bands`.
    electrodes
        Positions in 3D, under the leads' names.
    heart
        The epicardial surface, in mm.
    regions
        0 left, 1 middle, 2 right or −1 for each vertex. They give the total activation time its sign.
    settings
        The method's settings; by default those of `Settings()`.

    Returns
    -------
    Epicardial
        One time for each vertex, in ms from QRS onset.

    References
    ----------
    Jurak and others.
    """
    settings, names = settings or Settings(), hfqrs.lead_names
    if electrodes.layout != "3d":
        raise AnalysisError(
            f"{electrodes.name} is a flat layout. The projection needs x, y and z of each electrode."
        )
    timed = np.flatnonzero(np.isin(names, electrodes.names) & hfqrs.used.any(axis=1))
    if len(timed) < _LEAST_ELECTRODES:
        raise AnalysisError(
            f"The projection needs a vest: at least {_LEAST_ELECTRODES} electrodes with a position and a "
            f"high-frequency signal, and there are {len(timed)}."
        )
    centre = centroid(heart)
    positions = electrodes.select(names[row] for row in timed).positions_mm
    _check_around(heart, centre, positions, electrodes.name)
    nearest, weights, angle_deg = _nearest(heart.vertices - centre, positions - centre, settings.n_electrodes)
    covered = used_vertices(heart) & (angle_deg <= settings.max_angle_deg)
    if not covered.any():
        raise AnalysisError(
            f"No electrode lies within {settings.max_angle_deg:g}° of any vertex of {heart.name}. "
            "Raise high_frequency.max_angle_deg."
        )
    mix = sparse(weights, np.arange(len(weights))[:, None], timed[nearest], (len(weights), len(names)))
    times_ms = hfqrs.times_ms[hfqrs.searched]

    def time(curves: FloatArray) -> FloatArray:
        return centres_and_widths_ms(mix @ curves, times_ms, settings.threshold)[0]

    draws = [hfqrs.curves[:, hfqrs.searched], *hfqrs.resampled]
    maps = np.array(list(in_threads(time, draws, "Projecting onto the heart")))
    maps[:, ~covered] = np.nan
    total = total_activation_ms(heart, maps[0], regions)
    bounds = None if total is None else range_interval(total, total_activations_ms(heart, maps[1:], regions))
    return Epicardial(
        activation_ms=maps[0].copy(),
        activation_interval_ms=interval(maps[0], maps[1:]).astype(np.float32),
        total_activation_ms=total,
        total_activation_interval_ms=bounds,
        regions=regions,
        centre_mm=centre,
        rows=timed[nearest].astype(np.int16),
        weights=weights,
        angle_deg=angle_deg.astype(np.float32),
    )


def _check_around(heart: Surface, centre: FloatArray, positions: FloatArray, name: str) -> None:
    """Refuse a heart in another unit or frame, which would still get a plausible map."""
    distances = np.linalg.norm(positions - centre, axis=1, keepdims=True)
    size, length = longest_side(heart), float(np.ptp(positions, axis=0).max())
    if not SMALLEST_HEART * length <= size <= length:
        fault = f"is {size:.3g} mm across, and the electrodes of {name} span {length:.3g} mm"
    elif np.linalg.norm(((positions - centre) / (distances + 1e-30)).mean(axis=0)) > _ONE_SIDED:
        fault = f"lies to one side of the electrodes of {name} that have a signal"
    else:
        return
    raise AnalysisError(
        f"{heart.name} {fault}. The projection needs a vest around the heart, in the same unit and coordinates."
    )


def _nearest(rays: FloatArray, electrodes: FloatArray, count: int) -> tuple[IntArray, FloatArray, FloatArray]:
    """For each ray: the electrodes at the least angles, their weights, and the least angle in degrees."""
    rays, electrodes = (v / (np.linalg.norm(v, axis=1, keepdims=True) + 1e-30) for v in (rays, electrodes))
    cosines = rays @ electrodes.T
    nearest = np.argpartition(-cosines, np.arange(count + 1), axis=1)[:, : count + 1]
    angles = np.arccos(np.clip(np.take_along_axis(cosines, nearest, axis=1), -1, 1)) + 1e-9
    # An electrode's weight falls to zero where the next one replaces it, so the map is continuous.
    weights = 1 / angles[:, :-1] - 1 / angles[:, -1:] + 1e-9
    weights /= weights.sum(axis=1, keepdims=True)
    return nearest[:, :-1], weights.astype(np.float32), np.degrees(angles[:, 0])


def compare(epicardial: Epicardial, heart: Surface, eim_ms: FloatArray) -> Comparison:
    """Compare the high-frequency epicardial map with another isochrone map of the same heart.

    Parameters
    ----------
    epicardial
        The result of `project`.
    heart
        The epicardial surface, in mm.
    eim_ms
        The other map, with one time for each vertex, from QRS onset.

    Returns
    -------
    Comparison
        Pearson's correlation and the regression line.

    References
    ----------
    Jurak and others, figure 4.
    """
    both = np.isfinite(epicardial.activation_ms) & np.isfinite(eim_ms)
    low, high = eim_ms[both], epicardial.activation_ms[both]
    if both.sum() < 3 or not (np.ptp(low) and np.ptp(high)):
        raise AnalysisError("The two maps share too few vertices, or one has the same time everywhere.")
    slope, intercept = np.polyfit(low, high, 1)
    return Comparison(
        correlation=float(np.corrcoef(low, high)[0, 1]),
        slope=float(slope),
        intercept_ms=float(intercept),
        n_vertices=int(both.sum()),
        total_activation_ms=total_activation_ms(heart, eim_ms, epicardial.regions),
    )
