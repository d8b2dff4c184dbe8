"""cardiomap demo"""

import json
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

from typer import echo

from cardiomap.cli import options
from cardiomap.cli.analyze import analyze
from cardiomap.cli.console import progress_bars
from cardiomap.cli.options import takes


def demo(
    case: Annotated[
        str,
        takes(
            "NAME",
            "normal, lbbb, rbbb or another case of `simulate`; or ectopic, a 12-lead ECG with ectopic beats.",
        ),
    ] = "lbbb",
    output: options.Output = Path("out"),
    seed: options.Seed = 0,
    no_report: options.NoReport = False,
    verbose: options.Verbose = False,
) -> None:
    """Simulate a recording and analyse it. The simulated files go into DIR/simulation."""
    from cardiomap.core import FormatError
    from cardiomap.study.folder import writing

    real = False
    with writing(output):
        with suppress(OSError, ValueError, KeyError, TypeError):
            real = not json.loads((output / "results.json").read_bytes())["recording"]["simulated"]
        if real:
            raise FormatError(f"{output} holds the study of a real recording. Give the demo another folder.")
        _run(case, output, seed, no_report, verbose)


def _run(case: str, output: Path, seed: int, no_report: bool, verbose: bool) -> None:
    from cardiomap import io, simulate
    from cardiomap.study.folder import staging

    files, twelve_lead = output / "simulation", case == "ectopic"
    with progress_bars():
        if twelve_lead:
            simulation = simulate.simulate("bigeminy", seed=seed, vest=False, pacing_site="rv_outflow")
        else:
            simulation = simulate.simulate(case, seed=seed)
        echo(f"Simulated the case {case}.")
        if twelve_lead:
            echo("Every other beat starts in the right ventricular outflow tract.")
        with staging(files, "demo") as stage:
            simulate.write_simulation(simulation, stage)
            if twelve_lead:
                io.write_bdf(stage / "recording.bdf", simulation.twelve_lead())
    geometry = {"electrodes": "electrodes.csv", "torso": "torso.ply", "heart": "heart.ply"}
    given: dict[str, Any] = {} if twelve_lead else {key: files / name for key, name in geometry.items()}
    analyze(files / "recording.bdf", output, no_report=no_report, verbose=verbose, **given)
