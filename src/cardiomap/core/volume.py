"""A volume of labels, as a segmentation program saves it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from cardiomap.core.arrays import FloatArray, IntArray
from cardiomap.core.value import Value

Label = tuple[int, int]
"""A layer and a value in it. Only 3D Slicer's overlapping segments have more than one layer."""


@dataclass(frozen=True, eq=False, kw_only=True)
class LabelVolume(Value):
    """Whole numbers on a grid of voxels, with 0 for the background."""

    layers: IntArray
    """Layers × three axes of voxels."""
    affine_mm: FloatArray
    """4 × 4, from a voxel's indices to its centre."""
    space: str | None = None
    """`RAS` or `LPS`, if the file states its coordinates."""
    names: Mapping[Label, str] = field(default_factory=dict)
    """The name of each label, if the file has them."""
    name: str = "the label volume"
    inferred: tuple[str, ...] = ()
