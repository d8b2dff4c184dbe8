"""Dyssynchrony in the PTB records, and maps and intervals on the simulator."""

from collections import defaultdict

import numpy as np
from scipy import interpolate, signal

import cardiomap
from cardiomap.geometry.regions import regions_from_labels
from cardiomap.high_frequency import average_envelopes, combine_bands, compare, measure_activation, project
from cardiomap.simulate import simulate
from cardiomap.study.papers import JURAK
from validation.common import DATA, SIDES, labels, markdown, needs, publish

CHEST = [f"V{number}" for number in range(1, 7)]


def plain_envelopes(signals, rate_hz, onsets_s, like):
    """The textbook way, over the whole signal: leads × bands × times, at those of the envelopes `like`."""
    offsets = np.arange(*np.round((like.times_ms[[0, -1]] + [-60, 60]) * rate_hz / 1000).astype(int))
    whole, share = np.divmod(onsets_s * rate_hz, 1)
    places, share = whole.astype(int)[:, None] + offsets, share[:, None]
    means = np.empty((len(signals), len(like.bands_hz), len(offsets)))
    for column, band in enumerate(like.bands_hz):
        sections = signal.butter(4, band, "bandpass", fs=rate_hz, output="sos")
        for row, lead in enumerate(signals):
            envelope = np.abs(signal.hilbert(signal.sosfiltfilt(sections, lead.astype(float))))
            means[row, column] = (envelope[places] * (1 - share) + envelope[places + 1] * share).mean(axis=0)
    smoothed = signal.sosfiltfilt(signal.butter(2, 40, fs=rate_hz, output="sos"), means)
    return interpolate.CubicSpline(1000 * offsets / rate_hz, smoothed, axis=2)(like.times_ms)


def disagreement(envelopes, plain):
    """The largest difference at any time in any lead and band, as a share of that band's peak in that lead."""
    return float((np.abs(envelopes.mean_mv - plain).max(axis=2) / plain.max(axis=2)).max())


def study_of(recording, **options):
    return cardiomap.analyze(recording, only=["high_frequency"], **options)


def dyssynchronies():
    """Pattern → the dyssynchrony of each of its ten-second records."""
    found = {"left": [], "right": [], "healthy": []}
    for row in labels("ptb-10s"):
        study = study_of(DATA / "ecg" / "ptb-10s" / f"{row['record']}.hea")
        found[row["pattern"]].append(study.high_frequency.dyssynchrony_ms)
    return found


def odd_against_even(path):
    """How far the dyssynchrony, and each chest lead's time, differ between the odd and the even beats."""
    recording = cardiomap.read_recording(path)
    beats = cardiomap.analyze(recording, only=["beats"]).beats
    odd, even = (
        measure_activation(
            combine_bands(
                average_envelopes(recording.select(CHEST), half, beats.beat.qrs_ms, mains_hz=beats.mains_hz)
            )
        )
        for half in (beats.used_s[::2], beats.used_s[1::2])
    )
    leads = [abs(odd.activation_ms[name] - even.activation_ms[name]) for name in odd.activation_ms]
    return abs(odd.dyssynchrony_ms - even.dyssynchrony_ms), leads


def healthy_records():
    return [
        DATA / "ecg" / "ptb" / f"{row['record']}.hea" for row in labels("ptb") if row["group"] == "healthy"
    ]


@needs(SIDES)
def ptb():
    found = dyssynchronies()
    found["pieces"] = [
        study_of(path, span_s=(start, start + 10)).high_frequency.dyssynchrony_ms
        for path in healthy_records()
        for start in range(0, int(cardiomap.read_recording(path).duration_s) - 9, 10)
    ]
    groups = {
        "left": ("Left bundle branch block", lambda ms: ms > 30),
        "right": ("Right bundle branch block", lambda ms: ms < -30),
        "healthy": ("Healthy", lambda ms: abs(ms) < 30),
        "pieces": ("Healthy, every 10 s of the long records", lambda ms: abs(ms) < 30),
    }
    rows = [
        (
            title,
            f"{min(found[key]):+.0f} to {max(found[key]):+.0f}",
            f"{sum(map(fits, found[key]))} of {len(found[key])}",
        )
        for key, (title, fits) in groups.items()
    ]
    whole, leads = zip(*map(odd_against_even, healthy_records()), strict=True)
    publish(
        "high-frequency-ptb",
        markdown(("Ten seconds at 1 kHz", "Dyssynchrony (ms)", "On the expected side of ±30 ms"), rows)
        + f"\n\nIn {len(whole)} healthy records of up to two minutes, odd and even beats differ by a median of "
        f"{np.median(whole):.2f} ms in dyssynchrony and {np.median(leads):.2f} ms in a chest lead's time.",
    )


def vests(people=3):
    rows = []
    for case, (paper_tat, paper_hftat, paper_r) in JURAK.items():
        values = []
        for seed in range(people):
            run = simulate(case, seconds=30, seed=seed)
            found = study_of(
                run.recording, electrodes=run.electrodes, torso=run.torso, heart=run.heart
            ).high_frequency
            true_ms = np.where(run.truth.on_muscle, run.truth.beat.activation_ms, np.nan)
            truth = compare(found.epicardial, run.heart, true_ms)
            times = (
                found.dyssynchrony_ms,
                found.epicardial.total_activation_ms,
                found.comparison.total_activation_ms,
            )
            correlations = (each.correlation for each in (found.comparison, found.paper_comparison, truth))
            values.append(
                [
                    *(f"{ms:+.0f}" for ms in (*times, truth.total_activation_ms)),
                    *(f"{r:.2f}" for r in correlations),
                ]
            )
        rows.append((f"`{case}`", *(", ".join(column) for column in zip(*values, strict=True))))
        rows.append(("Jurak and others", "", f"{paper_hftat:+}", f"{paper_tat:+}", "", "", paper_r, ""))
    header = ("Case", "Dyssynchrony (ms)", "HFTAT (ms)", "TAT of the EIM (ms)", "True TAT (ms)")
    publish(
        "high-frequency-vests",
        markdown((*header, "R with the EIM", "R with the paper's EIM", "R with the truth"), rows),
    )


def covered(run, n_beats, *, whole_heart=False):
    """Measure → for each run of `n_beats` beats, whether its interval holds the value of the whole recording."""
    recording = run.recording if whole_heart else run.twelve_lead().select(CHEST)
    signals = recording.read_samples(0, recording.n_samples, np.float32)
    if whole_heart:
        signals -= signals[[recording.index(limb) for limb in ("RA", "LA", "LL")]].mean(axis=0)
    recording = cardiomap.Recording.from_array(
        signals, sampling_rate_hz=recording.sampling_rate_hz, unit="mV", lead_names=recording.lead_names
    )
    regions = regions_from_labels(run.heart, run.truth.regions, "the truth")

    def measure(times_s):
        hfqrs = combine_bands(average_envelopes(recording, times_s, (0, run.truth.beat.qrs_end_ms)))
        if whole_heart:
            heart = project(hfqrs, run.electrodes, run.heart, regions)
            return {
                "Time of a vertex": (heart.activation_ms, heart.activation_interval_ms),
                "HFTAT": ([heart.total_activation_ms], [heart.total_activation_interval_ms]),
            }
        found = measure_activation(hfqrs)
        return {
            "Time of a lead": (found.activation_ms.values(), found.activation_interval_ms.values()),
            "Local duration": (found.duration_ms.values(), found.duration_interval_ms.values()),
            "Dyssynchrony": ([found.dyssynchrony_ms], [found.dyssynchrony_interval_ms]),
        }

    times_s = run.truth.qrs_onset_s[1:-1]
    whole, hits = measure(times_s), defaultdict(list)
    for start in range(0, len(times_s) - n_beats + 1, n_beats):
        for name, (_, intervals) in measure(times_s[start : start + n_beats]).items():
            pairs = zip(whole[name][0], intervals, strict=True)
            hits[name] += [ends[0] <= value <= ends[1] for value, ends in pairs if ends is not None]
    return hits


def coverage():
    hits = defaultdict(lambda: defaultdict(list))
    for case in JURAK:
        runs = [
            simulate(case, seconds=600, sampling_rate_hz=1000, vest=False, seed=seed) for seed in range(2)
        ]
        for run in [*runs, simulate(case, seconds=240, sampling_rate_hz=1000)]:
            for n_beats in (10, 40):
                for name, each in covered(run, n_beats, whole_heart=run not in runs).items():
                    hits[name][n_beats] += each
    rows = [
        (name, *(f"{np.mean(each):.0%} of {len(each)}" for each in row.values()))
        for name, row in hits.items()
    ]
    publish("high-frequency-coverage", markdown(("95 % interval of", "10 beats", "40 beats"), rows))


def ten_beat_runs(path):
    """For each run of ten beats: whether its interval holds the whole record's dyssynchrony, and its half-width."""
    recording = cardiomap.read_recording(path)
    beats = cardiomap.analyze(recording, only=["beats"]).beats
    runs = [beats.used_s[start : start + 10] for start in range(0, len(beats.used_s) - 9, 10)]
    whole, *parts = (
        measure_activation(
            combine_bands(
                average_envelopes(recording.select(CHEST), each, beats.beat.qrs_ms, mains_hz=beats.mains_hz)
            )
        )
        for each in (beats.used_s, *runs)
    )
    ends = [each.dyssynchrony_interval_ms for each in parts if each.dyssynchrony_interval_ms]
    return [(low <= whole.dyssynchrony_ms <= high, (high - low) / 2) for low, high in ends]


@needs(SIDES)
def repeatability():
    aside, rows = sorted({row["patient"] for row in labels("ptb")})[2::3], []
    for title, wanted in (("Tuned on", False), ("**Set aside**", True)):
        names = [row["record"] for row in labels("ptb") if (row["patient"] in aside) == wanted]
        hits, widths = np.vstack([ten_beat_runs(DATA / "ecg" / "ptb" / f"{name}.hea") for name in names]).T
        rows.append((title, len(names), f"{hits.mean():.0%} of {len(hits)}", f"± {np.median(widths):.1f} ms"))
    header = ("`ptb`", "Records", "Ten-beat intervals that hold the record's dyssynchrony", "Median interval")
    publish("high-frequency-repeatability", markdown(header, rows))


def main():
    ptb()
    repeatability()
    vests()
    coverage()
