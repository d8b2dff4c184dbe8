"""A study's report: one HTML file that opens offline."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from cardiomap.core import Measure
from cardiomap.report import record
from cardiomap.report.explorer import explorer_data
from cardiomap.report.explorer.correcting import command, starting_point
from cardiomap.report.explorer.packing import pack
from cardiomap.report.markup import compile_templates, page_parts, render
from cardiomap.report.parallel_drawing import Finish, drawing
from cardiomap.report.parts import Section
from cardiomap.report.pictures import Picture, checked_formats
from cardiomap.report.sections import sections_by_group
from cardiomap.study import Study
from cardiomap.study.folder import staging
from cardiomap.study.methods import title
from cardiomap.study.study import write_study

_ROOM = 11e6  # For data and SVG. Beyond it, plotly.js and the JPEGs would take the page past 15 MB.


def write_report(study: Study, folder: str | PathLike[str], *, formats: Sequence[str] = ("png",)) -> Path:
    """Write all that `cardiomap analyze` does: the results, the figures and the report.

    Parameters
    ----------
    study
        The result of `analyze` or `load`.
    folder
        It may exist. Files of your own in it are never changed.
    formats
        Of the figures: any of `png`, `svg` and `pdf`.

    Returns
    -------
    pathlib.Path
        The path of `report.html`.
    """
    formats = checked_formats(formats)
    with staging(Path(folder)) as stage, drawing(study, stage, formats) as finish:
        write_study(study, stage)
        finish_page(study, stage, finish)
    return Path(folder) / "report.html"


def write_page(study: Study, stage: Path, formats: Sequence[str] = ("png",)) -> None:
    """Write `report.html` and `figures/` into a folder that `staging` gave."""
    with drawing(study, stage, formats) as finish:
        finish_page(study, stage, finish)


def finish_page(study: Study, stage: Path, finish: Finish) -> None:
    """As `write_page`, for figures on which `drawing` has already started."""
    (stage / "report.html").write_bytes(_text(study, finish).encode())


def page_text(study: Study) -> str:
    with drawing(study, None, ()) as finish:
        return _text(study, finish)


def _cards(parts: Mapping[str, Section]) -> list[tuple[str, Measure]]:
    """Method and measure. Organization runs on arrhythmias, where it matters most, so it follows the beats."""
    names = sorted(parts, key=lambda name: name not in ("beats", "organization"))
    return [(name, number) for name in names for number in parts[name].numbers if number.headline]


def _doubts(parts: Mapping[str, Section]) -> dict[str | None, list[tuple[str, Measure]]]:
    """Reason → method and measure, for the doubts that no card shows."""
    found: dict[str | None, list[tuple[str, Measure]]] = {}
    for name, part in parts.items():
        for number in part.numbers:
            if number.in_doubt and not (number.headline or number.limited):
                found.setdefault(number.reason, []).append((name, number))
    return found


def _text(study: Study, finish: Finish) -> str:
    # The figures are finished last, since the helper shares them and nothing else.
    groups = [(group, parts, explorer_data(group, study)) for group, parts in sections_by_group(study)]
    solid = any(views[name] for _, _, views in groups for name in ("torso", "heart", "ventricles"))
    packed = pack({"groups": [views for _, _, views in groups], "corrections": starting_point(study)})
    frame = page_parts("report", with_plotly=solid)
    compile_templates("report.html", "group.html", "page.html", "parts.html", "explore.html", "correct.html")
    pictures, seen, bodies = finish(), set[str](), []
    crowded = len(packed) + sum(len(each.svg) for each in pictures.values()) > _ROOM
    for group, parts, views in groups:
        # A picture that several groups show is embedded once, and only the first group opens without scripts.
        own = {name: replace(each, svg="") if name in seen else each for name, each in pictures.items()}
        own = {name: replace(each, raster=b"") for name, each in own.items()} if seen or crowded else own
        seen |= {plot.name for part in parts.values() for plot in part.plots}
        bodies.append(group_page(study, group, parts, views, own))
    return render("report.html", name=study.recording.name, groups=bodies, packed=packed, **frame)


def group_page(
    study: Study,
    group: Study,
    parts: Mapping[str, Section],
    views: Mapping[str, Any],
    pictures: Mapping[str, Picture],
) -> dict[str, Any]:
    """The markup of all that the page shows of one group, with what its menu needs."""
    body = render(
        "group.html",
        study=group,
        facts=group.recording,
        n_leads=group.recording.n_ecg_leads,
        shown=record.group_title(group) if study.further_groups else "",
        sections=parts,
        cards=_cards(parts),
        doubts=_doubts(parts),
        skipped=record.skipped(group),
        method_title=title,
        pictures=pictures,
        quality=record.quality(group),
        leads_left_out=record.leads_left_out(group),
        corrections=record.corrections(group),
        parameters=record.parameters(group),
        methods=record.methods_paragraph(group, parts),
        command=command(study),
        views=views,
    )
    links = {name: title(name, short=True) for name in parts}
    return {"title": record.group_title(group), "links": links, "has_beat": bool(group.beat), "html": body}
