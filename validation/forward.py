"""The transfer matrix against series solutions and the Utah tank."""

import numpy as np
from numpy.polynomial import Legendre

import cardiomap
from cardiomap.geometry import icosphere, transfer_matrix
from validation.common import DATA, markdown, needs, publish
from validation.imaging import correlation

HEART_MM, TORSO_MM = 40.0, 100.0


def harmonic(points: np.ndarray, degree: int) -> np.ndarray:
    return Legendre.basis(degree)(points[:, 2] / np.linalg.norm(points, axis=1))


def series_gain(degree: int, layers: tuple[tuple[float, float], ...] = ()) -> float:
    """The torso's potential for a harmonic of 1 on the heart.

    `layers` are radii from the outside in, each with the conductivity inside it.
    """
    # In each shell φ = a·rⁿ + b/rⁿ⁺¹. Carry φ and r·σ·∂φ/∂r inward from the skin, where they are 1 and 0.
    potential, current, outer, conductivity = 1.0, 0.0, TORSO_MM, 1.0
    for radius, inside in (*layers, (HEART_MM, 0.0)):
        rising = ((degree + 1) * potential + current / conductivity) / (2 * degree + 1)
        falling = (potential - rising) * (outer / radius) ** (degree + 1)
        rising *= (radius / outer) ** degree
        potential, current = rising + falling, conductivity * (degree * rising - (degree + 1) * falling)
        outer, conductivity = radius, inside
    return 1 / potential


def harmonic_error(matrix: np.ndarray, heart, torso, degree: int, gain: float) -> float:
    true = gain * harmonic(torso.vertices, degree)
    return float(np.linalg.norm(matrix @ harmonic(heart.vertices, degree) - true) / np.linalg.norm(true))


def sphere_errors(subdivisions: int, layers: tuple[tuple[float, float], ...] = ()) -> list[float]:
    """For degrees 1 to 3."""
    heart, torso = icosphere(HEART_MM, subdivisions), icosphere(TORSO_MM, subdivisions)
    inner = [(icosphere(radius, subdivisions), conductivity) for radius, conductivity in layers]
    matrix = transfer_matrix(heart, torso, inner=inner)
    return [harmonic_error(matrix, heart, torso, degree, series_gain(degree, layers)) for degree in (1, 2, 3)]


def tank_matrix(name: str) -> np.ndarray:
    folder = DATA / "torso" / name
    heart, torso = (cardiomap.read_surface(folder / f"{part}.ply") for part in ("heart", "torso"))
    return transfer_matrix(heart, torso, electrodes=cardiomap.read_electrodes(folder / "electrodes.csv"))


def utah_correlation() -> float:
    published = np.load(DATA / "torso" / "sock" / "truth.npz")["published_transfer"]
    return float(correlation(tank_matrix("sock").ravel(), published.ravel()))


def cage_correlation() -> float:
    folder = DATA / "torso" / "cage"
    carried = tank_matrix("cage") @ np.load(folder / "truth.npz")["potentials_mv"]
    measured = cardiomap.read_recording(folder / "signals.mat").read()
    return float(np.median(correlation(carried - carried.mean(axis=0), measured - measured.mean(axis=0))))


def main() -> None:
    cases = {f"{10 * 4**n + 2:,} vertices each": (n, ()) for n in (2, 3, 4)}
    cases["642, with a shell of conductivity 0.2 from 60 to 80 mm"] = (3, ((80.0, 0.2), (60.0, 1.0)))
    rows = [
        [label, *(f"{100 * error:.3f} %" for error in sphere_errors(*case))] for label, case in cases.items()
    ]
    publish(
        "forward-spheres", markdown(["Spheres of 40 and 100 mm", "Degree 1", "Degree 2", "Degree 3"], rows)
    )
    tanks()


@needs("torso/sock", "torso/cage")
def tanks() -> None:
    rows = [
        ["All entries against Utah's matrix for `sock`", f"{utah_correlation():.4f}"],
        ["`cage` potentials carried to the tank, median over the leads", f"{cage_correlation():.4f}"],
    ]
    publish("forward-tank", markdown(["Check", "Correlation"], rows))
