"""One module a method, with `section(study) -> Section`.

A section module imports its figures only inside `Plot.draw` (see `plot`), so that the command line can print
the numbers without loading matplotlib.
"""

from importlib import import_module
from typing import Any

from cardiomap.geometry.unrolling import UnrolledSurface
from cardiomap.report.parts import Plot, Section
from cardiomap.study import Study

TITLES = {
    "beats": "Beats",
    "maps": "Potential, autocorrelation and isointegral maps",
    "laplacian": "Laplacian isochrones",
    "imaging": "ECG imaging",
    "high_frequency": "High-frequency activation",
    "organization": "Organization",
}


def sections(study: Study) -> dict[str, Section]:
    """Method → its section, for those that ran."""
    return {name: import_module(f"{__name__}.{name}").section(study) for name in study.results}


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
