"""The organization of a study's rhythm."""

from cardiomap.core import AnalysisError, Measure
from cardiomap.organization import Organization as Result
from cardiomap.organization import Settings, measure_organization
from cardiomap.organization.cautions import against_p_wave
from cardiomap.organization.rhythm import ORGANIZED
from cardiomap.organization.sinus import plain_rhythm
from cardiomap.organization.tables import summary, tables
from cardiomap.study.context import Context
from cardiomap.study.methods import Correction
from cardiomap.study.study import Study

__all__ = ["Result", "Settings", "run", "summary", "tables"]

TITLE = SHORT_TITLE = "Organization"
SCOPE = "recording"
CORRECTIONS = {
    "template_s": Correction("Organization template (s)", lambda result, _: result.coherence.template_s)
}
_SCALES = {"time": "time (space cannot be judged)", "neither": "neither time nor space"}


def run(context: Context, settings: Settings) -> Result:
    if context.single_beat:
        raise AnalysisError(
            "One beat has no rhythm. Organization needs a continuous recording of about 10 s."
        )
    try:
        series = context.series
    except AnalysisError:
        series = None
    asked = "organization" in context.named or settings.template_s is not None
    if not asked and (plain := plain_rhythm(context.cleaned, series)):
        raise AnalysisError(
            f"The rhythm has {plain}, and organization is meant for arrhythmias. "
            "To run it anyway, name it: --only organization."
        )
    return measure_organization(context.cleaned, series, settings, start_s=context.start_s)


def measures(result: Result, study: Study | None = None) -> dict[str, Measure]:
    verdict = f"{'organized' if result.organized else 'not organized'} (the limit is {ORGANIZED:g})"
    if (scores := result.trend.score_range) is not None:
        verdict += f"; {scores[0]:.2f} to {scores[1]:.2f} in 80 % of {len(result.trend.sampled)} windows"
    cycle = f"{result.coherence.activity}, {result.frequency_hz:.2f} Hz"
    if not result.organized:
        cycle += "; only a typical value: the cycles vary"
    if result.follows_beats:
        cycle += (
            f"; near the RR interval ({result.ventricular_interval_ms:.0f} ms), so maybe only the heart rate"
        )
    loops = "" if result.coherence.spatial is None else f", and loops on which {result.agreeing('spatial')}"
    bounds_ms = result.cycle_bounds_ms

    with_p_wave = against_p_wave(result, None if study is None else study.beat)

    def doubt(*about: str) -> str:
        return " ".join(filter(None, (*map(result.doubts.get, ("activity", "score", *about)), with_p_wave)))

    return {
        "organization_score": Measure(
            "Organization score", result.score, reason=doubt(), note=verdict, digits=2, headline=True
        ),
        "cycle_length_ms": Measure(
            "Cycle length",
            result.cycle_length_ms,
            "ms",
            bounds=bounds_ms,
            interval="accuracy",
            reason=doubt("cycle", "window"),
            note=cycle,
            headline=True,
        ),
        "coherent_in": Measure(
            "Rhythm coherent in",
            _SCALES.get(result.scale, result.scale),
            reason=doubt("verdict", "window"),
            note=f"by the score{loops}",
            headline=True,
        ),
        "organization_frequency_hz": Measure(
            "Dominant frequency",
            result.frequency_hz,
            "Hz",
            bounds=bounds_ms and (1000 / bounds_ms[1], 1000 / bounds_ms[0]),
            interval="accuracy",
            reason=doubt("cycle", "window"),
            digits=2,
        ),
        "organized": Measure("Organized rhythm", result.organized, reason=doubt("verdict", "window")),
        "organization_activity": Measure(
            "Activity analysed",
            result.activity,
            reason=result.doubts.get("activity"),
            note=result.activity_reason,
        ),
    }
