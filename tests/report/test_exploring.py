"""The linked views, in Chromium. What the page shows is compared with the study's own arrays."""

from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from playwright.sync_api import expect

import cardiomap
from cardiomap.anatomy.segments import segment_name
from cardiomap.report.page import write_page
from tests.report.browsing import PHONE, number, opened, saved, settle, swipe

expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def page(browser, vest):
    with opened(browser, vest[1] / "report.html") as shown:
        yield shown


def move_to(page, time_ms):
    page.fill("#time", str(time_ms))
    settle(page)


def on_surface(page, panel, key="intensity"):
    """What plotly.js holds for a surface, once it has caught up with the other views."""
    page.locator(f"#{panel}").scroll_into_view_if_needed()
    page.wait_for_selector(f"#{panel} .scene[aria-busy=false]")
    value = f"document.querySelector('#{panel} .scene').data[0].{key}"
    return np.array(page.evaluate(f"typeof {value} === 'number' ? {value} : Array.from({value})"))


def picture(page, selector):
    settle(page)
    return page.locator(selector).evaluate("(canvas) => canvas.toDataURL()")


def test_one_cursor_drives_leads_map_torso_and_heart(page, vest):
    study, pictures = vest[0], set()
    beat, imaging, torso, electrodes = (
        study.beat,
        study.imaging,
        study.anatomy.torso,
        study.anatomy.electrodes,
    )
    page.select_option("#lead", label="V2")
    for time_ms in (-20, 25):
        move_to(page, time_ms)
        leads = beat.select(electrodes.names).at(time_ms)[:, 0]
        assert number(page, "#signal-value") == pytest.approx(leads[electrodes.names.index("V2")], abs=0.001)
        heart = [np.interp(time_ms, imaging.times_ms, row) for row in imaging.potentials_mv]
        assert on_surface(page, "heart") == pytest.approx(heart, abs=0.01)
        under = [np.linalg.norm(torso.vertices - each, axis=1).argmin() for each in electrodes.positions_mm]
        assert np.corrcoef(on_surface(page, "torso")[under], leads)[0, 1] > 0.98
        least = float(page.inner_text("#map-extremes").split()[3].replace("−", "-"))
        assert least == pytest.approx(leads.min(), rel=0.1)
        pictures |= {picture(page, "#map"), picture(page, "#leads")}
    assert len(pictures) == 4


# The mean difference of a downloaded view from its canvas, as a share of the ink on the canvas. Both are blurred.
UNLIKE = """async (canvas, text) => {
    const svg = new DOMParser().parseFromString(text, "image/svg+xml").querySelector("svg svg");
    svg.removeAttribute("y");
    svg.setAttribute("font-size", 11);
    svg.setAttribute("font-family", "sans-serif");
    const image = new Image();
    image.src = `data:image/svg+xml,${encodeURIComponent(new XMLSerializer().serializeToString(svg))}`;
    await image.decode();
    const [one, other] = [canvas, image].map((source) => {
        const pen = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
        Object.assign(pen, { fillStyle: "white" }).fillRect(0, 0, canvas.width, canvas.height);
        pen.drawImage(source, 0, 0);
        Object.assign(pen, { filter: "blur(2px)" }).drawImage(pen.canvas, 0, 0);
        return pen.getImageData(0, 0, canvas.width, canvas.height).data;
    });
    const sum = (part) => one.reduce((all, value, at) => all + part(value, at), 0);
    return sum((value, at) => Math.abs(value - other[at])) / sum((value) => 255 - value);
}"""


def test_each_view_downloads_as_it_is_shown_with_its_time_and_scale(page):
    move_to(page, 25)
    assert page.locator("#explore .panel > .save").count() == page.locator("#explore .panel").count()
    for name in ("leads", "map", "loop", "correlation", "strip"):
        text = saved(page, f".panel:has(#{name}) .save")[1]
        assert "NaN" not in text and ("<image" in text) == (name == "map")
        assert ("cursor at 25 ms" in text) == (name in ("leads", "map", "loop"))
        assert page.locator(f"#{name}").evaluate(UNLIKE, text) < 0.25, name
    on_surface(page, "torso")
    svg = ElementTree.fromstring(saved(page, "#torso .save")[1])
    assert {*page.locator("#torso-scale span").all_inner_texts()[:2]} <= {*svg.itertext()}
    assert len(svg.find(".//{*}image").get("{http://www.w3.org/1999/xlink}href")) > 30_000


def test_arrow_keys_and_play_move_the_cursor(page):
    move_to(page, 0)
    page.click("#explore h2")
    for key, expected in (("ArrowRight", 1), ("Shift+ArrowRight", 11), ("ArrowLeft", 10)):
        page.keyboard.press(key)
        assert number(page, "#now") == expected
    page.click("#play")
    expect(page.locator("#now")).not_to_have_text("10 ms")
    page.keyboard.press("Space")
    stopped = number(page, "#now")
    page.wait_for_timeout(200)
    assert number(page, "#now") == stopped > 10


def test_a_click_on_an_electrode_shows_its_signal(page, vest):
    sheet = vest[0].anatomy.sheet
    box = page.locator("#map").bounding_box()
    page.click("#map", position={"x": box["width"] / 2, "y": (box["height"] - 14) / 2})
    settle(page)
    name = page.inner_text("#signal-title").removeprefix("Lead ")
    middle = np.mean([sheet.x_range_mm, sheet.y_range_mm], axis=1)
    distances = np.linalg.norm(sheet.points_mm - middle, axis=1)
    assert distances[sheet.names.index(name)] < distances.min() + 3


def test_a_click_on_the_heart_shows_the_electrogram_of_a_point_that_faces_the_viewer(page, vest):
    study = vest[0]
    move_to(page, 5)
    for view, axis, sign in (("Back", 0, -1), ("Left", 1, 1)):
        page.click(f"#heart button:text('{view}')")
        depths = sign * study.anatomy.axes.body_coordinates(study.imaging.heart.vertices)[:, axis]
        # Without a graphics card, a click can come before the turned heart has been drawn.
        for _ in range(4):
            on_surface(page, "heart")
            page.click("#heart .scene", delay=100)
            page.wait_for_timeout(500)
            settle(page)
            title = page.inner_text("#signal-title")
            vertex = int(title.split()[-1]) if title.startswith("Heart vertex") else int(depths.argmin())
            if depths[vertex] > np.quantile(depths, 0.7):
                break
        assert depths[vertex] > np.quantile(depths, 0.7)
        expected = np.interp(5, study.imaging.times_ms, study.imaging.potentials_mv[vertex])
        assert number(page, "#signal-value") == pytest.approx(expected, abs=0.01)
        note = page.inner_text("#signal-note")
        assert segment_name(study.imaging.segments[vertex]) in note
        said_ms = float(note.split("From QRS onset: activation ")[1].split()[0].replace("−", "-"))
        assert said_ms == pytest.approx(study.imaging.activation_ms[vertex], abs=0.51)


def test_the_summary_names_the_latest_site_of_a_left_bundle_branch_block(page):
    assert "lateral" in page.inner_text(".card:has-text('Latest site') strong")


def test_the_wheel_scrolls_the_page_over_a_surface(page):
    on_surface(page, "heart")
    page.hover("#heart .scene")
    before = page.evaluate("scrollY")
    page.mouse.wheel(0, 120)
    page.wait_for_function("(before) => scrollY >= before + 100", arg=before)


def test_a_finger_scrolls_the_page_over_a_surface_and_turns_it_sideways(browser, vest):
    with opened(browser, vest[1] / "report.html", PHONE, touch=True) as page:
        on_surface(page, "heart")
        assert swipe(page, "#heart .scene", 0, -120) > 60
        assert swipe(page, "#heart .scene", 80, 0) == 0
        assert page.evaluate("document.querySelector('#heart .scene').layout.scene.camera.eye.y") < -0.5


def test_turning_a_surface_picks_nothing_and_outlasts_the_cursor(page):
    on_surface(page, "torso")
    box, chosen = page.locator("#torso .scene").bounding_box(), page.inner_text("#signal-title")
    for shift, button in ((0, page.mouse.down), (60, page.mouse.up)):
        page.mouse.move(box["x"] + box["width"] / 2 + shift, box["y"] + box["height"] / 2, steps=3)
        # The camera glides after the pointer, and is noted when the button is released.
        page.wait_for_timeout(300)
        button()
    move_to(page, 9)
    on_surface(page, "torso")
    assert abs(page.evaluate("document.querySelector('#torso .scene').layout.scene.camera.eye.y")) > 0.03
    assert page.inner_text("#signal-title") == chosen


def test_the_heart_switches_between_its_maps_and_scales(page, vest):
    imaging = vest[0].imaging
    for name, values in (
        ("Recovery", imaging.recovery_ms),
        ("Uncertainty", imaging.uncertainty_ms),
        ("HFEIM", vest[0].high_frequency.epicardial.activation_ms),
        ("EIM", imaging.activation_ms),
    ):
        page.select_option("#heart-map", label=name)
        settle(page)
        assert on_surface(page, "heart") == pytest.approx(np.nan_to_num(values), abs=0.02)
    page.select_option("#heart-colours", "paper")
    settle(page)
    assert (on_surface(page, "heart", "cmin"), on_surface(page, "heart", "cmax")) == (0, 150)
    page.select_option("#heart-map", label="Potentials")
    settle(page)
    assert on_surface(page, "heart", "cmax") == pytest.approx(np.abs(imaging.potentials_mv).max())
    page.select_option("#range", "frame")
    settle(page)
    assert on_surface(page, "heart", "cmax") == pytest.approx(np.abs(on_surface(page, "heart")).max())


def test_a_cell_of_the_autocorrelation_map_shows_its_two_maps(page, vest):
    r, box = vest[0].maps.autocorrelation.r, page.locator("#correlation").bounding_box()
    before = picture(page, "#pair-0"), picture(page, "#pair-1")
    side = min(box["width"] - 44, box["height"] - 38)
    page.click("#correlation", position={"x": 36 + side * 9.5 / 21, "y": 6 + side * 2.5 / 21})
    assert number(page, "#pair-r") == pytest.approx(r[9, 18], abs=0.006)
    assert [page.inner_text(f"#pair-title-{side}").split(",")[0] for side in (0, 1)] == ["Map 10", "Map 19"]
    assert not {picture(page, "#pair-0"), picture(page, "#pair-1")} & set(before)


def test_the_autocorrelation_map_frames_the_row_that_gives_the_type(page, vest):
    colour = """(canvas, row) => {
        const scale = canvas.width / canvas.clientWidth;
        const side = Math.min(canvas.clientWidth - 44, canvas.clientHeight - 38);
        const [x, y] = [36 + (side * 10.5) / 21, 6 + side * (1 - (row + 1) / 21)];
        return [...canvas.getContext("2d").getImageData(x * scale, y * scale, 1, 1).data.slice(0, 3)];
    }"""
    row, canvas = vest[0].maps.autocorrelation.type_row, page.locator("#correlation")
    assert [canvas.evaluate(colour, each) == [28, 39, 51] for each in (row, row + 5)] == [True, False]


def test_the_rhythm_strip_colours_each_group(browser, ecg):
    count = """(canvas, [red, green, blue]) => {
        const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
        return data.filter((value, at) => !(at % 4) && value === red && data[at + 1] === green && data[at + 2] === blue).length;
    }"""  # noqa: E501
    with opened(browser, ecg[1] / "report.html") as page:
        blue, orange = (
            page.locator("#strip").evaluate(count, each) for each in ([0, 114, 178], [213, 94, 0])
        )
        assert blue > orange > 0
        assert f"group 1 ({(ecg[0].beats.groups == 1).sum()})" in page.inner_text(".legend")


def test_static_figures_stand_in_without_webgl_and_in_print_and_a_phone_needs_no_sideways_scroll(
    browser, vest
):
    with opened(browser, vest[1] / "report.html", PHONE, webgl=False) as page:
        assert page.is_visible("#heart .stand-in img") and page.is_visible("#torso .stand-in img")
        assert not page.is_visible("#heart .scene") and page.is_visible("#map")
        assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]
        page.emulate_media(media="print")
        assert page.is_visible("#figure-epicardial_isochrones img")
        assert not page.is_visible("#explore") and not page.is_visible("#correct")


def test_the_loop_shows_the_vector_at_the_cursor(browser, vest):
    study, folder = vest
    loop = study.vectorcardiogram
    with opened(browser, folder / "report.html") as page:
        for time_ms in (10, 200):
            page.fill("#time", str(time_ms))
            length = np.interp(time_ms, loop.times_ms, np.linalg.norm(loop.loop_mv, axis=0))
            assert number(page, "#loop-value") == pytest.approx(length, abs=0.01)


def test_the_page_of_a_study_from_the_first_release_starts(browser, tmp_path):
    write_page(cardiomap.load(Path(__file__).parents[1] / "stored" / "v1" / "study.h5"), tmp_path)
    with opened(browser, tmp_path / "report.html") as page:
        assert -1 <= number(page, "#pair-r") <= 1
