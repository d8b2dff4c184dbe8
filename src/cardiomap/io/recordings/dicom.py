"""DICOM waveforms (PS3.3 C.10.9). A sample is digit × sensitivity × correction + baseline."""

import re
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np

from cardiomap.core.recording import Filters, listed
from cardiomap.io.files import damaged, needs_extra, parsing, read_bytes, silenced
from cardiomap.io.recordings.contents import FileContents, Options, check_leads
from cardiomap.io.recordings.dicom_leads import lead_of
from cardiomap.io.recordings.filters import hertz
from cardiomap.io.recordings.waveforms import Waveform, from_waveforms, no_rhythm
from cardiomap.io.units import is_other_quantity

_TYPES = {"SB": "i1", "UB": "u1", "SS": "i2", "US": "u2", "SL": "i4", "UL": "u4", "SV": "i8", "UV": "u8"}
_ELECTROPHYSIOLOGY = "1.2.840.10008.5.1.4.1.1.9.3.1"
_BAD, _DOUBTFUL = ("DISCONNECTED", "INVALID", "TEST DATA"), ("QUESTIONABLE", "UNCALIBRATED")
_FILTERS = ("FilterLowFrequency", "FilterHighFrequency", "NotchFilterFrequency")


def read(path: Path, options: Options) -> FileContents:
    try:
        import pydicom
    except ImportError:
        raise needs_extra(path, "a DICOM file", "dicom") from None
    # From a file on disk, pydicom takes as much memory as an element claims.
    content = BytesIO(read_bytes(path))
    # pydicom raises errors of every kind, and its warnings quote the patient's data.
    with parsing(path, "DICOM", (Exception,)), silenced():
        data = pydicom.dcmread(content, force=True, specific_tags=["SOPClassUID", "WaveformSequence"])
        groups = [group for group in data.get("WaveformSequence", ()) if not _is_median(group)]
        if not groups:
            raise no_rhythm(path)
        order = "<" if data.original_encoding[1] in (True, None) else ">"
        catheters = data.get("SOPClassUID") == _ELECTROPHYSIOLOGY
        strips = [_waveforms(path, group, order, catheters) for group in groups]
        kept = _rhythms(strips, [group.get("WaveformOriginality") != "DERIVED" for group in groups])
        contents = from_waveforms(path, "DICOM", [each for place in kept for each in strips[place]])
        pairs = [p for n in kept for p in zip(groups[n].ChannelDefinitionSequence, strips[n], strict=True)]
        for status in _DOUBTFUL:
            if names := [waveform.name for channel, waveform in pairs if status in _status(channel)]:
                contents.warnings.append(
                    f"{path.name} marks {listed(names, 12)} as {status.lower()}. Check them, or pass --exclude."
                )
    if len(kept) < len(groups):
        contents.inferred.append("Groups of waveforms that repeat or are derived from others are left out.")
    if len(kept) > 1:
        contents.inferred.append(f"Its {len(kept)} groups of waveforms are placed at their time offsets.")
    return contents


def _is_median(group: Any) -> bool:
    return bool(re.search("median|represent|averag", str(group.get("MultiplexGroupLabel", "")).lower()))


def _rhythms(strips: list[list[Waveform]], original: list[bool]) -> list[int]:
    """Keep the groups that add a lead or a time span. A short derived group is an unlabelled median beat."""

    def span_s(waveform: Waveform) -> tuple[float, float]:
        rate = waveform.rate_hz or 1
        return waveform.first / rate, (waveform.first + len(waveform.values)) / rate

    def covers(one: Waveform, other: Waveform) -> bool:
        (start, end), (own_start, own_end) = span_s(one), span_s(other)
        overlap_s = min(end, own_end) - max(start, own_start)
        return one.name == other.name and overlap_s > (own_end - own_start) / 2

    seconds = [np.ptp(span_s(strip[0])) for strip in strips]
    first, *others = sorted(range(len(strips)), key=lambda n: (not original[n], -len(strips[n]) * seconds[n]))
    kept = [first]
    for place in others:
        known = [waveform for n in kept for waveform in strips[n]]
        adds = any(not any(covers(one, waveform) for one in known) for waveform in strips[place])
        if adds and (original[place] or seconds[place] >= seconds[first]):
            kept.append(place)
    return sorted(kept)


def _waveforms(path: Path, group: Any, order: str, catheters: bool) -> list[Waveform]:
    n_leads, n_samples = int(group.NumberOfWaveformChannels), int(group.NumberOfWaveformSamples)
    check_leads(path.name, n_leads)
    dtype = np.dtype(order + _TYPES[group.WaveformSampleInterpretation])
    if len(group.WaveformData) < n_leads * n_samples * dtype.itemsize:
        raise damaged(path, f"it is too short for the {n_leads} leads of {n_samples} samples that it claims")
    digital = np.frombuffer(group.WaveformData, dtype, n_leads * n_samples).reshape(n_samples, n_leads)
    values = digital.astype(float)
    if isinstance(padding := group.get("WaveformPaddingValue"), bytes) and len(padding) >= dtype.itemsize:
        values[digital == np.frombuffer(padding, dtype, 1)[0]] = np.nan
    rate, start_s = _number(group, "SamplingFrequency"), _number(group, "MultiplexGroupTimeOffset") / 1000
    waveforms = []
    for channel, column in zip(group.ChannelDefinitionSequence, values.T, strict=True):
        sensitivity = _number(channel, "ChannelSensitivity")
        units = channel.get("ChannelSensitivityUnitsSequence") if sensitivity else None
        gain = (sensitivity or 1) * (_number(channel, "ChannelSensitivityCorrectionFactor") or 1)
        unit = str(units[0].CodeValue).replace("[Hg]", "Hg") if units else ""
        skew = _number(channel, "ChannelSampleSkew") or rate * _number(channel, "ChannelTimeSkew")
        name, kind = lead_of(channel, catheters=catheters)
        faults = [status.lower() for status in _BAD if status in _status(channel)]
        waveforms.append(
            Waveform(
                name,
                unit,
                column * gain + _number(channel, "ChannelBaseline"),
                rate,
                first=skew + rate * (start_s + _number(channel, "ChannelOffset")),
                kind=None if is_other_quantity(unit) else kind,
                bad=f"marked as {' and '.join(faults)} in the file" if faults else "",
                filters=Filters(*(hertz(channel.get(key, "") if key in channel else "") for key in _FILTERS)),
            )
        )
    return waveforms


def _status(channel: Any) -> str:
    return str(channel.get("ChannelStatus", "")).upper()


def _number(item: Any, key: str) -> float:
    return float(item.get(key) or 0)
