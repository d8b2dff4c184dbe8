"""GE CardioSoft XML, the format of the UK Biobank. A sample is digit × resolution."""

import re
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from cardiomap.core import FloatArray
from cardiomap.core.recording import Filters
from cardiomap.io.files import damaged
from cardiomap.io.recordings.contents import FileContents
from cardiomap.io.recordings.filters import hertz
from cardiomap.io.recordings.waveforms import Waveform, from_waveforms, no_rhythm, number_in

_NUMBERED = {"2": "II", "3": "III"}


def from_xml(path: Path, root: Element) -> FileContents:
    """The longest of the strips. The full disclosure of an exercise test counts as one."""
    # An exercise test keeps each strip in an element of its own.
    strips = [
        (block, [(lead.get("lead", ""), _digits(lead)) for lead in found])
        for block in root.iter("StripData")
        for strip in (block, *block.iter("Strip"))
        if (found := strip.findall("WaveformData"))
    ]
    for block, leads in strips:
        if min(len(digits) for _, digits in leads) < int(block.findtext("ChannelSampleCountTotal") or 0):
            raise damaged(path, "a lead has fewer samples than it claims")
    for block in root.iter("FullDisclosure"):
        if (data := block.find("FullDisclosureData")) is not None and len(digits := _digits(data)):
            names = [name.strip() for name in block.findtext("LeadOrder", "").split(",") if name.strip()]
            names = [_NUMBERED.get(name, name) for name in names] if "I" in names else names
            rows = _untangled(digits, names, round(number_in(block, "SampleRate")))
            strips.append((block, list(zip(names, rows, strict=True))))
    if not strips:
        raise no_rhythm(path)
    block, leads = max(strips, key=lambda strip: (len(strip[1]), len(strip[1][0][1])))
    resolution = block.find("Resolution")
    gain = number_in(block, "Resolution")
    unit = re.sub(r"(?i)perLsb", "", resolution.get("units", "uV")) if resolution is not None and gain else ""
    rate, filters = number_in(block, "SampleRate"), _filters(root)
    waveforms = [Waveform(name, unit, digits * (gain or 1), rate, filters=filters) for name, digits in leads]
    contents = from_waveforms(path, "GE CardioSoft XML", waveforms, derive=True)
    if len(strips) > 1:
        contents.inferred.append(f"Of its {len(strips)} strips, the longest with the most leads is read.")
    return contents


def _untangled(digits: FloatArray, names: list[str], rate_hz: int) -> FloatArray:
    """The leads take turns by the sample or by the second, and the file does not say which.

    The right layout obeys Einthoven's law or, without those leads, is the smoother.
    """

    def in_turns(length: int) -> FloatArray:
        whole = digits[: len(digits) - len(digits) % (len(names) * length)]
        return whole.reshape(-1, len(names), length).swapaxes(0, 1).reshape(len(names), -1)

    def misfit(rows: FloatArray) -> float:
        if {"I", "II", "III"} <= set(names):
            return float(np.abs([1, -1, 1] @ rows[[names.index(name) for name in ("I", "II", "III")]]).mean())
        return float(np.abs(np.diff(rows)).mean())

    return min(map(in_turns, (1, rate_hz) if 1 < rate_hz <= len(digits) / len(names) else (1,)), key=misfit)


def _digits(element: Element) -> FloatArray:
    text = " ".join([element.text or "", *(child.tail or "" for child in element)])
    return np.array(text.replace(",", " ").split(), float)


def _filters(root: Element) -> Filters:
    stated = {each.tag: (each.text or "").strip().lower() for each in root.iterfind(".//FilterSetting/*")}
    notches = {stated.get(f"Filter{hz}Hz"): float(hz) for hz in (50, 60)}
    return Filters(
        hertz(stated.get("HighPass", "")),
        hertz(stated.get("LowPass", "")),
        notches.get("yes", 0.0 if "no" in notches else None),
    )
