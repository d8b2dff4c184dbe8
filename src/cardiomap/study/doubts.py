"""Join the flags with the measures that depend on what they suspect."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from cardiomap.core import Flag, Measure
from cardiomap.core.dependencies import ASPECTS, OF_MEASURES, OF_METHODS

# Our choice: an interval is too wide if it reaches further from the value than this share of it, and further than a
# difference that matters in its unit. The latter spares values near zero.
_WIDEST_SHARE = 0.2
_MATTERS = {"ms": 40.0, "°": 45.0, "%": 25.0, "Hz": 1.0, "/min": 20.0, "mm": 30.0, "mV": 0.5, "": 0.3}


def flags_on(
    flags: Iterable[Flag], method: str, name: str = "", measure: Measure | None = None
) -> list[Flag]:
    """The flags that put one measure in doubt or, without a name, all measures of a method."""
    declared = None if measure is None else measure.depends_on
    if declared is None and method not in OF_METHODS:
        # A registered method that does not say what it depends on may depend on anything.
        declared = ASPECTS
    return [
        flag for flag in flags if {method, name} & {*flag.affects} or {*flag.spoils} & {*(declared or ())}
    ]


def doubted(flags: Iterable[Flag], method: str, name: str, measure: Measure) -> Measure:
    for flag in flags_on(flags, method, name, measure):
        measure = measure.doubted(flag.doubt)
    return measure if measure.reason else measure.doubted(_too_wide(measure))


def _too_wide(measure: Measure) -> str | None:
    if measure.bounds is None or measure.unit not in _MATTERS or not isinstance(measure.value, int | float):
        return None
    low, high = measure.bounds
    wide = (high - low) / 2 > max(_WIDEST_SHARE * abs(measure.value), _MATTERS[measure.unit])
    return "Its interval is too wide to rely on the value." if wide else None


def with_affected(flag: Flag, measured: Mapping[str, Mapping[str, Measure]]) -> Flag:
    """The flag, with all that it puts in doubt among its `affects`."""
    further = [
        name
        for method, measures in measured.items()
        for name, each in measures.items()
        if not {method, name} & {*flag.affects} and flags_on([flag], method, name, each)
    ]
    return replace(flag, affects=(*flag.affects, *further))


def unknown_names(flags: Sequence[Flag], known: Iterable[str]) -> list[str]:
    """A warning for each name in a flag's `affects` that is neither a method nor a measure."""
    names = {name for flag in flags for name in flag.affects} - {*known, *OF_MEASURES}
    return [
        f"A flag affects {name!r}, but the study has no such measure or method." for name in sorted(names)
    ]
