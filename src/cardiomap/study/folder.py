"""Put a run's files into the output folder together, and touch nothing there that is not ours."""

import hashlib
import json
import shutil
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from cardiomap.core import FormatError
from cardiomap.core.files import replacing
from cardiomap.core.recording import listed

_LEDGER = ".cardiomap-files.json"
_ABANDONED_S = 24 * 3600


@contextmanager
def staging(folder: Path, job: str = "study", inputs: Sequence[Path] = ()) -> Iterator[Path]:
    """Yield an empty folder. If the block succeeds, its files replace those of the last `job` in `folder`.

    A ledger of digests tells our files from the user's. One of ours that the user has changed is theirs,
    and so is one among the `inputs` of this run.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for left in folder.glob(".cardiomap-*.partial"):
            # Left by a run that was killed; a younger one may belong to a run that is still writing.
            if time.time() - left.stat().st_mtime > _ABANDONED_S:
                shutil.rmtree(left, ignore_errors=True)
        stage = Path(tempfile.mkdtemp(prefix=".cardiomap-", suffix=".partial", dir=folder))
        try:
            yield stage
            _publish(stage, folder, job, {path.resolve() for path in inputs})
        finally:
            shutil.rmtree(stage, ignore_errors=True)
    except OSError as error:
        raise FormatError(
            f"{folder} could not be written: {error.strerror or error}. Free some space or choose another folder."
        ) from error


def _publish(stage: Path, folder: Path, job: str, inputs: set[Path]) -> None:
    ledger = _read_ledger(folder)
    old = ledger.get(job, {})
    new = {
        path.relative_to(stage).as_posix(): _digest(path)
        for path in sorted(stage.rglob("*"))
        if path.is_file()
    }

    def ours(name: str) -> bool:
        known = [new.get(name), *old.get(name, [])]
        path = folder / name
        return (
            path.is_file()
            and not path.is_symlink()
            and path.resolve() not in inputs
            and _digest(path) in known
        )

    if taken := [name for name in new if (folder / name).exists() and not ours(name)]:
        raise FormatError(
            f"{folder} holds {listed(taken, 4)}, which is an input, was changed, or is not ours. "
            "Nothing was replaced. Move it away, or choose another folder."
        )
    stale = [name for name in old if name not in new and ours(name)]
    # If the run dies between two renames, the ledger knows both the old files and the new.
    both = old | {name: [*old.get(name, []), digest] for name, digest in new.items()}
    _write_ledger(folder, ledger | {job: both})
    for name in sorted(new, key=lambda name: name == "results.json"):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (stage / name).replace(folder / name)
    for name in stale:
        (folder / name).unlink()
    _write_ledger(folder, ledger | {job: {name: [digest] for name, digest in new.items()}})


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:24]


def _read_ledger(folder: Path) -> dict[str, dict[str, list[str]]]:
    try:
        ledger = json.loads((folder / _LEDGER).read_text(encoding="utf-8"))
        inside = folder.resolve()
        return {
            job: {
                name: list(digests)
                for name, digests in files.items()
                if (inside / name).resolve().is_relative_to(inside)
            }
            for job, files in ledger.items()
        }
    except (OSError, ValueError, AttributeError, TypeError):
        return {}


def _write_ledger(folder: Path, ledger: dict[str, dict[str, list[str]]]) -> None:
    with replacing(folder / _LEDGER) as partial:
        partial.write_text(json.dumps(ledger), encoding="utf-8")
