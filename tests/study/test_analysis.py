import json
from dataclasses import replace

import numpy as np
import pytest

import cardiomap
from cardiomap.core import AnalysisError, FormatError, SettingError
from cardiomap.study.corrections import blank_corrections
from cardiomap.study.settings import parse_assignments
from tests.synthetic import LEADS, ecg, person, recording


def test_every_method_ran_or_says_why_not():
    summary = cardiomap.analyze(person(0)).summary()
    assert json.loads(json.dumps(summary, allow_nan=False)) == summary
    for name in ("beats", "maps", "laplacian", "imaging", "high_frequency", "organization"):
        assert (summary[name] is None) == bool(summary["skipped"].get(name))
    assert {"laplacian", "imaging", "organization"} <= set(summary["skipped"])
    assert summary["recording"]["lead_names"] == list(LEADS)


def test_times_of_a_span_are_in_the_files_clock():
    signals, true_s, _ = ecg(20)
    summary = cardiomap.analyze(
        recording(signals), span_s=(true_s[5] - 0.4, true_s[12] + 0.5), only=["beats"]
    ).summary()
    assert summary["beats"]["times_s"] == pytest.approx(true_s[5:13], abs=0.01)


def test_clipping_in_every_lead_still_gives_beats_but_no_maps():
    signals, true_s, _ = ecg()
    signals = signals[[0, 1, 9, 10]].clip(None, 0.35)
    study = cardiomap.analyze(recording(signals, names=["I", "II", "V4", "V5"]))
    assert study.beats.times_s == pytest.approx(true_s, abs=0.04)
    assert [why[:7] for why in study.recording.bad_leads.values()] == ["clipped"] * 4
    assert "good unipolar leads" in study.skipped["maps"]


def test_an_array_needs_its_rate_and_unit():
    signals = ecg()[0]
    with pytest.raises(cardiomap.CardiomapError, match="rate"):
        cardiomap.analyze(signals, unit="mV")
    study = cardiomap.analyze(
        1000 * signals, sampling_rate_hz=500, unit="uV", lead_names=LEADS, only=["beats"]
    )
    assert study.beat.signals_mv.max() == pytest.approx(signals.max(), rel=0.03)


@pytest.mark.parametrize(
    "signals", [np.zeros((12, 5000)), np.random.default_rng(0).normal(size=(12, 10_000))]
)
def test_a_recording_without_a_heart_is_an_error(signals):
    with pytest.raises(AnalysisError):
        cardiomap.analyze(recording(signals))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"only": ["map"]}, "no method 'map'"),
        ({"span_s": (50, 60)}, "no samples"),
        ({"span_s": (None, 5)}, "two finite numbers"),
        ({"qrs_ms": (3,)}, "two finite numbers"),
        ({"qrs_ms": (40, -40)}, "rising order"),
        ({"exclude": ["V9"]}, "no lead 'V9'"),
        ({"exclude": ["*"]}, "Every lead"),
        ({"kinds": {"V1": "odd"}}, "not known"),
        ({"settings": {"map": {}}}, "'map' is none"),
        ({"settings": {"maps": {"high": 1}}}, "no setting maps.high"),
        ({"settings": {"maps": {"n_maps": "many"}}}, "whole number"),
        ({"settings": {"maps": {"high_r": float("nan")}}}, "finite"),
        ({"settings": {"beats": {"reference": "left ear"}}}, "one of auto"),
    ],
)
def test_a_faulty_argument_is_named(options, message):
    with pytest.raises(SettingError, match=message):
        cardiomap.analyze(person(0), **options)


def test_settings_come_from_a_table_a_file_the_command_line_or_an_earlier_run(tmp_path):
    first = cardiomap.analyze(person(0), settings={"maps": {"n_maps": 11, "intervals": ("stt",)}})
    (tmp_path / "s.toml").write_text('[maps]\nn_maps = 11\nintervals = ["stt"]\n')
    first.save(tmp_path)
    typed = parse_assignments(["maps.n_maps=11", 'maps.intervals=["stt"]'])
    for given in (tmp_path / "s.toml", tmp_path / "results.json", typed):
        assert cardiomap.analyze(person(0), settings=given) == first
    assert first.maps.autocorrelation.r.shape == (11, 11)


def test_24_hours_give_every_beat_and_are_never_read_whole():
    loop, longest = ecg(18, 125, interval_s=1.5)[0][1:2], []

    def source(start, stop, dtype):
        longest.append(stop - start)
        return np.ascontiguousarray(loop[:, np.arange(start, stop) % loop.shape[1]], dtype)

    long = replace(recording(loop, 125), n_samples=4800 * loop.shape[1], source=source)
    assert len(cardiomap.analyze(long, only=["beats"]).beats.times_s) == 4800 * len(
        ecg(18, interval_s=1.5)[1]
    )
    assert max(longest) < 11 * 60 * 125


def corrections_file(path, study, corrections, **changed):
    path.write_text(json.dumps(blank_corrections(study) | {"corrections": corrections} | changed))
    return path


def test_corrections_are_applied_and_shown_beside_the_automatic_values(tmp_path):
    plain = cardiomap.analyze(person(0), only=["maps"])
    made = {"beats": {"qrs_end_ms": 61.0, "bad_leads": ["V2"]}}
    study = cardiomap.analyze(
        person(0), only=["maps"], corrections=corrections_file(tmp_path / "c.json", plain, made)
    )
    assert study.maps.times_ms[-1] == 61 and "V2" not in study.maps.leads
    assert study.summary()["corrected"] == {
        "beats.qrs_end_ms": {"automatic": plain.beat.qrs_end_ms, "corrected": 61},
        "beats.bad_leads": {"automatic": {"V2": "good"}, "corrected": ["V2"]},
    }
    assert blank_corrections(study)["corrections"] == {
        "beats": {
            "bad_leads": ["V2"],
            "boundaries": [{"beat_s": study.beats.middle_beat_s, "qrs_end_ms": 61}],
        }
    }


def test_corrections_for_anything_else_are_refused(tmp_path):
    plain, path = cardiomap.analyze(person(0), only=["beats"]), tmp_path / "c.json"
    corrections_file(path, plain, {})
    with pytest.raises(SettingError, match="another recording"):
        cardiomap.analyze(person(1), corrections=path)
    with pytest.raises(SettingError, match="--span 0 6"):
        cardiomap.analyze(person(0), span_s=(1, 5), corrections=path)
    with pytest.raises(FormatError, match="Upgrade"):
        cardiomap.analyze(person(0), corrections=corrections_file(path, plain, {}, format_version=3))
    with pytest.raises(FormatError, match="cannot be corrected"):
        cardiomap.analyze(person(0), corrections=corrections_file(path, plain, {"maps": {"n_maps": 3}}))
    path.write_text("[1, 2")
    with pytest.raises(FormatError, match="no corrections file"):
        cardiomap.analyze(person(0), corrections=path)
