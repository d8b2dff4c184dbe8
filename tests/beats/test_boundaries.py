import numpy as np
import pytest

from cardiomap import analyze
from tests.synthetic import LEADS, QRS_MS, T_END_MS, ecg, recording

TRUE_MS = {"qrs_duration_ms": QRS_MS[1] - QRS_MS[0], "qt_ms": T_END_MS - QRS_MS[0]}


def measures(leads=LEADS, qrs_ms=None, **options):
    study = analyze(recording(ecg(**options)[0]).select(leads), only=["beats"], qrs_ms=qrs_ms)
    return study.summary()["measures"]


def width(measure):
    return measure["high"] - measure["low"]


@pytest.mark.parametrize(
    ("worse", "widened"),
    [
        ({"noise_mv": 0.08}, TRUE_MS),
        ({"seconds": 3}, TRUE_MS),
        ({"leads": ["II", "V2"]}, TRUE_MS),
        ({"t_wave": 0.2}, ["qt_ms"]),
    ],
)
def test_intervals_hold_the_truth_and_widen_as_the_evidence_gets_worse(worse, widened):
    plain, found = measures(), measures(**worse)
    for name in widened:
        assert width(found[name]) > 1.08 * width(plain[name])
        for each in (plain[name], found[name]):
            assert each["interval"] == "accuracy"
            assert each["low"] < TRUE_MS[name] < each["high"]


def test_given_boundaries_have_no_interval():
    found = measures(qrs_ms=(-40, 50))
    assert [found[name]["interval"] for name in TRUE_MS] == [None, None]


def test_a_single_beat_with_short_quiet_margins_is_not_taken_whole(data):
    beat = analyze(data / "torso" / "bodies" / "kit" / "lbbb.npz", single_beat=True, only=["beats"]).beat
    assert -15 <= np.ptp(beat.qrs_ms) - (157 - 20) <= 5
