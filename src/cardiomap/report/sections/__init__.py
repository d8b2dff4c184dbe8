"""One module a method, with `section(study) -> Section`. A figure's module is imported when it is drawn."""

from dataclasses import replace
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from cardiomap.geometry.unrolling import UnrolledSurface
from cardiomap.report.parts import Plot, Section
from cardiomap.study import Study


def sections(study: Study) -> dict[str, Section]:
    """Method → its section, for those that ran. It opens with the method's measures, and may be those alone."""
    found = {}
    for name in study.results:
        module = f"{__name__}.{name}"
        own = import_module(module).section(study) if find_spec(module) else Section()
        further = own.numbers
        for flag in study.flags:
            further = [each.doubted(flag.doubt if name in flag.affects else None) for each in further]
        found[name] = replace(own, numbers=[*study.measures_of(name).values(), *further])
    return found


def plot(method: str, function: str, subject: Any, caption: str) -> Plot:
    """The figure that `report.figures.<method>.<function>(subject)` draws, filed under the function's name."""
    return Plot(
        function,
        caption,
        lambda: getattr(import_module(f"cardiomap.report.figures.{method}"), function)(subject),
    )


def orientation(sheet: UnrolledSurface) -> str:
    """How to read an unrolled map, for its caption."""
    if sheet.girth_mm is None:
        return "The electrodes are seen from outside the body."
    guess = (
        ""
        if sheet.axes and sheet.axes.known
        else " Front and up are a guess; set them with --front and --up."
    )
    return (
        f"The torso is cut along its right side, with the front on the left and the back on the right.{guess}"
    )
