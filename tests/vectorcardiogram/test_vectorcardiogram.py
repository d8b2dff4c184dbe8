"""Areas, angles and axes against a dipole whose path is known."""

from dataclasses import replace

import numpy as np
import pytest

import cardiomap
from cardiomap.core import AnalysisError, Beat
from cardiomap.core.leads import infer_kinds
from cardiomap.vectorcardiogram import Settings, measure_vectorcardiogram, standard_leads
from tests.synthetic import LEADS, bump, ecg, recording

TIMES = np.arange(-250.0, 450.0, 0.5)
WAVES = {"P": (-200, -100), "QRS": (-40, 60), "T": (160, 360)}
CHEST = np.array(
    [[-0.5, 0, -0.9], [0.1, 0, -1.4], [0.7, 0.2, -1.1], [1.1, 0.3, -0.6], [1.2, 0.2, 0], [1, 0.2, 0.3]]
)


def loop(qrs, t, p=(0.1, 0.1, 0)):
    return sum(
        np.outer(vector, bump(TIMES, *WAVES[wave])) for wave, vector in zip(WAVES, (p, qrs, t), strict=True)
    )


def beat(signals, names):
    return Beat(
        signals_mv=signals,
        lead_names=tuple(names),
        lead_kinds=infer_kinds(names),
        sampling_rate_hz=2000,
        noise_mv=np.zeros(len(names)),
        start_ms=TIMES[0],
        p_onset_ms=-200,
        p_end_ms=-100,
        qrs_onset_ms=-40,
        qrs_end_ms=60,
        t_end_ms=360,
    )


def twelve(xyz):
    """The limb leads of Einthoven's triangle, at their angles in the hexaxial system."""
    angles = np.radians([0, 60, 120, -150, -30, 90])
    limbs = np.c_[np.cos(angles), np.sin(angles), np.zeros(6)] * np.repeat([1, np.sqrt(3) / 2], 3)[:, None]
    return np.vstack([limbs, CHEST]) @ xyz


def test_the_estimated_loop_has_the_coefficients_of_kors_1990():
    published = {
        "I": (0.38, -0.07, 0.11),
        "II": (-0.07, 0.93, -0.23),
        "V1": (-0.13, 0.06, -0.43),
        "V2": (0.05, -0.02, -0.06),
        "V3": (-0.01, -0.05, -0.14),
        "V4": (0.14, 0.06, -0.20),
        "V5": (0.06, -0.17, -0.11),
        "V6": (0.54, 0.13, 0.31),
    }
    wave = bump(TIMES, *WAVES["QRS"])
    for alone, weights in zip(np.eye(8), published.values(), strict=True):
        found = measure_vectorcardiogram(beat(np.outer(alone, wave), list(published)))
        assert found.loop_mv == pytest.approx(np.outer(weights, wave))


def test_st_elevation_changes_neither_the_axis_nor_the_peak_of_the_t_wave():
    elevation = np.outer((0.8, 0, 0), bump(TIMES, 60, 145))
    found = measure_vectorcardiogram(beat(loop((1, 0, 0), (0, 0.3, 0)) + elevation, "XYZ")).values
    assert (found["t_axis_deg"], found["peak_qrs_t_angle_deg"]) == pytest.approx((90, 90))
    assert found["t_area_mv_ms"] == pytest.approx(np.hypot(0.8 * 85 / 2, 0.3 * 100))


def test_areas_and_angles_equal_the_analytic_ones():
    # A squared sine's area is half its height times its length: 50 ms for the QRS and 100 ms for the T wave.
    found = measure_vectorcardiogram(beat(0.3 + loop((1.2, 0, 1.6), (0, 0.3, -0.4)), "XYZ"))
    gradient = np.array([60, 30, 80 - 40])
    assert found.source == "frank"
    assert found.values == pytest.approx(
        {
            "p_axis_deg": 45,
            "qrs_axis_deg": 0,
            "t_axis_deg": 90,
            "qrs_area_mv_ms": 100,
            "t_area_mv_ms": 50,
            "qrs_t_angle_deg": np.degrees(np.arccos(-0.64)),
            "peak_qrs_t_angle_deg": np.degrees(np.arccos(-0.64)),
            "ventricular_gradient_mv_ms": np.linalg.norm(gradient),
            "gradient_azimuth_deg": np.degrees(np.arctan(40 / 60)),
            "gradient_elevation_deg": np.degrees(np.arcsin(30 / np.linalg.norm(gradient))),
            "absolute_qrst_mv_ms": 60 + 80 + 30 + 40,
        },
        abs=1e-3,
    )


@pytest.mark.parametrize("axis", [-150, -90, -30, 0, 60, 120, 179])
@pytest.mark.parametrize("kept", [LEADS, ("II", "III"), ("I", "aVF")])
def test_the_frontal_axis_has_the_hexaxial_sign_from_any_two_limb_leads(axis, kept):
    vector = np.array([np.cos(np.radians(axis)), np.sin(np.radians(axis)), 0.2])
    found = measure_vectorcardiogram(beat(twelve(loop(vector, vector / 4)), LEADS).select(kept))
    assert [found.values["qrs_axis_deg"], found.values["t_axis_deg"]] == pytest.approx([axis, axis])
    assert ("qrs_area_mv_ms" in found.values) == (kept == LEADS)


def test_kors_estimate_points_as_franks_leads_do_and_an_inverted_one_is_named():
    xyz = loop((1, 0.7, 0.8), (0.2, 0.1, -0.2))
    both = beat(np.vstack([twelve(xyz), xyz]), (*LEADS, "vx", "vy", "vz"))
    frank, kors = measure_vectorcardiogram(both), measure_vectorcardiogram(both, Settings(source="kors"))
    assert (frank.source, kors.source, frank.warnings) == ("frank", "kors", ())
    assert all(np.corrcoef(pair)[0, 1] > 0.9 for pair in zip(frank.loop_mv, kors.loop_mv, strict=True))
    inverted = measure_vectorcardiogram(
        replace(both, signals_mv=both.signals_mv * np.r_[np.ones(14), -1][:, None])
    )
    assert "Frank leads Z" in inverted.warnings[0] and "inverted" in inverted.reasons["gradient_azimuth_deg"]


def test_a_vest_against_any_reference_gives_the_standard_leads():
    standard = twelve(loop((1, 0.7, 0.3), (0.2, 0.1, -0.2)))
    limbs = np.array([[-1, -1], [2, -1], [-1, 2]]) / 3 @ standard[:2]
    vest = beat(np.vstack([limbs, standard[6:]]) + np.sin(TIMES / 30), ("RA", "LA", "LL", *LEADS[6:]))
    assert np.array(list(standard_leads(vest).values())) == pytest.approx(standard)
    assert standard_leads(replace(vest, bad_leads={"LL": "flat"})).keys() == {"I"}


def test_what_lacks_its_leads_or_its_wave_has_a_reason_and_no_value():
    whole = beat(twelve(loop((1, 0.7, 0.3), (0.2, 0.1, -0.2))), LEADS)
    found = measure_vectorcardiogram(replace(whole, bad_leads={"V3": "flat", "I": "flat"}, t_end_ms=None))
    assert found.values.keys() == {"p_axis_deg", "qrs_axis_deg"} and found.source is None
    assert "V3" in found.reasons["qrs_area_mv_ms"] and "no clear end" in found.reasons["t_axis_deg"]
    with pytest.raises(AnalysisError, match="Frank leads X, Y, Z are missing"):
        measure_vectorcardiogram(whole, Settings(source="frank"))
    with pytest.raises(AnalysisError, match="no two good limb leads"):
        measure_vectorcardiogram(whole.select(["II", "V1"]))


def test_a_small_or_perpendicular_wave_has_no_axis():
    found = measure_vectorcardiogram(beat(loop((0.1, 0.1, 2), (0.004, 0.004, 0)), "XYZ"))
    assert "perpendicular" in found.reasons["qrs_axis_deg"]
    for name in ("t_axis_deg", "qrs_t_angle_deg", "peak_qrs_t_angle_deg"):
        assert name not in found.values and "too small" in found.reasons[name]


def test_a_study_has_them_as_measures_and_keeps_them(tmp_path):
    study = cardiomap.analyze(recording(ecg()[0]), only=["vectorcardiogram"])
    # The formula's P wave points as far left as down, and its lead I also sees a little of the front.
    assert study.measures["p_axis_deg"].value == pytest.approx(44, abs=4)
    assert study.measures["qrs_axis_deg"].circular and "Kors" in study.measures["qrs_area_mv_ms"].note
    assert cardiomap.load(study.save(tmp_path)) == study
