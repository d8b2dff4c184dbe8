"""Put a run's files into the output folder together, and touch nothing there that is not ours."""

import hashlib
import json
import os
import secrets
import shutil
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from cardiomap.core import FormatError
from cardiomap.core.files import replacing, unwritable
from cardiomap.core.recording import listed

_LEDGER = ".cardiomap-files.json"
_ABANDONED_S = 24 * 3600


@contextmanager
def staging(
    folder: Path, job: str = "study", inputs: Sequence[Path] = (), *, set_aside: bool = False
) -> Iterator[Path]:
    """Yield an empty folder. If the block succeeds, its files replace those of the last `job` in `folder`.

    A ledger of digests tells our files from the user's. One of ours that the user has changed is theirs,
    and so is one among the `inputs` of this run. Such a file is in the way of a new one, unless `set_aside` allows
    it to be renamed.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for left in folder.glob(".cardiomap-*.partial"):
            # Left by a run that was killed; a younger one may belong to a run that is still writing.
            if time.time() - left.stat().st_mtime > _ABANDONED_S:
                shutil.rmtree(left, ignore_errors=True)
        # Not mkdtemp: on Windows the files would keep its rights, and be their owner's alone.
        (stage := folder / f".cardiomap-{secrets.token_hex(4)}.partial").mkdir()
        try:
            yield stage
            _publish(stage, folder, job, {path.resolve() for path in inputs}, set_aside)
        finally:
            shutil.rmtree(stage, ignore_errors=True)
    except OSError as error:
        raise unwritable(folder, error) from error


def clear(folder: Path) -> None:
    """Remove the study that we wrote there, and the folder too if nothing of the user's is left."""
    if (folder / _LEDGER).is_file():
        with staging(folder):
            pass
        (folder / _LEDGER).unlink()
        for each in (*folder.iterdir(), folder):
            with suppress(OSError):
                each.rmdir()


def _publish(stage: Path, folder: Path, job: str, inputs: set[Path], set_aside: bool) -> None:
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

    taken = [name for name in new if (folder / name).exists() and not ours(name)]
    if set_aside and not any((folder / name).resolve() in inputs for name in taken):
        for path in (folder / name for name in taken):
            if path.stat().st_size:
                path.replace(path.with_stem(f"{path.stem}.changed-{secrets.token_hex(2)}"))
    elif taken:
        raise FormatError(
            f"{folder} holds {listed(taken, 4)}, which is an input, was changed, or is not cardiomap's. "
            "Nothing was replaced. Move it away, or choose another folder."
        )
    stale = [name for name in old if name not in new and ours(name)]
    # If the run dies between two renames, the ledger knows both the old files and the new.
    both = old | {name: [*old.get(name, []), digest] for name, digest in new.items()}
    _write_ledger(folder, ledger | {job: both})
    _swap(stage, folder, [*stale, *sorted(new, key=lambda name: name == "results.json")])
    _write_ledger(folder, ledger | {job: {name: [digest] for name, digest in new.items()}})


def _swap(stage: Path, folder: Path, names: list[str]) -> None:
    """Give each name the staged file, or none. If one is locked, as a table that a spreadsheet shows, undo all."""
    (spare := stage / ".before").mkdir()
    for place, name in enumerate(names):
        target = folder / name
        try:
            if target.exists():
                try:
                    os.link(target, spare / str(place))
                except OSError:
                    shutil.copy2(target, spare / str(place))
            if (stage / name).exists():
                target.parent.mkdir(parents=True, exist_ok=True)
                (stage / name).replace(target)
            else:
                target.unlink()
        except OSError as error:
            for number, done in enumerate(names[:place]):
                if (spare / str(number)).exists():
                    (spare / str(number)).replace(folder / done)
                else:
                    (folder / done).unlink()
            fault = unwritable(target, error)
            raise type(fault)(f"{fault} Nothing was replaced.") from error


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
