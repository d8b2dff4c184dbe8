"""Measure the moments of activation in each placement of the sensors."""

from dataclasses import dataclass

import numpy as np

from cardiomap import beats
from cardiomap.beats.result import Result as Beats
from cardiomap.core import Beat, BeatSeries, FloatArray
from cardiomap.core.leads import find_leads
from cardiomap.laplacian.epochs import Epochs, epoch_moments, split_epochs
from cardiomap.laplacian.fiducial import Fiducial, find_fiducial, lead_ii
from cardiomap.laplacian.settings import Settings
from cardiomap.laplacian.sites import Sites
from cardiomap.laplacian.windows import (
    LaplacianWave,
    atrial_window,
    published_ms,
    slope_activation_ms,
    ventricular_window,
)

SHAPE_MS = np.arange(-100.0, 101.0, 2.0)


@dataclass(frozen=True, eq=False, kw_only=True)
class Group:
    n_beats: int
    fiducial: Fiducial
    window: LaplacianWave
    shape: FloatArray | None
    """Lead II at `SHAPE_MS` from its peak, by which the placements' beats are compared."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Placement:
    name: str
    sites: Sites
    main: Group
    published_ms: FloatArray
    slope_activation_ms: FloatArray
    atrial: LaplacianWave | None
    epochs: Epochs
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Averaged:
    """A recording that starts at `start_s` in its file, and one group of the beats that were found in it."""

    cleaned: beats.Cleaned
    found: Beats
    alone: bool = False
    start_s: float = 0.0

    @property
    def series(self) -> BeatSeries:
        return BeatSeries(times_s=self.found.times_s - self.start_s, groups=self.found.groups)


def measure_placement(averaged: Averaged, sites: Sites, settings: Settings) -> Placement:
    """The moments of the averaged beat, and of each epoch."""
    beat = averaged.found.beat
    main = _group(beat, sites, settings, alone=averaged.alone)
    warnings = []
    if main.fiducial.reference == "negative_peak":
        warnings.append(
            "Lead II has no clear R wave, so the moments of activation count from its negative peak."
        )
    elif main.fiducial.reference == "beat" and (sites.described or find_leads(beat.lead_names, ["II"])):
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
    for_slopes = sites.averaged or sites.montage
    return Placement(
        name=averaged.cleaned.recording.name,
        sites=sites,
        main=main,
        published_ms=published_ms(beat, sites.montage, main.fiducial, settings),
        slope_activation_ms=slope_activation_ms(beat, for_slopes, main.fiducial, settings),
        atrial=atrial_window(beat, sites.montage, main.fiducial, settings, averaged.found.interval_ms),
        epochs=_epochs(averaged, sites, main, settings),
        warnings=tuple(warnings),
    )


def _group(beat: Beat, sites: Sites, settings: Settings, *, alone: bool) -> Group:
    fiducial = find_fiducial(beat, alone=alone)
    shape = None
    if fiducial.lead_ii:
        shape = np.interp(SHAPE_MS + fiducial.zero_ms, beat.times_ms, lead_ii(beat, fiducial.lead_ii))
    window = ventricular_window(beat, sites.montage, fiducial, settings)
    return Group(n_beats=beat.n_beats, fiducial=fiducial, window=window, shape=shape)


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
