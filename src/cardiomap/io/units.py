"""Units as files and people spell them."""

import math
import re
from functools import lru_cache

_VOLTS = {
    **dict.fromkeys(("v", "volt", "volts"), "V"),
    **dict.fromkeys(("mv", "mvolt", "mvolts", "millivolt", "millivolts"), "mV"),
    **dict.fromkeys(("uv", "um", "µv", "μv", "mcv", "muv", "uvolt", "uvolts", "мкв"), "uV"),
    **dict.fromkeys(("microv", "microvolt", "microvolts", "mikrovolt"), "uV"),
    **dict.fromkeys(("nv", "nanovolt", "nanovolts"), "nV"),
    "мв": "mV",
}
# A micro sign that went through the wrong code page: ÂµV, æV, ƒÊV, ?V.
_MANGLED_MICRO = re.compile(r"(?:[^\x00-\x7f]|\?){1,4}v(?:olts?)?")
_OTHER = re.compile(
    r"mmhg|cmh2o|k?pa|mbar|%|bpm|k?ohms?|ω|nu|boolean|bool|bits?|°[cf]?|deg[cf]?|degrees?|celsius|k?hz|m?g"
    r"|m?l(/(s|min))?|1?/min|m/s\^?[2²]?|[uµμn]s(iemens)?|m?s|f?t(/c?m)?|[mu]?a|db|lux|mm|cm"
    r"|(micro|[uµμ])?(siemens?|mhos?)|(mmhg|cmh2o|m?l|lit(er|re)s?|beats|breaths|deg)?/(s|sec|min)|lit(er|re)s?|torr|psi"
    r"|percent|rpm|m?sec(onds)?|deg(rees)?[cf]|fahrenheit|kg|newtons?"
)
UNIT_WORD = r"unit[séà]?|unidade?|einheit|eenheid|enhet|jednotk[ay]"
_WIDE_BRACKETS = str.maketrans("（）［］", "()[]")
SECONDS_PER_UNIT = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds", "sek"), 1.0),
    **dict.fromkeys(("ms", "msec", "millisec", "msecs", "millis", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "µs", "μs", "usec", "microsec", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nsec", "nanoseconds"), 1e-9),
    **dict.fromkeys(("min", "minutes"), 60.0),
}
LENGTHS = {
    spelling: unit
    for unit, prefix in (("m", ""), ("cm", "centi"), ("mm", "milli"), ("um", "micro"))
    for spelling in (unit, *(prefix + word for word in ("metre", "metres", "meter", "meters")))
} | dict.fromkeys(("µm", "μm", "micron", "microns"), "um")


def bare(unit: str) -> str:
    """In lower case, without brackets, quotes and spaces."""
    return unit.strip("\0 \t\xa0()[]{}<>'\"").lower().replace(" ", "")


@lru_cache
def voltage(unit: str) -> str | None:
    """`nV`, `uV`, `mV` or `V`, or None if `unit` is no voltage that we know."""
    text = bare(unit)
    return _VOLTS.get(text) or ("uV" if _MANGLED_MICRO.fullmatch(text) else None)


def scaling_of(text: str) -> float:
    """The factor from a Lab Streaming Layer channel's values to its unit, from its `scaling_factor`."""
    try:
        factor = float(text.replace(",", "."))
    except ValueError:
        return 1.0
    return factor if factor and math.isfinite(factor) else 1.0


def is_other_quantity(unit: str) -> bool:
    """Whether `unit` surely measures something else than a voltage. Counts and blanks say nothing."""
    return bool(_OTHER.fullmatch(bare(unit)))


def is_unit(text: str) -> bool:
    word = bare(text)
    # A single letter, such as A or T, is more often a name.
    other = is_other_quantity(text) and (len(word) > 1 or word == "%")
    return bool(voltage(text)) or other or word in SECONDS_PER_UNIT or word in LENGTHS


def split_unit(title: str) -> tuple[str, str]:
    """A column's name and unit, from `V1 (mV)`, `V1 [mV]`, `V1_mV`, `V1/mV` or `V1 in mV`."""
    if len(title) > 200:
        return title, ""
    title = title.translate(_WIDE_BRACKETS)
    if (match := re.fullmatch(r"(.*?)[\s_]*[(\[]\s*(?:in )?([^()\[\]]*)[)\]]", title)) and (
        is_unit(match[2]) or bare(match[2]) in ("", "-", "a.u.", "au", "adu", "counts", "raw", "lsb")
    ):
        return match[1], match[2].strip()
    if match := re.fullmatch(r"(.+?)(?:\s+in\s+|\s*[_/,]\s*|\s+)([^\s_/,()\[\]]+)", title):
        name, unit = match.groups()
        word = bare(unit)
        # "Lead V" and "HIS m" are names of leads.
        if (voltage(unit) and word != "um" and name.lower() not in ("ecg", "lead", "ekg")) or (
            word == "mmhg"
            or (voltage(unit) and word != "v")
            or word in SECONDS_PER_UNIT
            or (word in LENGTHS and (word != "m" or name.lower()[-1] in "xyz"))
        ):
            return name, unit
    return title, ""
