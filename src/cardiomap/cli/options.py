"""Options that several commands share."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from cardiomap.study.inputs import INPUT_FILES
from cardiomap.study.methods import METHODS

Output = Annotated[
    Path, Option("--output", "-o", metavar="DIR", help="The folder for the results. It may already exist.")
]
Only = Annotated[
    str | None,
    Option(metavar="NAME,...", help=f"Run only these methods: {', '.join(METHODS)}."),
]
NoReport = Annotated[bool, Option("--no-report", help="Write no figures and no report.html.")]
Verbose = Annotated[
    bool,
    Option("--verbose", help="Also print why methods were skipped, and every measure in doubt or limited."),
]
FigureFormats = Annotated[
    str, Option("--figures", metavar="FORMAT,...", help="The formats of the figures: png, svg, pdf.")
]
Rate = Annotated[float | None, Option(metavar="HZ", help="Sampling rate, for a file that does not state it.")]
Unit = Annotated[str | None, Option(metavar="uV|mV|V", help="Unit, for a file that does not state it.")]
Read = Annotated[
    list[str] | None,
    Option(
        metavar="KEY=VALUE",
        help="Override what is inferred about a file, such as leads_in=rows or torso.index_base=0.",
    ),
]
Exclude = Annotated[
    list[str] | None, Option(metavar="LEADS", help="Leave out leads, by names or patterns such as 'EXG*'.")
]
Invert = Annotated[
    bool, Option("--invert", help="Change the sign of every lead, for an inverting amplifier.")
]
Kind = Annotated[
    list[str] | None,
    Option(
        metavar="LEAD=KIND",
        help="Override a lead's kind: unipolar, bipolar, augmented, frank, ring, intracardiac, not_ecg.",
    ),
]
Span = Annotated[
    tuple[float, float] | None, Option(metavar="START_S END_S", help="Analyse only this stretch.")
]
SingleBeat = Annotated[bool, Option("--single-beat", help="The file holds one beat, such as an average.")]
Species = Annotated[
    str | None, Option(metavar="NAME", help="The species: adult, infant, dog, pig, rabbit, rat or mouse.")
]
Front = Annotated[
    str | None, Option(metavar="AXIS", help="The geometry's axis that points anteriorly, such as +x or -y.")
]
Up = Annotated[
    str | None, Option(metavar="AXIS", help="The geometry's axis that points to the head, such as +z.")
]
LengthUnit = Annotated[
    str | None, Option(metavar="m|cm|mm|um", help="The length unit of the electrodes and surfaces.")
]
Inner = Annotated[
    list[str] | None,
    Option(
        metavar="FILE=CONDUCTIVITY",
        help="An organ such as a lung, and its conductivity relative to the torso's.",
    ),
]
Estimator = Annotated[Path | None, Option(metavar="FILE", help=INPUT_FILES["estimator"].help)]
SettingsFile = Annotated[
    Path | None,
    Option("--settings", metavar="FILE", help="A TOML file of settings, or an earlier results.json."),
]
Assignments = Annotated[
    list[str] | None,
    Option(
        "--set",
        metavar="METHOD.KEY=VALUE",
        help="Change a setting, such as imaging.order=2. It may be repeated.",
    ),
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
    paths = [
        Path(each) for value in values if value for each in (value if isinstance(value, list) else [value])
    ]
    return [file for path in paths for file in (path.iterdir() if path.is_dir() else [path])]


def split_pairs(texts: list[str] | None, option: str, example: str) -> list[tuple[str, str]]:
    """The two sides of each `LEFT=RIGHT`."""
    from cardiomap.core import SettingError

    if faulty := [text for text in texts or () if "=" not in text]:
        raise SettingError(f"{option} {faulty[0]!r} cannot be read. Write it as in {option} {example}.")
    return [
        (left.strip(), right.strip()) for left, _, right in (text.rpartition("=") for text in texts or ())
    ]
