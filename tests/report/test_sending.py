"""What a colleague gets from the page alone: figures, tables, the beats that were left out, and a print."""

import csv
import io
import shutil
from xml.etree import ElementTree

import numpy as np
import pytest

import cardiomap
from cardiomap import report
from tests import synthetic
from tests.report.browsing import opened, saved, settle

NAME = 'a "b" \\ </style>.bdf'


@pytest.fixture(scope="module")
def study():
    signals = synthetic.ecg(100, ectopic_every=9)[0]
    signals[-1] = 0
    recording = synthetic.recording(signals, names=(*synthetic.LEADS[:-1], "=1+1"), name=NAME)
    return cardiomap.analyze(recording, only=["vectorcardiogram"], kinds={"=1+1": "unipolar"})


@pytest.fixture(scope="module")
def page(browser, study, tmp_path_factory):
    alone = tmp_path_factory.mktemp("alone") / "report.html"
    shutil.copy(report.write_report(study, tmp_path_factory.mktemp("sent")), alone)
    with opened(browser, alone) as shown:
        yield shown


def rows(page, selector):
    return list(csv.reader(io.StringIO(saved(page, f"{selector} + .save")[1])))


def test_every_figure_of_every_group_is_shown_and_downloads_as_lines_and_text(page):
    for place in (1, 0):
        page.select_option("#shown-group", index=place)
        page.wait_for_selector("body[data-ready]")
        assert page.locator("figure .save").count() == page.locator("figure").count() > 3
        page.wait_for_function("() => [...document.images].every((image) => image.naturalWidth)")
        name, text = saved(page, "[id^=figure-averaged_beat] .save")
        svg = ElementTree.fromstring(text)
        assert name.endswith(f"averaged_beat{'_group_1' * place}.svg") and svg.find(".//{*}image") is None
        assert "RMS (mV)" in svg.itertext() and len(svg.findall(".//{*}path")) > 12


def test_every_table_downloads_with_numbers_as_numbers_and_no_formula(page, study):
    assert page.locator(".scroll + .save").count() == page.locator("table").count()
    table = ".scroll:has([data-title='Leads left out'])"
    assert rows(page, table)[1][0] == "'=1+1"
    qt = study.measures["qt_ms"]
    row = next(each for each in rows(page, "#beats .numbers") if each[0] == qt.title)
    assert [float(row[place]) for place in (1, 3, 4)] == pytest.approx([qt.value, *qt.bounds], rel=1e-5)
    page.locator(f"{table} td").evaluate_all(
        "(cells) => ['−5.5', '-A1', 'a;@b'].map((text, at) => (cells[at].textContent = text))"
    )
    assert rows(page, table)[1] == ["-5.5", "'-A1", "a;'@b"]


def test_the_strip_is_labelled_and_shows_a_beat_left_out_after_the_first_minute(page, study):
    assert "lead II, low-passed at 36 Hz" in page.inner_text(".panel:has(#strip) h3")
    strip, last_s = study.beats.strip, study.beats.times_s[study.beats.groups == 1][-1]
    page.click("#left-out-previous")
    settle(page)
    assert (
        last_s > 90 and page.inner_text("#left-out") == f"At {last_s:.2f} s: its QRS has the shape of group 1"
    )
    orange = """(canvas) => canvas.getContext("2d").getImageData(0, 20, canvas.width, 80).data
        .filter((red, at, data) => !(at % 4) && red === 213 && data[at + 1] === 94).length"""
    assert page.locator("#strip").evaluate(orange) > 20
    # The later beat is the same wave as the first of its group.
    first_s, half = study.beats.times_s[study.beats.groups == 1][0], round(0.1 * strip.sampling_rate_hz)
    times_s = np.c_[list(strip.later_s)] + np.arange(strip.later_mv.shape[1]) / strip.sampling_rate_hz
    around_s, order = np.arange(-half, half) / strip.sampling_rate_hz, np.argsort(times_s, axis=None)
    early = np.interp(
        first_s + around_s,
        strip.start_s + np.arange(len(strip.signal_mv)) / strip.sampling_rate_hz,
        strip.signal_mv,
    )
    late = np.interp(last_s + around_s, times_s.flat[order], strip.later_mv.flat[order])
    assert np.corrcoef(early, late)[0, 1] > 0.98


def test_the_later_stretches_are_stored(study, tmp_path):
    study.save(tmp_path)
    assert np.array_equal(cardiomap.load(tmp_path).beats.strip.later_mv, study.beats.strip.later_mv)


def test_in_print_the_ecg_sheet_has_its_true_size_and_the_pages_a_name(page, study):
    page.emulate_media(media="print")
    width_in = page.locator("#figure-twelve_leads img").bounding_box()["width"] / 96
    page.emulate_media(media="screen")
    assert width_in == pytest.approx(
        report.figures.vectorcardiogram.twelve_leads(study).get_figwidth(), rel=0.002
    )
    head = """() => {
        document.body.style.content = "var(--name)";
        return getComputedStyle(document.body).content;
    }"""
    assert page.evaluate(head).startswith(r'"a \"b\" \\ </style>.bdf · Group 0')
