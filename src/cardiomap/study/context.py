"""What a method may ask of the study that it is part of: the recording stage, and one group's stage."""

import json
from collections.abc import Callable, Hashable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np

from cardiomap import checks
from cardiomap.anatomy import Anatomy
from cardiomap.beats import Cleaned
from cardiomap.beats.editing import edited, with_gaps
from cardiomap.beats.group_average import GroupAverage, average_members
from cardiomap.beats.pipeline import Detected, detect_beats
from cardiomap.beats.regrouping import label_of
from cardiomap.beats.result import Result as Beats
from cardiomap.beats.settings import AFTER_DETECTION
from cardiomap.checks.gains import gain_flags
from cardiomap.core import AnalysisError, Beat, BeatSeries, Flag, IntArray, Recording
from cardiomap.core.encoding import jsonable
from cardiomap.geometry.regions import RegionSource, heart_regions
from cardiomap.study.memo import Memo
from cardiomap.study.methods import corrections_of, method, of_recording
from cardiomap.study.reading import open_labels
from cardiomap.study.settings import AllSettings, Tables, merge

T = TypeVar("T")
_LEAST_CONDUCTED = 3  # Our choice: one or two beats among paced ones are often fusions.


@dataclass(frozen=True, kw_only=True, eq=False)
class Context:
    """A recording and the settings for one of its beat groups.

    It never changes. Each stage is computed when it is first asked for, and kept in `memo` under the settings that
    it depends on, so contexts that differ in other settings share it. A stage that fails raises `AnalysisError`.
    """

    recording: Recording
    """The analysed span, whose first sample is at 0 s."""
    start_s: float
    """Where the span starts in the file. Times given by the user or to the user are in the file's clock."""
    whole: Recording
    """All of the file, the excluded leads too."""
    fingerprint: str
    single_beat: bool
    anatomy: Anatomy
    tables: Tables
    """Method → the settings that were given."""
    named: tuple[str, ...]
    """The methods that the user asked for by name."""
    inputs: Mapping[str, Any]
    """Those of `INPUT_FILES` that were given."""
    subject: str | None = None
    memo: Memo = field(default_factory=Memo)

    @cached_property
    def settings(self) -> Mapping[str, Any]:
        """Method → its `Settings`."""
        return AllSettings(self.tables)

    @property
    def group(self) -> int:
        return self.settings["beats"].group

    @property
    def span_s(self) -> tuple[float, float]:
        return self.start_s, self.start_s + self.recording.duration_s

    def changed(self, tables: Tables) -> Self:
        """The same with these settings in place of its own."""
        return replace(self, tables=merge(self.tables, tables))

    def of_group(self, number: int) -> Self:
        """The context of a group, without what the user set on one group's beat."""
        return replace(self, tables=merge(self._tables_for_any_group, {"beats": {"group": number}}))

    def result(self, name: str) -> Any:
        """The result of a method, for this group or for the recording."""
        return self.memo.get(
            self._key(name, of_recording(name)), lambda: method(name).run(self, self.settings[name])
        )

    def has_run(self, name: str) -> bool:
        """Whether a method was asked for, by the user or by another method."""
        # Both keys are tried, since to ask for the method's scope would import it.
        return self._key(name, True) in self.memo or self._key(name, False) in self.memo

    def shared(self, key: Hashable, compute: Callable[[], T]) -> T:
        """What all groups have in common, such as a transfer matrix. `key` must hold all that may differ."""
        return self.memo.get(("shared", key), compute, lasting=True)

    @property
    def cleaned(self) -> Cleaned:
        """The ECG leads, judged, referenced and without pacing spikes. Stretches that were left out are gaps."""
        if not (stretches := self.settings["beats"].left_out_s):
            return self._detected.cleaned
        return self.memo.get(
            ("gapped", self._recording_key),
            lambda: with_gaps(self._detected.cleaned, stretches, self.start_s),
        )

    @property
    def series(self) -> BeatSeries:
        """Every beat, in the span's clock."""
        if (found := self._detected.series) is None:
            raise AnalysisError(self._detected.reason)
        if self.single_beat:
            return found
        cleaned, settings = self._detected.cleaned, self.settings["beats"]
        return self.memo.get(
            ("series", self._recording_key), lambda: edited(cleaned, found, settings, self.start_s)
        )

    @property
    def average(self) -> GroupAverage:
        """This group's beats, averaged but not yet delineated."""
        return self.memo.get(("average", self._recording_key, self.group), self._average)

    @property
    def beats(self) -> Beats:
        return self.result("beats")

    @property
    def beat(self) -> Beat:
        """The averaged beat of this group, or the file's single beat."""
        return self.beats.beat

    @property
    def flags(self) -> tuple[Flag, ...]:
        """The suspected faults in the input. They are the same for every group."""
        commonest = self.of_group(0) if self.group else self
        return self.memo.get(("flags", commonest._group_key), commonest._find_flags)

    @property
    def unbridged_beat(self) -> Beat:
        """`beat`, with bridged leads as bad, for the methods that rest on the differences between neighbours."""
        bridged = {name: "bridged" for flag in self.flags if flag.kind == "bridged" for name in flag.leads}
        return replace(self.beat, bad_leads={**self.beat.bad_leads, **bridged})

    @property
    def regions(self) -> tuple[IntArray | None, RegionSource | None]:
        """Left, middle or right for each vertex of the heart, and what told them."""
        heart, labels = self.anatomy.heart, self.inputs.get("regions")
        if heart is None:
            return None, None
        return self.shared("regions", lambda: heart_regions(heart, self.anatomy.axes, *open_labels(labels)))

    @property
    def _detected(self) -> Detected:
        cleaning = {
            key: value
            for key, value in self._tables_for_any_group.get("beats", {}).items()
            if key not in AFTER_DETECTION
        }
        settings, marked = self.settings["beats"], self.inputs.get("annotations")
        return self.memo.get(
            ("detected", self.fingerprint, _text(cleaning)),
            lambda: detect_beats(self.recording, settings, alone=self.single_beat, marked=marked),
        )

    def _average(self) -> GroupAverage:
        series, commonest, before = self.series, self._detected.commonest, self._detected.series
        whole = not (self.group or self.settings["beats"].left_out_s)
        if whole and commonest and before and np.array_equal(before.groups == 0, series.groups == 0):
            return commonest
        usual = None
        if self.group and label_of(series, self.group) in "V/":
            with suppress(AnalysisError):
                usual = self.of_group(0).beat
        return average_members(self.cleaned, series, self.settings["beats"], usual)

    def _find_flags(self) -> tuple[Flag, ...]:
        settings, cleaned = self.settings["beats"], self.cleaned
        of_beats: tuple[Flag, ...] = ()
        of_cables: tuple[Flag, ...] = ()
        with suppress(AnalysisError):
            of_beats = self.beats.flags
            judged = self._conducted_beats() or self.beats
            of_cables = gain_flags(self.beat) + checks.check_beat(
                judged.beat,
                self.anatomy.electrodes,
                channels=self.whole.lead_names,
                trusted=self.recording.matching_any(settings.good_leads),
                adult=settings.species in (None, "adult") and cleaned.tempo == 1,
                conducted=judged.label == "N",
            )
        found = (*self.recording.flags, *cleaned.flags, *self.anatomy.flags, *of_beats)
        return tuple(dict.fromkeys((*found, *checks.filter_flags(self.recording, cleaned.tempo), *of_cables)))

    def _conducted_beats(self) -> Beats | None:
        """The commonest conducted group, if this one is not: a ventricular or paced QRS can mimic swapped cables."""
        if self.beats.label not in (None, "N"):
            sizes = np.bincount(self.series.groups[self.series.groups >= 0])
            for number in np.flatnonzero(sizes >= _LEAST_CONDUCTED).tolist():
                with suppress(AnalysisError):
                    if label_of(self.series, number) == "N":
                        return self.of_group(number).beats
        return None

    def _key(self, name: str, of_recording: bool) -> Hashable:
        settings = (self._recording_key, _text(self.tables.get(name))) if of_recording else self._group_key
        # To be asked for by name changes what a method does, but every method needs the beats.
        return name, name != "beats" and name in self.named, settings

    @cached_property
    def _tables_for_any_group(self) -> Tables:
        def own(name: str, key: str) -> bool:
            return key in corrections_of(name) and corrections_of(name)[key].of_group

        return {
            name: {key: value for key, value in table.items() if not own(name, key)}
            for name, table in self.tables.items()
        }

    @cached_property
    def _recording_key(self) -> Hashable:
        return self.fingerprint, _text(self._tables_for_any_group.get("beats"))

    @cached_property
    def _group_key(self) -> Hashable:
        tables = merge(self.tables, {"beats": {"group": self.group}})
        return self.fingerprint, _text(
            {n: each for n, each in tables.items() if each and not of_recording(n)}
        )


def _text(table: Mapping[str, Any] | None) -> str:
    return json.dumps(jsonable(table), sort_keys=True, default=repr) if table else ""
