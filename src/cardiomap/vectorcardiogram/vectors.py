"""Peaks, directions and angles of the waves of a loop."""

import math

import numpy as np

from cardiomap.core import AnalysisError, FloatArray
from cardiomap.core.sampling import during

Span = tuple[float, float]

# Our estimate of the baseline's error. A smaller mean vector has no reliable direction.
_LEAST_MEAN_MV = 0.008
_STEEPEST_DEG = 82.0  # Our choice: a vector further out of a plane has no reliable angle in it.


def peak(loop_mv: FloatArray, times_ms: FloatArray, span_ms: Span) -> FloatArray:
    """The longest vector, in mV."""
    part = during(loop_mv, times_ms, span_ms)[0]
    return part[:, (part**2).sum(axis=0).argmax()]


def with_direction(area_mv_ms: FloatArray, span_ms: Span, wave: str) -> FloatArray:
    """The area, if it is large enough to have a direction."""
    if np.linalg.norm(area_mv_ms) < _LEAST_MEAN_MV * (span_ms[1] - span_ms[0]):
        raise AnalysisError(f"Indeterminate: the net area of the {wave} is too small to have a direction.")
    return area_mv_ms


def frontal_axis_deg(frontal: FloatArray, spatial: FloatArray | None, span_ms: Span, wave: str) -> float:
    """From the areas in the frontal plane: 0° to the left, 90° down. The area in space may rule it out."""
    left, down = with_direction(frontal, span_ms, wave)
    if spatial is not None:
        in_plane = max(math.hypot(left, down), math.hypot(spatial[0], spatial[1]))
        if math.degrees(math.atan2(abs(spatial[2]), in_plane)) > _STEEPEST_DEG:
            raise AnalysisError(f"Indeterminate: the {wave} is nearly perpendicular to the frontal plane.")
    return math.degrees(math.atan2(down, left))


def angle_deg(first: FloatArray, second: FloatArray) -> float:
    return math.degrees(math.atan2(np.linalg.norm(np.cross(first, second)), first @ second))


def azimuth_deg(vector: FloatArray) -> float:
    """In the horizontal plane: 0° to the left, 90° to the back."""
    if abs(elevation_deg(vector)) > _STEEPEST_DEG:
        raise AnalysisError("Indeterminate: the vector is nearly perpendicular to the horizontal plane.")
    return math.degrees(math.atan2(vector[2], vector[0]))


def elevation_deg(vector: FloatArray) -> float:
    """Out of the horizontal plane, positive downwards."""
    return math.degrees(math.atan2(vector[1], math.hypot(vector[0], vector[2])))
