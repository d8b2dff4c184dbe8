"""Make a recording ready for analysis: ECG leads only, judged, without spikes, and referenced."""

from dataclasses import dataclass

from cardiomap.beats.coarse import delay_s
from cardiomap.beats.mains import find_mains
from cardiomap.beats.reference import choose_reference, rereference
from cardiomap.beats.scan import scan
from cardiomap.beats.settings import Settings
from cardiomap.core import AnalysisError, FloatArray, LeadKind, Recording
from cardiomap.core.recording import listed

_LEAST_SAMPLES = 16
_LOWEST_RATE_HZ = 50.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Cleaned:
    recording: Recording
    """Every ECG lead, the bad ones too. Spikes are bridged and the reference is applied; nothing is filtered."""
    coarse: Recording
    """The same at about 200 Hz, low-passed at 36 Hz."""
    bad_leads: dict[str, str]
    unsteady_leads: tuple[str, ...]
    """Leads that fail for a while, but not long enough to be bad."""
    lost_shares: dict[str, float]
    """Lead → the share of the time, from a twentieth up, for which it alone is missing or flat."""
    reference_leads: tuple[str, ...]
    spike_spans_s: FloatArray
    """Spikes × 2: the start and end of what was bridged."""
    mains_hz: tuple[float, ...]
    """The mains and its harmonics that are present. They are taken off each beat as it is cut."""

    @property
    def spikes_s(self) -> FloatArray:
        return self.spike_spans_s.mean(axis=1)

    @property
    def good_leads(self) -> tuple[str, ...]:
        return tuple(name for name in self.recording.lead_names if name not in self.bad_leads)

    @property
    def coarse_delay_s(self) -> float:
        return delay_s(self.recording.sampling_rate_hz)


def clean(recording: Recording, settings: Settings | None = None) -> Cleaned:
    """One pass over the recording. Raises `AnalysisError` if no lead holds a signal."""
    settings = settings or Settings()
    ecg = _ecg_leads(recording)
    found = scan(ecg, remove_spikes=settings.remove_spikes)
    trusted = ecg.matching_any(settings.good_leads)
    bad = {name: why for name, why in found.bad_leads.items() if name not in trusted}
    bad |= dict.fromkeys(ecg.matching_any(settings.bad_leads), "marked bad by the user")
    bad = {name: bad[name] for name in ecg.lead_names if name in bad}
    if len(bad) == ecg.n_leads and not any(why.startswith("clipped") for why in bad.values()):
        reasons = listed([f"{name} ({why})" for name, why in bad.items()], 3)
        raise AnalysisError(
            f"Every lead of {recording.name} is bad: {reasons}. Check the file, or choose another --span."
        )
    reference_leads = choose_reference(ecg, settings.reference, bad, found.unsteady_leads)
    referenced = rereference(found.despiked, reference_leads)
    return Cleaned(
        recording=referenced,
        coarse=rereference(found.coarse, reference_leads),
        bad_leads=bad,
        unsteady_leads=found.unsteady_leads,
        lost_shares=found.lost_shares,
        reference_leads=reference_leads,
        spike_spans_s=found.spikes / ecg.sampling_rate_hz,
        mains_hz=() if settings.mains_hz == 0 else find_mains(referenced, settings.mains_hz),
    )


def _ecg_leads(recording: Recording) -> Recording:
    pairs = zip(recording.lead_names, recording.lead_kinds, strict=True)
    names = [name for name, kind in pairs if kind is not LeadKind.NOT_ECG]
    if not names:
        raise AnalysisError(
            f"{recording.name} has no ECG lead among {listed(recording.lead_names)}. "
            "If one is, say so with --kind NAME=unipolar."
        )
    if recording.sampling_rate_hz < _LOWEST_RATE_HZ:
        raise AnalysisError(
            f"{recording.name} is sampled at {recording.sampling_rate_hz:g} Hz, too slowly to hold a QRS. "
            "Check the rate, and give the right one with --rate."
        )
    if recording.n_samples < max(_LEAST_SAMPLES, 0.02 * recording.sampling_rate_hz):
        raise AnalysisError(
            f"{recording.name} has only {recording.n_samples} samples, too few to hold a beat. "
            "Check the file, its rate and --span."
        )
    return recording.select(names)
