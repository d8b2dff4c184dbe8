"""Concentric ring sensors on the chest, recorded beside lead II."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cardiomap.anatomy.torso import UP, Torso
from cardiomap.core import FloatArray, IntArray, Recording, SettingError
from cardiomap.core.value import Value
from cardiomap.geometry.casting import cast
from cardiomap.io.tables.sensors import PARTS
from cardiomap.simulate.body import Body, random_for
from cardiomap.simulate.ranges import check_range
from cardiomap.simulate.recorder import Adder, Disturbances, recorder
from cardiomap.simulate.scenario import Scenario, Site
from cardiomap.simulate.sources import Sources
from cardiomap.simulate.truth import Truth, gather_truth

_POINTS_ON_A_RING, _SHARED_SITES = 16, 2
_HIGHEST_MM, _LOWEST_MM = 130, -220
# In serpentine order, so that the sites of one placement lie together.
_SITES_MM = tuple(
    (x, y) for row, y in enumerate((55, 15, -25, -65)) for x in range(-80, 121, 40)[:: 1 if row % 2 else -1]
)[1:-1]


@dataclass(frozen=True, eq=False, kw_only=True)
class Sensor(Value):
    """A simulated ring sensor.

    Parameters
    ----------
    name
        The name of its site.
    x_mm
        The distance along the skin to the person's left of the mid-sternal line.
    y_mm
        The height above the nipple line.
    radius_mm
        The radius of the outer ring. The middle ring has half.
    channels
        The sensor's output, or its disc, middle ring and outer ring.
    position_mm
        Its centre, in the torso's coordinates.
    nearest_vertex
        The nearest vertex of the heart, by which to look up true times or the infarct.
    """

    name: str
    x_mm: float
    y_mm: float
    radius_mm: float
    channels: tuple[str, ...]
    position_mm: FloatArray
    nearest_vertex: int


@dataclass(frozen=True, eq=False, kw_only=True)
class Placement(Value):
    """One simulated recording of ring sensors.

    Parameters
    ----------
    recording
        Lead II and the sensors' channels.
    sensors
        Where each sensor lies.
    truth
        The true beats. Its clean beats have none of the delays that were asked for.
    offset_ms
        How much the sensors are delayed against lead II.
    ectopic_shift_ms
        How much further they are delayed in ectopic beats.
    """

    recording: Recording
    sensors: tuple[Sensor, ...]
    truth: Truth
    offset_ms: float
    ectopic_shift_ms: float


def simulate_rings(
    case: str = "normal",
    *,
    seconds: float = 30.0,
    sampling_rate_hz: float = 1000,
    seed: int = 0,
    sites_mm: ArrayLike = _SITES_MM,
    radius_mm: float = 18.0,
    separate: bool = False,
    placements: int = 1,
    offsets_ms: Sequence[float] | None = None,
    ectopic_shift_ms: float = 0.0,
    heart_rate_bpm: float | None = None,
    pacing_site: Site | None = None,
    av_ratio: int | None = None,
    noise_uv: float = 1.0,
    mains_uv: float = 1.0,
    mains_hz: float = 50.0,
    drift_uv: float = 5.0,
) -> tuple[Placement, ...]:
    """Simulate ring sensors on the person that `simulate` gives for the same case and seed.

    Parameters
    ----------
    case, seconds, sampling_rate_hz, seed, heart_rate_bpm, pacing_site, av_ratio
        As in `simulate`.
    sites_mm
        Sites × (x, y), as in `Sensor`.
    radius_mm
        The radius of the outer ring.
    separate
        Whether the disc and both rings are recorded apart, against Wilson's terminal. Otherwise a channel is a
        sensor's output, (outer + disc) / 2 − middle.
    placements
        The number of recordings that share the sites. Each keeps the last two sensors of the one before.
    offsets_ms
        Delays each placement's sensors against lead II, to give a method a known answer.
    ectopic_shift_ms
        Delays them further in the ectopic beats of `bigeminy`.
    noise_uv, mains_uv, drift_uv
        The RMS of the noise, mains interference and baseline wander.
    mains_hz
        The frequency of the mains interference.

    Returns
    -------
    tuple of Placement
        One recording, with its sensors and truth, for each placement.
    """
    scenario = Scenario(case, seconds, sampling_rate_hz, seed, heart_rate_bpm, pacing_site, av_ratio)
    disturbances = Disturbances(noise_uv, mains_uv, mains_hz, drift_uv)
    check_range("ectopic_shift_ms", ectopic_shift_ms, -100, 100)
    if ectopic_shift_ms and case != "bigeminy":
        raise SettingError(f"{case} has no ectopic beats to shift. Use the case bigeminy.")
    sensors = _sensors(scenario.body, sites_mm, radius_mm, separate)
    groups = _split(len(sensors), placements)
    offsets = [0.0] * placements if offsets_ms is None else list(offsets_ms)
    if len(offsets) != placements:
        raise SettingError(
            f"There are {len(offsets)} offsets for {placements} placements. Give one for each."
        )
    for offset in offsets:
        check_range("An offset in ms", offset, -100, 100)
    return tuple(
        _placement(scenario, tuple(sensors[n] for n in group), disturbances, take, offset, ectopic_shift_ms)
        for take, (group, offset) in enumerate(zip(groups, offsets, strict=True))
    )


def ring_points(torso: Torso, centre: FloatArray, radius_mm: float) -> FloatArray:
    """A circle in the plane that touches the skin at `centre`, pressed onto the skin."""
    normal = torso.normals(centre[None])[0]
    across = np.cross(UP, normal) / np.linalg.norm(np.cross(UP, normal))
    angles = np.linspace(0, 2 * np.pi, _POINTS_ON_A_RING, endpoint=False)[:, None]
    flat = centre + radius_mm * (np.cos(angles) * across + np.sin(angles) * np.cross(normal, across))
    return cast(torso.level, flat - 40 * normal, np.tile(normal, (len(flat), 1)))


def _sensors(body: Body, sites_mm: ArrayLike, radius_mm: float, separate: bool) -> list[Sensor]:
    check_range("radius_mm", radius_mm, 2, 40)
    sites = np.asarray(sites_mm, float)
    if sites.ndim != 2 or sites.shape[1] != 2 or not len(sites):
        raise SettingError(f"The sites have the shape {sites.shape}. Give x and y in mm for each sensor.")
    half = body.torso.girth_mm() // 2
    for x, y in sites.tolist():
        check_range("A site's x in mm", x, -half, half)
        check_range("A site's y in mm", y, _LOWEST_MM, _HIGHEST_MM)
    vertices, positions = body.heart.epicardium.vertices, body.torso.skin(*sites.T)
    return [
        Sensor(
            name=f"ring {number}",
            x_mm=x,
            y_mm=y,
            radius_mm=float(radius_mm),
            channels=tuple(f"ring {number} {part}" for part in PARTS) if separate else (f"ring {number}",),
            position_mm=position,
            nearest_vertex=int(np.linalg.norm(vertices - position, axis=1).argmin()),
        )
        for number, ((x, y), position) in enumerate(zip(sites.tolist(), positions, strict=True), 1)
    ]


def _split(count: int, placements: int) -> list[IntArray]:
    check_range(f"placements of {count} sites", placements, 1, max(count - _SHARED_SITES, 1), whole=True)
    if placements == 1:
        return [np.arange(count)]
    moved = np.array_split(np.arange(_SHARED_SITES, count), placements)
    return [np.arange(each[0] - _SHARED_SITES, each[-1] + 1) for each in moved]


def _field(body: Body, sensors: Sequence[Sensor]) -> FloatArray:
    """Lead II, then each sensor's channels."""
    circles = [
        ring_points(body.torso, sensor.position_mm, share * sensor.radius_mm)
        for sensor in sensors
        for share in (0.5, 1)
    ]
    limbs = body.torso.electrodes(vest=False).positions_mm[:3]
    field = body.lead_field(np.vstack([limbs, *(sensor.position_mm for sensor in sensors), *circles]))
    field -= field[..., :3].mean(axis=2, keepdims=True)
    on_limbs, discs, rings = np.split(field, [3, 3 + len(sensors)], axis=2)
    middle, outer = np.moveaxis(rings.reshape(*discs.shape, 2, _POINTS_ON_A_RING).mean(axis=4), 3, 0)
    separate = len(sensors[0].channels) > 1
    channels = np.stack([discs, middle, outer], axis=3) if separate else (outer + discs) / 2 - middle
    lead_ii = on_limbs[..., 2:] - on_limbs[..., :1]
    return np.concatenate([lead_ii, channels.reshape(len(field), 3, -1)], axis=2)


def _placement(
    scenario: Scenario,
    sensors: tuple[Sensor, ...],
    disturbances: Disturbances,
    take: int,
    offset_ms: float,
    ectopic_shift_ms: float,
) -> Placement:
    names = ("II", *(name for sensor in sensors for name in sensor.channels))
    sources = scenario.sources(_field(scenario.body, sensors), take)
    rate = float(scenario.sampling_rate_hz)
    seed = int(random_for(scenario.seed, "placement", take).integers(2**31))
    adder = _delayed(sources, seed, offset_ms, ectopic_shift_ms)
    recording = Recording(
        lead_names=names,
        sampling_rate_hz=rate,
        n_samples=scenario.n_samples,
        source=recorder([adder], np.zeros(len(names)), disturbances, sources.breathing, rate, seed),
        name=f"simulated {scenario.case}, placement {take + 1}",
        format="simulation",
        simulated=True,
    )
    return Placement(
        recording=recording,
        sensors=sensors,
        truth=gather_truth(scenario.case, sources, names, {}, ()),
        offset_ms=float(offset_ms),
        ectopic_shift_ms=float(ectopic_shift_ms),
    )


def _delayed(sources: Sources, seed: int, offset_ms: float, ectopic_shift_ms: float) -> Adder:
    """The signal, with every row but the first delayed."""
    prompt = sources.parts(random_for(seed, "variation"))
    late = sources.parts(random_for(seed, "variation"), offset_ms, ectopic_shift_ms)

    def add(block: FloatArray, start: int) -> None:
        for parts, rows in ((prompt, slice(1)), (late, slice(1, None))):
            signal = np.zeros_like(block)
            for part in parts:
                part.add_to(signal, start)
            block[rows] += signal[rows]

    return add
