"""Each case must be what a cardiologist would call it, for any seed."""

from functools import cache

import numpy as np
import pytest
from scipy.signal import butter, hilbert, sosfiltfilt

from cardiomap.geometry.conductor import build_conductor, encloses
from cardiomap.geometry.mesh import face_areas, nearest_points
from cardiomap.simulate import CASES, simulate

CHEST = ["V1", "V2", "V3", "V4", "V5", "V6"]
QUIET = {"noise_uv": 0, "mains_uv": 0, "drift_uv": 0}


@pytest.fixture(scope="module", params=[0, 7])
def person(request):
    return cache(
        lambda case: simulate(case, seconds=6, sampling_rate_hz=1000, seed=request.param, vest=False, **QUIET)
    )


def trace(beat, lead, start_ms=0, end_ms=None):
    """A lead of the clean beat, a value each ms; by default the QRS."""
    values = dict(
        zip(beat.clean.lead_names, beat.clean.at(np.arange(start_ms, end_ms or beat.qrs_end_ms)), strict=True)
    )
    return {**values, "I": values["LA"] - values["RA"], "II": values["LL"] - values["RA"]}[lead]


def t_wave(beat, lead):
    values = trace(beat, lead, beat.qrs_end_ms + 60, beat.t_end_ms)
    return values[abs(values).argmax()]


def right_minus_left_ms(truth):
    regions, times = np.array(truth.regions), truth.beat.activation_ms
    return times[regions == "right"].mean() - times[regions == "left"].mean()


def test_the_geometry_is_nested_and_well_meshed(person):
    simulation = person("normal")
    heart, torso = simulation.heart, simulation.torso
    assert build_conductor(torso, heart).repairs == ()
    assert (len(heart.vertices), len(torso.vertices)) == (2100, 1500)
    assert 20 < nearest_points(torso, heart.vertices[::5]).distances_mm.min() < 45
    assert nearest_points(torso, simulation.electrodes.positions_mm).distances_mm.max() < 1.5
    for surface in (heart, torso):
        corners = surface.vertices[surface.faces]
        squares = ((corners - np.roll(corners, 1, axis=1)) ** 2).sum(axis=(1, 2))
        assert (4 * np.sqrt(3) * face_areas(surface) / squares).min() > 0.65  # 1 is equilateral.
    body = simulation._body.heart
    assert encloses(heart, body.to_body(body.ventricles.tissue.points[::11])).all()
    regions = np.array(simulation.truth.regions)
    x = [heart.vertices[regions == region, 0].mean() for region in ("right", "middle", "left")]
    assert x == sorted(x)


def test_normal(person):
    beat = person("normal").truth.beat
    r, s = (np.array([(sign * trace(beat, lead)).max() for lead in CHEST]) for sign in (1, -1))
    assert 70 < beat.qrs_end_ms < 110
    assert 340 < beat.t_end_ms < 450
    assert r[0] < r[1] < r[2:5].max()
    assert r[0] < s[0] / 2
    assert r[5] > 2 * s[5]
    assert 0.8 < r[4] < 2.6
    assert 1.5 < s[0] + r[4] < 3.9
    assert trace(beat, "I").sum() > 0
    assert trace(beat, "II").sum() > 0
    assert all(0.05 < t_wave(beat, lead) < 1.2 for lead in ("I", "II", *CHEST[1:]))
    assert 200 < (beat.recovery_ms - beat.activation_ms).mean() < 320


def test_left_bundle_branch_block(person):
    truth = person("lbbb").truth
    v1, v6 = trace(truth.beat, "V1"), trace(truth.beat, "V6")
    assert 120 < truth.beat.qrs_end_ms < 180
    assert -v1.min() > max(1, 3 * v1.max())
    assert (v1 < -0.2).sum() > 70
    assert (v6 > 0.2).sum() > 70
    assert v6.min() > -0.1
    assert t_wave(truth.beat, "V1") > 0.2
    assert right_minus_left_ms(truth) < -35


def test_right_bundle_branch_block(person):
    truth = person("rbbb").truth
    v1, v6 = trace(truth.beat, "V1"), trace(truth.beat, "V6")
    assert 120 < truth.beat.qrs_end_ms < 180
    assert v1.argmax() > 60
    assert v1.max() > 0.5
    assert (v6[50:] < -0.08).sum() > 40
    assert right_minus_left_ms(truth) > right_minus_left_ms(person("normal").truth) + 15
    assert truth.regions[truth.beat.activation_ms.argmax()] == "right"


def test_the_infarct_is_anterior_and_late(person):
    simulation, normal = person("infarct"), person("normal").truth
    zone, beat = simulation.truth.infarct, simulation.truth.beat
    assert not normal.infarct.any()
    assert zone[beat.activation_ms.argmax()]
    assert (beat.activation_ms - normal.beat.activation_ms)[zone].mean() > 25
    assert simulation.heart.vertices[zone, 1].mean() < simulation.heart.vertices[:, 1].mean() - 15
    assert trace(beat, "V3", 0, 50).max() < 0.4 * trace(normal.beat, "V3").max()


def test_bigeminy_alternates_with_early_wide_beats(person):
    truth = person("bigeminy").truth
    intervals = np.diff(truth.qrs_onset_s)
    assert set(truth.kinds[::2]) == {"sinus"}
    assert set(truth.kinds[1::2]) == {"ectopic"}
    assert intervals[::2].max() < 0.6 * intervals[1::2].min()
    assert truth.beats["ectopic"].qrs_end_ms > 130
    assert truth.beat is truth.beats["sinus"]


def test_p_waves_are_upright_in_lead_two(person):
    simulation = person("normal")
    truth, lead = simulation.truth, simulation.twelve_lead().select(["II"])
    assert (abs(truth.qrs_onset_s - truth.atrial_onset_s - 0.16) < 0.04).all()
    wave = lead.read(truth.atrial_onset_s[1], truth.qrs_onset_s[1] - 0.01)[0]
    assert 0.08 < wave.max() < 0.25
    assert 50 < (wave > 0.02).sum() < 120


def test_high_frequencies_follow_the_activation_under_each_lead(person):
    delays = {}
    for case in CASES[:3]:
        beat = person(case).truth.beat
        band = sosfiltfilt(
            butter(4, [100, 400], "band", fs=1000, output="sos"), beat.clean.select(["V1", "V6"]).signals_mv
        )
        power, times = abs(hilbert(band)) ** 2, beat.clean.times_ms
        assert 0.01 < np.sqrt(power.max()) < 0.15
        assert power[:, (times > -5) & (times < beat.qrs_end_ms + 5)].sum() > 0.98 * power.sum()
        delays[case] = np.diff(power @ times / power.sum(axis=1))[0]
    assert delays["rbbb"] + 10 < delays["normal"] < delays["lbbb"] - 10


@pytest.mark.parametrize("site", ["lv_lateral", "rv_apex", 300])
def test_pacing_starts_at_its_site_with_a_spike(site):
    simulation = simulate("paced", seconds=2, vest=False, pacing_site=site, **QUIET)
    truth, vertices = simulation.truth, simulation.heart.vertices
    beat = truth.beat
    assert np.linalg.norm(vertices[beat.origin_vertex] - beat.origin_mm) < 12
    assert beat.qrs_end_ms > 120
    if site == 300:
        assert np.linalg.norm(vertices[300] - beat.origin_mm) < 3
        again = simulate("paced", seconds=2, vest=False, pacing_site=tuple(vertices[300]))
        np.testing.assert_array_equal(again.truth.beat.origin_mm, beat.origin_mm)
    else:
        assert (right_minus_left_ms(truth) > 0) == (site == "lv_lateral")
        assert (trace(beat, "V1").sum() > 0) == (site == "lv_lateral")
    steps = abs(np.diff(simulation.twelve_lead().read(0, 1))).max(axis=0)
    assert steps.max() > 0.5
    assert steps.argmax() / 2048 == pytest.approx(truth.qrs_onset_s[0], abs=0.0015)
