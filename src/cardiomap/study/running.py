"""Run the methods on each beat group, and put the study together."""

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from typing import Any

from cardiomap._version import __version__
from cardiomap.core import AnalysisError
from cardiomap.core.encoding import jsonable
from cardiomap.core.parallel import serial_blas, thread_count
from cardiomap.core.rewiring import channels_of
from cardiomap.study.context import Context
from cardiomap.study.correcting import Corrected, apply_corrections
from cardiomap.study.corrections import read_corrections
from cardiomap.study.groups import choose_groups
from cardiomap.study.methods import METHODS, method
from cardiomap.study.request import Request, named_groups
from cardiomap.study.study import NOT_ASKED, RecordingFacts, Study, result_fields


def run_study(request: Request, context: Context) -> Study:
    """The study of a request. `context` is what `open_request` gave for it, or for one with other corrections.

    Only the stages whose inputs differ from those of an earlier call with this context are computed.
    """
    made = read_corrections(request.files.get("corrections"), context)
    names = [name for name in METHODS if name in (context.named or METHODS)]
    with serial_blas(), ThreadPoolExecutor(1) as pool:
        modules = {name: method(name) for name in names}
        aside = [
            name
            for name, each in modules.items()
            if thread_count() > 1 and hasattr(each, "prepare") and each.prepare(context, pool)
        ]
        corrected = apply_corrections(context, made)
        # Without a usable lead no method can run, and this raises the reason.
        _ = corrected.chosen.cleaned
        numbers = {*choose_groups(corrected.chosen, named_groups(request.groups)), *corrected.own}
        contexts = {
            number: corrected.of_group(number) for number in sorted({corrected.chosen.group, *numbers})
        }
        for each in contexts.values():
            _attempt(each, ["beats"])
        waiting = [pool.submit(_attempt, each, aside) for each in contexts.values()] if aside else []
        for each in contexts.values():
            _attempt(each, [name for name in names if name not in aside])
        for future in waiting:
            future.result()
        studies = {number: _group_study(request, corrected, contexts, number) for number in contexts}
    study = studies.pop(corrected.chosen.group)
    if not study.results:
        raise AnalysisError(
            " ".join(dict.fromkeys(study.skipped[name] for name in (*context.named, "beats")))
        )
    failed = [
        f"Beat group {n} was not analysed. {each.skipped['beats']}"
        for n, each in studies.items()
        if not each.beats
    ]
    return replace(
        study,
        further_groups={number: each for number, each in studies.items() if each.beats},
        warnings=(*study.warnings, *corrected.warnings, *failed),
    )


def _attempt(context: Context, names: Sequence[str]) -> None:
    for name in names:
        with suppress(AnalysisError):
            context.result(name)


def _results(
    context: Context, others: Mapping[int, Context], *, shapes: bool
) -> tuple[dict[str, Any], dict[str, str]]:
    """The result of each method that was asked for or that one of those needs; and why the others have none.

    With `shapes`, a method that asks for them is also joined with the ectopic groups that are not analysed in full.
    """
    results, skipped = {}, {}
    for name in METHODS:
        if not context.has_run(name):
            skipped[name] = NOT_ASKED
            continue
        try:
            if join := getattr(method(name), "join", None):
                beside, wanted = {}, dict(others)
                if shapes and (choose := getattr(method(name), "ectopic_shapes", None)):
                    wanted |= {n: context.of_group(n) for n in {*choose(context)} - {context.group, *others}}
                for number, other in sorted(wanted.items()):
                    with suppress(AnalysisError):
                        beside[number] = other.result(name)
                results[name] = join(context, beside)
            else:
                results[name] = context.result(name)
        except AnalysisError as reason:
            skipped[name] = str(reason)
    return results, skipped


def _group_study(
    request: Request, corrected: Corrected, contexts: Mapping[int, Context], number: int
) -> Study:
    context = contexts[number]
    results, skipped = _results(
        context, {n: each for n, each in contexts.items() if n != number}, shapes=request.groups is None
    )
    recording, whole, anatomy = context.recording, context.whole, context.anatomy
    # A registered method's result may have flags of its own.
    flags = (*context.flags, *(flag for each in results.values() for flag in getattr(each, "flags", ())))
    warnings = [
        *(flag.message for flag in flags),
        *recording.warnings,
        *anatomy.warnings,
        *(text for each in results.values() for text in each.warnings),
    ]
    if number:
        # Without --group, this remedy would set the boundaries of group 0.
        warnings = [text.replace("--qrs", f"--group {number} --qrs") for text in warnings]
    filters = [
        recording.filters[name] for name in context.cleaned.recording.lead_names if name in recording.filters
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
            channels=channels_of(recording, context.settings["beats"].swap),
            high_pass_hz=tuple(sorted({f.high_pass_hz for f in filters if f.high_pass_hz})),
            low_pass_hz=tuple(sorted({f.low_pass_hz for f in filters if f.low_pass_hz})),
        ),
        anatomy=anatomy,
        **result_fields(results),
        skipped=skipped,
        warnings=tuple(dict.fromkeys(warnings)),
        flags=tuple(dict.fromkeys(flags)),
        inferred=(*recording.inferred, *context.cleaned.inferred, *anatomy.inferred),
        settings=jsonable(
            {n: context.settings[n] for n in METHODS if n in context.tables or context.has_run(n)}
        ),
        arguments=request.arguments(),
        corrected=corrected.changes(number),
        version=__version__,
    )
