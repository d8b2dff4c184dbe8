"""cardiomap demo"""

from pathlib import Path
from typing import Annotated

from typer import Option, echo

from cardiomap.cli import options
from cardiomap.cli.analyze import analyze
from cardiomap.cli.console import progress_bars


def demo(
    case: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="normal, rbbb, or any other case of `simulate`. By default lbbb, or bigeminy with 12 leads.",
        ),
    ] = None,
    output: options.Output = Path("out"),
    seed: Annotated[int, Option(metavar="N", help="Chooses the person: anatomy and timing.")] = 0,
    no_report: options.NoReport = False,
    twelve_lead: Annotated[
        bool,
        Option("--twelve-lead", help="A 12-lead ECG with ectopic beats, in place of a vest with images."),
    ] = False,
) -> None:
    """Simulate a recording into DIR/simulation, and analyse those files as `analyze` would yours."""
    from cardiomap import io, simulate
    from cardiomap.study.folder import staging

    files, case = output / "simulation", case or ("bigeminy" if twelve_lead else "lbbb")
    site = "rv_outflow" if twelve_lead and case == "bigeminy" else None
    with progress_bars():
        simulation = simulate.simulate(case, seed=seed, vest=not twelve_lead, pacing_site=site)
        echo(f"Simulated the case {case}. The first run compiles its code, and takes longer than later ones.")
        if site:
            echo("Every other beat starts in the right ventricular outflow tract.")
        with staging(files, "simulation") as stage:
            simulate.write_simulation(simulation, stage)
            if twelve_lead:
                io.write_bdf(stage / "recording.bdf", simulation.twelve_lead())
    if twelve_lead:
        analyze(files / "recording.bdf", output, no_report=no_report)
        return
    analyze(
        files / "recording.bdf",
        output,
        electrodes=files / "electrodes.csv",
        torso=files / "torso.ply",
        heart=files / "heart.ply",
        no_report=no_report,
    )
