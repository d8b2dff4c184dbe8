"""Options that several commands share."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from cardiomap.study.inputs import INPUT_FILES
from cardiomap.study.methods import METHODS


def takes(metavar: str, text: str, *names: str) -> Any:
    """An option with a value, which the help calls `metavar`. Without `names` it is named by its parameter."""
    return Option(*names, metavar=metavar, help=text)


Output = Annotated[Path, takes("DIR", "The folder for the results. It may already exist.", "--output", "-o")]
Only = Annotated[str | None, takes("NAME,...", f"Run only these methods: {', '.join(METHODS)}.")]
NoReport = Annotated[bool, Option("--no-report", help="Write no figures and no report.html.")]
Verbose = Annotated[
    bool,
    Option("--verbose", help="Also print why methods were skipped, and every measure in doubt or limited."),
]
FigureFormats = Annotated[str, takes("FORMAT,...", "The formats of the figures: png, svg, pdf.", "--figures")]
Rate = Annotated[float | None, takes("HZ", "Sampling rate, for a file that does not state it.")]
Unit = Annotated[str | None, takes("uV|mV|V", "Unit, for a file that does not state it.")]
Read = Annotated[
    list[str] | None,
    takes(
        "KEY=VALUE", "Override what is inferred about a file, such as leads_in=rows or torso.index_base=0."
    ),
]
Exclude = Annotated[list[str] | None, takes("LEADS", "Leave out leads, by names or patterns such as 'EXG*'.")]
Invert = Annotated[
    bool, Option("--invert", help="Change the sign of every lead, for an inverting amplifier.")
]
Kind = Annotated[
    list[str] | None,
    takes(
        "LEAD=KIND",
        "Override a lead's kind: unipolar, bipolar, augmented, frank, ring, intracardiac, not_ecg.",
    ),
]
Span = Annotated[tuple[float, float] | None, takes("START_S END_S", "Analyse only this stretch.")]
SingleBeat = Annotated[bool, Option("--single-beat", help="The file holds one beat, such as an average.")]
Species = Annotated[str | None, takes("NAME", "The species: adult, infant, dog, pig, rabbit, rat or mouse.")]
Front = Annotated[str | None, takes("AXIS", "The geometry's axis that points anteriorly, such as +x or -y.")]
Up = Annotated[str | None, takes("AXIS", "The geometry's axis that points to the head, such as +z.")]
LengthUnit = Annotated[str | None, takes("m|cm|mm|um", "The length unit of the electrodes and surfaces.")]
Inner = Annotated[
    list[str] | None,
    takes("FILE=CONDUCTIVITY", "An organ such as a lung, and its conductivity relative to the torso's."),
]
Seed = Annotated[int, takes("N", "Chooses the simulated person: anatomy and timing.")]
Estimator = Annotated[Path | None, takes("FILE", INPUT_FILES["estimator"].help)]
SettingsFile = Annotated[
    Path | None, takes("FILE", "A TOML file of settings, or an earlier results.json.", "--settings")
]
Assignments = Annotated[
    list[str] | None,
    takes("METHOD.KEY=VALUE", "Change a setting, such as imaging.order=2. It may be repeated.", "--set"),
]


def split_commas(texts: list[str] | None) -> list[str]:
    """The items of an option that may be repeated, or hold several with commas between."""
    return [item.strip() for text in texts or () for item in text.split(",") if item.strip()]


def split_kinds(texts: list[str] | None) -> dict[str, str]:
    return dict(split_pairs(texts, "--kind", "EXG1=not_ecg"))


def split_reading(texts: list[str] | None) -> dict[str, str]:
    return dict(split_pairs(texts, "--read", "leads_in=rows"))


def split_inner(texts: list[str] | None) -> list[tuple[str, float]]:
    from cardiomap.core import SettingError

    try:
        return [(file, float(value)) for file, value in split_pairs(texts, "--inner", "lung.ply=0.25")]
    except ValueError as error:
        raise SettingError(
            f"--inner needs a number as conductivity ({error}). Write it as lung.ply=0.25."
        ) from None


def paths_among(values: Iterable[Any]) -> list[Path]:
    """The files that options name, with those of repeated options and of folders."""
    lists = (value if isinstance(value, list) else [value] for value in values if value)
    paths = [Path(each) for several in lists for each in several]
    return [file for path in paths for file in (path.iterdir() if path.is_dir() else [path])]


def split_pairs(texts: list[str] | None, option: str, example: str) -> list[tuple[str, str]]:
    """The two sides of each `LEFT=RIGHT`."""
    from cardiomap.core import SettingError

    if faulty := [text for text in texts or () if "=" not in text]:
        raise SettingError(f"{option} {faulty[0]!r} cannot be read. Write it as in {option} {example}.")
    sides = (text.rpartition("=") for text in texts or ())
    return [(left.strip(), right.strip()) for left, _, right in sides]
