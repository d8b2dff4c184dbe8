"""Photograph the demo's report and the workbench, into `docs/images`. `make figures` runs this."""

import sys
from io import BytesIO
from pathlib import Path
from subprocess import run
from tempfile import TemporaryDirectory

from PIL import Image

from cardiomap import simulate
from tests.report.browsing import LAPTOP, chromium, opened
from tests.review.serving import saved, serving, visiting
from validation.common import ROOT


def photograph(page, name, height=800):
    saved(page)
    with Image.open(BytesIO(page.screenshot())) as picture:
        small = (
            picture.convert("RGB").crop((0, 0, picture.width, height)).quantize(256, dither=Image.Dither.NONE)
        )
    small.save(ROOT / "docs" / "images" / f"review_{name}.png", optimize=True)


def photograph_report(browser, folder):
    run([sys.executable, "-m", "cardiomap", "demo", "-o", folder], check=True)
    with opened(browser, folder / "report.html", LAPTOP | {"height": 1410}) as page:
        page.wait_for_function("document.querySelectorAll('.gl-container canvas').length >= 2")
        page.wait_for_timeout(5000)
        page.screenshot(path=ROOT / "docs" / "images" / "report.png")


def main():
    with TemporaryDirectory() as folder, chromium() as browser:
        photograph_report(browser, Path(folder) / "demo")
        made = simulate.simulate("bigeminy", seconds=30, sampling_rate_hz=500, vest=False)
        simulate.write_simulation(made, folder)
        with (
            serving(Path(folder) / "recording.bdf", "-o", folder) as server,
            visiting(browser, server) as page,
        ):
            for key in "eef":
                page.keyboard.press(key)
            photograph(page, "recording", 730)
            page.click("nav a[href='#groups']")
            page.wait_for_selector("#overlay-1[aria-busy=false]")
            photograph(page, "groups", 380)
            page.click("nav a[href='#correct']")
            page.fill("#t_end_ms", f"{float(page.input_value('#t_end_ms')) - 25:.0f}")
            page.keyboard.press("Enter")
            photograph(page, "boundary", 620)


if __name__ == "__main__":
    main()
