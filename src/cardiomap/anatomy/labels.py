"""Choose the labels of a segmentation that make up the torso, the heart or the ventricles."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from cardiomap.anatomy.masks import bounding_box, surface_of_mask
from cardiomap.anatomy.surfaces import Role
from cardiomap.anatomy.ventricles import find_ventricles
from cardiomap.core import BoolArray, GeometryError, Surface
from cardiomap.core.recording import listed
from cardiomap.core.volume import Label, LabelVolume

# The first pattern that a label's name matches says what it is.
_KINDS = {
    "other": r"valve|arter|vein|aort|coronar|fat\b|vertebr|brain|lateral vent|third vent|fourth vent|extremit",
    "atrium": r"atri|auric|\b[lr]a\b",
    "muscle": r"myo|sept|ventricles|(ventric\w*|heart|\b[lr]v) (muscle|wall)",
    "right": r"(?=.*right)(?=.*ventric)|\brv",
    "left": r"ventric|\blv",
    "heart": r"heart|epicard|pericard",
    "torso": r"torso|body|skin|thorax|trunk|^chest$",
    "lung": r"lung",
}
# A scan seldom shows the right ventricle's free wall, which is normally under 5 mm thick (Rudski and others 2010).
_RIGHT_WALL_MM = 3.5


def present_labels(volume: LabelVolume) -> dict[Label, str]:
    """Each label that has voxels, with its name or else its number."""
    found: dict[Label, str] = {}
    for layer, values in enumerate(volume.layers):
        seen: set[int] = set()
        for plane in np.moveaxis(values, int(np.argmax(values.strides)), 0):
            line = plane.ravel(order="K")
            seen.update(
                np.nan_to_num([line[0], *np.unique(line[1:][line[1:] != line[:-1]])]).astype(int).tolist()
            )
        found |= {
            (layer, value): volume.names.get((layer, value), str(value)) for value in sorted(seen - {0})
        }
    return found


def surface_of_volume(volume: LabelVolume, role: Role, wanted: Any = None) -> Surface:
    """One surface of a volume: of the `wanted` labels, else of those whose names suit the role, else of all."""
    present = _labels_or_error(volume)
    if wanted is not None:
        return _surface(volume, present, role, _chosen(volume, present, wanted))
    labels = _by_names(present, role)
    if not labels and len(present) > 1 and any(map(_kind, present.values())):
        raise GeometryError(
            f"{volume.name} has no label for the {role} among {listed(list(present.values()), 8)}. Choose with "
            f"--read {role}.labels=NAME_OR_NUMBER."
        )
    return _surface(volume, present, role, labels or list(present))


def surfaces_of_segmentation(
    volume: LabelVolume, wanted: Mapping[str, Any], roles: Sequence[Role]
) -> dict[str, Surface]:
    """Those of `roles` that the volume has: by the user's choice of labels if there is any, else by their names."""
    present = _labels_or_error(volume)
    chosen = {role: _by_names(present, role) for role in roles}
    if "heart" in chosen and chosen.get("ventricles") and "heart" not in map(_kind, present.values()):
        # The envelope of the ventricles is a better heart than all chambers together.
        del chosen["heart"]
    chosen |= {role: _chosen(volume, present, wanted[role]) for role in roles if role in wanted}
    if not any(chosen.values()):
        raise GeometryError(
            f"{volume.name} does not say which of its labels ({listed(list(present.values()), 8)}) is the "
            f"{' or the '.join(roles)}. Say so, as in --read segmentation.torso=1 --read segmentation.heart=2,3."
        )
    found: dict[str, Surface] = {
        role: _surface(volume, present, role, labels) for role, labels in chosen.items() if labels
    }
    if {"heart", "ventricles"} <= found.keys() and "ventricles" not in wanted:
        try:
            find_ventricles(found["ventricles"])
        except GeometryError:
            del found["ventricles"]
            note = "Its muscle does not have two cavities, and is not used as the ventricles."
            found["heart"] = replace(found["heart"], inferred=(*found["heart"].inferred, note))
    return found


def _labels_or_error(volume: LabelVolume) -> dict[Label, str]:
    if not (present := present_labels(volume)):
        raise GeometryError(f"{volume.name} is empty: all its voxels are 0. Export the segmentation again.")
    return present


def _kind(name: str) -> str | None:
    words = re.sub(r"[\W_]+", " ", name).strip().lower()
    return next((kind for kind, pattern in _KINDS.items() if re.search(pattern, words)), None)


def _by_names(present: Mapping[Label, str], role: Role) -> list[Label]:
    def of(*kinds: str) -> list[Label]:
        return [label for label, name in present.items() if _kind(name) in kinds]

    if role == "heart":
        return (
            of("heart", "muscle", "left", "right", "atrium") if of("heart") else of("muscle", "left", "right")
        )
    return of({"torso": "torso", "ventricles": "muscle", "inner": "lung"}[role])


def _chosen(volume: LabelVolume, present: Mapping[Label, str], wanted: Any) -> list[Label]:
    known = {**present, **volume.names}
    items = wanted.split(",") if isinstance(wanted, str) else np.ravel(wanted).tolist()
    labels = []
    for item in (str(each).strip() for each in items):
        found = [label for label, name in known.items() if name.lower() == item.lower()]
        found = found or [label for label in known if str(label[1]) == item]
        if len({layer for layer, _ in found}) > 1 and item.isdigit():
            raise GeometryError(
                f"{volume.name} has the label {item} in several layers. Choose it by its name."
            )
        if not any(label in present for label in found):
            fault = (
                f"The label {item!r} of {volume.name} is empty"
                if found
                else f"{volume.name} has no label {item!r}"
            )
            raise GeometryError(f"{fault}. Choose among {listed(list(present.values()), 12)}.")
        labels += [label for label in found if label in present]
    return labels


def _mask(volume: LabelVolume, labels: Sequence[Label]) -> BoolArray:
    mask = np.zeros_like(volume.layers[0], bool)
    for layer, value in labels:
        mask |= volume.layers[layer] == value
    return mask


def _surface(volume: LabelVolume, present: Mapping[Label, str], role: Role, labels: list[Label]) -> Surface:
    mask, notes = _mask(volume, labels), list(volume.inferred)
    pools = [label for label, name in present.items() if _kind(name) == "right" and label not in labels]
    if role == "ventricles" and pools and _add_right_wall(mask, _mask(volume, pools), volume):
        notes.append(
            f"The right ventricle has no wall, so one of {_RIGHT_WALL_MM} mm is laid around its cavity."
        )
    name = (
        volume.name if len(present) == 1 else f"the {role.replace('inner', 'inner surface')} of {volume.name}"
    )
    surface = surface_of_mask(mask, volume.affine_mm, role, name)
    which = listed([present[label] for label in labels], 6)
    notes.append(f"It is the outline of the label(s) {which}, with {len(surface.vertices)} vertices.")
    if any(np.take(mask, [0, -1], axis).mean() > 0.02 for axis in range(3)):
        notes.append("It is capped where the scan cuts it off.")
    return replace(surface, space=volume.space, inferred=tuple(notes))


def _add_right_wall(muscle: BoolArray, pool: BoolArray, volume: LabelVolume) -> bool:
    """Add a wall around the right cavity, open at the atrium and artery. False if most of it has one already."""
    from scipy.ndimage import distance_transform_edt

    spacing = np.linalg.norm(volume.affine_mm[:3, :3], axis=0)
    margins = np.ceil(_RIGHT_WALL_MM / spacing).astype(int) + 1
    box = tuple(
        slice(max(each.start - n, 0), each.stop + n)
        for each, n in zip(bounding_box(pool), margins, strict=True)
    )
    gaps = distance_transform_edt(~pool[box], spacing)
    around = (gaps > 0) & (gaps <= max(_RIGHT_WALL_MM + spacing.min() / 4, 1.5 * np.median(spacing)))
    if muscle[box][around].mean() > 0.5:
        return False
    for (layer, value), name in volume.names.items():
        if _kind(name) in ("atrium", "other", "left"):
            around &= volume.layers[layer][box] != value
    muscle[box] |= around
    return True
