"""The files that `analyze` takes beside the recording.

Each entry becomes an argument of `analyze`, an option of the command, and perhaps a column of a cohort's manifest.
A method finds it in `Context.inputs`.
"""

import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

F = TypeVar("F", bound=Callable[..., Any])


@dataclass(frozen=True)
class InputFile:
    help: str
    personal: bool = False
    """Whether it belongs to one recording, so that a manifest may have a column for it."""
    reading: tuple[str, ...] = ()
    """The keywords of its reader that `--read NAME.KEY=VALUE` may set."""
    several: bool = False
    """Whether it may be several files, folders or patterns."""


_SURFACE = ("variable", "index_base", "labels")

INPUT_FILES = {
    "electrodes": InputFile("Table of electrode positions.", personal=True, reading=("variable",)),
    "torso": InputFile("Torso surface or mask.", personal=True, reading=_SURFACE, several=True),
    "heart": InputFile("Epicardial surface or mask.", personal=True, reading=_SURFACE, several=True),
    "ventricles": InputFile(
        "Surface or mask of the muscle of both ventricles.", personal=True, reading=_SURFACE, several=True
    ),
    "segmentation": InputFile(
        "Label volume, or folder of masks, with the torso, heart or ventricles. It may be repeated.",
        personal=True,
        reading=("torso", "heart", "ventricles"),
        several=True,
    ),
    "segments": InputFile("Your own segment for each vertex of the heart or ventricles.", personal=True),
    "landmarks": InputFile(
        "Landmarks in the torso's coordinates, to register the electrodes.", personal=True
    ),
    "transfer": InputFile("Your own transfer matrix."),
    "regions": InputFile("Table that assigns each heart vertex to left, middle or right."),
    "sensors": InputFile("Table of ring sensors.", personal=True),
    "controls": InputFile("A saved control group, for the vulnerability index."),
    "estimator": InputFile("A limited-lead estimator, or a coefficient matrix."),
    "annotations": InputFile("Your own beats and labels: WFDB annotations, or a table.", personal=True),
    "corrections": InputFile("Corrections saved from the report.", personal=True),
}


def personal_files() -> tuple[str, ...]:
    """The columns of a manifest that name files."""
    return ("recording", *(name for name, each in INPUT_FILES.items() if each.personal))


def with_input_files(annotate: Callable[[InputFile], Any]) -> Callable[[F], F]:
    """Show each input file in a function's signature and docstring, in place of its `**files`."""

    def declare(function: F) -> F:
        signature = inspect.signature(function)
        *own, _ = signature.parameters.values()
        files = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotate(each))
            for name, each in INPUT_FILES.items()
        ]
        function.__signature__ = signature.replace(parameters=[*own, *files])  # type: ignore[attr-defined]
        function.__annotations__ |= {each.name: each.annotation for each in files}
        if function.__doc__:
            entries = "".join(rf"\g<1>{name}\n\g<1>    {each.help}\n" for name, each in INPUT_FILES.items())
            function.__doc__ = re.sub(r"( *)\*\*files\n.*\n", entries, function.__doc__)
        return function

    return declare
