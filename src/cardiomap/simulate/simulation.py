"""A simulated person with a vest and the electrodes of the standard ECG."""

from dataclasses import dataclass, field

import numpy as np

from cardiomap.anatomy.torso import STANDARD_SITES
from cardiomap.core import Electrodes, FloatArray, Recording, Surface
from cardiomap.core.leads import LIMBS, TWELVE_LEADS
from cardiomap.core.recording import FloatType
from cardiomap.core.value import Value
from cardiomap.simulate.body import Body, random_for
from cardiomap.simulate.ranges import check_range
from cardiomap.simulate.recorder import FAULTS, Disturbances, recorder
from cardiomap.simulate.scenario import Scenario, Site
from cardiomap.simulate.truth import Truth, gather_truth

_OFFSET_MV, _COMMON_MODE = 25.0, 3.0  # The largest electrode offset, and see `Disturbances.common_mode`.


@dataclass(frozen=True, eq=False, kw_only=True)
class Simulation(Value):
    """A simulated recording, with its geometry and its truth.

    Parameters
    ----------
    recording
        Unipolar leads as a BioSemi amplifier gives them: unreferenced, each with its offset.
    electrodes
        The position of each lead, in mm.
    truth
        When each beat came, and how it spread over the heart.
    """

    recording: Recording
    electrodes: Electrodes
    truth: Truth
    _body: Body = field(repr=False)
    _offsets_mv: FloatArray = field(repr=False)

    @property
    def torso(self) -> Surface:
        """Not the mesh on which the signals were computed."""
        return self._body.exported_torso

    @property
    def heart(self) -> Surface:
        """The epicardium of both ventricles, closed over the valves."""
        return self._body.heart.epicardium

    def twelve_lead(self) -> Recording:
        """The standard ECG, from the same samples."""
        sites, count = self.recording.select(STANDARD_SITES), len(STANDARD_SITES)
        unipolar = np.eye(count) - np.eye(count)[:3].mean(axis=0)
        right, left, foot = unipolar[:3]
        mix = np.vstack([left - right, foot - right, foot - left, 1.5 * unipolar[:3], unipolar[3:]])

        def source(start: int, stop: int, dtype: FloatType) -> FloatArray:
            potentials = sites.source(start, stop, np.float64) - self._offsets_mv[-count:, None]
            return np.einsum("le,es->ls", mix, potentials).astype(dtype, order="C")

        return Recording(
            lead_names=TWELVE_LEADS,
            sampling_rate_hz=sites.sampling_rate_hz,
            n_samples=sites.n_samples,
            source=source,
            name=sites.name,
            format=sites.format,
            simulated=True,
        )


def simulate(
    case: str = "normal",
    *,
    seconds: float = 30.0,
    sampling_rate_hz: float = 2048,
    seed: int = 0,
    vest: bool = True,
    heart_rate_bpm: float | None = None,
    pacing_site: Site | None = None,
    av_ratio: int | None = None,
    noise_uv: float = 3.0,
    mains_uv: float = 10.0,
    mains_hz: float = 50.0,
    drift_uv: float = 80.0,
    bad_leads: int = 0,
) -> Simulation:
    """Simulate a vest or 12-lead recording, with its geometry and its truth.

    Parameters
    ----------
    case
        The name of a simulated heart or rhythm, from `CASES` or `RHYTHMS`.
    seconds
        The length of the recording.
    sampling_rate_hz
        Samples per second.
    seed
        Chooses the person: anatomy, conduction and timing.
    vest
        Without the vest there are only RA, LA, LL and V1 to V6, which is much quicker.
    heart_rate_bpm
        The rate of whatever drives the heart, so in flutter that of the atria.
    pacing_site
        A name such as `lv_lateral`, a vertex of the heart, or three coordinates in mm. It is also the focus of
        `bigeminy` and the exit of `monomorphic_vt`.
    av_ratio
        The number of atrial waves to each QRS.
    noise_uv, mains_uv, drift_uv
        The RMS of the noise, mains interference and baseline wander in a typical lead.
    mains_hz
        The frequency of the mains interference.
    bad_leads
        How many leads get a fault. The limb electrodes never do.

    Returns
    -------
    Simulation
        The recording, the electrodes, the torso, the heart and the truth.
    """
    scenario = Scenario(case, seconds, sampling_rate_hz, seed, heart_rate_bpm, pacing_site, av_ratio)
    body = scenario.body
    electrodes = body.torso.electrodes(vest=vest)
    names = electrodes.names
    eligible = np.arange(len(names) - len(STANDARD_SITES)) if vest else np.arange(len(LIMBS), len(names))
    check_range("bad_leads", bad_leads, 0, len(eligible), whole=True)
    rows = random_for(seed, "faults").permutation(eligible)[:bad_leads]
    faults = {int(row): FAULTS[n % len(FAULTS)] for n, row in enumerate(rows)}
    disturbances = Disturbances(noise_uv, mains_uv, mains_hz, drift_uv, _COMMON_MODE, faults)
    sources = scenario.sources(body.lead_field(electrodes.positions_mm))
    offsets = random_for(seed, "offsets").uniform(-_OFFSET_MV, _OFFSET_MV, len(names)).astype(np.float32)
    adders = [part.add_to for part in sources.parts(random_for(seed, "variation"))]
    return Simulation(
        recording=Recording(
            lead_names=names,
            sampling_rate_hz=float(sampling_rate_hz),
            n_samples=scenario.n_samples,
            source=recorder(adders, offsets, disturbances, sources.breathing, sampling_rate_hz, seed),
            name=f"simulated {case}",
            format="simulation",
            referenced=False,
            simulated=True,
        ),
        electrodes=electrodes,
        truth=gather_truth(case, sources, names, {names[row]: faults[row] for row in sorted(faults)}, LIMBS),
        _body=body,
        _offsets_mv=offsets,
    )
