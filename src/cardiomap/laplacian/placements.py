"""Measure the moments of activation in each placement of the sensors."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cardiomap import beats
from cardiomap.beats.result import Result as Beats
from cardiomap.beats.result import analyze_beats
from cardiomap.core import AnalysisError, Beat, BeatSeries, FloatArray, Recording
from cardiomap.core.leads import find_lead
from cardiomap.io.tables.sensors import RingSensor
from cardiomap.laplacian.epochs import Epochs, epoch_moments, split_epochs
from cardiomap.laplacian.fiducial import REFERENCES, Fiducial, find_fiducial, lead_ii
from cardiomap.laplacian.settings import Settings
from cardiomap.laplacian.sites import Sites, find_sites
from cardiomap.laplacian.windows import (
    LaplacianWave,
    atrial_window,
    published_ms,
    slope_activation_ms,
    ventricular_window,
)

_LEAST_BEATS = 3
# Each group is another pass over the recording, and a polymorphic rhythm has dozens.
_MOST_GROUPS = 5
SHAPE_MS = np.arange(-100.0, 101.0, 2.0)


@dataclass(frozen=True, eq=False, kw_only=True)
class Group:
    n_beats: int
    fiducial: Fiducial
    window: LaplacianWave
    shape: FloatArray | None
    """Lead II at `SHAPE_MS` from its peak, by which a group is known again in another placement."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Placement:
    name: str
    sites: Sites
    main: Group
    others: dict[int, Group]
    published_ms: FloatArray
    slope_activation_ms: FloatArray
    atrial: LaplacianWave | None
    epochs: Epochs
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Averaged:
    """A recording that starts at `start_s` in its file, and the beats that were found in it under `settings`."""

    cleaned: beats.Cleaned
    found: Beats
    settings: beats.Settings
    alone: bool = False
    start_s: float = 0.0

    @property
    def series(self) -> BeatSeries:
        return BeatSeries(times_s=self.found.times_s - self.start_s, groups=self.found.groups)


def measure_further(
    recording: Recording, sensors: Sequence[RingSensor], first: Averaged, settings: Settings
) -> Placement:
    """A further placement. The user's verdicts on single leads and boundaries were about the first alone."""
    averaging = replace(_unmarked(first.settings), bad_leads=(), good_leads=(), swap=())
    cleaned = beats.clean(recording, averaging)
    found = analyze_beats(cleaned, averaging, alone=first.alone)
    sites = find_sites(found.beat, sensors, settings)
    placement = measure_placement(Averaged(cleaned, found, averaging, first.alone), sites, settings)
    notes = [f"{recording.name}: {text}" for text in (*found.warnings, *placement.warnings)]
    return replace(placement, warnings=(*recording.warnings, *notes))


def _unmarked(settings: beats.Settings) -> beats.Settings:
    return replace(settings, qrs_onset_ms=None, qrs_end_ms=None, t_end_ms=None)


def measure_placement(averaged: Averaged, sites: Sites, settings: Settings) -> Placement:
    """The moments of the averaged beat, of the other beat groups, and of each epoch."""
    beat = averaged.found.beat
    main = _group(beat, sites, settings, alone=averaged.alone)
    warnings = []
    if main.fiducial.reference == "negative_peak":
        warnings.append(
            "Lead II has no clear R wave, so the moments of activation count from its negative peak."
        )
    elif main.fiducial.reference == "beat" and (
        sites.described or find_lead(beat.lead_names, "II") is not None
    ):
        warnings.append(
            "There is no good lead II, so the moments of activation count from time zero of the beat."
        )
    if None in (beat.qrs_onset_ms, beat.qrs_end_ms):
        warnings.append(
            "Without the QRS's boundaries, a moment of activation may be a crossing of another wave."
        )
    if settings.virtual_radius_mm is not None and sites.described:
        warnings.append(
            "laplacian.virtual_radius_mm is not used, since there are ring sensors. Set laplacian.source to electrodes."
        )
    others = _other_groups(averaged, sites, settings, warnings)
    warnings += [
        f"Beat group {number} is timed from {REFERENCES[each.fiducial.reference]} and the analysed group from "
        f"{REFERENCES[main.fiducial.reference]}, so its Laplacian shift includes the time between those two."
        for number, each in others.items()
        if each.fiducial.reference != main.fiducial.reference
    ]
    return Placement(
        name=averaged.cleaned.recording.name,
        sites=sites,
        main=main,
        others=others,
        published_ms=published_ms(beat, sites.montage, main.fiducial, settings),
        slope_activation_ms=slope_activation_ms(
            beat, sites.averaged or sites.montage, main.fiducial, settings
        ),
        atrial=atrial_window(beat, sites.montage, main.fiducial, settings, averaged.found.interval_ms),
        epochs=_epochs(averaged, sites, main, settings),
        warnings=tuple(warnings),
    )


def _group(beat: Beat, sites: Sites, settings: Settings, *, alone: bool = False) -> Group:
    fiducial = find_fiducial(beat, alone=alone)
    shape = None
    if fiducial.lead_ii:
        shape = np.interp(SHAPE_MS + fiducial.zero_ms, beat.times_ms, lead_ii(beat, fiducial.lead_ii))
    window = ventricular_window(beat, sites.montage, fiducial, settings)
    return Group(n_beats=beat.n_beats, fiducial=fiducial, window=window, shape=shape)


def _other_groups(
    averaged: Averaged, sites: Sites, settings: Settings, warnings: list[str]
) -> dict[int, Group]:
    cleaned, series, averaging, found = averaged.cleaned, averaged.series, averaged.settings, {}
    sizes = np.bincount(series.groups + 1)[1:]
    numbers = [each for each in np.flatnonzero(sizes >= _LEAST_BEATS).tolist() if each != averaging.group]
    if len(numbers) > _MOST_GROUPS:
        warnings.append(f"Only the {_MOST_GROUPS} commonest other beat groups have moments of activation.")
    for number in numbers[:_MOST_GROUPS]:
        chosen = replace(_unmarked(averaging), group=number)
        try:
            found[number] = _group(beats.average_group(cleaned, series, chosen).beat, sites, settings)
        except AnalysisError as reason:
            warnings.append(f"Beat group {number} has no moments of activation. {reason}")
    return found


def _epochs(averaged: Averaged, sites: Sites, main: Group, settings: Settings) -> Epochs:
    cleaned, series, found, start_s = averaged.cleaned, averaged.series, averaged.found, averaged.start_s
    used_s = found.used_s - start_s
    parts = split_epochs(used_s, cleaned.recording.duration_s, settings)
    if parts and len(parts[0]) < len(used_s):
        times_ms = epoch_moments(
            cleaned, series, parts, found.beat, sites.montage, main.fiducial, main.window, settings
        )
    else:
        times_ms = np.tile(main.window.moments.time_ms, (len(parts), 1))
    return Epochs(
        start_s=np.array([each[0] for each in parts]) + start_s,
        end_s=np.array([each[-1] for each in parts]) + start_s,
        n_beats=np.array([len(each) for each in parts], int),
        placement=np.zeros(len(parts), int),
        activation_ms=times_ms.astype(np.float32),
    )
