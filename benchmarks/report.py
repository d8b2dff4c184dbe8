"""How quickly the report's page answers."""

import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.common import process
from tests.report.browsing import chromium, opened
from validation.common import markdown, publish

# Press the arrow key, and wait for the frame after the flat views were drawn, and after the 3D views were.
_PRESS = """async () => {
    const frame = () => new Promise(requestAnimationFrame);
    await frame();
    const start = performance.now();
    document.body.dispatchEvent(new KeyboardEvent("keydown", { key: "ArrowRight", bubbles: true }));
    await frame();
    await scheduler.postTask(() => {}, { priority: "user-blocking" });
    const flat = performance.now() - start;
    // A view that is out of sight waits until it is seen.
    const seen = (scene) => ((box) => box.bottom > 0 && box.top < innerHeight)(scene.getBoundingClientRect());
    do await frame(); while ([...document.querySelectorAll(".scene[aria-busy=true]")].some(seen));
    return [flat, performance.now() - start];
}"""
_PRESSES = 40


def main():
    with tempfile.TemporaryDirectory() as scratch:
        process("-m", "cardiomap", "demo", "-o", scratch, repeats=1)
        publish("report-cursor", cursor(Path(scratch) / "report.html"))


def cursor(path):
    rows = []
    with chromium() as browser:
        for title, webgl in (("Flat views alone", False), ("With the 3D torso and heart", True)):
            start = time.perf_counter()
            with opened(browser, path, webgl=webgl) as page:
                loading = time.perf_counter() - start
                page.evaluate("document.getElementById('explore').scrollIntoView()")
                times = np.array([page.evaluate(_PRESS) for _ in range(5 + _PRESSES)])[5:]
            flat, solid = (f"{np.median(each):.0f} ({np.quantile(each, 0.95):.0f})" for each in times.T)
            rows.append((title, f"{loading:.1f}", flat, solid if webgl else ""))
    return markdown(("Page", "Opens in (s)", "Leads, map and signal (ms)", "3D views (ms)"), rows)
