"""From an averaged beat to the measures of its vectorcardiogram."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from cardiomap.core import AnalysisError, Beat, FloatArray, sampling
from cardiomap.core.recording import listed
from cardiomap.core.value import Value
from cardiomap.vectorcardiogram import vectors
from cardiomap.vectorcardiogram.leads import frank_leads, frontal_leads, kors_leads, standard_leads

Source = Literal["frank", "kors"]

# By physiology, this first part of the ST-T interval is the ST segment. The T wave's axis and peak exclude it.
_ST_SHARE = 0.3
_NAMES = {"P": "P wave", "QRS": "QRS", "T": "T wave", "ST-T": "T wave", "QRST": "QRST"}


@dataclass(frozen=True, kw_only=True)
class Settings(Value):
    """How the vectorcardiogram is made.

    Parameters
    ----------
    source
        `auto` takes the Frank leads where all three were recorded and are good, else Kors's regression.
    """

    source: Literal["auto", "frank", "kors"] = "auto"


@dataclass(frozen=True, eq=False, kw_only=True)
class Vectorcardiogram(Value):
    """The loop of one beat, and what was measured on it.

    Parameters
    ----------
    source
        Where the loop comes from; None if there are only limb leads, and so only the frontal axes.
    loop_mv
        X, Y and Z × the samples of the beat; zero at QRS onset.
    times_ms
        The time of each sample, as in the beat.
    waves_ms
        `P`, `QRS` and `T` → start and end, for those that the beat has. `T` starts at the end of the QRS.
    values
        Name of a measure → its value.
    reasons
        Name of a measure → why it has no value, or why its value is in doubt.
    warnings
        Sentences to read before trusting the numbers.
    """

    source: Source | None
    loop_mv: FloatArray | None
    times_ms: FloatArray
    waves_ms: dict[str, tuple[float, float]]
    values: dict[str, float]
    reasons: dict[str, str]
    warnings: tuple[str, ...] = ()


def measure_vectorcardiogram(beat: Beat, settings: Settings | None = None) -> Vectorcardiogram:
    """Measure frontal axes, areas, the spatial QRS-T angle and the ventricular gradient.

    Parameters
    ----------
    beat
        With its boundaries. It needs Frank leads, standard leads, or the standard sites of a vest.
    settings
        Chooses between recorded Frank leads and their estimate.

    Returns
    -------
    Vectorcardiogram
        Areas in mV·ms and angles in degrees. A measure that lacks its leads or its wave has a reason and no value.

    References
    ----------
    Kors and others (1990), for the estimate of Frank's leads.
    """
    waves, leads, times = _waves_ms(beat), standard_leads(beat), beat.times_ms
    loops, faults = _loops(beat, leads, (settings or Settings()).source)
    source = next(iter(loops), None)

    def zeroed(signals: FloatArray, at: vectors.Span) -> FloatArray:
        return signals - sampling.during(signals, times, at)[0][:, :1]

    # As on an ECG cart, the level at QRS onset is zero. It cancels most of the atria's repolarization.
    loop = None if source is None else zeroed(loops[source], waves["QRS"])
    frontal = None if loop is None else loop[:2]
    with suppress(AnalysisError):
        frontal = zeroed(frontal_leads(leads), waves["QRS"])
    if frontal is None:
        raise AnalysisError(f"{' '.join(faults)} There are no two good limb leads for a frontal axis either.")

    spans = waves.copy()
    if "T" in waves:
        start, end = waves["T"]
        spans["ST-T"], spans["QRST"] = (start, end), (waves["QRS"][0], end)
        spans["T"] = (start + _ST_SHARE * (end - start), end)

    def span(wave: str) -> vectors.Span:
        if wave not in spans:
            raise AnalysisError("The beat has no P wave." if wave == "P" else "The T wave has no clear end.")
        return spans[wave]

    def spatial() -> FloatArray:
        if loop is None:
            raise AnalysisError(faults[-1])
        return loop

    def area(wave: str, signals: FloatArray | None = None) -> FloatArray:
        signals = spatial() if signals is None else signals
        # The P wave may start on the T wave before it, so it has its own zero.
        return sampling.area(zeroed(signals, span(wave)) if wave == "P" else signals, times, span(wave))

    def pointing(wave: str) -> FloatArray:
        return vectors.with_direction(area(wave), span(wave), _NAMES[wave])

    def axis(wave: str) -> float:
        in_space = None if loop is None else area(wave)
        return vectors.frontal_axis_deg(area(wave, frontal), in_space, span(wave), _NAMES[wave])

    def peak_angle() -> float:
        vectors.with_direction(area("T", np.abs(spatial())), span("T"), _NAMES["T"])
        return vectors.angle_deg(*(vectors.peak(spatial(), times, span(wave)) for wave in ("QRS", "T")))

    formulas: dict[str, Callable[[], float | np.floating]] = {
        "p_axis_deg": lambda: axis("P"),
        "qrs_axis_deg": lambda: axis("QRS"),
        "t_axis_deg": lambda: axis("T"),
        "qrs_area_mv_ms": lambda: np.linalg.norm(area("QRS")),
        "t_area_mv_ms": lambda: np.linalg.norm(area("ST-T")),
        "qrs_t_angle_deg": lambda: vectors.angle_deg(pointing("QRS"), pointing("ST-T")),
        "peak_qrs_t_angle_deg": peak_angle,
        "ventricular_gradient_mv_ms": lambda: np.linalg.norm(area("QRST")),
        "gradient_azimuth_deg": lambda: vectors.azimuth_deg(pointing("QRST")),
        "gradient_elevation_deg": lambda: vectors.elevation_deg(pointing("QRST")),
        "absolute_qrst_mv_ms": lambda: area("QRST", np.abs(spatial())).sum(),
    }
    values, reasons = {}, {}
    for name, formula in formulas.items():
        try:
            values[name] = float(formula())
        except AnalysisError as reason:
            reasons[name] = str(reason)
    warnings: tuple[str, ...] = ()
    if opposed := _opposed(loops, times, waves["QRS"]):
        warnings = (
            f"The Frank leads {listed(opposed)} run against their estimate from the standard leads. X must point left, "
            "Y down and Z to the back. Check the cables, or use --set vectorcardiogram.source=kors.",
        )
        turned = values.keys() & {"gradient_azimuth_deg", "gradient_elevation_deg"}
        reasons |= dict.fromkeys(turned, "A Frank lead may be inverted.")
    return Vectorcardiogram(
        source=source,
        loop_mv=loop,
        times_ms=times,
        waves_ms=waves,
        values=values,
        reasons=reasons,
        warnings=warnings,
    )


def _waves_ms(beat: Beat) -> dict[str, tuple[float, float]]:
    ends = {"P": (beat.p_onset_ms, beat.p_end_ms), "QRS": beat.qrs_ms, "T": (beat.qrs_end_ms, beat.t_end_ms)}
    return {wave: (a, b) for wave, (a, b) in ends.items() if a is not None and b is not None}


def _loops(
    beat: Beat, leads: dict[str, FloatArray], wanted: str
) -> tuple[dict[Source, FloatArray], list[str]]:
    """Those that can be had, the one to use first; and why the others cannot."""
    loops: dict[Source, FloatArray] = {}
    faults = []
    for source in get_args(Source):
        try:
            loops[source] = frank_leads(beat) if source == "frank" else kors_leads(leads)
        except AnalysisError as fault:
            if source == wanted:
                raise
            faults.append(str(fault))
    return ({"kors": loops["kors"]} if wanted == "kors" else loops), faults


def _opposed(loops: dict[Source, FloatArray], times_ms: FloatArray, qrs_ms: vectors.Span) -> list[str]:
    """Recorded leads that look inverted. Some recorders have Z to the front."""
    if len(loops) < 2:
        return []
    frank, kors = (sampling.during(loops[source], times_ms, qrs_ms)[0] for source in ("frank", "kors"))
    sizes = np.linalg.norm(frank, axis=1) * np.linalg.norm(kors, axis=1)
    products = (frank * kors).sum(axis=1)
    return [name for name, both, size in zip("XYZ", products, sizes, strict=True) if both < -0.7 * size]
