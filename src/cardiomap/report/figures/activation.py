"""Activation through the wall: the ventricles, the bull's-eyes, the fit, and the agreement with imaging."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from cardiomap.activation import BeatFit
from cardiomap.core import AnalysisError, FloatArray
from cardiomap.core.leads import TWELVE_LEADS, derive_lead, find_standard
from cardiomap.report.bulls_eye import HEIGHT_IN, WIDTH_IN, draw_bulls_eye
from cardiomap.report.colours import COLOURS, GREY, INK, ORDERED
from cardiomap.report.heart_view import draw_heart, heart_figure
from cardiomap.report.style import COLUMN_IN, PAGE_IN, add_axes, new_figure, public_figure, result_of
from cardiomap.report.torso_map import round_step
from cardiomap.report.ventricles_view import shown_surface
from cardiomap.study import Study
from cardiomap.study.methods.activation import with_imaging

_AUGMENTED = {"aVR": "RA", "aVL": "LA", "aVF": "LL"}


def _fit(study: Study, group: int | None) -> BeatFit:
    fits = {each.group: each for each in result_of(study, "activation").fits}
    if group is not None and group not in fits:
        raise AnalysisError(f"Beat group {group} was not fitted. Choose among {', '.join(map(str, fits))}.")
    return fits[next(iter(fits)) if group is None else group]


@public_figure
def wall_isochrones(study: Study, group: int | None = None) -> Figure:
    """Draw the activation times on the ventricles, whole and cut open at the origin.

    Parameters
    ----------
    study
        With activation.
    group
        A beat group that was fitted; by default the first.

    Returns
    -------
    Figure
        Two rows of three views, with a star on the origin if there is one focus.
    """
    fit, figure = _fit(study, group), heart_figure(2)
    surface, times_ms, origin, axes = shown_surface(study, fit)
    label = "ms from QRS onset" + ", on the template" * (fit.anatomy == "template")
    for row in range(2):
        scale: dict[str, Any] = {"colours": ORDERED, "limits": (0.0, fit.duration_ms)}
        draw_heart(figure, surface, times_ms, axes, label, row=row, star=origin, cut=bool(row), **scale)
    return figure


@public_figure
def activation_bulls_eyes(study: Study, group: int | None = None) -> Figure:
    """Draw each segment's mean activation time, and its probability of holding the origin.

    Parameters
    ----------
    study
        With activation.
    group
        A beat group that was fitted; by default the first.

    Returns
    -------
    Figure
        Two bull's-eyes. The smallest set of segments that holds 90 % is outlined. A conducted beat has only the times.
    """
    fit, figure = _fit(study, group), new_figure(PAGE_IN, HEIGHT_IN)
    draw_bulls_eye(figure, fit.segment_ms, "ms from QRS onset", title="Mean activation time")
    if fit.conducted:
        return figure
    title = "Probability of the origin" + " (in doubt)" * bool(fit.origin_reason)
    look: dict[str, Any] = {"colours": "Oranges", "limits": (0, 100), "marked": fit.likely_segments}
    draw_bulls_eye(figure, 100 * fit.probabilities, "%", left_in=WIDTH_IN + 0.1, title=title, **look)
    return figure


@public_figure
def fitted_leads(study: Study, group: int | None = None) -> Figure:
    """Draw the measured QRS over the fitted one.

    Parameters
    ----------
    study
        With activation.
    group
        A beat group that was fitted; by default the first.

    Returns
    -------
    Figure
        The standard leads on one scale. For a vest, twelve leads from the best fitted to the worst.
    """
    fit, figure = _fit(study, group), new_figure(PAGE_IN, 3.5)
    leads = _shown_leads(fit)
    both = (fit.measured_mv, fit.fitted_mv)
    limit = 1.05 * max(np.abs(mix @ each).max() for mix in leads.values() for each in both)
    for place, (name, mix) in enumerate(leads.items()):
        column, row = divmod(place, 3)
        axes = add_axes(figure, 0.55 + 1.66 * column, 0.25 + 0.95 * row, 1.52, 0.87)
        axes.axhline(0, c=GREY, lw=0.4)
        axes.plot(fit.times_ms, mix @ fit.fitted_mv, c=COLOURS[1], lw=1.3, label="fitted")
        axes.plot(fit.times_ms, mix @ fit.measured_mv, c=INK, lw=0.8, label="measured")
        axes.text(0.03, 0.97, name[:12], transform=axes.transAxes, va="top", weight="bold")
        axes.set(xlim=(0, fit.duration_ms), ylim=(-limit, limit), ylabel="" if column else "mV")
        # A tick at the right end would run into the next panel's zero.
        axes.set_xticks(np.arange(0, 0.93 * fit.duration_ms, round_step(fit.times_ms, 4)))
        axes.set_xlabel("ms from QRS onset" * (row == 2))
        axes.tick_params(labelleft=not column, labelbottom=row == 2)
        if not place:
            axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, borderaxespad=0)
    return figure


def _shown_leads(fit: BeatFit) -> dict[str, FloatArray]:
    """Name → the weights that make it from the fit's unipolar leads."""
    names, each = fit.lead_names, np.eye(len(fit.lead_names))
    if len(names) > len(TWELVE_LEADS) or find_standard(names, "RA") is None:
        worst = np.argsort(np.linalg.norm(fit.measured_mv - fit.fitted_mv, axis=1))
        rows = worst[np.linspace(0, len(names) - 1, 12).round().astype(int)]
        return {names[row]: each[row] for row in rows}
    found = {name: derive_lead(names, _AUGMENTED.get(name, name)) for name in TWELVE_LEADS}
    one, two = found["I"], found["II"]
    found["III"] = ("III", two[1] - one[1]) if one and two else None
    return {name: (1.5 if name in _AUGMENTED else 1) * lead[1] for name, lead in found.items() if lead}


@public_figure
def imaging_agreement(study: Study) -> Figure:
    """Draw the double layer's epicardial times against imaging's.

    Parameters
    ----------
    study
        With activation of the analysed beat, and imaging.

    Returns
    -------
    Figure
        One dot for each of some places, and the line of equality.
    """
    if (both := with_imaging(study)) is None:
        raise AnalysisError(
            "This study does not have both imaging and activation of the same beat to compare."
        )
    figure = new_figure(COLUMN_IN, 3.0)
    axes = add_axes(figure, 0.7, 0.25, 2.3, 2.3)
    limits = min(0, both.other_ms.min()), 1.03 * max(both.other_ms.max(), both.fitted_ms.max())
    axes.plot(limits, limits, c=GREY, lw=0.6)
    axes.plot(both.other_ms, both.fitted_ms, ".", ms=2, alpha=0.5, mew=0)
    axes.set(xlim=limits, ylim=limits, xlabel="Imaging (ms)", ylabel="Double layer (ms)")
    axes.set_title(f"r = {both.correlation:.2f}; median difference {both.difference_ms:.0f} ms")
    return figure
