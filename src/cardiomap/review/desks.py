"""What a server was started with: one recording, or a cohort's rows. A request can only choose among these."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, Protocol

from cardiomap.core import CardiomapError, SettingError
from cardiomap.review.session import Session
from cardiomap.study.corrections import FILE_NAME
from cardiomap.study.request import Request
from cardiomap.study.study import Study


class Desk(Protocol):
    def session(self, row: int) -> Session: ...

    def rows(self) -> list[dict[str, Any]] | None:
        """Of a cohort, in the order in which to review them."""

    def judge(self, row: int, asked: dict[str, Any]) -> None: ...

    def write(self, row: int, revision: str) -> str:
        """Write the results, and say where they are."""


class OneRecording:
    """`write` puts a study into the folder, and gives the file or folder to open."""

    def __init__(self, request: Request, folder: Path, write: Callable[[Study], Path]) -> None:
        saved, given = folder / FILE_NAME, request.files.get("corrections")
        if given and saved.exists() and Path(given).resolve() != saved.resolve():
            raise SettingError(
                f"{folder} already holds {FILE_NAME}. Leave out --corrections to go on with that file, "
                "or choose another folder."
            )
        try:
            self._session, self._write = Session(request, folder), write
        except CardiomapError as error:
            if not (saved.exists() and FILE_NAME in str(error)):
                raise
            raise type(error)(f"{error} That file is in {folder}: choose another folder with -o.") from error
        if given and not saved.exists():
            self._session.keep()

    def session(self, row: int) -> Session:
        return self._session

    def rows(self) -> None:
        return None

    def judge(self, row: int, asked: dict[str, Any]) -> None:
        raise SettingError("Only a cohort's recordings are accepted or excluded.")

    def write(self, row: int, revision: str) -> str:
        with self._session.changing(revision):
            return f"Written: {self._write(self._session.finished())}"
