import numpy as np
import pytest

from cardiomap.core import LeadKind, SettingError
from cardiomap.simulate import simulate, simulate_rings

QUIET = {"seconds": 3, "noise_uv": 0, "mains_uv": 0, "drift_uv": 0}
SITES = [(-30, 0), (30, 0), (80, -40)]


def rings(case="normal", **options):
    return simulate_rings(case, **{"sites_mm": SITES} | QUIET | options)


def test_the_output_is_the_quasi_bipolar_sum_of_the_parts():
    (whole,), (apart,) = rings(), rings(separate=True)
    assert apart.recording.lead_names[:4] == ("II", "ring 1 disc", "ring 1 middle", "ring 1 outer")
    assert apart.recording.lead_kinds == (LeadKind.BIPOLAR,) + (LeadKind.RING,) * 9
    disc, middle, outer = apart.recording.read()[1:].reshape(3, 3, -1).transpose(1, 0, 2)
    output = whole.recording.read()[1:]
    np.testing.assert_allclose(output, (disc + outer) / 2 - middle, atol=1e-4)
    assert 0.005 < abs(output).max() < 0.3


def test_estimates_converge_on_one_laplacian_at_second_order():
    small, medium, large = (
        rings(radius_mm=radius)[0].truth.beat.clean.signals_mv[1:] / radius**2 for radius in (3, 6, 12)
    )
    assert np.linalg.norm(large - medium) / np.linalg.norm(medium - small) == pytest.approx(4, rel=0.2)


def test_it_is_the_same_person_as_with_the_vest():
    (placement,) = rings("lbbb")
    right, _, foot = simulate(
        "lbbb", seconds=3, sampling_rate_hz=1000, vest=False
    ).truth.beat.clean.signals_mv[:3]
    np.testing.assert_allclose(placement.truth.beat.clean.signals_mv[0], foot - right, atol=1e-4)
    assert [np.sign(sensor.position_mm[0]) for sensor in placement.sensors] == [-1, 1, 1]


def test_four_placements_of_seven_cover_22_sites():
    placements = simulate_rings(placements=4, **QUIET)
    names = [{sensor.name for sensor in each.sensors} for each in placements]
    assert [len(each) for each in names] == [7] * 4
    assert [len(names[n] & names[n + 1]) for n in range(3)] == [2] * 3
    assert len(set.union(*names)) == 22
    assert placements[0].truth.qrs_onset_s[1] != placements[1].truth.qrs_onset_s[1]


def test_delays_move_the_sensors_and_not_lead_two():
    (plain,), (moved,) = rings("bigeminy"), rings("bigeminy", offsets_ms=[3], ectopic_shift_ms=-8)
    before, after = plain.recording.read(), moved.recording.read()
    np.testing.assert_array_equal(after[0], before[0])
    for onset, lag in zip(plain.truth.qrs_onset_s, (3, -5), strict=False):
        qrs = round(1000 * onset) + np.arange(80)
        np.testing.assert_allclose(
            after[1:, qrs + lag], before[1:, qrs], atol=0.03 * abs(before[1:, qrs]).max()
        )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"placements": 2}, "placements of 3 sites"),
        ({"offsets_ms": [1, 2]}, "2 offsets for 1"),
        ({"ectopic_shift_ms": 5}, "no ectopic beats"),
        ({"sites_mm": [(0, 400)]}, "y in mm cannot be 400"),
        ({"sites_mm": [1, 2]}, "Give x and y"),
        ({"radius_mm": 0}, "radius_mm"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(SettingError, match=message):
        rings(**options)
