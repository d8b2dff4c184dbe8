"""Save what a live session saw, as it goes, so that a crash loses nothing."""

from contextlib import suppress
from pathlib import Path

from cardiomap.core import FormatError
from cardiomap.core.files import LockedError, replacing
from cardiomap.io.streams.writer import append
from cardiomap.io.tables.writer import table_bytes
from cardiomap.live.watching import Notice, Update
from cardiomap.study.methods.laplacian import tables
from cardiomap.study.study import Study

PICTURE = "live.png"
_FILES = (PICTURE, "latest.csv", "moments*.csv", "log.txt", "last", "signals*.hea", "signals*.dat")
_COLUMNS = ("site", "activation_ms", "low_ms", "high_ms", "polarity", "reason", "amplitude", "unit")


class LiveLog:
    """`latest.csv` holds the last update, `moments.csv` all of them, and `log.txt` the notices."""

    def __init__(self, folder: Path) -> None:
        if taken := [path.name for pattern in _FILES for path in folder.glob(pattern)]:
            raise FormatError(
                f"{folder} holds {taken[0]}, perhaps of an earlier session. Move it away, or choose another folder."
            )
        self._folder, self._waiting, self._rows = folder, [""], b""
        self._header = b""
        self.last: Study | None = None

    def add(self, event: Update | Notice) -> None:
        """Nothing is written before the first update, so a session that cannot start leaves no files.

        What cannot be written because another program holds the file open is written with a later event.
        """
        if isinstance(event, Notice):
            self._waiting.append(f"{event.time_s:.1f} s: {event.text}\n")
        elif event.study is None or event.study.laplacian is None:
            self._waiting.append(f"{event.end_s:.1f} s: No map. {event.reason}\n")
        else:
            self._write(event, event.study)
        if self.last is not None:
            with suppress(LockedError):
                self._flush()
        del self._waiting[:-1000]

    def close(self) -> None:
        """Save the study of the last epoch into `last`."""
        if self.last is not None:
            self.last.save(self._folder / "last")
            try:
                self._flush()
            except LockedError:
                append(self._folder / "moments-rest.csv", self._header + self._rows)

    def _flush(self) -> None:
        if self._rows:
            path = self._folder / "moments.csv"
            append(path, self._header * (not path.exists()) + self._rows)
            self._rows = b""
        append(self._folder / "log.txt", "".join(self._waiting).encode(errors="replace"))
        self._waiting.clear()

    def _write(self, update: Update, study: Study) -> None:
        assert study.laplacian is not None and study.beat is not None
        sites, latest = tables(study.laplacian)["laplacian_sites"], self._folder / "latest.csv"
        shared = {"start_s": update.start_s, "end_s": update.end_s, "n_beats": study.beat.n_beats}
        columns = {key: [value] * len(study.laplacian.sites) for key, value in shared.items()}
        text = table_bytes(columns | {key: list(sites[key]) for key in _COLUMNS})
        with suppress(LockedError), replacing(latest) as partial:
            partial.write_bytes(text)
        header, _, rows = text.partition(b"\n")
        self._header, self._rows = header + b"\n", self._rows + rows
        self.last = study
