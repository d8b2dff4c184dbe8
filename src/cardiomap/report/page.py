"""The report: one HTML file that opens offline."""

import base64
from collections.abc import Sequence
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from cardiomap.report.sections import TITLES, sections
from cardiomap.report.style import styled
from cardiomap.study import Study


@styled
def write_page(study: Study, stage: Path, formats: Sequence[str] = ("png",)) -> None:
    """Write `report.html` and `figures/` into a folder that `staging` gave."""
    parts, pictures = sections(study), {}
    (stage / "figures").mkdir(exist_ok=True)
    for plot in (plot for section in parts.values() for plot in section.plots):
        figure = plot.draw()
        for suffix in {"png", *formats}:
            figure.savefig(stage / "figures" / f"{plot.name}.{suffix}")
        pictures[plot.name] = base64.b64encode((stage / "figures" / f"{plot.name}.png").read_bytes()).decode()
    pages = Environment(
        loader=PackageLoader("cardiomap.report", "assets"), autoescape=True, undefined=StrictUndefined
    )
    text = pages.get_template("report.html").render(
        study=study, sections=parts, titles=TITLES, pictures=pictures
    )
    (stage / "report.html").write_text(text, encoding="utf-8")
