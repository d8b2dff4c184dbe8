"""QT, QRS area, ST level and the likeness of the QRST map for each beat of a group, and its drift over time."""

from dataclasses import dataclass, replace

import numpy as np

from cardiomap.beats.cleaning import Cleaned
from cardiomap.beats.group_average import group_cutter
from cardiomap.beats.tempo import stretched
from cardiomap.core import Beat, BeatSeries, FloatArray, IntArray, LeadKind
from cardiomap.core.arrays import zeroed
from cardiomap.core.parallel import in_threads
from cardiomap.core.value import Value

# By physiology: the P-Q segment before QRS onset, and where the ST level is read after the J point.
_PQ_MS, _ST_MS = (-30.0, -12.0), (52.0, 68.0)
# The T wave is matched from about its peak to beyond its end, which follows the end whether it moves or stretches.
_DESCENT_SHARE, _BEYOND_MS = 0.36, 30.0
_LAGS_MS = np.arange(-60.0, 61.0, 3.0)
# Our choice. A T wave that correlates less with the average's is too noisy, or of another shape.
_LEAST_LIKENESS = 0.8
# Our choice: ten seconds at rest still give each stretch two beats.
STRETCHES, FEWEST_STRETCHED = 4, 8


@dataclass(frozen=True, eq=False, kw_only=True)
class BeatByBeat(Value):
    """A value for every beat of the recording; NaN for those that are not in this group's average."""

    qt_ms: FloatArray
    """The average's QT, plus the lag at which its T wave fits this beat best (after Berger and others 1997)."""
    qrs_area_mv_ms: FloatArray
    """The length of the vector of QRS integrals; without X, Y and Z, their root mean square over the leads."""
    st_level_mv: FloatArray
    """In `st_lead`, 60 ms after the J point, against the P-Q level."""
    qrst_correlation: FloatArray
    """Of the beat's QRST integrals with the average's, over the unipolar leads."""
    st_lead: str
    drifts: tuple[Beat, ...] = ()
    """For consecutive stretches of the averaged beats, their low-passed mean less that of all. Empty for few beats."""

    @property
    def columns(self) -> dict[str, FloatArray]:
        return {
            name: getattr(self, name)
            for name in ("qt_ms", "qrs_area_mv_ms", "st_level_mv", "qrst_correlation")
        }


def beat_by_beat(
    cleaned: Cleaned, series: BeatSeries, used_s: FloatArray, beat: Beat, st_lead: str, xyz: FloatArray | None
) -> BeatByBeat | None:
    """`beat` is the average of the beats at `used_s`. `xyz` makes X, Y and Z from its leads, if anything does."""
    good = np.array([name not in beat.bad_leads for name in beat.lead_names])
    if beat.qrs_onset_ms is None or beat.qrs_end_ms is None or not good.any() or cleaned.columns:
        return None
    tempo, leads = cleaned.tempo, beat.good().lead_names
    slowed, beat = cleaned.slowed, stretched(beat.good(), tempo)
    # The low-passed copy is enough for areas and for the T wave, and far quicker to read.
    coarse, delay_s = slowed.coarse.select(leads), slowed.coarse_delay_s
    shifted, times_s = replace(series, times_s=tempo * series.times_s - delay_s), tempo * used_s - delay_s
    cutter = group_cutter(
        replace(slowed, recording=coarse, coarse=coarse, mains_hz=()), shifted, times_s, beat.qrs_ms
    )
    times, (onset, end), t_end = cutter.times_ms, beat.qrs_ms, beat.t_end_ms or np.inf
    step_ms = times[1] - times[0]

    def share(start_ms: float, stop_ms: float) -> FloatArray:
        return np.clip(
            (np.minimum(times + step_ms / 2, stop_ms) - np.maximum(times - step_ms / 2, start_ms)), 0, None
        )

    pq, st = (
        each / max(each.sum(), 1e-9) for each in (share(*np.add(onset, _PQ_MS)), share(*np.add(end, _ST_MS)))
    )
    sums = np.array([share(onset, end), share(onset, t_end), st])
    sums -= sums.sum(axis=1, keepdims=True) * pq
    descent = (
        (times >= t_end - _DESCENT_SHARE * (t_end - end)) & (times <= t_end + _BEYOND_MS)
        if beat.t_end_ms
        else times < -np.inf
    )
    surface = np.array([kind is not LeadKind.INTRACARDIAC for kind in beat.lead_kinds])
    lagged = np.clip(times[descent] - _LAGS_MS[:, None], *beat.times_ms[[0, -1]])
    templates = (
        zeroed(beat.at(lagged.ravel())).reshape(len(leads), *lagged.shape)
        * (surface | ~surface.any())[:, None, None]
    )

    def measure(batch_s: FloatArray) -> tuple[FloatArray, ...]:
        signals, weights = cutter.cut(batch_s)
        values = signals @ sums.T
        values[np.broadcast_to(((weights == 0) @ (sums != 0).T)[:, None], values.shape)] = np.nan
        whole = descent.sum() > 3 and times[-1] >= t_end
        lags = _lags_ms(zeroed(signals[:, :, descent]), templates) if whole else np.full(len(signals), np.nan)
        own = times_s.searchsorted(batch_s) * STRETCHES // len(times_s)
        lags = np.where((weights[:, descent] > 0).all(axis=1), lags, np.nan)
        return values, lags, _stretch_sums(signals, weights, pq.astype(np.float32), own)

    parts, totals = [], np.zeros((2, STRETCHES, len(leads), len(times)), np.float32)
    for *part, added in in_threads(measure, cutter.batches(times_s), "Measuring each beat"):
        parts.append(part)
        totals += added
    means = totals[0] / (totals[1] + 1e-30)
    drifts = (means - means.mean(axis=0)) * totals[1].all(axis=0)
    slow = replace(beat, start_ms=float(times[0]), sampling_rate_hz=coarse.sampling_rate_hz)
    values, lags_ms = (np.concatenate(each) for each in zip(*parts, strict=True))
    qrs, qrst, levels = values.transpose(2, 1, 0)
    area = np.sqrt((qrs**2).mean(axis=0)) if xyz is None else np.linalg.norm(xyz[:, good] @ qrs, axis=0)
    usual = zeroed(beat.at(times)) @ sums[1]
    maps = replace(beat, signals_mv=np.c_[usual, qrst]).unipolar().signals_mv
    likeness = np.full(len(times_s), np.nan)
    if len(maps) > 2 and beat.t_end_ms is not None:
        maps = maps - maps.mean(axis=0)
        likeness = (
            maps[:, 0]
            @ maps[:, 1:]
            / (np.linalg.norm(maps[:, 0]) * np.linalg.norm(maps[:, 1:], axis=0) + 1e-30)
        )

    def of_all(own: FloatArray) -> FloatArray:
        every = np.full(len(series.times_s), np.nan, np.float32)
        every[series.times_s.searchsorted(used_s - 1e-6)] = own
        return every

    return BeatByBeat(
        qt_ms=of_all((t_end - onset + lags_ms) / tempo),
        qrs_area_mv_ms=of_all(area / tempo),
        st_level_mv=of_all(levels[leads.index(st_lead)]),
        qrst_correlation=of_all(likeness),
        st_lead=st_lead,
        drifts=tuple(stretched(replace(slow, signals_mv=each), 1 / tempo) for each in drifts)
        if len(times_s) >= FEWEST_STRETCHED
        else (),
    )


def _stretch_sums(signals: FloatArray, weights: FloatArray, pq: FloatArray, stretch: IntArray) -> FloatArray:
    """2 × stretches × leads × samples: the weighted sum of the beats above their P-Q level, and the weights' sum."""
    levels = signals @ pq
    known = np.isfinite(levels)
    signals = np.where(known[..., None], signals - levels[..., None], 0) * weights[:, None]
    members = (stretch == np.arange(STRETCHES)[:, None]).astype(np.float32)
    sums = (members @ signals.reshape(len(signals), -1)).reshape(STRETCHES, *signals.shape[1:])
    return np.array([sums, (members[:, None] * known.T) @ weights])


def _lags_ms(waves: FloatArray, templates: FloatArray) -> FloatArray:
    """`waves` are beats × leads × samples, and `templates` leads × lags × samples. Level and gain do not count."""
    waves, templates = (each - each.mean(axis=2, keepdims=True) for each in (waves, templates))
    waves, templates = waves.reshape(len(waves), -1), templates.transpose(1, 0, 2).reshape(len(_LAGS_MS), -1)
    fits = (
        waves
        @ templates.T
        / (np.outer(*(np.linalg.norm(each, axis=1) for each in (waves, templates))) + 1e-30)
    )
    best = fits.argmax(axis=1)
    inner = best.clip(1, len(_LAGS_MS) - 2)
    before, at, after = (fits[np.arange(len(fits)), inner + step] for step in (-1, 0, 1))
    lags = _LAGS_MS[inner] + (_LAGS_MS[1] - _LAGS_MS[0]) * (after - before) / (
        2 * (2 * at - before - after) + 1e-30
    )
    return np.where((best == inner) & (at > _LEAST_LIKENESS), lags, np.nan)
