"""The cohort's report."""

import csv
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from scipy import stats

import cardiomap
from cardiomap import io, report
from cardiomap.cohort.groups import reason_column
from cardiomap.core.rewiring import rewire
from cardiomap.maps.vulnerability import few_valid
from cardiomap.report.page import write_page
from cardiomap.simulate import simulate
from tests import synthetic
from tests.report.browsing import PHONE, opened, saved_rows

CONTROL, OTHER = "<b>$healthy$</b>", "flat & 平"
INDEX = "vulnerability_index_mv_ms"


@pytest.fixture(scope="module")
def cohort(tmp_path_factory):
    folder, random = tmp_path_factory.mktemp("cohort"), np.random.default_rng(0)
    rows = {"recording": [f"p#{n}/ecg.bdf" for n in range(10)], "group": [CONTROL] * 7 + [OTHER] * 3}
    for seed, name in enumerate(rows["recording"][:-1]):
        vectors = synthetic.LEAD_VECTORS @ (np.eye(3) + 0.15 * random.standard_normal((3, 3)))
        signals = synthetic.ecg(4, vectors=vectors, t_wave=random.uniform(0.8, 1.4), seed=seed)[0]
        io.write_bdf(folder / name, synthetic.recording(signals))
    io.write_table(
        folder / "people.csv",
        rows | {"a/ge": [str(5 + 9 * n) for n in range(10)], "sex": ["male", "female"] * 5},
    )
    found = cardiomap.analyze_cohort(
        folder / "people.csv", folder / "out", only=["maps"], control=CONTROL, by=["a/ge"], jobs=1
    )
    first = found.folder / found.rows[0]["results"]
    write_page(cardiomap.load(first), first)
    report.write_cohort_report(found)
    return found


def column(page, title):
    place = page.locator("#people-table th button").all_inner_texts().index(title) + 1
    return page.locator(f"#people-table tr:visible td:nth-child({place})").all_inner_texts()


def test_the_table_sorts_by_number_filters_and_links_to_each_person(browser, cohort):
    with opened(browser, cohort.folder / "report.html") as page:
        for ages in (range(5, 87, 9), range(86, 4, -9)):
            page.click("th button:text-is('a/ge')")
            assert column(page, "a/ge") == [str(age) for age in ages]
        page.click("th button:text('Vulnerability')")
        indices = sorted((row[INDEX], row["n_valid"]) for row in cohort.rows if row[INDEX] is not None)
        expected = [f"{each:.1f}{' ?' * bool(few_valid(n))}" for each, n in indices] + [""] * (
            10 - len(indices)
        )
        assert column(page, "Vulnerability index (mV·ms)") == expected
        heading = page.locator("th[aria-sort] button")
        assert heading.evaluate("each => getComputedStyle(each, '::after').content") == '" ↑"'


def test_filters_take_words_columns_limits_and_doubts_and_outlast_a_visit(browser, cohort):
    doubted = sum(
        any(row[name] is not None and row.get(reason_column(name)) is not None for name in cohort.measures)
        for row in cohort.rows
    )
    with opened(browser, cohort.folder / "report.html") as page:
        for typed, count in (("male", 5), ("FLAT female", 2), ("doubt", doubted), ("(", 0), ("", 10)):
            page.fill("#filter", typed)
            assert page.inner_text("#row-count") == f"{count} of 10 rows"
        cell = page.locator("td.doubt").first
        cell.locator("button").click()
        assert cell.locator("small").inner_text() in cohort.rows[0].values()
        page.fill("[aria-label='Filter sex']", "male")
        page.fill("[aria-label='Filter a/ge']", "<= 41")
        assert column(page, "a/ge") == ["5", "23", "41"]
        rows = saved_rows(page, "#people .save")
        assert [float(row["QT interval (ms)"]) for row in rows] == [row["qt_ms"] for row in cohort.rows[:5:2]]
        assert cell.get_attribute("title") in rows[0]["Doubts and warnings"]
        page.click("#people a:text-is('p#0/ecg.bdf')")
        page.wait_for_selector("#explore")
        page.go_back()
        page.wait_for_selector("body[data-ready]")
        assert column(page, "a/ge") == ["5", "23", "41"]
        assert page.input_value("[aria-label='Filter sex']") == "male"


def test_the_papers_table_downloads_and_a_point_names_and_opens_its_recording(browser, cohort):
    one, other = ([row["qt_ms"] for row in rows] for rows in (cohort.rows[:7], cohort.rows[7:9]))
    with opened(browser, cohort.folder / "report.html") as page:
        with page.expect_download() as download:
            page.locator(".paper button").first.click()
        lines = download.value.path().read_text(encoding="utf-8-sig").splitlines()
        row = next(row for row in csv.DictReader(lines) if row["Measure"] == "QT interval (ms)")
        assert (row[f"{CONTROL}: n"], row[f"{OTHER}: n"]) == ("7", "2")
        assert row["p, Welch"] == f"{stats.ttest_ind(one, other, equal_var=False).pvalue:.3f}"
        page.select_option("#plot-measure", label="Vulnerability index (mV·ms)")
        indexed = [row for row in cohort.rows[:7] if row[INDEX] is not None]
        assert (
            f"{CONTROL}: n = {sum(not row['vulnerability_reason'] for row in indexed)}"
            in page.text_content("#plot svg")
        )
        page.check("#plot-doubts")
        assert f"{CONTROL}: n = {len(indexed)}" in page.text_content("#plot svg")
        page.select_option("#plot-measure", label="QT interval (ms)")
        page.locator("#plot a").first.hover()
        assert page.inner_text("#plot-point").startswith(f"p#0/ecg.bdf (row 1): {one[0]:.5g}")
        page.locator("#plot a").first.click()
        page.wait_for_selector("#explore")


def test_every_column_is_printed_within_the_page(browser, cohort):
    with opened(browser, cohort.folder / "report.html", {"width": 700, "height": 1000}) as page:
        titles = set(page.locator("#people-table th button").all_inner_texts())
        page.emulate_media(media="print")
        page.evaluate("dispatchEvent(new Event('beforeprint'))")
        assert set(page.locator("#people-print th:visible").all_inner_texts()) == titles
        assert page.evaluate("document.documentElement.scrollWidth") == 700


def test_pairs_are_joined_and_the_pool_is_stated(browser, cohort, tmp_path):
    files = [str(cohort.folder.parent / row["recording"]) for row in cohort.rows[:9]]
    visits = {"subject": list("aabbccdde"), "visit": ["=pre", "post"] * 4 + ["=pre"]}
    io.write_table(tmp_path / "m.csv", {"recording": files, "group": ["all"] * 9} | visits)
    found = cardiomap.analyze_cohort(
        tmp_path / "m.csv", tmp_path, only=["maps"], pair="visit", pool=3, jobs=1
    )
    with opened(browser, report.write_cohort_report(found)) as page:
        page.select_option("#plot-measure", label="QT interval (ms)")
        assert (page.locator("#plot .joined").count(), page.locator("#plot circle").count()) == (4, 8)
        assert "e (no post)" in page.inner_text("#warnings") and "pool of 3 other" in page.inner_text(
            "#paper"
        )
        assert all(words in page.inner_text("#methods") for words in ("pool of 3 other", "Wilcoxon"))
        with page.expect_download() as download:
            page.locator(".paper button").first.click()
        assert '"\'=pre: n"' in download.value.path().read_text(encoding="utf-8")
    test_the_four_maps_are_those_of_the_lowest_index(found)


def test_it_shows_the_failures_statistics_and_the_papers_experiments(browser, cohort):
    rates = [row["heart_rate_bpm"] for row in cohort.rows[:7]]
    with opened(browser, cohort.folder / "report.html", PHONE) as page:
        assert "ecg.bdf does not exist" in page.inner_text("#failed")
        assert f"(/min)\t7\t{np.mean(rates):.1f} ± {np.std(rates, ddof=1):.1f}" in page.inner_text("#paper")
        assert f"{OTHER} minus {CONTROL}" in page.inner_text("#paper")
        assert "two halves" in page.inner_text("#vulnerability")
        assert page.locator("figure img").count() == 2
        assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]


def test_the_four_maps_are_those_of_the_lowest_index(cohort):
    lowest = min(row[INDEX] for row in cohort.rows if row[INDEX] is not None)
    titles = [axes.get_title() for axes in report.figures.cohort.lowest_index_maps(cohort).axes]
    assert any(title.startswith(f"Vulnerability: {lowest:.1f} mV·ms") for title in titles)


def test_no_two_labels_of_the_distributions_overlap(cohort):
    long = {
        name: replace(each, title="Earliest high-frequency activation")
        for name, each in cohort.measures.items()
    }
    figure = report.figures.cohort.distributions(replace(cohort, measures=long))
    figure.canvas.draw()
    boxes = [axes.xaxis.label.get_window_extent() for axes in figure.axes]
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))


def test_a_table_only_cohort_opens_with_its_flags_and_numbers_its_rows(browser, tmp_path):
    true = simulate("normal", seconds=5, sampling_rate_hz=500, vest=False).twelve_lead()
    io.write_bdf(tmp_path / "in" / "a.bdf", true)
    io.write_bdf(tmp_path / "in" / "b.bdf", rewire(true, ["RA=LA"]))
    found = cardiomap.analyze_cohort(
        tmp_path / "in", tmp_path / "out", only=["maps"], table_only=True, jobs=1
    )
    with opened(browser, report.write_cohort_report(found), PHONE) as page:
        assert page.inner_text("#flags li") == "Cables may be swapped in 1 of 2 recordings: b.bdf."
        cells = page.locator(".paper:visible tr:has-text('Mean autocorrelation') td").all_inner_texts()
        assert (cells[1], cells[-1]) == ("1", "1")
        assert column(page, "Row") == ["1", "2"]


def test_a_cohort_in_which_all_failed_gets_a_page_of_reasons(tmp_path):
    io.write_table(tmp_path / "none.csv", {"recording": [str(tmp_path / "ward 3/gone.bdf")], "group": ["a"]})
    failed = cardiomap.analyze_cohort(tmp_path / "none.csv", tmp_path, jobs=1)
    text = report.write_cohort_report(failed).read_text(encoding="utf-8")
    assert "0 of 1 recordings" in text and "gone.bdf does not exist" in text
    assert tmp_path.name not in text and "ward 3" not in text
