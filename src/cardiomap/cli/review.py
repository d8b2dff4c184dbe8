"""cardiomap review"""

import inspect
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option, echo

from cardiomap.cli import options
from cardiomap.cli.analyze import analysis_arguments, analyze, figure_formats, write_results
from cardiomap.cli.console import progress_bars
from cardiomap.cli.options import takes
from cardiomap.study.inputs import INPUT_FILES

if TYPE_CHECKING:
    from cardiomap.review.desks import Desk
    from cardiomap.study import Study

_, *_OF_ANALYZE = inspect.signature(analyze).parameters.values()


def review(
    recording: Annotated[Path, Argument(help="A recording, or the output folder of a cohort.")],
    port: Annotated[int, takes("N", "The port on 127.0.0.1; by default any free one.")] = 0,
    no_browser: Annotated[bool, Option("--no-browser", help="Only print the address.")] = False,
    **given: Any,
) -> None:
    """See every beat in the browser, correct it, and watch the results follow. Each edit is saved at once."""
    from cardiomap.review.server import listening, serve

    def tell(address: str) -> None:
        echo(
            f"{address}\nOpen this address, and keep it to yourself. Edits are saved as you go; Ctrl-C ends."
        )

    with listening(port) as listener:
        with progress_bars():
            desk = _desk(recording, given)
        serve(desk, listener, tell, browser=not no_browser)


def _desk(recording: Path, given: dict[str, Any]) -> "Desk":
    from cardiomap.core import SettingError
    from cardiomap.review.desks import OneRecording
    from cardiomap.review.rows import CohortRows
    from cardiomap.study.request import Request

    if recording.is_dir():
        if any(given[each.name] and given[each.name] != each.default for each in _OF_ANALYZE):
            raise SettingError(
                "A cohort is reviewed as it was run, and in its own folder. Leave out the other options."
            )
        return CohortRows(recording.resolve())
    folder, formats = given["output"].resolve(), figure_formats(given["figures"], given["no_report"])
    inputs = options.paths_among([recording, *(given[name] for name in INPUT_FILES)])

    def write(study: "Study") -> Path:
        write_results(study, folder, formats, inputs, None)
        return folder / "report.html" if formats else folder

    return OneRecording(Request.of(**analysis_arguments(given | {"recording": recording})), folder, write)


*_OWN, _ = inspect.signature(review).parameters.values()
review.__signature__ = inspect.Signature([*_OWN, *_OF_ANALYZE])  # type: ignore[attr-defined]
review.__annotations__ |= {each.name: each.annotation for each in _OF_ANALYZE}
