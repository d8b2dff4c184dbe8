"""The high-frequency activation of a study."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from cardiomap import io
from cardiomap.anatomy import segment_means
from cardiomap.beats.tempo import FASTEST_HUMAN
from cardiomap.core import AnalysisError, GeometryError, Measure
from cardiomap.high_frequency import Settings, compare, project
from cardiomap.high_frequency.caveats import epicardial_caveats
from cardiomap.high_frequency.pipeline import measure_leads
from cardiomap.high_frequency.result import Result, summary, tables, vertex_values
from cardiomap.study.context import Context

if TYPE_CHECKING:
    from cardiomap.study.study import Study

__all__ = ["Result", "Settings", "export", "run", "summary", "tables"]

TITLE, SHORT_TITLE = "High-frequency activation", "High frequency"
_NORMAL_MS = 30.0  # The healthy people of PTB stay within this dyssynchrony (validation/high_frequency.py).


def run(context: Context, settings: Settings) -> Result:
    if context.single_beat:
        raise AnalysisError(
            "It needs the recording beat by beat: averaging the signal cancels its high frequencies, and one beat "
            "cannot tell them from noise. Give a recording of ten seconds or more, without --single-beat."
        )
    times_s = context.beats.used_s - context.start_s
    result, hfqrs = measure_leads(context.cleaned, context.beat, times_s, settings, context.settings["beats"])
    anatomy = context.anatomy
    heart, electrodes = anatomy.heart, anatomy.electrodes
    try:
        if heart is None or anatomy.drawn_heart is None or electrodes is None:
            raise AnalysisError("It needs a vest with the person's geometry: give --electrodes and --heart.")
        # The projection needs no closed mesh, only a coarse one.
        regions, (coarse, rows) = context.regions[0], anatomy.drawn_heart
        found = project(hfqrs, electrodes, coarse, None if regions is None else regions[rows], settings)
    except AnalysisError as reason:
        return replace(
            result, skipped=result.skipped | dict.fromkeys(("epicardial", "comparison"), str(reason))
        )
    if anatomy.heart_mesh is not None and coarse is not heart:
        found = found.carried(anatomy.heart_mesh, regions)
    if anatomy.segments is not None:
        found = replace(found, segment_ms=segment_means(heart, found.activation_ms, anatomy.segments.numbers))
    result = replace(
        result, epicardial=found, warnings=(*result.warnings, *epicardial_caveats(found, settings))
    )
    try:
        imaging = context.result("imaging")
        ours, papers = (compare(found, heart, each.activation_ms) for each in (imaging, imaging.paper))
    # The projection asks less of the meshes than imaging does.
    except (AnalysisError, GeometryError) as reason:
        why = f"There is no map from ECG imaging to compare with. {reason}"
        return replace(result, skipped=result.skipped | {"comparison": why})
    return replace(result, comparison=ours, paper_comparison=papers)


def measures(result: Result, study: "Study | None" = None) -> dict[str, Measure]:
    heart, in_ms = result.epicardial, partial(Measure, unit="ms", interval="repeatability")
    total = heart.total_activation_ms if heart else None
    no_total = result.skipped.get("epicardial", "The electrodes do not cover both ventricles.")
    found = {
        "dyssynchrony_ms": in_ms(
            "High-frequency dyssynchrony",
            result.dyssynchrony_ms,
            bounds=result.dyssynchrony_interval_ms,
            reason=result.dyssynchrony_reason,
            headline=result.dyssynchrony_ms is not None,
        ),
        "high_frequency_total_activation_ms": in_ms(
            "High-frequency total activation time",
            total,
            bounds=heart.total_activation_interval_ms if heart else None,
            reason=no_total if total is None else None,
            note="unsigned" if heart and heart.regions is None else "",
            headline=heart is not None and result.dyssynchrony_ms is None,
        ),
    }
    # These are ranges, so even a large one changes its sign if both sides are equally late.
    found = {
        n: m.with_sign_checked() if abs(float(m.value or 0)) > _NORMAL_MS else m for n, m in found.items()
    }
    for which, lead in zip(("earliest", "latest"), result.earliest_and_latest, strict=True):
        found[f"high_frequency_{which}_ms"] = in_ms(
            f"{which.capitalize()} high-frequency activation",
            result.activation_ms[lead],
            bounds=result.activation_interval_ms[lead],
            note=f"lead {lead}",
        )
    small = study is not None and study.beats is not None and study.beats.tempo > FASTEST_HUMAN
    doubt = "The bands and the smoothing were made for a human QRS, and this one is much shorter."
    return {n: each.doubted(doubt if small else None).with_limit(result.limit) for n, each in found.items()}


def export(study: "Study", folder: Path) -> None:
    """The heart with its high-frequency times, for ParaView."""
    result, heart = study.high_frequency, study.anatomy.heart
    if result is not None and result.epicardial is not None and heart is not None:
        values = vertex_values(result.epicardial)
        io.write_surface(folder / "high_frequency_heart.vtp", replace(heart, point_data=values))
