"""Mistakes with the standard leads, made at the electrodes so that the right leads are known."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import cardiomap
from cardiomap.checks import check_beat, filter_flags
from cardiomap.checks.lead_names import name_limb_leads
from cardiomap.core import LeadKind, SettingError
from cardiomap.core.leads import find_lead, infer_kinds
from cardiomap.core.recording import Filters
from cardiomap.core.rewiring import rewire
from cardiomap.simulate import simulate
from tests import synthetic
from validation.checks import mistaken, set_aside
from validation.common import records

ELECTRODES = ("RA", "LA", "LL", "V1", "V2", "V3", "V4", "V5", "V6")


@cache
def potentials():
    made = simulate("normal", seconds=5, sampling_rate_hz=500, vest=False, mains_uv=0).recording
    return dict(zip(ELECTRODES, made.select(ELECTRODES).read(), strict=True))


def recorded(sign=1, **cable_on_electrode):
    """The twelve leads that a cart computes from its cables."""
    ra, la, ll, *chest = (sign * potentials()[cable_on_electrode.get(name, name)] for name in ELECTRODES)
    limbs = [la - ra, ll - ra, ll - la, ra - (la + ll) / 2, la - (ra + ll) / 2, ll - (ra + la) / 2]
    return synthetic.recording(np.array([*limbs, *(np.array(chest) - (ra + la + ll) / 3)]))


def flags(recording, **options):
    return cardiomap.analyze(recording, only=["beats"], **options).flags


def test_right_cables_raise_nothing():
    assert flags(recorded()) == ()


@pytest.mark.parametrize("pair", [("RA", "LA"), ("RA", "LL"), ("V1", "V6"), ("V2", "V4")])
def test_a_swap_is_named_and_its_remedy_gives_the_true_leads(pair):
    swapped = recorded(**{pair[0]: pair[1], pair[1]: pair[0]})
    (flag,) = flags(swapped)
    assert (flag.kind, flag.leads) == ("lead_reversal", pair)
    assert f"--swap {pair[0]}={pair[1]}" in flag.message
    assert rewire(swapped, flag.swap).read() == pytest.approx(recorded().read())
    assert flags(swapped, swap=flag.swap) == ()


def test_two_swaps_are_both_named():
    assert {flag.leads for flag in flags(recorded(RA="LA", LA="RA", V1="V3", V3="V1"))} == {
        ("RA", "LA"),
        ("V1", "V3"),
    }


def test_limb_leads_that_are_absent_are_derived():
    eight = ("I", "II", *ELECTRODES[3:])
    rotated = recorded(RA="LA", LA="LL", LL="RA").select(eight)
    assert rewire(rotated, ["RA=LL", "LA=LL"]).read() == pytest.approx(recorded().select(eight).read())


@pytest.mark.parametrize(
    ("swap", "cause"),
    [("V1", "cannot be read"), ("V1=V9", "no lead"), ("V1..V3=V4..V5", "3 and 2"), ("RA=LA", "too few limb")],
)
def test_a_swap_that_cannot_be_made_is_refused(swap, cause):
    with pytest.raises(SettingError, match=cause):
        rewire(recorded().select(("II", *ELECTRODES[3:])), [swap])


@pytest.mark.parametrize("swap", ["V1=V6", "V1..V1=V6..V6"])
def test_an_excluded_channel_of_the_file_is_left_out_under_the_name_that_the_swap_gives_it(swap):
    mended = cardiomap.analyze(recorded(V1="V6", V6="V1"), only=["beats"], swap=[swap], exclude=["V1"]).beat
    true = cardiomap.analyze(recorded(), only=["beats"], settings={"beats": {"bad_leads": ["V6"]}}).beat
    assert list(mended.bad_leads) == ["V6"] and "excluded" in mended.bad_leads["V6"]
    assert mended.good().signals_mv == pytest.approx(true.good().signals_mv)


def test_runs_that_lost_different_leads_are_not_paired_wrongly():
    numbered = synthetic.recording(
        np.arange(1.0, 9)[:, None] * np.ones(9), names=[f"E{n}" for n in range(1, 9)]
    )
    with pytest.raises(SettingError, match="wrong leads would be paired"):
        rewire(numbered.select(["E1", "E3", "E4", "E5", "E6", "E8"]), ["E1..E4=E5..E8"])
    alike = rewire(numbered.select(["E1", "E3", "E4", "E5", "E7", "E8"]), ["E1..E4=E5..E8"])
    assert alike.read()[:, 0].tolist() == [5, 7, 8, 1, 3, 4]


def test_an_arm_cable_on_the_right_leg_is_flagged_but_has_no_undo():
    signals = recorded(RA="LL").read()
    signals += np.random.default_rng(0).normal(0, 0.004, signals.shape)
    (flag,) = flags(synthetic.recording(signals))
    assert (flag.leads, flag.swap) == (("RA", "RL"), ())


def test_inverted_leads_put_the_axis_in_doubt_but_not_the_qrs_duration():
    study = cardiomap.analyze(recorded(-1), only=["vectorcardiogram"])
    assert [flag.kind for flag in study.flags] == ["polarity"]
    assert study.measures["qrs_axis_deg"].in_doubt
    assert not study.measures["qrs_duration_ms"].in_doubt
    undone = cardiomap.analyze(recorded(-1), only=["vectorcardiogram"], invert=True)
    assert undone.measures == cardiomap.analyze(recorded(), only=["vectorcardiogram"]).measures


def test_the_human_model_judges_no_other_species():
    kinds = {flag.kind for flag in flags(recorded(-1, RA="LA", LA="RA"), species="pig")}
    assert not kinds & {"polarity", "lead_reversal"}


def test_real_records_that_were_set_aside(data):
    paths = [path for path in records("chapman-cart") if path.stem in set_aside("chapman-cart")][:20]
    beats = [cardiomap.analyze(path, only=["beats"]).beat for path in paths]
    assert sum(bool(check_beat(beat)) for beat in beats) <= 1
    for swap in (("RA=LA",), ("V1=V6", "V2=V5", "V3=V4"), ()):
        assert sum(bool(check_beat(mistaken(beat, swap, invert=not swap))) for beat in beats) >= 18


@pytest.mark.parametrize("order", [(0, 1, 2, 3, 4, 5), (2, 0, 1, 5, 3, 4), (4, 0, 3, 1, 5, 2)])
def test_unnamed_limb_leads_get_their_names_in_any_order(order):
    rows = [*order, *range(6, 12)]
    named = name_limb_leads(synthetic.recording(recorded().read()[rows], names=[f"ch{n}" for n in range(12)]))
    assert named.lead_names == tuple(synthetic.LEADS[row] for row in rows)
    assert named.lead_kinds == infer_kinds(named.lead_names)
    assert "Einthoven" in named.inferred[0]


def test_three_bipolar_leads_alone_stay_out_of_the_maps_under_their_own_names():
    names = tuple(map(str, range(9)))
    found = name_limb_leads(synthetic.recording(recorded().read()[[1, 2, 0, *range(6, 12)]], names=names))
    assert found.lead_names == names
    assert found.lead_kinds == (LeadKind.BIPOLAR,) * 3 + (LeadKind.UNIPOLAR,) * 6


def test_unipolar_limb_potentials_and_standard_names_are_left_alone():
    values = np.array(list(potentials().values()))
    for recording in (synthetic.recording(values - values[:3].mean(axis=0)), recorded(), synthetic.vest()):
        assert name_limb_leads(recording) is recording


def test_c1_is_a_chest_lead_but_not_in_a_vest():
    few = ("D1", "D2", "D3", *(f"C{n}" for n in range(1, 7)))
    assert (find_lead(few, "V2"), infer_kinds(few)[0]) == (4, LeadKind.BIPOLAR)
    grid = [f"{row}{n}" for row in "ABCD" for n in (1, 2, 3)]
    assert (find_lead(grid, "V2"), set(infer_kinds(grid))) == (None, {LeadKind.UNIPOLAR})


def filtered(high_hz, low_hz):
    return replace(recorded(), filters=dict.fromkeys(synthetic.LEADS, Filters(high_hz, low_hz)))


def test_a_diagnostic_band_raises_nothing_and_a_monitor_s_doubts_what_it_bends():
    assert filter_flags(filtered(0.05, 150)) == filter_flags(filtered(0, 100)) == ()
    measures = cardiomap.analyze(filtered(0.5, 150), only=["vectorcardiogram"]).measures
    assert measures["ventricular_gradient_mv_ms"].in_doubt
    assert not measures["qrs_axis_deg"].in_doubt
    high, low = filter_flags(filtered(3, 25))
    assert "qrs_duration_ms" in {*high.affects} & {*low.affects}


def test_leads_that_were_scaled_apart_put_amplitudes_and_angles_in_doubt_but_no_time():
    signals = recorded().read()
    scaled = synthetic.recording(signals / signals.std(axis=1, keepdims=True))
    study = cardiomap.analyze(scaled, only=["vectorcardiogram"])
    assert "scaled_leads" in [flag.kind for flag in study.flags]
    assert all("scaled apart" in study.measures[name].reason for name in ("qrs_axis_deg", "qrs_area_mv_ms"))
    assert not study.measures["qrs_duration_ms"].in_doubt
    assert flags(synthetic.recording(signals * np.resize([1.03, 0.97], (12, 1)))) == ()


def test_a_paced_qrs_is_no_swap_of_cables_but_its_arms_are_still_judged(data):
    path = data / "ecg" / "ectopic" / "00498_hr.hea"
    assert flags(path) == ()
    assert flags(path, swap=["RA=LA"])[0].kind == "lead_reversal"


def test_cables_are_judged_on_the_conducted_beats_where_paced_ones_are_commoner(monkeypatch):
    made = simulate("bigeminy", seconds=12, sampling_rate_hz=500, vest=False).twelve_lead()
    beats, judged = cardiomap.analyze(made, only=["beats"]).beats, []
    edits = [
        {"beat_s": time_s, "label": "/" if group == 0 else "N"}
        for time_s, group in zip(beats.times_s.tolist(), beats.groups.tolist(), strict=True)
    ]
    monkeypatch.setattr("cardiomap.checks.check_beat", lambda beat, *_, **__: judged.append(beat) or ())
    study = cardiomap.analyze(made, only=["beats"], settings={"beats": {"edits": edits}})
    conducted = next(each.beat for each in study.groups.values() if each.beats.label == "N")
    assert study.beats.label == "/" and [each.qrs_ms for each in judged] == [conducted.qrs_ms]
