"""Read what a request names: the recording, the anatomy and the settings."""

import hashlib
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from cardiomap.beats.annotated import MarkedBeats
from cardiomap.checks.lead_names import name_limb_leads
from cardiomap.core import Recording, SettingError
from cardiomap.core.recording import cached_if_short
from cardiomap.core.rewiring import channels_of
from cardiomap.io.annotations import read_annotations
from cardiomap.study.anatomy_files import open_anatomy
from cardiomap.study.context import Context
from cardiomap.study.reading import open_recording, reading_options
from cardiomap.study.request import Request, named_methods
from cardiomap.study.sensors import gather_sensors, sensor_kinds
from cardiomap.study.settings import AllSettings, merge


def open_request(request: Request) -> Context:
    """The context of the chosen group, before any corrections. Nothing is analysed yet."""
    files = {name: each for name, each in request.files.items() if each is not None}
    options, kinds, span_s = reading_options(request.reading or {}), request.kinds or {}, request.span_s
    whole = open_recording(
        request.recording,
        options["recording"],
        sampling_rate_hz=request.sampling_rate_hz,
        unit=request.unit,
        lead_names=request.lead_names,
    )
    if "sensors" in files:
        files["sensors"] = gather_sensors(files["sensors"], whole, request.recording)
    whole = cached_if_short(whole).with_kinds(kinds).with_kinds(sensor_kinds(files.get("sensors", ())))
    excluded = whole.matching_any(
        [request.exclude] if isinstance(request.exclude, str) else request.exclude or ()
    )
    if len(excluded) == whole.n_leads:
        raise SettingError(f"Every lead of {whole.name} is excluded. Exclude fewer.")
    fingerprint = fingerprint_of(whole)
    whole = name_limb_leads(
        whole, keep=(*excluded, *whole.matching_any(kinds)), chest="electrodes" not in files
    )
    analysed = whole.crop(*span_s) if span_s is not None else whole
    start_s = 0.0 if span_s is None else round(span_s[0] * whole.sampling_rate_hz) / whole.sampling_rate_hz
    if "annotations" in files:
        files["annotations"] = _marked_beats(
            files["annotations"], whole, start_s, analysed.duration_s, request
        )
    dropped: list[str] = []
    tables = merge(
        request.settings,
        {"beats": request.beat_settings},
        source=(fingerprint, (start_s, start_s + analysed.duration_s)),
        dropped=dropped,
    )
    # A faulty setting shows before the anatomy is read.
    swap = AllSettings(tables)["beats"].swap
    # Names mean the file's channels. One that takes part in a swap stays for it, and ends as a bad lead.
    moved = {name for lead, own in channels_of(whole, swap).items() for name in (lead, *own)}
    if marked := {name: "excluded" for name in excluded if name in moved}:
        analysed = replace(analysed, marked_bad={**analysed.marked_bad, **marked})
        excluded = tuple(name for name in excluded if name not in marked)
    analysed = analysed.select(name for name in whole.lead_names if name not in excluded)
    if dropped:
        note = f"The settings are of another recording or span, so {', '.join(dropped)} were not taken over."
        analysed = replace(analysed, inferred=(*analysed.inferred, note))
    anatomy = open_anatomy(
        whole,
        files,
        options,
        request.inner,
        excluded=excluded,
        length_unit=request.length_unit,
        front=request.front,
        up=request.up,
    )
    return Context(
        recording=analysed,
        start_s=start_s,
        fingerprint=fingerprint,
        whole=whole,
        single_beat=request.single_beat,
        anatomy=anatomy,
        tables=tables,
        named=named_methods(request.only),
        inputs=files,
        subject=request.subject,
    )


def _marked_beats(
    given: Any, whole: Recording, start_s: float, duration_s: float, request: Request
) -> MarkedBeats:
    if request.single_beat or not isinstance(given, str | PathLike):
        raise SettingError("--annotations takes the path of a file, and cannot go with --single-beat.")
    times_s, labels = read_annotations(given, whole)
    inside = (times_s >= start_s) & (times_s < start_s + duration_s)
    return MarkedBeats(Path(given).name, times_s[inside] - start_s, np.array(labels, "U1")[inside])


def fingerprint_of(whole: Recording) -> str:
    """A digest of the whole file's leads and length, and of a few stretches of its samples."""
    digest = hashlib.sha256(repr((whole.lead_names, int(whole.n_samples))).encode())
    starts = (k * max(whole.n_samples - 256, 0) // 4 for k in range(5))
    samples = np.array([whole.read_samples(start, start + 256) for start in starts])
    samples = np.where(np.isnan(samples), 0, samples.clip(-1e9, 1e9))
    # The odd step keeps a converter's round values off the edge between two digits.
    digest.update(np.rint(samples / 0.00123457).astype("<i8").tobytes())
    return digest.hexdigest()[:20]
