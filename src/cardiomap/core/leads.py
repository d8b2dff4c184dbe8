"""Standard lead names, derived limb leads, and the kind of a lead as inferred from its name."""

import re
from collections.abc import Iterable, Sequence
from enum import StrEnum
from fnmatch import fnmatchcase
from functools import lru_cache

import numpy as np

from cardiomap.core.arrays import FloatArray


class LeadKind(StrEnum):
    """Only unipolar leads are potentials at a place, so only they go into maps."""

    UNIPOLAR = "unipolar"
    BIPOLAR = "bipolar"
    AUGMENTED = "augmented"
    FRANK = "frank"
    RING = "ring"
    INTRACARDIAC = "intracardiac"
    NOT_ECG = "not_ecg"


TWELVE_LEADS = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")
LIMB_WEIGHTS = {"III": (-1.0, 1.0), "aVR": (-0.5, -0.5), "aVL": (1.0, -0.5), "aVF": (-0.5, 1.0)}
"""The other limb leads as sums of I and II (Einthoven, Goldberger)."""
LIMBS = ("RA", "LA", "LL")
LIMB_LEADS = {
    "I": (-1.0, 1.0, 0.0),
    "II": (-1.0, 0.0, 1.0),
    "III": (0.0, -1.0, 1.0),
    "aVR": (1.0, -0.5, -0.5),
    "aVL": (-0.5, 1.0, -0.5),
    "aVF": (-0.5, -0.5, 1.0),
    "-aVR": (-1.0, 0.5, 0.5),
    "RA": (2 / 3, -1 / 3, -1 / 3),
    "LA": (-1 / 3, 2 / 3, -1 / 3),
    "LL": (-1 / 3, -1 / 3, 2 / 3),
}
"""Each limb lead as a sum of the potentials of `LIMBS`."""

# Ways to derive a lead from others, the preferred one first. Limb potentials are against Wilson's terminal.
_DERIVATIONS: dict[str, tuple[dict[str, float], ...]] = {
    "I": ({"LA": 1, "RA": -1}, {"II": 1, "III": -1}, {"II": 2, "aVF": -2}),
    "II": ({"LL": 1, "RA": -1}, {"I": 1, "III": 1}),
    "aVF": (
        {"LL": 1, "RA": -0.5, "LA": -0.5},
        {"II": 1, "I": -0.5},
        {"II": 0.5, "III": 0.5},
        {"III": 1, "I": 0.5},
    ),
    "RA": ({"I": -1 / 3, "II": -1 / 3}, {"I": -2 / 3, "III": -1 / 3}, {"II": -2 / 3, "III": 1 / 3}),
    "LA": ({"I": 2 / 3, "II": -1 / 3}, {"I": 1 / 3, "III": -1 / 3}, {"II": 1 / 3, "III": -2 / 3}),
    "LL": ({"I": -1 / 3, "II": 2 / 3}, {"I": 1 / 3, "III": 2 / 3}, {"II": 1 / 3, "III": 1 / 3}),
}
_CLINICAL = (*TWELVE_LEADS, *LIMBS, "X", "Y", "Z", "V7", "V8", "V9", "V3R", "V4R", "V5R", "V6R")
_STANDARD = {
    **{name.lower(): name for name in _CLINICAL},
    **{f"{prefix}{name.lower()}": name for prefix in ("ml", "d") for name in ("I", "II", "III")},
} | {"vx": "X", "vy": "Y", "vz": "Z", "vr": "RA", "vl": "LA", "vf": "LL"}
_CLINICAL_ALIASES = {"d1": "I", "d2": "II", "d3": "III"} | {f"c{n}": f"V{n}" for n in range(1, 7)}
_AFFIXES = re.compile(r"^(?:(?:mdc_ecg_lead|ecg|ekg|lead|frank)[\s_:.-]*)+|[\s_-]+(?:ref|wct|ecg|ekg)$")
_KINDS = {
    **dict.fromkeys(("I", "II", "III"), LeadKind.BIPOLAR),
    **dict.fromkeys(("aVR", "aVL", "aVF"), LeadKind.AUGMENTED),
    **dict.fromkeys(("X", "Y", "Z"), LeadKind.FRANK),
}
_END = r"(?![a-z])"
_PATTERNS = (
    (
        LeadKind.NOT_ECG,
        r"(status|trig|marker|event|annotation|edf annot|bdf annot|resp|pleth|plet|ppg|spo2|sao2|temp|pulse|flow"
        r"|thor|abdo|press|sync|battery|accel|eeg|eog|emg|gsr|erg\d|ana\d|stim|gyro|dummy|unused|counter|packet"
        r"|breath|airflow|etco2|skin.?(cond|temp)|body.(position|motion)|.*(pressure|respirat|conductance|druck)"
        r"|electroderm|galvan|finapres|impedance|dz.?dt|effort|belt|nasal|snor|spiro|tidal|ventilat|atmung"
        rf"|(eda|sc[lr]|bvp|[ip]cg|[ru]ap|paw|rip|pzt|rsp|skt|ibp|lvp|aop|abp|art|bp|nibp|pap|cvp|icp|co2|hr|sti|dc|acc|time|label){_END})",
    ),
    (LeadKind.RING, rf"(ring|lecg|dolce|laplacian|tcre|lap{_END})"),
    (
        LeadKind.INTRACARDIAC,
        rf"(lasso|halo|penta|(cs|his|hbe|hra|rva?|rvot|lv|abl|map|egm|ivc|svc|tva)\s?[dmp]?{_END}"
        r"|(cs|his|abl|hra|rva?)\s?(dist|mid|prox)|(ra|la)\s?\d+\s?[-,]\s?\d+)",
    ),
    (LeadKind.AUGMENTED, r"-avr$"),
    (LeadKind.BIPOLAR, r"(mcl\d?|c[mc]\d|ml\d|es|as|ai)$|(v\d|ra|la|ll)\s?-\s?(v\d|ra|la|ll)$"),
    (LeadKind.BIPOLAR, r"([a-z]+)\s?\d+\s?-\s?\1\s?\d+$"),
)
_UNNAMED = re.compile(r"(ecg|ekg|signal|sig|record)(?![a-z])")
# A file with more leads than a clinical system's 12 to 16 is taken for a vest.
_MOST_CLINICAL_LEADS = 16


@lru_cache(4096)
def standard_name(name: str) -> str | None:
    """The usual spelling of a clinical lead (`"ECG avf"` gives `"aVF"`), or None for any other lead."""
    return _STANDARD.get(_AFFIXES.sub("", name.strip().lower()))


def standard_names(names: Sequence[str]) -> tuple[str | None, ...]:
    """`standard_name` of each lead of a file. Among a few leads, C1 is V1 and D1 is I; in a vest they are not."""
    return _standard_names(tuple(names))


@lru_cache(maxsize=64)
def _standard_names(names: tuple[str, ...]) -> tuple[str | None, ...]:
    bare = [_AFFIXES.sub("", name.strip().lower()) for name in names]
    grid = len(names) > _MOST_CLINICAL_LEADS or any(
        re.fullmatch(r"[a-h]\d+", name) and name not in _CLINICAL_ALIASES for name in bare
    )
    return tuple(_STANDARD.get(name) or (None if grid else _CLINICAL_ALIASES.get(name)) for name in bare)


def find_lead(names: Sequence[str], wanted: str) -> int | None:
    """Index of the lead called `wanted`: exactly, else in any case, else by its standard name."""
    if wanted in names:
        return list(names).index(wanted)
    folded = [name.strip().casefold() for name in names]
    if wanted.strip().casefold() in folded:
        return folded.index(wanted.strip().casefold())
    standard = standard_name(wanted)
    return next((i for i, name in enumerate(standard_names(names)) if standard and name == standard), None)


def find_leads(names: Sequence[str], wanted: Iterable[str]) -> dict[str, int]:
    """Name → index, for those of `wanted` that `find_lead` finds."""
    return {name: row for name in wanted if (row := find_lead(names, name)) is not None}


def find_standards(names: Sequence[str], wanted: Iterable[str]) -> dict[str, int]:
    """Name → index, for those of `wanted` that `find_standard` finds."""
    return {name: row for name in wanted if (row := find_standard(names, name)) is not None}


def match_names(names: Sequence[str], pattern: str) -> list[str]:
    """The one name that `find_lead` finds, or else all that match a pattern such as `EXG*`, in any case."""
    if (row := find_lead(names, pattern)) is not None:
        return [names[row]]
    return [name for name in names if fnmatchcase(name.casefold(), pattern.casefold())]


def derive_lead(names: Sequence[str], wanted: str) -> tuple[str, FloatArray] | None:
    """The name of a lead, measured or derived from limb leads, and the weights that make it from these leads."""
    weights = np.zeros(len(names))
    if (row := find_lead(names, wanted)) is not None:
        weights[row] = 1
        return names[row], weights
    standard = standard_name(wanted) or wanted
    for recipe in _DERIVATIONS.get(standard, ()):
        if len(rows := find_leads(names, recipe)) == len(recipe):
            weights[list(rows.values())] = list(recipe.values())
            return standard, weights
    return None


def find_standard(names: Sequence[str], wanted: str) -> int | None:
    """As `find_lead`, but only a lead at its standard site: V1 of a vest numbered V1 to V192 is not found."""
    if _is_numbered_vest(tuple(names)) and re.fullmatch(r"V\d", standard_name(wanted) or ""):
        return None
    return find_lead(names, wanted)


@lru_cache(maxsize=64)
def _is_numbered_vest(names: tuple[str, ...]) -> bool:
    return {"v10", "v11", "v12"} <= {name.strip().lower() for name in names}


def infer_kinds(names: Sequence[str]) -> tuple[LeadKind, ...]:
    """The kind of each lead. A name that says nothing, such as `17` or `B4`, is an electrode of a vest."""
    unnamed = sum(bool(_UNNAMED.match(name.strip().lower())) for name in names)
    pairs = zip(standard_names(names), names, strict=True)
    kinds = tuple(_kind(standard or name, vest=unnamed > _MOST_CLINICAL_LEADS) for standard, name in pairs)
    # An EEG amplifier that records a vest still calls its channels EEG.
    eeg = [name.strip().lower().startswith("eeg") for name in names]
    if sum(eeg) > _MOST_CLINICAL_LEADS and set(kinds) == {LeadKind.NOT_ECG}:
        return tuple(LeadKind.UNIPOLAR if is_eeg else LeadKind.NOT_ECG for is_eeg in eeg)
    return kinds


def _kind(name: str, *, vest: bool) -> LeadKind:
    if standard := standard_name(name):
        return _KINDS.get(standard, LeadKind.UNIPOLAR)
    lowered = name.strip().lower()
    for kind, pattern in _PATTERNS:
        if re.match(pattern, _AFFIXES.sub("", lowered)):
            return kind
    return LeadKind.BIPOLAR if _UNNAMED.match(lowered) and not vest else LeadKind.UNIPOLAR
