"""The torso map that a 12-lead report estimates, beside the vest that was recorded with it."""

from dataclasses import replace

import numpy as np

import cardiomap
from cardiomap.activation.torso_estimate import torso_estimator
from cardiomap.activation.waveforms import FINE_CLOCK
from cardiomap.anatomy import fit_template
from cardiomap.anatomy.torso import STANDARD_SITES
from cardiomap.core import Axes, Beat, Electrodes
from cardiomap.geometry.mesh import nearest_points
from validation.activation import NAMES, anatomy_of, beat_of
from validation.common import DATA, markdown, needs, publish
from validation.imaging import correlation
from validation.imaging_bias import rows_of

# ECGSIM's first nine leads are those of the standard ECG.
NIJMEGEN = dict(zip("123456789", (*STANDARD_SITES[3:], *STANDARD_SITES[:3]), strict=True))


def estimate_beside_vest(beat: Beat, electrodes: Electrodes, axes: Axes) -> tuple[float, float]:
    """The median over the QRS of the maps' correlation, and the relative error, at the vest's other electrodes."""
    beat, torso = beat.unipolar(), fit_template(electrodes, axes).torso
    vest = [name for name in beat.lead_names if name in electrodes.names and name not in STANDARD_SITES]
    onset, end = beat.qrs_ms
    times_ms = onset + (end - onset) * FINE_CLOCK[5:-5]
    reading = nearest_points(torso, electrodes.select(vest).positions_mm).matrix(len(torso.vertices))
    estimated = reading @ torso_estimator(beat.lead_names) @ beat.at(times_ms)
    true = beat.select(vest).at(times_ms)
    return float(np.median(correlation(estimated.T, true.T))), np.linalg.norm(
        estimated - true
    ) / np.linalg.norm(true)


def _nijmegen() -> tuple[float, float]:
    folder = DATA / "torso" / "nijmegen"
    study = cardiomap.analyze(
        folder / "signals.mat", electrodes=folder / "electrodes.csv", torso=folder / "torso.ply",
        front="+x", up="+z", single_beat=True, only=["beats"],
    )  # fmt: skip
    electrodes, beat = study.anatomy.electrodes, study.beat
    renamed = tuple(NIJMEGEN.get(name, name) for name in beat.lead_names)
    electrodes = replace(electrodes, names=tuple(NIJMEGEN.get(name, name) for name in electrodes.names))
    return estimate_beside_vest(replace(beat, lead_names=renamed), electrodes, study.anatomy.axes)


@needs("torso/bodies", "torso/nijmegen")
def main() -> None:
    sets = {"`nijmegen`, measured": [_nijmegen()]}
    for body in NAMES:
        anatomy = anatomy_of(body, "vest")
        found = {
            name: estimate_beside_vest(beat_of(body, name), anatomy.electrodes, anatomy.axes)
            for name in rows_of(body)
        }
        sets[f"`{body}`, normal beat"] = [found.pop("normal")]
        sets[f"`{body}`, wide beats"] = list(found.values())
    rows = []
    for name, each in sets.items():
        r, error = np.transpose(each)
        rows.append(
            [
                name,
                f"{np.median(r):.2f}" + f" (lowest {r.min():.2f})" * (len(r) > 1),
                f"{100 * np.median(error):.0f} %",
            ]
        )
    publish("activation torso", markdown(["Beats", "Correlation with the vest", "Relative error"], rows))
