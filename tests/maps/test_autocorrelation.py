import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cardiomap.core import AnalysisError
from cardiomap.maps import autocorrelate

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
