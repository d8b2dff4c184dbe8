"""Run every method that a recording allows."""

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext, suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from cardiomap._version import __version__
from cardiomap.checks.lead_names import name_limb_leads
from cardiomap.core import AnalysisError, SettingError
from cardiomap.core.encoding import decode, jsonable
from cardiomap.core.parallel import Progress, reporting_to, serial_blas, thread_count
from cardiomap.core.recording import cached_if_short
from cardiomap.geometry.orientation import Direction
from cardiomap.study.anatomy_files import SurfaceLike, open_anatomy
from cardiomap.study.context import Context, fingerprint_of
from cardiomap.study.corrections import changes, read_corrections
from cardiomap.study.inputs import INPUT_FILES, with_input_files
from cardiomap.study.methods import METHODS, method
from cardiomap.study.reading import open_recording, reading_options
from cardiomap.study.sensors import gather_sensors, sensor_kinds
from cardiomap.study.settings import AllSettings, Given, merge
from cardiomap.study.study import NOT_ASKED, RecordingFacts, Study, result_fields


@with_input_files(lambda _: Any)
def analyze(
    recording: Any,
    *,
    only: Sequence[str] | None = None,
    span_s: tuple[float, float] | None = None,
    single_beat: bool = False,
    qrs_ms: tuple[float, float] | None = None,
    species: str | None = None,
    sampling_rate_hz: float | None = None,
    unit: str | None = None,
    lead_names: Sequence[str] | None = None,
    reading: Mapping[str, Any] | None = None,
    exclude: Sequence[str] = (),
    kinds: Mapping[str, str] | None = None,
    swap: Sequence[str] = (),
    invert: bool = False,
    length_unit: str | None = None,
    front: Direction | None = None,
    up: Direction | None = None,
    inner: Sequence[tuple[SurfaceLike, float]] = (),
    subject: str | None = None,
    settings: Given | None = None,
    progress: Progress | None = None,
    **files: Any,
) -> Study:
    """Analyse a recording with every method that it allows.

    A method that the input does not allow is skipped, with the reason in `Study.skipped`. If none can run, or the
    input is faulty, a `CardiomapError` is raised. Each input file, from `electrodes` on, is a path or the value
    that the file would hold.

    Parameters
    ----------
    recording
        A path, a `Recording`, an array of leads × samples, an MNE `Raw` or a pandas table.
    only
        The methods to run, with those that they need. By default all.
    span_s
        The start and end of the stretch to analyse.
    single_beat
        Whether the recording is one beat already, such as an average.
    qrs_ms
        QRS onset and end, in place of those that are found.
    species
        `adult`, `infant`, `dog`, `pig`, `rabbit`, `rat` or `mouse`, which sets the scale of time.
    sampling_rate_hz, unit, lead_names
        For a file or array that does not state them. The unit is `uV`, `mV` or `V`.
    reading
        Overrides what is inferred of a file, such as `{"leads_in": "rows"}` or `{"torso.index_base": 0}`.
    exclude
        Names or patterns of the leads to leave out, such as `EXG*`.
    kinds
        Name or pattern → the kind of those leads, such as `bipolar`.
    swap
        Cables to swap back, such as `RA=LA`, `V1=V6` or `1..8=17..24`.
    invert
        Whether to change the sign of every lead, for an inverting amplifier.
    length_unit
        Of the electrodes and surfaces: `m`, `cm`, `mm` or `um`. By default it is inferred from their size.
    front, up
        The directions of the chest and the head: an axis such as `"-y"`, or three numbers.
    inner
        Lungs and the like: pairs of a surface and its conductivity as a share of the torso's.
    subject
        A pseudonym of the person, who is then never their own control.
    settings
        Method → setting → value, or the path of a TOML file or of an earlier `results.json`.
    progress
        Is called with a step's name, the pieces done and the pieces in all.
    **files
        See `study.inputs`.

    Returns
    -------
    Study
        The result of each method, with the measures, flags and warnings.
    """
    arguments = {
        key: value for key, value in locals().items() if key not in ("settings", "progress", "files")
    }
    if unknown := files.keys() - INPUT_FILES.keys():
        raise TypeError(f"analyze() got an unexpected keyword argument {min(unknown)!r}")
    arguments |= dict.fromkeys(INPUT_FILES) | files
    files = {name: each for name, each in files.items() if each is not None}
    named, span_s, qrs_ms = named_methods(only), _pair("span_s", span_s), _pair("qrs_ms", qrs_ms)
    options = reading_options(reading or {})
    whole = open_recording(
        recording, options["recording"], sampling_rate_hz=sampling_rate_hz, unit=unit, lead_names=lead_names
    )
    if "sensors" in files:
        files["sensors"] = gather_sensors(files["sensors"], whole, recording)
    whole = cached_if_short(whole).with_kinds(kinds or {}).with_kinds(sensor_kinds(files.get("sensors", ())))
    excluded = whole.matching_any([exclude] if isinstance(exclude, str) else exclude or ())
    if len(excluded) == whole.n_leads:
        raise SettingError(f"Every lead of {whole.name} is excluded. Exclude fewer.")
    fingerprint = fingerprint_of(whole)
    whole = name_limb_leads(
        whole, keep=(*excluded, *whole.matching_any(kinds or ())), chest="electrodes" not in files
    )
    analysed = whole.select(name for name in whole.lead_names if name not in excluded)
    analysed = analysed.crop(*span_s) if span_s is not None else analysed
    chosen: dict[str, Any] = {} if qrs_ms is None else {"qrs_onset_ms": qrs_ms[0], "qrs_end_ms": qrs_ms[1]}
    stated = {"species": species, "swap": [swap] if isinstance(swap, str) else swap, "invert": invert}
    chosen |= {key: value for key, value in stated.items() if value}
    start_s = 0.0 if span_s is None else round(span_s[0] * whole.sampling_rate_hz) / whole.sampling_rate_hz
    dropped: list[str] = []
    tables = merge(
        settings,
        {"beats": chosen},
        source=(fingerprint, (start_s, start_s + analysed.duration_s)),
        dropped=dropped,
    )
    if dropped:
        note = f"The settings are of another recording or span, so {', '.join(dropped)} were not taken over."
        analysed = replace(analysed, inferred=(*analysed.inferred, note))
    context = Context(
        recording=analysed,
        start_s=start_s,
        fingerprint=fingerprint,
        whole=whole,
        single_beat=single_beat,
        anatomy=open_anatomy(
            whole, files, options, inner, excluded=excluded, length_unit=length_unit, front=front, up=up
        ),
        settings=AllSettings(tables),
        named=named,
        inputs=files,
        subject=subject,
    )
    with nullcontext() if progress is None else reporting_to(progress):
        if (corrections := files.get("corrections")) is None:
            return _study(context, arguments)
        made = read_corrections(corrections, context.fingerprint, context.span_s, single_beat)
        corrected = replace(context, settings=AllSettings(merge(tables, made)), results={}, skipped={})
        study = _study(corrected, arguments)
        try:
            automatic = _study(replace(context, named=("beats", *made)), arguments)
        except AnalysisError:
            automatic = None
        return replace(study, corrected=changes(made, automatic))


def named_methods(only: Sequence[str] | None) -> tuple[str, ...]:
    names = [name.strip() for name in (only.split(",") if isinstance(only, str) else only or ())]
    if (unknown := [name for name in names if name not in METHODS]) or (only is not None and not names):
        raise SettingError(f"There is no method {(unknown or [''])[0]!r}. Choose among {', '.join(METHODS)}.")
    return tuple(names)


def _pair(name: str, given: Any) -> tuple[float, float] | None:
    try:
        return None if given is None else decode(jsonable(given), tuple[float, float])
    except ValueError:
        raise SettingError(f"{name} is {given!r}. Give two finite numbers, a start and an end.") from None


def _run(context: Context) -> None:
    def attempt(name: str) -> None:
        with suppress(AnalysisError):
            context.result(name)

    names = [name for name in METHODS if name in (context.named or METHODS)]
    with serial_blas(), ThreadPoolExecutor(1) as pool:
        # Imaging is mostly long solves, which leave Python free for the other methods on another core.
        beside = "imaging" in names and context.anatomy.heart is not None and thread_count() > 1
        if beside:
            method("imaging").prepare(context, pool)
            # Importing holds the GIL, so it is best done now.
            list(map(method, names))
        # Without a usable lead no method can run, and this raises the reason.
        _ = context.cleaned
        attempt("beats")
        imaging = pool.submit(attempt, "imaging") if beside else None
        for name in names:
            if not (imaging and name == "imaging"):
                attempt(name)
        if imaging:
            imaging.result()
    if not context.results:
        reasons = dict.fromkeys(context.skipped[name] for name in (*context.named, "beats"))
        raise AnalysisError(" ".join(reasons))


def _study(context: Context, arguments: dict[str, Any]) -> Study:
    _run(context)
    results = {name: context.results[name] for name in METHODS if name in context.results}
    recording, whole, anatomy = context.recording, context.whole, context.anatomy
    warnings = [
        *(flag.message for flag in context.flags),
        *recording.warnings,
        *anatomy.warnings,
        *(text for each in results.values() for text in each.warnings),
    ]
    return Study(
        recording=RecordingFacts(
            name=whole.name,
            format=whole.format,
            fingerprint=context.fingerprint,
            sampling_rate_hz=whole.sampling_rate_hz,
            duration_s=recording.duration_s,
            span_s=context.span_s,
            single_beat=bool(context.single_beat),
            simulated=whole.simulated,
            lead_names=recording.lead_names,
            lead_kinds=recording.lead_kinds,
            units=recording.units,
            excluded=tuple(name for name in whole.lead_names if name not in recording.lead_names),
            bad_leads=dict(context.beat.bad_leads if "beats" in results else context.cleaned.bad_leads),
        ),
        anatomy=anatomy,
        **result_fields(results),
        skipped={name: context.skipped.get(name, NOT_ASKED) for name in METHODS if name not in results},
        warnings=tuple(dict.fromkeys(warnings)),
        flags=context.flags,
        inferred=(*recording.inferred, *context.cleaned.inferred, *anatomy.inferred),
        settings=jsonable(context.settings),
        arguments={key: _describe(key, value) for key, value in arguments.items()},
        version=__version__,
    )


def _describe(key: str, value: Any) -> Any:
    """An argument for the record. A file goes by its name alone, since folders often name people."""
    if key == "inner":
        return [[_describe("torso", surface), float(conductivity)] for surface, conductivity in value]
    if key not in ("recording", *INPUT_FILES) or value is None:
        return jsonable(value)
    if key in ("torso", "heart", "ventricles") and isinstance(value, list | tuple):
        return ", ".join(_describe(key, each) for each in value)
    return Path(value).name if isinstance(value, str | PathLike) else f"<{type(value).__name__}>"
