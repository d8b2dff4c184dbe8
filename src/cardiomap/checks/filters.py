"""The measures that a filter, which the file says was applied before, distorts."""

from cardiomap.core import Flag, LeadKind, Recording
from cardiomap.core.recording import listed

_T_WAVE = (
    "t_axis_deg",
    "t_area_mv_ms",
    "qrs_t_angle_deg",
    "ventricular_gradient_mv_ms",
    "absolute_qrst_mv_ms",
)
# Each cut-off lies between two that were measured: see the table in docs/flags.md.
HIGH_PASS_HZ = {
    0.1: (*_T_WAVE, "maps"),
    0.4: (
        "qt_ms",
        "qtc_fridericia_ms",
        "qtc_bazett_ms",
        "p_axis_deg",
        "peak_qrs_t_angle_deg",
        "gradient_azimuth_deg",
    ),
    0.7: ("qrs_area_mv_ms", "gradient_elevation_deg"),
    2.0: ("qrs_duration_ms", "p_duration_ms", "qrs_axis_deg", "laplacian", "imaging", "activation"),
}
"""A high-pass filter above each cut-off distorts these measures and methods."""
LOW_PASS_HZ = {
    90.0: ("high_frequency",),
    35.0: ("qrs_duration_ms", "laplacian", "imaging", "activation"),
}
"""The same for a low-pass filter below each cut-off."""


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
    high = {
        n: hz for n, each in stated.items() if (hz := each.high_pass_hz) and hz > tempo * min(HIGH_PASS_HZ)
    }
    low = {n: hz for n, each in stated.items() if (hz := each.low_pass_hz) and hz < tempo * max(LOW_PASS_HZ)}

    def flag(leads: dict[str, float], text: str, affected: list[tuple[str, ...]]) -> Flag:
        some = tuple(leads) if len(leads) < len(surface) else ()
        message = f"{recording.name} states a {text}{f' in {listed(some, 6)}' if some else ''}."
        remedy = "Record or export the signals with a wider band."
        return Flag(kind="filtered", message=f"{message} {remedy}", leads=some, affects=sum(affected, ()))

    flags = []
    if high:
        hz = max(high.values())
        bent = [names for limit, names in HIGH_PASS_HZ.items() if hz > tempo * limit]
        what = "the QRS, ST segment and T wave" if len(bent) > 2 else "the ST segment and T wave"
        flags.append(flag(high, f"high-pass filter at {hz:g} Hz, which distorts {what}", bent))
    if low:
        hz = min(low.values())
        bent = [names for limit, names in LOW_PASS_HZ.items() if hz < tempo * limit]
        what = "widens the QRS and removes its" if len(bent) > 1 else "removes the QRS's"
        flags.append(flag(low, f"low-pass filter at {hz:g} Hz, which {what} high frequencies", bent))
    return tuple(flags)
