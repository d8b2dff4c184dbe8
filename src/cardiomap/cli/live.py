"""cardiomap live"""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Annotated

from typer import Argument, Option, echo

from cardiomap.cli import options
from cardiomap.cli.console import print_notes, print_rows
from cardiomap.cli.options import takes


def live(
    source: Annotated[
        str,
        Argument(
            help="lsl:NAME for a Lab Streaming Layer stream, an EDF or BDF file that is still being written, "
            "or any recording to replay."
        ),
    ],
    output: Annotated[
        Path | None,
        takes("DIR", "Folder for the picture and the tables; by default a new one.", "--output", "-o"),
    ] = None,
    sensors: Annotated[Path | None, takes("FILE", "Table of ring sensors.")] = None,
    electrodes: Annotated[Path | None, takes("FILE", "Table of electrode positions.")] = None,
    torso: Annotated[Path | None, takes("FILE", "Torso surface.")] = None,
    epoch: Annotated[
        float | None, takes("S", "The seconds of signal averaged for each map; 30 if not given.")
    ] = None,
    every: Annotated[float, takes("S", "Seconds of signal between two updates.")] = 5.0,
    seconds: Annotated[float | None, takes("S", "Stop after this much real time.")] = None,
    speed: Annotated[float, takes("FACTOR", "The speed of a replay; inf is as fast as possible.")] = 1.0,
    follow: Annotated[
        bool | None, Option("--follow/--replay", help="Follow a growing file, or replay it from its start.")
    ] = None,
    stall: Annotated[float, takes("S", "Report a stream that is silent this long.")] = 5.0,
    no_window: Annotated[
        bool, Option("--no-window", help="Open no window; only replace the picture.")
    ] = False,
    no_signals: Annotated[
        bool, Option("--no-signals", help="Do not save the samples of an LSL stream.")
    ] = False,
    rate: options.Rate = None,
    unit: options.Unit = None,
    exclude: options.Exclude = None,
    kind: options.Kind = None,
    settings: options.SettingsFile = None,
    assignments: options.Assignments = None,
) -> None:
    """Draw the Laplacian isochrones as data arrive. Each map is of the latest epoch. Ctrl-C stops."""
    from cardiomap.core import AnalysisError
    from cardiomap.io.streams import is_lsl
    from cardiomap.live import Notice, watch
    from cardiomap.live.log import PICTURE, LiveLog
    from cardiomap.report.live import LiveView, describe, doubts
    from cardiomap.study.folder import writing
    from cardiomap.study.settings import merge, parse_assignments

    folder = output or Path(time.strftime("live-%Y%m%d-%H%M%S"))
    chosen = None if epoch is None else {"laplacian": {"epoch_s": epoch}}
    told: dict[str, list[str]] = {}
    with (
        writing(folder),
        _interruption() as stop,
        closing(LiveLog(folder)) as log,
        closing(LiveView(folder / PICTURE, window=not no_window)) as view,
    ):
        events = watch(
            source,
            every_s=every,
            seconds=seconds,
            speed=speed,
            follow=follow,
            stall_s=stall,
            record_to=folder if is_lsl(source) and not no_signals else None,
            keep_going=lambda: view.is_open() and not stop.is_set(),
            sampling_rate_hz=rate,
            unit=unit,
            settings=merge(settings, chosen, parse_assignments(assignments or ())),
            sensors=sensors,
            electrodes=electrodes,
            torso=torso,
            exclude=options.split_commas(exclude),
            kinds=options.split_kinds(kind),
        )
        for event in events:
            log.add(event)
            view.show(event)
            print_rows([(event.text if isinstance(event, Notice) else describe(event),)])
            if isinstance(event, Notice) or (study := event.study) is None:
                continue
            bad = study.recording.bad_leads
            notes = {
                "Picture": [str((folder / PICTURE).resolve())],
                "Inferred": list(study.inferred),
                "Bad lead": [f"{name}, {why.partition(':')[0]}" for name, why in bad.items()],
                "Warning": list(study.warnings),
                "Doubt": [doubts(event).removeprefix("In doubt: ")] if doubts(event) else [],
            }
            for label, texts in notes.items():
                print_notes(label, [text for text in texts if text not in told.get(label, ())])
            told = notes
    if log.last is None and not stop.is_set():
        raise AnalysisError(f"No epoch of {source} gave a map. Check the source and the lines above.")
    echo(f"Saved: {folder.resolve()}" if log.last else "Stopped before the first map.")


@contextmanager
def _interruption() -> Iterator[threading.Event]:
    """The first Ctrl-C or request to terminate lets the session save and end. A second one acts as usual."""
    stop = threading.Event()
    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    before = {number: signal.getsignal(number) for number in numbers}

    def restore() -> None:
        for number, handler in before.items():
            signal.signal(number, handler)

    def interrupt(*_: object) -> None:
        stop.set()
        restore()

    for number in numbers:
        signal.signal(number, interrupt)
    try:
        yield stop
    finally:
        restore()
