"""Turn corrections into each beat group's settings, and say what they changed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cardiomap.beats.settings import SAME_BEAT_S
from cardiomap.core import AnalysisError, SettingError
from cardiomap.core.encoding import jsonable
from cardiomap.core.rewiring import channels_of
from cardiomap.study.context import Context
from cardiomap.study.corrections import LEAD_LISTS, MARKS, Corrections
from cardiomap.study.methods import corrections_of
from cardiomap.study.settings import Tables, merge

# Less is within the rounding of a boundary that was dragged.
_MOVED_MS = 2.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Corrected:
    plain: Context
    """Without the corrections."""
    chosen: Context
    """Of the chosen group, with all but `own`."""
    made: Tables
    """The corrections that `chosen` has."""
    own: dict[int, dict[str, float]]
    """Group → the boundaries that were tied to its beats, from its present time zero."""
    warnings: tuple[str, ...]

    def of_group(self, number: int) -> Context:
        context = self.chosen if number == self.chosen.group else self.chosen.of_group(number)
        return context.changed({"beats": self.own.get(number, {})})

    def changes(self, number: int) -> dict[str, dict[str, Any]]:
        """`method.setting` → its automatic and its corrected value, as they bear on one group."""
        made: list[tuple[Context, str, str, Any]] = [
            (self.plain, name, key, value)
            for name, table in self.made.items()
            for key, value in table.items()
            if number == self.chosen.group or not corrections_of(name)[key].of_group
        ]
        # A boundary that is tied to a beat stands beside the automatic one of that same average.
        made += [(self.chosen.of_group(number), "beats", *each) for each in self.own.get(number, {}).items()]
        found = {}
        for context, name, key, value in made:
            correction = corrections_of(name)[key]
            try:
                before = correction.automatic(
                    replace(context, named=(*context.named, name)).result(name), value
                )
            except AnalysisError:
                before = dict.fromkeys(value) if correction.by_name else None
            found[f"{name}.{key}"] = {"automatic": before, "corrected": value}
        return jsonable(found)


def apply_corrections(context: Context, corrections: Corrections) -> Corrected:
    made, warnings = merge(corrections.tables), []
    boundaries = corrections.boundaries
    if corrections.version > 1 and (beats := made.get("beats")):
        chosen, given = context.changed(made), context.settings["beats"]
        for key in LEAD_LISTS:
            if key in beats:
                beats[key] = _leads_of_channels(chosen, getattr(chosen.settings["beats"], key))
            elif "swap" in beats and getattr(given, key):
                # The command named these leads as they were under its own swap.
                sources, leads = (
                    channels_of(context.recording, given.swap),
                    context.recording.matching_any(getattr(given, key)),
                )
                beats[key] = _leads_of_channels(
                    chosen, [each for lead in leads for each in sources.get(lead, (lead,))]
                )
        # The command's boundaries count from the time zero that the beat has without the corrections.
        marks = {key: ms for key in MARKS if key not in beats and (ms := getattr(given, key)) is not None}
        if (
            marks
            and not context.single_beat
            and not all(corrections_of("beats")[key].of_group for key in beats)
        ):
            boundaries = ((context.beats.middle_beat_s, marks), *boundaries)
    if corrections.group_s is not None:
        group = _beat_at(context.changed(made), corrections.group_s, corrections.name)[0]
        if group < 0:
            raise SettingError(
                f"{corrections.name} chooses the group of the beat at {corrections.group_s:.2f} s, which is now like "
                "no other beat. Choose the group again."
            )
        made = merge(made, {"beats": {"group": group}})
    chosen = context.changed(made)
    own: dict[int, dict[str, float]] = {}
    for beat_s, times_ms in boundaries:
        group, later_ms = _beat_at(chosen, beat_s, corrections.name)
        if group < 0:
            warnings.append(
                f"The boundaries set on the beat at {beat_s:.2f} s were not applied, since it is now like no other "
                "beat. Set them again."
            )
        else:
            own.setdefault(group, {}).update({key: round(ms - later_ms, 6) for key, ms in times_ms.items()})
    warnings += _moved_time_zero(context, chosen, made, corrections.name)
    return Corrected(plain=context, chosen=chosen, made=made, own=own, warnings=tuple(warnings))


def _leads_of_channels(context: Context, patterns: Sequence[str]) -> list[str]:
    """The leads that these channels of the file become once the cables are swapped back."""
    recording = context.recording
    channels, sources = (
        {*recording.matching_any(patterns)},
        channels_of(recording, context.settings["beats"].swap),
    )
    return [name for name in recording.lead_names if channels.intersection(sources.get(name, (name,)))]


def _beat_at(context: Context, time_s: float, name: str) -> tuple[int, float]:
    """The group of the beat that was at this time of the file, and how many ms later its time zero now lies."""
    later_s = context.series.times_s + context.start_s - time_s
    place = np.abs(later_s).argmin()
    if abs(later_s[place]) > SAME_BEAT_S / context.cleaned.tempo:
        raise SettingError(
            f"{name} names a beat at {time_s:g} s, but the nearest is at {time_s + later_s[place]:.2f} s. "
            "Give the time of a beat from the start of the file, as in beats.csv."
        )
    return int(context.series.groups[place]), 1000 * float(later_s[place])


def _moved_time_zero(plain: Context, chosen: Context, made: Tables, name: str) -> Iterator[str]:
    """A warning if boundaries that are tied to no beat come with bad leads that move what they count from."""
    beats = made.get("beats", {})
    if not (
        beats.keys() & LEAD_LISTS and any(ms is not None for key, ms in beats.items() if key.endswith("_ms"))
    ):
        return
    try:
        before_s, now_s = plain.series.times_s, chosen.beats.used_s - chosen.start_s
    except AnalysisError:
        return
    moved_ms = 1000 * np.median([each - before_s[np.abs(before_s - each).argmin()] for each in now_s[:50]])
    if abs(moved_ms) > _MOVED_MS:
        yield (
            f"The leads that {name} marks bad or good move the beat's time zero by {moved_ms:+.0f} ms, and its "
            "boundaries count from the time zero. If they were set before those leads were marked, they are off by as "
            "much: check them in the report, and save the corrections again."
        )
