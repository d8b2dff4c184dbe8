"""List what an installed cardiomap offers to a program: names, arguments, flags, keys and columns.

`released.json` is this list for release 0.2.0, written by running this file with that release's Python.
It is never written from unreleased code.
"""

import csv
import dataclasses
import inspect
import json
import re
import tempfile
from collections import defaultdict
from functools import cached_property
from importlib import import_module
from pathlib import Path

import numpy as np
import typer

import cardiomap
from cardiomap import cli, io
from cardiomap.geometry import icosphere
from cardiomap.simulate import simulate

LIST = Path(__file__).with_suffix(".json")
METHODS = (
    *("beats", "vectorcardiogram", "maps", "laplacian"),
    *("imaging", "activation", "high_frequency", "organization"),
)
_MODULES = (
    *("core", "io", "geometry", "simulate", "study", "report", *METHODS),
    *("anatomy", "checks", "cohort", "live", "study.cohort", "study.live", "report.live"),
)
_OTHER_NAMES = (
    "cli:main",
    "study.controls:ControlGroup",
    "study.estimator:Estimator",
    "study.estimator:learn_estimator",
    "study.methods:register",
    "study.methods:Correction",
)
# Their keys are findings, which a better analysis may not make.
_FINDINGS = ("skipped", "bad_leads", "left_out", "reasons")


def public_names():
    """As `module:name`."""
    yield from (f"cardiomap:{name}" for name in (*cardiomap.__all__, "__version__"))
    yield from (f"cardiomap.{name}" for name in _OTHER_NAMES)
    for path in (f"cardiomap.{name}" for name in _MODULES):
        yield from (f"{path}:{name}" for name in import_module(path).__all__)
    for path in (f"cardiomap.report.figures.{name}" for name in dir(cardiomap.report.figures)):
        for name, function in inspect.getmembers(import_module(path), inspect.isfunction):
            if name[0] != "_" and function.__module__ == path and "Figure" in _returned(function):
                yield f"{path}:{name}"


def _returned(function):
    return str(inspect.signature(function).return_annotation)


def find(path):
    module, name = path.split(":")
    return getattr(import_module(module), name)


def arguments(function):
    """As they are written in a `def`. A default that is no plain value is `...`."""
    words = []
    for each in inspect.signature(function).parameters.values():
        if each.kind is each.KEYWORD_ONLY and not any(word[0] == "*" for word in words):
            words.append("*")
        stars = {each.VAR_POSITIONAL: "*", each.VAR_KEYWORD: "**"}.get(each.kind, "")
        words.append(stars + each.name + ("" if each.default is each.empty else f"={_plain(each.default)}"))
    return words


def _plain(value):
    if isinstance(value, tuple):
        return f"({', '.join(map(_plain, value))})"
    return repr(value) if value is None or type(value) in (bool, int, float, str) else "..."


def members(kind):
    """Public fields, properties, constants and methods, without those that Python's own classes give."""
    ours = [each for each in kind.__mro__ if each.__module__.startswith("cardiomap")]
    names = {name for each in ours for name in (*vars(each), *inspect.get_annotations(each))}
    return sorted(name for name in names if name[0] != "_")


def _names():
    found, seen = {}, {}
    for path in sorted(public_names(), key=lambda path: (path.count("."), path)):
        value = find(path)
        ours = getattr(value, "__module__", "").startswith("cardiomap")
        found[path] = {}
        if not (ours and callable(value)):
            continue
        if seen.setdefault(value, path) != path:
            found[path] = {"is": seen[value]}
        elif not inspect.isclass(value):
            found[path] = {"arguments": arguments(value)}
        else:
            if inspect.isfunction(value.__init__) and value.__init__.__module__ != "enum":
                found[path]["arguments"] = arguments(value)
            found[path]["members"] = members(value)
            found[path]["bases"] = [each.__name__ for each in value.__mro__[1:-1]]
            found[path]["methods"] = {
                name: arguments(method)
                for name in members(value)
                if inspect.isroutine(method := getattr(value, name, None)) and callable(method)
            }
    return found


def flags():
    """Command → each spelling of a flag with its count of values and its default, or an argument with its place."""
    top = typer.main.get_command(cli.app)
    found = {}
    for name, command in {"": top, **top.commands}.items():
        words = found[f"cardiomap {name}".strip()] = []
        for each in command.params:
            if each.param_type_name == "argument":
                words.append(f"argument {1 + sum(word.startswith('argument') for word in words)}")
                continue
            values = "" if each.is_flag else " X" * each.nargs + "..." * each.multiple
            default = " required" if each.required else f" ={each.default}" if each.default else ""
            words += [spelling + values + default for spelling in (*each.opts, *each.secondary_opts)]
    return found


def outputs(folder):
    """Where → the keys, columns, files or attributes there, over a few small runs that use every method."""
    found = defaultdict(set)
    cohort = cardiomap.analyze_cohort(_manifest(folder), folder / "cohort", control="a", only=METHODS, jobs=1)
    rings = folder / "rings"
    _run("simulate", "--rings", "--case", "bigeminy", "--placements", 2, "--seconds", 10, "-o", rings)
    sensors = ("--sensors", rings / "sensors.csv")
    _run(
        "live",
        rings / "recording.bdf",
        *sensors,
        "--every",
        10,
        "--speed",
        "inf",
        "--no-window",
        "-o",
        folder / "live",
    )
    vest = cohort.folder / cohort.rows[-1]["results"]
    studies = [
        cardiomap.load(vest),
        cardiomap.analyze(
            simulate("bigeminy", sampling_rate_hz=500, vest=False).twelve_lead(), swap=["RA=LA"]
        ),
        cardiomap.analyze(simulate("bigeminy", sampling_rate_hz=500, vest=False).twelve_lead()),
        cardiomap.analyze(folder / "6.bdf", controls=cohort.controls, only=["maps"]),
        cardiomap.analyze(
            rings / "recording.bdf",
            sensors=rings / "sensors.csv",
            only=["laplacian"],
            settings={"laplacian": {"epoch_s": 3}},
        ),
    ]
    assert set(studies[0].results) >= set(METHODS), studies[0].skipped
    for study in studies:
        _add_keys(found, "summary", study.summary())
        _add_attributes(found, "study", study)
        for name, table in study.tables().items():
            found[f"tables.{name}"] |= set(map(_column, table))
    _add_attributes(found, "cohort", cohort)
    for name, place in {
        "study": vest,
        "cohort": cohort.folder,
        "live": folder / "live",
        "simulate": rings,
    }.items():
        for path in set(place.glob("[!.]*")) - {place / "cohort-entry.json"}:
            found[f"{name}/"].add(path.name)
            if path.suffix == ".csv" and name != "study":
                found[f"{name}/{path.name}"] |= set(
                    next(csv.reader(path.read_text("utf-8-sig").splitlines()))
                )
            elif path.suffix == ".json" and name != "study":
                _add_keys(found, f"{name}/{path.name}", json.loads(path.read_text("utf-8")))
    return {where: sorted(keys) for where, keys in sorted(found.items()) if keys}


def _manifest(folder):
    """Eight 12-lead ECGs, enough for every table of a cohort, and a vest with its anatomy."""
    rows = ["recording,group,subject,electrodes,torso,heart"]
    ecg = simulate(seconds=4, sampling_rate_hz=250, vest=False).twelve_lead()
    for seed in range(8):
        signals = ecg.read() * np.random.default_rng(seed).uniform(0.5, 1.5, (ecg.n_leads, 1))
        other = cardiomap.Recording.from_array(
            signals, sampling_rate_hz=250, unit="mV", lead_names=ecg.lead_names
        )
        io.write_bdf(folder / f"{seed}.bdf", other)
        rows.append(f"{seed}.bdf,{'a' if seed < 6 else 'b'},{seed},,,")
    person = simulate("lbbb", seconds=10, sampling_rate_hz=2500)
    names = [*person.recording.lead_names[:184:4], *person.recording.lead_names[184:]]
    ball = icosphere(45, 1)
    io.write_bdf(folder / "vest.bdf", person.recording.select(names))
    io.write_electrodes(folder / "electrodes.csv", person.electrodes.select(names))
    io.write_surface(folder / "torso.ply", person.torso)
    io.write_surface(
        folder / "heart.ply",
        cardiomap.Surface(ball.vertices + person.heart.vertices.mean(axis=0), ball.faces),
    )
    (folder / "manifest.csv").write_text(
        "\n".join([*rows, "vest.bdf,b,8,electrodes.csv,torso.ply,heart.ply"])
    )
    return folder / "manifest.csv"


def _run(*words):
    try:
        cli.main(list(map(str, words)))
    except SystemExit as stop:
        assert not stop.code, words


def _column(name):
    """A lead's name and a running number stand for any."""
    return re.sub(r"(?<=_)\d+(?=_|$)", "N", re.sub(r"^.+ \(", "LEAD (", name))


def _add_keys(found, where, value):
    if isinstance(value, list):
        for each in value:
            _add_keys(found, f"{where}[]", each)
    elif isinstance(value, dict) and not where.endswith(_FINDINGS):
        for key, each in value.items():
            name = key if re.fullmatch(r"[a-z][a-z\d_]*", key) else "*"
            found[where].add(name)
            _add_keys(found, f"{where}.{name}", each)


def _add_attributes(found, where, value):
    """Results are reached through attributes, whatever their classes are called."""
    if isinstance(value, tuple | list | dict):
        for each in value.values() if isinstance(value, dict) else value:
            _add_attributes(found, f"{where}[]", each)
    elif dataclasses.is_dataclass(value):
        fields = [each.name for each in dataclasses.fields(value) if each.name[0] != "_"]
        properties = inspect.getmembers(
            type(value), lambda each: isinstance(each, property | cached_property)
        )
        found[where] |= {*fields, *(name for name, _ in properties if name[0] != "_")}
        for name in fields:
            _add_attributes(found, f"{where}.{name}", getattr(value, name))


def main():
    with tempfile.TemporaryDirectory() as folder:
        parts = {"names": _names(), "flags": flags(), "outputs": outputs(Path(folder))}
    blocks = [
        f'"{title}": {{\n'
        + ",\n".join(
            f"{json.dumps(key)}: {json.dumps(value, ensure_ascii=False)}" for key, value in part.items()
        )
        + "\n}"
        for title, part in parts.items()
    ]
    LIST.write_text("{\n" + ",\n".join(blocks) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    main()
