"""SCP-ECG (EN 1064), MFER (ISO 22077), Philips XML and Mortara XML, decoded by ecgdatakit."""

import re
from collections import defaultdict
from collections.abc import Iterator
from importlib import import_module
from itertools import count, repeat
from pathlib import Path
from typing import Any

import numpy as np

from cardiomap.core import LeadKind
from cardiomap.core.recording import Filters
from cardiomap.io.files import check_size, needs_extra, parsing, silenced, unreadable
from cardiomap.io.recordings.contents import FileContents
from cardiomap.io.recordings.filters import filters_in
from cardiomap.io.recordings.timing import mark_joins
from cardiomap.io.recordings.waveforms import Waveform, from_waveforms, no_rhythm
from cardiomap.io.units import voltage

# The parser's module and class, and what it cannot read.
_PARSERS = {
    "SCP-ECG": ("scp_ecg", "SCPECGParser", "bimodal compression or long-term data"),
    "MFER": ("mfer", "MFERParser", "compression, or holds no waveform over time"),
    "Philips XML": ("sierra_xml", "SierraXMLParser", "an encoding or a version outside 1.03 to 1.04.02"),
    "Mortara XML": ("mortara_el250", "MortaraEL250Parser", "samples other than 16 signed bits in Base64"),
}
_MFER_MEDIAN = 9
# Fill or the end of an open definition; else a tag, which for a channel's definitions has its number, and a length.
_MFER_FIELD = re.compile(rb"(?s)\0|(\x3f[\x80-\xff]{0,3}.|[^\x80])(?:(\x81.|\x82..|\x83...|\x84....)|(.))")
# By data type, or by lead code in either order.
_MFER_STATUS = (b"\x0a\x04", b"\x09\x10\x40", b"\x09\x40\x10")
_MFER_REMARKS = {
    "missing sample|no waveform data": "is cut short: it holds fewer samples than it claims.",
    "redefine the channels": "changes its channels, rate or scale on the way. Only the part before that is read.",
    "no sampling interval": "states no sampling rate, so it gets MFER's default of 1000 Hz (--rate overrides).",
}


def read(path: Path, form: str) -> FileContents:
    module, parser, unsupported = _PARSERS[form]
    try:
        from ecgdatakit.exceptions import ChecksumWarning, UnsupportedFormatError
    except ImportError:
        raise needs_extra(path, form, "scp" if form == "SCP-ECG" else "formats") from None
    check_size(path, path.stat().st_size)
    with parsing(path, form, (Exception,)), silenced() as caught:
        try:
            record = getattr(import_module(f"ecgdatakit.parsing.parsers.{module}"), parser)().parse(path)
        except UnsupportedFormatError:
            raise unreadable(
                path, f"uses {unsupported}, which cannot be read. Export it without, or as DICOM or aECG."
            ) from None
    if not record.leads:
        raise no_rhythm(path)
    stated = record.recording.acquisition.filters
    filters = Filters(stated.highpass, stated.lowpass, 0.0 if stated.notch_active is False else stated.notch)
    details = record.raw_metadata
    # A lead's own rate is rounded.
    rates = details.get("sampling_rates") or [lead.sampling_rate for lead in record.leads]
    own = _mfer_filters(path.read_bytes()) if form == "MFER" and details.get("filters") else repeat(filters)
    waveforms = list(map(_waveform, record.leads, rates, own))
    contents = from_waveforms(path, form, waveforms, derive=form != "SCP-ECG")
    if form == "MFER":
        frames = [frame for frame in details["frames"] if frame["waveform_type"] != _MFER_MEDIAN]
        ends = np.cumsum([frame["samples"] for frame in frames]) * (contents.rate_hz or 0) / rates[0]
        pairs = zip(frames, frames[1:], ends, strict=False)
        joins = [round(end) for a, b, end in pairs if b["pointer"] != a["pointer"] + a["samples"]]
        mark_joins(contents, joins)
        remarks = " ".join(str(warning.message) for warning in caught)
        found = [text for pattern, text in _MFER_REMARKS.items() if re.search(pattern, remarks)]
        contents.warnings += [f"{path.name} {text}" for text in found]
    if details.get("checksum_valid") is False or any(w.category is ChecksumWarning for w in caught):
        contents.warnings.append(f"A checksum of {path.name} is wrong: the file was edited or is damaged.")
    if details.get("channel_offsets"):
        contents.warnings.append(
            f"{path.name} gives its channels an OFFSET, whose meaning is not published. It is not applied."
        )
    return contents


def _mfer_filters(data: bytes) -> Iterator[Filters]:
    """Those of each lead in turn. The library keeps only the last that the file states, whatever its channel."""
    texts, status, channel, at, end = defaultdict[int, str](str), set(), -1, 0, 0
    while field := _MFER_FIELD.match(data, at):
        channel = channel if at < end and field[1] else -1
        tag, long, short = field.groups(b"")
        at, size = field.end(), len(data) if short == b"\x80" else int.from_bytes(long[1:] or short)
        if tag.startswith(b"\x3f"):
            channel, end = sum(byte % 128 << 7 * n for n, byte in enumerate(tag[:0:-1])), at + size
        elif tag != b"\x67" and short != b"\x80":
            value, at = data[at : at + min(size, 256)], at + size
            status |= {channel} if (tag + value).startswith(_MFER_STATUS) else set()
            if tag == b"\x11":
                text = value.replace(b"\0", b"").decode("ascii", "ignore")
                texts[channel] = text and f"{text}; {texts[channel]}"[:1000]
    return (filters_in(texts[row] + texts[-1]) for row in count() if row not in status)


def _waveform(lead: Any, rate_hz: float, filters: Filters) -> Waveform:
    # The library scales only voltages. Of any other quantity it just notes the step, the unit and the offset.
    other = not lead.resolution_unit and lead.adc_resolution_unit and not voltage(lead.adc_resolution_unit)
    counts = lead.samples + float(lead.annotations.get("offset_counts", 0))
    return Waveform(
        lead.label,
        lead.adc_resolution_unit if other else lead.resolution_unit,
        counts * lead.adc_resolution if other else lead.samples * lead.resolution + lead.offset,
        float(rate_hz),
        int(lead.annotations.get("start_sample", 1)) - 1,
        kind=LeadKind.NOT_ECG if other else None,
        filters=filters,
    )
