"""The checked options that vest and ring-sensor simulations share."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral

import numpy as np

from cardiomap.core import FloatArray, SettingError
from cardiomap.simulate.activation import SITES, focus_at
from cardiomap.simulate.body import Body, build_body, random_for
from cardiomap.simulate.cases import CASES, CYCLES_MS, RHYTHMS, Breathing, rhythm_plan, sinus_plan
from cardiomap.simulate.ranges import check_range
from cardiomap.simulate.sources import Sources
from cardiomap.simulate.waves import Leads

Site = str | int | Sequence[float]
"""A name of `SITES`, a vertex of the heart, or x, y and z in mm."""

_WITH_A_SITE = ("paced", "bigeminy", "monomorphic_vt")
_THROUGH_THE_NODE = ("atrial_tachycardia", "isthmus_flutter", "atypical_flutter")
_SINUS_BPM = (30, 150)
_FARTHEST_SITE_MM = 15.0  # Catches a pacing site that was given in other coordinates.


@dataclass(frozen=True, eq=False)
class Scenario:
    case: str
    seconds: float
    sampling_rate_hz: float
    seed: int
    heart_rate_bpm: float | None
    pacing_site: Site | None
    av_ratio: int | None

    def __post_init__(self) -> None:
        case = self.case
        if case not in CASES + RHYTHMS:
            raise SettingError(f"The case {case!r} is not known. Use one of {', '.join(CASES + RHYTHMS)}.")
        check_range("seconds", self.seconds, 2, 86_400)
        check_range("sampling_rate_hz", self.sampling_rate_hz, 100, 16_384)
        check_range("seed", self.seed, 0, math.inf, whole=True)
        if self.heart_rate_bpm is not None:
            shortest, longest = CYCLES_MS.get(case, (1, 1))
            limits = _SINUS_BPM if case in CASES else (round(45_000 / longest), round(72_000 / shortest))
            check_range(f"heart_rate_bpm of {case}", self.heart_rate_bpm, *limits)
        for name, value, cases in (
            ("pacing_site", self.pacing_site, _WITH_A_SITE),
            ("av_ratio", self.av_ratio, _THROUGH_THE_NODE),
        ):
            if value is not None and case not in cases:
                raise SettingError(
                    f"{name} means nothing for {case}. Leave it out, or use {', '.join(cases)}."
                )
        if self.av_ratio is not None:
            check_range(f"av_ratio of {case}", self.av_ratio, 2 if "flutter" in case else 1, 8, whole=True)

    @property
    def body(self) -> Body:
        return build_body(int(self.seed))

    @property
    def n_samples(self) -> int:
        return round(self.seconds * self.sampling_rate_hz)

    def sources(self, field: FloatArray, take: int = 0) -> Sources:
        """The signal in the leads of `field`. Another `take` is another stretch of time in the same person."""
        rng, body, focus = random_for(self.seed, "beats", take), self.body, self._focus()
        breathing = Breathing(rng.uniform(0.2, 0.28), rng.uniform(0, 2 * np.pi))
        if self.case in CASES:
            plan = sinus_plan(self.case, body, self.seconds, self.heart_rate_bpm, focus, breathing, rng)
        else:
            plan = rhythm_plan(self.case, body, self.seconds, self.heart_rate_bpm, focus, self.av_ratio, rng)
        return Sources(plan, Leads(body, field, float(self.sampling_rate_hz)), self.seconds, breathing)

    def _focus(self) -> FloatArray | None:
        site, heart = self.pacing_site, self.body.heart
        if site is None:
            return None
        if isinstance(site, str) and site in SITES:
            return focus_at(heart, site)
        if isinstance(site, Integral):
            check_range("pacing_site, as a vertex,", site, 0, len(heart.epicardium.vertices) - 1, whole=True)
            point = heart.epicardium.vertices[int(site)]
        elif np.shape(site) == (3,) and np.asarray(site).dtype.kind in "iuf":
            point = np.asarray(site, float)
        else:
            raise SettingError(
                f"The pacing site {site!r} is not known. Use one of {', '.join(SITES)}, a vertex of the heart, "
                "or x, y and z in mm."
            )
        gap = heart.ventricles.tissue.distances(heart.from_body(point)).min()
        if not gap <= _FARTHEST_SITE_MM:
            raise SettingError(
                f"The pacing site {site!r} is {gap:.0f} mm from the ventricles' muscle. Choose one on it."
            )
        return heart.from_body(point)
