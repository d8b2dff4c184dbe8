"""Turn a file's contents into a `Recording`, by the rules for rate, unit, names and limits that all formats share."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Integral, Real
from pathlib import Path
from typing import Any, Literal

import numpy as np

from cardiomap.core import Flag, FloatArray, FormatError, LeadKind, Recording, SettingError
from cardiomap.core.leads import infer_kinds, standard_name
from cardiomap.core.limits import HIGHEST_RATE_HZ, LONGEST_S, MOST_LEADS
from cardiomap.core.recording import MV_PER_UNIT, Filters, listed
from cardiomap.io.recordings.padding import without_padding
from cardiomap.io.recordings.plausibility import amplitude_warnings, excerpts, standard_order
from cardiomap.io.units import is_other_quantity, voltage

Reader = Callable[[int, FloatArray, FloatArray], None]
"""Given a first sample, fills an array of leads × samples with the file's values times a factor for each lead."""

_NUMBERED = "The leads have no names, so they are numbered from 1."


@dataclass(frozen=True, kw_only=True)
class Options:
    """What the user states about a file, in place of what would be inferred."""

    sampling_rate_hz: float | None = None
    unit: str | None = None
    lead_names: Sequence[str] | None = None
    variable: str | None = None
    leads_in: Literal["rows", "columns"] | None = None
    time_unit: Literal["s", "ms"] | None = None
    record: int | None = None
    records_in: Literal["first", "last"] | None = None

    def __post_init__(self) -> None:
        rate: object = self.sampling_rate_hz
        if rate is not None and not (isinstance(rate, Real) and 0 < float(rate) <= HIGHEST_RATE_HZ):
            raise SettingError(
                f"The sampling rate is {rate!r}. Give --rate above 0 and up to {HIGHEST_RATE_HZ:.0f} Hz."
            )
        if self.unit is not None and not voltage(str(self.unit)):
            raise SettingError(f"The unit {self.unit!r} is not known. Give --unit uV, mV or V.")
        record: object = self.record
        whole = isinstance(record, Integral) and not isinstance(record, bool) and int(record) >= 0
        if record is not None and not whole:
            raise SettingError(f"record is {record!r}. Give a whole number, counted from 0.")
        choices = {"leads_in": ("rows", "columns"), "time_unit": ("s", "ms"), "records_in": ("first", "last")}
        for key, allowed in choices.items():
            if getattr(self, key) not in (None, *allowed):
                raise SettingError(f"{key} is {getattr(self, key)!r}. Use {' or '.join(map(repr, allowed))}.")


@dataclass(kw_only=True)
class FileContents:
    """What the module of a format found. Names and units are as written, and empty where there are none."""

    format: str
    names: Sequence[str]
    units: Sequence[str]
    rate_hz: float | None
    n_samples: int
    read: Reader
    kinds: dict[int, LeadKind] = field(default_factory=dict)
    """Only the kinds that the file states."""
    bad: dict[int, str] = field(default_factory=dict)
    marks: dict[str, float] = field(default_factory=dict)
    """Samples from 0, under the keys of `Recording.marks_ms`."""
    referenced: bool = True
    simulated: bool = False
    inferred: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    flags: list[Flag] = field(default_factory=list)
    filters: Sequence[Filters] = ()
    """One for each lead, or none."""
    files: Sequence[Path] = ()
    """Those that were read besides the one that the user named."""


def reader_of(rows: Callable[[int, int], Any]) -> Reader:
    """A reader from a function that gives leads × samples between two samples."""

    def read(start: int, out: FloatArray, factors: FloatArray) -> None:
        with np.errstate(all="ignore"):
            np.multiply(rows(start, start + out.shape[1]), factors[:, None], out=out, casting="same_kind")
        out[np.isinf(out)] = np.nan

    return read


def check_leads(name: str, count: int) -> None:
    if count < 1:
        raise FormatError(f"{name} holds no signals. Give the file with the recording.")
    if count > MOST_LEADS:
        raise FormatError(
            f"{name} has {count} leads, and the limit is {MOST_LEADS}. If those are its samples, transpose it."
        )


def _kinds(names: Sequence[str], units: Sequence[str], stated: Mapping[int, LeadKind]) -> list[LeadKind]:
    """By what the file states, else by a unit that is no voltage, else by the name."""
    pairs = zip(infer_kinds(names), units, strict=True)
    kinds = [LeadKind.NOT_ECG if is_other_quantity(unit) else kind for kind, unit in pairs]
    return [stated.get(row, kind) for row, kind in enumerate(kinds)]


def likely_ecg(names: Sequence[str], units: Sequence[str], stated: Mapping[int, LeadKind]) -> list[bool]:
    """The channels that may set the rate: ECG leads with a voltage or a standard name, else all ECG leads, else all."""
    likely = [kind is not LeadKind.NOT_ECG for kind in _kinds(names, units, stated)]
    sure = [
        ecg and bool(voltage(unit) or standard_name(name))
        for ecg, name, unit in zip(likely, names, units, strict=True)
    ]
    return next(filter(any, (sure, likely)), [True] * len(likely))


def to_recording(name: str, contents: FileContents, options: Options) -> Recording:
    check_leads(name, len(contents.names))
    if contents.n_samples < 1:
        raise FormatError(f"{name} holds no samples. Copy or export it again.")
    warned = list(contents.warnings)
    names = _lead_names(name, contents, options.lead_names)
    kinds = _kinds(names, contents.units, contents.kinds)
    rate = _rate(name, contents, options.sampling_rate_hz)
    units = _units(name, contents, names, kinds, voltage(options.unit or ""))
    if rate is None or units is None:
        needs = ((rate, "sampling rate", "--rate HZ"), (units, "unit", "--unit uV, mV or V"))
        lacking = [(what, flag) for value, what, flag in needs if value is None]
        raise FormatError(
            f"{name} ({contents.format}, {len(names)} leads × {contents.n_samples} samples) does not state its "
            f"{' or '.join(what for what, _ in lacking)}. Pass {' and '.join(flag for _, flag in lacking)} "
            "(in Python, sampling_rate_hz= and unit=)."
        )
    factors = np.array([MV_PER_UNIT.get(unit, 1.0) for unit in units])
    read = contents.read

    def source(start: int, stop: int, dtype: type[np.floating[Any]]) -> FloatArray:
        out = np.empty((len(names), stop - start), dtype)
        read(start, out, factors)
        return out

    recording = Recording(
        lead_names=names,
        sampling_rate_hz=rate,
        n_samples=contents.n_samples,
        source=source,
        lead_kinds=tuple(kinds),
        units=tuple(units),
        name=name,
        format=contents.format,
        referenced=contents.referenced,
        simulated=contents.simulated,
        marked_bad={names[row]: why for row, why in contents.bad.items()},
        marks_ms={key: 1000 * sample / rate for key, sample in contents.marks.items()},
        inferred=tuple(contents.inferred),
        flags=tuple(contents.flags),
        filters={names[row]: each for row, each in enumerate(contents.filters) if each != Filters()},
        files=tuple(contents.files),
    )
    blocks = excerpts(recording := without_padding(recording))
    if options.lead_names is None and not any(contents.names) and (order := standard_order(blocks)):
        note = f"The limb leads add up as in a 12-lead ECG, so the leads are named {listed(order)}."
        inferred = [text for text in contents.inferred if text != _NUMBERED]
        named = replace(contents, names=order, inferred=[*inferred, note], warnings=warned)
        return to_recording(name, named, options)
    return replace(recording, warnings=(*contents.warnings, *amplitude_warnings(recording, blocks)))


def _lead_names(name: str, contents: FileContents, given: Sequence[str] | None) -> tuple[str, ...]:
    if given is not None:
        if isinstance(given, str) or len(given) != len(contents.names):
            raise SettingError(
                f"{name} has {len(contents.names)} leads of {contents.n_samples} samples. Give as many lead names."
            )
        return tuple(map(str, given))
    if not any(contents.names):
        contents.inferred.append(_NUMBERED)
    written = [
        " ".join("".join(c if c.isprintable() else " " for c in label).split()) or str(row)
        for row, label in enumerate(contents.names, 1)
    ]
    taken, copies, names = set(written), dict[str, int](), []
    for label in written:
        new = label
        while label in copies and new in taken:
            copies[label] += 1
            new = f"{label} #{copies[label]}"
        copies.setdefault(label, 1)
        taken.add(new)
        names.append(new)
    if renamed := [row for row, label in enumerate(written) if label != names[row]]:
        later, kinds = listed([names[row] for row in renamed], 6), infer_kinds(written)
        contents.inferred.append(f"Labels repeat, so later ones are called {later}.")
        by_label = {row: kinds[row] for row in renamed if not is_other_quantity(contents.units[row])}
        contents.kinds = by_label | contents.kinds
    return tuple(names)


def _rate(name: str, contents: FileContents, given: float | None) -> float | None:
    stated = contents.rate_hz if contents.rate_hz and contents.rate_hz > 0 else None
    if given is not None and stated is not None and not math.isclose(given, stated, rel_tol=1e-6):
        contents.warnings.append(f"{name} states {stated:g} Hz, but the given rate of {given:g} Hz is used.")
    rate = given or stated
    if rate is None:
        return None
    if rate > HIGHEST_RATE_HZ:
        raise FormatError(
            f"{name} states {rate:g} Hz, and the limit is {HIGHEST_RATE_HZ:.0f} Hz. Pass the true --rate."
        )
    if contents.n_samples > LONGEST_S * rate:
        raise FormatError(
            f"{name} is longer than the limit of {LONGEST_S / 86400:.0f} days at {rate:g} Hz. "
            "Pass the true --rate, or export a part of it."
        )
    # A count divided by 0.1 s has a rounding error.
    return float(given or f"{rate:.14g}")


def _units(
    name: str, contents: FileContents, names: Sequence[str], kinds: list[LeadKind], given: str | None
) -> list[str] | None:
    """The unit of each lead, or None if the user must give one. Leads left without a unit become `NOT_ECG`."""
    units = [voltage(unit) or (unit.strip() if is_other_quantity(unit) else "") for unit in contents.units]
    ecg = [row for row, kind in enumerate(kinds) if kind is not LeadKind.NOT_ECG]
    unknown = [row for row in ecg if units[row] not in MV_PER_UNIT]
    micro = [unit for unit in contents.units if voltage(unit) == "uV" and not unit.isascii()]
    if any(unit.strip()[0] not in "µμм" for unit in micro):
        contents.inferred.append("A unit with a mangled micro sign is read as µV (--unit overrides).")
    which = listed([names[row] for row in unknown], 6)
    if given is not None:
        if not unknown and (stated := " and ".join(sorted({units[row] for row in ecg} - {given}))):
            contents.warnings.append(f"{name} states {stated}, but the given unit {given} is used.")
        elif 0 < len(unknown) < len(ecg):
            contents.inferred.append(f"The given unit is used only where there is none: {which}.")
        for row in unknown or ecg:
            units[row] = given
    elif unknown and len(unknown) == len(ecg):
        return None
    elif unknown:
        fault = f"{name} states no known unit for {which}"
        if 2 * len(unknown) > len(ecg) or any(standard_name(names[row]) for row in unknown):
            raise FormatError(f"{fault}. Pass --unit uV, mV or V for those leads.")
        contents.warnings.append(f"{fault}: not taken as ECG unless you pass --unit.")
        for row in unknown:
            kinds[row] = LeadKind.NOT_ECG
    return units
