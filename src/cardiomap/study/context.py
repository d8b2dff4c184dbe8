"""What a method may ask of the study that it is part of."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from threading import RLock
from typing import Any

import numpy as np

from cardiomap import beats, checks
from cardiomap.anatomy import Anatomy
from cardiomap.beats.result import Result as Beats
from cardiomap.core import AnalysisError, Beat, BeatSeries, Flag, IntArray, Recording
from cardiomap.geometry.regions import RegionSource, heart_regions
from cardiomap.study.methods import METHODS, method
from cardiomap.study.reading import open_labels


@dataclass(kw_only=True, eq=False)
class Context:
    """Each step runs once, when it is first asked for. One that cannot raises `AnalysisError` each time."""

    recording: Recording
    """The analysed span, whose first sample is at 0 s."""
    start_s: float
    """Where the span starts in the file. Times given by the user or to the user are in the file's clock."""
    whole: Recording
    """All of the file, the excluded leads too."""
    fingerprint: str
    single_beat: bool
    anatomy: Anatomy
    settings: Mapping[str, Any]
    """Method → its `Settings`."""
    named: tuple[str, ...]
    """The methods that the user asked for by name."""
    inputs: Mapping[str, Any]
    """Those of `INPUT_FILES` that were given."""
    subject: str | None = None
    results: dict[str, Any] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)
    prepared: dict[str, Any] = field(init=False, default_factory=dict)
    """Method → work that it did ahead of its turn."""
    _locks: dict[str, Any] = field(init=False, default_factory=lambda: {name: RLock() for name in METHODS})

    def result(self, name: str) -> Any:
        """The result of a method."""
        with self._locks[name]:
            if name not in self.results and name not in self.skipped:
                try:
                    self.results[name] = method(name).run(self, self.settings[name])
                except AnalysisError as reason:
                    self.skipped[name] = str(reason)
        if name in self.skipped:
            raise AnalysisError(self.skipped[name])
        return self.results[name]

    @property
    def span_s(self) -> tuple[float, float]:
        return self.start_s, self.start_s + self.recording.duration_s

    @cached_property
    def cleaned(self) -> beats.Cleaned:
        """The ECG leads, judged, referenced and without pacing spikes."""
        return beats.clean(self.recording, self.settings["beats"])

    @property
    def flags(self) -> tuple[Flag, ...]:
        """Those of the recording, the anatomy and the methods that have run. A result may have `flags`."""
        parts = (self.recording, self.cleaned, self.anatomy, *map(self.results.get, METHODS))
        found = [flag for part in parts for flag in getattr(part, "flags", ())]
        found += checks.filter_flags(self.recording, self.cleaned.tempo)
        return tuple(dict.fromkeys((*found, *(self._checked if "beats" in self.results else ()))))

    @cached_property
    def _checked(self) -> tuple[Flag, ...]:
        settings = self.settings["beats"]
        return checks.check_beat(
            self.beat,
            self.anatomy.electrodes,
            channels=self.whole.lead_names,
            trusted=self.recording.matching_any(settings.good_leads),
            adult=settings.species in (None, "adult") and self.cleaned.tempo == 1,
            ectopic=settings.group != 0,
        )

    @property
    def unbridged_beat(self) -> Beat:
        """`beat`, with bridged leads as bad, for the methods that rest on the differences between neighbours."""
        return self.unbridged(self.beat)

    def unbridged(self, beat: Beat) -> Beat:
        """The beat of any group, with the bridged leads as bad."""
        bridged = {name: "bridged" for flag in self._checked if flag.kind == "bridged" for name in flag.leads}
        return replace(beat, bad_leads={**beat.bad_leads, **bridged})

    @property
    def regions(self) -> tuple[IntArray | None, RegionSource | None]:
        """Left, middle or right for each vertex of the heart, and what told them."""
        heart = self.anatomy.heart
        if heart is None:
            return None, None
        return heart_regions(heart, self.anatomy.axes, *open_labels(self.inputs.get("regions")))

    @property
    def beats(self) -> Beats:
        return self.result("beats")

    @property
    def beat(self) -> Beat:
        """The averaged beat of the chosen group, or the file's single beat."""
        return self.beats.beat

    @property
    def series(self) -> BeatSeries:
        """Every beat, in the span's clock."""
        return BeatSeries(times_s=self.beats.times_s - self.start_s, groups=self.beats.groups)


def fingerprint_of(whole: Recording) -> str:
    """A digest of the whole file's leads and length, and of a few stretches of its samples."""
    digest = hashlib.sha256(repr((whole.lead_names, int(whole.n_samples))).encode())
    starts = (k * max(whole.n_samples - 256, 0) // 4 for k in range(5))
    samples = np.array([whole.read_samples(start, start + 256) for start in starts])
    samples = np.where(np.isnan(samples), 0, samples.clip(-1e9, 1e9))
    # The odd step keeps a converter's round values off the edge between two digits.
    digest.update(np.rint(samples / 0.00123457).astype("<i8").tobytes())
    return digest.hexdigest()[:20]
