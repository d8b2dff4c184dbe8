"""The Laplacian ECG of a study."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from cardiomap.core import Measure
from cardiomap.io.tables.sensors import RingSensor
from cardiomap.laplacian.comparing import one_site_doubt
from cardiomap.laplacian.placements import Averaged, Placement, measure_placement
from cardiomap.laplacian.result import Result, combine_placements, spread_doubt, spread_ms, with_shifts
from cardiomap.laplacian.settings import Settings
from cardiomap.laplacian.sites import find_sites
from cardiomap.laplacian.tables import summary, tables
from cardiomap.study.context import Context
from cardiomap.study.groups import counterpart
from cardiomap.study.methods import Correction
from cardiomap.study.sensors import further_placements

__all__ = ["Result", "Settings", "run", "summary", "tables"]

TITLE, SHORT_TITLE = "Laplacian isochrones", "Laplacian"


def _automatic_ms(result: Result, sites: dict[str, float]) -> dict[str, float | None]:
    found = dict(zip(result.sites, result.activation_ms, strict=True))
    return {site: found.get(site) for site in sites}


CORRECTIONS = {"overrides_ms": Correction("Moment of {} (ms)", _automatic_ms, of_group=True)}


def run(context: Context, settings: Settings) -> Result:
    anatomy = context.anatomy
    sensors = () if settings.source == "electrodes" else context.inputs.get("sensors", ())
    own = [each for each in sensors if each.recording is None]
    placements = [_placement(context, own, settings)]
    further = context.shared(
        ("placements", bool(sensors)), lambda: [*further_placements(sensors, context.recording)]
    )
    for number, (recording, its_own) in enumerate(further):
        if other := counterpart(context, recording, number):
            placement = _placement(other, its_own, settings)
            notes = [f"{recording.name}: {text}" for text in (*other.beats.warnings, *placement.warnings)]
            placements.append(replace(placement, warnings=(*recording.warnings, *notes)))
    return combine_placements(placements, settings, anatomy.sheet, anatomy.torso)


def _placement(context: Context, sensors: Sequence[RingSensor], settings: Settings) -> Placement:
    anatomy, beat = context.anatomy, context.unbridged_beat
    # The sites depend on which leads are good, but not on their signals or boundaries.
    inputs = beat.lead_names, tuple(beat.bad_leads.items()), repr(replace(settings, overrides_ms={}))
    sites = context.shared(
        ("sites", context.fingerprint, *inputs),
        lambda: find_sites(beat, sensors, settings, anatomy.electrodes, anatomy.sheet),
    )
    averaged = Averaged(context.cleaned, context.beats, context.single_beat, context.start_s)
    return measure_placement(averaged, sites, settings)


def join(context: Context, others: Mapping[int, Result]) -> Result:
    return with_shifts(context.result("laplacian"), others)


def measures(result: Result, study: object = None) -> dict[str, Measure]:
    spread, error, sides = spread_ms(result), result.ventricular.moments.typical_error_ms, result.sides
    note = f"{np.isfinite(result.activation_ms).sum()} of {len(result.sites)} sites have a moment"
    rises = result.slope_sides
    in_ms = partial(Measure, unit="ms", interval="repeatability", digits=1)
    found = {
        "laplacian_spread_ms": in_ms(
            "Spread of Laplacian moments",
            spread,
            reason="Fewer than two inner sites have a moment." if spread is None else spread_doubt(result),
            note=note if error is None else f"{note}, each repeatable to a median of ± {error:.2g} ms",
            headline=sides is None,
        ),
        "laplacian_delay_ms": in_ms(
            "Laplacian delay by the zero crossing",
            sides.delay_ms if sides else None,
            bounds=sides.interval_ms if sides else None,
            reason=one_site_doubt(sides.delay_ms, sides.one_site_ms) if sides else result.sides_reason,
            note=f"left minus right, {len(sides.left_sites)} and {len(sides.right_sites)} sites"
            if sides
            else "",
            headline=sides is not None,
        ),
        "laplacian_slope_delay_ms": in_ms(
            "Laplacian delay by the steepest rise",
            rises.delay_ms if rises else None,
            bounds=rises.interval_ms if rises else None,
            reason=one_site_doubt(rises.delay_ms, rises.one_site_ms)
            if rises
            else result.sides_reason or "A side has no site with a clear rise.",
            note="left minus right",
        ),
    }
    for number, group in list(result.groups.items())[:1]:
        found["laplacian_shift_ms"] = in_ms(
            "Laplacian shift in the next beat group",
            group.shift_ms,
            bounds=group.interval_ms,
            reason="No inner site has a moment in both groups." if group.shift_ms is None else None,
            note=f"group {number}, {group.n_beats} beats; negative is earlier",
            headline=True,
        ).doubted(one_site_doubt(group.shift_ms, group.one_site_ms))
    return found
