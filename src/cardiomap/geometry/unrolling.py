"""Lay the torso flat: cut along the right mid-axillary line, the front on the left and the back on the right."""

from dataclasses import dataclass, replace

import numpy as np

from cardiomap.core import AnalysisError, Axes, Electrodes, FloatArray, Surface
from cardiomap.core.leads import LIMBS, standard_name
from cardiomap.core.value import Value

# Electrodes that leave a larger share of the girth empty do not go all round: our own rule.
_WIDEST_GAP = 1 / 3
_LEAST_ELECTRODES = 4


@dataclass(frozen=True, eq=False, kw_only=True)
class UnrolledSurface(Value):
    """Electrodes on a flat sheet, seen from outside the body: x to the viewer's right and y up, in mm."""

    names: tuple[str, ...]
    points_mm: FloatArray
    x_range_mm: tuple[float, float]
    y_range_mm: tuple[float, float]
    """The part that maps show. Limb electrodes may lie beyond it."""
    wraps: bool = False
    """Whether the electrodes go all round, so that the sheet's left and right edges are one line."""
    axes: Axes | None = None
    ellipse_mm: tuple[float, float, float, float] | None = None
    """Of the torso's cross-section: its centre to the front and left, and its half depth and half width."""

    @property
    def girth_mm(self) -> float | None:
        """The sternum lies at a quarter of it, the left side at half and the spine at three quarters."""
        return None if self.ellipse_mm is None else float(_arc(self.ellipse_mm)[1][-1])

    def place(self, points_mm: FloatArray) -> FloatArray:
        """Where points in the geometry's own coordinates fall on the sheet."""
        if self.axes is None:
            return points_mm[:, :2]
        front, left, up = self.axes.body_coordinates(points_mm).T
        if self.ellipse_mm is None:
            return np.column_stack([left, up])
        middle_front, middle_left, half_depth, half_width = self.ellipse_mm
        turn = np.arctan2((front - middle_front) / half_depth, (middle_left - left) / half_width)
        turn %= 2 * np.pi
        angles, lengths = _arc(self.ellipse_mm)
        start = (sum(self.x_range_mm) - lengths[-1]) / 2
        return np.column_stack([start + (np.interp(turn, angles, lengths) - start) % lengths[-1], up])

    def lattice(self, rows: int, columns: int) -> FloatArray:
        """Rows × columns × 2, evenly over the sheet, from its upper left corner."""
        xs = np.linspace(*self.x_range_mm, columns, endpoint=not self.wraps)
        return np.stack(np.meshgrid(xs, np.linspace(*self.y_range_mm, rows)[::-1]), axis=-1)


def unroll(electrodes: Electrodes, axes: Axes | None = None, torso: Surface | None = None) -> UnrolledSurface:
    """Unroll by arc length along an ellipse fitted to the torso, or to the electrodes if there is none.

    Electrodes that leave more than a third of the way round empty are mapped over their own extent only.
    """
    names, positions = electrodes.names, electrodes.positions_mm
    on_trunk = np.array([standard_name(name) not in LIMBS for name in names])
    on_trunk |= on_trunk.sum() < 12
    sheet = UnrolledSurface(names=names, points_mm=positions[:, :2], x_range_mm=(0, 0), y_range_mm=(0, 0))
    if electrodes.layout == "3d" and axes is not None:
        sheet = replace(sheet, axes=axes, ellipse_mm=_ellipse(positions[on_trunk], axes, torso))
    if girth := sheet.girth_mm:
        sheet = replace(sheet, x_range_mm=(0.0, girth))
        around = np.sort(sheet.place(positions[on_trunk])[:, 0])
        gaps = np.diff(around, append=around[0] + girth)
        first = float(around[(gaps.argmax() + 1) % len(around)])
        if gaps.max() <= _WIDEST_GAP * girth:
            sheet = replace(sheet, wraps=True)
        else:
            sheet = replace(sheet, x_range_mm=(first, float(first + girth - gaps.max())))
    points = sheet.place(positions)
    spread = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
    if len(names) < _LEAST_ELECTRODES or not spread[-1] > 0.01 * spread[0]:
        raise AnalysisError(
            f"The electrodes of {electrodes.name} are too few, or lie on one line, to make a map of."
        )
    low, high = points[on_trunk].min(axis=0).tolist(), points[on_trunk].max(axis=0).tolist()
    x_range = sheet.x_range_mm if sheet.wraps else (low[0], high[0])
    return replace(sheet, points_mm=points, x_range_mm=x_range, y_range_mm=(low[1], high[1]))


def _ellipse(
    positions: FloatArray, axes: Axes, torso: Surface | None
) -> tuple[float, float, float, float] | None:
    """None for a patch so flat that it is best seen from the front."""
    points = axes.body_coordinates(positions)
    if torso is not None:
        outline = axes.body_coordinates(torso.vertices[np.unique(torso.faces)])
        level = (outline[:, 2] >= points[:, 2].min()) & (outline[:, 2] <= points[:, 2].max())
        points = outline[level] if level.sum() >= 24 else outline
    # Quantiles leave out the shoulders.
    low, high = np.quantile(points[:, :2], [0.03, 0.97], axis=0)
    centre, half = (low + high) / 2, (high - low) / 2 + 1e-9
    if torso is None:
        offsets = points[:, :2] - centre
        fit = np.linalg.lstsq(np.c_[2 * offsets, np.ones(len(offsets))], (offsets**2).sum(axis=1))[0]
        radius = np.sqrt(fit[2] + fit[:2] @ fit[:2])
        if radius > 10 * half.max() or half.min() < 0.1 * half.max():
            return None
        # Electrodes on part of the girth cannot fix an ellipse, so they get the best-fitting circle.
        turns = np.sort(np.arctan2(*(offsets - fit[:2]).T))
        if np.diff(turns, append=turns[0] + 2 * np.pi).max() > 2 * np.pi * _WIDEST_GAP:
            centre, half = centre + fit[:2], np.full(2, radius)
    return float(centre[0]), float(centre[1]), float(half[0]), float(half[1])


def _arc(ellipse_mm: tuple[float, float, float, float]) -> tuple[FloatArray, FloatArray]:
    """Angles from the right side through the front, and the length along the ellipse up to each."""
    angles = np.linspace(0, 2 * np.pi, 721)
    steps = np.hypot(np.diff(ellipse_mm[2] * np.sin(angles)), np.diff(ellipse_mm[3] * np.cos(angles)))
    return angles, np.r_[0, np.cumsum(steps)]
