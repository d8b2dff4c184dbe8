"""A small method that the package does not know of."""

from dataclasses import dataclass

import numpy as np

from cardiomap.core import FloatArray, Measure
from cardiomap.study.methods import Correction

TITLE = "Tallest wave"
CORRECTIONS = {"gain": Correction("Gain of the waves", lambda result, _: 1.0)}


@dataclass(frozen=True)
class Settings:
    gain: float = 1.0


@dataclass(frozen=True)
class Result:
    heights_mv: FloatArray
    warnings: tuple[str, ...] = ()


def run(context, settings):
    return Result(settings.gain * np.ptp(context.beat.signals_mv, axis=1))


def summary(result):
    return {"heights_mv": result.heights_mv}


def tables(result):
    return {"heights": {"height_mv": result.heights_mv}}


def measures(result, study):
    top = result.heights_mv.max()
    return {
        "tallest_mv": Measure(
            "Height of the tallest lead",
            top,
            "mV",
            digits=2,
            bounds=(top - 0.5, top + 0.5),
            interval="accuracy",
            reason="The ruler is bent.",
            headline=True,
        )
    }
