"""Save what a live session saw, as it goes, so that a crash loses nothing."""

from pathlib import Path

from cardiomap import io
from cardiomap.core import FormatError
from cardiomap.io.streams.writer import append
from cardiomap.live.watching import Notice, Update
from cardiomap.study.methods.laplacian import tables
from cardiomap.study.study import Study

PICTURE = "live.png"
_FILES = (PICTURE, "latest.csv", "moments.csv", "log.txt", "last", "signals*.hea", "signals*.dat")
_COLUMNS = ("site", "activation_ms", "low_ms", "high_ms", "polarity", "reason", "amplitude", "unit")


class LiveLog:
    """`latest.csv` holds the last update, `moments.csv` all of them, and `log.txt` the notices."""

    def __init__(self, folder: Path) -> None:
        if taken := [path.name for pattern in _FILES for path in folder.glob(pattern)]:
            raise FormatError(
                f"{folder} holds {taken[0]}, perhaps of an earlier session. Move it away, or choose another folder."
            )
        self._folder, self._waiting = folder, [""]
        self.last: Study | None = None

    def add(self, event: Update | Notice) -> None:
        """Nothing is written before the first update, so a session that cannot start leaves no files."""
        if isinstance(event, Notice):
            self._waiting.append(f"{event.time_s:.1f} s: {event.text}\n")
        elif event.study is None or event.study.laplacian is None:
            self._waiting.append(f"{event.end_s:.1f} s: No map. {event.reason}\n")
        else:
            self._write(event, event.study)
        if self.last is not None:
            append(self._folder / "log.txt", "".join(self._waiting).encode(errors="replace"))
            self._waiting.clear()
        del self._waiting[:-1000]

    def close(self) -> None:
        """Save the study of the last epoch into `last`."""
        if self.last is not None:
            self.last.save(self._folder / "last")

    def _write(self, update: Update, study: Study) -> None:
        assert study.laplacian is not None and study.beat is not None
        sites, latest = tables(study.laplacian)["laplacian_sites"], self._folder / "latest.csv"
        shared = {"start_s": update.start_s, "end_s": update.end_s, "n_beats": study.beat.n_beats}
        columns = {key: [value] * len(study.laplacian.sites) for key, value in shared.items()}
        io.write_table(latest, columns | {key: list(sites[key]) for key in _COLUMNS})
        text = latest.read_bytes()
        append(self._folder / "moments.csv", text if self.last is None else text.partition(b"\n")[2])
        self.last = study
