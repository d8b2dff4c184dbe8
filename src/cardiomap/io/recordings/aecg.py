"""HL7 annotated ECG. A sample is origin + scale × digit."""

import re
from datetime import datetime
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from cardiomap.core.recording import MV_PER_UNIT, Filters
from cardiomap.io.recordings.contents import FileContents
from cardiomap.io.recordings.filters import hertz
from cardiomap.io.recordings.waveforms import Waveform, from_waveforms, no_rhythm
from cardiomap.io.units import SECONDS_PER_UNIT, voltage


def from_xml(path: Path, root: Element) -> FileContents:
    # Median beats are a derivedSeries, or a series with another code.
    rhythms = [series for series in root.iter("series") if _code(series) in ("RHYTHM", "")]
    series = next((series for series in rhythms if series.findall("component/sequenceSet")), None)
    if series is None:
        raise no_rhythm(path)
    sets = series.findall("component/sequenceSet")
    waveforms, rate, origin_s = [], 0.0, None
    for sequence_set in sets:
        sequences = sequence_set.findall("component/sequence")
        first = 0
        time = next((sequence for sequence in sequences if _code(sequence).startswith("TIME")), None)
        if time is not None and (increment := time.find("value/increment")) is not None:
            rate = float(f"{1 / _seconds(increment):.10g}")
            if len(sets) > 1 and (head := time.find("value/head")) is not None:
                relative = _code(time) == "TIME_RELATIVE"
                start_s = _seconds(head) if relative else _instant_s(head.attrib["value"])
                origin_s = start_s if origin_s is None else origin_s
                first = round((start_s - origin_s) * rate)
        leads = [each for each in sequences if each is not time and each.find("value/digits") is not None]
        waveforms += [_waveform(lead, rate, first) for lead in leads]
    contents = from_waveforms(path, "HL7 aECG", waveforms)
    contents.filters = [_filters(series)] * len(contents.names)
    if len(rhythms) > 1:
        contents.inferred.append(f"The first of its {len(rhythms)} rhythm series is read.")
    return contents


def _code(element: Element) -> str:
    code = element.find("code")
    return "" if code is None else code.get("code", "").strip()


def _filters(series: Element) -> Filters:
    """A filter's frequency is in its own element or in a nested one. Of several filters, the narrowest counts."""

    def stated(kind: str) -> list[float]:
        found = (
            hertz(value.get("value", "") + value.get("unit", ""))
            for variable in series.iterfind("controlVariable/controlVariable")
            if re.search(f"FILTER_{kind}", _code(variable))
            for inner in variable.iter("controlVariable")
            for value in inner.iterfind("value")
            if value.get("unit", "").lower().endswith("hz") and "WIDTH" not in _code(inner)
        )
        return [hz for hz in found if hz is not None]

    high, low, notch = map(stated, ("HIGH_PASS", "LOW_PASS", "NOTCH"))
    return Filters(max(high, default=None), min(low, default=None), min(notch, default=None))


def _seconds(quantity: Element) -> float:
    return float(quantity.attrib["value"]) * SECONDS_PER_UNIT[quantity.get("unit", "s").lower()]


def _instant_s(stamp: str) -> float:
    whole, fraction = re.findall(r"^(\d{8,14})(\.\d+)?", stamp)[0]
    since = datetime.strptime(whole.ljust(14, "0"), "%Y%m%d%H%M%S") - datetime(2000, 1, 1)
    return since.total_seconds() + float(fraction or 0)


def _waveform(sequence: Element, rate_hz: float, first: int) -> Waveform:
    values = np.array(sequence.findtext("value/digits", "").split(), float)
    scale, origin = sequence.find("value/scale"), sequence.find("value/origin")
    unit = "" if scale is None else scale.get("unit", "")
    if scale is not None:
        values *= float(scale.attrib["value"])
    if origin is not None:
        own, common = voltage(origin.get("unit", "")), voltage(unit)
        ratio = MV_PER_UNIT[own] / MV_PER_UNIT[common] if own and common else 1
        values += float(origin.get("value", 0)) * ratio
    name = re.sub(r"(?i)^MDC_ECG_LEAD_", "", _code(sequence))
    return Waveform("-aVR" if name.upper() == "AVRNEG" else name, unit, values, rate_hz, first)
