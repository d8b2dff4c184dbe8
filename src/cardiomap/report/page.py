"""A study's report: one HTML file that opens offline."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

from cardiomap.report import record
from cardiomap.report.explorer import explorer_data
from cardiomap.report.explorer.correcting import command
from cardiomap.report.explorer.packing import pack
from cardiomap.report.markup import page_parts, render
from cardiomap.report.parallel_drawing import drawing
from cardiomap.report.pictures import checked_formats
from cardiomap.report.sections import sections
from cardiomap.study import Study
from cardiomap.study.folder import staging
from cardiomap.study.methods import title
from cardiomap.study.study import write_study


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
    with staging(Path(folder)) as stage:
        write_study(study, stage)
        write_page(study, stage, formats)
    return Path(folder) / "report.html"


def write_page(study: Study, stage: Path, formats: Sequence[str] = ("png",)) -> None:
    """Write `report.html` and `figures/` into a folder that `staging` gave."""
    (stage / "report.html").write_bytes(page_text(study, stage, formats).encode())


def page_text(study: Study, stage: Path | None = None, formats: Sequence[str] = ()) -> str:
    with drawing(study, stage, formats) as finish:
        parts, data = sections(study), explorer_data(study)
        solid = any(data[view] for view in ("torso", "heart", "ventricles"))
        packed, frame = pack(data), page_parts("report", with_plotly=solid)
        pictures = finish()
    return render(
        "report.html",
        study=study,
        facts=study.recording,
        sections=parts,
        method_title=title,
        pictures=pictures,
        quality=record.quality(study),
        leads_left_out=record.leads_left_out(study),
        corrections=record.corrections(study),
        parameters=record.parameters(study),
        methods=record.methods_paragraph(study, parts),
        command=command(study),
        views=data,
        packed=packed,
        **frame,
    )
