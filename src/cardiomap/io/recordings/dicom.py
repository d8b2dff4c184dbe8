"""DICOM waveforms (PS3.3 C.10.9). A sample is digit × sensitivity × correction + baseline."""

import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from cardiomap.io.files import check_size, damaged, needs_extra, parsing
from cardiomap.io.recordings.contents import FileContents, Options, check_leads
from cardiomap.io.recordings.waveforms import Waveform, from_waveforms, no_rhythm

_TYPES = {"SB": "i1", "UB": "u1", "SS": "i2", "US": "u2", "SL": "i4", "UL": "u4", "SV": "i8", "UV": "u8"}
# SCP-ECG's numbers, which the MDC codes share.
_LEADS = {1: "I", 2: "II", 61: "III", 62: "aVR", 63: "aVL", 64: "aVF", 16: "X", 17: "Y", 18: "Z"} | {
    number + 2: f"V{number}" for number in range(1, 8)
}


def read(path: Path, options: Options) -> FileContents:
    try:
        import pydicom
    except ImportError:
        raise needs_extra(path, "a DICOM file", "dicom") from None
    check_size(path, path.stat().st_size)
    # pydicom raises errors of every kind, and its warnings quote the patient's data.
    with parsing(path, "DICOM", (Exception,)), warnings.catch_warnings(action="ignore"):
        data = pydicom.dcmread(path, force=True, specific_tags=["WaveformSequence"])
        groups = [group for group in data.get("WaveformSequence", ()) if not _is_median(group)]
        if not groups:
            raise no_rhythm(path)
        group = max(
            groups,
            key=lambda g: (
                g.get("WaveformOriginality") == "ORIGINAL",
                g.NumberOfWaveformSamples * g.NumberOfWaveformChannels,
            ),
        )
        waveforms = _waveforms(path, group, "<" if data.original_encoding[1] in (True, None) else ">")
        contents = from_waveforms(path, "DICOM", waveforms, float(group.get("SamplingFrequency") or 0))
    contents.inferred += [f"The largest of its {len(groups)} groups of waveforms is read."] * (
        len(groups) > 1
    )
    return contents


def _is_median(group: Any) -> bool:
    return bool(re.search("median|represent|averag", str(group.get("MultiplexGroupLabel", "")).lower()))


def _waveforms(path: Path, group: Any, order: str) -> list[Waveform]:
    n_leads, n_samples = int(group.NumberOfWaveformChannels), int(group.NumberOfWaveformSamples)
    check_leads(path.name, n_leads)
    dtype = np.dtype(order + _TYPES[group.WaveformSampleInterpretation])
    if len(group.WaveformData) < n_leads * n_samples * dtype.itemsize:
        raise damaged(path, f"it is too short for the {n_leads} leads of {n_samples} samples that it claims")
    digital = np.frombuffer(group.WaveformData, dtype, n_leads * n_samples).reshape(n_samples, n_leads)
    values = digital.astype(float)
    if isinstance(padding := group.get("WaveformPaddingValue"), bytes) and len(padding) >= dtype.itemsize:
        values[digital == np.frombuffer(padding, dtype, 1)[0]] = np.nan
    waveforms = []
    for channel, column in zip(group.ChannelDefinitionSequence, values.T, strict=True):
        sensitivity = float(channel.get("ChannelSensitivity") or 0)
        units = channel.get("ChannelSensitivityUnitsSequence") if sensitivity else None
        gain = (sensitivity or 1) * float(channel.get("ChannelSensitivityCorrectionFactor") or 1)
        unit = str(units[0].CodeValue).replace("[Hg]", "Hg") if units else ""
        waveforms.append(
            Waveform(_name(channel), unit, column * gain + float(channel.get("ChannelBaseline") or 0))
        )
    return waveforms


def _name(channel: Any) -> str:
    source = (channel.get("ChannelSourceSequence") or [{}])[0]
    code = re.fullmatch(r"(?:5\.6\.3-9-|2:)(\d+)", str(source.get("CodeValue", "")))
    if code and int(code[1]) in _LEADS:
        return _LEADS[int(code[1])]
    return re.sub(r"\s*\(.*\)|,.*", "", str(channel.get("ChannelLabel") or source.get("CodeMeaning") or ""))
