"""The rhythm strips of clinical recorders, which are short enough to be held whole."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from cardiomap.core import FloatArray, FormatError, LeadKind
from cardiomap.core.leads import LIMB_WEIGHTS, TWELVE_LEADS, standard_name
from cardiomap.core.recording import Filters, listed
from cardiomap.io.files import check_size, damaged, unreadable
from cardiomap.io.recordings.contents import FileContents, check_leads, likely_ecg, reader_of
from cardiomap.io.recordings.timing import rate_note, resampled

# Skews are kept to a hundredth of a sample.
_PHASES = 100


@dataclass(frozen=True)
class Waveform:
    """A run of samples of one lead."""

    name: str
    unit: str
    values: FloatArray
    rate_hz: float
    """0 if the file states none."""
    first: float = 0
    """The time of its first sample, in its own samples."""
    kind: LeadKind | None = None
    bad: str = ""
    filters: Filters = field(default_factory=Filters)


def from_waveforms(
    path: Path, form: str, waveforms: Sequence[Waveform], *, derive: bool = False
) -> FileContents:
    """Waveforms of one lead are joined unless they disagree. A lead is NaN where it was not recorded.

    With `derive`, the limb leads that the recorder leaves out are made from I and II.
    """
    check_leads(path.name, len(waveforms))
    waveforms = [replace(waveform, name=_plain(waveform.name)) for waveform in waveforms]
    derived = _limb_leads(waveforms) if derive else []
    if derived:
        order = {name: place for place, name in enumerate(TWELVE_LEADS)}
        waveforms = sorted(waveforms + derived, key=lambda waveform: order.get(waveform.name, len(order)))
    stated = {row: waveform.kind for row, waveform in enumerate(waveforms) if waveform.kind}
    ecg = likely_ecg([w.name for w in waveforms], [w.unit for w in waveforms], stated)
    rate = max(waveform.rate_hz for waveform, is_ecg in zip(waveforms, ecg, strict=True) if is_ecg)
    notes = rate_note([w.name for w in waveforms], [w.rate_hz for w in waveforms], rate)
    scales = [1.0 if waveform.rate_hz == rate else rate / waveform.rate_hz for waveform in waveforms]
    firsts = np.array([waveform.first for waveform in waveforms]) * scales
    firsts -= firsts.min()
    ends = zip(waveforms, firsts, scales, strict=True)
    length = max(round(first) + round(len(each.values) * scale) for each, first, scale in ends)
    if length * len(waveforms) > 1000 * sum(len(waveform.values) for waveform in waveforms):
        raise damaged(path, "its strips lie far apart in time")
    check_size(path, 8 * length * len(waveforms))
    leads: list[Waveform] = []
    covered: list[int] = []
    matrix = np.full((len(waveforms), length), np.nan)
    for waveform, first, scale, is_ecg in zip(waveforms, firsts, scales, ecg, strict=True):
        values = _on_axis(waveform.values, scale, round(first) - first, is_ecg)
        span = slice(round(first), round(first) + len(values))
        same_lead = (
            row
            for row, lead in enumerate(leads)
            if lead.name
            and (lead.name, lead.unit) == (waveform.name, waveform.unit)
            and (lead.first, len(lead.values)) != (waveform.first, len(waveform.values))
            and not (np.abs(matrix[row, span] - values) > 0).any()
        )
        if (row := next(same_lead, len(leads))) == len(leads):
            leads.append(waveform)
            covered.append(0)
        matrix[row, span] = np.fmax(matrix[row, span], values)
        covered[row] += len(values)
    warnings = []
    # The 2 % allow for a skew, which leaves a few samples out at either end.
    if min(covered) < 0.98 * length:
        warnings.append(f"Some leads of {path.name} cover only a part of it. The rest of them is a gap.")
    if derived:
        notes.append(f"{listed([w.name for w in derived])} are derived from I and II.")
    return FileContents(
        format=form,
        names=[lead.name for lead in leads],
        units=[lead.unit for lead in leads],
        rate_hz=rate,
        n_samples=length,
        read=reader_of(lambda start, stop: matrix[: len(leads), start:stop]),
        kinds={row: lead.kind for row, lead in enumerate(leads) if lead.kind},
        bad={row: lead.bad for row, lead in enumerate(leads) if lead.bad},
        filters=[lead.filters for lead in leads],
        inferred=notes,
        warnings=warnings,
    )


def _plain(name: str) -> str:
    """`V1` for `Lead V1`, but `MLII` and `VR` stay, as their standard names would hide what was recorded."""
    standard = standard_name(name)
    same = standard and f" {name.lower()}".endswith((f" {standard.lower()}", f"_{standard.lower()}"))
    return standard if standard and same else name


def _limb_leads(waveforms: Sequence[Waveform]) -> list[Waveform]:
    known = {waveform.name: waveform for waveform in waveforms}
    pair = [known[name] for name in ("I", "II") if name in known]
    if len(pair) < 2 or len({(w.unit, w.first, w.rate_hz, len(w.values)) for w in pair}) > 1:
        return []
    one, two = pair
    return [
        replace(one, name=name, values=np.dot(weights, [one.values, two.values]), bad=one.bad or two.bad)
        for name, weights in LIMB_WEIGHTS.items()
        if name not in known
    ]


def _on_axis(values: FloatArray, scale: float, advance: float, smooth: bool) -> FloatArray:
    """Resample to `scale` times the rate, starting `advance` new samples after the first."""
    steps, length = round(advance * _PHASES), round(len(values) * scale)
    if not length or (scale == 1 and not steps):
        return values[:length]
    ours, own = Fraction(scale).limit_denominator(10**5).as_integer_ratio()
    ratio = (own * _PHASES, ours * _PHASES)
    return resampled(lambda a, b: values[None, a:b], len(values), ratio, 0, length, [smooth], steps * own)[0]


def no_rhythm(path: Path) -> FormatError:
    return unreadable(path, "holds no rhythm strip. Export it again with its waveforms.")


def text_in(element: Element, tag: str) -> str:
    return element.findtext(tag, "").strip()


def number_in(element: Element, tag: str) -> float:
    """0 if it is absent. Systems set to European languages write a decimal comma."""
    return float(text_in(element, tag).replace(",", ".") or 0)
