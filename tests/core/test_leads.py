import pytest

from cardiomap.core.leads import LeadKind, find_lead, infer_kinds, match_names

NAMES = {
    LeadKind.UNIPOLAR: ["V1", "ECG v6", "V4R", "V", "RA", "17", "B4", "EXG1", "R1-C2", "V2-Ref"],
    LeadKind.BIPOLAR: ["i", "Lead II", "MLIII", "MCL1", "CM5", "ECG", "ECG_2", "V1-V2", "A1-A2"],
    LeadKind.AUGMENTED: ["AVR", "ECG aVL", "MDC_ECG_LEAD_AVF", "-aVR"],
    LeadKind.FRANK: ["vx", "Y", "Frank Z"],
    LeadKind.RING: ["ring 1", "LECG3"],
    LeadKind.INTRACARDIAC: ["CS 1-2", "CS12", "HIS d", "ABL", "RVa d", "Lasso 3"],
    LeadKind.NOT_ECG: ["Status", "ABP", "PLETH", "Resp", "Trigger", "EEG F1-Ref", "acc_x", "dummy"],
}


@pytest.mark.parametrize("kind", NAMES)
def test_kinds_from_names(kind):
    assert dict(zip(NAMES[kind], infer_kinds(NAMES[kind]), strict=True)) == dict.fromkeys(NAMES[kind], kind)


@pytest.mark.parametrize("prefix", ["ECG", "EEG"])
def test_many_numbered_channels_are_a_vest(prefix):
    kinds = infer_kinds([*(f"{prefix} {number:03}" for number in range(64)), "Status"])
    assert kinds == (LeadKind.UNIPOLAR,) * 64 + (LeadKind.NOT_ECG,)


def test_the_eeg_of_a_sleep_study_is_no_vest():
    assert infer_kinds([*(f"EEG {number}" for number in range(32)), "ECG"])[0] is LeadKind.NOT_ECG


def test_a_lead_is_found_exactly_then_in_any_case_then_by_its_standard_name():
    names = ["ECG II", "v1", "V1"]
    assert [find_lead(names, wanted) for wanted in ("V1", "ecg ii", "MLII", "V2")] == [2, 0, 0, None]


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        ("exg*", ["EXG1", "EXG2"]),
        ("a1", ["a1"]),
        ("A[1]", ["A[1]"]),
        ("II", ["MLII"]),
        ("V?", []),
    ],
)
def test_a_name_wins_over_a_pattern(pattern, expected):
    assert match_names(["EXG1", "EXG2", "A1", "a1", "A[1]", "MLII"], pattern) == expected
