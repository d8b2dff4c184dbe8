"""Make a recording ready for analysis: ECG leads only, with bad ones marked, spikes removed and a reference."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Self

from cardiomap.beats.coarse import delay_s
from cardiomap.beats.mains import find_mains
from cardiomap.beats.non_ecg import non_ecg_channels
from cardiomap.beats.printouts import find_columns, not_simultaneous_flag
from cardiomap.beats.reference import choose_reference, reference_channel, rereference
from cardiomap.beats.scan import scan
from cardiomap.beats.settings import Settings
from cardiomap.beats.tempo import LOWEST_RATE_HZ, TEMPOS, choose_tempo, stretched
from cardiomap.core import AnalysisError, Flag, FloatArray, LeadKind, Recording
from cardiomap.core.recording import cached_if_short, listed
from cardiomap.core.rewiring import rewire
from cardiomap.core.value import Value

# Above this tempo a period of the mains is as long as the T wave, and a fit would distort it. Averaging still reduces
# the hum.
_FASTEST_WITH_MAINS = 3.2
_LEAST_SAMPLES = 16


@dataclass(frozen=True, eq=False, kw_only=True)
class Cleaned(Value):
    """A recording that is ready for finding beats, and what is known of its leads. `clean` makes one.

    Parameters
    ----------
    recording
        Every ECG lead, the bad ones too. Pacing spikes are interpolated and the reference is applied, but nothing
        is filtered.
    coarse
        The same at about 200 Hz, low-passed at 36 Hz.
    bad_leads
        Lead → why it is bad.
    unsteady_leads
        Leads that fail for a while, but not long enough to be bad.
    lost_shares
        Lead → the share of the time, from a twentieth up, for which it alone is missing or flat.
    reference_leads
        The leads whose mean was subtracted from the unipolar leads.
    spike_spans_s
        Spikes × 2: the start and end of each stretch that was interpolated.
    mains_hz
        The mains and its harmonics that are present. They are taken off each beat as it is cut.
    tempo
        How many times faster than an adult's this heart is taken to be. `coarse` is faster by as much.
    columns
        In a printout, the leads that share each stretch of time.
    inferred
        Sentences that say what was inferred rather than stated.
    flags
        Suspected faults in the input.
    """

    recording: Recording
    coarse: Recording
    bad_leads: dict[str, str]
    unsteady_leads: tuple[str, ...]
    lost_shares: dict[str, float]
    reference_leads: tuple[str, ...]
    spike_spans_s: FloatArray
    mains_hz: tuple[float, ...]
    tempo: float = 1.0
    columns: tuple[tuple[str, ...], ...] = ()
    inferred: tuple[str, ...] = ()
    flags: tuple[Flag, ...] = ()

    @property
    def spikes_s(self) -> FloatArray:
        return self.spike_spans_s.mean(axis=1)

    @property
    def good_leads(self) -> tuple[str, ...]:
        return tuple(name for name in self.recording.lead_names if name not in self.bad_leads)

    @property
    def coarse_delay_s(self) -> float:
        return delay_s(self.recording.sampling_rate_hz / self.tempo) / self.tempo

    @property
    def slowed(self) -> Self:
        """The same with time stretched by `tempo`, so that the heart is as slow as an adult's."""
        if self.tempo == 1:
            return self
        return replace(
            self,
            recording=stretched(self.recording, self.tempo),
            coarse=stretched(self.coarse, self.tempo),
            spike_spans_s=self.spike_spans_s * self.tempo,
            mains_hz=tuple(hz / self.tempo for hz in self.mains_hz),
            tempo=1.0,
        )


def clean(recording: Recording, settings: Settings | None = None) -> Cleaned:
    """Judge the leads, bridge pacing spikes, apply the reference and find the mains.

    Parameters
    ----------
    recording
        Its channels that are no ECG by their kind are dropped; those that are none by their signal count as bad.
    settings
        The reference, the species and the leads that the user calls good or bad.

    Returns
    -------
    Cleaned
        In true time. It reads its samples on demand.

    Raises
    ------
    AnalysisError
        If no lead holds a signal.
    """
    return clean_without(recording, settings or Settings(), {})


def clean_without(recording: Recording, settings: Settings, known_bad: Mapping[str, str]) -> Cleaned:
    """As `clean`, with some leads known to be bad: lead → reason."""
    ecg, columns = find_columns(
        cached_if_short(_ecg_leads(rewire(recording, settings.swap, settings.invert)))
    )
    trusted = ecg.matching_any(settings.good_leads)

    def with_user_choices(found: Mapping[str, str]) -> dict[str, str]:
        bad = {name: why for name, why in found.items() if name not in trusted}
        bad |= dict.fromkeys(ecg.matching_any(settings.bad_leads), "marked bad by the user")
        return {name: bad[name] for name in ecg.lead_names if name in bad}

    def good_of(each: Recording, bad: Mapping[str, str]) -> Recording:
        return each.select([name for name in each.lead_names if name not in bad] or each.lead_names)

    ignored = with_user_choices({**known_bad, **ecg.marked_bad})
    tempo = choose_tempo(good_of(ecg, ignored), settings.species)
    if non_ecg := with_user_choices(non_ecg_channels(stretched(ecg, tempo))).items() - ignored.items():
        ignored = dict(non_ecg) | ignored
        tempo = choose_tempo(good_of(ecg, ignored), settings.species)
    slowed = stretched(ecg, tempo)
    options = {"remove_spikes": settings.remove_spikes, "printout": bool(columns)}
    found = scan(slowed, ignored=ignored, **options)
    bad = with_user_choices(found.bad_leads | ignored)
    # Scan again without the bad leads, whose artefacts may have been taken for pacing spikes.
    if len(found.spikes) and len(ignored) < len(bad) < ecg.n_leads:
        found = scan(slowed, ignored=bad, **options)
    if len(bad) == ecg.n_leads and not any(why.startswith("clipped") for why in bad.values()):
        reasons = listed([f"{name} ({why})" for name, why in bad.items()], 3)
        raise AnalysisError(
            f"Every lead of {recording.name} is bad: {reasons}. Check the file, or choose another --span."
        )
    channel = reference_channel(ecg, bad)
    bad = {name: why for name, why in bad.items() if name != channel}
    if flag := None if columns else not_simultaneous_flag(good_of(found.coarse, bad)):
        bad = with_user_choices(bad | dict.fromkeys(flag.leads, "not simultaneous: recorded at another time"))
    unsteady = tuple(name for name in found.unsteady_leads if name != channel)
    reference_leads = choose_reference(ecg, settings.reference, bad, unsteady)
    referenced = rereference(replace(ecg, source=found.despiked.source), reference_leads)
    no_mains = settings.mains_hz == 0 or (settings.mains_hz is None and tempo > _FASTEST_WITH_MAINS)
    cleaned = Cleaned(
        recording=referenced,
        coarse=rereference(stretched(found.coarse, 1 / tempo), reference_leads),
        bad_leads=bad,
        unsteady_leads=unsteady,
        lost_shares={name: share for name, share in found.lost_shares.items() if name != channel},
        reference_leads=reference_leads,
        spike_spans_s=found.spikes / ecg.sampling_rate_hz,
        mains_hz=() if no_mains else find_mains(good_of(referenced, bad), settings.mains_hz),
        tempo=tempo,
        columns=columns,
        flags=(flag,) if flag else (),
    )
    return replace(cleaned, inferred=tuple(_inferred(cleaned, settings, channel, ecg.referenced)))


def _inferred(cleaned: Cleaned, settings: Settings, channel: str | None, referenced: bool) -> Iterator[str]:
    if channel:
        yield (
            f"{channel} is zero throughout, so it is taken as the electrode that the others were measured against. "
            "If it is a dead channel, leave it out with --exclude."
        )
    if referenced and settings.reference == "auto" and cleaned.reference_leads:
        yield (
            "RA, LA and LL do not sum to zero, so the unipolar leads were referenced to Wilson's terminal. "
            "--reference none keeps the file's reference."
        )
    if cleaned.columns:
        yield "The leads follow each other as on a printout, so each is averaged over the beats that it has."
    if cleaned.tempo != TEMPOS[settings.species or "adult"]:
        yield (
            f"The beats were found and marked as those of a heart {cleaned.tempo:.1f} times as fast as an adult's. "
            "--species sets this."
        )


def _ecg_leads(recording: Recording) -> Recording:
    pairs = zip(recording.lead_names, recording.lead_kinds, strict=True)
    names = [name for name, kind in pairs if kind is not LeadKind.NOT_ECG]
    if not names:
        raise AnalysisError(
            f"{recording.name} has no ECG lead among {listed(recording.lead_names)}. "
            "If one is, say so with --kind NAME=unipolar."
        )
    if recording.sampling_rate_hz < LOWEST_RATE_HZ:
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
