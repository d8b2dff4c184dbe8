import io
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

import cardiomap
from cardiomap.core import AnalysisError, Flag, SettingError
from cardiomap.report.figures import high_frequency as figures
from cardiomap.report.sections import sections
from cardiomap.report.sections.high_frequency import section
from cardiomap.simulate import simulate
from cardiomap.study.methods.high_frequency import measures
from tests import synthetic
from tests.high_frequency import bursts
from validation import high_frequency as validation
from validation.high_frequency import study_of


def analyzed(values, rate_hz=1000.0, **options):
    return study_of(synthetic.recording(values, rate_hz), **options)


def in_the_file_s(study):
    """The chest leads' times in the first beat, in the file's clock, so that QRS onset drops out."""
    times_ms = np.array(list(study.high_frequency.activation_ms.values()), float)
    return study.beats.times_s[0] + (study.beat.qrs_onset_ms + times_ms) / 1000


def drawn(study):
    plots = section(study).plots
    for plot in plots:
        plot.draw().savefig(io.BytesIO(), format="raw")
    return [plot.name for plot in plots]


@pytest.fixture(scope="module")
def twelve():
    return bursts.signals(size_mv=0.01, noise_mv=0.001)


@pytest.fixture(scope="module")
def vests():
    runs = {case: simulate(case, seconds=12, sampling_rate_hz=1000) for case in ("normal", "lbbb", "rbbb")}
    return {
        case: (
            run,
            study_of(
                run.recording,
                electrodes=run.electrodes,
                heart=run.heart,
                torso=run.torso if case == "lbbb" else None,
            ),
        )
        for case, run in runs.items()
    }


def test_twelve_leads(twelve, tmp_path):
    values, times_s = twelve
    study = analyzed(values, span_s=(2.7, 14))
    np.testing.assert_allclose(in_the_file_s(study), times_s[3] + bursts.LEFT_LATE_MS / 1000, atol=0.001)
    found = study.summary()["high_frequency"]
    assert tuple(found["activation_ms"]) == bursts.CHEST
    assert found["dyssynchrony_ms"] == pytest.approx(50, abs=1)
    assert found["used"]["V1"][0] and found["snr_db"]["V1"][0] > 15
    assert set(found["skipped"]) == {"ultra_high", "epicardial", "comparison"}
    assert cardiomap.load(study.save(tmp_path)) == study
    assert drawn(study) == ["high_frequency_leads"]
    with pytest.raises(AnalysisError, match="--heart"):
        figures.high_frequency_isochrones(study)


def test_mains_does_not_move_the_times(twelve):
    values, times_s = twelve
    hum = bursts.hum(values.shape[1], 1000, [50.1], 0.2) + bursts.hum(
        values.shape[1], 1000, [150.3, 250.5, 350.7], 0.02
    )
    np.testing.assert_allclose(
        in_the_file_s(analyzed(values + hum)), times_s[0] + bursts.LEFT_LATE_MS / 1000, atol=0.001
    )


@pytest.mark.parametrize("size_mv", [0.012, 5.0])
def test_pacing_spikes_do_not_move_the_times(size_mv):
    values, times_s = bursts.signals(2000.0, 40, centres_ms=bursts.LEFT_LATE_MS / 2, size_mv=0.003)
    # A pulse of 1 ms, and the tail with which the pacemaker recharges.
    spike = size_mv * np.r_[1, 1, -0.05 * np.exp(-np.arange(40) / 4)]
    for first in np.round(2000 * (times_s - 0.047)).astype(int):
        values[:, first : first + len(spike)] += spike
    study = analyzed(values, 2000.0)
    np.testing.assert_allclose(in_the_file_s(study), times_s[0] + bursts.LEFT_LATE_MS / 2000, atol=0.0015)
    early = (
        study.high_frequency.times_ms + study.beat.qrs_onset_ms
        < 1000 * (times_s[0] - study.beats.times_s[0]) - 44
    )
    assert study.high_frequency.hfqrs[:, early].max() < 0.2


def test_ultra_high_bands_stand_beside_the_paper_s():
    study = analyzed(bursts.signals(4000.0, 8, top_hz=950, size_mv=0.005, noise_mv=0.001)[0], 4000.0)
    found = study.high_frequency
    assert (len(found.bands_hz), len(found.ultra_high.bands_hz)) == (5, 16)
    assert found.ultra_high.used[:, -1].all()
    assert found.ultra_high.dyssynchrony_ms == pytest.approx(50, abs=1)
    assert "ultra_high_frequency_leads" in drawn(study) and "ultra_high_frequency_bands" in study.tables()


def test_a_fast_rate_alone_does_not_make_a_result_ultra_high():
    values = bursts.signals(4000.0, 8, top_hz=150, size_mv=0.005, noise_mv=0.001)[0]
    found = analyzed(values, 4000.0).high_frequency
    assert found.dyssynchrony_ms == pytest.approx(50, abs=1)
    assert found.ultra_high is None and "above 400 Hz" in found.skipped["ultra_high"]


def test_a_bad_lead_has_no_time_and_a_reason(twelve):
    study = analyzed(twelve[0], settings={"beats": {"bad_leads": ["V6"]}})
    found = study.high_frequency
    assert found.activation_ms["V6"] is None and found.left_out == {"V6": "marked bad by the user"}
    assert found.dyssynchrony_ms == pytest.approx(41, abs=1)
    assert any("lacks V6" in text for text in study.warnings)


def test_limb_leads_alone_are_timed_without_a_dyssynchrony(twelve):
    study = study_of(synthetic.recording(twelve[0][[6, 11]], 1000.0, ("I", "II")))
    times = study.high_frequency.activation_ms
    assert times["II"] - times["I"] == pytest.approx(50, abs=1)
    assert study.high_frequency.dyssynchrony_ms is None and drawn(study) == ["high_frequency_leads"]


def test_low_rates_give_fewer_bands_or_a_skip():
    study = analyzed(bursts.signals(500.0, top_hz=150)[0], 500.0)
    assert study.high_frequency.bands_hz == ((100, 200),)
    assert not study.high_frequency.warnings
    assert any("Only one frequency band" in text for text in study.high_frequency.notes)
    found = study.measures["dyssynchrony_ms"]
    assert "Only one frequency band" in found.reason and "500 Hz allows 1 of the 5 bands" in found.note
    assert found.value is not None and found.limited and not found.headline
    assert "too slowly for any band" in analyzed(synthetic.ecg(10, 250)[0], 250.0).skipped["high_frequency"]


def test_a_filtered_recording_says_so_or_is_skipped(twelve):
    def filtered(cutoff_hz):
        return signal.sosfiltfilt(signal.butter(4, cutoff_hz, fs=1000, output="sos"), twelve[0])

    assert any("low-pass filtered" in text for text in analyzed(filtered(150)).high_frequency.warnings)
    assert "low-pass" in analyzed(filtered(35)).skipped["high_frequency"]


def test_a_qrs_that_is_marked_too_narrow_is_said(twelve):
    whole = analyzed(twelve[0])
    assert not any("beyond the QRS" in text for text in whole.warnings)
    onset_ms, end_ms = whole.beat.qrs_ms
    cut = analyzed(twelve[0], qrs_ms=(onset_ms, (onset_ms + end_ms) / 2))
    assert any("V5 reach beyond the QRS" in text for text in cut.warnings)


def test_a_total_without_one_region_is_explained(vests):
    run = vests["normal"][0]
    left = run.electrodes.select(
        np.compress(run.electrodes.positions_mm[:, 0] > 0, run.electrodes.names).tolist()
    )
    x_mm = run.heart.vertices[:, 0]
    study = study_of(
        run.recording.select(left.names),
        electrodes=left,
        heart=run.heart,
        regions=np.where(x_mm == x_mm.min(), "right", "left"),
        settings={"high_frequency": {"max_angle_deg": 15}},
    )
    assert study.high_frequency.epicardial.total_activation_ms is None
    assert any("the right region has no time" in text for text in study.warnings)


def test_one_beat_or_two_are_skipped(twelve):
    assert "beat by beat" in analyzed(twelve[0][:, 200:1000], single_beat=True).skipped["high_frequency"]
    assert "need at least 3" in analyzed(twelve[0][:, :1900]).skipped["high_frequency"]


@pytest.mark.parametrize(
    "setting", [{"bands_hz": []}, {"bands_hz": [[200, 100]]}, {"threshold": 1}, {"n_resamples": 1}]
)
def test_faulty_settings_are_refused(twelve, setting):
    with pytest.raises(SettingError, match=f"high_frequency.{next(iter(setting))}"):
        analyzed(twelve[0], settings={"high_frequency": setting})


def test_bands_that_the_rate_rules_out_say_so():
    values = synthetic.ecg(6, 2500)[0]
    study = analyzed(values, 2500.0, settings={"high_frequency": {"bands_hz": [[1200, 1300]]}})
    assert "too slowly for any band" in study.skipped["high_frequency"]


def test_simulated_blocks_have_their_sign_and_a_longer_total(vests):
    normal, left, right = (study.high_frequency.epicardial.total_activation_ms for _, study in vests.values())
    assert left > abs(normal) and -right > abs(normal)
    for case in ("lbbb", "rbbb"):
        run, study = vests[case]
        found = study.high_frequency
        assert np.corrcoef(found.epicardial.activation_ms, run.truth.beat.activation_ms)[0, 1] > 0.6
        assert found.dyssynchrony_ms * (1 if case == "lbbb" else -1) > 30


def test_a_vest_is_compared_with_imaging(vests, tmp_path):
    study = vests["lbbb"][1]
    assert study.high_frequency.comparison.correlation > 0.7
    assert study.high_frequency.comparison.total_activation_ms == study.imaging.total_activation_ms
    assert cardiomap.load(study.save(tmp_path)) == study
    assert (tmp_path / "high_frequency_heart.vtp").exists()
    flag = Flag(kind="lead_reversal", message="", affects=("high_frequency",))
    numbers = sections(replace(study, flags=(flag,), measured={}))["high_frequency"].numbers
    assert len(numbers) > 4 and all(flag.doubt in each.reason for each in numbers if each.value is not None)
    assert drawn(study)[1:] == [
        "high_frequency_surface_map",
        "high_frequency_isochrones",
        "high_frequency_scatter",
        "high_frequency_bulls_eye",
    ]


def test_the_projection_needs_no_imaging(vests):
    study = vests["rbbb"][1]
    assert study.imaging is None and "--torso" in study.high_frequency.skipped["comparison"]
    assert drawn(study)[-2:] == ["high_frequency_isochrones", "high_frequency_bulls_eye"]


def test_ptb_blocks_lie_beyond_30_ms_and_healthy_people_within(data):
    found = validation.dyssynchronies()
    assert min(found["left"]) > 30 and max(found["right"]) < -30
    assert np.abs(found["healthy"]).max() < 30


def test_odd_and_even_beats_agree(data):
    assert np.median([validation.odd_against_even(path)[0] for path in validation.healthy_records()]) <= 1


def test_only_a_large_dyssynchrony_is_in_doubt_for_its_sign(data):
    # V1 and V6 of this record are both about 20 ms later than V4.
    study = cardiomap.analyze(data / "ecg" / "ptb" / "s0010_re.hea", only=["high_frequency"])
    small = measures(study.high_frequency)["dyssynchrony_ms"]
    assert small.low < 0 < small.high and not small.in_doubt
    large = replace(study.high_frequency, dyssynchrony_ms=60.0, dyssynchrony_interval_ms=(-62.0, 63.0))
    assert "sign may be wrong" in measures(large)["dyssynchrony_ms"].reason


def test_a_sharp_r_wave_at_500_hz_is_no_pacing_spike(data):
    """No record of this set is labelled as paced."""
    for path in sorted((data / "ecg" / "chapman").glob("*.hea"))[:25]:
        warnings = cardiomap.analyze(path, only=["high_frequency"]).warnings
        assert not any("pacing spike falls" in text for text in warnings), path.name
