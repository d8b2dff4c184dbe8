"""SCP-ECG (EN 1064), decoded by ecgdatakit."""

import warnings
from pathlib import Path

from cardiomap.core import FormatError
from cardiomap.io.files import check_size, needs_extra, parsing
from cardiomap.io.recordings.contents import FileContents, Options
from cardiomap.io.recordings.waveforms import Waveform, from_waveforms, no_rhythm, one_rate


def read(path: Path, options: Options) -> FileContents:
    try:
        from ecgdatakit.exceptions import UnsupportedFormatError
        from ecgdatakit.parsing.parsers.scp_ecg import SCPECGParser
    except ImportError:
        raise needs_extra(path, "an SCP-ECG file", "scp") from None
    check_size(path, path.stat().st_size)
    # Its warnings and errors may quote the patient's data.
    with parsing(path, "SCP-ECG", (Exception,)), warnings.catch_warnings(action="ignore"):
        try:
            record = SCPECGParser().parse(path)
        except UnsupportedFormatError:
            raise FormatError(
                f"{path.name} uses bimodal compression or long-term data, which cannot be read. Export it without."
            ) from None
    if not record.leads:
        raise no_rhythm(path)
    waveforms = [
        Waveform(
            lead.label,
            lead.resolution_unit,
            lead.samples * lead.resolution + lead.offset,
            int(lead.annotations.get("start_sample", 1)),
        )
        for lead in record.leads
    ]
    contents = from_waveforms(
        path, "SCP-ECG", waveforms, one_rate(path, [lead.sampling_rate for lead in record.leads])
    )
    if record.raw_metadata.get("checksum_valid") is False:
        contents.warnings.append(f"A checksum of {path.name} is wrong: the file was edited or is damaged.")
    return contents
