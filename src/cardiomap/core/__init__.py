"""The values that every other package shares."""

from cardiomap.core.activation import ActivationMap
from cardiomap.core.arrays import BoolArray, FloatArray, IntArray
from cardiomap.core.axes import Axes
from cardiomap.core.beat import Beat, BeatSeries
from cardiomap.core.electrodes import Electrodes
from cardiomap.core.errors import AnalysisError, CardiomapError, FormatError, GeometryError, SettingError
from cardiomap.core.flag import Flag
from cardiomap.core.leads import LeadKind
from cardiomap.core.measure import Measure
from cardiomap.core.recording import Recording
from cardiomap.core.surface import Surface

__all__ = [
    "ActivationMap",
    "AnalysisError",
    "Axes",
    "Beat",
    "BeatSeries",
    "BoolArray",
    "CardiomapError",
    "Electrodes",
    "Flag",
    "FloatArray",
    "FormatError",
    "GeometryError",
    "IntArray",
    "LeadKind",
    "Measure",
    "Recording",
    "SettingError",
    "Surface",
]
