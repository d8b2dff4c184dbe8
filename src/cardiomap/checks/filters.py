"""The measures that a filter, which the file says was applied before, distorts."""

from cardiomap.core import Flag, LeadKind, Recording
from cardiomap.core.dependencies import Aspect
from cardiomap.core.recording import listed

# Each cut-off lies between two that were measured: see the table in docs/evidence/flags.md.
HIGH_PASS_HZ: dict[float, Aspect] = {
    0.1: "band_from_0.1_hz",
    0.4: "band_from_0.4_hz",
    0.7: "band_from_0.7_hz",
    2.0: "band_from_2_hz",
}
LOW_PASS_HZ: dict[float, Aspect] = {90.0: "band_to_90_hz", 35.0: "band_to_35_hz"}


def filter_flags(recording: Recording, tempo: float = 1.0) -> tuple[Flag, ...]:
    """Flag the stated filters of the surface leads, if they are narrower than a diagnostic band.

    Parameters
    ----------
    recording
        With the filters that its file states.
    tempo
        How many times faster than an adult's the heart is. The cut-offs rise by as much.

    Returns
    -------
    tuple of Flag
        At most one for the high-pass and one for the low-pass filter.
    """
    kinds = dict(zip(recording.lead_names, recording.lead_kinds, strict=True))
    surface = [name for name in kinds if kinds[name] not in (LeadKind.INTRACARDIAC, LeadKind.NOT_ECG)]
    stated = {name: recording.filters[name] for name in surface if name in recording.filters}
    highest, lowest = tempo * min(HIGH_PASS_HZ), tempo * max(LOW_PASS_HZ)
    high = {name: hz for name, each in stated.items() if (hz := each.high_pass_hz) and hz > highest}
    low = {name: hz for name, each in stated.items() if (hz := each.low_pass_hz) and hz < lowest}

    def flag(leads: dict[str, float], text: str, lost: list[Aspect]) -> Flag:
        some = tuple(leads) if len(leads) < len(surface) else ()
        message = f"{recording.name} states a {text}{f' in {listed(some, 6)}' if some else ''}."
        remedy = "Record or export the signals with a wider band."
        return Flag(kind="filtered", message=f"{message} {remedy}", leads=some, spoils=tuple(lost))

    flags = []
    if high:
        hz = max(high.values())
        bent = [band for limit, band in HIGH_PASS_HZ.items() if hz > tempo * limit]
        what = "the QRS, ST segment and T wave" if len(bent) > 2 else "the ST segment and T wave"
        flags.append(flag(high, f"high-pass filter at {hz:g} Hz, which distorts {what}", bent))
    if low:
        hz = min(low.values())
        bent = [band for limit, band in LOW_PASS_HZ.items() if hz < tempo * limit]
        what = "widens the QRS and removes its" if len(bent) > 1 else "removes the QRS's"
        flags.append(flag(low, f"low-pass filter at {hz:g} Hz, which {what} high frequencies", bent))
    return tuple(flags)
