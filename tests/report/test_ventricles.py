"""The report of the 12-lead demo, with its ventricles and its estimated torso."""

import numpy as np
import pytest

import cardiomap
from cardiomap.cli import main
from tests.report.browsing import opened, settle


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    with pytest.raises(SystemExit) as stop:
        main(["demo", "--case", "ectopic", "--output", str(folder)])
    assert stop.value.code == 0
    return cardiomap.load(folder), folder


def test_the_demo_finds_its_ectopic_focus_and_states_the_limits(demo):
    study, folder = demo
    assert 18 in study.activation.ectopic[0].likely_segments
    assert len(study.maps.leads) == 9 and study.maps.sheet is None
    text = (folder / "report.html").read_text(encoding="utf-8")
    for words in (
        "never by catheter",
        "A scar breaks the model",
        "Torso, estimated from 12 leads",
    ):
        assert words in text
    for name in ("wall_isochrones", "activation_bulls_eyes", "fitted_leads"):
        assert (folder / "figures" / f"{name}.png").stat().st_size > 10_000


def test_the_cursor_moves_the_wavefront_and_the_cut_takes_muscle_away(browser, demo):
    study, folder = demo
    fit = study.activation.fits[0]
    with opened(browser, folder / "report.html") as page:
        assert not page.locator("#ventricles").count()
        page.select_option("#shown-group", "1")
        page.wait_for_selector("body[data-ready]")

        def shown(expression):
            settle(page)
            page.locator("#ventricles").scroll_into_view_if_needed()
            page.wait_for_selector("#ventricles .scene[aria-busy=false]")
            return page.evaluate(
                f"((mesh) => {expression})(document.querySelector('#ventricles .scene').data[0])"
            )

        for since_onset in (30, 90):
            page.fill("#time", str(round(study.groups[1].beat.qrs_onset_ms + since_onset)))
            assert shown("mesh.colorscale.at(-2)[0] * mesh.cmax") == pytest.approx(since_onset, abs=1)
        # The first cut goes through the origin, on the side that the camera looks from.
        scene = page.evaluate(
            "(({data: [mesh, , dot], layout}) => ['x', 'y', 'z'].map((n) => "
            "[Math.min(...mesh[n]), Math.max(...mesh[n]), dot[n][0], layout.scene.camera.eye[n]]))"
            "(document.querySelector('#ventricles .scene'))"
        )
        low, high, dot, eye = max(scene, key=lambda each: abs(each[3]))
        assert dot == pytest.approx(high if eye > 0 else low, abs=1)
        size = "['x', 'y', 'z'].reduce((sum, n) => sum + Math.max(...mesh[n]) - Math.min(...mesh[n]), 0)"
        cut = shown(size)
        page.select_option("#ventricles-cut", label="Whole")
        assert np.array(shown("Array.from(mesh.intensity)")) == pytest.approx(fit.activation_ms, abs=0.01)
        assert shown(size) > cut + 20


def test_one_switch_changes_the_cards_the_views_and_the_figures_together(browser, demo):
    study, folder = demo
    with opened(browser, folder / "report.html", webgl=False) as page:
        for number in (1, 0, 1):
            page.select_option("#shown-group", str(number))
            group = study.groups[number]
            assert group.measures["qrs_duration_ms"].text in page.inner_text(".card:has-text('QRS duration')")
            page.fill("#time", str(round(group.beat.qrs_onset_ms + 40)))
            settle(page)
            assert page.inner_text("#from-onset") == "40 ms after QRS onset"
            assert page.locator("#figure-averaged_beat_group_1").count() == number
            assert page.locator("#figure-beat_groups").count() == 1
            page.wait_for_function("[...document.images].every((image) => image.naturalWidth > 0)")
