"""Hearts that are not average get the right number, or a doubt."""

from dataclasses import replace

import numpy as np
import pytest

import cardiomap
from cardiomap.beats import clean, find_beats
from cardiomap.beats.tempo import TEMPOS
from cardiomap.core import Measure
from cardiomap.study.doubts import doubted
from cardiomap.study.methods.beat_classes import class_measures
from tests.synthetic import LEAD_VECTORS, QRS_MS, bump, ecg, recording

P = ([0.03, 0.08, -0.08], -200, -100)
QRS = (([0.3, -0.15, 0.05], -45, -12), ([-0.35, 1.2, -0.7], -30, 25), ([-0.5, -0.25, 0.25], 5, 45))
T_WAY = np.array([0.2, 0.25, -0.15])
T = (T_WAY, 130, 340)
EACH_SECOND = np.arange(600, 9500, 1000)


def made(*trains, seconds=10, noise_mv=0.004):
    """At 500 Hz. Each train is some times in ms, and the waves that come at each."""
    times_ms = np.arange(0, 1000 * seconds, 2.0)
    heart = sum(
        np.outer(way, sum(bump(times_ms - at, *span) for at in beats_ms))
        for beats_ms, *waves in trains
        for way, *span in waves
    )
    return LEAD_VECTORS @ heart + noise_mv * np.random.default_rng(0).standard_normal((12, len(times_ms)))


def studied(signals, rate_hz=500):
    return cardiomap.analyze(recording(signals, rate_hz), only=["beats"])


@pytest.mark.parametrize(("end_ms", "height"), [(110, 0.7), (135, 0.7), (150, 0.55), (120, 0.35)])
def test_a_qrs_does_not_end_on_the_plateau_of_a_block(end_ms, height):
    plateau = (height * np.array([0.9, -0.6, 0.1]), 10, end_ms, 0.6)
    found = studied(made((EACH_SECOND, P, *QRS[:2], plateau, (-T_WAY, 190, 400)))).measures
    assert found["qrs_duration_ms"].value == pytest.approx(end_ms - QRS_MS[0], abs=12)


@pytest.mark.parametrize(("height", "apart_ms"), [(0.6, 110), (0.8, 125), (1, 110), (1.3, 120), (1, 160)])
def test_qt_ends_after_the_second_peak_of_a_notched_t_wave(height, apart_ms):
    humps = (T_WAY, 170, 370), (height * T_WAY, 170 + apart_ms, 370 + apart_ms)
    qt = studied(made((EACH_SECOND, P, *QRS, *humps))).measures["qt_ms"]
    assert qt.value == pytest.approx(370 + apart_ms - QRS_MS[0], abs=20) and not qt.in_doubt


@pytest.mark.parametrize("height", [0.2, 0.55])
def test_a_separate_u_wave_stays_out(height):
    qt = studied(made((EACH_SECOND, P, *QRS, T, (height * T_WAY, 345, 530)))).measures["qt_ms"]
    assert qt.value == pytest.approx(340 - QRS_MS[0], abs=20)


@pytest.mark.parametrize("prs_ms", [(180, 270, 310, 330), (160, 240, 280), (200, 300)])
def test_wenckebach_block_gives_the_range_of_pr_and_the_true_p_duration(prs_ms):
    atria = np.arange(500, 14200, 850)
    pr = np.resize([*prs_ms, np.nan], len(atria))
    beats = (atria + pr - QRS_MS[0])[np.isfinite(pr)]
    found = studied(made((atria, (P[0], 0, 100)), (beats, *QRS, T), seconds=15)).measures
    assert found["pr_ms"].bounds == pytest.approx((min(prs_ms), max(prs_ms)), abs=12)
    assert "varies" in found["pr_ms"].reason
    assert found["p_duration_ms"].value == pytest.approx(100, abs=15)
    # The pause of a blocked P wave counts.
    assert found["heart_rate_bpm"].value == pytest.approx(60_000 / np.diff(beats).mean(), rel=0.01)


@pytest.mark.parametrize(("cycle_ms", "ratio"), [(230, 2), (270, 2), (210, 4)])
def test_flutter_has_no_pr_and_only_its_qt_is_in_doubt(cycle_ms, ratio):
    atria = np.arange(0, 10_000, cycle_ms)
    flutter = (atria, ([0.02, -0.03, 0.2], 0, cycle_ms * 0.7))
    study = studied(made(flutter, (atria[1:-2:ratio] + 230, *QRS, (T_WAY, 90, 270))))
    assert study.measures["pr_ms"].value is None and not study.flags
    doubts = {name for name, each in study.measures.items() if each.in_doubt}
    assert doubts == {"qt_ms", "qtc_bazett_ms", "qtc_fridericia_ms"}


def test_the_rate_of_a_bigeminy_is_the_mean_and_its_qt_is_no_doubt():
    signals, times_s, _ = ecg(12.5, interval_s=0.8, ectopic_every=2)
    found = studied(signals).measures
    assert found["heart_rate_bpm"].value == pytest.approx(60 / np.diff(times_s).mean(), rel=0.01)
    assert found["median_heart_rate_bpm"].value == pytest.approx(60 / np.median(np.diff(times_s)), rel=0.03)
    assert not found["qt_ms"].in_doubt


@pytest.mark.parametrize("lost", ["missing", "constant", "noise"])
def test_a_gap_does_not_lower_the_rate(lost):
    signals = ecg(40, interval_s=0.8)[0]
    noise = np.random.default_rng(1).normal(0, 1.5, (12, 2400))
    signals[:, 8100:10500] = {"missing": np.nan, "constant": 0.0, "noise": noise}[lost]
    assert studied(signals).measures["heart_rate_bpm"].value == pytest.approx(75, rel=0.03)


def test_beats_that_are_nearly_all_different_are_still_beats():
    ways = np.random.default_rng(2).normal(size=(9, 2, 3))
    ways[1] = ways[0]
    trains = [
        ([at], (one, -50, 20), (two, -10, 60)) for at, (one, two) in zip(EACH_SECOND, ways, strict=True)
    ]
    found = studied(made(*trains)).beats
    assert found.times_s == pytest.approx(EACH_SECOND / 1000, abs=0.06)
    # With no shape to compare with, a count of ectopic beats says little.
    for groups, doubt in ((np.arange(9) // 2, True), (np.arange(9) // 5, False)):
        counted = class_measures(replace(found, groups=groups, classes="NNNNNVVVV"))
        assert counted["ventricular_ectopic_percent"].in_doubt == doubt


@pytest.mark.parametrize("fault", ["hum", "breathing"])
def test_a_mouse_is_counted_whole_and_flagged(fault):
    signals = ecg(45, 70, interval_s=0.78)[0][[1]]
    times_s = np.arange(signals.shape[1]) / 500
    if fault == "hum":
        signals = signals + 0.3 * np.sin(2 * np.pi * 48.8 * times_s)
    else:
        signals = signals * (1 + 0.4 * np.sin(2 * np.pi * 2.3 * times_s))
    study = studied(signals)
    assert study.beats.heart_rate_bpm == pytest.approx(60 / 0.78 * 500 / 70, rel=0.03)
    assert "fast_heart" in {flag.kind for flag in study.flags}


@pytest.mark.parametrize("species", ["pig", "dog", "rabbit", "rat", "mouse"])
def test_the_boundaries_of_a_small_heart_count_as_found(species):
    small = recording(ecg()[0], round(500 * TEMPOS[species]))
    found = cardiomap.analyze(small, only=["beats"], species=species).measures
    assert "automatic" in found["qrs_duration_ms"].note and "automatic" in found["qt_ms"].note


def test_a_doubled_p_wave_shows_half_the_sampling_rate_although_qt_is_short():
    signals = made((np.arange(600, 9500, 1050), (P[0], -210, -95), *QRS, (T_WAY, 110, 300)))
    assert [flag.kind for flag in studied(signals, 250).flags] == ["sampling_rate"]


def test_an_escape_rhythm_is_human_but_half_the_sampling_rate_is_not():
    wide = [(way, 1.7 * start, 1.7 * end) for way, start, end in QRS]
    assert not studied(made((np.arange(700, 9500, 1950), *wide, (T_WAY, 280, 590)))).flags
    assert [flag.kind for flag in studied(ecg()[0], 250).flags] == ["sampling_rate"]


@pytest.mark.parametrize(("lags_ms", "n_spikes"), [((-260, 280, -180, 340, 240), 0), ((-220,) * 5, 5)])
def test_pulses_are_pacing_spikes_only_if_they_keep_time_with_the_beats(lags_ms, n_spikes):
    signals, times_s, _ = ecg(20, 1000)
    signals[:, np.rint(1000 * times_s[5:10] + lags_ms).astype(int)] += 0.5
    assert len(studied(signals, 1000).beats.spikes_s) == n_spikes


@pytest.mark.parametrize(
    ("value", "unit", "bounds", "wide"),
    [
        (86, "ms", (2, 169), True),
        (20, "°", (-60, 100), True),
        (400, "ms", (350, 450), False),
        (2, "ms", (-15, 19), False),
    ],
)
def test_a_wide_interval_is_a_doubt_for_any_measure(value, unit, bounds, wide):
    measure = Measure("Any", value, unit, bounds=bounds, interval="accuracy")
    assert doubted([], "mine", "any", measure).in_doubt == wide


def test_the_pauses_after_ectopic_beats_do_not_hide_the_p_wave():
    beats = np.arange(600, 14_000, 680)
    early = np.arange(len(beats)) % 4 == 3
    wide = ([0.9, -0.8, 0.9], -75, 75), ([-0.4, 0.2, -0.4], 90, 360)
    signals = made((beats[~early], P, *QRS, (3 * T_WAY, 130, 360)), (beats[early] - 230, *wide), seconds=15)
    assert studied(signals).measures["pr_ms"].value == pytest.approx(QRS_MS[0] - P[1], abs=10)


def test_a_p_wave_does_not_end_at_its_notch():
    way = np.array(P[0])
    found = studied(made((EACH_SECOND, (way, -270, -200), (way, -175, -115), *QRS, T))).measures
    assert found["p_duration_ms"].value == pytest.approx(155, abs=15)


def test_the_t_wave_of_a_beat_before_the_recording_is_no_beat():
    signals = made((EACH_SECOND - 700, *QRS, (4 * T_WAY, 150, 320)))
    assert studied(signals).beats.times_s == pytest.approx(EACH_SECOND[1:] / 1000 - 0.7, abs=0.03)


def test_a_beat_is_not_timed_by_a_match_with_another_wave(data):
    # Three ventricular beats of this record resemble its conducted ones when shifted by 130 ms.
    found = find_beats(clean(cardiomap.read_recording(data / "ecg" / "mitdb" / "207.hea")))
    apart_s = np.abs(found.times_s[:, None] - [137.66, 139.62, 141.52])
    assert apart_s.min(axis=0).max() < 0.15 and (found.groups[apart_s.argmin(axis=0)] != 0).all()
