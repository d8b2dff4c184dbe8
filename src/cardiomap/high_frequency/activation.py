"""Each lead's activation time and local duration, and the dyssynchrony over the chest leads."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cardiomap.core import BoolArray, FloatArray
from cardiomap.core.arrays import number_or_none
from cardiomap.core.leads import find_standards
from cardiomap.core.recording import listed
from cardiomap.core.value import Value
from cardiomap.high_frequency.hfqrs import Hfqrs
from cardiomap.high_frequency.settings import Settings
from cardiomap.high_frequency.timing import centres_and_widths_ms, interval, range_interval

CHEST_LEADS = tuple(f"V{number}" for number in range(1, 9))
"""From the right to the left."""

# Our choice: both sides of the chest.
_RIGHT, _LEFT, _LEAST_CHEST_LEADS = CHEST_LEADS[:2], CHEST_LEADS[4:], 4


@dataclass(frozen=True, eq=False, kw_only=True)
class Activation(Value):
    """The high-frequency activation time of each lead, and the dyssynchrony.

    Times count from QRS onset. Each interval is the 95 % repeatability, from a bootstrap over the beats and bands.

    Parameters
    ----------
    activation_ms
        Lead → the centre of mass of its high-frequency QRS (HFQRS); None where no band rises above the noise.
    activation_interval_ms
        Lead → the interval of that time.
    duration_ms
        Lead → the width of its HFQRS at half height.
    duration_interval_ms
        Lead → the interval of that width.
    dyssynchrony_ms
        Latest minus earliest chest lead, negative when the later one is further right.
    dyssynchrony_interval_ms
        The interval of the dyssynchrony.
    dyssynchrony_reason
        Why there is no dyssynchrony, if there is none.
    chest_leads
        Those of V1 to V8 that have a time, under the recording's names.
    times_ms
        The times of the columns of `hfqrs`.
    hfqrs
        Leads × times, in the order of `activation_ms`, each with a peak of 1 in the QRS.
    bands_hz
        The lower and upper edge of each band.
    peak_mv
        Leads × bands: the height of the averaged envelope.
    snr_db
        Leads × bands: that height over the envelope's level after the QRS.
    used
        Leads × bands: whether the band went into the lead's HFQRS.

    References
    ----------
    Jurak and others.
    """

    activation_ms: dict[str, float | None]
    activation_interval_ms: dict[str, tuple[float, float] | None]
    duration_ms: dict[str, float | None]
    duration_interval_ms: dict[str, tuple[float, float] | None]
    dyssynchrony_ms: float | None
    dyssynchrony_interval_ms: tuple[float, float] | None
    dyssynchrony_reason: str | None
    chest_leads: tuple[str, ...]
    times_ms: FloatArray
    hfqrs: FloatArray
    bands_hz: tuple[tuple[float, float], ...]
    peak_mv: FloatArray
    snr_db: FloatArray
    used: BoolArray

    @property
    def earliest_and_latest(self) -> tuple[str, str]:
        """The leads that are activated first and last."""
        timed = {name: time for name, time in self.activation_ms.items() if time is not None}
        return min(timed, key=timed.__getitem__), max(timed, key=timed.__getitem__)


def measure_activation(hfqrs: Hfqrs, settings: Settings | None = None) -> Activation:
    """Time each lead by the centre of mass of its high-frequency QRS above half height.

    Parameters
    ----------
    hfqrs
        The result of `combine_bands`.
    settings
        The method's settings; by default those of `Settings()`.

    Returns
    -------
    Activation
        Each lead's time and width in ms, and the dyssynchrony across the chest leads.

    References
    ----------
    Jurak and others.
    """
    threshold, names = (settings or Settings()).threshold, hfqrs.lead_names
    times_ms, curves = hfqrs.times_ms[hfqrs.searched], hfqrs.curves[:, hfqrs.searched]
    centres, widths = centres_and_widths_ms(curves, times_ms, threshold)
    other_centres, other_widths = centres_and_widths_ms(hfqrs.resampled, times_ms, threshold)
    chest = {lead: row for lead, row in find_standards(names, CHEST_LEADS).items() if hfqrs.used[row].any()}
    rows, reason = list(chest.values()), _why_no_dyssynchrony(list(chest))
    dyssynchrony, bounds = np.nan, None
    if not reason:
        dyssynchrony = float(_signed_range(centres[rows]))
        bounds = _pair_or_none(np.array(range_interval(dyssynchrony, _signed_range(other_centres[:, rows]))))
    centre_ends, width_ends = interval(centres, other_centres), interval(widths, other_widths)
    with np.errstate(divide="ignore", invalid="ignore"):
        snr_db = 20 * np.log10(hfqrs.peak_mv / hfqrs.noise_mv)
    return Activation(
        activation_ms=dict(zip(names, map(number_or_none, centres), strict=True)),
        activation_interval_ms=dict(zip(names, map(_pair_or_none, centre_ends), strict=True)),
        duration_ms=dict(zip(names, map(number_or_none, widths), strict=True)),
        duration_interval_ms=dict(zip(names, map(_pair_or_none, width_ends), strict=True)),
        dyssynchrony_ms=number_or_none(dyssynchrony),
        dyssynchrony_interval_ms=bounds,
        dyssynchrony_reason=reason,
        chest_leads=tuple(names[row] for row in rows),
        times_ms=hfqrs.times_ms,
        hfqrs=hfqrs.curves / curves.max(axis=1, keepdims=True),
        bands_hz=hfqrs.bands_hz,
        peak_mv=hfqrs.peak_mv.astype(np.float32),
        snr_db=np.where(np.isfinite(snr_db), snr_db, np.nan).astype(np.float32),
        used=hfqrs.used,
    )


def _pair_or_none(ends: FloatArray) -> tuple[float, float] | None:
    return (float(ends[0]), float(ends[1])) if np.isfinite(ends).all() else None


def _signed_range(times_ms: FloatArray) -> FloatArray:
    """Along the last axis, which runs from the right of the chest to the left."""
    return np.ptp(times_ms, axis=-1) * np.sign(times_ms.argmax(axis=-1) - times_ms.argmin(axis=-1))


def _why_no_dyssynchrony(timed: Sequence[str]) -> str | None:
    if len(timed) >= _LEAST_CHEST_LEADS and set(timed) & set(_RIGHT) and set(timed) & set(_LEFT):
        return None
    return (
        f"Dyssynchrony needs a time in at least {_LEAST_CHEST_LEADS} of the chest leads V1 to V8, among them V1 or V2 "
        f"and one from V5 on. {f'Only {listed(timed)} have one' if timed else 'None has one'}."
    )
