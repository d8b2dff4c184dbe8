"""What the page needs to make a corrections file, and the command that applies it."""

import json
import math
import shlex
from pathlib import PurePath
from typing import Any

from cardiomap.core.encoding import jsonable
from cardiomap.core.leads import LIMB_LEADS, LIMBS, LeadKind, find_leads, match_names
from cardiomap.study import Study
from cardiomap.study.corrections import blank_corrections
from cardiomap.study.methods import method

_STRIP_HZ = 250
_OPTIONS = {"sampling_rate_hz": "rate", "span_s": "span", "qrs_ms": "qrs", "kinds": "kind"}


def given_settings(study: Study) -> dict[str, Any]:
    """`method.setting` → the value that it has without the corrections file."""
    # A study from before a setting existed has no value for it.
    given: dict[str, Any] = {f"beats.{key}": value for key, value in _defaults("beats").items()} | {
        f"{name}.{key}": _defaults(name)[key] if f"{name}.{key}" in study.corrected else value
        for name, table in study.settings.items()
        for key, value in table.items()
    }
    if qrs := study.arguments.get("qrs_ms"):
        given["beats.qrs_onset_ms"], given["beats.qrs_end_ms"] = qrs
    return given


def _defaults(name: str) -> dict[str, Any]:
    return jsonable(method(name).Settings())


def _matching(study: Study, patterns: list[str]) -> list[str]:
    names = study.recording.lead_names
    found = {name for pattern in patterns for name in match_names(names, pattern)}
    return [name for name in names if name in found]


def looks_bad(study: Study) -> set[str]:
    """The leads that are bad unless the user calls them good."""
    before = study.corrected.get("beats.bad_leads", {}).get("automatic") or {}
    bad = {name for name in study.recording.bad_leads if before.get(name) != "good"}
    return bad | set(_matching(study, study.settings["beats"]["good_leads"]))


def starting_point(study: Study) -> dict[str, Any]:
    given = given_settings(study)
    for key in ("beats.bad_leads", "beats.good_leads"):
        given[key] = [study.recording.channel_of(name) for name in _matching(study, given[key])]
    return {
        "file": blank_corrections(study),
        "given": given,
        "fileName": _file_name(study),
        "cables": _cables(study),
        "chosen": study.beats and study.beats.group,
        "groups": _groups(study),
    }


def _groups(study: Study) -> list[dict[str, Any]]:
    """Each group of the recording, with the beat by which the corrections name it."""
    if (beats := study.beats) is None:
        return []
    analysed = {number: each.beats for number, each in study.groups.items()}
    found = []
    for number in range(beats.groups.max() + 1):
        own, times_s = analysed.get(number), beats.times_s[beats.groups == number]
        if len(times_s):
            beat_s = own.middle_beat_s if own else times_s[len(times_s) // 2]
            found.append({"group": number, "beat_s": beat_s, "found": own and own.found_p_ms | own.found_ms})
    return found


def _cables(study: Study) -> dict[str, Any]:
    """The cables that can be swapped, and the swaps that the flags suggest."""
    names, kinds = study.recording.lead_names, study.recording.lead_kinds
    limb_leads = set(find_leads(names, LIMB_LEADS).values())
    ecg = [row for row, kind in enumerate(kinds) if kind is not LeadKind.NOT_ECG]
    others = [names[row] for row in ecg if row not in limb_leads]
    return {
        "names": [*LIMBS * (len(limb_leads) > 1), *others],
        "suggested": [list(flag.swap) for flag in study.flags if flag.swap],
    }


def _file_name(study: Study) -> str:
    # Browsers change unusual characters in the name of a download, and the command must still find it.
    stem = "".join(each if each.isalnum() else "-" for each in PurePath(study.recording.name).stem[:60])
    return f"{stem.strip('-') or 'recording'}.corrections.json"


def command(study: Study) -> str:
    """The same analysis with the corrections: for a shell, or in Python if an input was not a file."""
    arguments: dict[str, Any] = {key: value for key, value in study.arguments.items() if value}
    arguments["corrections"] = file = _file_name(study)
    changed = {
        key: value
        for key, value in given_settings(study).items()
        if value != _defaults(key.partition(".")[0])[key.partition(".")[2]]
        and not (arguments.get("qrs_ms") and key in ("beats.qrs_onset_ms", "beats.qrs_end_ms"))
    }
    inputs = [*arguments.values(), *(each[0] for each in arguments.get("inner", ()))]
    in_memory = any(isinstance(each, str) and each.startswith("<") and each.endswith(">") for each in inputs)
    vectors = any(isinstance(arguments.get(key), list) for key in ("front", "up", "lead_names"))
    if in_memory or vectors or None in changed.values():
        return f'study = cardiomap.analyze(..., corrections="{file}")  # the rest as before'
    name = arguments.pop("recording")
    words = ["cardiomap", "analyze", f"./{name}" if name.startswith("-") else name]
    for key, value in arguments.items():
        words += _option("--" + _OPTIONS.get(key, key).replace("_", "-"), value)
    for key, value in changed.items():
        words += ["--set", f"{key}={_toml(value)}"]
    stem = file.partition(".")[0]
    return shlex.join([*words, "-o", f"corrected/{stem}-{study.recording.fingerprint[:6]}"])


def _option(flag: str, value: Any) -> list[str]:
    if flag in ("--kind", "--inner"):
        return [word for left, right in dict(value).items() for word in (flag, f"{left}={right}")]
    if flag in ("--span", "--qrs"):
        return [flag, *map(str, value)]
    text = ",".join(map(str, value)) if isinstance(value, list) else str(value)
    return [flag] if value is True else [flag, text]


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_toml(key)} = {_toml(item)}" for key, item in value.items()) + "}"
    return json.dumps(value, ensure_ascii=False)


def template_view(study: Study) -> dict[str, Any] | None:
    if (result := study.organization) is None:
        return None
    strip = result.strip
    every = math.ceil(strip.sampling_rate_hz / _STRIP_HZ)
    signals = strip.signals_mv[:, ::every]
    return {
        "strip": {
            "signals": signals - signals.mean(axis=1, keepdims=True),
            "start": strip.start_s,
            "step": every / strip.sampling_rate_hz,
        },
        "leads": list(strip.leads.values()),
        "automatic": result.automatic_template_s,
        "span": study.recording.span_s,
    }


def moments_view(study: Study) -> dict[str, Any] | None:
    if (result := study.laplacian) is None:
        return None
    window, moments = result.ventricular, result.ventricular.moments
    sites = zip(result.sites, result.units, moments.time_ms, moments.reasons, strict=True)
    return {
        "signals": window.signals,
        "start": window.times_ms[0],
        "step": window.times_ms[1] - window.times_ms[0],
        "searched": window.searched_ms,
        "sites": [dict(zip(("name", "unit", "automatic", "reason"), each, strict=True)) for each in sites],
    }
