"""cardiomap simulate"""

import shlex
from pathlib import Path
from typing import Annotated, Any

from typer import Option, echo

from cardiomap.cli import options
from cardiomap.cli.console import progress_bars
from cardiomap.cli.options import takes

_CASES = (
    "normal, lbbb, rbbb, paced, infarct, bigeminy, atrial_tachycardia, avnrt, orthodromic_tachycardia, "
    "isthmus_flutter, atypical_flutter, atrial_fibrillation, monomorphic_vt or polymorphic_vt."
)


def simulate(
    case: Annotated[str, takes("NAME", _CASES)] = "normal",
    output: options.Output = Path("simulation"),
    seconds: Annotated[float, takes("S", "Length of the recording.")] = 30.0,
    rate: Annotated[float | None, takes("HZ", "Sampling rate: 2048, or 1000 for rings.")] = None,
    seed: options.Seed = 0,
    heart_rate: Annotated[float | None, takes("BPM", "The heart rate; in flutter, the atrial rate.")] = None,
    pacing_site: Annotated[
        str | None, takes("SITE", "A name such as lv_lateral, a vertex of the heart, or X,Y,Z in mm.")
    ] = None,
    av_ratio: Annotated[int | None, takes("N", "The number of atrial waves for each QRS.")] = None,
    noise: Annotated[float | None, takes("UV", "RMS of each lead's noise.")] = None,
    mains: Annotated[float | None, takes("UV", "RMS of the mains interference.")] = None,
    mains_hz: Annotated[float, takes("HZ", "The frequency of the mains.")] = 50.0,
    drift: Annotated[float | None, takes("UV", "RMS of the baseline wander.")] = None,
    bad_leads: Annotated[int | None, takes("N", "Give this many leads a fault.")] = None,
    no_vest: Annotated[
        bool, Option("--no-vest", help="Only the nine electrodes of the 12-lead ECG.")
    ] = False,
    rings: Annotated[
        bool, Option("--rings", help="Lead II and 22 ring sensors in place of the vest.")
    ] = False,
    separate: Annotated[
        bool, Option("--separate", help="Record each sensor's disc and rings as separate leads.")
    ] = False,
    placements: Annotated[
        int | None, takes("N", "Divide the sites among N recordings, each repeating two of the one before.")
    ] = None,
    radius: Annotated[float | None, takes("MM", "The radius of the outer ring; 18 if not given.")] = None,
) -> None:
    """Simulate a recording. It comes with its geometry, and the true beat and activation times."""
    from cardiomap import simulate as simulator
    from cardiomap.core import SettingError
    from cardiomap.study.folder import staging

    if rings and (no_vest or bad_leads is not None):
        raise SettingError(
            "--no-vest and --bad-leads do not apply to ring sensors. Leave them out, or --rings."
        )
    if not rings and (separate or placements is not None or radius is not None):
        raise SettingError("--separate, --placements and --radius describe ring sensors. Add --rings.")
    given = {
        "seconds": seconds,
        "sampling_rate_hz": rate,
        "seed": seed,
        "heart_rate_bpm": heart_rate,
        "pacing_site": _site(pacing_site),
        "av_ratio": av_ratio,
        "noise_uv": noise,
        "mains_uv": mains,
        "mains_hz": mains_hz,
        "drift_uv": drift,
        "bad_leads": bad_leads,
        "placements": placements,
        "radius_mm": radius,
    }
    chosen: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    with progress_bars():
        if rings:
            takes = simulator.simulate_rings(case, separate=separate, **chosen)
            with staging(output, "simulate") as stage:
                simulator.write_rings(takes, stage)
        else:
            simulation = simulator.simulate(case, vest=not no_vest, **chosen)
            with staging(output, "simulate") as stage:
                simulator.write_simulation(simulation, stage)
    files = {"sensors": "csv"} if rings else {"electrodes": "csv", "torso": "ply", "heart": "ply"}
    command = ["cardiomap", "analyze", str(output / "recording.bdf")]
    # Nine electrodes are too few for imaging, and would replace the 12-lead analysis with a sparse vest's.
    for name, suffix in () if no_vest else files.items():
        command += [f"--{name}", str(output / f"{name}.{suffix}")]
    echo(f"Simulated {case}, seed {seed}, {seconds:g} s: {output.resolve()}")
    echo(f"Analyse it with: {shlex.join(command)}")


def _site(text: str | None) -> str | int | tuple[float, ...] | None:
    """What cannot be read as numbers is a name."""
    try:
        return text and (tuple(map(float, text.split(","))) if "," in text else int(text))
    except ValueError:
        return text
