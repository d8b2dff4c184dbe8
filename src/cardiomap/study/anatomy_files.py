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
from cardiomap.anatomy.labels import (
    cropped,
    is_needed,
    items_of,
    kind_of,
    stem_of,
    surface_of_volumes,
    surfaces_of_segmentation,
)
from cardiomap.anatomy.segments import SEGMENT_NAMES
from cardiomap.anatomy.spaces import in_one_space
from cardiomap.anatomy.surfaces import Role
from cardiomap.core import Electrodes, FormatError, GeometryError, Recording, Surface
from cardiomap.core.files import matching, note_read
from cardiomap.core.recording import listed
from cardiomap.core.volume import LabelVolume
from cardiomap.geometry.mesh import joined
from cardiomap.io.files import existing, head
from cardiomap.io.meshes.volumes import names_its_labels, volume_format
from cardiomap.study.reading import open_labels

SurfaceLike = Surface | LabelVolume | str | PathLike[str]

_ROLES: tuple[Role, ...] = ("torso", "heart", "ventricles")
_PIECES = (".ply", ".stl", ".obj", ".off", ".vtk", ".vtp", ".glb", ".gltf")
_VOLUMES = (".nii", ".nii.gz", ".nrrd", ".nhdr")


def open_anatomy(
    recording: Recording | None,
    files: Mapping[str, Any],
    options: Mapping[str, Mapping[str, Any]],
    inner: Sequence[tuple[SurfaceLike, float]] = (),
    **frame: Any,
) -> Anatomy:
    """`frame` goes to `assemble_anatomy`. A surface that is given by itself replaces the segmentation's."""
    warnings: list[str] = []
    surfaces: dict[str, Surface] = {
        role: _surface(files[role], role, warnings, **options[role]) for role in _ROLES if role in files
    }
    if "segmentation" in files and (roles := [role for role in _ROLES if role not in surfaces]):
        wanted = options["segmentation"]
        volumes = _volumes(_pieces(files["segmentation"], [_VOLUMES], roles, wanted.values()))
        surfaces |= surfaces_of_segmentation(volumes, wanted, roles, warnings)
    if "segments" in files:
        role = "ventricles" if "ventricles" in surfaces and "heart" not in surfaces else "heart"
        surfaces |= _with_segments(surfaces, role, files["segments"])
    electrodes, landmarks = files.get("electrodes"), files.get("landmarks")
    if electrodes is not None and not isinstance(electrodes, Electrodes):
        electrodes = io.read_electrodes(electrodes, surface=surfaces.get("torso"), **options["electrodes"])
    if landmarks is not None and not isinstance(landmarks, Electrodes):
        landmarks = io.read_electrodes(landmarks)
    anatomy = assemble_anatomy(
        recording,
        electrodes=electrodes,
        landmarks=landmarks,
        inner=[
            (_surface(each, "inner", warnings, **options["inner"]), float(conductivity))
            for each, conductivity in inner
        ],
        mend="transfer" not in files,
        **surfaces,  # type: ignore[arg-type]
        **frame,
    )
    return replace(anatomy, warnings=(*warnings, *anatomy.warnings))


def _surface(given: Any, role: Role, warnings: list[str], labels: Any = None, **options: Any) -> Surface:
    """`labels` chooses among the labels of a volume, or the parts of a surface."""
    pieces = _pieces(given, [_PIECES, _VOLUMES], [role], [] if labels is None else [labels])
    paths = (each for each in pieces if not isinstance(each, LabelVolume))
    if all(
        isinstance(each, str | PathLike) and volume_format(head(existing(each, ".pts"))) for each in paths
    ):
        return surface_of_volumes(_volumes(pieces), role, labels, warnings)
    parts = [each if isinstance(each, Surface) else io.read_surface(each, **options) for each in pieces]
    surface = parts[0] if len(parts) == 1 else _joined(parts)
    if labels is None:
        return surface
    patterns = [each.lower() for each in items_of(labels)]
    found = {
        each: [name for name in surface.parts if fnmatch(name.lower(), f"*{each}*")] for each in patterns
    }
    if missing := [each for each, names in found.items() if not names]:
        remedy = (
            f"Choose among {listed(list(surface.parts), 14)}" if surface.parts else f"Leave out {role}.labels"
        )
        raise GeometryError(f"{surface.name} has no part {missing[0]!r}. {remedy}.")
    return surface.select(name for names in found.values() for name in names)


def _volumes(pieces: Sequence[Any]) -> list[LabelVolume]:
    whole = (each if isinstance(each, LabelVolume) else io.read_volume(each) for each in pieces)
    return list(map(cropped, whole) if len(pieces) > 1 else whole)


def _pieces(given: Any, suffixes: Sequence[tuple[str, ...]], roles: Sequence[Role], wanted: Any) -> list[Any]:
    """The files that a list, a folder or a pattern such as `heart_*.ply` stands for.

    A folder gives those with the first of `suffixes` that it has. Masks of other organs are left unread.
    """
    if isinstance(given, list | tuple) and given:
        return [piece for each in given for piece in _pieces(each, suffixes, roles, wanted)]
    if not isinstance(given, str | PathLike) or (path := Path(given).expanduser()).is_file():
        return [given]
    if not path.is_dir() and not re.search(r"[*?]", str(path)):
        return [given]
    found: list[Path] = []
    note_read(path.absolute(), *(each.absolute() for each in matching(path) if each.is_dir()))
    for match in matching(path):
        inside = sorted(match.glob("[!.]*"))
        kinds = ([each for each in inside if each.name.lower().endswith(kind)] for kind in suffixes)
        found += next(filter(None, kinds), []) if match.is_dir() else [match]
    if not found:
        raise FormatError(f"{given} holds or matches no surface or mask. Check the path.")
    masks = {each: stem_of(each.name) for each in found if each.name.lower().endswith(_VOLUMES)}
    if len(found) == 1 or not any(kind_of(stem) or names_its_labels(each) for each, stem in masks.items()):
        return found
    return [each for each, stem in masks.items() if is_needed(stem, roles, wanted) or names_its_labels(each)]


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
