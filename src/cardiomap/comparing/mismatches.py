"""What differs between two studies besides the heart, and which differences that puts in doubt."""

import math
from collections.abc import Iterator, Sequence

from cardiomap.comparing.repeatability import COUNTS
from cardiomap.core import LeadKind
from cardiomap.core.dependencies import POSITIONS, depending_on
from cardiomap.core.encoding import same
from cardiomap.core.leads import find_lead
from cardiomap.core.recording import listed
from cardiomap.study import Study
from cardiomap.study.methods import METHODS, corrections_of

# Our choices: a vest that lacks fewer leads gives the same maps, and lengths within a tenth give like counts.
_SHARED_LEADS, _LIKE_LENGTH = 0.95, 0.1
_AMPLE_RATE_HZ = 1000.0  # From here on only the high frequencies gain from a higher rate.
# Input → what gives other numbers with another one.
_INPUTS = {
    "transfer": "imaging",
    "inner": "imaging",
    "estimator": "maps",
    "controls": "vulnerability_index_mv_ms",
}


def good_leads(study: Study) -> list[str]:
    facts = study.recording
    kinds = zip(facts.lead_names, facts.lead_kinds, strict=True)
    return [name for name, kind in kinds if kind is not LeadKind.NOT_ECG and name not in facts.bad_leads]


def unshared(one: Study, other: Study) -> list[str]:
    """The good leads of one study that the other lacks, or has as bad."""
    theirs = good_leads(other)
    return [name for name in good_leads(one) if find_lead(theirs, name) is None]


def mismatches(a: Study, b: Study) -> Iterator[tuple[str, str, Sequence[str]]]:
    """What differs, a sentence on it, and the methods and measures that it affects."""
    first, second, fine = a.recording, b.recording, (*depending_on(["band_to_90_hz"]), "noise_uv")
    if left_out := [*unshared(a, b), *unshared(b, a)]:
        shared = len(good_leads(a)) - len(unshared(a, b))
        few = shared < _SHARED_LEADS * (shared + len(left_out))
        text = f"The beats and maps are compared on {shared} shared leads, without {listed(left_out, 8)}."
        text += " Each measure keeps the leads of its own study; to make them the same, analyse each with --exclude."
        yield "leads", text, (*depending_on((*POSITIONS, "simultaneity")), "noise_uv") * few
    if {each.beats and not each.beats.group and each.beats.label for each in (a, b)} == {"N", "V"}:
        yield "commonest beats", "One is conducted and one ventricular. PATH@1 names another group.", ()
    if a.version != b.version:
        yield "versions", f"They are {a.version} and {b.version}. Analyse both with one.", (*METHODS,)
    if not math.isclose(*(rates := (first.sampling_rate_hz, second.sampling_rate_hz)), rel_tol=1e-3):
        shape = depending_on(["band_to_35_hz"]) if min(rates) < _AMPLE_RATE_HZ else ()
        yield "sampling rates", f"They are {rates[0]:g} and {rates[1]:g} Hz.", (*fine, *shape)
    # A cut-off inside the diagnostic band has put more of its own study's measures in doubt already.
    for kind, affects in (("high", depending_on(["band_from_0.1_hz"])), ("low", fine)):
        cuts = ["/".join(f"{hz:g} Hz" for hz in getattr(each, f"{kind}_pass_hz")) for each in (first, second)]
        if cuts[0] != cuts[1]:
            yield "filters", f"The {kind}-pass is {' and '.join(each or 'none' for each in cuts)}.", affects
    if abs(first.duration_s - second.duration_s) > _LIKE_LENGTH * first.duration_s:
        yield "lengths", "", (*COUNTS, "longest_ventricular_run", "noise_uv")
    for name in [each for each in a.results if each in b.results]:
        one, other = a.settings.get(name, {}), b.settings.get(name, {})
        # A correction belongs to its own recording.
        for key in one:
            if key not in corrections_of(name) and other.get(key, one[key]) != one[key]:
                affects = (*METHODS,) if name == "beats" else (name,)
                yield "settings", f"{name}.{key} is {one[key]} and {other[key]}.", affects
    for key, name in _INPUTS.items():
        if (a.arguments.get(key) or None) != (b.arguments.get(key) or None):
            yield "inputs", f"--{key} is not the same.", (name,)
    for name in ("torso", "heart", "ventricles"):
        meshes = [getattr(part := getattr(each.anatomy, name), "surface", part) for each in (a, b)]
        if not same(*(each and each.vertices.round(2) for each in meshes)):
            text = f"The maps on the {name} are compared only where the two overlap."
            text = f"Only one study has the {name}." if any(each is None for each in meshes) else text
            yield "meshes", text, depending_on(["frame"])
    if (a.anatomy.electrodes is None) != (b.anatomy.electrodes is None):
        yield "inputs", "Only one study has electrode positions.", ("maps", "activation")
