"""Open the geometry that a study is given. Each part may be a path, or the value that its file would hold."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatch
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from cardiomap import io
from cardiomap.anatomy.frame import Anatomy, assemble_anatomy
from cardiomap.anatomy.labels import surface_of_volume, surfaces_of_segmentation
from cardiomap.anatomy.segments import SEGMENT_NAMES
from cardiomap.anatomy.spaces import in_one_space
from cardiomap.anatomy.surfaces import Role
from cardiomap.core import Electrodes, FormatError, GeometryError, Recording, Surface
from cardiomap.core.recording import listed
from cardiomap.core.volume import LabelVolume
from cardiomap.geometry.mesh import joined
from cardiomap.io.files import existing, head
from cardiomap.io.meshes.volumes import volume_format
from cardiomap.study.reading import open_labels

SurfaceLike = Surface | LabelVolume | str | PathLike[str]

_ROLES: tuple[Role, ...] = ("torso", "heart", "ventricles")
_PIECES = (".ply", ".stl", ".obj", ".off", ".vtk", ".vtp", ".glb", ".gltf")


def open_anatomy(
    recording: Recording | None,
    files: Mapping[str, Any],
    options: Mapping[str, Mapping[str, Any]],
    inner: Sequence[tuple[SurfaceLike, float]] = (),
    **frame: Any,
) -> Anatomy:
    """`frame` goes to `assemble_anatomy`. A surface that is given by itself replaces the segmentation's."""
    surfaces: dict[str, Surface] = {
        role: _surface(files[role], role, **options[role]) for role in _ROLES if role in files
    }
    if "segmentation" in files and (roles := [role for role in _ROLES if role not in surfaces]):
        given = files["segmentation"]
        volume = given if isinstance(given, LabelVolume) else io.read_volume(given)
        surfaces |= surfaces_of_segmentation(volume, options["segmentation"], roles)
    if "segments" in files:
        role = "ventricles" if "ventricles" in surfaces and "heart" not in surfaces else "heart"
        surfaces |= _with_segments(surfaces, role, files["segments"])
    electrodes, landmarks = files.get("electrodes"), files.get("landmarks")
    if electrodes is not None and not isinstance(electrodes, Electrodes):
        electrodes = io.read_electrodes(electrodes, surface=surfaces.get("torso"), **options["electrodes"])
    if landmarks is not None and not isinstance(landmarks, Electrodes):
        landmarks = io.read_electrodes(landmarks)
    return assemble_anatomy(
        recording,
        electrodes=electrodes,
        landmarks=landmarks,
        inner=[
            (_surface(each, "inner", **options["inner"]), float(conductivity)) for each, conductivity in inner
        ],
        mend="transfer" not in files,
        **surfaces,  # type: ignore[arg-type]
        **frame,
    )


def _surface(given: Any, role: Role, labels: Any = None, **options: Any) -> Surface:
    """`labels` chooses among the labels of a volume, or the parts of a surface."""
    pieces = _pieces(given)
    if (
        len(pieces) == 1
        and isinstance(given := pieces[0], str | PathLike)
        and volume_format(head(existing(given, ".pts")))
    ):
        given = io.read_volume(given)
    if isinstance(given, LabelVolume):
        return surface_of_volume(given, role, labels)
    parts = [each if isinstance(each, Surface) else io.read_surface(each, **options) for each in pieces]
    surface = parts[0] if len(parts) == 1 else _joined(parts)
    if labels is None:
        return surface
    patterns = [
        str(each).strip().lower()
        for each in (labels.split(",") if isinstance(labels, str) else np.ravel(labels))
    ]
    found = {
        each: [name for name in surface.parts if fnmatch(name.lower(), f"*{each}*")] for each in patterns
    }
    if missing := [each for each, names in found.items() if not names]:
        remedy = (
            f"Choose among {listed(list(surface.parts), 14)}" if surface.parts else f"Leave out {role}.labels"
        )
        raise GeometryError(f"{surface.name} has no part {missing[0]!r}. {remedy}.")
    return surface.select(name for names in found.values() for name in names)


def _pieces(given: Any) -> list[Any]:
    """A list, a folder or a pattern such as `heart_*.ply` stands for the pieces of one surface."""
    if isinstance(given, list | tuple) and given:
        return [piece for each in given for piece in _pieces(each)]
    if not isinstance(given, str | PathLike) or (path := Path(given).expanduser()).is_file():
        return [given]
    if path.is_dir():
        found = [each for each in path.iterdir() if each.suffix.lower() in _PIECES]
    elif re.search(r"[*?]", path.name):
        found = list(path.parent.glob(re.sub(r"\*+", "*", path.name)))
    else:
        return [given]
    if not found:
        raise FormatError(f"{given} holds or matches no surface. Check the path, and name the file itself.")
    return sorted(found)


def _joined(pieces: Sequence[Surface]) -> Surface:
    notes: list[str] = []
    same = list(in_one_space({str(n): each for n, each in enumerate(pieces)}, notes).values())
    stops = np.cumsum([len(each.vertices) for each in same]).tolist()
    notes.append(f"Its vertices are those of {', '.join(each.name for each in same)}, in this order.")
    return replace(
        joined(same, f"{same[0].name} and {len(same) - 1} more"),
        inferred=tuple(notes),
        space=next((each.space for each in same if each.space), None),
        unit_known=all(each.unit_known for each in same),
        parts={each.name: (stop - len(each.vertices), stop) for each, stop in zip(same, stops, strict=True)},
    )


def _with_segments(surfaces: Mapping[str, Surface], role: str, given: Any) -> dict[str, Surface]:
    """The user's segments go to the surface that has as many vertices."""
    labels, source = open_labels(given, "segment")
    fitting = [
        key for key in (role, "ventricles") if key in surfaces and len(surfaces[key].vertices) == len(labels)
    ]
    if not fitting:
        raise GeometryError(
            f"{source} has {len(labels)} segments, and no heart or ventricles with as many vertices are given. "
            "Give one for each vertex, in their order."
        )
    known = {name: n for n, name in SEGMENT_NAMES.items()} | {
        f.format(n): n for n in range(21) for f in ("{}", "{}.0")
    }
    texts = [re.sub(r".*\((\d+)\)$", r"\1", str(label).strip().lower()) or "0" for label in labels]
    if unknown := [text for text in texts if text not in known]:
        raise GeometryError(
            f"{source} has the segment {unknown[0]!r} at vertex {texts.index(unknown[0])}. Use 1 to 20, and 0 for none."
        )
    surface = surfaces[fitting[0]]
    numbers = np.array([known[text] for text in texts], float)
    return {fitting[0]: replace(surface, point_data={**surface.point_data, "segment": numbers})}
