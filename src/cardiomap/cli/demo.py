"""cardiomap demo"""

from pathlib import Path
from typing import Annotated

from typer import Option, echo

from cardiomap.cli import options
from cardiomap.cli.analyze import analyze
from cardiomap.cli.console import progress_bars


def demo(
    case: Annotated[
        str, Option(metavar="NAME", help="normal, lbbb, rbbb, or any other case of `simulate`.")
    ] = "lbbb",
    output: options.Output = Path("out"),
    seed: Annotated[int, Option(metavar="N", help="Chooses the person: anatomy and timing.")] = 0,
    no_report: options.NoReport = False,
) -> None:
    """Simulate a vest recording into DIR/simulation, and analyse those files as `analyze` would yours."""
    from cardiomap import simulate
    from cardiomap.study.folder import staging

    files = output / "simulation"
    with progress_bars():
        simulation = simulate.simulate(case, seed=seed)
        echo(f"Simulated the case {case}. The first run compiles its code, and takes longer than later ones.")
        with staging(files, "simulation") as stage:
            simulate.write_simulation(simulation, stage)
    analyze(
        files / "recording.bdf",
        output,
        electrodes=files / "electrodes.csv",
        torso=files / "torso.ply",
        heart=files / "heart.ply",
        no_report=no_report,
    )
