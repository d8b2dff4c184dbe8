"""Values that the papers report, which the report and the validation show beside ours."""

from typing import NamedTuple

YOUNG_ADULTS = {
    "qrs_duration_ms": "92 ± 12",
    "mean_r": "0.087 ± 0.044",
    "high_r_percent": "26 ± 5",
    "mean_high_r": "0.970 ± 0.004",
    "mean_negative_r": "-0.543 ± 0.054",
}
"""Mean ± SD in the 90 people of Kozlíková and Trnka (2014)."""


class Isochrones(NamedTuple):
    """One person's total activation times by imaging and by high frequencies, and the two maps' correlation."""

    imaging_ms: int
    high_frequency_ms: int
    correlation: float


JURAK = {
    "normal": Isochrones(77, 27, 0.42),
    "lbbb": Isochrones(96, 57, 0.82),
    "rbbb": Isochrones(-121, -78, 0.83),
}


def young_adults(name: str) -> str:
    """The note beside a statistic of the autocorrelation map."""
    return f"young adults: {YOUNG_ADULTS[name]}".replace("-", "−")


def jurak_cases(field: str, unit: str = "") -> str:
    """One field of `JURAK`, as a part of a sentence."""
    normal, left, right = (f"{getattr(each, field)}{unit}".replace("-", "−") for each in JURAK.values())
    return f"{normal} in a normal heart, {left} in left and {right} in right bundle branch block"
