from itertools import islice

import numpy as np
import pytest

from cardiomap.core import AnalysisError
from cardiomap.geometry.mesh import connected_parts
from cardiomap.simulate import RHYTHMS, atria, simulate
from cardiomap.simulate.body import build_body
from cardiomap.simulate.reentry import wavelets


def rhythm(case, **options):
    return simulate(
        case, seconds=8, sampling_rate_hz=500, vest=False, noise_uv=0, mains_uv=0, drift_uv=0, **options
    )


def likeness(simulation, lag_ms, between_beats):
    """The correlation of the ECG with itself `lag_ms` later."""
    signals, lag, truth = simulation.twelve_lead().read(), round(lag_ms / 2), simulation.truth
    times, kept = np.arange(signals.shape[1]) / 500, np.ones(signals.shape[1], bool)
    if between_beats:
        kept = times > 0.4
        for onset, end in zip(truth.qrs_onset_s, truth.t_end_s, strict=True):
            kept &= (times < onset - 0.01) | (times > end + 0.03)
    both = kept[:-lag] & kept[lag:]
    first, second = (
        each - each.mean(axis=1, keepdims=True)
        for each in (signals[:, :-lag][:, both], signals[:, lag:][:, both])
    )
    return np.corrcoef(first.ravel(), second.ravel())[0, 1]


@pytest.mark.parametrize(
    ("case", "least", "most"),
    [
        ("atrial_tachycardia", 0.6, 1),
        ("avnrt", 0.85, 1),
        ("orthodromic_tachycardia", 0.85, 1),
        ("isthmus_flutter", 0.97, 1),
        ("atypical_flutter", 0.4, 0.95),
        ("atrial_fibrillation", -0.4, 0.4),
        ("monomorphic_vt", 0.97, 1),
        ("polymorphic_vt", -0.6, 0.6),
    ],
)
def test_only_fixed_circuits_repeat_themselves(case, least, most):
    assert case in RHYTHMS
    simulation = rhythm(case, av_ratio=8 if "flutter" in case else None)
    hidden = case in ("isthmus_flutter", "atypical_flutter", "atrial_fibrillation")
    assert least < likeness(simulation, 8 * simulation.truth.cycle_length_ms, hidden) < most
    assert simulation.truth.chamber == ("ventricular" if case.endswith("_vt") else "atrial")


@pytest.mark.parametrize(("case", "delay_ms"), [("avnrt", (0, 70)), ("orthodromic_tachycardia", (70, 160))])
def test_the_way_back_to_the_atria_sets_their_delay(case, delay_ms):
    truth = rhythm(case).truth
    onsets = truth.qrs_onset_s[:-1]
    delays = 1000 * (truth.atrial_onset_s[np.searchsorted(truth.atrial_onset_s, onsets)] - onsets)
    assert delay_ms[0] < delays.min() <= delays.max() < delay_ms[1]
    assert truth.beat.qrs_end_ms < 110


@pytest.mark.parametrize("ratio", [2, 4])
def test_flutter_is_conducted_in_the_ratio_given(ratio):
    truth = rhythm("isthmus_flutter", heart_rate_bpm=300, av_ratio=ratio).truth
    np.testing.assert_allclose(np.diff(truth.atrial_onset_s), 0.2, atol=0.005)
    np.testing.assert_allclose(np.diff(truth.qrs_onset_s), 0.2 * ratio, atol=0.015)


def test_isthmus_flutter_goes_once_round_the_valve_in_a_cycle():
    body = build_body(0)
    circuit = atria.isthmus_circuit(body, 240)
    atrium = body.heart.right_atrium
    septum, roof, free_wall = (
        circuit.activation_ms[circuit.tissue.nearest(atrium.towards(np.array(way)))]
        for way in ([-1.0, 0, 0], [0, 1.0, 0], [1.0, 0, 0])
    )
    np.testing.assert_allclose([septum, roof, free_wall], [60, 120, 180], atol=20)


def test_fibrillation_keeps_several_wavelets_alive():
    body = build_body(0)
    tissue = body.heart.atria
    pairs = np.vstack([np.column_stack(link[:2]) for link in tissue.links()])
    counts = []
    for block in islice(wavelets(tissue, 0, cycle_ms=165, strength=1, seed=0).blocks(), 0, 150, 5):
        front = block[1] > block[0]
        sizes = np.bincount(connected_parts(pairs[front[pairs].all(axis=1)], len(tissue))[front])
        counts.append((sizes >= 5).sum())
    assert min(counts) >= 1
    assert np.mean(counts) > 3
    intervals = np.diff(rhythm("atrial_fibrillation").truth.qrs_onset_s)
    assert intervals.std() > 0.12 * intervals.mean()


def test_polymorphic_tachycardia_has_no_beat_to_offer():
    truth = rhythm("polymorphic_vt").truth
    assert len(truth.qrs_onset_s) == 0
    assert 180 < truth.cycle_length_ms < 290
    with pytest.raises(AnalysisError, match="no beat that repeats"):
        _ = truth.beat
