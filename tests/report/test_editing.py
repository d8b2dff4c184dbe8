"""Each editor does what the user meant, or says why not."""

import json
from dataclasses import replace

import pytest

from cardiomap.report.explorer.correcting import command
from tests.report.browsing import PHONE, opened, saved, settle, swipe
from tests.report.test_correcting import enter


@pytest.fixture(scope="module")
def shared(browser, ecg):
    with opened(browser, ecg[1] / "report.html", PHONE, touch=True) as shown:
        yield shown


@pytest.fixture
def page(shared):
    yield shared
    while shared.locator("#changes button").count():
        shared.click("#changes button")
        settle(shared)


def changes(page):
    settle(page)
    return page.locator("#changes span").all_inner_texts()


def test_a_finger_that_scrolls_corrects_nothing_and_one_that_moves_sideways_does(page, ecg):
    first, last = (int(page.get_attribute("#time", end)) for end in ("min", "max"))
    width = page.locator("#boundaries").bounding_box()["width"]
    on_t_end = ((50 + (ecg[0].beat.t_end_ms - first) / (last - first) * (width - 58)) / width, 0.5)
    assert swipe(page, "#boundaries", 3, -120, on_t_end) > 60 and swipe(page, "#template", 3, -120) > 60
    assert changes(page) == []
    swipe(page, "#boundaries", -20, 0, on_t_end)
    moved_ms = float(page.input_value("#t_end_ms")) - ecg[0].beat.t_end_ms
    assert moved_ms == pytest.approx(-20 * (last - first) / (width - 58), abs=4)
    page.tap("#template")
    assert changes(page)[1].startswith("Template")


def test_a_value_that_is_typed_is_in_the_file_of_the_very_next_click(page):
    for key, time_ms in (("t_end_ms", 301), ("qrs_onset_ms", -61)):
        page.fill(f"#{key}", str(time_ms))
        page.locator("#download").scroll_into_view_if_needed()
        box = page.locator("#download").bounding_box()
        with page.expect_download() as saving:
            page.mouse.click(box["x"] + 20, box["y"] + 2, delay=150)
        assert (
            json.loads(saving.value.path().read_text())["corrections"]["beats"]["boundaries"][0][key]
            == time_ms
        )


def test_a_second_click_does_not_cancel_a_swap(page):
    page.dblclick("#swap")
    assert json.loads(saved(page, "#download")[1])["corrections"]["beats"]["swap"] == ["RA=LA"]
    assert "already among your corrections" in page.inner_text("#cables + .said")


@pytest.mark.parametrize("field", ["t_end_ms", "template-start", "template-length"])
def test_a_value_out_of_range_is_refused_with_the_range(page, field):
    before = page.input_value(f"#{field}")
    enter(page, f"#{field}", 9999)
    notice = page.inner_text(f".panel:has(#{field}) .said")
    assert "must be from" in notice and "9999 was not taken" in notice
    assert page.input_value(f"#{field}") == before and changes(page) == []


def test_undoing_one_end_of_the_p_wave_leaves_a_valid_file(page, ecg):
    onset_ms = round(ecg[0].beat.p_onset_ms)
    enter(page, "#p_onset_ms", onset_ms - 50)
    enter(page, "#p_end_ms", onset_ms - 10)
    page.click("#changes li:has-text('P onset') button")
    assert changes(page) == [] and "P end" in page.inner_text(".basket .said")
    # The ventricular beats have no P wave to fall back on.
    page.select_option("#shown-group", "1")
    enter(page, "#p_onset_ms", -220)
    assert len(changes(page)) == 2
    page.click("#changes li:has-text('P end') button")
    assert changes(page) == []


def test_edits_outlast_a_reload_until_they_are_undone(page):
    enter(page, "#t_end_ms", 301)
    for expected in (changes(page), []):
        page.reload()
        page.wait_for_selector("body[data-ready]")
        assert changes(page) == expected
        if expected:
            page.click("#changes button")
            settle(page)


def test_two_recordings_of_one_name_are_corrected_into_two_folders(ecg):
    other = replace(ecg[0], recording=replace(ecg[0].recording, fingerprint="0123456789"))
    assert command(other).split()[-1] != command(ecg[0]).split()[-1]
