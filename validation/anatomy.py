"""Walls, segments, remeshing and masks on real anatomies, and the template's proportions beside theirs."""

import csv
import json
from dataclasses import replace
from functools import cache

import numpy as np
from scipy.spatial import KDTree

import cardiomap
from cardiomap import io
from cardiomap.anatomy import fit_template, standard_template
from cardiomap.anatomy.checking import check_anatomy, meshes_of
from cardiomap.anatomy.envelope import fit_envelope
from cardiomap.anatomy.labels import surface_of_volumes
from cardiomap.anatomy.spaces import STATED_AXES
from cardiomap.core.volume import LabelVolume
from cardiomap.geometry import transfer_matrix
from cardiomap.geometry.crossings import is_sound
from cardiomap.geometry.mesh import centroid, nearest_points, volume
from cardiomap.geometry.remeshing import subdivide
from cardiomap.geometry.voxels import Grid
from cardiomap.study.anatomy_files import open_anatomy
from cardiomap.study.reading import reading_options
from validation.common import DATA, markdown, needs, publish

BODIES, OTHERS = DATA / "torso" / "bodies", DATA / "anatomy"
_MAN = {"ventricles": OTHERS / "visible-man/VH_M_Heart.glb", "torso": OTHERS / "visible-man/VH_M_Skin.glb"}
FILES = {
    **{
        name: {
            role: BODIES / name / f"{role}.{'csv' if role == 'electrodes' else 'ply'}"
            for role in ("ventricles", "torso", "electrodes")
        }
        for name in ("kit", "hra-man")
    },
    "patient": {"ventricles": OTHERS / "patient"},
    "atlas": {"ventricles": OTHERS / "atlas/heart.vtp"},
    "mask": {"heart": OTHERS / "mask/heart.nii.gz"},
    "visible-man": _MAN,
}


@cache
def anatomy_of(name):
    return open_anatomy(None, FILES[name], reading_options({}))


def as_mask(surface, step_mm, thick=1):
    """In RAS, as NIfTI has it, with slices of `thick` steps."""
    grid = Grid.around(surface.vertices, step_mm, step_mm * thick)
    affine = np.diag([-step_mm, -step_mm, step_mm * thick, 1])
    affine[:3, 3] = grid.corner_mm * [-1, -1, 1]
    return LabelVolume(
        layers=grid.inside(surface)[None, :, :, ::thick].astype(np.uint8), affine_mm=affine, space="RAS"
    )


def _shares(found, true):
    neighbours = json.loads((BODIES / "neighbours.json").read_text())
    near = [one == other or one in neighbours[str(other)] for one, other in zip(found, true, strict=True)]
    return [f"{100 * np.mean(each):.1f} %" for each in (found == true, near)]


def segments():
    rows = []
    for name in ("kit", "hra-man"):
        found, truth = anatomy_of(name).ventricles, np.load(BODIES / name / "truth.npz")
        rows.append(
            [
                name,
                "The muscle",
                f"{100 * np.mean(found.walls == truth['surface']):.1f} %",
                *_shares(found.segments, truth["segment"]),
            ]
        )
        heart, outer = io.read_surface(BODIES / name / "heart.ply"), truth["surface"] == 0
        true = truth["segment"][outer][KDTree(found.surface.vertices[outer]).query(heart.vertices)[1]]
        rows.append(
            [name, "The envelope alone", "", *_shares(fit_envelope(heart, STATED_AXES["LPS"]).segments, true)]
        )
    own = anatomy_of("patient").ventricles
    true = np.full(len(own.walls), -1)
    for wall, piece in enumerate(("heart_epi.ply", "heart_endo_lv.ply", "heart_endo_rv.ply")):
        true[slice(*own.surface.parts[piece])] = wall
    rows.append(["patient", "The muscle", f"{100 * np.mean((own.walls == true)[true >= 0]):.1f} %", "", ""])
    own = anatomy_of("atlas").ventricles
    true = own.surface.point_data["class"] - 2
    rows.append(["atlas", "The muscle", f"{100 * np.mean((own.walls == true)[true >= 0]):.1f} %", "", ""])
    whole = open_anatomy(None, {"heart": _MAN["ventricles"]}, reading_options({}))
    found = fit_envelope(whole.solved_heart, whole.axes).segments
    rows.append(
        [
            "visible-man",
            "The envelope with its atria, against its muscle's",
            "",
            *_shares(found, whole.ventricles.segments_at(whole.solved_heart)),
        ]
    )
    publish(
        "anatomy-segments",
        markdown(["Heart", "From", "Correct wall", "Correct segment", "It or a neighbour"], rows),
    )


def imaging():
    rows = []
    for name in ("kit", "hra-man"):
        folder = BODIES / name
        heart, torso = (io.read_surface(folder / f"{role}.ply") for role in ("heart", "torso"))
        fine = [subdivide(subdivide(subdivide(each))) for each in (heart, torso)]
        masks = {
            "Mask of 1.5 mm voxels": as_mask(heart, 1.5),
            "Mask of 1.5 × 1.5 × 7.5 mm": as_mask(heart, 1.5, 5),
        }
        inputs = {
            "Heart and torso subdivided three times": fine,
            **{key: (each, torso) for key, each in masks.items()},
        }
        inputs["Envelope derived from the muscle"] = (anatomy_of(name).heart, torso)
        with (folder / "beats.csv").open() as file:
            beats = [row for row in csv.DictReader(file) if row["beat"] != "normal"][::3]

        def times(beat, own_heart, own_torso, folder=folder, heart=heart):
            found = cardiomap.analyze(
                folder / f"{beat['beat']}.npz",
                electrodes=folder / "electrodes.csv",
                heart=own_heart,
                torso=own_torso,
                single_beat=True,
                qrs_ms=(float(beat["qrs_onset_ms"]), float(beat["qrs_end_ms"])),
                only=["imaging"],
            ).imaging
            if np.array_equal(found.heart.vertices[: len(heart.vertices)], heart.vertices):
                return found.activation_ms[: len(heart.vertices)]
            near = nearest_points(found.heart, heart.vertices)
            return (found.activation_ms[near.corners] * near.weights).sum(axis=1)

        coarse = [times(beat, heart, torso) for beat in beats]
        for title, surfaces in inputs.items():
            r = [
                np.corrcoef(times(beat, *surfaces), each)[0, 1]
                for beat, each in zip(beats, coarse, strict=True)
            ]
            error = ""
            if mask := masks.get(title):
                true = mask.layers.sum() * abs(np.linalg.det(mask.affine_mm))
                error = f"{100 * (volume(surface_of_volumes([mask], 'heart', None, [])) / true - 1):+.1f} %".replace(
                    "-", "−"
                )
            rows.append([name, title, f"{np.median(r):.3f}", f"{min(r):.3f}", error])
    publish(
        "anatomy-imaging",
        markdown(["Body", "Input", "Median r", "Lowest r", "Volume against the mask's"], rows),
    )


def real_files():
    rows = []
    for name in ("patient", "atlas", "mask", "visible-man"):
        found = anatomy_of(name)
        meshes = meshes_of(found)
        sizes = ", ".join(f"{role} {abs(volume(each)) / 1000:,.0f} ml" for role, each in meshes.items())
        sound = all(map(is_sound, meshes.values())) and not check_anatomy(found)[1]
        numbers = found.ventricles.segments if found.ventricles else found.segments.numbers
        solved = (
            ""
            if found.torso is None
            else "yes"
            if np.isfinite(transfer_matrix(found.heart, found.torso)).all()
            else "no"
        )
        rows.append([name, sizes, "yes" if sound else "no", len(set(numbers.tolist()) - {0}), solved])
    publish(
        "anatomy-files",
        markdown(["Files", "Surfaces", "Closed and sound", "Segments present", "Forward model"], rows),
    )


def _proportions(torso, heart, ventricles, axes):
    found = {}
    if torso is not None:
        body = replace(
            torso, vertices=axes.body_coordinates(subdivide(torso).vertices), faces=subdivide(torso).faces
        )
        middle = axes.body_coordinates(centroid(heart)) if heart else np.zeros(3)
        level = body.vertices[np.abs(body.vertices[:, 2] - middle[2] + 40) < 10]
        (depth, width, _), centre = np.ptp(level, axis=0), (level.min(axis=0) + level.max(axis=0)) / 2
        found |= {"Chest width, mm": width, "Chest depth, mm": depth}
        if heart:
            found["Heart's centre left of the middle, mm"] = middle[1] - centre[1]
            found["Heart's centre before the middle, mm"] = middle[0] - centre[0]
            found["Heart to skin, mm"] = nearest_points(torso, heart.vertices).distances_mm.min()
    if ventricles is not None:
        found["Envelope, ml"] = volume(heart) / 1000
        found["Muscle, ml"] = volume(ventricles.coarse(6000)[0].surface) / 1000
        found["Length of the left cavity, mm"] = ventricles.axis.length_mm
        found["Width across both ventricles, mm"] = np.ptp(heart.vertices @ ventricles.axis.to_septum)
        if axes is not None:
            front, left, up = axes.body_coordinates(ventricles.axis.to_apex)
            found["Long axis, degrees left of the front"] = np.degrees(np.arctan2(left, front))
            found["Long axis, degrees down"] = np.degrees(np.arcsin(-up))
            found["Septum, degrees up"] = np.degrees(np.arcsin(ventricles.axis.to_septum @ axes.up))
    return found


def template():
    columns = {}
    for name in ("kit", "hra-man", "patient", "atlas"):
        each = anatomy_of(name)
        # The atlas has axes of its own. The patient's are a scanner's, LPS.
        columns[name] = _proportions(
            each.torso, each.heart, each.ventricles, None if name == "atlas" else STATED_AXES["LPS"]
        )
    young = open_anatomy(
        None, {"torso": DATA / "torso/nijmegen/torso.ply"}, reading_options({}), front="+x", up="+z"
    )
    columns["nijmegen"] = _proportions(young.torso, None, None, young.axes)
    body = standard_template()
    own = _proportions(body.torso, body.heart, body.ventricles, body.axes)
    rows = []
    for key, value in own.items():
        real = [each[key] for each in columns.values() if key in each]
        cells = [
            f"{each[key]:z.0f}".replace("-", "−") if key in each else "" for each in (own, *columns.values())
        ]
        rows.append([key, *cells, "yes" if round(min(real)) <= round(value) <= round(max(real)) else "no"])
    publish("anatomy-template", markdown(["", "Template", *columns, "Within their range"], rows))
    rows = []
    for name in ("kit", "hra-man"):
        each = anatomy_of(name)
        vests = each.electrodes, each.electrodes.select(each.electrodes.names[:-9])
        fits = [fit_template(vest, each.axes) for vest in vests]
        gaps = [f"{np.linalg.norm(centroid(fit.heart) - centroid(each.heart)):.0f} mm" for fit in fits]
        rows.append([name, f"{fits[0].distance_mm:.0f} mm", *gaps])
    header = ["Vest", "Electrodes to skin", "Heart off, with V1 to V6", "Heart off, without them"]
    publish("anatomy-vest", markdown(header, rows))


@needs("torso", "anatomy")
def main():
    segments()
    real_files()
    template()
    imaging()
