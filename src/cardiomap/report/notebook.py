"""The report in Jupyter."""

import html
from dataclasses import dataclass, field

from cardiomap.core import SettingError
from cardiomap.report.markup import render
from cardiomap.report.page import page_text
from cardiomap.report.pictures import draw_pictures
from cardiomap.report.sections import sections
from cardiomap.report.style import result_of
from cardiomap.study import Study
from cardiomap.study.methods import METHODS, title


@dataclass(frozen=True)
class Shown:
    """What a notebook displays when it is a cell's last value, or is given to `display`."""

    title: str
    markup: str = field(repr=False)

    def _repr_html_(self) -> str:
        return self.markup


def show(study: Study, section: str | None = None) -> Shown:
    """Show the report in a notebook.

    Parameters
    ----------
    study
        The result of `analyze` or `load`.
    section
        A method, such as `imaging`, to show only its numbers and figures.

    Returns
    -------
    Shown
        Jupyter displays it when it is a cell's last value.
    """
    if section is None:
        # The frame keeps the page's styles and keys apart from the notebook's.
        frame = (
            f'<iframe title="Report" srcdoc="{html.escape(page_text(study))}" '
            'sandbox="allow-scripts allow-downloads" style="width:100%;height:820px;border:0"></iframe>'
        )
        return Shown(f"Report of {study.recording.name}", frame)
    if section not in METHODS:
        raise SettingError(f"There is no section {section!r}. Choose among {', '.join(study.results)}.")
    result_of(study, section)
    part, heading = sections(study)[section], title(section)
    pictures = draw_pictures(part.plots)
    markup = render("notebook.html", study=study, title=heading, section=part, pictures=pictures)
    return Shown(heading, markup)
