"""Which leads cannot be trusted, and why."""

from dataclasses import dataclass

import numpy as np

from cardiomap.core import Beat, BoolArray, FloatArray, IntArray, LeadKind
from cardiomap.core.compiled import compiled
from cardiomap.core.quantiles import median, median_of_known, quantile
from cardiomap.core.smoothing import gaussian

# Our choices, checked by the faults that validation/signals.py and the tests put into real and simulated records.

FLAT = "flat: no signal"
CELL_S = 0.25  # Leads are measured in cells of this length.
_PLATEAU_S = 0.004  # The shortest flat top that counts as clipping.
_LEAST_LOST, _MOST_LOST = 0.05, 0.5  # Shares of the time: worth a mention, and a bad lead.
# One cell in four holds a QRS, so this is about one beat in four.
_MOST_CLIPPED = 0.06
_FLAT_BESIDE_OTHERS = 0.005  # Share of the other leads' amplitude.
_NOISY_BESIDE_OTHERS = 5.0  # Times the other leads' noise.
_NOISY_BESIDE_SIGNAL = 0.03  # Noise as a share of the amplitude.
# The peak-to-peak of white noise in a cell is about six times its roughness.
_ONLY_NOISE = 0.1
_LEAST_SYNCHRONY, SHORTEST_RHYTHM_S = 0.4, 3.5
_NOISY_AVERAGE_RATIO, _NOISY_AVERAGE_SHARE = 10.0, 0.02  # The same two, for the averaged beat.
_UNSTEADY = 4.0  # Times the growth in amplitude or noise that other leads show.
_NO_QRS, _CLEAR_QRS = 2.0, 8.0  # Slopes in the QRS over those outside.
HALF_QRS_MS = 90.0  # By physiology, of a wide one.
_FAMILIES = {LeadKind.RING: 1, LeadKind.INTRACARDIAC: 2}


@dataclass(frozen=True)
class Measures:
    """For each lead, over one stretch."""

    missing: FloatArray
    """Share of the samples."""
    flat: FloatArray
    clipped: FloatArray
    """Shares of the quarter-second cells that hold signal."""
    roughness_mv: FloatArray
    """Sample-to-sample noise, in the quieter cells."""
    swing_mv: FloatArray
    """Peak to peak, in the cells that hold a QRS."""
    in_step: FloatArray
    """The correlation of its amplitude, cell by cell, with the other leads', which rises at each beat."""


def measure(block: FloatArray, rate_hz: float, margin: int = 0) -> Measures:
    """Measure a block, less `margin` samples at each end."""
    cell = min(max(4, round(CELL_S * rate_hz)), block.shape[1] - 2 * margin)
    missing, swing, roughness, clipped = _cells(block, margin, cell, max(2, round(_PLATEAU_S * rate_hz)))
    present = missing < cell
    count = np.maximum(present.sum(axis=1), 1)
    alive = present & (swing > 0)
    # Quantised or simulated signals are level between beats; a dead lead stays level for seconds.
    run, flat = min(8, swing.shape[1]), np.zeros(len(block))
    if not alive.all():
        dead = ~np.any([alive[:, lag : alive.shape[1] - run + 1 + lag] for lag in range(run)], axis=0)
        judged = present[:, : dead.shape[1]]
        flat = (dead & judged).sum(axis=1) / np.maximum(judged.sum(axis=1), 1)
    top = _quantile(swing, alive, 0.9)
    return Measures(
        missing=missing.mean(axis=1) / cell,
        flat=flat,
        clipped=clipped.sum(axis=1) / count,
        roughness_mv=np.maximum(_quantile(roughness, alive, 0.3), 1e-5 * top),
        swing_mv=top,
        in_step=_synchrony(swing / (top[:, None] + 1e-30)),
    )


def _synchrony(swings: FloatArray) -> FloatArray:
    if swings.shape[1] * CELL_S < SHORTEST_RHYTHM_S:
        return np.ones(len(swings))
    centred = swings - swings.mean(axis=1, keepdims=True)
    usual = median(centred, axis=0) if len(centred) > 2 else centred.mean(axis=0)
    return centred @ usual / (np.sqrt(np.vecdot(centred, centred) * (usual @ usual)) + 1e-30)


def _quantile(values: FloatArray, where: BoolArray, share: float) -> FloatArray:
    ordered, count = np.where(where, values, np.inf), where.sum(axis=1)
    ordered.sort()
    return np.where(count, ordered[np.arange(len(values)), np.rint(share * (count - 1)).astype(int)], 0.0)


def _cells(
    block: FloatArray, margin: int, cell: int, plateau: int
) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """Leads × cells: the missing samples, the peak-to-peak amplitude, the noise, and 1 where it is clipped."""
    sums = np.empty((5, len(block), (block.shape[1] - 2 * margin) // cell))
    # Extremes are read from every few samples: a plateau is longer than the stride.
    _sum_cells(block, margin, cell, max(1, plateau // 2), sums)
    missing, highs, lows, repeats, bends = sums
    swing, clipped = np.maximum(highs - lows, 0), np.zeros(highs.shape)
    samples = block[:, margin : margin + highs.shape[1] * cell].reshape(*highs.shape, cell)
    for reached, rails in ((highs, highs.max(axis=1)), (lows, lows.min(axis=1))):
        leads, cells = np.nonzero((reached == rails[:, None]) & (repeats >= plateau - 1))
        on_rail = samples[leads, cells] == rails[leads, None]
        if len(suspects := (leads * highs.shape[1] + cells)[on_rail.sum(axis=1) > plateau]):
            _find_clipping(block, margin, cell, plateau, suspects, rails, swing.max(axis=1), clipped)
    # The mean second difference of white noise is 1.95 times its SD.
    return missing, swing, bends / np.maximum(cell - 2 - missing, 1) / 1.95, clipped


@compiled
def _sum_cells(block: FloatArray, margin: int, cell: int, stride: int, sums: FloatArray) -> None:
    zero = np.float32(0)
    for lead in range(len(block)):
        for c in range(sums.shape[2]):
            x = block[lead, margin + c * cell :]
            middle, later = x[1:], x[2:]
            total, absent, same = zero, np.int32(0), np.int32(0)
            for i in range(cell - 2):
                curve = abs((middle[i] - x[i]) - (later[i] - middle[i]))
                total += curve if curve == curve else zero
                absent += np.int32(x[i] != x[i])
                same += np.int32(x[i] == middle[i])
            high, low = -np.inf, np.inf
            for i in range(0, cell, stride):
                high = x[i] if x[i] > high else high
                low = x[i] if x[i] < low else low
            sums[0, lead, c] = absent + (x[cell - 2] != x[cell - 2]) + (x[cell - 1] != x[cell - 1])
            sums[1, lead, c], sums[2, lead, c], sums[3, lead, c], sums[4, lead, c] = high, low, same, total


@compiled
def _find_clipping(
    block: FloatArray,
    margin: int,
    cell: int,
    plateau: int,
    suspects: IntArray,
    rails: FloatArray,
    widest: FloatArray,
    clipped: FloatArray,
) -> None:
    for place in range(len(suspects)):
        lead, c = suspects[place] // clipped.shape[1], suspects[place] % clipped.shape[1]
        row, rail, run, first = block[lead, margin:], rails[lead], 0, max(c * cell, 1)
        for i in range(first, (c + 1) * cell):
            if row[i] == rail:
                run += 1
                continue
            # The signal leaves a true peak gradually, and a clipped one steeply.
            fall = abs(row[min(i + plateau - 1, len(row) - 1)] - rail)
            if plateau < run < cell // 2 and fall > 0.08 * widest[lead]:
                # A fall of a few quantisation steps does not count.
                for j in range(first, (c + 1) * cell):
                    if 0 < 4 * abs(row[j] - row[j - 1]) < fall:
                        clipped[lead, c] = 1
            run = 0


def find_bad_leads(
    stretches: list[Measures], kinds: tuple[LeadKind, ...], ignored: BoolArray, *, printout: bool = False
) -> dict[int, str]:
    """Row → reason, for each bad lead. A reason starts with `missing`, `flat`, `clipped` or `noisy`.

    No lead is compared with the `ignored` ones. In a `printout` most of each lead is missing by design.
    """
    present = 1 - np.array([m.missing for m in stretches])
    weights = present / np.maximum(present.sum(axis=0), 1e-12)
    # A gap in every lead is no single lead's fault.
    missing = 1 - present.mean(axis=0) / max(present.mean(axis=0).max(), 1e-12)
    if printout:
        missing = (missing == 1).astype(float)
    flat = (weights * [m.flat for m in stretches]).sum(axis=0)
    clipped = (weights * [m.clipped for m in stretches]).sum(axis=0)
    swings = np.array([m.swing_mv for m in stretches]).T
    swing = _quantile(swings, swings > 0, 0.5)
    roughness = _quantile(np.array([m.roughness_mv for m in stretches]).T, swings > 0, 0.5)
    in_step = _quantile(np.array([m.in_step for m in stretches]).T, swings > 0, 0.5)
    alive = (swing > 0) & (missing <= _MOST_LOST) & ~ignored
    least_flat = flat[alive].min() if alive.any() else 0.0

    families = _families(kinds)
    family = alive & (families == families[:, None])
    peers, shares = family & ~np.eye(len(kinds), dtype=bool), roughness / (swing + 1e-300)
    # For each lead, the medians over the leads that it can be compared with.
    usual_swings, usual_roughness, usual_shares, usual_in_step = median_of_known(
        np.where(
            [family, peers, peers, peers], np.array([swing, roughness, shares, in_step])[:, None], np.nan
        )
    )
    bad, n_peers = {}, peers.sum(axis=1)
    for row, kind in enumerate(kinds):
        usual_swing = usual_swings[row] if usual_swings[row] > 0 else 0.0
        if missing[row] > _MOST_LOST:
            bad[row] = f"missing: no samples for {missing[row]:.0%} of the time"
        elif swing[row] <= _FLAT_BESIDE_OTHERS * usual_swing:
            bad[row] = FLAT
        elif flat[row] - least_flat > _MOST_LOST * (1 - least_flat):
            bad[row] = f"flat: no signal for {flat[row]:.0%} of the time"
        elif clipped[row] > _MOST_CLIPPED:
            bad[row] = "clipped: its peaks are cut off at the amplifier's limit"
        elif n_peers[row] and kind is not LeadKind.INTRACARDIAC:
            excess, share = roughness[row] / usual_roughness[row], shares[row]
            # Also compare with the others' amplitude, since noise or hum may inflate the lead's own.
            beside_signal = max(share, roughness[row] / usual_swing)
            usual_share = usual_shares[row]
            # A low-pass filter shrinks all noise, so a lead that is far noisier than the rest gets a lower limit.
            far_out = excess > 4 * _NOISY_BESIDE_OTHERS and share > 8 * usual_share
            if excess > _NOISY_BESIDE_OTHERS and beside_signal > _NOISY_BESIDE_SIGNAL / (5 if far_out else 1):
                bad[row] = f"noisy: {excess:.0f} times the noise of the other leads"
            elif share > _ONLY_NOISE and usual_share < _ONLY_NOISE / 10:
                bad[row] = "noisy: no heart signal stands out of its noise"
            elif (
                n_peers[row] >= 4
                and swing[row] > usual_swing
                and in_step[row] < _LEAST_SYNCHRONY < usual_in_step[row] / 2
            ):
                bad[row] = (
                    "noisy: its largest swings do not come with the beats, as when an electrode is loose"
                )
    return bad


def unsteady(stretches: list[Measures]) -> list[int]:
    """Rows of the leads that fail in some stretch in which most others do not."""
    faults = np.array([m.missing + m.flat + m.clipped for m in stretches])
    failing = faults > np.median(faults, axis=1, keepdims=True)
    for sizes in (np.array([m.swing_mv for m in stretches]), np.array([m.roughness_mv for m in stretches])):
        growth = sizes / (quantile(sizes, 0.3, axis=0) + 1e-30)
        failing |= growth > _UNSTEADY * np.median(growth, axis=1, keepdims=True)
    return np.flatnonzero(failing.any(axis=0)).tolist()


def lost_shares(stretches: list[Measures]) -> dict[int, float]:
    """Row → the share of the time for which it is missing or flat and the best lead is not, if that is long."""
    lost = np.array([m.missing + (1 - m.missing) * m.flat for m in stretches])
    shares = (lost - lost.min(axis=1, keepdims=True)).mean(axis=0)
    return {row: float(share) for row, share in enumerate(shares) if share >= _LEAST_LOST}


def noisy_averages(beat: Beat) -> dict[str, str]:
    """Lead → reason, for those whose average has a large standard error, beside both the others' and the signal."""
    good, bad = beat.good(), {}
    sizes, families = np.ptp(good.signals_mv, axis=1), _families(good.lead_kinds)
    for family in set(families.tolist()) - {_FAMILIES[LeadKind.INTRACARDIAC]}:
        if len(rows := np.flatnonzero(families == family)) < 4:
            continue
        noise = good.noise_mv[rows]
        excess = noise / (median(noise) + 1e-30)
        unsure = (excess > _NOISY_AVERAGE_RATIO) & (noise > _NOISY_AVERAGE_SHARE * median(sizes[rows]))
        for row, times in zip(rows[unsure], excess[unsure], strict=True):
            bad[good.lead_names[row]] = (
                f"noisy: from beat to beat it varies {times:.0f} times as much as the other leads"
            )
    return bad


def without_qrs(beat: Beat) -> dict[str, str]:
    """Lead → reason, for those whose average is no steeper in the QRS than elsewhere, although the others' is."""
    good = beat.good(*set(LeadKind) - _FAMILIES.keys())
    inside = np.abs(good.times_ms) < HALF_QRS_MS
    if not good.lead_names or inside.mean() > 0.6:
        return {}
    sigma = max(5 * good.sampling_rate_hz / 1000, 0.6)
    slopes = np.abs(gaussian(good.signals_mv, sigma, order=1, mode="nearest"))
    crest = slopes[:, inside].max(axis=1) / (quantile(slopes[:, ~inside], 0.7, axis=1) + 1e-30)
    lacking = (crest < _NO_QRS) & (median(crest[crest >= median(crest)]) > _CLEAR_QRS)
    return dict.fromkeys(np.compress(lacking, good.lead_names).tolist(), "noisy: its average shows no QRS")


def _families(kinds: tuple[LeadKind, ...]) -> IntArray:
    """Leads with the same number can be compared. Ring sensors and catheters have amplitudes of their own."""
    return np.array([_FAMILIES.get(kind, 0) for kind in kinds])
