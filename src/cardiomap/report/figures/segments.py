"""Times by segment, as bull's-eye plots."""

from collections.abc import Mapping

from matplotlib.figure import Figure

from cardiomap.anatomy import segment_means
from cardiomap.core import AnalysisError, FloatArray
from cardiomap.report.bulls_eye import HEIGHT_IN, WIDTH_IN, draw_bulls_eye
from cardiomap.report.style import new_figure, public_figure, result_of
from cardiomap.study import Study

_NONE = "The heart has no segments. Set --front and --up, or give --ventricles or --segments."


@public_figure
def imaging_bulls_eye(study: Study) -> Figure:
    """The mean activation and recovery time of each segment, with the earliest site's segment outlined.

    Parameters
    ----------
    study
        A study in which this method ran, on a heart that has segments.
    """
    result = result_of(study, "imaging")
    if result.segments is None:
        raise AnalysisError(_NONE)
    maps = {"Activation": result.activation_ms, "Recovery": result.recovery_ms}
    means = {key: segment_means(result.heart, m, result.segments) for key, m in maps.items() if m is not None}
    return _figure(means, result.origin_segment)


@public_figure
def high_frequency_bulls_eye(study: Study) -> Figure:
    """The mean high-frequency activation time of each segment.

    Parameters
    ----------
    study
        A study in which this method ran, on a heart that has segments.
    """
    found = result_of(study, "high_frequency").epicardial
    if found is None or found.segment_ms is None:
        raise AnalysisError(_NONE)
    return _figure({"High-frequency activation": found.segment_ms}, None)


def _figure(means: Mapping[str, FloatArray], origin: int | None) -> Figure:
    figure = new_figure(len(means) * WIDTH_IN, HEIGHT_IN)
    for place, (title, values) in enumerate(means.items()):
        left_in, marked = place * WIDTH_IN, (origin,) if origin and not place else ()
        draw_bulls_eye(figure, values, "ms from QRS onset", left_in=left_in, title=title, marked=marked)
    return figure
