"""The averaged beat and the rhythm, for the page."""

import math
from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from cardiomap.beats.coarse import CUTOFF_HZ
from cardiomap.beats.settings import BOUNDARIES, P_BOUNDARIES
from cardiomap.core import Beat, LeadKind
from cardiomap.core.leads import standard_name
from cardiomap.report.colours import WAVE_COLOURS, group_colour
from cardiomap.report.explorer.correcting import looks_bad
from cardiomap.study import Study

_MOST_SAMPLES = 2000
_MOST_STACKED, _A_PAGE = 16, 12
_BEFORE_QRS_MS, _AFTER_T_MS, _AROUND_QRS_MS = 250, 120, 40


def with_derived_leads(study: Study) -> Beat | None:
    """The beat, and below its leads the limb potentials that the maps derive."""
    if (beat := study.beat) is None:
        return None
    unipolar = beat.unipolar()
    extra = unipolar.select(name for name in unipolar.lead_names if name not in beat.lead_names)
    return replace(
        beat,
        signals_mv=np.vstack([beat.signals_mv, extra.signals_mv]),
        noise_mv=np.r_[beat.noise_mv, extra.noise_mv],
        lead_names=beat.lead_names + extra.lead_names,
        lead_kinds=beat.lead_kinds + extra.lead_kinds,
    )


def stride(beat: Beat) -> int:
    """The page holds every so many samples."""
    return math.ceil(beat.signals_mv.shape[1] / _MOST_SAMPLES)


def beat_view(study: Study, beat: Beat) -> dict[str, Any]:
    result, every = study.beats, stride(beat)
    assert result is not None
    suspect = looks_bad(study)
    times, spans = beat.times_ms, _spans(beat)
    power = np.nansum(beat.good().signals_mv ** 2, axis=0)
    first, last = spans.get("QRS", spans["Whole beat"])
    return {
        "signals": beat.signals_mv[:, ::every],
        "start": beat.start_ms,
        "step": 1000 * every / beat.sampling_rate_hz,
        "limits": spans["Whole beat"],
        "spans": spans,
        "peak": round(times[np.argmax(power * (times >= first) * (times <= last))]),
        "boundaries": {name: getattr(beat, name) for name in (*P_BOUNDARIES, *BOUNDARIES)},
        "automatic": result.found_p_ms | result.found_ms,
        "group": result.group,
        "leads": [
            {
                "name": name,
                "channel": study.recording.channel_of(name),
                "bad": beat.bad_leads.get(name, ""),
                "looksBad": name in suspect,
                "recorded": name in result.beat.lead_names,
            }
            for name in beat.lead_names
        ],
        "shownLead": beat.lead_names.index(result.shown_lead),
        "pages": _pages(result.beat),
    }


def _spans(beat: Beat) -> dict[str, tuple[int, int]]:
    """The stretches to choose among; the first is shown."""
    first, last = math.ceil(beat.times_ms[0]), math.floor(beat.times_ms[-1])
    onset, end, t_end = (getattr(beat, name) for name in BOUNDARIES)

    def within(start: float, stop: float) -> tuple[int, int]:
        return max(first, round(start)), min(last, round(stop))

    spans = {"Whole beat": (first, last)}
    if onset is not None and end is not None:
        spans["QRS"] = within(onset - _AROUND_QRS_MS, end + _AROUND_QRS_MS)
        if t_end is not None:
            start = min(onset - _BEFORE_QRS_MS, (beat.p_onset_ms or onset) - _AROUND_QRS_MS)
            spans = {"P to T": within(start, t_end + _AFTER_T_MS)} | spans
    if beat.p_onset_ms is not None and beat.p_end_ms is not None:
        spans["P wave"] = within(beat.p_onset_ms - _AROUND_QRS_MS, beat.p_end_ms + _AROUND_QRS_MS / 4)
    return spans


def _pages(beat: Beat) -> list[dict[str, Any]]:
    """Leads that are stacked on one scale. Rings and catheters stand apart, since their signals differ in size."""
    names, families = beat.lead_names, defaultdict(list)
    for row, kind in enumerate(beat.lead_kinds):
        families[kind if kind in (LeadKind.RING, LeadKind.INTRACARDIAC) else None].append(row)
    if len(families) == 1 and len(names) <= _MOST_STACKED:
        return [{"name": "All leads, stacked", "rows": list(range(len(names)))}]
    standard = [row for row, name in enumerate(names) if standard_name(name)][:_MOST_STACKED]
    pages = [{"name": "Standard leads", "rows": standard}] if len(standard) >= 6 else []
    for rows in sorted(families.values(), key=len, reverse=True):
        for part in (rows[start : start + _A_PAGE] for start in range(0, len(rows), _A_PAGE)):
            title = " to ".join(names[row] for row in sorted({part[0], part[-1]}))
            pages.append({"name": title, "rows": part})
    return pages


def loop_view(study: Study, beat: Beat) -> dict[str, Any] | None:
    if (result := study.vectorcardiogram) is None or result.loop_mv is None:
        return None
    waves = [{"colour": WAVE_COLOURS[wave], "span": span} for wave, span in result.waves_ms.items()]
    return {"signals": result.loop_mv[:, :: stride(beat)], "waves": waves}


def rhythm_view(study: Study) -> dict[str, Any] | None:
    if (result := study.beats) is None or (strip := result.strip) is None:
        return None
    averaged = result.groups == result.group
    averaged[list(result.left_out)] = False
    known = strip.signal_mv[np.isfinite(strip.signal_mv)]
    groups, counts = np.unique(result.groups, return_counts=True)
    level, step_s = np.median(known) if len(known) else 0, 1 / strip.sampling_rate_hz
    return {
        "strip": {"signal": strip.signal_mv - level, "start": strip.start_s, "step": step_s},
        "later": None if strip.later_mv is None else [*strip.later_mv - level],
        "laterStarts": strip.later_s,
        "reasons": {str(place): why for place, why in result.left_out.items()},
        "filter": f"low-passed at {CUTOFF_HZ * result.tempo:.0f} Hz",
        "lead": strip.lead,
        "timesMs": np.rint(1000 * result.times_s).astype(int),
        "groups": result.groups,
        "classes": result.classes,
        "averaged": averaged,
        "colours": {str(group): group_colour(group) for group in groups.tolist()},
        "counts": sorted(zip(groups.tolist(), counts.tolist(), strict=True), key=lambda each: each[0] < 0),
        "span": study.recording.span_s,
        "longest": 2.2 * result.interval_ms if result.interval_ms else 2000,
    }
