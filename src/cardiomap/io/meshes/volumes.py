"""Label volumes in NIfTI and NRRD. Of a header, only the geometry and the labels' names are read."""

import bz2
import gzip
import math
import re
import zlib
from contextlib import suppress
from importlib.util import find_spec
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np

from cardiomap.core import FloatArray, FormatError, GeometryError
from cardiomap.core.limits import MOST_VOLUME_BYTES, MOST_VOXELS
from cardiomap.core.volume import Label, LabelVolume
from cardiomap.io.files import (
    PathLike,
    damaged,
    existing,
    head,
    needs_extra,
    opened,
    parsing,
    silenced,
    unreadable,
)

_NIFTI_MM = {1: 1000.0, 3: 0.001}
_NRRD_MM = {"m": 1000.0, "cm": 10.0, "um": 0.001, "micron": 0.001, "microns": 0.001}
# Each space of NRRD as one of ours, and the sign of its x.
_NRRD_SPACES = {"lps": ("LPS", 1), "ras": ("RAS", 1), "las": ("RAS", -1)}
_UNPACKERS: dict[str, Any] = {"gzip": gzip.open, "gz": gzip.open, "bzip2": bz2.open, "bz2": bz2.open}
_MOST_LABELS = 1000  # More distinct values than this are grey levels.
_ROUNDED = 0.25  # Labels that were scaled to 8 bits come back up to this far from whole numbers.


def _unpacked(start: bytes) -> bytes:
    with suppress(zlib.error):
        return zlib.decompressobj(31).decompress(start, 2**16)
    return start


def names_its_labels(path: Path) -> bool:
    """A quick look at the header, which saves reading the voxels."""
    return bool(re.search(rb"<Label\s|Segment\d+_Name", _unpacked(head(path, 2**16))))


def volume_format(start: bytes) -> str | None:
    start = _unpacked(start)
    if start[344:348] == b"n+1\0" or start[4:8] == b"n+2\0":
        return "NIfTI"
    return "NRRD" if start.startswith(b"NRRD000") else None


def read_volume(path: PathLike) -> LabelVolume:
    """Read a segmentation from NIfTI (`.nii`, `.nii.gz`) or NRRD (`.nrrd`, `.nhdr`, 3D Slicer's `.seg.nrrd`).

    Parameters
    ----------
    path
        The file. Its format is told by its content.

    Returns
    -------
    LabelVolume
        With its affine in mm, and the labels' names if 3D Slicer or TotalSegmentator stored them.

    Raises
    ------
    CardiomapError
        For an image of grey values, a singular affine, or more voxels than the limit.
    """
    file, notes = existing(path), list[str]()
    if (kind := volume_format(head(file))) is None:
        raise unreadable(file, "is damaged, or no label volume. Export it as NIfTI or NRRD.")
    if find_spec("nibabel" if kind == "NIfTI" else "nrrd") is None or find_spec("skimage") is None:
        raise needs_extra(file, f"a {kind} volume", "anatomy")
    # Both libraries raise errors of their own, and warn with texts from the header.
    with parsing(file, kind, (Exception,)), silenced():
        layers, affine, space, names = _nifti(file, notes) if kind == "NIfTI" else _nrrd(file)
        steps = np.linalg.norm(affine[:3, :3], axis=0)
        if not (np.abs(affine) < 1e9).all() or not abs(np.linalg.det(affine[:3, :3])) > 1e-3 * steps.prod():
            raise GeometryError(
                f"The affine of {file.name} is singular, so its voxels have no size or no place. Export it again "
                "with the geometry of the scan."
            )
        if layers.dtype.kind == "f":
            for plane in (layers := np.require(layers, requirements="W")).T:
                np.copyto(plane, whole := np.rint(plane), where=np.abs(plane - whole) < _ROUNDED)
        _check_labels(file, layers)
    notes += [] if space else ["It states no orientation, so its voxels' own axes are used."]
    return LabelVolume(
        layers=layers, affine_mm=affine, space=space, names=names, name=file.name, inferred=tuple(notes)
    )


def _nifti(path: Path, notes: list[str]) -> tuple[Any, FloatArray, str | None, dict[Label, str]]:
    from nibabel import Nifti1Header, Nifti2Header

    with opened(path) as raw:
        file: Any = gzip.open(raw) if head(path, 2) == b"\x1f\x8b" else raw  # noqa: SIM115
        start = file.read(540)
        kind: Any = Nifti2Header if start[4:8] == b"n+2\0" else Nifti1Header
        header = kind(start[: kind.sizeof_hdr], check=False)
        shape = [int(n) for n in header.get_data_shape()]
        dtype, offset = header.get_data_dtype(), header.get_data_offset()
        _check_shape(path, shape[:3], math.prod(shape[3:]), dtype.itemsize, offset)
        if math.prod(shape[3:]) > 1:
            raise unreadable(path, f"holds {math.prod(shape[3:])} volumes. Export the one at end-diastole.")
        file.seek(0)
        header = kind.from_fileobj(BytesIO(file.read(max(offset, kind.single_vox_offset))), check=False)
        values = np.empty(math.prod(shape), dtype)
        for piece in np.array_split(values.view(np.uint8), values.nbytes // 2**24 + 1):
            if file.readinto(piece) != len(piece):
                raise damaged(path, "it has fewer voxels than its header claims")
    slope, intercept = header.get_slope_inter()
    if slope is not None and (slope, intercept) != (1, 0):
        values = values * np.float32(slope) + np.float32(intercept)
    stated = header["sform_code"] > 0 or header["qform_code"] > 0
    if header["pixdim"][0] not in (-1, 1):
        header["pixdim"][0] = 1
    affine = header.get_best_affine() if stated else np.diag([*header["pixdim"][1:4], 1.0])
    steps, sizes = np.linalg.norm(affine[:3, :3], axis=0), header["pixdim"][1:4]
    if (sizes > 0).all() and not np.allclose(sizes, 1) and not np.allclose(steps, sizes, rtol=0.02):
        # Steps of exactly 1 are what a program writes that knows nothing of the scan.
        if (used := "qform" if np.allclose(steps, 1) else "sform") == "qform":
            affine = header.get_qform() if header["qform_code"] > 0 else affine * [*sizes, 1]
        sform, qform = (" x ".join(f"{side:.3g}" for side in each) for each in (steps, sizes))
        notes.append(f"Its sform has voxels of {sform}, and its qform of {qform}. The {used}'s are used.")
    # TotalSegmentator's names are in an extension whose code is 0. Others use 6, a comment, or 30, Caret's.
    texts = (each.get_content() for each in header.extensions if each.get_code() in (0, 6, 30))
    extension = b"".join(texts).decode(errors="replace")
    affine[:3] *= _NIFTI_MM.get(int(header["xyzt_units"]) & 7, 1.0)
    table = re.findall(r'<Label\s[^<>]*?Key="(\d{1,9})"[^<>]*>(?:<!\[CDATA\[)?([^<\]]{1,80})', extension)
    names = {(0, int(value)): name for value, name in table if int(value)}
    return values.reshape(shape[:3], order="F")[None], affine, "RAS" if stated else None, names


def _nrrd(path: Path) -> tuple[Any, FloatArray, str | None, dict[Label, str]]:
    import nrrd

    with opened(path) as file:
        header = nrrd.read_header(file)
        sizes = [int(n) for n in header["sizes"]]
        if "space directions" in header:
            directions = [[np.nan] * 3 if each is None else each for each in header["space directions"]]
            steps = np.array(directions, float)
        else:
            steps = np.diag(header.get("spacings", [0.0] * len(sizes)))[:, -3:]
        spatial = np.flatnonzero(np.isfinite(steps).any(axis=1))[-3:].tolist()
        others = math.prod(n for axis, n in enumerate(sizes) if axis not in spatial)
        _check_shape(path, [sizes[axis] for axis in spatial], others, 1, 0)
        _check_packed(path, file, header, math.prod(sizes))
        values = nrrd.read_data(header, file, str(path))
    names = {}
    for number in (int(match[1]) for key in header if (match := re.fullmatch(r"Segment(\d+)_Name", key))):
        value, layer = (header.get(f"Segment{number}_{key}") for key in ("LabelValue", "Layer"))
        # Before version 4.11, Slicer gave each segment a layer of its own.
        label = (number, 1) if value is None else (int(layer or 0), int(value))
        names[label] = str(header[f"Segment{number}_Name"])[:80]
    if others > 1 and not names:
        raise unreadable(path, f"holds {others} volumes. Export the one at end-diastole.")
    layers = np.moveaxis(values, spatial, [-3, -2, -1]).reshape(others, *(sizes[axis] for axis in spatial))
    text = str(header.get("space", "")).lower()
    initials = "".join(word[:1] for word in text.split("-")) if "-" in text else text
    space, sign = _NRRD_SPACES.get(initials, (None, 1))
    affine = np.eye(4)
    affine[:3] = np.column_stack([steps[spatial].T, header.get("space origin", np.zeros(3))])
    affine[0] *= sign
    affine[:3] *= _NRRD_MM.get(str(header.get("space units", ["mm"])[0]).strip('"'), 1.0)
    return layers, affine, space, {label: name for label, name in names.items() if 0 <= label[0] < others}


def _check_shape(path: Path, shape: list[int], layers: int, item_bytes: int, offset: int) -> None:
    if len(shape) != 3 or min(shape) < 2 or layers < 1:
        raise unreadable(path, "is not a volume with three axes. Export the whole segmentation.")
    if (count := math.prod(shape) * layers) > MOST_VOXELS or count * item_bytes > MOST_VOLUME_BYTES:
        raise _too_large(path, f"{' × '.join(map(str, shape))} voxels")
    if not 0 <= offset < 2**24:
        raise damaged(path, "its voxels do not start where they can")


def _check_packed(path: Path, file: Any, header: Any, count: int) -> None:
    """pynrrd reads any file that the header names, and decompresses it without limit. Check both first."""
    other = header.get("data file", header.get("datafile"))
    source = path if other is None else path.parent / other
    if source.resolve().parent != path.resolve().parent or not source.is_file():
        raise unreadable(
            path, "keeps its voxels in a file that is not beside it. Export it as one .nrrd file."
        )
    unpack = _UNPACKERS.get(header["encoding"])
    with opened(source) as raw:
        raw.seek(file.tell() if other is None else 0)
        if not all(raw.readline() for _ in range(header.get("line skip", header.get("lineskip", 0)))):
            raise damaged(path, "it has fewer lines than its header skips")
        size, most = 0 if unpack else source.stat().st_size, min(8 * count + 2**20, MOST_VOLUME_BYTES)
        stream = unpack and unpack(raw)
        while stream and size <= most and (piece := stream.read(2**24)):
            size += len(piece)
    if size > (most if unpack else MOST_VOLUME_BYTES):
        raise _too_large(path, "more data than it can take")


def _too_large(path: Path, what: str) -> FormatError:
    return FormatError(
        f"{path.name} has {what}; the limits are {MOST_VOXELS // 10**6} million voxels and "
        f"{MOST_VOLUME_BYTES // 2**20} MB. Crop it to the chest or resample it, and save it as 8-bit labels."
    )


def _check_labels(path: Path, layers: Any) -> None:
    """Labels are whole numbers that seldom change between neighbouring voxels. A sample of slices is checked."""
    sample = layers[..., :: max(1, layers.shape[-1] // 24)]
    sample = sample[:, :, :: max(1, layers.shape[2] // 128)]
    filled = (sample[:, 1:] != 0) & (sample[:, :-1] != 0)
    values = np.unique(sample[sample != 0]) if layers.dtype.kind in "iuf" else np.array([np.nan])
    noisy = len(values) > 12 and (sample[:, 1:] != sample[:, :-1])[filled].sum() > 0.35 * filled.sum()
    if noisy or len(values) > _MOST_LABELS or (values % 1 != 0).any() or (values < 0).any():
        raise GeometryError(
            f"{path.name} holds grey values, not labels. Segment the scan first, as with 3D Slicer or "
            "TotalSegmentator, and give the labels as whole numbers with 0 for the background."
        )
