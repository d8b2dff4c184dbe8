"""Write a stream as it arrives, as WFDB records that are readable whenever the program stops."""

from pathlib import Path

import numpy as np

from cardiomap.core import FormatError, Recording
from cardiomap.core.files import replacing, unwritable
from cardiomap.core.recording import MV_PER_UNIT
from cardiomap.io.streams.chunks import Chunk

_STEPS_PER_MV, _STEPS_PER_OTHER_UNIT = 1_000_000, 100
_MISSING = -(2**31)
_LONGEST_GAP_S = 60.0  # A longer gap would fill the disk with missing samples.


class StreamWriter:
    """`signals.hea` and `signals.dat`, in steps of 1 nV. A long gap or other leads start `signals-2`, and so on."""

    def __init__(self, folder: Path) -> None:
        if taken := [path.name for kind in ("hea", "dat") for path in folder.glob(f"signals*.{kind}")]:
            raise FormatError(f"{folder} holds {taken[0]} already. Move it away, or choose another folder.")
        self._folder, self._count, self._next = folder, 0, 0
        self._leads: Recording | None = None

    def write(self, chunk: Chunk) -> None:
        leads, gap = chunk.leads, chunk.start - self._next
        long = gap > _LONGEST_GAP_S * leads.sampling_rate_hz
        if self._leads is None or not chunk.continues(self._leads) or long:
            self._leads, self._count, gap = leads, self._count + 1, 0
            self._write_header(leads, chunk.start)
        steps = np.rint(chunk.signals_mv.T * np.array(_gains(leads), float))
        samples = np.where(np.abs(steps) < -_MISSING, steps, _MISSING).astype("<i4")
        lost = np.full((gap, leads.n_leads), _MISSING, "<i4")
        append(self._folder / f"{self._name}.dat", lost.tobytes() + samples.tobytes())
        self._next = chunk.start + len(samples)

    @property
    def _name(self) -> str:
        return "signals" if self._count == 1 else f"signals-{self._count}"

    def _write_header(self, leads: Recording, start: int) -> None:
        """It states no length, so it stays true as the samples grow."""
        lines = [f"{self._name} {leads.n_leads} {leads.sampling_rate_hz:.12g}"]
        for name, unit, gain in zip(leads.lead_names, leads.units, _gains(leads), strict=True):
            stated = "mV" if unit in MV_PER_UNIT else "".join(unit.split()) or "NU"
            lines.append(f"{self._name}.dat 32 {gain}/{stated} 32 0 0 0 0 {name}")
        lines.append(f"# Starts {start / leads.sampling_rate_hz:.3f} s into the live session")
        with replacing(self._folder / f"{self._name}.hea") as partial:
            partial.write_text("\n".join([*lines, ""]), encoding="utf-8")


def append(path: Path, content: bytes) -> None:
    try:
        with path.open("ab") as file:
            file.write(content)
    except OSError as error:
        raise unwritable(path, error) from error


def _gains(leads: Recording) -> list[int]:
    return [_STEPS_PER_MV if unit in MV_PER_UNIT else _STEPS_PER_OTHER_UNIT for unit in leads.units]
