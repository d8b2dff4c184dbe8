"""A comparison's page, in a browser."""

from dataclasses import replace

import pytest

import cardiomap
from cardiomap import report
from tests import synthetic
from tests.report.browsing import number, opened, saved, saved_rows, settle


def test_the_page_ranks_switches_and_subtracts(browser, tmp_path):
    signals = synthetic.ecg()[0]
    wide = synthetic.ecg(ectopic_every=1)[0]
    first, other, double = (
        cardiomap.analyze(synthetic.recording(each)) for each in (signals, wide, 2 * signals)
    )
    double = replace(double, recording=replace(double.recording, name="<b>twice</b>"))
    path = report.write_comparison_report(cardiomap.compare(first, other, double), tmp_path)
    with opened(browser, path, webgl=False) as page:
        assert page.inner_text("#ranking tbody tr:first-child td:nth-child(2)").startswith("<b>twice</b>")
        # Twice a map, minus the map, is half as large as twice the map.
        for name in ("potentials", "integrals"):
            both, difference = (number(page, f"#{name}-{side}-scale span:nth-child(3)") for side in (1, 2))
            assert difference == pytest.approx(both / 2, rel=0.02)
        assert number(page, "#pair-r") == 1
        best = saved_rows(page, ".scroll:has(#ranking) + .save")[0]
        assert float(best["QRS correlation"]) == pytest.approx(1, abs=1e-3) and "twice" in best["Study"]
        rows = {row["Measure"]: row for row in saved_rows(page, "[data-pair='1'] .save")}
        area = rows[first.measures["qrs_area_mv_ms"].title]
        assert float(area["Difference"]) == pytest.approx(float(area["Before"]), rel=0.02)
        assert (area["Unit"], area["Changed"]) == ("mV·ms", "changed")
        name, text = saved(page, ".panel:has(#integrals-2) .save")
        assert "After minus before" in name and "twice" in name and "mV·ms" in text and "cursor" not in text
        assert "estimated" in text
        page.select_option("#shown", "0")
        settle(page)
        assert page.is_visible("[data-pair='0']") and not page.is_visible("[data-pair='1']")
        assert number(page, "#pair-r") < 0.5 and page.input_value("#aligned") == "onset"
        page.locator("#leads").click(position={"x": 5, "y": 50})
        assert number(page, "#now") == pytest.approx(float(page.get_attribute("#time", "min")), abs=10)
