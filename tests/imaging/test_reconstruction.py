from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cardiomap.core import AnalysisError, GeometryError, SettingError
from cardiomap.imaging import Settings, activation_times, find_shift, reconstruct, recovery_times
from tests.imaging import spheres
from tests.imaging.spheres import ACTIVATION_MS, HEART, QRS_MS, RECOVERY_MS, beat, electrograms, transfer
from validation.imaging import correlation

TIMES = np.arange(520.0)


@pytest.fixture(scope="module")
def plain():
    return reconstruct(beat(), HEART, transfer())


def with_signals(signals, **changes):
    return replace(beat(), signals_mv=signals, **changes)


@pytest.mark.parametrize(
    ("estimator", "most_ms"), [("downslope", 0.5), ("spatiotemporal", 1.5), ("delays", 0.5), ("combined", 2)]
)
@pytest.mark.parametrize("rate_hz", [500, 2048])
def test_each_estimator_times_true_electrograms(estimator, most_ms, rate_hz):
    times = np.arange(0, 300, 1000 / rate_hz)
    found = activation_times(HEART, electrograms(times), times, QRS_MS, Settings(activation=estimator))
    assert np.abs(found - ACTIVATION_MS).mean() < most_ms


def test_recovery_is_the_rise_of_the_t_wave():
    found = recovery_times(HEART, electrograms(TIMES), TIMES, QRS_MS, spheres.T_END_MS)
    assert correlation(found, RECOVERY_MS) > 0.98 and np.abs(found - RECOVERY_MS).mean() < 8


@pytest.mark.parametrize("estimator", ["downslope", "spatiotemporal", "delays", "combined"])
def test_an_electrogram_that_never_falls_has_no_time(estimator):
    potentials = electrograms(TIMES)
    potentials[5], potentials[9] = 3.0, TIMES
    found = activation_times(HEART, potentials, TIMES, QRS_MS, Settings(activation=estimator))
    assert np.flatnonzero(np.isnan(found)).tolist() == [5, 9]


def test_a_wave_is_recovered_from_the_torso(plain):
    assert np.median(correlation(plain.potentials_mv, electrograms(TIMES))) > 0.95
    assert np.abs(plain.activation_ms - ACTIVATION_MS).mean() < 2.5
    assert correlation(plain.paper.activation_ms, ACTIVATION_MS) > 0.95
    assert plain.origin_vertex == spheres.ORIGIN
    assert np.abs(plain.activation_recovery_ms - (RECOVERY_MS - ACTIVATION_MS)).mean() < 10
    assert plain.unexplained < 0.01 and not plain.warnings


@settings(max_examples=6)
@given(st.floats(-3, 3), st.integers(0, 106))
def test_scale_reference_and_lead_order_do_not_change_the_times(plain, decades, seed):
    original, order, scale = beat(), np.random.default_rng(seed).permutation(107), 10**decades
    signals = scale * (original.signals_mv - original.signals_mv[seed])
    changed = with_signals(signals, noise_mv=scale * original.noise_mv).select(
        original.lead_names[n] for n in order
    )
    found = reconstruct(changed, HEART, transfer()[order])
    np.testing.assert_allclose(found.activation_ms, plain.activation_ms, atol=0.01)
    np.testing.assert_allclose(found.uncertainty_ms, plain.uncertainty_ms, atol=0.01)
    np.testing.assert_allclose(
        found.potentials_mv / scale, plain.potentials_mv - plain.signals_mv[seed], atol=0.01
    )


@pytest.mark.parametrize("rate_hz", [500, 2048])
def test_the_rate_does_not_change_the_times(plain, rate_hz):
    found = reconstruct(beat(rate_hz), HEART, transfer())
    assert np.abs(found.activation_ms - plain.activation_ms).mean() < 0.5


def test_a_given_lambda_is_used_and_a_bad_lead_is_not(plain):
    signals = beat().signals_mv.copy()
    signals[3], signals[4] = np.nan, 50 * np.sin(TIMES)
    spoilt = with_signals(signals, bad_leads={"E3": "missing", "E4": "noisy"})
    found = reconstruct(spoilt, HEART, transfer(), Settings(regularisation=0.004))
    assert found.regularisation == 0.004 and len(found.lead_names) == 105
    assert np.abs(found.activation_ms - plain.activation_ms).max() < 2


def test_uncertainty_follows_its_causes(plain):
    found = reconstruct(beat(noise_mv=0.05), HEART, transfer(), Settings(position_error_mm=6))
    assert found.uncertainty.noise_ms.mean() > 2 * plain.uncertainty.noise_ms.mean()
    # The wave takes 80 ms for half the way round.
    assert np.median(found.uncertainty.position_ms) == pytest.approx(6 * 80 / (45 * np.pi), rel=0.2)


@pytest.mark.parametrize("count", [30, 107])
def test_shuffled_leads_warn_of_a_mismatch(count):
    rows = np.linspace(0, 106, count).astype(int)
    some = beat().select(beat().lead_names[row] for row in rows)
    assert not reconstruct(some, HEART, transfer()[rows]).warnings
    found = reconstruct(some, HEART, transfer()[np.random.default_rng(0).permutation(rows)])
    assert found.unexplained > 0.8 and "electrodes or meshes may be mismatched" in found.warnings[0]


def test_a_swapped_pair_is_named():
    signals = beat().signals_mv.copy()
    pair = [signals[:, 100].argmin(), signals[:, 100].argmax()]
    signals[pair] = signals[pair[::-1]]
    (warning,) = reconstruct(with_signals(signals), HEART, transfer()).warnings
    assert all(f"E{row}" in warning.split(" to the other")[0] for row in pair)


def test_activation_past_a_doubtful_qrs_end_is_found_and_said(plain):
    found = reconstruct(replace(beat(), qrs_end_ms=130.0), HEART, transfer(), search_ms=QRS_MS)
    assert np.abs(found.activation_ms - plain.activation_ms).max() < 2
    assert "after the QRS" in found.warnings[0] and found.paper.activation_ms.max() <= 70


@pytest.mark.parametrize("offset", [(0, 0, 0), (-12, 10, 15)])
def test_the_signals_find_a_misplaced_heart(offset):
    heart = replace(HEART, vertices=HEART.vertices + offset)
    shift = find_shift(beat().signals_mv[:, 60:170], heart, spheres.TORSO, spheres.ELECTRODES)
    assert np.linalg.norm(shift.vector_mm + offset) < 4
    assert shift.decisive == any(offset)


def test_what_cannot_be_imaged_is_refused():
    with pytest.raises(AnalysisError, match="Only 9 good"):
        reconstruct(beat().select(beat().lead_names[:9]), HEART, transfer()[:9])
    with pytest.raises(AnalysisError, match="all alike"):
        reconstruct(with_signals(np.tile(np.sin(TIMES), (107, 1))), HEART, transfer())
    with pytest.raises(AnalysisError, match="too short"):
        reconstruct(replace(beat(), qrs_end_ms=63.0), HEART, transfer())
    with pytest.raises(GeometryError, match=r"shape \(162, 107\)"):
        reconstruct(beat(), HEART, transfer().T)
    with pytest.raises(GeometryError, match="NaN"):
        reconstruct(beat(), HEART, transfer() * np.nan)
    with pytest.raises(SettingError, match="one for each vertex"):
        activation_times(HEART, electrograms(TIMES).T, TIMES, QRS_MS)
    with pytest.raises(SettingError, match="Nothing can be timed"):
        activation_times(HEART, electrograms(TIMES), TIMES, (500, 600))


@pytest.mark.parametrize(
    "change",
    [
        {"order": 3},
        {"regularisation": "gcv"},
        {"regularisation": 0},
        {"activation": "x"},
        {"slope_ms": np.nan},
    ],
)
def test_faulty_settings_are_refused(change):
    with pytest.raises(SettingError, match=f"imaging.{next(iter(change))} is"):
        Settings(**change)


@pytest.mark.parametrize(("key", "side"), [("qrs_onset_ms", "onset"), ("qrs_end_ms", "end")])
def test_a_boundary_inside_the_qrs_is_said(key, side):
    found = reconstruct(replace(beat(), **{key: 115.0}), HEART, transfer())
    assert any(f"baseline at the {side}" in text for text in found.warnings)


def test_an_origin_that_is_not_unique_is_said():
    # Every vertex that is activated just before this onset falls most steeply at it.
    found = reconstruct(
        replace(beat(), qrs_onset_ms=95.0), HEART, transfer(), Settings(activation="downslope")
    )
    assert any("share the earliest time" in text for text in found.warnings)
