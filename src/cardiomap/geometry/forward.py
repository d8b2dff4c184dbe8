"""The forward problem by linear boundary elements, collocated at the vertices.

Green's identity at each vertex reads  Σ jump·∫φ dΩ/4π − c·φ + ∫q/4πr dS + φ∞ = 0,  where q is the current that leaves
the heart and φ∞ is the potential of any other source in an infinite medium. A constant φ solves it, which gives c.
"""

import warnings
from dataclasses import dataclass

import numpy as np

from cardiomap.core import Electrodes, FloatArray, GeometryError, Surface
from cardiomap.geometry.conductor import Conductor, Inner, build_conductor, place_electrodes
from cardiomap.geometry.integrals import layer_integrals
from cardiomap.geometry.mesh import compact, used_vertices, vertex_areas


@dataclass(frozen=True, eq=False, kw_only=True)
class ForwardModel:
    matrix: FloatArray
    """Electrodes, or vertices of the torso, × vertices of `heart`."""
    heart: Surface
    """As repaired, like `torso` and `inner`. The vertices of a cap follow the given ones."""
    torso: Surface
    inner: Inner
    warnings: tuple[str, ...]


def transfer_matrix(
    heart: Surface,
    torso: Surface,
    *,
    electrodes: Electrodes | FloatArray | None = None,
    inner: Inner = (),
) -> FloatArray:
    """Compute the matrix that takes potentials on the heart to the torso, by the boundary element method.

    Faulty geometry raises a `GeometryError`. Repairs, and electrodes far from the torso, give a `UserWarning`.

    Parameters
    ----------
    heart, torso
        Closed surfaces in the same coordinates.
    electrodes
        `Electrodes` or points × 3, which may lie between vertices. The rows are then theirs.
    inner
        Lungs and the like, each with its conductivity as a share of the torso's.

    Returns
    -------
    numpy.ndarray
        Torso vertices, or electrodes, × heart vertices. Its rows sum to 1. A vertex in no triangle has a column of
        zeros, or a row of NaN.
    """
    model = forward_model(heart, torso, electrodes=electrodes, inner=inner)
    for text in model.warnings:
        warnings.warn(text, stacklevel=2)
    return model.matrix


def forward_model(
    heart: Surface,
    torso: Surface,
    *,
    electrodes: Electrodes | FloatArray | None = None,
    inner: Inner = (),
    cap: bool = False,
) -> ForwardModel:
    """`transfer_matrix`, with its warnings as values."""
    conductor = build_conductor(torso, heart, inner, cap=cap)
    heart, *between, torso = conductor.surfaces
    reading, notes = (None, ()) if electrodes is None else place_electrodes(torso, electrodes)
    on_torso, on_heart = used_vertices(torso), used_vertices(heart)
    system, known = _equations(conductor, has_heart=True)
    if reading is None:
        solved = _solve(system, known.T)[-on_torso.sum() :]
    else:
        # Solving for each electrode is far less work than solving for each vertex of the heart.
        wanted = np.zeros((len(reading), len(system)), np.float32)
        wanted[:, -reading.shape[1] :] = reading
        solved = (known @ _solve(system, wanted.T, transposed=True)).T
    rows = on_torso if reading is None else np.ones(len(reading), bool)
    matrix = np.zeros((len(rows), len(on_heart)))
    matrix[np.ix_(rows, on_heart)] = -solved
    matrix[~rows] = np.nan
    sums = matrix.sum(axis=1, keepdims=True)
    if not (np.abs(sums[rows] - 1) < 1e-2).all():
        raise GeometryError(
            f"The equations between {heart.name} and {torso.name} cannot be solved accurately. Remesh surfaces "
            "that have needle-like triangles, and move apart those that almost touch."
        )
    return ForwardModel(
        matrix=matrix / sums,
        heart=heart,
        torso=torso,
        inner=tuple(zip(reversed(between), (share for _, share in inner), strict=True)),
        warnings=(*conductor.repairs, *notes),
    )


def bounded_medium(
    torso: Surface, *, electrodes: Electrodes | FloatArray | None = None, inner: Inner = ()
) -> tuple[FloatArray, FloatArray]:
    """Sites × 3, and the matrix that turns infinite-medium potentials at those sites into potentials on the body.

    The infinite medium has the torso's conductivity, and the sources must send out no net current. The rows are the
    electrodes, by default the torso's used vertices; the torso's mean is 0.
    """
    conductor = build_conductor(torso, None, inner)
    torso, count = compact(conductor.surfaces[-1]), len(conductor.jumps)
    reading = np.eye(len(torso.vertices)) if electrodes is None else place_electrodes(torso, electrodes)[0]
    wanted = np.pad(reading.T, ((count - reading.shape[1], 0), (0, 0)))
    areas = vertex_areas(torso)
    mean = np.pad(areas / areas.sum(), (count - len(areas), 0))[:, None]
    # The potential is defined only up to a constant. Adding the mean to every equation fixes it.
    system = _equations(conductor, has_heart=False)[0]
    system -= mean.astype(np.float32)
    matrix = -_solve(system, (wanted - mean).astype(np.float32), transposed=True).T
    return conductor.points, matrix.astype(float)


def _double_layers(conductor: Conductor, on_heart: FloatArray | None) -> FloatArray:
    """Vertices × vertices. With `on_heart`, the heart's double layers go there, and its rows here are single layers."""
    points = conductor.points
    layers, start = np.empty((len(points), len(points)), np.float32), 0
    for surface in map(compact, conductor.surfaces):
        rows = slice(start, start + len(surface.vertices))
        double, single = (layers[rows], None) if start or on_heart is None else (on_heart, layers[rows])
        layer_integrals(surface, points, double, single)
        if (conductor.jumps[rows] != 1).any():
            double *= conductor.jumps[rows, None].astype(np.float32)
        start = rows.stop
    return layers


def _equations(conductor: Conductor, has_heart: bool) -> tuple[FloatArray, FloatArray]:
    """Unknowns × equations, and heart potentials × equations. On the heart the unknown is the current."""
    areas = vertex_areas(compact(conductor.surfaces[0]))
    count = len(areas) if has_heart else 0
    known = np.empty((count, len(conductor.jumps)), np.float32)
    system = _double_layers(conductor, known if has_heart else None)
    totals = known.sum(axis=0, dtype=float) + system[count:].sum(axis=0, dtype=float)
    np.fill_diagonal(known, known.diagonal() - totals[:count])
    np.fill_diagonal(system[count:, count:], system.diagonal()[count:] - totals[count:])
    # In units of each element's size, so that the matrix is as well conditioned in any unit of length.
    system[:count] /= np.sqrt(areas[:count, None], dtype=np.float32)
    return system, known


def _solve(system: FloatArray, right: FloatArray, transposed: bool = False) -> FloatArray:
    """Solve by LU, overwriting `system`. Single precision rounds to a thousandth of the error of the mesh."""
    from scipy.linalg.lapack import sgetrf, sgetrs

    triangles, pivots, _ = sgetrf(system.T, overwrite_a=True)
    return sgetrs(triangles, pivots, right, trans=int(transposed))[0]
