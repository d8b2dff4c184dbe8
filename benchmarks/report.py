"""What the report costs to write, and how quickly its page answers."""

import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.common import process
from cardiomap import simulate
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
    do await frame(); while (document.querySelector(".scene[aria-busy=true]"));
    return [flat, performance.now() - start];
}"""
_PRESSES = 40


def main():
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        publish("report-writing", writing(folder))
        publish("report-cursor", cursor(folder / "30" / "out" / "report.html"))


def writing(folder):
    rows = []
    for seconds in (30, 300):
        files = folder / str(seconds)
        simulate.write_simulation(simulate.simulate("lbbb", seconds=seconds), files)
        command = ["-m", "cardiomap", "analyze", files / "recording.bdf", "-o", files / "out"]
        for name in ("electrodes.csv", "torso.ply", "heart.ply"):
            command += [f"--{Path(name).stem}", files / name]
        alone, whole = (process(*command, *flags, repeats=2)[0] for flags in (["--no-report"], []))
        size, figures = (
            (files / "out" / "report.html").stat().st_size,
            list((files / "out" / "figures").iterdir()),
        )
        added = whole - alone
        rows.append(
            (
                f"{seconds} s",
                f"{alone:.1f}",
                f"{added:.1f}",
                f"{added / alone:.2f}",
                len(figures),
                f"{size / 1e6:.1f}",
            )
        )
    return markdown(
        ("Recording", "Analysis (s)", "The report adds (s)", "Ratio", "Figures", "Page (MB)"), rows
    )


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
