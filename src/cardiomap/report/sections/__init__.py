"""One module a method, with `section(study) -> Section`. A figure's module is imported when it is drawn."""

from dataclasses import replace
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from cardiomap.geometry.unrolling import UnrolledSurface
from cardiomap.report.parts import Plot, Section
from cardiomap.study import Study
from cardiomap.study.doubts import doubted
from cardiomap.study.methods import of_recording


def sections(study: Study) -> dict[str, Section]:
    """Method → its section, for those that ran. It opens with the method's measures, and may be those alone."""
    found = {}
    for name in study.results:
        module = f"{__name__}.{name}"
        own = import_module(module).section(study) if find_spec(module) else Section()
        further = [doubted(study.flags, name, "", each) for each in own.numbers]
        found[name] = replace(own, numbers=[*study.measures_of(name).values(), *further])
    return found


def sections_by_group(study: Study) -> list[tuple[Study, dict[str, Section]]]:
    """Each analysed group with its sections, the chosen one first. Plots have one name only if they are one picture."""
    names: dict[str, str] = {}

    def named(each: Plot, suffix: str) -> Plot:
        name = each.name + suffix
        return replace(each, name=names.setdefault(each.subject, name) if each.subject else name)

    views = []
    for suffix, group in (("", study), *((f"_group_{n}", each) for n, each in study.further_groups.items())):
        parts = sections(group)
        if "beats" in parts and study.further_groups:
            parts["beats"] = replace(parts["beats"], plots=[*parts["beats"].plots, _all_groups(study)])
        for name, part in parts.items():
            plots = [replace(each, subject=each.name) if of_recording(name) else each for each in part.plots]
            parts[name] = replace(part, plots=[named(each, suffix) for each in plots])
        views.append((group, parts))
    return views


def _all_groups(study: Study) -> Plot:
    caption = (
        "The averaged beat of each analysed group, on one scale and aligned at QRS onset. The QRS is shaded."
    )
    return replace(plot("beats", "beat_groups", study, caption), subject="beat_groups")


def plot(method: str, function: str, study: Study, caption: str, *arguments: Any) -> Plot:
    """The figure that `report.figures.<method>.<function>` draws of the study, filed under the function's name."""
    module = f"cardiomap.report.figures.{method}"
    return Plot(function, caption, lambda: getattr(import_module(module), function)(study, *arguments))


def orientation(sheet: UnrolledSurface) -> str:
    """How to read an unrolled map, for its caption."""
    if sheet.girth_mm is None:
        return "The electrodes are seen from outside the body."
    cut = "The torso is cut along its right side, with the front on the left and the back on the right."
    known = sheet.axes and sheet.axes.known
    return cut if known else f"{cut} Front and up are a guess; set them with --front and --up."
