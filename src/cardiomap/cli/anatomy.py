"""cardiomap anatomy"""

from pathlib import Path
from typing import Annotated, Any

from typer import Option, echo

from cardiomap.cli import options
from cardiomap.cli.console import print_notes, print_rows
from cardiomap.cli.options import takes
from cardiomap.study.inputs import INPUT_FILES


def _file(name: str) -> Any:
    return takes("FILE", INPUT_FILES[name].help)


def anatomy(
    output: options.Output = Path("anatomy"),
    torso: Annotated[list[Path] | None, _file("torso")] = None,
    heart: Annotated[list[Path] | None, _file("heart")] = None,
    ventricles: Annotated[list[Path] | None, _file("ventricles")] = None,
    segmentation: Annotated[list[Path] | None, _file("segmentation")] = None,
    electrodes: Annotated[Path | None, _file("electrodes")] = None,
    landmarks: Annotated[Path | None, _file("landmarks")] = None,
    segments: Annotated[Path | None, _file("segments")] = None,
    inner: options.Inner = None,
    template: Annotated[
        bool,
        Option(
            "--template", help="Write our model of an adult's torso and heart, scaled to any --electrodes."
        ),
    ] = False,
    read: options.Read = None,
    front: options.Front = None,
    up: options.Up = None,
    length_unit: options.LengthUnit = None,
) -> None:
    """Prepare and check the geometry for ECG imaging. It turns surfaces or a segmentation into meshes, and
    draws how they fit together.
    """
    from cardiomap.anatomy.checking import check_anatomy
    from cardiomap.anatomy.frame import template_anatomy
    from cardiomap.core import SettingError
    from cardiomap.report.anatomy import write_anatomy
    from cardiomap.study.anatomy_files import open_anatomy
    from cardiomap.study.folder import staging
    from cardiomap.study.reading import reading_options

    given = {"torso": torso, "heart": heart, "ventricles": ventricles, "segmentation": segmentation}
    if template == any(given.values()):
        raise SettingError(
            "Give either --template, or some of --torso, --heart, --ventricles and --segmentation."
        )
    others: dict[str, Any] = {"electrodes": electrodes, "landmarks": landmarks, "segments": segments}
    files, pairs = {name: each for name, each in (given | others).items() if each}, options.split_inner(inner)
    reading = reading_options(options.split_reading(read))
    found = open_anatomy(None, files, reading, pairs, length_unit=length_unit, front=front, up=up, cap=True)
    found = template_anatomy(found) if template else found
    rows, faults = check_anatomy(found)
    inputs = options.paths_among([*files.values(), *(path for path, _ in pairs)])
    with staging(output, "anatomy", inputs) as stage:
        write_anatomy(found, stage, faults)
    print_rows(rows)
    print_notes("Inferred", (*found.inferred, *([found.segments.note] if found.segments else [])))
    print_notes("Warning", (*(flag.message for flag in found.flags), *found.warnings, *faults))
    echo(f"Picture: {(output / 'anatomy.png').resolve()}")
