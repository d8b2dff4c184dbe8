"""Biopac's AcqKnowledge files, decoded by bioread."""

import re
import struct
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from cardiomap.core import LeadKind
from cardiomap.core.leads import standard_name
from cardiomap.io.files import check_size, damaged, head, needs_extra, opened, parsing, silenced
from cardiomap.io.recordings.contents import FileContents, Options, check_leads
from cardiomap.io.recordings.filters import filters_in
from cardiomap.io.recordings.timing import mark_joins
from cardiomap.io.recordings.waveforms import Waveform, from_waveforms

# All of Biopac's amplifiers and transducers give volts, so only a channel's name tells what it measures.
_OTHER_MODULE = re.compile(
    r"\b(rsp|resp|eda|gsr|ppg|e[emo]g|egg|skt|nibp|nico|ebi|oxy|stm|tsd|da\d|digital|(analog|ch ?\d+) input)",
    re.IGNORECASE,
)
_ECG = re.compile(r"\be[ck]g", re.IGNORECASE)


def count_channels(start: bytes) -> int:
    """0 if this is no AcqKnowledge file. The format has no signature, so the first fields must be plausible."""
    fields = (struct.unpack_from(f"{order}iih4xd", start, 2) for order in "<>" if len(start) >= 24)
    fitting = (
        channels
        for version, length, channels, interval_ms in fields
        if 30 <= version < 300 and 100 < length < 2**20 and channels > 0 and 1e-4 < interval_ms < 1e5
    )
    return next(fitting, 0)


def kinds_of(names: Sequence[str]) -> dict[int, LeadKind]:
    """An ECG module records one bipolar lead, unless the user has named it as another."""
    kinds = {}
    for row, name in enumerate(names):
        if standard_name(name):
            continue
        if _ECG.search(name) and not re.search(r"(?i)rate|r-r|\bhr\b", name):
            kinds[row] = LeadKind.BIPOLAR
        elif _OTHER_MODULE.search(name) and any(_ECG.search(each) or standard_name(each) for each in names):
            kinds[row] = LeadKind.NOT_ECG
    return kinds


def read(path: Path, options: Options) -> FileContents:
    check_leads(path.name, count_channels(head(path)))
    try:
        from bioread.reader import Reader
    except ImportError:
        raise needs_extra(path, "an AcqKnowledge file", "formats") from None
    with parsing(path, "as an AcqKnowledge file", (Exception,)), silenced("bioread"), opened(path) as file:
        header = Reader.read_headers(file)
        size = path.stat().st_size
        counts = [channel.point_count for channel in header.datafile.channels]
        room = 1000 * size if header.is_compressed else size - header.data_start_offset
        if min(counts) < 0 or header.data_length > room or sum(counts) > room:
            raise damaged(path, "it is too short for the samples that it claims")
        if not all(0 < channel.frequency_divider <= 2**14 for channel in header.datafile.channels):
            raise damaged(path, "the rate of a channel is impossible")
        check_size(path, 8 * sum(counts))
        file.seek(0)
        data = Reader.read(file).datafile
        kinds, waveforms = kinds_of([channel.name for channel in data.channels]), []
        for row, each in enumerate(data.channels):
            lead = Waveform(each.name, each.units, np.asarray(each.data, float), each.samples_per_second)
            waveforms.append(replace(lead, kind=kinds.get(row), filters=filters_in(each.name)))
        contents = from_waveforms(path, "AcqKnowledge", waveforms)
        scale = (contents.rate_hz or 0) / data.samples_per_second
        # Markers of old versions have no types, so only the text tells an appended segment.
        appended = [
            round(mark.sample_index * scale)
            for mark in data.event_markers or ()
            if mark.type_code == "apnd" or (not mark.type_code and re.match(r"(?i)segment|append", mark.text))
        ]
    mark_joins(contents, appended)
    return contents
