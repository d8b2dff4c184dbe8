"""Measure a study again on each stretch of its time, from what the study has stored."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cardiomap.beats import Settings
from cardiomap.beats.beat_by_beat import FEWEST_STRETCHED, STRETCHES
from cardiomap.beats.intervals import interval_before_ms
from cardiomap.beats.marking import mark
from cardiomap.beats.p_wave import p_wave_again
from cardiomap.beats.result import Result as Beats
from cardiomap.beats.tempo import stretched
from cardiomap.core import Beat, CardiomapError, Measure, Recording
from cardiomap.core.arrays import zeroed
from cardiomap.core.parallel import serial_blas
from cardiomap.study import Study
from cardiomap.study.context import Context
from cardiomap.study.methods import of_recording
from cardiomap.study.study import result_fields


@dataclass(frozen=True, kw_only=True, eq=False)
class _OneBeat(Context):
    """Gives a method a finished beat. A method that needs the recording refuses it, as it does any single beat."""

    study: Study
    beats = property(lambda self: self.study.beats)
    flags = property(lambda self: self.study.flags)


def drifts_of(study: Study) -> tuple[Beat, ...]:
    return study.beats.by_beat.drifts if study.beats and study.beats.by_beat else ()


def by_stretch(study: Study) -> list[dict[str, Measure]]:
    """The measures of each stretch. One that cannot be taken again has the study's own value in all."""
    if (beats := study.beats) is None or len(beats.times_s) < FEWEST_STRETCHED:
        return []
    # The beat has its cables mended and its leads judged already.
    done, beat = ("swap", "invert", "edits", "bad_leads", "good_leads", "group"), beats.beat
    tables = study.settings | {"beats": {k: v for k, v in study.settings["beats"].items() if k not in done}}
    leads = {key: getattr(beat, key) for key in ("sampling_rate_hz", "lead_names", "lead_kinds")}
    whole, found = Recording.from_array(beat.signals_mv, unit="mV", **leads), []
    alone: dict[str, Any] = {"recording": whole, "whole": whole, "start_s": 0.0, "single_beat": True}
    alone |= {"inputs": {}, "fingerprint": ""}
    context = _OneBeat(**alone, anatomy=study.anatomy, tables=tables, named=(*study.results,), study=study)
    for number in range(STRETCHES):
        results = study.results | {"beats": _rhythm(beats, number)}
        for name in [each for each in results if drifts_of(study) and not of_recording(each)]:
            with suppress(CardiomapError), serial_blas():
                if name == "beats":
                    results[name] = _drifted(results[name], drifts_of(study)[number], context.settings[name])
                else:
                    own = replace(study, beats=results["beats"])
                    results[name] = replace(context, fingerprint=str(number), study=own).result(name)
        found.append(replace(study, measured={}, **result_fields(results)).measures)
    return found


def _rhythm(beats: Beats, number: int) -> Beats:
    """With the beats of one stretch, and their intervals."""
    count = len(beats.times_s)
    part = slice(number * count // STRETCHES, (number + 1) * count // STRETCHES)
    intervals_ms = 1000 * np.diff(beats.times_s[max(part.start - 1, 0) : part.stop])
    averaged_s = np.array_split(beats.used_s, STRETCHES)[number]
    return replace(
        beats,
        times_s=beats.times_s[part],
        groups=beats.groups[part],
        classes=beats.classes[part],
        interval_ms=float(np.median(intervals_ms)),
        mean_interval_ms=interval_before_ms(beats.times_s, beats.times_s[part], beats.stretches_s),
        interval_before_ms=interval_before_ms(beats.times_s, averaged_s, beats.stretches_s)
        or beats.interval_before_ms,
    )


def _drifted(beats: Beats, drift: Beat, settings: Settings) -> Beats:
    """With the average as it was in one stretch, and delineated anew."""
    beat, tempo = beats.beat, beats.tempo
    signals_mv = beat.signals_mv.copy()
    rows = [beat.lead_names.index(name) for name in drift.lead_names]
    signals_mv[rows] += zeroed(drift.at(np.clip(beat.times_ms, *drift.times_ms[[0, -1]])))
    slowed = stretched(replace(beat, signals_mv=signals_mv), tempo)
    interval_ms = beats.interval_ms and tempo * beats.interval_ms
    marked = p_wave_again(mark(slowed, stretched(settings, tempo), interval_ms).beat)
    return replace(beats, beat=stretched(marked, 1 / tempo))
