"""Draw the manual's figures from simulated data, into `docs/images`. `make figures` runs this."""

import runpy
import shutil
import sys
from contextlib import chdir
from pathlib import Path
from subprocess import run
from tempfile import TemporaryDirectory

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

import cardiomap
from cardiomap.geometry import icosphere, transfer_matrix
from cardiomap.report import figures
from cardiomap.report.style import PAGE_IN, add_axes, new_figure, styled
from cardiomap.simulate import simulate
from validation.common import ROOT
from validation.forward import HEART_MM, TORSO_MM, harmonic, series_gain


@styled
def forward_spheres() -> Figure:
    """A pattern of three harmonics on a spherical heart, and what reaches a spherical torso."""
    heart, torso = icosphere(HEART_MM), icosphere(TORSO_MM)
    polar = np.linspace(0, np.pi, 181)
    line, degrees = np.column_stack([np.sin(polar), 0 * polar, np.cos(polar)]), (1, 3, 6)
    figure = new_figure(PAGE_IN, 2.4)
    inside, outside = (add_axes(figure, left, 0.25, 2.9, 1.7) for left in (0.55, 4.2))
    inside.plot(np.degrees(polar), sum(harmonic(line, n) for n in degrees))
    outside.plot(
        np.degrees(polar), sum(series_gain(n) * harmonic(line, n) for n in degrees), label="Series solution"
    )
    computed = transfer_matrix(heart, torso) @ sum(harmonic(heart.vertices, n) for n in degrees)
    angles = np.degrees(np.arccos(np.clip(torso.vertices[:, 2] / TORSO_MM, -1, 1)))
    outside.plot(angles[::7], computed[::7], ".", markersize=3, label="Transfer matrix")
    outside.legend()
    for axes, title in (
        (inside, f"On the heart, radius {HEART_MM:g} mm"),
        (outside, f"On the torso, radius {TORSO_MM:g} mm"),
    ):
        axes.set(title=title, xlabel="Angle from the pole, °", ylabel="Potential, mV")
    return figure


def main() -> None:
    with TemporaryDirectory() as folder, chdir(folder):
        ran = {script.stem: runpy.run_path(str(script)) for script in sorted(ROOT.glob("examples/*.py"))}
        figures.beats.averaged_beat(ran["autocorrelation"]["study"]).savefig("averaged_beat.png")
        figures.imaging.epicardial_isochrones(ran["high_frequency"]["study"]).savefig(
            "epicardial_isochrones.png"
        )
        block, ectopic = (
            cardiomap.analyze(simulate(case, seconds=10, vest=False).twelve_lead())
            for case in ("lbbb", "bigeminy")
        )
        for draw, study in (
            (figures.vectorcardiogram.twelve_leads, block),
            (figures.vectorcardiogram.loops, block),
            (figures.beats.beat_groups, ectopic),
            (figures.activation.wall_isochrones, ectopic),
            (figures.activation.activation_bulls_eyes, ectopic),
        ):
            draw(study).savefig(f"{draw.__name__}.png")
        forward_spheres().savefig("forward_spheres.png")
        run([sys.executable, "-m", "cardiomap", "anatomy", "--template", "-o", "template"], check=True)
        # With all its colours, since 256 would tint the torso's greys.
        shutil.copyfile("template/anatomy.png", ROOT / "docs" / "images" / "anatomy.png")
        for path in Path().glob("*.png"):
            with Image.open(path) as picture:
                small = picture.convert("RGB").quantize(
                    256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE
                )
            small.save(ROOT / "docs" / "images" / path.name, optimize=True)


if __name__ == "__main__":
    main()
