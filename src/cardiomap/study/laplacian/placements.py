"""Measure the moments of activation in each placement of the sensors."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from cardiomap import beats, io
from cardiomap.anatomy import Anatomy
from cardiomap.core import AnalysisError, Beat, CardiomapError, FloatArray, Recording
from cardiomap.core.leads import find_lead
from cardiomap.io.tables.sensors import RingSensor
from cardiomap.laplacian.clock import REFERENCES, Clock, find_clock, lead_ii
from cardiomap.laplacian.epochs import Epochs, epoch_moments, split_epochs
from cardiomap.laplacian.settings import Settings
from cardiomap.laplacian.windows import Window, atrial_window, published_ms, ventricular_window
from cardiomap.study.context import Context
from cardiomap.study.laplacian.sensors import by_placement, matched, sensor_kinds
from cardiomap.study.laplacian.sites import Sites, find_sites

_LEAST_BEATS = 3
_MOST_GROUPS = 5
SHAPE_MS = np.arange(-100.0, 101.0, 2.0)


@dataclass(frozen=True, eq=False, kw_only=True)
class Group:
    n_beats: int
    clock: Clock
    window: Window
    shape: FloatArray | None
    """Lead II at `SHAPE_MS` from its peak, by which a group is known again in another placement."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Placement:
    name: str
    sites: Sites
    main: Group
    others: dict[int, Group]
    published_ms: FloatArray
    atrial: Window | None
    epochs: Epochs
    warnings: tuple[str, ...]


def measure_placements(context: Context, settings: Settings) -> list[Placement]:
    """The analysed recording first, then each other one that the sensor table names."""
    sensors = by_placement(() if settings.source == "electrodes" else context.inputs.get("sensors", ()))
    placements = [_measure(context, sensors.pop(None, []), settings)]
    for source, own in sensors.items():
        assert source is not None
        recording, notes = _open(source, context.recording)
        own = matched([replace(each, recording=None) for each in own], recording, "The sensor table")
        other = _context_like(context, recording.with_kinds(sensor_kinds(own)))
        found = _measure(other, own, settings)
        notes += [f"{recording.name}: {text}" for text in (*other.beats.warnings, *found.warnings)]
        placements.append(replace(found, warnings=(*recording.warnings, *notes)))
    return placements


def _open(source: Path | Recording, first: Recording) -> tuple[Recording, list[str]]:
    """A file that states no rate or unit takes those of the first placement."""
    try:
        return io.as_recording(source), []
    except CardiomapError as fault:
        rate_hz, unit = first.sampling_rate_hz, first.units[0]
        try:
            recording = io.as_recording(source, sampling_rate_hz=rate_hz, unit=unit)
        except CardiomapError:
            raise fault from None
    return recording, [f"{recording.name} is read at {rate_hz:g} Hz and in {unit}, as {first.name} is."]


def _context_like(context: Context, recording: Recording) -> Context:
    """The user's verdicts on single leads and boundaries were about the first recording alone."""
    settings = replace(_unmarked(context.settings["beats"]), bad_leads=(), good_leads=())
    fresh: dict[str, Any] = {"settings": {"beats": settings}, "inputs": {}, "results": {}, "skipped": {}}
    return replace(context, recording=recording, start_s=0.0, anatomy=Anatomy(), **fresh)


def _unmarked(settings: beats.Settings) -> beats.Settings:
    return replace(settings, qrs_onset_ms=None, qrs_end_ms=None, t_end_ms=None)


def _measure(context: Context, sensors: Sequence[RingSensor], settings: Settings) -> Placement:
    beat, sites = context.beat, find_sites(context, sensors, settings)
    main = _group(beat, sites, settings, alone=context.single_beat)
    warnings = []
    if main.clock.reference == "negative_peak":
        warnings.append(
            "Lead II has no clear R wave, so the moments of activation count from its negative peak."
        )
    elif main.clock.reference == "beat" and (sensors or find_lead(beat.lead_names, "II") is not None):
        warnings.append(
            "There is no good lead II, so the moments of activation count from the beat's own time."
        )
    if None in (beat.qrs_onset_ms, beat.qrs_end_ms):
        warnings.append(
            "Without the QRS's boundaries, a moment of activation may be a crossing of another wave."
        )
    if settings.virtual_radius_mm is not None and sensors:
        warnings.append(
            "laplacian.virtual_radius_mm is not used, since there are ring sensors. Set laplacian.source to electrodes."
        )
    others = _other_groups(context, sites, settings, warnings)
    warnings += [
        f"Beat group {number} is timed from {REFERENCES[each.clock.reference]} and the analysed group from "
        f"{REFERENCES[main.clock.reference]}, so its Laplacian shift includes the time between those two."
        for number, each in others.items()
        if each.clock.reference != main.clock.reference
    ]
    return Placement(
        name=context.recording.name,
        sites=sites,
        main=main,
        others=others,
        published_ms=published_ms(beat, sites.montage, main.clock, settings),
        atrial=atrial_window(beat, sites.montage, main.clock, settings, context.beats.interval_ms),
        epochs=_epochs(context, sites, main, settings),
        warnings=tuple(warnings),
    )


def _group(beat: Beat, sites: Sites, settings: Settings, *, alone: bool = False) -> Group:
    clock = find_clock(beat, alone=alone)
    shape = None
    if clock.lead_ii:
        shape = np.interp(SHAPE_MS + clock.zero_ms, beat.times_ms, lead_ii(beat, clock.lead_ii))
    window = ventricular_window(beat, sites.montage, clock, settings)
    return Group(n_beats=beat.n_beats, clock=clock, window=window, shape=shape)


def _other_groups(
    context: Context, sites: Sites, settings: Settings, warnings: list[str]
) -> dict[int, Group]:
    series, found = context.series, {}
    sizes = np.bincount(series.groups + 1)[1:]
    numbers = [each for each in np.flatnonzero(sizes >= _LEAST_BEATS).tolist() if each != context.beats.group]
    if len(numbers) > _MOST_GROUPS:
        warnings.append(f"Only the {_MOST_GROUPS} commonest other beat groups have moments of activation.")
    for number in numbers[:_MOST_GROUPS]:
        chosen = replace(_unmarked(context.settings["beats"]), group=number)
        try:
            found[number] = _group(beats.average_group(context.cleaned, series, chosen).beat, sites, settings)
        except AnalysisError as reason:
            warnings.append(f"Beat group {number} has no moments of activation. {reason}")
    return found


def _epochs(context: Context, sites: Sites, main: Group, settings: Settings) -> Epochs:
    used_s = context.beats.used_s - context.start_s
    parts = split_epochs(used_s, context.recording.duration_s, settings)
    if parts and len(parts[0]) < len(used_s):
        times_ms = epoch_moments(
            context.cleaned,
            context.series,
            parts,
            context.beat,
            sites.montage,
            main.clock,
            main.window,
            settings,
        )
    else:
        times_ms = np.tile(main.window.moments.time_ms, (len(parts), 1))
    return Epochs(
        start_s=np.array([each[0] for each in parts]) + context.start_s,
        end_s=np.array([each[-1] for each in parts]) + context.start_s,
        n_beats=np.array([len(each) for each in parts], int),
        placement=np.zeros(len(parts), int),
        activation_ms=times_ms.astype(np.float32),
    )
