import numpy as np
import pytest

from cardiomap import beats, read_recording
from cardiomap.core import AnalysisError, SettingError
from tests.synthetic import LEADS, ecg, recording


def spoil(signals, how):
    random = np.random.default_rng(0)
    if how == "flat":
        signals[8] = 0.7
    elif how == "clipped":
        signals[8] = signals[8].clip(None, 0.4 * signals[8].max())
    elif how == "noisy":
        signals[8] += random.normal(0, 0.2, signals.shape[1])
    elif how == "noisy: its largest swings":
        signals[8] += np.repeat(random.normal(0, 3, 20), 250)[np.arange(5000) + random.integers(99) - 99]
    else:
        signals[8, 500:] = np.nan
    return signals


@pytest.mark.parametrize("how", ["flat", "clipped", "noisy", "noisy: its largest swings", "missing"])
def test_a_bad_lead_is_named_with_its_reason(how):
    bad = beats.clean(recording(spoil(ecg()[0], how))).bad_leads
    assert list(bad) == ["V3"]
    assert bad["V3"].startswith(how)


@pytest.mark.parametrize("step_mv", [1e-6, 0.005])
def test_good_leads_are_not_bad_however_quiet_or_coarse(step_mv):
    signals = np.round(ecg(noise_mv=0)[0] / step_mv) * step_mv
    cleaned = beats.clean(recording(signals))
    assert cleaned.bad_leads == {}
    assert len(cleaned.spikes_s) == 0


def test_the_user_has_the_last_word_on_leads():
    settings = beats.Settings(good_leads=("v3",), bad_leads=("aV*",))
    assert list(beats.clean(recording(spoil(ecg()[0], "noisy")), settings).bad_leads) == ["aVR", "aVL", "aVF"]


@pytest.mark.parametrize("hum_hz", [49.8, 60.0])
def test_mains_is_found_at_its_true_frequency(hum_hz):
    signals = ecg()[0] + 0.05 * np.sin(2 * np.pi * hum_hz * np.arange(5000) / 500)
    assert beats.clean(recording(signals)).mains_hz == pytest.approx((hum_hz,), abs=0.011)
    assert beats.clean(recording(ecg()[0])).mains_hz == ()


@pytest.mark.parametrize(("rate_hz", "size_mv"), [(500, 2), (1000, 200), (4000, -30)])
def test_pacing_spikes_are_found_and_bridged(rate_hz, size_mv):
    signals, true_s, _ = ecg(rate_hz=rate_hz)
    paced, at = signals.copy(), np.rint((true_s - 0.055) * rate_hz).astype(int)
    for k in range(max(1, rate_hz // 1000)):
        paced[:, at + k] += size_mv * np.linspace(-1, 1.3, 12)[:, None]
    cleaned = beats.clean(recording(paced, rate_hz))
    assert cleaned.spikes_s == pytest.approx(at / rate_hz, abs=0.003)
    assert np.abs(cleaned.recording.read() - signals).max() < 0.04


def unreferenced(names):
    vectors = np.random.default_rng(3).normal(size=(len(names), 3))
    signals = ecg(vectors=vectors)[0]
    return signals, recording(signals + np.sin(np.arange(5000) / 70), names=names, referenced=False)


def test_an_unreferenced_vest_gets_wilsons_terminal_if_it_has_limb_leads():
    signals, raw = unreferenced(["A1", "A2", "A3", "RA", "LA", "LL"])
    cleaned = beats.clean(raw)
    assert cleaned.reference_leads == ("RA", "LA", "LL")
    assert cleaned.recording.read() == pytest.approx(signals - signals[3:].mean(axis=0))


def test_an_unreferenced_vest_gets_the_average_otherwise():
    signals, raw = unreferenced(list("ABCDEF"))
    assert beats.clean(raw).recording.read() == pytest.approx(signals - signals.mean(axis=0))
    with pytest.raises(SettingError, match="RA, LA and LL"):
        beats.clean(raw, beats.Settings(reference="wilson"))


def test_a_lead_with_a_gap_stays_out_of_the_reference():
    signals = ecg(40, vectors=np.random.default_rng(3).normal(size=(8, 3)))[0]
    signals[2, 4000:5000] = np.nan
    cleaned = beats.clean(recording(signals, referenced=False))
    assert np.isnan(cleaned.recording.read()).any(axis=1).tolist() == [row == 2 for row in range(8)]


def test_channels_that_are_no_ecg_are_left_out():
    signals = np.vstack([ecg()[0], np.arange(5000)])
    assert beats.clean(recording(signals, names=[*LEADS, "Status"])).recording.lead_names == LEADS
    with pytest.raises(AnalysisError, match="no ECG lead"):
        beats.clean(recording(signals[-1:], names=["Resp"]))


@pytest.mark.parametrize(("folder", "bad"), [("bordeaux", ["44"]), ("nijmegen", []), ("cage", [])])
def test_the_known_bad_lead_of_a_real_vest(data, folder, bad):
    assert list(beats.clean(read_recording(data / "torso" / folder / "signals.mat")).bad_leads) == bad
