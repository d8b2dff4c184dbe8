"""One recording under review: its corrections, their history, and the study that they give."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from threading import RLock
from typing import Any

from cardiomap.core import AnalysisError, BeatSeries, CardiomapError, SettingError
from cardiomap.core.files import replacing, unwritable
from cardiomap.review.anchors import anchored
from cardiomap.study.context import Context
from cardiomap.study.correcting import apply_corrections
from cardiomap.study.corrections import FILE_NAME, LARGEST_BYTES, blank_corrections, read_corrections
from cardiomap.study.folder import writing
from cardiomap.study.opening import open_request
from cardiomap.study.request import Request
from cardiomap.study.running import run_study
from cardiomap.study.study import Study

# Our choices: the edits whose stages stay in memory, and those by which a page may lag behind.
_KEPT_RUNS, _KEPT_SERIES = 4, 8


class ConflictError(CardiomapError):
    """The page has not seen what is saved."""


class Session:
    """It goes on from the corrections in `folder`, or else starts from the request's."""

    def __init__(self, request: Request, folder: Path) -> None:
        self.path, self.lock = folder / FILE_NAME, RLock()
        self._request, self._context = request, open_request(request)
        self._series: dict[str, BeatSeries] = {}
        self.done: list[dict[str, Any]] = []
        self.undone: list[dict[str, Any]] = []
        self.automatic: Study | None = None
        with suppress(AnalysisError):
            self.automatic = self._run(None)[0]
        self._load()

    def refresh(self) -> None:
        """Take up the file, if another program has changed it."""
        with self.lock:
            if self._on_disk() != self.revision:
                self._load()

    def edit(self, revision: str, content: dict[str, Any], seen: str = "") -> None:
        """Replace the corrections. They were made on the page of revision `seen`."""
        with self.changing(revision):
            made = read_corrections(content, self._context)
            if seen in self._series:
                unnamed = apply_corrections(self._context, replace(made, boundaries=(), group_s=None))
                content = anchored(content, self._series[seen], _on_file_clock(unnamed.chosen))
            before = self._content
            self._save(content)
            self.undone, self.done = [], [*self.done, before]

    def step(self, revision: str, *, back: bool) -> None:
        """Undo or redo."""
        with self.changing(revision):
            source, target = (self.done, self.undone) if back else (self.undone, self.done)
            if not source:
                raise SettingError(f"There is nothing to {'undo' if back else 'redo'}.")
            before = self._content
            self._save(source[-1])
            source.pop()
            target.append(before)

    def keep(self) -> None:
        """Save the corrections that it started from."""
        with self.changing(self.revision):
            self._save(self._content)

    def finished(self) -> Study:
        """The study that `analyze --corrections` gives with the saved file."""
        return self._run(self._source())[0]

    @contextmanager
    def changing(self, revision: str) -> Iterator[None]:
        """Be the folder's only writer, if the file is still at this revision."""
        with self.lock, writing(self.path.parent), self.as_seen(revision):
            yield

    @contextmanager
    def as_seen(self, revision: str) -> Iterator[None]:
        with self.lock:
            self.refresh()
            if revision != self.revision:
                raise ConflictError(
                    "The corrections were changed elsewhere, as in another tab, so yours was not made. "
                    "The page now shows them: make your change again."
                )
            yield

    def _source(self) -> Any:
        return self.path if self.path.exists() else self._request.files.get("corrections")

    def _on_disk(self) -> str:
        try:
            return hashlib.sha256(self.path.read_bytes() if self.path.exists() else b"").hexdigest()[:20]
        except OSError as error:
            raise unwritable(self.path, error) from error

    def _load(self) -> None:
        revision = self._on_disk()
        study, context = self._run(self._source())
        self._adopt(revision, blank_corrections(study), study, context)
        self.done, self.undone = [], []

    def _save(self, content: dict[str, Any]) -> None:
        if len(text := json.dumps(content).encode() + b"\n") > LARGEST_BYTES:
            raise SettingError(
                "The corrections would exceed 1 MB. Edit whole groups in place of single beats."
            )
        study, context = self._run(content)
        if self.study.beats and not study.beats:
            raise SettingError(f"That would leave no averaged beat. {study.why_absent('beats')}")
        with replacing(self.path) as partial:
            partial.write_bytes(text)
        self._adopt(self._on_disk(), content, study, context)

    def _adopt(self, revision: str, content: dict[str, Any], study: Study, context: Context) -> None:
        self.revision, self._content, self.study, self.context = revision, content, study, context
        if study.beats and not context.single_beat:
            recent = [each for each in self._series.items() if each[0] != revision][-_KEPT_SERIES:]
            self._series = dict(recent) | {revision: _on_file_clock(context)}
        self._context.memo.forget(_KEPT_RUNS)

    def _run(self, corrections: Any) -> tuple[Study, Context]:
        request = replace(self._request, files={**self._request.files, "corrections": corrections})
        study = run_study(request, self._context)
        return study, apply_corrections(self._context, read_corrections(corrections, self._context)).chosen


def _on_file_clock(context: Context) -> BeatSeries:
    return replace(context.series, times_s=context.series.times_s + context.start_s)
