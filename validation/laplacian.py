"""The Laplacian ECG against analysis, simulation and the measured tanks."""

from pathlib import Path

import numpy as np
from scipy import stats

import cardiomap
from cardiomap.core import Electrodes, FloatArray, Recording
from cardiomap.laplacian import RingSensor, ring_laplacian, surface_laplacian, virtual_rings
from cardiomap.laplacian.comparing import SideDelay
from cardiomap.simulate import Placement, simulate, simulate_rings
from cardiomap.study.methods.laplacian import Result
from validation.common import DATA, markdown, needs, publish
from validation.imaging import QRS_MS, truth_of
from validation.imaging_bias import BODIES, rows_of

ESTIMATES = ("bipolar", "quasi_bipolar", "tripolar")
SEEDS = range(6)


def grid(side: int, spacing_mm: float, turn: float = 0.0) -> Electrodes:
    """A flat square grid around the origin, turned by an angle."""
    steps = (np.arange(side) - (side - 1) / 2) * spacing_mm
    flat = (steps + 1j * steps[:, None]).ravel() * np.exp(1j * turn)
    names = tuple(f"E{number}" for number in range(1, side**2 + 1))
    return Electrodes(names, np.column_stack([flat.real, flat.imag, np.zeros(side**2)]), "flat")


def dipole_field(points_mm: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The potential of an oblique dipole 40 mm under the plane z = 0, and its exact Laplacian in that plane."""
    offsets, moment = points_mm - [12.0, -7.0, -40.0], np.array([0.7, 0.4, 0.6])
    r, along, z = np.linalg.norm(offsets, axis=-1), offsets @ moment, offsets[..., 2]
    # The potential is harmonic, so its Laplacian in the plane is minus its second derivative across it.
    return along / r**3, (6 * moment[2] * z + 3 * along) / r**5 - 15 * along * z**2 / r**7


def at_origin(estimate: str, size_mm: float, turn: float = 0.0) -> float:
    """The estimate for `dipole_field` from a sensor of this radius, or a grid of this spacing."""
    if estimate == "surface":
        electrodes = grid(5, size_mm, turn)
        return float(surface_laplacian(electrodes).matrix[12] @ dipole_field(electrodes.positions_mm)[0])
    angles = turn + np.linspace(0, 2 * np.pi, 16, endpoint=False)
    circle = np.column_stack([np.cos(angles), np.sin(angles), np.zeros(16)])
    means = [dipole_field(share * size_mm * circle)[0].mean() for share in (0, 0.5, 1)]
    return float(ring_laplacian(*means, radius_mm=size_mm, estimate=estimate))


def relative_error(estimate: str, size_mm: float, turn: float = 0.0) -> float:
    return at_origin(estimate, size_mm, turn) / float(dipole_field(np.zeros(3))[1]) - 1


def sphere_error(count: int, *, rings: bool = False) -> float:
    """The relative RMS error for a harmonic of degree 2, from electrodes spread over a sphere of 150 mm."""
    z = np.linspace(-1, 1, 2 * count + 1)[1::2]
    turns = np.pi * (3 - 5**0.5) * np.arange(count)
    units = np.column_stack([np.sqrt(1 - z**2) * np.cos(turns), np.sqrt(1 - z**2) * np.sin(turns), z])
    electrodes = Electrodes(tuple(map(str, range(count))), 150 * units)
    harmonic = units[:, 0] * (units[:, 1] + units[:, 2])
    found = (virtual_rings if rings else surface_laplacian)(electrodes).matrix @ harmonic
    return float(np.linalg.norm(found * 150**2 / -6 - harmonic) / np.linalg.norm(harmonic))


def passing_dipole(
    electrodes: Electrodes, *, turn: float = 0.0, rate_hz: float = 1000.0, noise_mv: float = 0.0
) -> tuple[Recording, FloatArray]:
    """A dipole that moves along itself at 1 mm/ms, 40 mm deep, and when it passes each electrode. About 1 mV."""
    times_ms, way = np.arange(0, 500, 1000 / rate_hz), np.array([np.cos(turn), np.sin(turn), 0])
    offsets = electrodes.positions_mm[:, None] - (np.outer(times_ms - 250, way) - [0, 0, 40])
    signals = 4000 * (offsets @ way) / np.linalg.norm(offsets, axis=2) ** 3
    signals += noise_mv * np.random.default_rng(0).standard_normal(signals.shape)
    recording = Recording.from_array(
        signals, sampling_rate_hz=rate_hz, unit="mV", lead_names=electrodes.names
    )
    return recording, 250 + electrodes.positions_mm @ way


def measured(recording: object, **options: object) -> Result:
    return cardiomap.analyze(recording, only=["laplacian"], **options).laplacian


def sensors_of(placements: tuple[Placement, ...]) -> list[RingSensor]:
    return [
        RingSensor(
            name=each.name,
            channels=each.channels,
            x_mm=each.x_mm,
            y_mm=each.y_mm,
            radius_mm=each.radius_mm,
            recording=placement.recording,
        )
        for placement in placements
        for each in placement.sensors
    ]


def rings(case: str, **options: object) -> Result:
    placements = simulate_rings(case, **options)
    return measured(placements[0].recording, sensors=sensors_of(placements))


def _convergence() -> None:
    rows = []
    for estimate, order, size_mm in zip((*ESTIMATES, "surface"), (2, 2, 4, 2), (18, 18, 18, 15), strict=True):
        found = np.log2(relative_error(estimate, 4) / relative_error(estimate, 2))
        turned = np.ptp([relative_error(estimate, size_mm, turn) for turn in np.radians(np.arange(0, 90, 5))])
        error = f"{100 * relative_error(estimate, size_mm):+.1f} % at {size_mm} mm"
        rows.append((f"`{estimate}`", order, f"{found:.2f}", error, f"{100 * turned:.2f} %"))
    coarse, fine = sphere_error(200), sphere_error(800)
    rows.append(
        ("`surface`, on a sphere", 2, f"{np.log2(coarse / fine):.2f}", f"{100 * coarse:.1f} % with 200", "")
    )
    header = ("Estimate", "Order in theory", "Measured", "Error", "Change when turned")
    publish("laplacian-convergence", markdown(header, rows))


def _dipole() -> None:
    rows, electrodes = [], grid(7, 15)
    for label, settings in (("`surface`", {}), ("Virtual rings of 18 mm", {"virtual_radius_mm": 18})):
        cells = []
        for turn, noise_mv in ((0, 0), (np.radians(30), 0), (0, 0.001)):
            recording, true_ms = passing_dipole(electrodes, turn=turn, noise_mv=noise_mv)
            result = measured(
                recording,
                electrodes=electrodes,
                single_beat=True,
                settings={"laplacian": settings},
            )
            cells.append(f"{np.ptp((result.activation_ms - true_ms)[~result.edge]):.2f} ms")
        rows.append((label, (~result.edge).sum(), *cells))
    header = ("Estimate", "Inner sites", "Along the rows", "At 30°", "Along the rows, 1 µV of noise")
    publish("laplacian-dipole", markdown(header, rows))


def _span(values: list[float], digits: int = 0) -> str:
    known = [each for each in values if np.isfinite(each)]
    absent = f"; none in {len(values) - len(known)}" * (len(known) < len(values))
    return f"{np.median(known):+.{digits}f} ({min(known):+.{digits}f} to {max(known):+.{digits}f}{absent})"


def _scores(times_ms: FloatArray, true_ms: FloatArray, *sides: SideDelay | None) -> list[float]:
    timed = np.isfinite(times_ms)
    return [
        *(each.delay_ms if each else np.nan for each in sides),
        np.corrcoef(times_ms[timed], true_ms[timed])[0, 1],
    ]


def _cases() -> None:
    delays = {case: ([], []) for case in ("normal", "lbbb", "rbbb", "infarct")}
    zone, elsewhere = [], []
    for seed in SEEDS:
        from_onset = {}
        for case, (by_crossing, by_rise) in delays.items():
            (placement,) = simulate_rings(case, seed=seed, seconds=15)
            study = cardiomap.analyze(placement.recording, sensors=placement.sensors, only=["laplacian"])
            result, vertices = study.laplacian, [each.nearest_vertex for each in placement.sensors]
            from_onset[case] = result.activation_ms + result.reference_ms - study.beat.qrs_onset_ms
            true_ms = placement.truth.beat.activation_ms[vertices]
            person = simulate(case, seed=seed, seconds=6, sampling_rate_hz=500)
            vest = measured(person.recording, electrodes=person.electrodes, torso=person.torso)
            by_crossing.append(_scores(result.activation_ms, true_ms, result.sides, vest.sides))
            by_rise.append(_scores(result.slope_activation_ms, true_ms, result.slope_sides, vest.slope_sides))
        later, over_scar = from_onset["infarct"] - from_onset["normal"], placement.truth.infarct[vertices]
        zone.append(np.nanmean(later[over_scar]))
        elsewhere.append(np.nanmean(later[~over_scar]))
    header = (
        "Case",
        "Time",
        "Left minus right, rings (ms)",
        "Left minus right, vest (ms)",
        "r with the nearest heart site",
    )
    rows = [
        (f"`{case}`", title, *map(_span, np.transpose(scores), (0, 0, 2)))
        for case, both in delays.items()
        for title, scores in zip(("Zero crossing", "Steepest rise"), both, strict=True)
    ]
    publish("laplacian-cases", markdown(header, rows))
    checks = [
        ("`infarct` minus `normal`, sites over the scar", _span(zone)),
        ("The same, other sites", _span(elsewhere)),
    ]
    publish("laplacian-checks", markdown(("Check", "Result (ms unless stated)"), checks + _known_answers()))


def _known_answers() -> list[tuple[str, str]]:
    quiet, typical, worst, offsets, shifts, covered = [], [], [], [], [], []
    for seed in SEEDS:
        together, given = rings("normal", seed=seed), [0, 6, -9, 4]
        joined = rings("normal", seed=seed, placements=4, offsets_ms=given)
        errors = np.abs(joined.activation_ms - together.activation_ms)
        typical.append(np.nanmedian(errors))
        worst.append(np.nanmax(errors))
        offsets.append(np.abs(joined.joined.offsets_ms - given).max())
        apart, at_once = (
            rings("normal", seed=seed, noise_uv=0.1, **each)
            for each in ({"placements": 4, "offsets_ms": given}, {})
        )
        quiet.append(np.nanmax(np.abs(apart.activation_ms - at_once.activation_ms)))
        clean = rings("normal", seed=seed, noise_uv=0, mains_uv=0, drift_uv=0).activation_ms
        moments = together.ventricular.moments
        covered += ((moments.low_ms <= clean) & (clean <= moments.high_ms))[
            np.isfinite(moments.time_ms + clean)
        ].tolist()
        moved, still = (rings("bigeminy", seed=seed, ectopic_shift_ms=each).groups[1] for each in (-8.1, 0))
        shifts.append(moved.shift_ms - still.shift_ms + 8.1)
    return [
        ("Four placements with offsets, minus the simultaneous map: median site", _span(typical, 2)),
        ("The same, worst site", _span(worst, 2)),
        ("The same, worst site, with 0.1 µV of noise in place of 1 µV", _span(quiet, 2)),
        ("Error of the worst offset", _span(offsets, 2)),
        ("Error of a shift of −8.1 ms added to the ectopic beats of `bigeminy`", _span(shifts, 2)),
        (
            "95 % intervals that hold the noise-free moment",
            f"{100 * np.mean(covered):.0f} % of {len(covered)}",
        ),
    ]


def _agreement(study: cardiomap.Study, vertices: FloatArray, heart_ms: FloatArray) -> FloatArray:
    """For the zero crossing and the steepest rise: the share of inner sites timed, r, and the median difference."""
    result = study.laplacian
    places = study.anatomy.electrodes.select(result.sites).positions_mm
    true_ms, found = heart_ms[np.linalg.norm(places[:, None] - vertices, axis=2).argmin(axis=1)], []
    for times_ms in (result.activation_ms, result.slope_activation_ms):
        used = np.isfinite(times_ms) & ~result.edge
        pair = times_ms[used] + result.reference_ms, true_ms[used]
        found.append(
            (used[~result.edge].mean(), stats.pearsonr(*pair)[0], np.median(np.abs(np.subtract(*pair))))
        )
    return np.array(found)


def _single_beat(path: Path, **options: object) -> cardiomap.Study:
    return cardiomap.analyze(
        path, electrodes=path.with_name("electrodes.csv"), single_beat=True, only=["laplacian"], **options
    )


def tank(name: str) -> FloatArray:
    path = DATA / "torso" / name / "signals.mat"
    truth, vertices = truth_of(path), cardiomap.read_surface(path.with_name("heart.ply")).vertices
    good = truth["good"]
    return _agreement(_single_beat(path), vertices[good], QRS_MS[name][0] + truth["activation_ms"][good])


def _body(body: str, name: str) -> FloatArray:
    folder, row = BODIES / body, rows_of(body)[name]
    qrs_ms = float(row["qrs_onset_ms"]), float(row["qrs_end_ms"])
    heart_ms = qrs_ms[0] + np.load(folder / "truth.npz")[f"{name}/heart_ms"].astype(float)
    vertices, known = cardiomap.read_surface(folder / "heart.ply").vertices, np.isfinite(heart_ms)
    study = _single_beat(folder / f"{name}.npz", qrs_ms=qrs_ms, exclude=["V*"])
    return _agreement(study, vertices[known], heart_ms[known])


@needs("torso")
def _tanks() -> None:
    found = {f"`{name}`": tank(name) for name in ("cage", "sock")}
    aside = [(path.name, name) for path in BODIES.glob("*/") for name in sorted(rows_of(path.name))[2::3]]
    found[f"`bodies`, median of {len(aside)} beats"] = np.median([_body(*each) for each in aside], axis=0)
    rows = [
        (label, title, f"{timed:.0%}", f"{r:.2f}", f"{difference:.0f} ms")
        for label, both in found.items()
        for title, (timed, r, difference) in zip(("Zero crossing", "Steepest rise"), both, strict=True)
    ]
    header = ("Set", "Time", "Inner sites timed", "r with the nearest heart site", "Median difference")
    publish("laplacian-tanks", markdown(header, rows))


def main() -> None:
    _convergence()
    _dipole()
    _tanks()
    _cases()
