"""Choose the labels of a segmentation that make up the torso, the heart or the ventricles."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
from scipy.ndimage import affine_transform, distance_transform_edt

from cardiomap.anatomy.masks import bounding_box, mask_warnings, surface_of_mask
from cardiomap.anatomy.surfaces import Role
from cardiomap.anatomy.ventricles import find_ventricles
from cardiomap.core import BoolArray, FloatArray, GeometryError, Surface
from cardiomap.core.limits import MOST_VOXELS
from cardiomap.core.recording import listed
from cardiomap.core.volume import Label, LabelVolume

# The first pattern that a label's name matches says what it is. The brain has ventricles and a septum too, and many
# organs have a body or a trunk, so those two words count only by themselves.
_KINDS = {
    "outlet": r"valve|aort|pulmonary (arter|trunk)|left ventricular outflow",
    "other": r"arter|vein|vessel|coronar|fat\b|vertebr|extremit|effusion|nodule|infiltr|tumou?r|airway|bronch|pleural"
    r"|adipos|brain|(lateral|third|fourth) vent|^ventricle( body|$)|\bhorn|trigone|pellucid|nasal",
    "atrium": r"atri|auric|\b[lr]a\b",
    "muscle": r"myo|sept|ventricles|(ventric\w*|heart|\b[lr]v) (muscle|wall)",
    "right": r"(?=.*right)(?=.*ventric)|\brv",
    "left": r"ventric|\blv",
    "heart": r"heart|epicard",
    "sac": r"pericard",
    "trunk": r"body trun[ck]",
    "torso": r"torso|skin|thorax|^((whole|full|upper|outer|patient|([a-z]{2,})?\d+) )*(whole)?(body|trunk|chest)\d*"
    r"( (mask|seg\w*|surface|contour|outline|\d+))*$",
    "lung": r"lung",
}
_CHAMBERS = ("muscle", "left", "right")
# A surface is made of the first of its kinds that are present.
_MADE_OF: dict[Role, list[tuple[str, ...]]] = {
    "heart": [("heart",), _CHAMBERS, ("sac",)],
    "torso": [("trunk",), ("torso",)],
    "ventricles": [("muscle",)],
    "inner": [("lung",)],
}
# A scan seldom shows the right ventricle's free wall, which is normally under 5 mm thick (Rudski and others 2010).
_RIGHT_WALL_MM = 3.5


@dataclass(frozen=True, eq=False)
class _Part:
    name: str
    volume: LabelVolume
    label: Label


def present_labels(volume: LabelVolume) -> dict[Label, str]:
    """Each label that has voxels, with its name or else its number."""
    found: dict[Label, str] = {}
    for layer, values in enumerate(volume.layers):
        seen: set[int] = set()
        for plane in np.moveaxis(values, int(np.argmax(values.strides)), 0):
            line = plane.ravel(order="K")
            changes = [line[0], *np.unique(line[1:][line[1:] != line[:-1]])]
            seen.update(np.nan_to_num(changes).astype(int).tolist())
        labels = [(layer, value) for value in sorted(seen - {0})]
        found |= {label: volume.names.get(label, str(label[1])) for label in labels}
    return found


def is_needed(name: str, roles: Iterable[Role], wanted: Iterable[Any]) -> bool:
    """Whether a label of this name could have a part in these surfaces, or is among the user's choices."""
    kinds = {kind for role in roles for each in _MADE_OF[role] for kind in each}
    kinds |= {*_CHAMBERS, "atrium", "outlet"} if "muscle" in kinds else set()
    return kind_of(name) in kinds or any(name.lower() in map(str.lower, items_of(each)) for each in wanted)


def stem_of(file_name: str) -> str:
    return re.sub(r"(?i)(\.(seg|nii|gz|nrrd|nhdr))+$", "", file_name)


def cropped(volume: LabelVolume) -> LabelVolume:
    """Without the empty space around its labels, so that many masks fit in memory. Room for a wall is left."""
    filled = np.asarray(volume.layers.any(axis=0))
    box = _box_around(filled, volume.affine_mm) if filled.any() else (slice(0, 1),) * 3
    affine = volume.affine_mm.copy()
    affine[:, 3] = affine @ [*(each.start for each in box), 1]
    return replace(volume, layers=volume.layers[:, *box].copy(order="K"), affine_mm=affine)


def surface_of_volumes(
    volumes: Sequence[LabelVolume], role: Role, wanted: Any, warnings: list[str]
) -> Surface:
    """One surface: of the `wanted` labels, else of those whose names suit the role or say nothing."""
    parts = _parts(volumes, [role])
    if wanted is not None:
        return _surface(parts, role, _chosen(parts, wanted), warnings)
    chosen = _by_names(parts, role)
    for volume in volumes:
        own = [part for part in parts if part.volume is volume]
        # A single mask is what the user says it is, unless it is one of a table's several.
        alone = len(parts) == len(volumes) == 1 and (
            role == "inner" or not (len(volume.names) > 1 or _of(own, "outlet"))
        )
        if alone or not any(map(kind_of, [*volume.names.values(), *(part.name for part in own)])):
            chosen += [part for part in own if part not in chosen]
    if not chosen:
        raise GeometryError(
            f"{_name(parts)} has no label for the {role} among {_listed(parts, 8)}. Choose with "
            f"--read {role}.labels=NAME_OR_NUMBER."
        )
    return _surface(parts, role, chosen, warnings)


def surfaces_of_segmentation(
    volumes: Sequence[LabelVolume], wanted: Mapping[str, Any], roles: Sequence[Role], warnings: list[str]
) -> dict[str, Surface]:
    """Those of `roles` that the volumes have: by the user's choice of labels if there is any, else by their names."""
    parts = _parts(volumes, roles)
    chosen = {role: _by_names(parts, role) for role in roles}
    if "heart" in chosen and chosen.get("ventricles") and not _of(parts, "heart"):
        # The envelope of the ventricles is a better heart than all chambers together.
        del chosen["heart"]
    chosen |= {role: _chosen(parts, wanted[role]) for role in roles if role in wanted}
    if not any(chosen.values()):
        raise GeometryError(
            f"{_name(parts)} does not say which of its labels ({_listed(parts, 8)}) is the "
            f"{' or the '.join(roles)}. Say so, as in --read segmentation.torso=1 --read segmentation.heart=2,3."
        )
    used = {part.volume for each in chosen.values() for part in each}
    warnings += [
        f"{volume.name} is not used, since its labels have no names. Choose them with --read segmentation.heart=2,3."
        for volume in dict.fromkeys(part.volume for part in parts if part.name.isdecimal())
        if volume not in used
    ]
    found = {str(role): _surface(parts, role, each, warnings) for role, each in chosen.items() if each}
    if {"heart", "ventricles"} <= found.keys() and "ventricles" not in wanted:
        try:
            find_ventricles(found["ventricles"])
        except GeometryError:
            del found["ventricles"]
            note = "Its muscle does not have two cavities, and is not used as the ventricles."
            found["heart"] = replace(found["heart"], inferred=(*found["heart"].inferred, note))
    return found


def kind_of(name: str) -> str | None:
    words = re.sub(r"[\W_]+", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)).strip().lower()
    return next((kind for kind, pattern in _KINDS.items() if re.search(pattern, words)), None)


def _parts(volumes: Sequence[LabelVolume], roles: Sequence[Role]) -> list[_Part]:
    """Each label that has voxels. TotalSegmentator names the mask of one structure by its file."""
    parts = []
    for volume in volumes:
        present, stem = present_labels(volume), stem_of(volume.name)
        if len(present) == 1 and stem != volume.name and stem in (volume.names.values() or [stem]):
            present = dict.fromkeys(present, stem)
        parts += [_Part(name, volume, label) for label, name in present.items()]
    if len(volumes) == 1 and not parts:
        raise GeometryError(
            f"{volumes[0].name} is empty: all its voxels are 0. Export the segmentation again."
        )
    if not parts:
        raise GeometryError(
            f"No mask that is named as the {' or the '.join(roles)} has voxels. Name the file itself."
        )
    return parts


def _name(parts: Sequence[_Part]) -> str:
    first, *more = dict.fromkeys(part.volume for part in parts)
    return first.name + f" and {len(more)} more" * bool(more)


def _listed(parts: Sequence[_Part], most: int) -> str:
    return listed([part.name for part in parts], most)


def _of(parts: Sequence[_Part], *kinds: str) -> list[_Part]:
    return [part for part in parts if kind_of(part.name) in kinds]


def _by_names(parts: Sequence[_Part], role: Role) -> list[_Part]:
    found = next(filter(None, (_of(parts, *kinds) for kinds in _MADE_OF[role])), [])
    return _of(parts, "heart", "atrium", *_CHAMBERS) if _of(found, "heart") else found


def items_of(wanted: Any) -> list[str]:
    items = wanted.split(",") if isinstance(wanted, str) else np.ravel(wanted)
    return [str(each).strip() for each in items]


def _chosen(parts: Sequence[_Part], wanted: Any) -> list[_Part]:
    chosen, name = [], _name(parts)
    known = {text.lower() for part in parts for text in part.volume.names.values()}
    for item in items_of(wanted):
        found = [part for part in parts if part.name.lower() == item.lower()]
        found = found or [part for part in parts if str(part.label[1]) == item]
        if len(found) > 1 and item.isdigit():
            raise GeometryError(f"{name} has the label {item} more than once. Choose it by its name.")
        if not found:
            fault = "The label {1!r} of {0} is empty" if item.lower() in known else "{} has no label {!r}"
            raise GeometryError(f"{fault.format(name, item)}. Choose among {_listed(parts, 12)}.")
        chosen += found
    return chosen


def _affine(volume: LabelVolume, space: str | None) -> FloatArray:
    flip = -1 if {volume.space, space} == {"RAS", "LPS"} else 1
    return volume.affine_mm * np.array([[flip], [flip], [1], [1]])


def _grid(parts: Sequence[_Part]) -> LabelVolume:
    """The finest of the parts' grids, widened to hold them all. Its voxels are not used."""
    volumes = list(dict.fromkeys(part.volume for part in parts))
    finest = min(volumes, key=lambda each: abs(np.linalg.det(each.affine_mm)))
    corners = np.rint([
        np.linalg.solve(finest.affine_mm, _affine(each, finest.space) @ [*corner, 1])[:3]
        for each in volumes
        for corner in product(*((0, n - 1) for n in each.layers.shape[1:]))
    ])  # fmt: skip
    if (shape := np.ptp(corners, axis=0) + 1).prod() > MOST_VOXELS:
        raise GeometryError(f"{_name(parts)} lie far apart. Give masks of one scan.")
    affine = finest.affine_mm.copy()
    affine[:, 3] = affine @ [*corners.min(axis=0), 1]
    return replace(finest, layers=np.broadcast_to(0, (1, *shape.astype(int))), affine_mm=affine)


def _mask(parts: Sequence[_Part], grid: LabelVolume) -> BoolArray:
    mask = np.zeros(shape := grid.layers.shape[1:], bool, order="F")
    for part in parts:
        own = part.volume.layers[part.label[0]] == part.label[1]
        to_own = np.linalg.solve(_affine(part.volume, grid.space), grid.affine_mm)
        if own.shape != shape or not np.allclose(to_own, np.eye(4), atol=1e-3):
            own = affine_transform(own, to_own, output_shape=shape, order=0, mode="grid-constant")
        mask |= own
    return mask


def _surface(parts: Sequence[_Part], role: Role, chosen: list[_Part], warnings: list[str]) -> Surface:
    pools = [part for part in _of(parts, "right") if role == "ventricles" and part not in chosen]
    mask = _mask(chosen, grid := _grid(chosen + pools))
    notes = list(dict.fromkeys(note for part in chosen for note in part.volume.inferred))
    openings = _of(parts, "atrium", "outlet", "other", "left")
    if pools and _add_right_wall(mask, _mask(pools, grid), openings, grid):
        notes.append(
            f"The right ventricle has no wall, so one of {_RIGHT_WALL_MM} mm is laid around its cavity."
        )
    name = _name(chosen)
    name = name if len(parts) == 1 else f"the {role.replace('inner', 'inner surface')} of {name}"
    surface = surface_of_mask(mask, grid.affine_mm, role, name)
    warnings += mask_warnings(surface, mask, grid.affine_mm, role)
    if len({(part.name, part.volume) for part in chosen}) > len({part.name for part in chosen}):
        warnings.append(f"{name} has the same label from several files. Check that they are of one scan.")
    which = _listed(chosen, 6)
    notes.append(f"It is the outline of the label(s) {which}, with {len(surface.vertices)} vertices.")
    if any(np.take(mask, [0, -1], axis).mean() > 0.02 for axis in range(3)):
        notes.append("It is capped where the scan cuts it off.")
    return replace(surface, space=grid.space, inferred=tuple(notes))


def _box_around(mask: BoolArray, affine_mm: FloatArray) -> tuple[slice, ...]:
    margins = np.ceil(_RIGHT_WALL_MM / np.linalg.norm(affine_mm[:3, :3], axis=0)).astype(int) + 1
    pairs = zip(bounding_box(mask), margins, strict=True)
    return tuple(slice(max(each.start - n, 0), each.stop + n) for each, n in pairs)


def _add_right_wall(muscle: BoolArray, pool: BoolArray, openings: Sequence[_Part], grid: LabelVolume) -> bool:
    """Add a wall around the right cavity, open at the atrium and artery. False if most of it has one already."""
    spacing, box = np.linalg.norm(grid.affine_mm[:3, :3], axis=0), _box_around(pool, grid.affine_mm)
    gaps = distance_transform_edt(~pool[box], spacing)
    around = (gaps > 0) & (gaps <= max(_RIGHT_WALL_MM + spacing.min() / 4, 1.5 * np.median(spacing)))
    if muscle[box][around].mean() > 0.5:
        return False
    muscle[box] |= around & ~_mask(openings, grid)[box]
    return True
