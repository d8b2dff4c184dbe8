from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from cardiomap.geometry.regions import LEFT, RIGHT
from cardiomap.imaging import Settings, reconstruct
from cardiomap.imaging.dispersion import restore_dispersion
from cardiomap.imaging.pipeline import image_beat
from cardiomap.imaging.transfer import Transfer
from cardiomap.study.methods.imaging import measures
from tests.imaging.spheres import ACTIVATION_MS, HEART, ORIGIN, QRS_MS, beat, transfer
from validation.imaging_bias import body_case

TOTAL_MS = np.ptp(ACTIVATION_MS)
# The wave runs along y, so halves along x are equally late.
ALONG, ACROSS = (np.where(HEART.vertices[:, axis] > 0, LEFT, RIGHT) for axis in (1, 0))


def imaged(source, regions=ALONG, rows=slice(None)):
    given = Transfer(beat=source, heart=HEART, matrix=transfer()[rows], unmoved=transfer()[rows])
    return image_beat(source, HEART, given, Settings(), QRS_MS, (regions, "labels"))


def test_a_shrunken_map_regains_the_times_of_its_deflections():
    times, true = np.arange(120.0), np.linspace(20, 100, 400)
    weights = np.exp(-0.5 * ((times - true[:, None]) / 2) ** 2)
    shrunken = 60 + 0.7 * (true - 60)
    shrunken[7] = np.nan
    found = restore_dispersion(shrunken, weights, times, np.ones(400))
    assert np.nanmax(np.abs(found - true)) < 1.5 and np.flatnonzero(np.isnan(found)).tolist() == [7]


def test_a_stray_deflection_in_the_t_wave_does_not_lengthen_the_map():
    times, true = np.arange(200.0), np.linspace(20, 60, 400)
    weights = np.exp(-0.5 * ((times - true[:, None]) / 2) ** 2)
    weights[::50, 150:155] = 2
    assert restore_dispersion(true, weights, times, np.ones(400)).max() < 62


def test_heavy_smoothing_does_not_shorten_the_total():
    light, heavy = (reconstruct(beat(), HEART, transfer(), Settings(map_smoothing=each)) for each in (0.1, 1))
    assert np.ptp(heavy.activation_ms) == pytest.approx(np.ptp(light.activation_ms), rel=0.06)


@pytest.mark.parametrize("name", ["focus-14", "focus-20"])
def test_a_beat_of_another_simulator_has_its_total_and_no_faulty_lead(data, name):
    case = body_case("kit", name)
    assert 0.88 < case.ratio < 1.12
    assert not any("swapped" in text for text in case.found.warnings)


def test_the_intervals_hold_the_truth_and_widen_with_noise_and_few_leads():
    rows = np.arange(0, 107, 4)
    few = imaged(beat().select(beat().lead_names[row] for row in rows), rows=rows)
    clean, noisy = imaged(beat()), imaged(beat(noise_mv=0.1))
    for each in (clean, noisy, few):
        low, high = each.total_activation_interval_ms
        assert low < TOTAL_MS < high
        assert (
            np.linalg.norm(HEART.vertices[each.origin_vertex] - HEART.vertices[ORIGIN])
            < each.origin_radius_mm
        )
    for worse in (noisy, few):
        shares = [each.total_activation_interval_ms[0] / each.total_activation_ms for each in (worse, clean)]
        assert shares[0] < shares[1]
    assert noisy.origin_radius_mm > clean.origin_radius_mm


def test_the_interval_takes_the_sign_of_the_total():
    total = measures(imaged(beat(), LEFT + RIGHT - ALONG), None)["total_activation_ms"]
    assert total.low < -TOTAL_MS < total.high < 0 and total.interval == "accuracy" and not total.in_doubt


def test_equally_late_ventricles_put_the_sign_in_doubt_only_if_the_qrs_is_wide():
    result = imaged(beat(), ACROSS)
    narrow = measures(result, SimpleNamespace(beat=beat()))["total_activation_ms"]
    assert "neither ventricle" in narrow.note and not narrow.in_doubt
    found = measures(result, SimpleNamespace(beat=replace(beat(), qrs_end_ms=QRS_MS[0] + 160)))
    assert "sign may be wrong" in found["total_activation_ms"].reason and not found["imaging_origin"].in_doubt


def test_a_poor_fit_puts_every_measure_in_doubt():
    found = measures(
        imaged(beat(), rows=np.random.default_rng(0).permutation(107)), SimpleNamespace(beat=beat())
    )
    assert all("unexplained" in each.reason for each in found.values())


def test_an_older_study_keeps_its_range_as_repeatability():
    older = replace(imaged(beat()), total_size_interval_ms=None, origin_radius_mm=None)
    assert measures(older, None)["total_activation_ms"].interval == "repeatability"
