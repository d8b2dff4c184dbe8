"""What a channel of a DICOM waveform measures, from its codes (PS3.16 CID 3001 and 3011)."""

import re
from typing import Any

from cardiomap.core import LeadKind
from cardiomap.core.leads import TWELVE_LEADS, standard_name


def _from(first: int, names: str) -> dict[int, str]:
    return dict(enumerate(names.split(), first))


# SCP-ECG's numbers, which the MDC codes share.
_SHARED = (
    _from(1, "I II V1 V2 V3 V4 V5 V6 V7 V2R V3R V4R V5R V6R V7R X Y Z CC5 CM5 LA RA LL fI fE fC fA fM fF fH")
    | _from(61, "III aVR aVL aVF -aVR V8 V9 V8R V9R D A J Defib Extern A1 A2 A3 A4")
)  # fmt: skip
_DERIVED = _from(31, "I II V1 V2 V3 V4 V5 V6") | _from(111, "III aVR aVL aVF")
_MDC = (
    _SHARED
    | _DERIVED
    | _from(86, "C V VR VL VF MCL MCL1 MCL2 MCL3 MCL4 MCL5 MCL6 CC CC1 CC2 CC3 CC4 CC6 CC7 CM CM1 CM2 CM3 CM4 CM6")
    | _from(121, "CM7 CH5 CS5 CB5 CR5 ML AB1 AB2 AB3 AB4 ES AS AI S")
    | _from(147, "RL CV5RL CV6LL CV6LU V10")
)  # fmt: skip
_KINDS = {
    **dict.fromkeys((1, 2, 19, 20, 31, 32, 61, *range(70, 75), *range(91, 112), *range(121, 134)), LeadKind.BIPOLAR),
    **dict.fromkeys((*range(62, 66), 112, 113, 114), LeadKind.AUGMENTED),
}  # fmt: skip
_MDC_PARTITION = 2 * 2**16
_ANATOMY = ("SCT", "SRT", "SNM3", "99SDM")
_DIFFERENTIAL = "109006"


def lead_of(channel: Any, *, catheters: bool) -> tuple[str, LeadKind | None]:
    """The lead's name, and its kind if the codes tell it. With `catheters`, unknown leads are intracardiac."""
    source = (channel.get("ChannelSourceSequence") or [{}])[0]
    value, scheme, meaning = (
        str(source.get(key, "")) for key in ("CodeValue", "CodingSchemeDesignator", "CodeMeaning")
    )
    label = re.sub(r"\s*\(.*\)|,.*", "", str(channel.get("ChannelLabel") or ""))
    if scheme == "MDC" and value.isdecimal():
        value = f"2:{int(value) - _MDC_PARTITION}"
    if code := re.fullmatch(r"(5\.6\.3-9-|2:)(\d{1,3})", value):
        number, names = int(code[2]), _MDC if code[1] == "2:" else _SHARED
        if name := names.get(number):
            # A code such as "precordial lead" may stand for many channels, which only their labels tell apart.
            return name if name in TWELVE_LEADS else label or name, _KINDS.get(number)
    name = label or re.sub(r"\s*\(.*\)|,.*", "", meaning)
    if scheme in _ANATOMY and re.search(r"(?i)waveform|respirat|pressure|sound", meaning):
        return name, LeadKind.NOT_ECG
    if not code and (scheme in _ANATOMY or catheters) and standard_name(name) in (None, "RA", "LA"):
        return name, LeadKind.INTRACARDIAC
    modifiers = [str(each.get("CodeValue")) for each in channel.get("ChannelSourceModifiersSequence") or ()]
    return name, LeadKind.BIPOLAR if _DIFFERENTIAL in modifiers and not standard_name(name) else None
