"""What the page shows after each edit: the report's own page of one group, and the workbench's panels."""

from typing import Any

import numpy as np

from cardiomap.beats.ectopy import NAMES, by_stretch, has_trends, trend_step_s
from cardiomap.beats.result import Result
from cardiomap.core import BeatSeries, SettingError
from cardiomap.report import record
from cardiomap.report.explorer import explorer_data
from cardiomap.report.explorer.correcting import starting_point
from cardiomap.report.explorer.packing import pack
from cardiomap.report.markup import page_parts, render
from cardiomap.report.page import group_page
from cardiomap.report.pictures import Picture, draw_picture
from cardiomap.report.sections import sections_by_group
from cardiomap.review.anchors import commonest, groups_at
from cardiomap.review.session import Session
from cardiomap.study.study import Study

# A figure is drawn only when it is scrolled to, and until then this keeps its place.
_UNDRAWN = Picture(size=(1080, 480))
_TRENDS = {
    "heart_rate_bpm": "Heart rate (/min)",
    "n_ventricular": "Ventricular beats",
    "n_supraventricular": "Supraventricular beats",
    "n_unknown": "Unknown beats",
}
_BY_BEAT = {
    "qt_ms": "QT (ms)",
    "qrs_area_mv_ms": "QRS area (mV·ms)",
    "st_level_mv": "ST level (mV)",
    "qrst_correlation": "QRST correlation",
}


def shell(*, cohort: bool) -> tuple[str, str]:
    """The page before it has a recording, and its content security policy."""
    parts = page_parts("review", with_plotly=True)
    policy = f"{parts['policy']}; connect-src 'self'"
    return render("review.html", cohort=cohort, **parts | {"policy": policy}), policy


def view(session: Session, beat_s: float | None) -> dict[str, Any]:
    """Of the group that has the beat at this time, if that is analysed; else of the chosen one."""
    study, context = session.study, session.context
    wanted = study.beats and beat_s is not None and groups_at(_series(study.beats), np.array([beat_s]))[0]
    analysed = sections_by_group(study)
    group, parts = next(
        (each for each in analysed if beat_s is not None and each[0].beats and each[0].beats.group == wanted),
        analysed[0],
    )
    views, automatic = explorer_data(group, study), _automatic(session.automatic, group)
    pictures = {plot.name: _UNDRAWN for part in parts.values() for plot in part.plots}
    page, cleaned = group_page(study, group, parts, views, pictures), context.cleaned
    data = {
        "views": views,
        "corrections": starting_point(study),
        "span": context.span_s,
        "tempo": cleaned.tempo,
        "leads": [name for name in cleaned.recording.lead_names if name in context.recording.lead_names],
        "bad": group.recording.bad_leads,
        "beats": group.beats and _beats(study, group.beats),
    }
    before = {} if automatic is None else {name: each.text for name, each in automatic.measures.items()}
    return {
        "revision": session.revision,
        "name": study.recording.name,
        "canUndo": bool(session.done),
        "canRedo": bool(session.undone),
        "html": render(
            "bench.html", page=page, study=group, automatic=before, classes=NAMES, tempo=cleaned.tempo
        ),
        "groups": [
            {"title": record.group_title(each), "beat_s": each.beats.middle_beat_s, "shown": each is group}
            for each in study.groups.values()
            if each.beats
        ],
        "packed": pack(data),
    }


def figure(study: Study, name: str) -> dict[str, Any]:
    plots = (plot for _, parts in sections_by_group(study) for part in parts.values() for plot in part.plots)
    if (plot := next((each for each in plots if each.name == name), None)) is None:
        raise SettingError("There is no such figure. Load the page again.")
    picture = draw_picture(plot, None, ())
    return {"address": picture.address, "size": picture.size, "fault": picture.fault}


def _series(result: Result) -> BeatSeries:
    return BeatSeries(times_s=result.times_s, groups=result.groups)


def _automatic(study: Study | None, group: Study) -> Study | None:
    """The uncorrected group that holds most of this one's beats."""
    if study is None or study.beats is None or group.beats is None:
        return study
    number = commonest(groups_at(_series(study.beats), group.beats.used_s))
    return None if number is None else study.groups.get(number)


def _beats(study: Study, result: Result) -> dict[str, Any]:
    trends = []
    if has_trends(result):
        table = by_stretch(result, step_s := trend_step_s(result))
        trends = [
            {"title": title, "values": table[key].astype(float), "start": table["start_s"][0], "step": step_s}
            for key, title in _TRENDS.items()
        ]
    if result.by_beat is not None:
        trends += [{"title": title, "values": result.by_beat.columns[key]} for key, title in _BY_BEAT.items()]
    return {
        "timesMs": np.rint(1000 * result.times_s).astype(int),
        "groups": result.groups,
        "classes": result.classes,
        "leftOut": {
            k: v for each in study.groups.values() if each.beats for k, v in each.beats.left_out.items()
        },
        "analysed": list(study.groups),
        "shownLead": result.shown_lead,
        "trends": trends,
    }
