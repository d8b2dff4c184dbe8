import csv
import os

import numpy as np
import pytest
from scipy import stats

import cardiomap
from cardiomap import io
from cardiomap.cohort.experiments import matched_halves
from cardiomap.cohort.manifest import read_manifest
from cardiomap.cohort.statistics import describe, difference
from cardiomap.core import AnalysisError, FormatError, SettingError
from tests.study.writers import die_on_second
from tests.synthetic import person
from validation.plain import vulnerability_by_pairs

MAPS = {"only": ["maps"]}
# The last recording is of the first person again.
SUBJECTS = [*range(11), 0]
GROUPS = ["control"] * 8 + ["patient"] * 3 + ["control"]


def write_manifest(folder):
    rows = ["Recording;Group;subject;Sex;age;status"]
    for place, (subject, group) in enumerate(zip(SUBJECTS, GROUPS, strict=True)):
        io.write_bdf(folder / f"{place}.bdf", person(place))
        rows.append(f"{place}.bdf;{group};s{subject};{'FM'[subject % 2]};{20 + subject};seen")
    (folder / "broken.bdf").write_bytes(b"\xffBIOSEMI")
    (folder / "manifest.csv").write_text(
        "\n".join([*rows, "broken.bdf;control;;;;", "absent.bdf;control;;;;"])
    )
    return folder / "manifest.csv"


@pytest.fixture(scope="module")
def manifest(tmp_path_factory):
    return write_manifest(tmp_path_factory.mktemp("cohort"))


@pytest.fixture(scope="module")
def serial(manifest):
    return cardiomap.analyze_cohort(manifest, manifest.parent / "serial", jobs=1, by=["sex", "age"], **MAPS)


def table(folder):
    with (folder / "cohort.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def expected_index(cohort, place, group):
    maps = [cardiomap.load(cohort.folder / row["results"]).maps.integrals for row in cohort.rows[:12]]
    pool = [maps[k] for k in range(12) if GROUPS[k] == group and SUBJECTS[k] != SUBJECTS[place]]
    index = vulnerability_by_pairs(
        maps[place].qrst_mv_ms, [m.qrs_mv_ms for m in pool], [m.stt_mv_ms for m in pool]
    )[0]
    return pytest.approx(index, nan_ok=True), len(pool)


def test_a_row_a_recording_in_order_and_a_broken_one_costs_only_its_own(serial):
    rows = table(serial.folder)
    assert [row["recording"] for row in rows[:12]] == [f"{place}.bdf" for place in range(12)]
    assert [row["status"] == "ok" for row in rows] == [True] * 12 + [False] * 2
    assert "broken.bdf" in rows[12]["status"] and "does not exist" in rows[13]["status"]
    assert rows[0]["manifest_status"] == "seen"


def test_pandas_and_jupyter_get_what_the_csv_holds(serial):
    frame, rows = serial.to_pandas(), table(serial.folder)
    assert list(frame) == list(rows[0])
    assert frame["qrs_duration_ms"].mean() == pytest.approx(
        sum(float(row["qrs_duration_ms"]) for row in rows[:12]) / 12, rel=1e-4
    )
    assert set(serial.to_pandas("statistics")["group"]) >= {"control", "patient"}
    assert "broken.bdf" in serial._repr_html_() and ">8 people" in serial._repr_html_()


@pytest.mark.parametrize("place", [0, 3, 9])
def test_each_is_compared_with_the_other_people_of_their_own_group(serial, place):
    row = table(serial.folder)[place]
    found = float(row["vulnerability_index_mv_ms"] or "nan"), int(row["pool_size"])
    assert found == expected_index(serial, place, GROUPS[place])


def test_all_are_compared_with_a_named_control_group_which_is_saved(manifest, tmp_path):
    cohort = cardiomap.analyze_cohort(manifest, tmp_path, jobs=1, control="Control", **MAPS)
    row = cohort.rows[9]
    assert (row["vulnerability_index_mv_ms"], row["pool_size"]) == expected_index(cohort, 9, "control")
    alone = cardiomap.analyze(manifest.parent / "9.bdf", controls=tmp_path / "controls.h5", **MAPS)
    assert alone.maps.vulnerability.index_mv_ms == pytest.approx(row["vulnerability_index_mv_ms"])


def test_statistics_count_each_person_once(serial):
    sizes = {
        (r["by"], r["group"]): r["n"] for r in serial.comparisons["statistics"] if r["measure"] == "mean_r"
    }
    assert sizes == {
        ("group", "control"): 8, ("group", "patient"): 3, ("Sex", "F"): 6, ("Sex", "M"): 5,
        ("age", "≤ 24.5"): 5, ("age", "> 24.5"): 6,
    }  # fmt: skip
    assert [(each.first.n, each.second.n) for each in serial.halves if each.measure == "n_valid"] == [(4, 4)]
    assert [each.size for each in serial.pool_sizes] == list(range(1, 8))


def test_the_medians_interval_has_the_tabled_ranks():
    found = describe([np.nan, *range(1, 21)])
    assert (found.n, found.mean, found.median, found.median_low, found.median_high) == (20, 10.5, 10.5, 6, 15)
    assert found.sd == pytest.approx(np.sqrt(35))
    assert describe(range(5)).median_low is None


def test_differences_between_groups():
    found = difference([1, 2, 3, 4], [5, 6, 7, 8])
    assert found.mann_whitney_p == pytest.approx(2 / 70)
    assert found.t_test_p == pytest.approx(2 * stats.t.sf(4 / np.sqrt(5 / 3 / 2), 6))
    assert difference([1], [2, 3]).t_test_p is None


def test_halves_are_matched_and_random():
    sexes = np.array(list("F" * 47 + "M" * 36))
    draws = [matched_halves([(sex,) for sex in sexes], seed) for seed in range(5)]
    for one, other in draws:
        assert sorted([*one, *other]) == list(range(83))
        assert all(abs((sexes[one] == sex).sum() - (sexes[other] == sex).sum()) <= 2 for sex in "FM")
    assert len({tuple(sorted(one)) for one, _ in draws}) == 5


def test_a_run_goes_on_where_it_was_and_redoes_only_what_changed(tmp_path):
    manifest = write_manifest(tmp_path)

    def reused(**options):
        return cardiomap.analyze_cohort(manifest, tmp_path / "out", jobs=1, **MAPS, **options).n_reused

    assert reused() == 0
    first = table(tmp_path / "out")
    os.utime(tmp_path / "2.bdf")
    assert reused() == 12 and table(tmp_path / "out") == first
    io.write_bdf(tmp_path / "3.bdf", person(77))
    (tmp_path / "out" / first[5]["results"] / "study.h5").unlink()
    assert reused() == 10
    assert reused(settings={"maps": {"high_r": 0.8}}) == 0


def test_a_recording_listed_again_without_a_subject_is_the_same_person(manifest, tmp_path):
    rows = [f"{manifest.parent / f'{k}.bdf'},all,{subject}" for k, subject in ((0, "a"), (1, "b"), (0, ""))]
    (tmp_path / "m.csv").write_text("\n".join(["recording,group,subject", *rows]))
    cohort = cardiomap.analyze_cohort(tmp_path / "m.csv", tmp_path, jobs=1, **MAPS)
    assert [row["pool_size"] for row in cohort.rows] == [1, 2, 1]
    with pytest.raises(AnalysisError, match="earlier results are kept"):
        cardiomap.analyze_cohort(tmp_path / "m.csv", tmp_path, jobs=1, arguments={"unit": "xx"})
    assert table(tmp_path)[0]["status"] == "ok"


def test_a_semicolon_in_a_cell_does_not_change_the_delimiter(tmp_path):
    (tmp_path / "m.csv").write_text("recording,group\na.bdf,old; well\n")
    assert read_manifest(tmp_path / "m.csv")[0].cells == {"recording": "a.bdf", "group": "old; well"}


def test_a_manifests_faults_are_listed_together_before_any_work(manifest, tmp_path):
    (tmp_path / "m.csv").write_text("recording,group\na.bdf,\n,old\nc.bdf,Old\n")
    with pytest.raises(
        FormatError, match=r"(?s)row 2: the group.*row 3: the recording.*row 4: the group 'Old'"
    ):
        cardiomap.analyze_cohort(tmp_path / "m.csv", tmp_path / "out")
    with pytest.raises(SettingError, match="control, patient"):
        cardiomap.analyze_cohort(manifest, tmp_path / "out", control="healthy")
    assert not (tmp_path / "out").exists()


def test_a_pool_gives_the_same_table_and_a_dying_worker_costs_one_row(manifest, serial, tmp_path):
    cohort = cardiomap.analyze_cohort(manifest, tmp_path, jobs=2, write_person=die_on_second, **MAPS)
    assert "died" in cohort.rows[1]["status"]
    assert [row["mean_r"] for row in cohort.rows[2:]] == [row["mean_r"] for row in serial.rows[2:]]
