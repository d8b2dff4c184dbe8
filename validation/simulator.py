"""The simulator's 12-lead ECGs beside real ones, both averaged and measured in the same way."""

from collections import defaultdict

import numpy as np
from scipy.signal import butter, sosfiltfilt

import cardiomap
from cardiomap.core import Beat, FloatArray, Recording
from cardiomap.report.colours import COLOURS, INK
from cardiomap.report.style import PAGE_IN, add_axes, new_figure, styled
from cardiomap.simulate import CASES, simulate
from validation.common import DATA, ROOT, SIDES, labels, markdown, needs, publish

SEEDS = range(20)
LEADS = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")
REAL = {"normal": "healthy", "lbbb": "left", "rbbb": "right"}
SHOWN_MS = np.arange(-190, 500.0)
SHOWN_BEATS = 3


def averaged(recording: Recording) -> Beat:
    return cardiomap.analyze(recording, only=["beats"]).beats.beat


def signals(beat: Beat, times_ms: FloatArray) -> FloatArray:
    """The twelve leads, at times from QRS onset."""
    return beat.at(beat.qrs_ms[0] + times_ms)[
        [[name.lower() for name in beat.lead_names].index(lead.lower()) for lead in LEADS]
    ]


def measures(beat: Beat) -> dict[str, tuple[float, int]]:
    """Each value with the decimals to show."""
    onset, end = beat.qrs_ms
    qrs = dict(zip(LEADS, signals(beat, np.arange(end - onset)), strict=True))
    t_wave = signals(beat, np.arange(end + 40, beat.t_end_ms) - onset)[LEADS.index("V5")]
    band = sosfiltfilt(
        butter(4, [100, 400], "band", fs=1000, output="sos"), np.nan_to_num(signals(beat, SHOWN_MS))
    )
    return {
        "QRS, ms": (end - onset, 0),
        "QT, ms": (beat.t_end_ms - onset, 0),
        "R in II, mV": (qrs["II"].max(), 1),
        "R in V1, mV": (qrs["V1"].max(), 1),
        "S in V1, mV": (-qrs["V1"].min(), 1),
        "S in V2, mV": (-qrs["V2"].min(), 1),
        "R in V6, mV": (qrs["V6"].max(), 1),
        "T in V5, mV": (t_wave[abs(t_wave).argmax()], 1),
        "100–400 Hz, µV": (1000 * band[6:, (SHOWN_MS >= 0) & (end - onset > SHOWN_MS)].std(), 0),
    }


def row(label: str, beats: list[Beat]) -> list[str]:
    found = [measures(beat) for beat in beats if beat.t_end_ms is not None]
    cells = []
    for name, (_, decimals) in found[0].items():
        low, middle, high = (
            np.percentile([each[name][0] for each in found], [0, 50, 100]).round(decimals) + 0.0
        )
        cells.append(f"{middle:.{decimals}f} ({low:.{decimals}f} to {high:.{decimals}f})")
    return [f"{label}, {len(found)}", *cells]


@styled
def draw(rows: dict[str, list[Beat]]) -> None:
    step_ms, step_mv = 760, 4.5
    figure = new_figure(PAGE_IN, 0.62 * len(rows) + 0.45)
    axes = add_axes(figure, 0.75, 0.3, PAGE_IN - 0.8, 0.62 * len(rows) + 0.1)
    for place, (label, beats) in enumerate(rows.items()):
        for beat, colour in zip(beats, COLOURS[:SHOWN_BEATS], strict=False):
            times = SHOWN_MS[:, None] + step_ms * np.arange(len(LEADS))
            axes.plot(times, signals(beat, SHOWN_MS).T - place * step_mv, color=colour, linewidth=0.5)
        axes.text(-280, -place * step_mv, label.replace(" ", "\n"), ha="right", va="center")
    for place, lead in enumerate(LEADS):
        axes.text(place * step_ms + 100, 2.8, lead, ha="center")
    bottom = 1.6 - len(rows) * step_mv
    axes.plot([-190, -190, 210], [bottom + 1, bottom, bottom], color=INK)
    axes.text(260, bottom, "1 mV, 400 ms")
    axes.set_axis_off()
    axes.margins(0.005)
    (ROOT / "docs" / "images").mkdir(exist_ok=True)
    figure.savefig(ROOT / "docs" / "images" / "simulator.png", dpi=150)


@needs(SIDES)
def main() -> None:
    real, simulated, seen = defaultdict(list), defaultdict(list), set()
    for label in labels("ptb-10s"):
        if label["patient"] not in seen:
            seen.add(label["patient"])
            recording = cardiomap.read_recording(DATA / "ecg" / "ptb-10s" / label["record"])
            real[label["pattern"]].append(averaged(recording))
    truths = defaultdict(list)
    for seed in SEEDS:
        for case in CASES[:5]:
            simulation = simulate(case, seconds=10, sampling_rate_hz=1000, seed=seed, vest=False)
            simulated[case].append(averaged(simulation.twelve_lead()))
            truths[case].append(simulation.truth.beat)
    rows = {}
    for case, beats in simulated.items():
        rows[f"Simulated {case}"] = beats
        if case in REAL:
            rows[f"Real {REAL[case]}"] = real[REAL[case]]
    header = ["ECGs, people", *measures(simulated["normal"][0])]
    publish("simulator-ecg", markdown(header, [row(label, beats) for label, beats in rows.items()]))

    def spread(values: list[float]) -> str:
        return f"{np.median(values):.0f} ({min(values):.0f} to {max(values):.0f})"

    true_rows = [
        [
            f"`{case}`",
            spread([beat.qrs_end_ms for beat in beats]),
            spread([np.ptp(beat.activation_ms) for beat in beats]),
            spread([beat.t_end_ms for beat in beats]),
        ]
        for case, beats in truths.items()
    ]
    publish(
        "simulator-truth", markdown(["Case", "QRS, ms", "Epicardial activation, ms", "QT, ms"], true_rows)
    )
    ectopic = [
        simulate("bigeminy", seconds=20, sampling_rate_hz=1000, seed=seed, vest=False).twelve_lead()
        for seed in SEEDS[:SHOWN_BEATS]
    ]
    rows["Simulated ectopic"] = [
        cardiomap.analyze(each, only=["beats"], settings={"beats": {"group": 1}}).beats.beat
        for each in ectopic
    ]
    draw(rows)
