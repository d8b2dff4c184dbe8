"""Merge the measurements of sequential placements into those of one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cardiomap.core import FloatArray, IntArray
from cardiomap.laplacian.epochs import Epochs
from cardiomap.laplacian.joining import Joined, join_placements, lag_ms
from cardiomap.laplacian.moments import Z_95, Moments, smooth
from cardiomap.laplacian.montage import Montage
from cardiomap.laplacian.placements import Group, Placement
from cardiomap.laplacian.sites import Sites
from cardiomap.laplacian.windows import LaplacianWave

# Our choices, checked on simulated placements only.

# However clean the signal, a moment changes this much between two recordings.
_LEAST_ERROR_MS = 0.2
_LAG_ERROR_MS = 0.5
_SAME_SHAPE = 0.9  # A correlation of lead II.
_LARGE_RESIDUAL_MS = 2.0


@dataclass(frozen=True, eq=False)
class _Layout:
    """Where each placement's sites lie among all, and how late each placement is."""

    sites: tuple[str, ...]
    columns: list[IntArray]
    offsets_ms: FloatArray

    def stack(self, values: Sequence[FloatArray | None]) -> FloatArray:
        """Placements × sites."""
        stacked = np.full((len(values), len(self.sites)), np.nan)
        for row, columns, own in zip(stacked, self.columns, values, strict=True):
            row[columns] = np.nan if own is None else own
        return stacked

    def mean(self, times_ms: Sequence[FloatArray | None], errors_ms: FloatArray | float = 1.0) -> FloatArray:
        """Each site's weighted mean, on the first placement's clock."""
        times = self.stack(times_ms) - self.offsets_ms[:, None]
        weights = np.where(np.isfinite(times), np.asarray(errors_ms) ** -2.0, 0)
        total = weights.sum(axis=0)
        return (weights * np.nan_to_num(times)).sum(axis=0) / np.where(total > 0, total, np.nan)

    def pick(self, values: Sequence[Any], placements: IntArray) -> list[Any]:
        """Each site's entry in the placement that is given for it."""
        return [values[each][self.columns[each].tolist().index(site)] for site, each in enumerate(placements)]


def merge_placements(placements: Sequence[Placement]) -> tuple[Placement, Joined]:
    """All sites on the clock of the first placement, and how well the shared ones agree."""
    first = placements[0]
    names = tuple(dict.fromkeys(name for each in placements for name in each.sites.montage.sites))
    columns = [np.array([names.index(name) for name in each.sites.montage.sites]) for each in placements]
    layout = _Layout(names, columns, np.zeros(len(placements)))
    windows = [each.main.window for each in placements]
    joined = join_placements(*_links(layout, windows))
    layout = replace(layout, offsets_ms=joined.offsets_ms)

    warnings = [text for each in placements for text in each.warnings]
    warnings += [
        f"Lead II has another shape in {each.name} than in {first.name}. Their beats may not be of one kind."
        for each in placements
        if _likeness(first.main, each.main) < _SAME_SHAPE
    ]
    residuals = np.nan_to_num(joined.residuals_ms)
    if np.abs(residuals).max() > _LARGE_RESIDUAL_MS:
        gaps = np.ptp(residuals, axis=0)
        warnings.append(
            f"The placements disagree by {gaps.max():.1f} ms at the shared site "
            f"{names[gaps.argmax()]}. A sensor may have moved, or the rhythm changed."
        )
    merged = Placement(
        name=first.name,
        sites=_sites(layout, [each.sites for each in placements]),
        main=replace(
            first.main, n_beats=sum(each.main.n_beats for each in placements), window=_window(layout, windows)
        ),
        published_ms=layout.mean([each.published_ms for each in placements]),
        slope_activation_ms=layout.mean([each.slope_activation_ms for each in placements]),
        atrial=None if first.atrial is None else _window(layout, [each.atrial for each in placements]),
        epochs=_epochs(layout, [each.epochs for each in placements]),
        warnings=tuple(warnings),
    )
    return merged, replace(joined, time_ms=merged.main.window.moments.time_ms)


def _errors_ms(moments: Moments) -> FloatArray:
    return np.hypot((moments.high_ms - moments.low_ms) / (2 * Z_95), _LEAST_ERROR_MS)


def _links(layout: _Layout, windows: Sequence[LaplacianWave]) -> tuple[FloatArray, FloatArray]:
    """Times and their errors. A shared site that lacks a moment is timed by the lag between its signals."""
    times = layout.stack([each.moments.time_ms for each in windows])
    errors = layout.stack([_errors_ms(each.moments) for each in windows])
    deflected = np.abs(layout.stack([each.moments.polarity.astype(float) for each in windows])) > 0
    for site in np.flatnonzero((deflected.sum(axis=0) > 1) & (deflected & np.isnan(times)).any(axis=0)):
        rows, grid = np.flatnonzero(deflected[:, site]), np.arange(-300.0, 300.0)
        signals = []
        for row in rows.tolist():
            window, own = windows[row], layout.columns[row].tolist().index(site)
            centre = float(np.mean(windows[0].searched_ms))
            step_ms = window.times_ms[1] - window.times_ms[0]
            smoothed = smooth(window.signals[own], 3 / step_ms)
            signals.append(np.interp(centre + grid, window.times_ms, smoothed))
        times[rows, site] = [lag_ms(each, signals[0], 1.0) for each in signals]
        errors[rows, site] = _LAG_ERROR_MS
    return times, errors


def _window(layout: _Layout, windows: Sequence[LaplacianWave | None]) -> LaplacianWave:
    """A shared site has the mean of its moments, and the signal of the placement in which it is clearest."""
    first = windows[0]
    assert first is not None
    counts = map(len, layout.columns)
    filled = [each or _empty(first, count) for each, count in zip(windows, counts, strict=True)]
    found = [each.moments for each in filled]
    errors = layout.stack([_errors_ms(each) for each in found])
    best = np.nanargmin(layout.stack([np.nan_to_num(_errors_ms(each), nan=1e9) for each in found]), axis=0)
    time_ms = layout.mean([each.time_ms for each in found], errors)
    signals = [
        [np.interp(first.times_ms + offset, each.times_ms, row, np.nan, np.nan) for row in each.signals]
        for each, offset in zip(filled, layout.offsets_ms, strict=True)
    ]
    return replace(
        first,
        signals=np.array(layout.pick(signals, best), np.float32),
        noise=np.array(layout.pick([each.noise for each in filled], best)),
        moments=Moments(
            time_ms=time_ms,
            low_ms=time_ms + layout.pick([each.low_ms - each.time_ms for each in found], best),
            high_ms=time_ms + layout.pick([each.high_ms - each.time_ms for each in found], best),
            polarity=np.array(layout.pick([each.polarity for each in found], best), np.int8),
            amplitude=np.array(layout.pick([each.amplitude for each in found], best)),
            reasons=tuple(layout.pick([each.reasons for each in found], best)),
        ),
    )


def _empty(like: LaplacianWave, count: int) -> LaplacianWave:
    nothing = np.full(count, np.nan)
    moments = Moments(
        time_ms=nothing,
        low_ms=nothing,
        high_ms=nothing,
        polarity=np.zeros(count, np.int8),
        amplitude=nothing,
        reasons=("its placement has no such wave",) * count,
    )
    return replace(like, signals=np.full((count, len(like.times_ms)), np.nan), noise=nothing, moments=moments)


def _likeness(one: Group, other: Group) -> float:
    """The correlation of lead II; NaN without it."""
    if one.shape is None or other.shape is None:
        return np.nan
    return float(np.corrcoef(one.shape, other.shape)[0, 1])


def _sites(layout: _Layout, each: Sequence[Sites]) -> Sites:
    held = np.isfinite(layout.stack([np.zeros(len(columns)) for columns in layout.columns]))
    earliest = held.argmax(axis=0)
    # The signals are made already, so the merged montage only describes the sites.
    montage = Montage(
        sites=layout.sites,
        leads=(),
        matrix=np.zeros((len(layout.sites), 0)),
        estimates=tuple(layout.pick([own.montage.estimates for own in each], earliest)),
        units=tuple(layout.pick([own.montage.units for own in each], earliest)),
        edge=np.zeros(len(layout.sites), bool),
        missing={},
    )
    return Sites(montage, np.array(layout.pick([own.positions_mm for own in each], earliest)), each[0].frame)


def _epochs(layout: _Layout, each: Sequence[Epochs]) -> Epochs:
    placement = np.repeat(np.arange(len(each)), [len(own.n_beats) for own in each])
    times = np.full((len(placement), len(layout.sites)), np.nan, np.float32)
    for number, (own, columns) in enumerate(zip(each, layout.columns, strict=True)):
        times[np.ix_(placement == number, columns)] = own.activation_ms - layout.offsets_ms[number]
    return Epochs(
        start_s=np.concatenate([own.start_s for own in each]),
        end_s=np.concatenate([own.end_s for own in each]),
        n_beats=np.concatenate([own.n_beats for own in each]),
        placement=placement,
        activation_ms=times,
    )
