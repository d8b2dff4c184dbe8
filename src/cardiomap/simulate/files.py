"""Write a simulation as the files that a laboratory would have, with the truth beside them."""

import json
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from cardiomap import io
from cardiomap.core.files import replacing
from cardiomap.io.tables.sensors import PARTS
from cardiomap.simulate.rings import Placement
from cardiomap.simulate.simulation import Simulation
from cardiomap.simulate.truth import Truth


def write_simulation(simulation: Simulation, folder: str | PathLike[str]) -> None:
    """Write `recording.bdf`, `electrodes.csv`, `torso.ply`, `heart.ply` and the truth.

    Parameters
    ----------
    simulation
        The result of `simulate`. Memory does not grow with its duration.
    folder
        Files of those names in it are replaced.
    """
    folder = Path(folder)
    io.write_bdf(folder / "recording.bdf", simulation.recording)
    io.write_electrodes(folder / "electrodes.csv", simulation.electrodes)
    io.write_surface(folder / "torso.ply", simulation.torso)
    io.write_surface(folder / "heart.ply", simulation.heart)
    io.write_table(folder / "true_beats.csv", _beats(simulation.truth), digits=12)
    _write_truth(folder, simulation.truth, {})


def write_rings(placements: Sequence[Placement], folder: str | PathLike[str]) -> None:
    """Write `recording.bdf`, `sensors.csv` and the truth. Further placements are `recording-2.bdf` and so on.

    Parameters
    ----------
    placements
        The result of `simulate_rings`.
    folder
        Files of those names in it are replaced.
    """
    folder, sensors, described = Path(folder), [], []
    for number, placement in enumerate(placements, 1):
        suffix = f"-{number}" if number > 1 else ""
        file = f"recording{suffix}.bdf"
        io.write_bdf(folder / file, placement.recording)
        io.write_table(folder / f"true_beats{suffix}.csv", _beats(placement.truth), digits=12)
        sensors += [
            {"name": sensor.name, "x_mm": sensor.x_mm, "y_mm": sensor.y_mm, "radius_mm": sensor.radius_mm}
            | dict(zip(PARTS if len(sensor.channels) > 1 else ["channel"], sensor.channels, strict=True))
            | ({"recording": file} if len(placements) > 1 else {})
            for sensor in placement.sensors
        ]
        described.append(
            {
                "recording": file,
                "offset_ms": placement.offset_ms,
                "ectopic_shift_ms": placement.ectopic_shift_ms,
                "nearest_vertex": {sensor.name: sensor.nearest_vertex for sensor in placement.sensors},
            }
        )
    io.write_table(folder / "sensors.csv", {key: [row[key] for row in sensors] for key in sensors[0]})
    _write_truth(folder, placements[0].truth, {"placements": described})


def _beats(truth: Truth) -> dict[str, Any]:
    times = {key: getattr(truth, key) for key in ("qrs_onset_s", "qrs_end_s", "t_end_s")}
    return times | {"kind": truth.kinds}


def _write_truth(folder: Path, truth: Truth, more: dict[str, Any]) -> None:
    columns: dict[str, Any] = {
        "vertex": np.arange(len(truth.regions)),
        "region": truth.regions,
        "on_muscle": truth.on_muscle.astype(int),
        "infarct": truth.infarct.astype(int),
    }
    for place, (kind, beat) in enumerate(truth.beats.items()):
        prefix = f"{kind}_" if place else ""
        columns |= {f"{prefix}activation_ms": beat.activation_ms, f"{prefix}recovery_ms": beat.recovery_ms}
    io.write_table(folder / "true_heart.csv", columns, digits=6)
    facts = {
        "case": truth.case,
        "seed": truth.seed,
        "cycle_length_ms": truth.cycle_length_ms,
        "chamber": truth.chamber,
        "bad_leads": dict(truth.bad_leads),
        "beats": {
            kind: {
                "count": truth.kinds.count(kind),
                "qrs_end_ms": beat.qrs_end_ms,
                "t_end_ms": beat.t_end_ms,
                "origin_mm": beat.origin_mm.tolist(),
                "origin_vertex": beat.origin_vertex,
            }
            for kind, beat in truth.beats.items()
        },
        **more,
        "atrial_onset_s": truth.atrial_onset_s.round(6).tolist(),
    }
    with replacing(folder / "truth.json") as partial:
        partial.write_text(json.dumps(facts, indent=1) + "\n", encoding="utf-8")
