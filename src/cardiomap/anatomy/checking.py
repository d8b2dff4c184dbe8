"""What a user should know of an anatomy before imaging with it."""

import numpy as np

from cardiomap.anatomy.frame import Anatomy
from cardiomap.core import GeometryError, Surface
from cardiomap.geometry.conductor import build_conductor
from cardiomap.geometry.crossings import is_sound
from cardiomap.geometry.mesh import nearest_points, volume
from cardiomap.geometry.topology import closed_outward


def meshes_of(anatomy: Anatomy) -> dict[str, Surface]:
    """The surfaces that are computed on, by their roles."""
    muscle = None if anatomy.ventricles is None else anatomy.ventricles.coarse(10_000)[0].surface
    meshes = {"torso": anatomy.torso, "heart": anatomy.solved_heart, "ventricles": muscle}
    meshes |= {f"inner_{number}": surface for number, (surface, _) in enumerate(anatomy.inner, 1)}
    return {role: each for role, each in meshes.items() if each is not None}


def check_anatomy(anatomy: Anatomy) -> tuple[list[tuple[str, str]], list[str]]:
    """Sizes and distances as rows of a table, and whatever stands in the way of imaging or of the segments."""
    rows, faults, meshes = [], [], meshes_of(anatomy)
    for role, mesh in meshes.items():
        wound = mesh if role == "ventricles" or not is_sound(mesh, crossings=False) else closed_outward(mesh)
        sides = " x ".join(f"{side:.0f}" for side in np.ptp(mesh.vertices, axis=0))
        rows.append((role, f"{len(mesh.vertices)} vertices, {sides} mm, {abs(volume(wound)) / 1000:.0f} ml"))
    torso, heart, table = anatomy.torso, anatomy.solved_heart, anatomy.electrodes
    try:
        if torso is not None:
            build_conductor(torso, heart, anatomy.inner)
        elif heart is not None:
            build_conductor(heart, None)
    except GeometryError as fault:
        faults.append(f"Imaging will not run: {fault}")
    if torso is not None and heart is not None and not faults:
        gap = nearest_points(torso, heart.vertices).distances_mm.min()
        rows.append(("heart to skin", f"{gap:.0f} mm at the least"))
    if torso is not None and table is not None and table.layout == "3d":
        gaps = nearest_points(torso, table.positions_mm).distances_mm
        worst = f"{gaps.max():.1f} mm at the most ({table.names[gaps.argmax()]})"
        rows.append(("electrodes to skin", f"{np.median(gaps):.1f} mm in the median, {worst}"))
    if heart is not None and anatomy.segments is None:
        axes = "" if anatomy.axes and anatomy.axes.known else ", or set --front and --up"
        faults.append(
            f"{heart.name} gets no segments: the template does not fit it. Give --ventricles or --segments{axes}."
        )
    elif anatomy.segments is not None and anatomy.segments.doubt:
        faults.append(anatomy.segments.doubt)
    return rows, faults
