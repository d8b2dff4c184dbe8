"""The cohort's report."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

import cardiomap
from cardiomap import io, report
from cardiomap.core.rewiring import rewire
from cardiomap.maps.vulnerability import few_valid
from cardiomap.report.page import write_page
from cardiomap.simulate import simulate
from tests import synthetic
from tests.report.browsing import PHONE, opened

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
    io.write_table(folder / "people.csv", rows | {"a/ge": [str(5 + 9 * n) for n in range(10)]})
    found = cardiomap.analyze_cohort(
        folder / "people.csv", folder / "out", only=["maps"], control=CONTROL, by=["a/ge"], jobs=1
    )
    first = found.folder / found.rows[0]["results"]
    write_page(cardiomap.load(first), first)
    report.write_cohort_report(found)
    return found


def column(page, title):
    place = page.locator("#people-table th").all_inner_texts().index(title) + 1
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
        page.fill("#filter", "FLAT")
        assert column(page, "group") == [OTHER] * 3
        page.fill("#filter", "")
        page.click("a:text-is('p#0/ecg.bdf')")
        page.wait_for_selector("#explore")


def test_it_shows_the_failures_statistics_and_the_papers_experiments(browser, cohort):
    rates = [row["heart_rate_bpm"] for row in cohort.rows[:7]]
    with opened(browser, cohort.folder / "report.html", PHONE) as page:
        assert "ecg.bdf does not exist" in page.inner_text("#failed")
        assert f"{CONTROL}\t7\t{np.mean(rates):.1f} ± {np.std(rates, ddof=1):.1f}" in page.inner_text("#by-1")
        assert f"{CONTROL} against {OTHER}" in page.text_content("#by-1")
        assert "two halves" in page.inner_text("#vulnerability")
        assert page.locator("figure img").count() == 4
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
        assert "In doubt: 1 of the 2 values" in page.inner_text(".card:has-text('Mean autocorrelation')")
        assert column(page, "Row") == ["1", "2"]


def test_a_cohort_in_which_all_failed_gets_a_page_of_reasons(tmp_path):
    io.write_table(tmp_path / "none.csv", {"recording": [str(tmp_path / "ward 3/gone.bdf")], "group": ["a"]})
    failed = cardiomap.analyze_cohort(tmp_path / "none.csv", tmp_path, jobs=1)
    text = report.write_cohort_report(failed).read_text(encoding="utf-8")
    assert "0 of 1 recordings" in text and "gone.bdf does not exist" in text
    assert tmp_path.name not in text and "ward 3" not in text
