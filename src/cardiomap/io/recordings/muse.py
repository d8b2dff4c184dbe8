"""GE MUSE XML. It stores I, II and V1 to V6; the other limb leads follow from the first two."""

import base64
import zlib
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from cardiomap.core import Flag
from cardiomap.core.leads import standard_name
from cardiomap.core.recording import Filters, listed
from cardiomap.io.files import damaged
from cardiomap.io.recordings.contents import FileContents
from cardiomap.io.recordings.filters import hertz
from cardiomap.io.recordings.waveforms import Waveform, from_waveforms, no_rhythm, number_in, text_in

_NO_SAMPLE = -32768


def from_xml(path: Path, root: Element) -> FileContents:
    rhythm = next((w for w in root.iter("Waveform") if text_in(w, "WaveformType").lower() == "rhythm"), None)
    if rhythm is None or not (leads := rhythm.findall("LeadData")):
        raise no_rhythm(path)
    rate = number_in(rhythm, "SampleBase") * 10 ** number_in(rhythm, "SampleExponent")
    warnings: list[str] = []
    waveforms = [_waveform(path, lead, rate, warnings) for lead in leads]
    contents = from_waveforms(path, "GE MUSE XML", waveforms, derive=True)
    contents.filters = [_filters(rhythm)] * len(contents.names)
    contents.warnings += warnings
    # GE does not publish what these two mean, and other readers disagree.
    if shifted := [_name(lead) for lead in leads if number_in(lead, "FirstSampleBaseline")]:
        contents.warnings.append(
            f"{path.name} gives {listed(shifted, 12)} a FirstSampleBaseline, which is not applied. A constant "
            "level changes no measure."
        )
    if shifted := [_name(lead) for lead in leads if number_in(lead, "LeadOffsetFirstSample")]:
        message = (
            f"{path.name} gives {listed(shifted, 12)} a LeadOffsetFirstSample, which is not applied. Check that "
            "the leads begin together, or export the ECG as DICOM or aECG."
        )
        if len({number_in(lead, "LeadOffsetFirstSample") for lead in leads}) > 1:
            contents.flags.append(Flag(kind="not_simultaneous", message=message, leads=tuple(shifted)))
        else:
            contents.warnings.append(message)
    return contents


def _filters(rhythm: Element) -> Filters:
    """The high-pass filter is given in hundredths of a hertz."""
    high, low, notch = (
        hertz(text_in(rhythm, tag)) for tag in ("HighPassFilter", "LowPassFilter", "ACFilter")
    )
    return Filters(high / 100 if high and high % 1 == 0 else high, low, notch)


def _waveform(path: Path, lead: Element, rate_hz: float, warnings: list[str]) -> Waveform:
    name, raw = _name(lead), base64.b64decode(text_in(lead, "WaveFormData"))
    dtype = {0: "<i2", 1: "i1", 2: "<i2", 4: "<i4"}[int(number_in(lead, "LeadSampleSize"))]
    digital = np.frombuffer(raw, dtype)
    if len(digital) < number_in(lead, "LeadSampleCountTotal"):
        raise damaged(path, f"lead {name} has fewer samples than it claims")
    if (checksum := number_in(lead, "LeadDataCRC32")) and int(checksum) % 2**32 != zlib.crc32(raw):
        warnings.append(
            f"The checksum of lead {name} in {path.name} is wrong: the file was edited or is damaged."
        )
    gain = number_in(lead, "LeadAmplitudeUnitsPerBit")
    values = np.where(digital == _NO_SAMPLE, np.nan, digital * (gain or 1.0))
    first = round(number_in(lead, "LeadTimeOffset") * rate_hz / 1000)
    unit = text_in(lead, "LeadAmplitudeUnits") if gain else ""
    off = text_in(lead, "LeadOff").upper() == "TRUE"
    return Waveform(name, unit, values, rate_hz, first, bad="marked as off in the file" if off else "")


def _name(lead: Element) -> str:
    return standard_name(text_in(lead, "LeadID")) or text_in(lead, "LeadID")
