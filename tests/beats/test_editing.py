"""Edits of groups, and stretches that are left out, on an ECG whose beats are known."""

import numpy as np
import pytest

import cardiomap
from cardiomap.core import SettingError
from cardiomap.study.memo import Memo
from tests import synthetic

SIGNALS, TIMES_S, ECTOPIC = synthetic.ecg(20, ectopic_every=4)
V_S, N_S = TIMES_S[ECTOPIC], TIMES_S[~ECTOPIC]


def edited(*edits, **settings):
    table = {"edits": edits, **settings}
    return cardiomap.analyze(synthetic.recording(SIGNALS), only="beats", settings={"beats": table})


def test_a_group_is_relabelled_or_removed_whole():
    assert list(edited({"group_s": V_S[1], "label": "F"}).beats.labels) == list(np.where(ECTOPIC, "F", "N"))
    removed = edited({"group_s": V_S[1], "label": None}).beats
    assert removed.times_s == pytest.approx(N_S, abs=0.02)
    assert not removed.groups.any()


def test_edits_apply_in_turn():
    beat, group = {"beat_s": V_S[0], "label": "V"}, {"group_s": V_S[1], "label": "F"}
    assert edited(group, beat).beats.classes.count("V") == 1
    assert edited(beat, group).beats.classes.count("V") == 0


def test_a_split_outlasts_later_edits_and_a_merge_undoes_it():
    split, later = {"split_s": list(V_S[:2])}, {"beat_s": N_S[0], "label": "S"}
    assert list(edited(split, later).beats.groups[ECTOPIC]) == [2, 2, 1, 1, 1]
    again = edited(split, later, {"group_s": V_S[0], "into_s": V_S[4]}).beats
    assert list(again.groups) == list(ECTOPIC.astype(int))
    assert np.ptp(again.times_s[ECTOPIC] - V_S) < 0.004


def test_a_merged_group_takes_the_class_of_the_other():
    beats = edited({"group_s": V_S[0], "into_s": N_S[0]}).beats
    assert beats.classes == "N" * len(TIMES_S)
    assert not beats.groups.any()


def test_a_stretch_loses_its_beats_and_no_interval_reaches_across_it():
    # Without the three beats between them, two ventricular beats lie 3.4 s apart; with one, 1.5 s.
    stretches = [(V_S[0] + 0.5, V_S[1] - 0.25), (N_S[8] - 0.3, N_S[8] + 0.4)]
    study = edited(left_out_s=stretches)
    assert study.beats.times_s == pytest.approx(np.delete(TIMES_S, [4, 5, 6, 10]), abs=0.04)
    assert study.measures["coupling_interval_ms"].note.startswith("median of 3;")
    assert study.measures["longest_ventricular_run"].value == 1
    strip = study.beats.strip
    times_s = strip.start_s + np.arange(len(strip.signal_mv)) / strip.sampling_rate_hz
    gaps_s = times_s[np.isnan(strip.signal_mv)]
    assert gaps_s[[0, -1]] == pytest.approx([stretches[0][0], stretches[1][1]], abs=0.01)


@pytest.mark.parametrize("start_s", [0, 1])
def test_the_heart_rate_and_qtc_take_no_interval_from_across_a_short_stretch(start_s):
    # The fourth beat comes early and resets the rhythm, so its neighbours lie only 1.65 cycles apart.
    signals, times_s, _ = synthetic.ecg(10, interval_s=1.2)
    early_s, cut = times_s[3] - 0.42, round(500 * (times_s[2] + 0.5))
    study = cardiomap.analyze(
        synthetic.recording(np.delete(signals, np.s_[cut : cut + 210], axis=1)),
        only="beats",
        span_s=(start_s, 9.5),
        settings={"beats": {"left_out_s": [(early_s - 0.25, early_s + 0.5)]}},
    )
    assert study.measures["heart_rate_bpm"].value == pytest.approx(50, abs=1)
    assert study.beats.interval_before_ms == pytest.approx(1200, abs=25)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"edits": [{"group_s": N_S[0] + 0.4, "label": "V"}]}, "no beat of a group"),
        ({"edits": [{"split_s": [N_S[0], V_S[0]]}]}, "of one group"),
        ({"edits": [{"split_s": []}]}, "of one group"),
        ({"edits": [{"group_s": 1.0}]}, "must be a table"),
        ({"left_out_s": [(3, 2)]}, "must end after"),
        ({"left_out_s": [(30, 32)]}, "are analysed"),
    ],
)
def test_a_faulty_edit_is_named(settings, cause):
    with pytest.raises(SettingError, match=cause):
        edited(**settings)


def test_a_memo_forgets_only_what_recent_rounds_did_not_use():
    memo = Memo()
    memo.get("once", int)
    memo.get("lasting", int, lasting=True)
    for kept in (True, True, False):
        memo.get("always", int)
        memo.forget(2)
        assert ("once" in memo) == kept
    assert "always" in memo and "lasting" in memo
