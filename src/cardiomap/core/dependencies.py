"""What each measure depends on. A `Flag` says in the same words what is wrong with an input."""

from collections.abc import Iterable
from typing import Literal, get_args

Aspect = Literal[
    "clock",
    "gain",
    "equal_gains",
    "polarity",
    "limb_positions",
    "chest_positions",
    "neighbours",
    "frame",
    "simultaneity",
    "every_sample",
    "band_from_0.1_hz",
    "band_from_0.4_hz",
    "band_from_0.7_hz",
    "band_from_2_hz",
    "band_to_35_hz",
    "band_to_90_hz",
]
"""`neighbours` is that adjacent electrodes are distinct and placed; `frame` that the heart is in the torso's
coordinates; and each `band` that no earlier filter cuts in before that frequency."""

ASPECTS: tuple[Aspect, ...] = get_args(Aspect)
POSITIONS: tuple[Aspect, ...] = ("limb_positions", "chest_positions")
_MAP: tuple[Aspect, ...] = ("clock", "equal_gains", "polarity", *POSITIONS, "simultaneity")
_QRS_SHAPE: tuple[Aspect, ...] = ("band_from_2_hz", "band_to_35_hz")

# The bands were measured by filtering real ECGs: see the table in docs/evidence/flags.md.
OF_METHODS: dict[str, tuple[Aspect, ...]] = {
    "beats": ("clock",),
    "vectorcardiogram": _MAP,
    "maps": (*_MAP, "band_from_0.1_hz"),
    "laplacian": (*_MAP, *_QRS_SHAPE, "neighbours"),
    "imaging": (*_MAP, *_QRS_SHAPE, "frame"),
    "activation": (*_MAP, *_QRS_SHAPE, "frame"),
    "high_frequency": ("clock", "chest_positions", "simultaneity", "frame", "every_sample", "band_to_90_hz"),
    "organization": ("clock",),
}
"""What all measures of a built-in method depend on. It stands here, so that a reader's flag can name them."""
OF_MEASURES: dict[str, tuple[Aspect, ...]] = {
    "qrs_duration_ms": ("simultaneity", *_QRS_SHAPE),
    "qt_ms": ("simultaneity", "band_from_0.4_hz"),
    "qtc_fridericia_ms": ("simultaneity", "band_from_0.4_hz"),
    "qtc_bazett_ms": ("simultaneity", "band_from_0.4_hz"),
    "pr_ms": ("simultaneity",),
    "p_duration_ms": ("simultaneity", "band_from_2_hz"),
    "noise_uv": ("gain",),
    "p_axis_deg": ("band_from_0.4_hz",),
    "qrs_axis_deg": ("band_from_2_hz",),
    "t_axis_deg": ("band_from_0.1_hz",),
    "qrs_area_mv_ms": ("gain", "band_from_0.7_hz"),
    "t_area_mv_ms": ("gain", "band_from_0.1_hz"),
    "qrs_t_angle_deg": ("band_from_0.1_hz",),
    "peak_qrs_t_angle_deg": ("band_from_0.4_hz",),
    "ventricular_gradient_mv_ms": ("gain", "band_from_0.1_hz"),
    "gradient_azimuth_deg": ("band_from_0.4_hz",),
    "gradient_elevation_deg": ("band_from_0.7_hz",),
    "absolute_qrst_mv_ms": ("gain", "band_from_0.1_hz"),
    "vulnerability_index_mv_ms": ("gain",),
    "vulnerability_percentile": ("gain",),
    "coherent_in": POSITIONS,
}
"""What single measures depend on besides."""


def check_aspects(aspects: Iterable[str]) -> None:
    if unknown := [each for each in aspects if each not in ASPECTS]:
        raise ValueError(f"Nothing can depend on {unknown[0]!r}. Choose among {', '.join(ASPECTS)}.")


def depending_on(aspects: Iterable[Aspect]) -> tuple[str, ...]:
    """The built-in methods and measures that depend on any of these."""
    wrong = set(aspects)
    return tuple(name for name, own in (OF_METHODS | OF_MEASURES).items() if wrong.intersection(own))
