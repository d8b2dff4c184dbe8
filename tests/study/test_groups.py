"""A study holds every beat group, and a correction computes only what it changes."""

import json
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import cardiomap
from cardiomap.core import FormatError, SettingError
from cardiomap.core.encoding import same
from cardiomap.core.rewiring import rewire
from cardiomap.simulate import simulate
from cardiomap.study import context as stages
from cardiomap.study.corrections import blank_corrections
from cardiomap.study.methods import METHODS, method
from cardiomap.study.opening import open_request
from cardiomap.study.request import Request
from cardiomap.study.running import run_study
from tests import synthetic


@pytest.fixture(scope="module")
def ecg():
    return synthetic.recording(synthetic.ecg(14, ectopic_every=4)[0])


@pytest.fixture(scope="module")
def study(ecg):
    return cardiomap.analyze(ecg)


def corrections(study, **beats):
    return blank_corrections(study) | {"corrections": {"beats": beats}}


def counting(monkeypatch, module, name, calls, label):
    original = getattr(module, name)
    monkeypatch.setattr(module, name, lambda *a, **k: calls.update([label(*a)]) or original(*a, **k))


def test_each_group_is_what_a_run_on_it_gives(ecg, study, tmp_path):
    assert list(study.groups) == [0, 1] and study.groups[0] is study
    assert study.groups[1].measures["qrs_duration_ms"].value == pytest.approx(150, abs=15)
    chosen = cardiomap.analyze(ecg, settings={"beats": {"group": 1}})
    for number in (0, 1):
        assert chosen.groups[number].measures == study.groups[number].measures
        assert same(chosen.groups[number].results, study.groups[number].results)
    assert cardiomap.load(study.save(tmp_path)) == study
    assert (tmp_path / "group_1" / "averaged_beat.csv").is_file()
    assert json.loads((tmp_path / "results.json").read_text())["groups"]["1"]["n_beats"] == 4


def test_three_further_shapes_are_analysed_unless_others_are_asked_for():
    times_ms, heart = np.arange(20_000) * 2.0, np.zeros((3, 20_000))
    turns = [np.eye(3), -np.eye(3), *(np.diag(1 - 2 * axis) for axis in np.eye(3))]
    for place, beat_ms in enumerate(np.arange(500, 39_500, 800)):
        turn = turns[place // 2 % 5] if place % 2 else np.eye(3)
        heart += turn @ synthetic.dipole(times_ms - beat_ms + 150 * (place % 2), ectopic=bool(place % 2))
    ecg = synthetic.recording(
        synthetic.LEAD_VECTORS @ heart + np.random.default_rng(0).normal(0, 0.005, (12, 20_000))
    )

    def analysed(groups):
        return list(cardiomap.analyze(ecg, only=["beats"], groups=groups).groups)

    assert analysed(None) == [0, 1, 2, 3]
    assert analysed("all") == [0, 1, 2, 3, 4, 5]
    assert analysed("1,4") == analysed([4, 1]) == [0, 1, 4] and analysed([]) == [0]
    for wrong, cause in (("9", "no beat group 9"), ("first", "cannot be read"), ([-1], "cannot be read")):
        with pytest.raises(SettingError, match=cause):
            analysed(wrong)


def test_a_boundary_reruns_its_groups_methods_and_nothing_else(ecg, study, monkeypatch):
    calls = Counter()
    for name in METHODS:
        counting(monkeypatch, method(name), "run", calls, lambda context, _, name=name: (name, context.group))
    for name in ("detect_beats", "average_members"):
        counting(monkeypatch, stages, name, calls, lambda *_, name=name: name)
    request = Request(recording=ecg)
    context = open_request(request)
    run_study(request, context)
    assert calls["detect_beats"] == calls["organization", 0] == 1 and max(calls.values()) == 1
    for number in (0, 1):
        calls.clear()
        made = corrections(
            study, boundaries=[{"beat_s": study.groups[number].beats.middle_beat_s, "t_end_ms": 300}]
        )
        again = run_study(replace(request, files={"corrections": made}), context)
        assert calls == {(name, number): 1 for name in METHODS if name != "organization"}
        assert again.groups[number].beat.t_end_ms == 300
        assert again == cardiomap.analyze(ecg, corrections=made)


def test_groups_share_the_solved_body_and_the_model(monkeypatch):
    person, calls = simulate("bigeminy", seconds=7, sampling_rate_hz=250), Counter()
    counting(monkeypatch, method("imaging"), "solve_body", calls, lambda *_: "body")
    counting(monkeypatch, method("activation"), "choose_model", calls, lambda *_: "model")
    names = person.recording.lead_names[::4]
    files = {"electrodes": person.electrodes, "torso": person.torso, "heart": person.heart}
    study = cardiomap.analyze(person.recording.select(names), **files, only=["imaging", "activation"])
    assert calls == {"body": 1, "model": 1}
    assert study.groups[1].imaging.origin_vertex != study.imaging.origin_vertex


def test_swapped_cables_put_every_group_in_doubt_whatever_is_run(ecg):
    swapped = rewire(ecg, ["RA=LA"])
    study = cardiomap.analyze(swapped)
    assert "swapped" in study.groups[1].measures["qrs_axis_deg"].reason
    assert (
        study.flags
        == cardiomap.analyze(swapped, only=["organization"], settings={"beats": {"group": 1}}).flags
    )


@pytest.fixture(scope="module")
def shifting():
    """An ECG whose QRS is largest late while V3 counts, and early without it."""
    times_ms = np.arange(4000) * 2.0 % 800 - 400
    early, late, t_wave = (synthetic.bump(times_ms, *span) for span in ((-45, 5), (-5, 45), (130, 340)))
    signals = np.array([early, 0.6 * late, late, 0.5 * (early - late)]) + 0.2 * t_wave
    signals += np.random.default_rng(0).normal(0, 0.005, signals.shape)
    ecg = synthetic.recording(signals, names=["V1", "V2", "V3", "V4"])
    return ecg, cardiomap.analyze(ecg, only=["beats"])


def test_a_boundary_stays_on_its_place_in_the_waveform_when_the_time_zero_moves(shifting):
    ecg, plain = shifting
    beat_s = plain.beats.times_s[2]
    made = corrections(plain, bad_leads=["V3"], boundaries=[{"beat_s": beat_s, "t_end_ms": 290}])
    study = cardiomap.analyze(ecg, only=["beats"], corrections=made)
    assert abs(study.beats.times_s[2] - beat_s) > 0.01
    assert study.beats.times_s[2] + study.beat.t_end_ms / 1000 == pytest.approx(beat_s + 0.29)
    assert not any("time zero" in text for text in study.warnings)
    again = cardiomap.analyze(ecg, only=["beats"], corrections=blank_corrections(study))
    assert again.measures == study.measures


@pytest.mark.parametrize("lead", ["V3", "V4"])
def test_version_1_keeps_its_meaning_and_warns_if_the_time_zero_moved(shifting, lead):
    ecg, plain = shifting
    made = corrections(plain, bad_leads=[lead], t_end_ms=290.0) | {"format_version": 1}
    study = cardiomap.analyze(ecg, only=["beats"], corrections=made)
    assert study.beat.t_end_ms == 290
    assert any("time zero" in text for text in study.warnings) == (lead == "V3")


@pytest.mark.parametrize(
    ("boundaries", "error", "cause"),
    [
        ([{"t_end_ms": 300}], FormatError, "lacks 'beat_s'"),
        ([{"beat_s": 0.5, "u_end_ms": 300}], FormatError, "u_end_ms is no boundary"),
        ([{"beat_s": 0.5, "t_end_ms": float("nan")}], FormatError, "t_end_ms must be a number"),
        ({"beat_s": 0.5}, FormatError, "must be a list"),
        ([{"beat_s": 99, "t_end_ms": 300}], SettingError, "a beat at 99 s"),
    ],
)
def test_faulty_boundaries_are_refused_with_the_cause(shifting, boundaries, error, cause):
    with pytest.raises(error, match=cause):
        cardiomap.analyze(shifting[0], corrections=corrections(shifting[1], boundaries=boundaries))


def test_the_commands_own_boundaries_and_bad_leads_stay_on_what_the_user_saw(shifting):
    ecg, plain = shifting
    given = {"beats": {"t_end_ms": 290.0, "bad_leads": ["V4"]}}
    seen = cardiomap.analyze(ecg, only=["beats"], settings=given)
    made = corrections(plain, bad_leads=["V3", "V4"])
    study = cardiomap.analyze(ecg, only=["beats"], settings=given, corrections=made)
    assert abs(study.beat.t_end_ms - 290) > 10
    assert study.beats.times_s[2] + study.beat.t_end_ms / 1000 == pytest.approx(
        seen.beats.times_s[2] + 0.29, abs=1e-3
    )
    swapped = cardiomap.analyze(
        ecg, only=["beats"], settings=given, corrections=corrections(plain, swap=["V1=V4"])
    )
    assert list(swapped.recording.bad_leads) == ["V1"]
