"""The sites of origin that electrophysiologists name, as overlapping regions of the ventricles."""

import numpy as np

from cardiomap.activation.muscle import Muscle
from cardiomap.anatomy import RIGHT_ENDOCARDIUM, LongAxis
from cardiomap.core import BoolArray, FloatArray

RIGHT_OUTFLOW, LEFT_OUTFLOW = "right ventricular outflow tract", "left ventricular outflow tract"
UNDETERMINED = "undetermined"
# Our own definitions. A region is named if it holds this share of the probability.
_MOST = 0.6
_ANNULUS = 0.22  # An annulus's depth, as a share of the left cavity's length: about 2 cm.


def regions(muscle: Muscle, axis: LongAxis) -> dict[str, BoolArray]:
    """Name → its nodes, the finest first. Each goes through the wall, whose sides the fit does not tell apart."""
    height, degrees = axis.coordinates(muscle.surface.vertices)
    segments = muscle.segments

    def sector(start: float, end: float) -> BoolArray:
        """In degrees from the septum: 90 is inferior, 180 lateral and 270 anterior."""
        return (degrees - start) % 360 < (end - start) % 360

    right = (segments > 17) | (muscle.walls == RIGHT_ENDOCARDIUM)
    left, free, basal = ~right, segments == 19, height < 1 / 3
    right_outflow = (segments == 18) | (right & ~free & (height < 0.45) & sector(270, 335))
    left_outflow = left & (height < _ANNULUS) & sector(255, 345)
    mitral = left & (height < _ANNULUS) & sector(75, 255)
    tricuspid = free & (height < height[free].min(initial=1) + _ANNULUS)
    papillary = left & (height > 0.35) & (height < 0.75)
    septum = (segments < 17) & sector(300, 60)
    return {
        RIGHT_OUTFLOW: right_outflow,
        LEFT_OUTFLOW: left_outflow,
        "septum near the His bundle": septum & (height < 0.25) & sector(335, 25),
        "crux": (height < 0.3) & sector(25, 85) & (segments < 17),
        "mitral annulus, anterolateral": mitral & sector(195, 255),
        "mitral annulus, lateral": mitral & sector(150, 210),
        "mitral annulus, posterior": mitral & sector(75, 165),
        "tricuspid annulus, anterior": tricuspid & sector(270, 355),
        "tricuspid annulus, lateral": tricuspid & sector(345, 20),
        "tricuspid annulus, inferior": tricuspid & sector(10, 90),
        "near the anterolateral papillary muscle": papillary & sector(180, 250),
        "near the posteromedial papillary muscle": papillary & sector(70, 140),
        "left ventricular apex": left & (height > 0.8),
        "right ventricular apex": (segments == 20) | (right & (height > 2 / 3)),
        "outflow tract, right or left": right_outflow | (basal & ~free & sector(240, 345)),
        "mitral annulus": mitral,
        "tricuspid annulus": tricuspid,
        "apex, right or left": (segments == 20) | (height > 2 / 3),
        "septum, basal": septum & basal,
        "septum": septum,
        "left ventricle, anterior": left & sector(205, 320),
        "left ventricle, lateral": left & sector(120, 240),
        "left ventricle, inferior": left & sector(30, 150),
        "left ventricle, basal": left & basal,
        "right ventricle, basal": right & (height < 0.4),
        "right ventricle, inferior": right & sector(10, 120),
        "right ventricle, free wall": segments > 18,
        "inferior wall or septum": sector(0, 150),
        "right ventricle": right,
        "left ventricle": left,
        "right ventricle or septum": right | septum,
    }


def name_site(muscle: Muscle, axis: LongAxis, by_node: FloatArray, segment: int) -> tuple[str, float | None]:
    """The finest region that holds most of the probability and reaches into this segment, and what it holds."""
    for name, nodes in regions(muscle, axis).items():
        if (held := float(by_node @ nodes)) >= _MOST and np.any(muscle.segments[nodes] == segment):
            return name, held
    return UNDETERMINED, None
