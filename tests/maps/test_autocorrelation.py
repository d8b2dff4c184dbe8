import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cardiomap.core import AnalysisError, Beat, LeadKind
from cardiomap.maps import autocorrelate
from cardiomap.maps.sensitivity import sensitivity

SITES = 2 * np.pi * np.arange(150) / 150


def turning(turns):
    """A pattern that goes round the torso, so that r is the cosine of the angle between two maps."""
    angles = 2 * np.pi * turns * np.linspace(0, 1, 21)
    return np.cos(SITES[:, None] - angles) * np.sin(np.linspace(0.01, np.pi - 0.2, 21)), angles


def test_the_statistics_are_those_of_the_cosines_with_the_diagonal():
    maps, angles = turning(0.8)
    r = np.cos(np.subtract.outer(angles, angles))
    found = autocorrelate(maps)
    assert found.r == pytest.approx(r)
    assert found.mean_r == pytest.approx(r.mean())
    # Neighbours are 14.4 degrees apart, and the cosine of twice that is under 0.9.
    assert found.high_r_percent == pytest.approx(100 * (21 + 2 * 20) / 441)
    assert found.mean_high_r == pytest.approx((21 + 40 * np.cos(np.radians(14.4))) / 61)
    assert found.mean_negative_r == pytest.approx(r[r < 0].mean())


@pytest.mark.parametrize(
    ("turns", "kind"), [(0.1, None), (0.6, "I"), (1.1, "II"), (1.6, "III"), (2.2, "III")]
)
def test_the_type_counts_changes_of_sign(turns, kind):
    assert autocorrelate(turning(turns)[0]).type == kind


def test_maps_at_noise_level_do_not_change_the_type():
    maps = turning(0.6)[0]
    maps[:, -2:] = 0.1 * maps[:, 5:7]
    assert autocorrelate(maps, noise_mv=0.03).type == "I"


def test_the_type_is_read_along_the_second_row():
    maps = turning(0.6)[0]
    # A weak septal pattern comes first and returns at the end, however small beside the rest.
    maps[:, :2] = maps[:, -2:] = -0.01 * maps[:, [8]]
    found = autocorrelate(maps)
    assert (found.type_row, found.sign_changes) == (
        1,
        np.count_nonzero(np.diff(np.corrcoef(maps.T)[1, 1:] > 0)),
    )
    assert found.type == "II"


def _turning_beat(turns, margin_ms, noise_mv=0.0):
    times_ms = np.arange(-20.0, 121)
    beat = Beat(
        signals_mv=np.cos(SITES[::10, None] - 2 * np.pi * turns * times_ms / 100),
        lead_names=tuple(f"E{k}" for k in range(15)),
        lead_kinds=(LeadKind.UNIPOLAR,) * 15,
        sampling_rate_hz=1000,
        noise_mv=np.full(15, noise_mv),
        start_ms=-20,
        qrs_onset_ms=0,
        qrs_end_ms=100,
    )
    found = autocorrelate(beat.at(np.linspace(0, 100, 21)))
    return sensitivity(found, beat, np.eye(15), high_r=0.9, noise_mv=noise_mv, margin_ms=margin_ms)


def test_a_type_is_borderline_where_the_row_ends_near_a_change_of_sign():
    # The row spans 0.95 of the turns, and changes sign for the second time at 0.75.
    firm, borderline = _turning_beat(0.55, 10), _turning_beat(0.78, 10)
    assert (firm.type_held, firm.type_doubt) == (8, None)
    assert borderline.type_held == 5 and "borderline" in borderline.type_doubt


def test_the_interval_is_that_of_the_boundaries_or_else_of_the_noise():
    def mean_r(duration_ms):
        return np.abs(np.exp(2j * np.pi * 0.55 * np.linspace(0, duration_ms / 100, 21)).mean()) ** 2

    found = _turning_beat(0.55, 10)
    assert found.interval == "accuracy"
    assert found.bounds["mean_r"] == pytest.approx((mean_r(110), mean_r(90)), abs=0.02)
    quiet, noisy = (_turning_beat(0.55, None, noise_mv) for noise_mv in (0.01, 0.1))
    assert quiet.interval == "repeatability"
    assert np.ptp(noisy.bounds["mean_r"]) > 5 * np.ptp(quiet.bounds["mean_r"])
    assert _turning_beat(0.55, None).bounds == {}


@given(scale=st.sampled_from([-1e-4, 1e4]), offset=st.floats(-10, 10), seed=st.integers(0, 99))
def test_scale_reference_and_site_order_change_nothing(scale, offset, seed):
    random = np.random.default_rng(seed)
    maps = random.normal(size=(30, 21))
    changed = scale * (random.permutation(maps) + offset * random.normal(size=21))
    assert autocorrelate(changed).r == pytest.approx(np.corrcoef(maps.T))


def test_a_flat_map_has_no_correlation():
    maps = turning(0.1)[0]
    maps[:, 0] = 0.3
    found = autocorrelate(maps)
    assert np.isnan(found.r[0]).all() and np.isnan(found.r[:, 0]).all()
    assert found.mean_r == pytest.approx(np.corrcoef(maps[:, 1:].T).mean())
    assert found.mean_negative_r is None
    with pytest.raises(AnalysisError, match="same at every site"):
        autocorrelate(np.ones((9, 21)))
