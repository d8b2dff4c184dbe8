"""Corrections made in Chromium, and applied by the command that the page shows."""

import json
import shlex
import shutil

import numpy as np
import pytest
from typer.testing import CliRunner

import cardiomap
from cardiomap import io, report
from cardiomap.cli import app
from cardiomap.core import SettingError
from cardiomap.core.rewiring import rewire
from tests import synthetic
from tests.report.browsing import opened, settle


def download(page, folder):
    settle(page)
    with page.expect_download() as saving:
        page.click("#download")
    saving.value.save_as(path := folder / saving.value.suggested_filename)
    return path


def enter(page, selector, value):
    page.fill(selector, str(value))
    page.press(selector, "Enter")
    settle(page)


def corrections(path):
    return json.loads(path.read_text())["corrections"]


def test_round_trip_through_the_command_on_the_page(browser, ecg, tmp_path, monkeypatch):
    automatic, folder = ecg
    with opened(browser, folder / "report.html") as page:
        assert page.is_disabled("#download")
        enter(page, "#qrs_onset_ms", -60)
        page.click("#lead-marks button:text-is('V5')")
        page.click("#lead-marks button:text-is('V6')")
        page.click("#lead-marks button:text-is('V6')")
        enter(page, "#template-start", 2.5)
        download(page, tmp_path)
        command = shlex.split(page.text_content("#command"))
    shutil.copy(folder / "my ecg.bdf", tmp_path)
    monkeypatch.chdir(tmp_path)
    assert CliRunner().invoke(app, command[1:], catch_exceptions=False).exit_code == 0

    study = cardiomap.load(command[-1])
    moved_ms = 1000 * (study.beats.middle_beat_s - automatic.beats.middle_beat_s)
    assert study.beat.qrs_onset_ms + moved_ms == pytest.approx(-60)
    assert set(study.recording.bad_leads) == {"V3", "V5"}
    assert study.organization.coherence.template_s == pytest.approx((2.5, 2.66))
    assert study.settings["maps"]["high_r"] == 0.8
    with opened(browser, tmp_path / command[-1] / "report.html") as page:
        table = page.inner_text("#corrected")
        assert f"QRS onset (ms)\t{study.beats.found_ms['qrs_onset_ms']:g}\t{-60 - moved_ms:g}" in table
        assert "Lead V5\tgood\tbad" in table
        # The next round starts from these corrections, and can take one back.
        page.click("#lead-marks button:text-is('V5')")
        settle(page)
        page.click("#changes li:has-text('Template') button")
        marks = {"beat_s": study.beats.middle_beat_s, "qrs_onset_ms": study.beat.qrs_onset_ms}
        assert corrections(download(page, tmp_path)) == {"beats": {"boundaries": [marks]}}


def test_swapped_cables_are_undone_as_flagged(browser, tmp_path):
    true = synthetic.recording(synthetic.ecg(6)[0])
    swapped = rewire(true, ["RA=LA", "V5=V6"], invert=True)
    report.write_report(cardiomap.analyze(rewire(true, ["RA=LA"]), only=["beats"]), tmp_path)
    with opened(browser, tmp_path / "report.html") as page:
        assert (
            "may be swapped" in page.inner_text("#flags") and page.locator("#flags").bounding_box()["y"] < 200
        )
        page.click("#cables button:text-is('As flagged: swap RA with LA')")
        page.select_option("#swap-left", "V5")
        page.select_option("#swap-right", "V6")
        page.click("#swap")
        page.click("#invert")
        made = corrections(path := download(page, tmp_path))
    assert made == {"beats": {"swap": ["RA=LA", "V5=V6"], "invert": True}}
    expected = cardiomap.analyze(true, only=["beats"]).beat.signals_mv
    assert cardiomap.analyze(swapped, only=["beats"], settings=made).beat.signals_mv == pytest.approx(
        expected
    )
    corrected = cardiomap.analyze(rewire(true, ["RA=LA"]), only=["beats"], corrections=path)
    assert corrected.beat.signals_mv[:6] == pytest.approx(-expected[:6], abs=1e-4)
    assert corrected.corrected["beats.invert"] == {"automatic": False, "corrected": True}


def test_a_dragged_boundary_stays_in_order_and_with_its_group(browser, ecg, tmp_path):
    study, folder = ecg
    with opened(browser, folder / "report.html") as page:
        page.locator("#boundaries").scroll_into_view_if_needed()
        box = page.locator("#boundaries").bounding_box()
        first, last = (int(page.get_attribute("#time", end)) for end in ("min", "max"))

        def drag(start_ms, end_ms):
            for time_ms, button in ((start_ms, page.mouse.down), (end_ms, page.mouse.up)):
                x = np.interp(time_ms, (first, last), (50, box["width"] - 8))
                page.mouse.move(box["x"] + x, box["y"] + 100)
                button()

        drag(study.beat.t_end_ms, 300)
        drag(study.beat.qrs_end_ms, 400)
        (made,) = corrections(download(page, tmp_path))["beats"]["boundaries"]
        assert made["t_end_ms"] == pytest.approx(300, abs=1)
        assert made["qrs_end_ms"] == made["t_end_ms"] - 10

        page.select_option("#group", "1")
        page.click("#lead-marks button:text-is('V3')")
        page.select_option("#shown-group", "1")
        enter(page, "#t_end_ms", 333)
        path = download(page, tmp_path)
    ectopic = cardiomap.analyze(folder / "my ecg.bdf", only=["beats"], corrections=path)
    assert np.ptp(ectopic.beat.qrs_ms) > 120 > np.ptp(study.beat.qrs_ms)
    assert ectopic.beat.t_end_ms == pytest.approx(333, abs=1) and not ectopic.recording.bad_leads
    assert ectopic.groups[0].beat.t_end_ms == pytest.approx(300, abs=2)

    io.write_bdf(tmp_path / "other.bdf", synthetic.recording(synthetic.ecg(14, seed=1)[0]))
    with pytest.raises(SettingError, match="another recording"):
        cardiomap.analyze(tmp_path / "other.bdf", corrections=path)


def test_a_moment_is_overridden_unless_its_lead_is_marked_bad(browser, vest, tmp_path):
    study, folder = vest
    with opened(browser, folder / "report.html", webgl=False) as page:
        for site, time_ms in (("70", 12.5), ("71", 3)):
            page.select_option("#site", index=study.laplacian.sites.index(site))
            settle(page)
            enter(page, "#moment-time", time_ms)
        page.click("#lead-marks button:text-is('71')")
        path = download(page, tmp_path)
    files = {"electrodes": folder / "electrodes.csv", "torso": folder / "torso.ply"}
    again = cardiomap.analyze(folder / "recording.bdf", **files, only=["laplacian"], corrections=path)
    assert again.laplacian.overridden == ("70",)
    assert again.summary()["laplacian"]["activation_ms"]["70"] == 12.5


@pytest.mark.parametrize("field", ["qrs_onset_ms", "template-start", "template-length"])
def test_a_redraw_keeps_what_is_being_typed(browser, ecg, field):
    with opened(browser, ecg[1] / "report.html") as page:
        page.fill(f"#{field}", "130")
        page.evaluate("document.querySelector('#lead-marks button').click()")
        settle(page)
        assert page.input_value(f"#{field}") == "130"


def test_the_p_wave_is_corrected_like_the_other_boundaries(browser, ecg, tmp_path):
    study, folder = ecg
    with opened(browser, folder / "report.html") as page:
        enter(page, "#p_onset_ms", -230)
        assert f"PR {study.beat.qrs_onset_ms + 230:.0f} ms" in page.inner_text("#durations")
        made = download(page, tmp_path)
    corrected = cardiomap.analyze(folder / "my ecg.bdf", corrections=made, only=["beats"])
    assert corrected.measures["pr_ms"].value == pytest.approx(corrected.beat.qrs_onset_ms + 230)


def test_the_trace_that_was_marked_bad_is_left_out_whatever_is_swapped(browser, tmp_path):
    swapped = rewire(synthetic.recording(synthetic.ecg(6)[0]), ["RA=LA"])
    seen = cardiomap.analyze(swapped, only=["beats"])
    with opened(browser, report.write_report(seen, tmp_path)) as page:
        page.click("#lead-marks button:text-is('aVL')")
        page.click("#cables button:text-is('As flagged: swap RA with LA')")
        study = cardiomap.analyze(swapped, only=["beats"], corrections=download(page, tmp_path))
    (bad,) = study.recording.bad_leads
    assert np.corrcoef(study.beat.select([bad]).signals_mv, seen.beat.select(["aVL"]).signals_mv)[0, 1] > 0.98
    # The next round shows the leads as they are now.
    with opened(browser, report.write_report(study, tmp_path)) as page:
        assert page.locator("#lead-marks [aria-pressed=true]").all_inner_texts() == ["aVR"]
        page.click("#lead-marks button:text-is('II')")
        study = cardiomap.analyze(swapped, only=["beats"], corrections=download(page, tmp_path))
    assert set(study.recording.bad_leads) == {"II", "aVR"}
