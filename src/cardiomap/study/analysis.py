"""Run every method that a recording allows."""

from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from typing import Any

from cardiomap.core.parallel import Progress, reporting_to
from cardiomap.geometry.orientation import Direction
from cardiomap.study.anatomy_files import SurfaceLike
from cardiomap.study.inputs import with_input_files
from cardiomap.study.opening import open_request
from cardiomap.study.request import Request
from cardiomap.study.running import run_study
from cardiomap.study.settings import Given
from cardiomap.study.study import Study


@with_input_files(lambda _: Any)
def analyze(
    recording: Any,
    *,
    only: Sequence[str] | None = None,
    groups: str | Sequence[int] | None = None,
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
    groups
        The beat groups to analyse beside the chosen one: `all`, or their numbers. By default group 0 and up to three
        further groups of a distinct shape.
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
    request = Request(
        recording=recording,
        only=only,
        groups=groups,
        span_s=span_s,
        single_beat=single_beat,
        qrs_ms=qrs_ms,
        species=species,
        sampling_rate_hz=sampling_rate_hz,
        unit=unit,
        lead_names=lead_names,
        reading=reading,
        exclude=exclude,
        kinds=kinds,
        swap=swap,
        invert=invert,
        length_unit=length_unit,
        front=front,
        up=up,
        inner=inner,
        subject=subject,
        settings=settings,
        files=files,
    )
    context = open_request(request)
    with nullcontext() if progress is None else reporting_to(progress):
        return run_study(request, context)
