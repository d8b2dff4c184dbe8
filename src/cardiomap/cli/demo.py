"""cardiomap demo"""

import json
from contextlib import suppress
from pathlib import Path
from typing import Annotated

from typer import Option, echo

from cardiomap.cli import options
from cardiomap.cli.analyze import analyze
from cardiomap.cli.console import progress_bars


def demo(
    case: Annotated[
        str,
        Option(
            metavar="NAME",
            help="normal, lbbb, rbbb or another case of `simulate`; or ectopic, a 12-lead ECG with ectopic beats.",
        ),
    ] = "lbbb",
    output: options.Output = Path("out"),
    seed: Annotated[int, Option(metavar="N", help="Chooses the simulated person: anatomy and timing.")] = 0,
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
    if twelve_lead:
        analyze(files / "recording.bdf", output, no_report=no_report, verbose=verbose)
        return
    analyze(
        files / "recording.bdf",
        output,
        electrodes=files / "electrodes.csv",
        torso=files / "torso.ply",
        heart=files / "heart.ply",
        no_report=no_report,
        verbose=verbose,
    )
