"""The P wave is given where it repeats before each beat, and nowhere else."""

import numpy as np
import pytest

import cardiomap
from cardiomap.core import SettingError
from tests.synthetic import LEAD_VECTORS, QRS_MS, T_END_MS, bump, ecg, recording

RATE_HZ, P_MS = 1000, (-200, -105)
SINUS, RETROGRADE = np.array([0.03, 0.08, -0.08]), np.array([0.03, -0.02, 0.12])
TIMES_MS = np.arange(10.0 * RATE_HZ)


def waves(starts_ms, vector=SINUS, length_ms=95):
    return np.outer(
        LEAD_VECTORS @ vector, sum(bump(TIMES_MS, start, start + length_ms) for start in starts_ms)
    )


def without_p(**options):
    signals, times_s, _ = ecg(rate_hz=RATE_HZ, **options)
    return signals - waves(1000 * times_s + P_MS[0]), 1000 * times_s


def measures(signals, **settings):
    return cardiomap.analyze(
        recording(signals, RATE_HZ), only=["beats"], settings={"beats": settings}
    ).measures


@pytest.mark.parametrize("pr_ms", [125, 160, 300])
def test_pr_and_p_duration_are_those_of_the_formula(pr_ms):
    signals, beats_ms = without_p(interval_s=1.0)
    found = measures(signals + waves(beats_ms + QRS_MS[0] - pr_ms))
    assert found["pr_ms"].value == pytest.approx(pr_ms, abs=8) and found["pr_ms"].reason is None
    assert found["p_duration_ms"].value == pytest.approx(95, abs=14)


def test_an_atrial_stimulus_leaves_the_p_wave():
    signals, beats_ms = without_p()
    signals += waves(beats_ms + P_MS[0])
    for start in np.rint(beats_ms + P_MS[0] - 15).astype(int):
        signals[:, start : start + 2] += (LEAD_VECTORS @ [2, 3, -2])[:, None]
    found = measures(signals)
    assert found["pr_ms"].value == pytest.approx(QRS_MS[0] - P_MS[0], abs=8)
    assert found["qrs_duration_ms"].value == pytest.approx(np.ptp(QRS_MS), abs=10)


@pytest.mark.parametrize(
    ("atria", "reason"),
    [
        (lambda beats: 0, "No wave repeats"),
        (lambda beats: waves(np.arange(100, 9900, 613)), "No wave repeats"),
        (lambda beats: waves(np.random.default_rng(0).uniform(110, 210, 70).cumsum()), "No wave repeats"),
        (
            lambda beats: waves(np.add.outer(beats - 190, np.arange(4) * 212).ravel(), length_ms=120),
            "flutter",
        ),
        (lambda beats: waves(beats - 140, RETROGRADE, 80), "junctional"),
        (lambda beats: waves(beats + T_END_MS + 20, SINUS * 1.5, 220), "T or U wave"),
    ],
    ids=["junctional", "dissociated", "fibrillation", "flutter", "retrograde", "U wave"],
)
def test_other_rhythms_have_no_pr_and_say_why(atria, reason):
    signals, beats_ms = without_p()
    found = measures(signals + atria(beats_ms))
    assert found["pr_ms"].value is None and reason in found["pr_ms"].reason


def test_qt_is_corrected_by_the_interval_before_the_averaged_beats():
    # In this bigeminy a normal beat comes 1.25 s after the ectopic one, and 0.75 s before the next.
    found = measures(ecg(16, RATE_HZ, interval_s=1.0, ectopic_every=2)[0])
    qt = found["qt_ms"]
    assert qt.value == pytest.approx(T_END_MS - QRS_MS[0], abs=15)
    assert found["qtc_bazett_ms"].value == pytest.approx(qt.value / 1.25**0.5, rel=0.015)
    assert found["qtc_fridericia_ms"].bounds == pytest.approx(
        np.array(qt.bounds) / 1.25 ** (1 / 3), rel=0.015
    )


def test_given_boundaries_stand_where_none_were_found_and_are_checked():
    signals = without_p()[0]
    assert measures(signals, p_onset_ms=-210, p_end_ms=-100)["p_duration_ms"].value == 110
    for given in (
        {"p_onset_ms": -200},
        {"p_onset_ms": -100, "p_end_ms": -200},
        {"p_onset_ms": -90, "p_end_ms": 0},
    ):
        with pytest.raises(SettingError, match="The P wave cannot run"):
            measures(signals, **given)
