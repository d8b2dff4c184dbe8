"""What an update of the live view costs beside its epoch, and memory over an hour."""

import io
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.common import best_s, process
from cardiomap.io import write_bdf
from cardiomap.live import Update, watch
from cardiomap.report.live import live_figure
from cardiomap.simulate import simulate_rings
from validation.common import markdown, publish

_EPOCH_S = 30
_COMMAND = "import typer; from cardiomap.cli.live import live; typer.run(live)"
_SITES_MM = [(x, y) for y in (55, 15, -25, -65) for x in range(-80, 201, 40)]


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for minutes in (5, 60):
            (placement,) = simulate_rings(seconds=60 * minutes, sampling_rate_hz=1000, sites_mm=_SITES_MM)
            write_bdf(folder / f"{minutes}.bdf", placement.recording)
        table = folder / "sensors.csv"
        table.write_text("name,x,y\n" + "".join(f"{s.name},{s.x_mm},{s.y_mm}\n" for s in placement.sensors))
        times, began = [], time.perf_counter()
        for event in watch(folder / "5.bdf", sensors=table, every_s=_EPOCH_S, speed=np.inf):
            if isinstance(event, Update):
                times.append(time.perf_counter() - began)
                began, update = time.perf_counter(), event
        computing = float(np.median(times))
        drawing = best_s(lambda: live_figure(update).savefig(io.BytesIO(), format="png"))
        peaks = [
            process(
                *("-c", _COMMAND, folder / f"{minutes}.bdf", "--sensors", table, "--replay"),
                *("--speed", "inf", "--every", _EPOCH_S, "--no-window", "-o", folder / f"out-{minutes}"),
            )[1]
            for minutes in (5, 60)
        ]
    rows = [
        (
            "Reading and computing an update",
            f"{1000 * computing:.0f} ms",
            f"{100 * computing / _EPOCH_S:.2f} % of its epoch",
        ),
        ("Drawing it", f"{1000 * drawing:.0f} ms", f"{100 * drawing / _EPOCH_S:.2f} % of its epoch"),
        (
            "Peak memory over an hour",
            f"{peaks[1]:.0f} MB",
            f"{peaks[1] / peaks[0]:.2f} times that over 5 minutes",
        ),
    ]
    publish("live-speed", markdown(("32 sensors at 1 kHz", "Measured", "Ratio"), rows))
