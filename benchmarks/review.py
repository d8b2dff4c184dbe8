"""How quickly the workbench answers, from an edit in Chromium to the redrawn numbers."""

import os
import re
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.common import best, cost
from cardiomap import io, simulate
from cardiomap.core import Recording
from tests import synthetic
from tests.report.browsing import chromium
from tests.review.serving import saved, serving, visiting
from validation.common import markdown, publish

# Set a field or press a key, and wait for the frame after the answer was drawn.
_ACT = """async ([id, value]) => {
    const frame = () => new Promise(requestAnimationFrame);
    const target = document.getElementById(id);
    const start = performance.now();
    if (id === "ecg") target.dispatchEvent(new KeyboardEvent("keydown", { key: value, bubbles: true }));
    else Object.assign(target, { value }).dispatchEvent(new Event("change", { bubbles: true }));
    do await frame(); while (document.querySelector("[data-busy], #ecg[aria-busy=true]"));
    await frame();
    return (performance.now() - start) / 1000;
}"""
_REPEATS, _HOLTER_HZ = 7, 250


def main():
    with tempfile.TemporaryDirectory() as scratch, chromium() as browser:
        rows = [row for part in (twelve_leads, vest, holter) for row in part(browser, Path(scratch))]
    publish(
        "review-speed",
        markdown(
            ("From the edit to the redrawn page", "Median", "Slowest", "Median CPU time", "Target"), rows
        ),
    )


def timed(server, page, target, value):
    """Seconds on the clock, and CPU seconds of the server and the page's main thread, which other work changes less."""
    probe = page.context.new_cdp_session(page)
    probe.send("Performance.enable")

    def cpu_s():
        ticks = Path(f"/proc/{server.process.pid}/stat").read_text().rpartition(")")[2].split()[11:13]
        metrics = {each["name"]: each["value"] for each in probe.send("Performance.getMetrics")["metrics"]}
        return sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK") + metrics["ThreadTime"]

    before_s = cpu_s()
    seconds = page.evaluate(_ACT, [target, value]), cpu_s() - before_s
    probe.detach()
    saved(page)
    assert page.inner_text("#saving") == "Saved" and page.locator("#message").is_hidden()
    return seconds


def boundaries(server, page):
    """Each is new, so none comes from the memo."""
    end_ms = round(float(page.input_value("#qrs_end_ms")))
    found = [timed(server, page, "qrs_end_ms", end_ms + step) for step in range(2, 2 + _REPEATS)]
    assert "changed" in page.get_attribute("[data-measure=qrs_duration_ms]", "class")
    return found


def row(title, values, target):
    wall, cpu = np.transpose(values)
    found = title, *(f"{each:.2f}" for each in (np.median(wall), wall.max(), np.median(cpu))), target
    print(*found, sep="  ", flush=True)
    return found


def twelve_leads(browser, folder):
    made = simulate.simulate("bigeminy", seconds=10, sampling_rate_hz=500, vest=False)
    io.write_bdf(folder / "ecg.bdf", made.twelve_lead())
    with serving(folder / "ecg.bdf", "-o", folder / "ecg") as server, visiting(browser, server) as page:
        yield row("A boundary, 10 s of 12 leads in bigeminy (s)", boundaries(server, page), "0.3")
        page.evaluate("scrollTo(0, 0)")
        page.keyboard.press("e")
        labels = [timed(server, page, "ecg", key) for key in ("fv" * _REPEATS)[:_REPEATS]]
        assert page.locator("#changes li").count() > _REPEATS
        yield row("A beat's label in the same (s)", labels, "0.3")


def vest(browser, folder):
    simulate.write_simulation(simulate.simulate("lbbb"), folder)
    files = {"--electrodes": "electrodes.csv", "--torso": "torso.ply", "--heart": "heart.ply"}
    inputs = [
        folder / "recording.bdf",
        *(part for flag, name in files.items() for part in (flag, folder / name)),
    ]
    whole = best(
        [cost("-m", "cardiomap", "analyze", *inputs, "-o", folder / "whole", "--no-report") for _ in range(2)]
    )
    with serving(*inputs, "-o", folder / "vest") as server, visiting(browser, server) as page:
        page.wait_for_selector("body[data-ready]")
        title = "A boundary on the demo's vest with ECGI, as a share of `analyze --no-report`"
        yield row(title, np.divide(boundaries(server, page), whole[:2]), "0.33")


def holter(browser, folder):
    """Ten minutes of three leads, over and over."""
    part = synthetic.ecg(600, _HOLTER_HZ, ectopic_every=23)[0][[1, 6, 10]]
    day = Recording(
        lead_names=("II", "V1", "V5"),
        sampling_rate_hz=_HOLTER_HZ,
        n_samples=86_400 * _HOLTER_HZ,
        source=lambda start, stop, dtype: part.take(np.arange(start, stop), 1, mode="wrap").astype(dtype),
    )
    io.write_bdf(folder / "day.bdf", day)
    start = time.perf_counter()
    with serving(folder / "day.bdf", "-o", folder / "day") as server, visiting(browser, server) as page:
        opening_s = time.perf_counter() - start
        places_s = np.random.default_rng(0).integers(86_000, size=2 * _REPEATS).tolist()
        jumps = [timed(server, page, "strip-time", place_s) for place_s in places_s]
        yield row("Any 10 s of 24 hours in 3 leads at 250 Hz (s)", jumps, "0.2")
        page.keyboard.press("e")
        yield row("A beat's label in the same (s)", [timed(server, page, "ecg", key) for key in "fv"], "")
        yield "Opening it, with its analysis (s)", f"{opening_s:.0f}", "", "", ""
        status = Path(f"/proc/{server.process.pid}/status").read_text()
        peak_mb = int(re.search(r"VmHWM:\s*(\d+)", status)[1]) * 1024 / 1e6
        yield "The server's peak memory meanwhile (MB)", f"{peak_mb:.0f}", "", "", "600"
