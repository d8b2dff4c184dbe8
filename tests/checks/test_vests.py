"""Mistakes with a simulated vest, whose true wiring is known."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import cardiomap
from cardiomap.checks import check_beat
from cardiomap.core import GeometryError, Recording
from cardiomap.simulate import simulate
from validation.checks import mistaken


@cache
def simulated():
    made = simulate("lbbb", seconds=4, sampling_rate_hz=500)
    return made, cardiomap.analyze(made.recording, electrodes=made.electrodes, only=["beats"]).beat


def analysed(signals=None, electrodes=None, **options):
    made, beat = simulated()
    signals = beat.signals_mv if signals is None else signals
    single = Recording.from_array(signals, sampling_rate_hz=500, unit="mV", lead_names=beat.lead_names)
    options = {"only": ["beats"], "electrodes": electrodes or made.electrodes} | options
    return cardiomap.analyze(single, single_beat=True, **options)


def test_a_right_vest_raises_nothing():
    assert analysed().flags == ()


@pytest.mark.parametrize(
    "swap", ["93=140", "65..72=121..128", "1..32=97..128", "97..100=104..101", "83..87=30..34"]
)
def test_the_suggested_swap_restores_the_vest(swap):
    made, beat = simulated()
    wrong = mistaken(beat, (swap,))
    (flag,) = check_beat(wrong, made.electrodes)
    assert flag.kind == "misplaced_leads"
    assert np.array_equal(mistaken(wrong, flag.swap).signals_mv, beat.signals_mv)


def test_a_swapped_bank_is_found_across_a_bad_lead():
    made, beat = simulated()
    wrong = replace(mistaken(beat, ("65..96=97..128",)), bad_leads={"70": "flat"})
    assert [flag.swap for flag in check_beat(wrong, made.electrodes)] == [("65..96=97..128",)]


def test_a_table_in_another_order_is_flagged_once():
    made, beat = simulated()
    shuffled = np.random.default_rng(0).permutation(made.electrodes.positions_mm)
    (flag,) = check_beat(beat, replace(made.electrodes, positions_mm=shuffled))
    assert (flag.kind, flag.swap) == ("misplaced_leads", ())


def test_one_lead_of_the_wrong_sign_is_named():
    made, beat = simulated()
    signals = beat.signals_mv * np.where(np.array(beat.lead_names) == "101", -1, 1)[:, None]
    assert [flag.leads for flag in check_beat(replace(beat, signals_mv=signals), made.electrodes)] == [
        ("101",)
    ]


def test_the_polarity_of_any_species_shows_in_the_qrs_alone():
    made, beat = simulated()
    inverted = replace(mistaken(beat, invert=True), t_end_ms=None)
    assert [flag.kind for flag in check_beat(inverted, made.electrodes, adult=False)] == ["polarity"]


def test_bridged_leads_are_named_and_left_out_of_the_laplacian_and_of_activation():
    beat, names = simulated()[1], ("93", "101", "102", "109")
    signals, rows = beat.signals_mv.copy(), [beat.lead_names.index(name) for name in names]
    signals[rows] = signals[rows].mean(axis=0) + np.random.default_rng(0).normal(
        0, 0.001, signals[rows].shape
    )
    study = analysed(signals, only=["laplacian", "activation"])
    assert [(flag.kind, flag.leads) for flag in study.flags] == [("bridged", names)]
    assert not {*names} & {*study.activation.analysed.lead_names}
    without = analysed(only=["laplacian"], exclude=names).measures["laplacian_delay_ms"]
    assert study.measures["laplacian_delay_ms"].value == pytest.approx(without.value, abs=1)
    assert analysed(signals, settings={"beats": {"good_leads": names}}).flags[:1] != study.flags


@pytest.mark.parametrize("with_torso", [False, True])
@pytest.mark.parametrize("scale", [0.0, 1.8])
def test_an_electrode_off_the_body_is_named_and_left_out(scale, with_torso):
    made = simulated()[0]
    points = made.electrodes.positions_mm.copy()
    points[made.electrodes.names.index("101")] *= scale
    study = analysed(
        electrodes=replace(made.electrodes, positions_mm=points), torso=made.torso if with_torso else None
    )
    assert [(flag.kind, flag.leads) for flag in study.flags] == [("misplaced_leads", ("101",))]
    assert "101" not in study.anatomy.electrodes.names


@pytest.mark.parametrize(("mirror", "front"), [(-1, "-y"), (-1, "+y"), (-1, "+x"), (1, "+y"), (1, "+x")])
def test_axes_that_the_chest_leads_contradict_are_refused(mirror, front):
    table = simulated()[0].electrodes
    with pytest.raises(GeometryError, match=r"mirror|V1 to V6"):
        analysed(
            electrodes=replace(table, positions_mm=table.positions_mm * [mirror, 1, 1]), front=front, up="+z"
        )


def test_the_vest_outweighs_what_is_typical_of_the_standard_leads():
    made, beat = simulated()
    wrong = mistaken(beat, ("V1=V6", "V2=V5", "V3=V4"))
    assert [flag.kind for flag in check_beat(wrong)] == ["lead_reversal"]
    # The table says that the chest leads do lie in that order, and their neighbours agree.
    names = tuple(
        f"V{7 - int(n[1])}" if n[0] == "V" and n[1:] in tuple("123456") else n for n in made.electrodes.names
    )
    assert check_beat(wrong, replace(made.electrodes, names=names)) == ()
