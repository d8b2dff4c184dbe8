"""The workbench in Chromium, with a mouse, the keyboard and touch."""

import json

import pytest

import cardiomap
from cardiomap import io
from cardiomap.cli import main
from tests import synthetic
from tests.report.browsing import PHONE
from tests.review.conftest import ECTOPIC, TIMES_S
from tests.review.serving import saved, serving, visiting

PX_A_SECOND, LEFT_PX = 25 * 96 / 25.4, 44
V_S = TIMES_S[ECTOPIC]


def made(server):
    return json.loads(server.file.read_bytes())["corrections"].get("beats", {})


def measure(page, name):
    """The present and the automatic value."""
    saved(page)
    return [float(each.split()[0]) for each in page.locator(f"[data-measure={name}] td").all_inner_texts()]


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)
    saved(page)


def on_paper(page, time_s, down_px=100):
    box = page.locator("#ecg").bounding_box()
    return box["x"] + LEFT_PX + time_s * PX_A_SECOND, box["y"] + down_px


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=3)
    page.mouse.up()
    saved(page)


def test_the_keyboard_finds_relabels_and_undoes(browser, server, recording):
    with visiting(browser, server) as page:
        assert page.inner_text("#recording h2") == recording.name
        press(page, "e", "e")
        assert float(page.inner_text("#reading").split()[0]) == pytest.approx(V_S[1], abs=0.05)
        # The second edit is made before the first has come back. Edits within one frame would be one step.
        with page.expect_request(lambda request: request.method == "POST"):
            page.keyboard.press("f")
        press(page, "e", "Delete")
        shares = [100 * (len(V_S) - 2) / (len(TIMES_S) - 1), 100 * ECTOPIC.mean()]
        assert measure(page, "ventricular_ectopic_percent") == pytest.approx(shares, abs=0.05)
        assert [each["label"] for each in made(server)["edits"]] == ["F", None]
        press(page, "Control+z")
        assert [each["label"] for each in made(server)["edits"]] == ["F"]
        # An edit on the page from before a redo would take the redo back unseen, so that page takes none.
        page.evaluate("""() => {
            document.getElementById("redo").click();
            document.body.dispatchEvent(new KeyboardEvent("keydown", { key: "q", bubbles: true }));
        }""")
        saved(page)
        assert [each["label"] for each in made(server)["edits"]] == ["F", None]
        press(page, "Control+z", "Control+Shift+z")
        press(page, "ArrowRight", "Shift+ArrowRight", "o")
        ((start_s, end_s),) = made(server)["left_out_s"]
        assert list(((start_s < TIMES_S) & (end_s > TIMES_S)).nonzero()[0]) == [12, 13]
        page.reload()
        page.wait_for_selector("#measures")
        saved(page)
        assert page.locator("#changes li").count() == 3


def test_the_mouse_measures_adds_splits_merges_and_drags_a_boundary(browser, server):
    with visiting(browser, server) as page:
        page.click("#calipers")
        drag(page, on_paper(page, 1, 200), on_paper(page, 1.8, 200 - 10 * 96 / 25.4))
        assert page.inner_text("#reading") == "800 ms · 75 /min · 1.00 mV"
        page.click("#calipers")
        for tool in ("#remove", "#label-normal"):
            page.mouse.click(*on_paper(page, TIMES_S[2]))
            page.click(tool)
            saved(page)
        assert [each["label"] for each in made(server)["edits"]] == [None, "N"]
        assert page.inner_text("#reading").endswith("normal · group 0")

        page.mouse.click(*on_paper(page, V_S[0]))
        page.click("#split")
        saved(page)
        page.select_option("#merge-2", "1")
        saved(page)
        page.locator("#overlay-1").scroll_into_view_if_needed()
        saved(page)
        box = page.locator("#overlay-1").bounding_box()
        drag(page, (box["x"] + 110, box["y"] + 5), (box["x"] + 160, box["y"] + 150))
        page.wait_for_selector(f"#split-1:text('Split off {len(V_S)}')")
        page.select_option("#relabel-1", "/")
        assert measure(page, "paced_percent") == pytest.approx([100 * ECTOPIC.mean(), 0], abs=0.05)

        page.locator("#boundaries").scroll_into_view_if_needed()
        page.select_option("#boundary-zoom", "QRS")
        saved(page)
        box, scrolled = page.locator("#boundaries").bounding_box(), page.evaluate("scrollY")
        before_ms = measure(page, "qrs_duration_ms")[0]
        px_a_ms = (box["width"] - 58) / (before_ms + 80)
        end = box["x"] + box["width"] - 8 - 40 * px_a_ms
        drag(page, (end, box["y"] + 60), (end + 20 * px_a_ms, box["y"] + 60))
        assert measure(page, "qrs_duration_ms") == pytest.approx([before_ms + 20, before_ms], abs=2)
        assert page.input_value("#boundary-zoom") == "QRS" and page.evaluate("scrollY") == scrolled
        page.locator("#figure-averaged_beat").scroll_into_view_if_needed()
        page.wait_for_selector("#figure-averaged_beat img[src]")


def test_what_the_browser_keeps_for_the_report_stays_out_of_the_workbench_and_the_reverse(browser, server):
    with visiting(browser, server) as page:
        press(page, "e", "f")
        page.click("#write")
        page.wait_for_selector("#message:has-text('Written')")
        (report := page.context.new_page()).goto(server.file.with_name("report.html").as_uri())
        report.click("#lead-marks button:text-is('V3')")
        report.wait_for_selector("#changes li:has-text('V3')")
        page.reload()
        page.wait_for_selector("body[data-ready]")
        press(page, "e", "Delete")
        assert made(server).keys() == {"edits"} and len(made(server)["edits"]) == 2
        assert page.evaluate("localStorage.length + sessionStorage.length") == 0
        report.reload()
        report.wait_for_selector("body[data-ready]")
        assert "V3" in (kept := report.inner_text("#changes")) and "fusion" in kept and "removed" not in kept


def test_touch_scrolls_and_relabels_and_a_second_tab_is_told(browser, server):
    with (
        visiting(browser, server, viewport=PHONE, has_touch=True) as page,
        visiting(browser, server) as other,
    ):
        assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]
        touch, (x, y) = page.context.new_cdp_session(page), on_paper(page, 3)
        for kind, moved_s in (("touchStart", 0), ("touchMove", 1), ("touchMove", 2), ("touchEnd", None)):
            points = [] if moved_s is None else [{"x": x - moved_s * PX_A_SECOND, "y": y}]
            touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
        saved(page)
        assert page.input_value("#strip-time") == "2.0 s" and not server.file.exists()
        page.touchscreen.tap(*on_paper(page, V_S[0] - 2))
        page.tap("#label-fusion")
        saved(page)
        assert made(server)["edits"] == [{"beat_s": pytest.approx(V_S[0], abs=0.05), "label": "F"}]

        press(other, "ArrowRight", "q")
        assert "another tab" in other.inner_text("#message")
        assert len(made(server)["edits"]) == 1 and "fusion" in other.inner_text("#changes")

        # Another group's page brings the other tab's edits, and the old page must not overwrite them meanwhile.
        page.tap("#label-paced")
        saved(page)
        other.evaluate("""async () => {
            document.getElementById("bench-group").dispatchEvent(new Event("change"));
            await new Promise((resume) => setTimeout(resume));
            document.body.dispatchEvent(new KeyboardEvent("keydown", { key: "q", bubbles: true }));
        }""")
        saved(other)
        assert [each["label"] for each in made(server)["edits"]] == ["F", "/"]


def test_the_cut_through_the_ventricles_follows_the_origin_unless_it_was_chosen(browser, tmp_path):
    io.write_bdf(tmp_path / "ecg.bdf", synthetic.recording(synthetic.ecg(8)[0]))
    arguments = (tmp_path / "ecg.bdf", "-o", tmp_path / "out", "--only", "activation")
    with serving(*arguments) as server, visiting(browser, server) as page:

        def after_inverting():
            page.dispatch_event("#invert", "click")
            saved(page)
            page.wait_for_selector("body[data-ready]")
            return page.inner_text("#ventricles-cut option:checked")

        page.wait_for_selector("body[data-ready]")
        assert after_inverting() == page.inner_text("#ventricles-cut option >> nth=1")
        # The surface has not been scrolled to, and so is not drawn yet.
        page.select_option(
            "#ventricles-cut", label=(chosen := page.inner_text("#ventricles-cut option >> nth=3"))
        )
        assert after_inverting() == chosen


def test_a_cohort_is_reviewed_from_the_keyboard_after_table_only(browser, tmp_path):
    for seed in range(4):
        signals = synthetic.ecg(8, ectopic_every=4, seed=seed)[0]
        if seed == 2:
            # The arms' cables are swapped.
            signals[:6] = -signals[0], signals[2], signals[1], signals[4], signals[3], signals[5]
        io.write_bdf(tmp_path / f"{seed}.bdf", synthetic.recording(signals))
    (tmp_path / "all.csv").write_text("recording,group\n" + "".join(f"{seed}.bdf,a\n" for seed in range(4)))
    out = tmp_path / "out"
    command = [
        "cohort",
        str(tmp_path / "all.csv"),
        f"-o{out}",
        "--table-only",
        "--no-report",
        "--only=beats",
        "--jobs=1",
    ]
    with pytest.raises(SystemExit, match="0"):
        main(command)
    with serving(out) as server, visiting(browser, server) as page:
        assert page.inner_text("#recording h2") == "2.bdf" and "flagged" in page.inner_text("#row-why")
        press(page, "x", *"arms", "Enter")
        assert page.inner_text("#recording h2") == "0.bdf"
        press(page, "e", "f")
        # The keys work from a field of numbers too, and what was typed there is kept.
        for t_end_ms, *keys in (("260", "j", "k"), ("250", "Enter", "a")):
            page.fill("#t_end_ms", t_end_ms)
            press(page, *keys)
            (path,) = out.glob("reviews/*/corrections.json")
            assert f'"t_end_ms": {t_end_ms}' in path.read_text()
        press(page, "a")
        assert page.inner_text("#progress").startswith("3 of 4")
        revision = server.ask("view", "row=1")[1]["revision"]
        assert (
            server.ask("verdict", "row=1", revision=revision, seen=["", ""], verdict="", reason="")[0] == 409
        )
        assert server.ask("view", "row=5")[0] == 400
        with pytest.raises(cardiomap.core.FormatError, match="Run the cohort again"):
            cardiomap.cohort.analyze_row(out, 1)
        page.click("#write")
        page.wait_for_selector("#message:has-text('Written')")
    written = (out / "cohort.csv").read_bytes()
    cohort = cardiomap.cohort.analyze_cohort(
        tmp_path / "all.csv", out, only=["beats"], table_only=True, jobs=1
    )
    assert cohort.n_reused == 4 and (out / "cohort.csv").read_bytes() == written
    assert [row["review"] for row in cohort.rows] == ["corrected", "accepted", "excluded", None]
    assert cohort.rows[2]["review_reason"] == "arms" and len(cohort.groups["group"]["a"]) == 3
    assert [row["fusion_percent"] for row in cohort.rows] == [pytest.approx(100 / 9), 0, None, 0]
    assert cardiomap.load(cardiomap.cohort.analyze_row(out, 1)).beats.classes.count("F") == 1
