"""cardiomap choose-leads"""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, echo

from cardiomap.cli.console import print_rows
from cardiomap.cli.options import takes


def choose_leads(
    folders: Annotated[list[Path], Argument(help="Results of `analyze` on full vests, or of `cohort`.")],
    output: Annotated[Path, takes("FILE", "Where to save the estimator.", "--output", "-o")] = Path(
        "estimator.h5"
    ),
    count: Annotated[int, takes("N", "How many sites to measure.")] = 24,
    among: Annotated[
        str, takes("grid|electrodes", "Choose among the grid's points or the vest's electrodes.")
    ] = "grid",
) -> None:
    """Learn a limited lead set from full maps. It also learns to estimate the whole map from those leads."""
    from cardiomap import io, load
    from cardiomap.core import FormatError
    from cardiomap.study.estimator import Estimator, learn_estimator

    try:
        if output.exists():
            Estimator.load(output)
    except FormatError:
        raise FormatError(
            f"{output} exists and is no estimator. Move it away, or choose another name."
        ) from None
    found: list[tuple[Path, str]] = []
    for folder in folders:
        if not (folder / "cohort.csv").is_file():
            found.append((folder, str(folder.resolve())))
            continue
        table = io.read_table(folder / "cohort.csv", expected=("recording", "status"))
        subjects = table.texts("subject", "recording")
        rows = zip(table.texts("results"), subjects, table.texts("recording"), strict=True)
        found += [(folder / results, subject or recording) for results, subject, recording in rows if results]
    choice: Any = among
    studies = (load(folder) for folder, _ in found)
    estimator = learn_estimator(studies, count, among=choice, subjects=[subject for _, subject in found])
    estimator.save(output)
    places = zip(estimator.leads, estimator.places, strict=True)
    sites = [(name, f"{360 * turn:.0f}", f"{100 * height:.0f}") for name, (turn, height) in places]
    print_rows([("Lead", "Degrees from the right side (front is 90)", "Height in the grid (%)"), *sites])
    people = f"{estimator.n_people} {'simulated ' * estimator.simulated}people"
    echo(f"Mean-square error on people left out of training ({people}): {estimator.error_percent:.2f} %")
    echo(f"By interpolation from the same sites: {estimator.interpolation_error_percent:.2f} %")
    echo("Barr and others (1971), 24 sites on real people: under 4 %")
    echo(f"Estimator: {output.resolve()}")
