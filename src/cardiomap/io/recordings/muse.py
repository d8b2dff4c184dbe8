"""GE MUSE XML. It stores I, II and V1 to V6; the other limb leads follow from the first two."""

import base64
import zlib
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from cardiomap.core.leads import LIMB_WEIGHTS, TWELVE_LEADS, standard_name
from cardiomap.core.recording import listed
from cardiomap.io.files import damaged
from cardiomap.io.recordings.contents import FileContents
from cardiomap.io.recordings.waveforms import Waveform, from_waveforms, no_rhythm

_NO_SAMPLE = -32768


def from_xml(path: Path, root: Element) -> FileContents:
    rhythm = next((w for w in root.iter("Waveform") if _text(w, "WaveformType").lower() == "rhythm"), None)
    if rhythm is None or not (leads := rhythm.findall("LeadData")):
        raise no_rhythm(path)
    rate = _number(rhythm, "SampleBase") * 10 ** _number(rhythm, "SampleExponent")
    warnings: list[str] = []
    waveforms = [_waveform(path, lead, rate, warnings) for lead in leads]
    known = {waveform.name: waveform for waveform in waveforms}
    one, two = known.get("I"), known.get("II")
    derived = []
    if one and two and (one.unit, one.first, len(one.values)) == (two.unit, two.first, len(two.values)):
        derived = [name for name in LIMB_WEIGHTS if name not in known]
        waveforms += [
            Waveform(n, one.unit, np.dot(LIMB_WEIGHTS[n], [one.values, two.values]), one.first)
            for n in derived
        ]
    waveforms.sort(
        key=lambda waveform: (
            TWELVE_LEADS.index(waveform.name) if waveform.name in TWELVE_LEADS else len(TWELVE_LEADS)
        )
    )
    contents = from_waveforms(path, "GE MUSE XML", waveforms, rate)
    off = {_name(lead) for lead in leads if _text(lead, "LeadOff").upper() == "TRUE"}
    off |= set(derived) if off & {"I", "II"} else set()
    contents.bad = {
        row: "marked as off in the file" for row, name in enumerate(contents.names) if name in off
    }
    contents.inferred += [f"{listed(derived)} are derived from I and II."] * bool(derived)
    contents.warnings += warnings
    return contents


def _waveform(path: Path, lead: Element, rate_hz: float, warnings: list[str]) -> Waveform:
    name, raw = _name(lead), base64.b64decode(_text(lead, "WaveFormData"))
    digital = np.frombuffer(
        raw, {0: "<i2", 1: "i1", 2: "<i2", 4: "<i4"}[int(_number(lead, "LeadSampleSize"))]
    )
    if len(digital) < _number(lead, "LeadSampleCountTotal"):
        raise damaged(path, f"lead {name} has fewer samples than it claims")
    if (checksum := _number(lead, "LeadDataCRC32")) and int(checksum) % 2**32 != zlib.crc32(raw):
        warnings.append(
            f"The checksum of lead {name} in {path.name} is wrong: the file was edited or is damaged."
        )
    gain = _number(lead, "LeadAmplitudeUnitsPerBit")
    values = np.where(digital == _NO_SAMPLE, np.nan, digital * (gain or 1.0))
    first = round(_number(lead, "LeadTimeOffset") * rate_hz / 1000)
    return Waveform(name, _text(lead, "LeadAmplitudeUnits") if gain else "", values, first)


def _name(lead: Element) -> str:
    return standard_name(_text(lead, "LeadID")) or _text(lead, "LeadID")


def _text(element: Element, tag: str) -> str:
    return element.findtext(tag, "").strip()


def _number(element: Element, tag: str) -> float:
    """0 if it is absent. Systems set to European languages write a decimal comma."""
    return float(_text(element, tag).replace(",", ".") or 0)
