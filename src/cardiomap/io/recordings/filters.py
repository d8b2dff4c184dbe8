"""The filters that a header states in words."""

import math
import re

from cardiomap.core.recording import Filters

_NUMBER = r"(\d{0,20}[.,]?\d{1,20}(?:e[-+]?\d{1,2})?)"
_VALUE = rf"(?:(dc|off|none|no)\b|{_NUMBER} ?(khz|hz|ms|s(?:ec)?\b)?)"
_NAMES = (
    r"hpf?|hi(?:gh)?[ _-]?pass|hochpass|low[ _-]?cut(?:off)?|lff|tc",
    r"lpf?|low?[ _-]?pass|tiefpass|high[ _-]?cut(?:off)?|hff",
    r"nf?(?= ?[:=])|notch|bef|band[ _-]?stop",
)


def hertz(text: object) -> float | None:
    """From `.5Hz`, `1 kHz`, `DC` or a time constant such as `0.3 s`. None if it is no frequency."""
    if not (match := re.fullmatch(_VALUE, str(text).strip().lower())):
        return None
    off, number, unit = match.groups("")
    if off or not (value := float(number.replace(",", "."))):
        return 0.0
    if "s" in unit:
        value = float(f"{(1000 if unit == 'ms' else 1) / (2 * math.pi * value):.3g}")
    return value * (1000 if unit == "khz" else 1) if value < 1e9 else None


def filters_in(text: str) -> Filters:
    """From EDF's `HP:0.1Hz LP:75Hz N:50Hz` and its many spellings, or from a band such as `ECG (.05-150 Hz)`."""
    text = " ".join(text.lower().split())
    if re.fullmatch(r"none|no filter\w*|unfiltered", text):
        return Filters(0.0, 0.0, 0.0)
    found = (
        re.search(rf"(?<![a-z])(?:{name})(?: ?filter)?[ :=]*(?P<value>{_VALUE})", text) for name in _NAMES
    )
    high, low, notch = (hertz(match["value"]) if match else None for match in found)
    band = re.search(
        rf"(?:^|\(|(?:\bbp|pass|band|width|filters?)[ :=]*)(dc|{_NUMBER}) ?(?:hz)?"
        rf" ?(?:-|–|to) ?(?P<top>{_NUMBER} ?k?hz)",
        text,
    )
    if band and high is None and low is None:
        high, low = hertz(band[1]), hertz(band["top"])
    return Filters(high, low, notch)


def as_edf(filters: Filters) -> str:
    stated = {"HP": filters.high_pass_hz, "LP": filters.low_pass_hz, "N": filters.notch_hz}
    return " ".join(f"{key}:{hz:g}Hz" for key, hz in stated.items() if hz is not None)
