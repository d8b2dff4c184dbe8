"""The maps of a study."""

from dataclasses import replace
from typing import Any

from cardiomap.core import Measure
from cardiomap.core.encoding import jsonable
from cardiomap.maps import Autocorrelation, Integrals
from cardiomap.maps.controls import SubjectMaps, Vulnerability, compare, comparison_warnings
from cardiomap.maps.pipeline import Maps as Result
from cardiomap.maps.pipeline import map_beat
from cardiomap.maps.sensitivity import SHIFT_MS, SHIFTS_MS
from cardiomap.maps.settings import Settings
from cardiomap.maps.vulnerability import few_valid
from cardiomap.study.context import Context
from cardiomap.study.controls import ControlGroup
from cardiomap.study.estimator import open_estimator
from cardiomap.study.methods import Table
from cardiomap.study.papers import young_adults
from cardiomap.study.study import Study

__all__ = ["Result", "Settings"]

TITLE, SHORT_TITLE = "Potential, autocorrelation and isointegral maps", "Maps"

_NO_TYPE = "No later map correlates negatively with the early one, so none of the types fits."


def run(context: Context, settings: Settings) -> Result:
    estimator = open_estimator(context.inputs.get("estimator"))
    maps = map_beat(
        context.beat, context.anatomy, settings, estimator, context.beats.margins_ms.get("qrs_end_ms")
    )
    if (given := context.inputs.get("controls")) is None:
        return maps
    person = SubjectMaps(
        layout=maps.layout, integrals=maps.integrals, fingerprint=context.fingerprint, subject=context.subject
    )
    found = compare(person, given if isinstance(given, ControlGroup) else ControlGroup.load(given))
    warnings = comparison_warnings(found, context.recording.simulated)
    return replace(maps, vulnerability=found, warnings=(*maps.warnings, *warnings))


def measures(result: Result, study: Study) -> dict[str, Measure]:
    found, compared, shifted = result.autocorrelation, result.vulnerability, result.sensitivity

    def statistic(name: str, title: str, **details: Any) -> Measure:
        bounds, interval = (shifted.bounds.get(name), shifted.interval) if shifted else (None, None)
        return Measure(title, getattr(found, name), bounds=bounds, interval=interval, **details)

    held = (
        f"; the same in {shifted.type_held} of {len(SHIFTS_MS)} shifts of the boundaries by {SHIFT_MS} ms"
        if shifted
        else ""
    )
    declared = {
        "mean_r": statistic(
            "mean_r", "Mean autocorrelation", note=young_adults("mean_r"), digits=3, headline=True
        ),
        "high_r_percent": statistic(
            "high_r_percent",
            f"Share with r ≥ {study.settings['maps']['high_r']:g}",
            unit="%",
            note=f"{young_adults('high_r_percent')} at r ≥ 0.9",
        ),
        "mean_high_r": statistic("mean_high_r", "Mean high r", note=young_adults("mean_high_r"), digits=3),
        "mean_negative_r": statistic(
            "mean_negative_r",
            "Mean negative r",
            reason="No two maps correlate negatively." * (found.mean_negative_r is None),
            note=young_adults("mean_negative_r"),
            digits=3,
        ),
        "autocorrelation_type": Measure(
            "Autocorrelation type",
            found.type,
            reason=(shifted.type_doubt if shifted else None) if found.type else _NO_TYPE,
            note=f"changes of sign: {found.sign_changes}{held}",
        ),
        "n_extrema": Measure(
            "Extrema of the QRST map",
            result.n_extrema,
            reason="It needs electrode positions and a T wave." * (result.n_extrema is None),
            note="3 or more is multipolar",
        ),
    }
    if compared is not None:
        pool = f"{compared.pool_size} {'simulated ' * compared.simulated_controls}controls"
        declared |= vulnerability_measures(
            compared.index_mv_ms,
            compared.alpha,
            compared.n_valid,
            pool,
            compared.reason,
            compared.percentile,
            compared.n_ranked,
        )
    return declared


def vulnerability_measures(
    index_mv_ms: float | None,
    alpha: float | None,
    n_valid: int | None,
    pool: str,
    reason: str | None,
    percentile: float | None = None,
    n_ranked: int | None = None,
) -> dict[str, Measure]:
    """Of a study with a control group, or of a person in a cohort. `pool` describes the controls."""
    reason = reason or few_valid(n_valid)
    unranked = (
        "The study was stored without it." if n_ranked is None else "No control has an index of their own."
    )
    return {
        "vulnerability_index_mv_ms": Measure(
            "Vulnerability index",
            index_mv_ms,
            "mV·ms",
            reason=reason,
            note=f"best of {pool}; it falls as controls are added",
            digits=1,
            headline=True,
        ),
        "vulnerability_percentile": Measure(
            "Vulnerability percentile",
            percentile,
            reason=unranked if percentile is None and index_mv_ms is not None else reason,
            note="among the controls' own indices at the same pool size"
            + f" (n = {n_ranked})" * bool(n_ranked),
            headline=True,
        ),
        "alpha": Measure("α", alpha, reason=reason, note="young adults: about 0.8", digits=2),
        "n_valid": Measure(
            "Valid comparisons", n_valid, reason=reason if n_valid is None else None, note=f"of {pool}"
        ),
    }


def summary(result: Result) -> dict[str, Any]:
    others = {
        f"autocorrelation_{name}": _statistics(each) for name, each in result.other_autocorrelations.items()
    }
    return {
        "over": "leads" if result.grid is None else "grid",
        "estimated": result.estimated,
        "leads": result.leads,
        "vulnerability": result.vulnerability,
        "grid": result.grid,
        "times_ms": result.times_ms,
        "maximum": result.maximum,
        "minimum": result.minimum,
        "autocorrelation": _statistics(result.autocorrelation),
        **others,
        "integrals": result.integrals,
        "lead_integrals": result.lead_integrals,
        "n_extrema": result.n_extrema,
        "multipolar": result.multipolar,
    }


def _statistics(found: Autocorrelation) -> dict[str, Any]:
    reason = None if found.type else _NO_TYPE
    return {key: value for key, value in jsonable(found).items() if key != "r"} | {"type_reason": reason}


def tables(result: Result) -> dict[str, Table]:
    numbers = range(1, len(result.times_ms) + 1)
    correlations = {"": result.autocorrelation} | {
        f"_{k}": each for k, each in result.other_autocorrelations.items()
    }
    paths: dict[str, Any] = {"map": numbers, "time_ms": result.times_ms}
    for name, path in (("maximum", result.maximum), ("minimum", result.minimum)):
        x_mm, y_mm = path.points_mm.T
        paths |= {
            f"{name}_mv": path.values_mv,
            f"{name}_lead": path.leads,
            f"{name}_x_mm": x_mm,
            f"{name}_y_mm": y_mm,
        }
    potentials = {"": result.potentials_mv, "_p": result.p_potentials_mv}
    return {
        **{
            f"isopotential_maps{suffix}": {
                "site": result.sites,
                **{f"map_{n}_mv": each[:, n - 1] for n in numbers},
            }
            for suffix, each in potentials.items()
            if each is not None
        },
        "extrema": paths,
        **_comparison_table(result.vulnerability),
        **{
            f"autocorrelation{suffix}": {"map": numbers, **{f"r_{n}": each.r[n - 1] for n in numbers}}
            for suffix, each in correlations.items()
        },
        "integrals": _integral_table(result.integrals),
        **({} if result.grid is None else {"lead_integrals": _integral_table(result.lead_integrals)}),
    }


def _comparison_table(found: Vulnerability | None) -> dict[str, Table]:
    if found is None or not found.sites:
        return {}
    maps = {f"{name}_mv_ms": values for name, values in found.maps_mv_ms.items()}
    departures = {f"{name}_departure_sd": values for name, values in found.departures.items()}
    return {"vulnerability": {"site": found.sites, **maps, **departures}}


def _integral_table(integrals: Integrals) -> Table:
    columns = {name: getattr(integrals, name) for name in ("qrs_mv_ms", "stt_mv_ms", "qrst_mv_ms")}
    columns |= {} if integrals.p_mv_ms is None else {"p_mv_ms": integrals.p_mv_ms}
    missing = [None] * len(integrals.sites)
    return {
        "site": integrals.sites,
        **{name: missing if each is None else each for name, each in columns.items()},
    }
