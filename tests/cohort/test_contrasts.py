"""Pairs, the table for a paper, doubts and equal pools."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import cardiomap
from cardiomap import io
from cardiomap.cohort.contrasts import group_contrasts, paired_contrasts, paper_table
from cardiomap.cohort.equal_pools import drawn, match_in_pools, pool_of
from cardiomap.cohort.groups import compare_groups, group_people
from cardiomap.cohort.people import People
from cardiomap.cohort.statistics import change, holm, shift
from cardiomap.core import Measure, SettingError
from cardiomap.maps import Integrals
from cardiomap.maps.controls import SubjectMaps
from cardiomap.study.controls import ControlGroup
from tests.synthetic import person
from validation.plain import vulnerability_by_pairs

# Student's data on two soporifics, which R ships as `sleep`.
FIRST = np.array([0.7, -1.6, -0.2, -1.2, -0.1, 3.4, 3.7, 0.8, 0.0, 2.0])
SECOND = np.array([1.9, 0.8, 1.1, 0.1, -0.1, 4.4, 5.5, 1.6, 4.6, 3.4])
MEASURES = {"x": Measure("X", 1.0)}


def wrapped(degrees):
    return (degrees + 180) % 360 - 180


def test_the_sleep_data_give_what_r_gives():
    assert shift(FIRST, SECOND) == pytest.approx((1.58, -0.2054832, 3.3654832, 0.07939, 0.06933), abs=1e-5)
    # All nine differences that are not zero are positive, so Wilcoxon's exact p is 2 / 2⁹.
    assert change(FIRST, SECOND) == pytest.approx((1.58, 0.7001142, 2.4598858, 0.002833, 2 / 512), abs=1e-6)


@given(st.integers(0, 1000), st.integers(2, 40))
def test_any_samples_give_what_scipy_gives(seed, n):
    one, other = np.random.default_rng(seed).normal([[0], [1]], [[1], [3]], (2, n))
    for found, test, rank in (
        (shift(one, other), stats.ttest_ind(other, one, equal_var=False), stats.mannwhitneyu(one, other)),
        (change(one, other), stats.ttest_rel(other, one), stats.wilcoxon(other, one)),
    ):
        assert found[1:] == pytest.approx((*test.confidence_interval(), test.pvalue, rank.pvalue), abs=1e-8)


def test_too_few_or_equal_values_give_no_t_test():
    assert change(FIRST, FIRST) == change(FIRST[:1], FIRST[:1]) == (0, None, None, None, None)
    assert change(FIRST, FIRST + 0.1) == (pytest.approx(0.1), None, None, None, 2 / 1024)
    assert shift(np.ones(3), np.ones(3)).t_test_p is None and shift(FIRST, FIRST[:0]).difference is None


def test_holms_steps():
    assert holm([0.01, None, 0.04, 0.03, 0.005]) == pytest.approx([0.03, None, 0.06, 0.06, 0.02])
    assert holm([0.02, 0.02, 0.6, 0.7]) == pytest.approx([0.08, 0.08, 1, 1])


@pytest.mark.parametrize("turn", [0, 175, -90])
@pytest.mark.parametrize("step", [0, 177])
@pytest.mark.parametrize("test", [shift, change])
def test_angles_differ_alike_wherever_the_circle_is_cut(test, step, turn):
    found = test(wrapped(FIRST + turn), wrapped(SECOND + turn + step), circular=True)
    assert found[:4] == pytest.approx(test(FIRST, SECOND + step)[:4], abs=0.005)


@pytest.mark.parametrize("concentration", [0.01, 1, 4])
def test_scattered_angles_of_one_population_seldom_differ(concentration):
    draws = np.degrees(np.random.default_rng(0).vonmises(3, concentration, (300, 2, 15)))
    found = [shift(*each, circular=True)[3:] + change(*each, circular=True)[3:] for each in draws]
    assert (np.array(found, float) < 0.05).mean(axis=0).max() < 0.08


def rows_of(*cells):
    names = ("subject", "group", "visit", "x", "x_reason")
    return [
        dict(zip(names, each, strict=False), status="ok", recording="r") | {"x_reason": (*each, None)[4]}
        for each in cells
    ]


def test_values_in_doubt_are_counted_and_first_left_out():
    rows = rows_of(
        *zip("abc", "ppp", "vvv", (4, 5, 6), strict=True), *zip("dde", "ccc", "vvv", (1, 3, 4), strict=True)
    )
    rows += rows_of(("e", "c", "v", 96, "noisy"), ("f", "c", "v", 50, "noisy"))
    by = {"group": group_people(rows, [row["subject"] for row in rows], "group")[0]}
    sure, every = paper_table([*group_contrasts(by, "c", None)], MEASURES)
    keys = ("doubts", "group", "n", "n_in_doubt", "difference")
    assert [sure[key] for key in keys] == ["left out", "c", 2, 2, 2]
    assert [every[key] for key in keys] == ["included", "c", 3, 2, -29]
    tables = compare_groups(by, MEASURES)
    assert [tables[name][1]["mean"] for name in ("statistics_without_doubts", "statistics")] == [3, 34]


def test_each_later_level_is_paired_with_the_first_and_lone_subjects_are_named():
    rows = rows_of(
        ("a", "g", "pre", 1), ("b", "g", "late", 9), ("b", "g", "Pre", 2), ("a", "g", "late", 4),
        ("c", "g", "pre", 0), ("a", "g", "early", 2), ("b", "g", "early", 5, "noisy"),
    )  # fmt: skip
    contrasts, lone = paired_contrasts(rows, [row["subject"] for row in rows], "1234567", "visit")
    found = [(row["other_group"], row["n"], row["difference"]) for row in paper_table(contrasts, MEASURES)]
    assert found == [("late", 2, 5), ("early", 1, 1), ("late", 2, 5), ("early", 2, 2)]
    assert lone == ["c (no late, early)"]
    assert "--pair visit" in group_people(rows, [row["subject"] for row in rows], "visit")[1][0]


def test_a_recording_is_not_its_own_partner():
    rows = rows_of(("a", "g", "pre", 1), ("a", "g", "post", 4), ("b", "g", "pre", 2), ("b", "g", "post", 2))
    contrasts, lone = paired_contrasts(rows, "aabb", "1233", "visit")
    row = paper_table(contrasts, MEASURES)[0]
    assert (row["n"], row["difference"], lone) == (1, 3, ["b (no post)"])


def test_a_cohort_is_paired_and_compared_by_sex_within_each_group(tmp_path):
    for seed in range(16):
        io.write_bdf(tmp_path / f"{seed}.bdf", person(seed, seconds=4))
    lines = [f"{k}.bdf,{'pq'[k // 8]},s{k // 2},{'ba'[k % 2]},{'FM'[k // 2 % 2]}" for k in range(16)]
    (tmp_path / "m.csv").write_text("\n".join(["recording,group,subject,visit,sex", *lines]))

    def run(**options):
        return cardiomap.analyze_cohort(
            tmp_path / "m.csv", tmp_path / "out", only=["maps"], jobs=1, **options
        )

    for options, cause in (
        ({"pair": "recording"}, "has 16"),
        ({"pair": "subject"}, "who is who"),
        ({"pool": 4}, "the 4 people"),
    ):
        with pytest.raises(SettingError, match=cause):
            run(**options)
    assert not (tmp_path / "out").exists()
    cohort = run(pair="Visit", pool=3)
    values = np.array([row["mean_r"] for row in cohort.rows])
    table = io.read_table(cohort.folder / "paired.csv")
    place, test = table.texts("measure").index("mean_r"), stats.ttest_rel(values[1::2], values[::2])
    columns = ("n", "mean_difference_low", "mean_difference_high", "t_test_p")
    assert [table.numbers(name)[place] for name in columns] == pytest.approx(
        [8, *test.confidence_interval(), test.pvalue]
    )
    assert {row["pool_size"] for row in cohort.rows} == {3}
    paper = run(by=["sex"]).to_pandas("paper_table").query("measure == 'mean_r' and doubts == 'included'")
    means = values.reshape(2, 2, 2, 2).mean(axis=(1, 3))
    assert paper.query("within == 'group q'")["difference"].item() == pytest.approx(means[1, 1] - means[1, 0])
    assert not (cohort.folder / "paired.csv").exists()


def maps_of(random, subject, missing=()):
    qrs, stt = random.normal([[10], [30]], 4, (2, 9))
    qrs[[*missing]] = np.nan
    integrals = Integrals(sites=tuple("abcdefghi"), qrs_mv_ms=qrs, stt_mv_ms=stt, qrst_mv_ms=qrs + stt)
    return SubjectMaps(layout="nine", integrals=integrals, fingerprint=str(random.random()), subject=subject)


def test_everyone_gets_as_many_other_people_despite_repeats_and_bad_leads():
    random = np.random.default_rng(0)
    members = [maps_of(random, f"s{k % 20}", [k % 3] * (k % 4 == 0)) for k in range(26)]
    packed, places = People(26), list(range(26))
    for place, each in enumerate(members):
        packed.put(place, each)
        packed.subjects[place] = each.subject
        np.testing.assert_array_equal(packed.get(place).integrals.qrst_mv_ms, each.integrals.qrst_mv_ms)
    order = [members[place] for place in drawn(packed, places, 0)]
    assert drawn(packed, places, 1) != drawn(packed, places, 0) != places
    controls, people = ControlGroup.of(order), [*order, maps_of(random, "patient")]
    found, percentiles, _ = match_in_pools(controls, people, 8)
    once = [
        each for place, each in enumerate(order) if each.subject not in [p.subject for p in order[:place]]
    ]
    for row, tested in enumerate(people):
        sites = np.isfinite(tested.integrals.qrst_mv_ms)
        fit = [each.integrals for each in once if each.subject != tested.subject]
        pool = [each for each in fit if np.isfinite(each.qrs_mv_ms[sites]).all()][:8]
        qrs, stt = ([getattr(each, key)[sites] for each in pool] for key in ("qrs_mv_ms", "stt_mv_ms"))
        expected = vulnerability_by_pairs(tested.integrals.qrst_mv_ms[sites], qrs, stt)[0]
        alone = pool_of(controls, tested, 8).match([tested]).index_mv_ms[0]
        assert [found.index_mv_ms[row], alone] == pytest.approx([expected] * 2, nan_ok=True)
    assert set(found.pool_size) == {8}
    whole = [order.index(each) for each in once if np.isfinite(each.integrals.qrs_mv_ms).all()]
    theirs = found.index_mv_ms[whole]
    assert percentiles[-1] == pytest.approx(
        stats.percentileofscore(theirs, found.index_mv_ms[-1], nan_policy="omit")
    )
    assert not match_in_pools(controls, people, 20)[0].pool_size.any()
