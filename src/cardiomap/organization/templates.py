"""Choose templates automatically."""

import numpy as np

from cardiomap.core import FloatArray
from cardiomap.organization import waves
from cardiomap.organization.correlation import running_sums
from cardiomap.organization.rhythm import Rhythm
from cardiomap.organization.windows import AnalysisWindow

# Our choices, checked on the records of validation/organization.py.

_QRS_COST = 10.0  # Of a sample in a QRS, where one in a T wave costs 1.
_AS_CLEAR = 0.05  # Stretches within this of the least mean cost are equally good.
_TYPICAL = 0.9  # The quantile of amplitude that is chosen among them.
_P_TO_QRS_S = 0.1


def choose_templates(
    window: AnalysisWindow, rhythm: Rhythm, signals: FloatArray, length_s: float, count: int
) -> list[float]:
    """Start times in the window, one in each part of it, with the least overlap with QRS and T waves.

    Each holds one of the largest waves there, but not the very largest, which may be an artefact.
    """
    length = window.samples(length_s)
    unwanted = rhythm.in_t_wave
    if rhythm.has_p_waves:
        # The clearest stretch of a slow rhythm is its baseline, which holds only noise.
        unwanted = unwanted | (waves.until_qrs(~rhythm.shown) > length + window.samples(_P_TO_QRS_S))
    cover = running_sums(np.where(rhythm.shown, unwanted, _QRS_COST), length) / length
    isolated = waves.isolate(signals, window.rate_hz, rhythm.activity, rhythm.shown)
    spread = running_sums(isolated**2, length) - running_sums(isolated, length) ** 2 / length
    # The geometric mean favours a wave that shows in every lead.
    size = np.log(np.maximum(spread, 1e-6 * spread.max())).mean(axis=0)
    edge = window.samples(0.25)
    starts: list[int] = []
    for part in np.array_split(np.arange(edge, len(cover) - edge), count):
        part = part[np.all(np.abs(part[:, None] - starts) >= length, axis=1)]
        if len(part) and cover[part].min() <= max(cover[edge:-edge].min() + _AS_CLEAR, 1):
            clear = part[cover[part] <= cover[part].min() + _AS_CLEAR]
            starts.append(int(clear[np.argsort(size[clear])[round(_TYPICAL * (len(clear) - 1))]]))
    return [start / window.rate_hz for start in starts]
