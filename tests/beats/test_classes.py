"""Classes, counts and beat-by-beat values, on rhythms whose every beat is known."""

from dataclasses import replace

import numpy as np
import pytest
import wfdb

import cardiomap
from cardiomap import report
from cardiomap.beats import classes
from cardiomap.beats.regrouping import regroup
from cardiomap.core import BeatSeries, FormatError, SettingError
from cardiomap.simulate import simulate
from cardiomap.study.corrections import blank_corrections
from cardiomap.study.methods.beat_classes import class_measures
from tests import synthetic
from validation.classes import counts

RATE_HZ, CYCLE_S, COUPLING_S = 500, 0.9, 0.46


def rhythm(pattern, *, qt_growth_ms=0.0, end_s=0.6, spikes=False):
    """An ECG with these classes, and its beats' times. A ventricular beat has a compensatory pause."""
    times_s, sinus_s = [], 0.5 - CYCLE_S
    for label in pattern:
        sinus_s = times_s[-1] + 0.6 if label == "S" else sinus_s + CYCLE_S
        times_s.append(times_s[-1] + COUPLING_S if label == "V" else sinus_s)
        sinus_s = min(sinus_s, times_s[-1] + 0.5)
    clock_ms = np.arange(round((times_s[-1] + end_s) * RATE_HZ)) * 1000 / RATE_HZ
    heart = np.zeros((3, len(clock_ms)))
    for time_s, label in zip(times_s, pattern, strict=True):
        near = np.abs(clock_ms - 1000 * time_s) < 500
        own_ms = clock_ms[near] - 1000 * time_s
        own_ms -= np.clip((own_ms - 60) / 280, 0, 1) * qt_growth_ms * time_s / times_s[-1]
        heart[:, near] += synthetic.dipole(own_ms, ectopic=label in "V/")
        heart[:, near] += 4 * (label == "/" and spikes) * (np.abs(own_ms + 77) <= 1)
    noise = np.random.default_rng(0).normal(0, 0.005, (12, len(clock_ms)))
    return synthetic.recording(synthetic.LEAD_VECTORS @ heart + noise), np.array(times_s)


def beats_of(recording, **options):
    return cardiomap.analyze(recording, only=["beats"], **options)


PATTERN = "NNNNVNVNVNVNNNNSNNNNVVNNNNNVVVNNNN"


@pytest.fixture(scope="module")
def mixed():
    recording, times_s = rhythm(PATTERN)
    return recording, times_s, beats_of(recording)


def test_every_beat_gets_its_class_and_the_patterns_are_counted(mixed):
    recording, times_s, study = mixed
    assert "".join(study.summary()["beats"]["labels"]) == PATTERN
    assert beats_of(recording.select(["II"])).beats.classes == PATTERN
    expected = {
        "ventricular_ectopic_percent": 900 / len(PATTERN),
        "supraventricular_ectopic_percent": 100 / len(PATTERN),
        "ventricular_couplets": 1,
        "longest_ventricular_run": 3,
        "bigeminy_s": times_s[11] - times_s[3],
    }
    assert {name: study.measures[name].value for name in expected} == pytest.approx(expected, abs=0.01)
    assert study.measures["coupling_interval_ms"].value == pytest.approx(1000 * COUPLING_S, abs=20)
    assert all(study.measures[name].headline for name in expected)


def test_a_normal_ecg_has_no_ectopic_beat_and_no_card_for_one():
    study = beats_of(rhythm("N" * 11)[0])
    assert study.beats.classes == "N" * 11 and study.measures["ventricular_ectopic_percent"].value == 0
    assert not study.measures["ventricular_ectopic_percent"].headline


def test_a_lone_ventricular_beat_is_a_group_without_the_t_wave_that_it_starts_on(monkeypatch):
    monkeypatch.setitem(globals(), "COUPLING_S", 0.37)
    recording, times_s = rhythm("NNNNNVNNNNN")
    lone = beats_of(recording).groups[1]
    assert lone.beats.label == "V" and lone.beat.n_beats == 1 and lone.measures["pr_ms"].value is None
    zero_ms = 1000 * (lone.beats.used_s[0] - times_s[5])
    assert np.add(lone.beat.qrs_ms, zero_ms) == pytest.approx((-75, 75), abs=14)
    times_ms = np.arange(-120, 80, 4.0)
    true = synthetic.LEAD_VECTORS @ synthetic.dipole(times_ms, ectopic=True)
    assert np.abs(lone.beat.at(times_ms - zero_ms) - true).max() < 0.06


def test_a_beat_that_the_file_cuts_is_unknown():
    assert beats_of(rhythm("NNNNNNNNV", end_s=0.04)[0]).beats.classes in ("N" * 8 + "Q", "N" * 8)


def test_paced_beats_are_told_by_their_spikes_and_are_unknown_without():
    assert beats_of(rhythm("NNN//NNN/NNN", spikes=True)[0]).beats.classes == "NNN//NNN/NNN"
    study = beats_of(rhythm("/" * 11)[0])
    assert study.beats.classes == "Q" * 11 and study.measures["ventricular_ectopic_percent"].in_doubt


@pytest.mark.parametrize("case", ["atrial_fibrillation", "lbbb"])
def test_conducted_beats_are_normal_however_irregular_or_wide(case):
    ecg = simulate(case, seconds=20, sampling_rate_hz=250, vest=False).twelve_lead()
    assert set(beats_of(ecg).beats.classes[1:-1]) == {"N"}


def test_a_tachycardia_that_starts_abruptly_is_supraventricular_to_its_end():
    times_s = np.cumsum([0.5] + [0.9] * 12 + [0.48] * 30 + [0.9] * 10)
    clock_ms = np.arange(round((times_s[-1] + 0.6) * 250)) * 4.0
    heart = sum(synthetic.dipole(clock_ms - 1000 * each) for each in times_s)
    signals = synthetic.LEAD_VECTORS @ heart + np.random.default_rng(0).normal(0, 0.005, (12, len(clock_ms)))
    assert beats_of(synthetic.recording(signals, 250)).beats.classes == "N" * 13 + "S" * 30 + "N" * 10


def test_a_growing_qt_is_followed_beat_by_beat(tmp_path):
    recording, times_s = rhythm("N" * 30 + "V" + "N" * 36, qt_growth_ms=20)
    study = beats_of(recording)
    found = np.array(study.summary()["beats"]["qt_by_beat_ms"], float)
    errors = found - 20 * times_s / times_s[-1]
    assert np.isnan(found[30]) and np.isfinite(found).sum() >= 64
    assert np.nanmax(np.abs(errors - np.nanmean(errors))) < 3
    each = study.beats.by_beat
    area = cardiomap.analyze(recording, only=["vectorcardiogram"]).measures["qrs_area_mv_ms"].value
    assert np.nanmedian(each.qrs_area_mv_ms) == pytest.approx(area, rel=0.05)
    assert np.nanmin(each.qrst_correlation) > 0.99 and np.nanmax(np.abs(each.st_level_mv)) < 0.02
    trends, hours = (study.tables()[name] for name in ("trends", "hours"))
    assert trends["qt_ms"][5] - trends["qt_ms"][0] == pytest.approx(20 * 50 / 60, abs=3)
    assert (*hours["n_beats"], *hours["n_ventricular"]) == (67, 1)
    assert hours["heart_rate_bpm"] == pytest.approx(60 / CYCLE_S, abs=0.1)
    assert "By hour" in report.show(study, "beats").markup


def test_st_elevation_in_some_beats_shows_in_theirs_alone():
    recording, times_s = rhythm("N" * 14)
    signals, clock_ms = recording.read(), np.arange(recording.n_samples) * 1000 / RATE_HZ
    for time_s in times_s[10:]:
        signals[[1, 2, 5]] += 0.03 * np.clip(3 * synthetic.bump(clock_ms - 1000 * time_s, 30, 260, 1), 0, 1)
    levels = beats_of(synthetic.recording(signals)).beats.by_beat.st_level_mv
    assert levels == pytest.approx([0] * 10 + [0.03] * 4, abs=0.01)


def test_the_wfdb_package_reads_our_annotations_and_we_read_its(mixed, tmp_path):
    recording, times_s, study = mixed
    marks = wfdb.rdann(str(study.save(tmp_path) / "beats"), "atr")
    assert (marks.fs, "".join(marks.symbol)) == (RATE_HZ, PATTERN)
    assert marks.sample / RATE_HZ == pytest.approx(study.beats.times_s, abs=0.002)
    symbols = ["+", "L", "A", *PATTERN[2:4], "F", *PATTERN[5:15], *PATTERN[19:]]
    samples = np.rint(RATE_HZ * np.r_[0.1, times_s[:15], times_s[19:]]).astype(int)
    notes = ["(N"] + [""] * (len(symbols) - 1)
    wfdb.wrann("mine", "atr", samples, symbols, aux_note=notes, fs=RATE_HZ, write_dir=str(tmp_path))
    own = beats_of(recording, annotations=tmp_path / "mine.atr")
    assert own.beats.classes == "NSNNF" + PATTERN[5:15] + PATTERN[19:]
    later = beats_of(recording, annotations=tmp_path / "mine.atr", span_s=(times_s[19] - 0.4, 25))
    assert PATTERN[19:].startswith(later.beats.classes)


def test_a_table_of_beats_is_taken_and_its_empty_labels_are_found(mixed, tmp_path):
    recording, times_s, study = mixed
    assert beats_of(recording, annotations=study.save(tmp_path) / "beats.csv").beats.classes == PATTERN
    rows = [f"{each:.3f};{'Q' if place == 1 else ''}".replace(".", ",") for place, each in enumerate(times_s)]
    (tmp_path / "mine.csv").write_text("\n".join(["Time (s);Label", *rows]))
    assert beats_of(recording, annotations=tmp_path / "mine.csv").beats.classes == "NQ" + PATTERN[2:]


@pytest.mark.parametrize(
    ("change", "rate_hz", "cause"),
    [
        (lambda samples: samples, 360, "rate of 360 Hz"),
        (lambda samples: 2 * samples, None, "another length"),
        (lambda samples: samples[:10], None, "another length"),
        (lambda samples: np.linspace(samples[0], samples[-1], 41).astype(int), None, "another recording"),
    ],
)
def test_annotations_of_another_length_or_rate_are_refused(mixed, tmp_path, change, rate_hz, cause):
    samples = change(np.rint(RATE_HZ * mixed[1]).astype(int))
    wfdb.wrann("other", "atr", samples, ["N"] * len(samples), fs=rate_hz, write_dir=str(tmp_path))
    with pytest.raises(FormatError, match=cause):
        beats_of(mixed[0], annotations=tmp_path / "other.atr")


def test_edits_relabel_remove_and_add_beats(mixed):
    recording, times_s, study = mixed

    def edited(*edits):
        made = {"beats": {"edits": [{"beat_s": time_s, "label": label} for time_s, label in edits]}}
        return beats_of(recording, corrections=blank_corrections(study) | {"corrections": made})

    changed = edited((times_s[1], "V"), (times_s[2], None), (times_s[12] + 0.45, "Q"))
    assert changed.beats.classes == "NV" + PATTERN[3:13] + "Q" + PATTERN[13:]
    assert changed.beats.groups[1] == 2 and changed.beat.n_beats <= study.beat.n_beats - 2
    assert beats_of(recording, corrections=blank_corrections(changed)).beats.classes == changed.beats.classes
    assert edited((times_s[1], "V"), (times_s[1], "N")).beats.groups.tolist() == study.beats.groups.tolist()
    with pytest.raises(SettingError, match="99 s"):
        edited((99, "V"))
    with pytest.raises(SettingError, match="one of N, S"):
        edited((times_s[1], "X"))


def test_a_gap_ends_a_run_and_an_escape_beat_has_no_coupling_interval(mixed):
    result = replace(
        mixed[2].beats, classes="NNVNVV", times_s=np.array([0, 1, 2.6, 3.6, 4.1, 9]), groups=np.zeros(6, int)
    )
    measures = class_measures(result)
    assert measures["coupling_interval_ms"].value == pytest.approx(500)
    assert measures["longest_ventricular_run"].value == 1


@pytest.mark.parametrize(("record", "label"), [("mitdb/119", "V"), ("svdb/869", "S")])
def test_real_ectopic_beats_are_found(data, record, label):
    true, false, missed = counts(data / "ecg" / f"{record}.hea", label)
    assert false < 0.1 * true > missed


def test_no_beat_of_a_real_ventricular_tachycardia_is_called_normal(data):
    for header in (data / "ecg" / "vt12").glob("*.hea"):
        classes = beats_of(header, groups=[]).beats.classes
        assert classes.count("N") < 0.2 * len(classes), header.name


def test_every_ventricular_shape_is_located_and_the_setting_bounds_only_the_maps(monkeypatch, tmp_path):
    recording, times_s = rhythm("NNNNV" * 5 + "NN")
    places = np.arange(4, 25, 5)
    # Each ventricular beat's heart vector is turned or mirrored in another way.
    signals = recording.read_samples(0, recording.n_samples).copy()
    turns = [np.diag(each) for each in ((1, 1, 1), (-1, 1, 1), (1, -1, 1), (1, 1, -1), (-1, -1, -1))]
    for turn, time_s in zip(turns, times_s[places], strict=True):
        own_ms = np.arange(signals.shape[1]) * 1000 / RATE_HZ - 1000 * time_s
        near = np.abs(own_ms) < 500
        signals[:, near] += (
            synthetic.LEAD_VECTORS @ (turn - np.eye(3)) @ synthetic.dipole(own_ms[near], ectopic=True)
        )
    (tmp_path / "beats.csv").write_text(
        "\n".join(["time_s,label", *(f"{t},{'NV'[n in places]}" for n, t in enumerate(times_s))])
    )

    def located(**settings):
        return cardiomap.analyze(
            synthetic.recording(signals),
            annotations=tmp_path / "beats.csv",
            only=["beats", "activation"],
            settings={"activation": settings},
        )

    study = located()
    ectopic = [each for each in study.summary()["origins"] if each["label"] == "V"]
    assert sorted(t for each in ectopic for t in each["times_s"]) == pytest.approx(times_s[places], abs=0.1)
    assert (
        len(ectopic) == 5 and len(study.activation.ectopic) == 3 and "ectopic_origin_4" not in study.measures
    )
    assert not any("no origin" in text for text in study.warnings)
    assert cardiomap.load(study.save(tmp_path / "out")) == study
    assert located(ectopic_groups=0).summary()["origins"] == []
    monkeypatch.setattr("cardiomap.study.methods.activation._MOST_SHAPES", 4)
    assert any(text.startswith("1 ventricular or paced beat") for text in located().warnings)


def test_an_unknown_beat_joins_the_ventricular_group_whose_shape_it_has(mixed):
    recording, times_s, _ = mixed
    labels = np.array(list(PATTERN))
    groups = (labels == "V").astype(int)
    labels[[1, 28]], groups[[1, 28]] = "Q", -1
    series = BeatSeries(times_s=times_s, groups=groups)
    assert regroup(recording, series, labels, np.zeros(len(labels), bool)).groups[[1, 28]].tolist() == [-1, 1]


def test_an_early_beat_among_ventricular_ones_of_its_shape_stays_in_their_group(mixed, monkeypatch):
    judge = classes._probabilities

    def missing_one(features):
        found = judge(features)
        found[20] = 1, 0, 0
        return found

    monkeypatch.setattr(classes, "_probabilities", missing_one)
    monkeypatch.setattr(classes, "supraventricular", lambda times_s, *_: np.arange(len(times_s)) == 20)
    beats = beats_of(mixed[0]).beats
    assert beats.classes[20] == "Q" and beats.groups[20] == beats.groups[4]


def test_samples_with_thousands_separators_are_not_taken_for_fractions(mixed, tmp_path):
    recording, times_s, _ = mixed
    rows = [f'"{round(each * RATE_HZ):,}",N' for each in times_s[:5]]
    (tmp_path / "mine.csv").write_text("\n".join(["sample,label", *rows]))
    with pytest.raises(FormatError, match="thousands separators"):
        beats_of(recording, annotations=tmp_path / "mine.csv")


def test_a_ventricular_beat_with_a_narrow_qrs_has_its_duration_in_doubt(mixed):
    study = mixed[2]
    assert not study.groups[1].measures["qrs_duration_ms"].in_doubt
    narrow = replace(study.beats, classes="V" * len(PATTERN))
    narrow = replace(narrow, beat=replace(narrow.beat, qrs_onset_ms=narrow.beat.qrs_end_ms - 70))
    assert "narrow" in replace(study, beats=narrow, measured={}).measures["qrs_duration_ms"].reason
