"""What the report says, and how it is published."""

import html
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import matplotlib as mpl
import numpy as np
import pytest
from PIL import Image

import cardiomap
from cardiomap import report
from cardiomap.core import AnalysisError, SettingError
from cardiomap.report import pictures
from cardiomap.report.explorer.correcting import command
from cardiomap.report.page import page_text
from cardiomap.report.parts import Plot
from cardiomap.report.sections import sections
from tests import synthetic
from tests.report.browsing import PHONE, opened

AWKWARD = ("</script><b>x", "$x_1$\\frac{", "\"a\" & 'b'", "{{ 7*7 }}", "心電図", "__proto__", "V[1]*")


def text_of(folder):
    markup = (folder / "report.html").read_text(encoding="utf-8")
    return html.unescape(re.sub(r"<(script|style).*?</\1>|<[^>]*>", " ", markup, flags=re.DOTALL))


def test_the_page_gives_numbers_then_quality_then_each_method_and_the_record(ecg):
    study, folder = ecg
    text = text_of(folder)
    wanted = [
        "Research software",
        "QRS duration",
        "Warnings",
        "11 of 12",
        sections(study)["maps"].limits,
        study.skipped["imaging"],
        study.recording.bad_leads["V3"],
        f"analysed with cardiomap {cardiomap.__version__}",
        "n_maps",
    ]
    places = [text.index(each) for each in wanted]
    assert places == sorted(places)
    assert "Simulated data" not in text


def test_a_phone_shows_at_once_what_is_wrong_and_how_organized_the_rhythm_is(browser, ecg, tmp_path):
    study = replace(ecg[0], warnings=("Try --only maps.", "Another."))
    with opened(browser, report.write_report(study, tmp_path), PHONE) as page:
        assert page.locator("#summary header a").all_inner_texts() == ["2 warnings", "1 bad lead"]
        for title in ("Ventricular ectopic beats", "Organization score"):
            card = page.locator(f".card:has-text('{title}')").first.bounding_box()
            assert card["y"] + card["height"] < PHONE["height"]
        assert page.inner_text("#warnings .unbroken") == "--only"


def test_a_phone_shows_the_names_of_all_leads_of_a_vest(browser, vest):
    with opened(browser, vest[1] / "report.html", PHONE, webgl=False) as page:
        assert "193 leads" in page.inner_text("#summary header")
        assert page.locator("#lead-marks button").last.bounding_box()["height"] > 15


def test_methods_that_were_skipped_for_one_reason_share_it(ecg):
    skipped = dict.fromkeys(("beats", "maps"), "No two beats are alike.")
    assert (
        page_text(replace(ecg[0], beats=None, maps=None, skipped=skipped, further_groups={})).count(
            "No two beats are alike."
        )
        == 1
    )


def test_an_origin_inside_the_wall_has_its_star_and_a_conducted_beat_has_none(ecg, vest):
    ectopic = cardiomap.analyze(ecg[1] / "my ecg.bdf", only=["activation"]).groups[1]
    for study, expected in ((ectopic, True), (vest[0], False)):
        lines = [
            line for axes in report.figures.activation.wall_isochrones(study).axes for line in axes.lines
        ]
        assert ("*" in {line.get_marker() for line in lines}) == expected


def test_only_a_page_with_surfaces_carries_plotly(ecg, vest):
    small, large = ((folder / "report.html").stat().st_size for _, folder in (ecg, vest))
    assert small < 2e6 * len(ecg[0].groups) and large < 15e6
    assert ['id="plotly"' in (each / "report.html").read_text("utf-8") for _, each in (ecg, vest)] == [
        False,
        True,
    ]
    assert "Simulated data" in text_of(vest[1])


def test_every_figure_is_a_file_whichever_process_drew_it(vest):
    study, folder = vest
    names = {plot.name for section in sections(study).values() for plot in section.plots}
    assert {path.stem for path in (folder / "figures").iterdir()} == names
    assert "could not be drawn" not in text_of(folder)


def test_a_png_file_holds_the_pixels_and_resolution_of_its_figure(ecg):
    figure = report.figures.maps.autocorrelation_map(ecg[0])
    figure.canvas.draw()
    path = ecg[1] / "figures" / "autocorrelation_map.png"
    with Image.open(path) as image:
        image.verify()
    with Image.open(path) as image:
        assert image.info["dpi"] == pytest.approx((150, 150), abs=0.02)
        assert np.array_equal(image, np.asarray(figure.canvas.buffer_rgba())[..., :3])


def test_a_figure_that_fails_costs_only_itself():
    with pytest.warns(RuntimeWarning, match="ZeroDivisionError"):
        found = pictures.draw_pictures([Plot("broken", "", lambda: 1 / 0)])
    assert "failed to draw broken" in found["broken"].fault


def test_names_stay_text_in_the_page_and_the_figures(browser, tmp_path):
    signals = synthetic.ecg(5)[0][-len(AWKWARD) :]
    recording = synthetic.recording(signals, names=AWKWARD, name="<i>it's</i> $a$")
    study = cardiomap.analyze(recording, only=["maps"], kinds=dict.fromkeys(AWKWARD, "unipolar"))
    path = report.write_report(study, tmp_path, formats=["svg", "PDF"])
    assert "$x_1$" in (tmp_path / "figures" / "averaged_beat.svg").read_text(encoding="utf-8")
    assert b"/Type3" not in (tmp_path / "figures" / "averaged_beat.pdf").read_bytes()
    assert "<i>" not in study._repr_html_() + report.show(study, "beats")._repr_html_()
    with opened(browser, path) as page:
        assert page.inner_text("h1") == recording.name
        assert tuple(page.locator("#lead-marks button").all_text_contents()) == AWKWARD
        page.click("#lead-marks button >> nth=0")
        page.wait_for_selector("#changes li")
        assert AWKWARD[0] in page.inner_text("#changes")
        assert "cardiomap.analyze(" in page.text_content("#command")


def test_the_command_repeats_every_option(ecg):
    given = {
        "span_s": [1, 9.5],
        "exclude": ["EXG*", "I"],
        "kinds": {"X": "ring"},
        "front": "-y",
        "single_beat": True,
    }
    study = replace(ecg[0], arguments={"recording": "-a.csv", "sampling_rate_hz": 500, "torso": None} | given)
    assert command(study) == (
        "cardiomap analyze ./-a.csv --rate 500 --span 1 9.5 --exclude 'EXG*,I' --kind X=ring --front -y "
        "--single-beat --corrections my-ecg.corrections.json --set maps.high_r=0.8 "
        f"-o corrected/my-ecg-{study.recording.fingerprint[:6]}"
    )


def test_a_study_without_beats_still_has_a_working_page(browser, ecg, tmp_path):
    study = replace(ecg[0], beats=None, maps=None, skipped={"beats": "No two beats are alike."})
    with opened(browser, report.write_report(study, tmp_path)) as page:
        assert page.is_visible("#template") and not page.is_visible("#explore")
        assert "No two beats are alike." in page.inner_text("#skipped")


def test_threads_draw_the_same_page_and_leave_matplotlib_as_it_was(ecg):
    study, size = replace(ecg[0], maps=None, organization=None), mpl.rcParams["font.size"]
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(page_text, [study, study])
    assert first == second
    assert mpl.rcParams["font.size"] == size


def test_a_figure_keeps_its_style_when_the_user_saves_it(ecg, tmp_path):
    figure = report.figures.maps.autocorrelation_map(ecg[0])
    figure.savefig(tmp_path / "map.pdf")
    assert figure.get_figwidth() == 3.5
    assert b"/Type3" not in (tmp_path / "map.pdf").read_bytes()
    assert figure._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize("subject", ["ecg", "vest"])
def test_the_animation_has_its_frames_and_pace(subject, request, tmp_path):
    study = request.getfixturevalue(subject)[0]
    with Image.open(report.save_animation(study, tmp_path / "qrs.gif", n_frames=4, frames_per_s=5)) as movie:
        assert (movie.n_frames, movie.info["duration"]) == (4, 200)


def test_bad_requests_are_refused_with_a_remedy(ecg, tmp_path):
    for call, error, remedy in (
        (lambda: report.save_animation(ecg[0], tmp_path / "a.mp4"), SettingError, "a.gif"),
        (lambda: report.write_report(ecg[0], tmp_path, formats=["tiff"]), SettingError, "png, svg and pdf"),
        (lambda: report.show(ecg[0], "map"), SettingError, "beats, maps"),
        (lambda: report.show(ecg[0], "imaging"), AnalysisError, "no imaging"),
    ):
        with pytest.raises(error, match=remedy):
            call()
    assert not list(tmp_path.iterdir())


def test_a_notebook_shows_the_summary_a_section_and_the_working_report(browser, ecg, vest, tmp_path):
    study = ecg[0]
    assert f"{study.summary()['beats']['qt_ms']:.0f} ms" in study._repr_html_()
    assert "High-frequency dyssynchrony" in vest[0]._repr_html_()
    assert report.show(study, "beats")._repr_html_().count("<img") == 2
    whole = report.show(replace(study, maps=None, organization=None))._repr_html_()
    (tmp_path / "notebook.html").write_text(f'<meta charset="utf-8">{whole}', encoding="utf-8")
    with opened(browser, tmp_path / "notebook.html") as page:
        frame = page.frame_locator("iframe")
        frame.locator("nav a[href='#correct']").click()
        assert frame.locator("#boundaries").is_visible()


def test_the_numbers_need_no_matplotlib():
    modules = "cardiomap.report.parallel_drawing, cardiomap.report.sections.maps"
    code = f"import sys, {modules}; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_a_doubt_without_a_card_is_in_the_summary_unless_its_measure_is_limited(ecg):
    study, _ = ecg
    doubted = cardiomap.core.Measure("Odd one", 1.0, reason="It wobbles.")
    further = {"odd": doubted, "limited": replace(doubted, title="Limited one").with_limit("too slow")}
    page = page_text(replace(study, measured=study.measured | {"maps": study.measured["maps"] | further}))
    summary = page.split('<section id="summary">')[1].split("</section>")[0]
    assert "Odd one" in summary and "It wobbles." in summary
    assert "Limited one" not in summary and "Limited one" in page
