"""What a very fine heart and a large segmentation add to the demo's analysis, each in a process of its own."""

import resource
import tempfile
import time
from pathlib import Path

import nibabel
import numpy as np

from benchmarks.common import process
from cardiomap import io
from cardiomap.geometry.remeshing import remesh, subdivide
from cardiomap.geometry.voxels import Grid
from cardiomap.study.anatomy_files import open_anatomy
from cardiomap.study.reading import reading_options
from validation.common import markdown, publish

_ANALYSE = (
    "import sys, cardiomap; cardiomap.analyze(sys.argv[1], **dict(each.split('=') for each in sys.argv[2:]))"
)


def write_segmentation(path, torso, heart):
    """512 × 512 × 300 voxels of 0.75 × 0.75 × 1.8 mm, with the labels' names as TotalSegmentator stores them."""
    steps = np.array([0.75, 0.75, 1.8])
    corner = (torso.vertices.min(axis=0) + torso.vertices.max(axis=0)) / 2 / steps - [255.5, 255.5, 149.5]
    grid = Grid(corner, 1.0, (512, 512, 300))
    labels = sum(
        grid.inside(type(each)(each.vertices / steps, each.faces)).astype(np.uint8) for each in (torso, heart)
    )
    affine = np.diag([*steps * [-1, -1, 1], 1])
    affine[:3, 3] = corner * steps * [-1, -1, 1]
    image = nibabel.Nifti1Image(labels, affine)
    names = f'{" " * 300}<Label Key="1">body</Label><Label Key="2">heart</Label>'
    image.header.extensions.append(nibabel.nifti1.Nifti1Extension(0, names.encode()))
    nibabel.save(image, path)


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        process("-m", "cardiomap", "simulate", "--case", "lbbb", "-o", folder)
        heart, torso = (io.read_surface(folder / f"{role}.ply") for role in ("heart", "torso"))
        for count in (50_000, 500_000):
            fine = subdivide(subdivide(subdivide(remesh(heart, count // 64 + 2).surface)))
            io.write_surface(folder / f"{count}.ply", fine)
        write_segmentation(folder / "labels.nii.gz", torso, heart)

        def cost(**files):
            """Seconds of CPU, the least of three runs, and the peak in MB."""
            given = [
                f"{role}={folder / file}" for role, file in {"electrodes": "electrodes.csv", **files}.items()
            ]
            runs = []
            for _ in range(3):
                before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
                peak = process("-c", _ANALYSE, folder / "recording.bdf", *given)[1]
                runs.append(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before)
            return min(runs), peak

        def preparing_s(count):
            """The difference of two whole runs is too noisy for the smaller heart."""
            times = []
            for _ in range(3):
                start = time.process_time()
                open_anatomy(None, {"heart": folder / f"{count}.ply"}, reading_options({}))
                times.append(time.process_time() - start)
            return min(times)

        small, large = preparing_s(50_000), preparing_s(500_000)
        base, peak = cost(torso="torso.ply", heart="heart.ply")
        costs = {
            "A heart of 50,000 vertices": cost(torso="torso.ply", heart="50000.ply"),
            "A heart of 500,000 vertices": cost(torso="torso.ply", heart="500000.ply"),
            "Torso and heart in 512 × 512 × 300 voxels": cost(segmentation="labels.nii.gz"),
        }
    rows = [["The demo's coarse meshes", f"{base:.1f} s", "", f"{peak:.0f} MB"]]
    rows += [
        [key, f"{s:.1f} s", f"{(s - base) / base:.1f}", f"{mb:.0f} MB"] for key, (s, mb) in costs.items()
    ]
    table = markdown(
        ["Geometry", "CPU time of the analysis", "Added, as a multiple of the demo's", "Peak"], rows
    )
    scaling = f"Reading and remeshing take {large / small:.1f} times as long for ten times the vertices."
    publish("anatomy-speed", f"{table}\n\n{scaling}")
