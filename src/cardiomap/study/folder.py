"""Put a run's files into the output folder together, and touch nothing there that is not ours.

A run replaces or removes only what an earlier run of the same job wrote. A ledger in the folder holds each job's
files with their digests, so a file that the user has changed is theirs, as is an input of the run.
"""

import hashlib
import json
import os
import secrets
import shutil
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from cardiomap.core import FormatError
from cardiomap.core.files import replacing, unwritable
from cardiomap.core.recording import listed

Ledger = dict[str, dict[str, list[str]]]
"""Job → file → the digests that it may have."""

_LEDGER, _LOCK = ".cardiomap-files.json", ".cardiomap.lock"
_MAIN = ("study.h5", "cohort.csv")  # Replaced in one step, so that a killed run leaves the old or the new.
_WAIT_S = 20.0  # Long enough for another study and its report to be written.
# Up to 0.2.0 these jobs shared their names in the ledger.
_FORMERLY = {"analyze": "study", "row": "study", "simulate": "simulation", "demo": "simulation"}


@contextmanager
def writing(folder: Path) -> Iterator[None]:
    """Be the folder's only writer. It may be nested, and the system frees the lock of a process that dies."""
    from filelock import FileLock, Timeout

    try:
        lock, is_new = FileLock(folder.resolve() / _LOCK, is_singleton=True), not folder.exists()
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire(_WAIT_S)
    except Timeout:
        raise FormatError(
            f"Another run is writing into {folder}. Wait until it ends, or choose another folder."
        ) from None
    except OSError as error:
        raise unwritable(folder, error) from error
    try:
        yield
    finally:
        # Removed while it is held: a waiting writer then notices, and locks a new file.
        if lock.lock_counter == 1:
            with suppress(OSError):
                (folder / _LOCK).unlink()
        lock.release()
        if is_new:
            with suppress(OSError):
                folder.rmdir()


@contextmanager
def staging(
    folder: Path, job: str = "analyze", inputs: Iterable[Path] = (), *, set_aside: bool = False
) -> Iterator[Path]:
    """Yield an empty folder. If the block succeeds, its files replace those of the last `job` in `folder`.

    Any other file is in the way of a new one. With `set_aside`, one of the job's that was edited is renamed.
    """
    try:
        with writing(folder):
            # Left by a run that was killed.
            for left in folder.glob(f".cardiomap-{'[0-9a-f]' * 8}.partial"):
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


def check_free(folder: Path, job: str, names: Iterable[str], inputs: Iterable[Path]) -> None:
    """Refuse before a long run what `staging` would refuse after it."""
    old, read = _read_ledger(folder, job).get(job, {}), {path.resolve() for path in inputs}
    there = [name for name in names if os.path.lexists(folder / name)]
    _refuse(folder, [name for name in there if not _is_ours(folder / name, old.get(name, ()), read)])


def clear(folder: Path, job: str, inputs: Iterable[Path], *, former: bool) -> None:
    """Remove the job's files, and the folder too if nothing else is left. `former` vouches for an old ledger."""
    if job in _read_ledger(folder, job if former else ""):
        with staging(folder, job, inputs):
            pass
        if not any(_read_ledger(folder).values()):
            with suppress(OSError):
                (folder / _LEDGER).unlink()
                folder.rmdir()


def _is_ours(path: Path, digests: Collection[str], inputs: set[Path]) -> bool:
    plain = path.is_file() and not path.is_symlink() and path.resolve() not in inputs
    return plain and bool(digests) and _digest(path) in digests


def _refuse(folder: Path, taken: list[str]) -> None:
    if taken:
        raise FormatError(
            f"{folder} holds {listed(taken, 4)}, which is an input, was changed, or is not from this kind of run. "
            "Nothing was replaced. Move it away, or choose another folder."
        )


def _publish(stage: Path, folder: Path, job: str, inputs: set[Path], set_aside: bool) -> None:
    ledger = _read_ledger(folder, job)
    new = {
        path.relative_to(stage).as_posix(): _digest(path)
        for path in sorted(stage.rglob("*"))
        if path.is_file()
    }
    # A report that is added to a row's own study must go when that study does.
    same = (each for each, files in ledger.items() if new.get("study.h5") in files.get("study.h5", ()))
    job = next((each for each in same if each.startswith("row ")), job)
    old = ledger.get(job, {})
    ours = {name for name, digests in old.items() if _is_ours(folder / name, digests, inputs)}
    taken, edited = [], []
    for name in [name for name in new if name not in ours and os.path.lexists(folder / name)]:
        if _is_ours(path := folder / name, [new[name]], inputs):
            # Somebody else's file that says the same can stay, and stays theirs.
            del new[name]
        elif set_aside and name in old and path.resolve() not in inputs:
            edited.append(path)
        else:
            taken.append(name)
    _refuse(folder, taken)
    for path in edited:
        path.replace(path.with_stem(f"{path.stem}.changed-{secrets.token_hex(4)}"))
    # If the run dies between two renames, the ledger knows both the old files and the new.
    both = old | {name: [*old.get(name, []), digest] for name, digest in new.items()}
    _write_ledger(folder, ledger | {job: both})
    _swap(stage, folder, _in_order(ours), _in_order(new))
    _write_ledger(folder, ledger | {job: {name: [digest] for name, digest in new.items()}})
    for inner in sorted({each for name in ours for each in Path(name).parents[:-1]}, reverse=True):
        with suppress(OSError):
            (folder / inner).rmdir()


def _swap(stage: Path, folder: Path, old: list[str], new: list[str]) -> None:
    """All old files go before a new one comes, so a kill leaves no mixture. Any other fault undoes it all."""
    (spare := stage / ".before").mkdir()
    kept, target = {name: spare / str(place) for place, name in enumerate(old)}, folder
    try:
        for name in reversed(old):
            target = folder / name
            if name not in _MAIN or name not in new:
                target.replace(kept[name])
                continue
            try:
                os.link(target, kept[name])
            except OSError:
                shutil.copy2(target, kept[name])
        for name in new:
            (target := folder / name).parent.mkdir(parents=True, exist_ok=True)
            (stage / name).replace(target)
    except BaseException as error:
        for name in reversed(new):
            if not (stage / name).exists():
                (folder / name).unlink()
        for name in old:
            if kept[name].exists() and not (folder / name).exists():
                kept[name].replace(folder / name)
        if not isinstance(error, OSError):
            raise
        fault = unwritable(target, error)
        raise type(fault)(f"{fault} Nothing was replaced.") from error


def _in_order(names: Iterable[str]) -> list[str]:
    """`results.json` is last, so that it vouches for the rest."""
    return sorted(names, key=lambda name: (name not in _MAIN, name == "results.json", name))


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:24]


def _read_ledger(folder: Path, heir: str = "") -> Ledger:
    """The job `heir` gets the files that stand under its former name."""
    try:
        ledger = json.loads((folder / _LEDGER).read_text(encoding="utf-8"))
        inside = folder.resolve()
        return {
            heir if job == _FORMERLY.get(heir.partition(" ")[0]) else job: {
                name: list(digests)
                for name, digests in files.items()
                if (inside / name).resolve().is_relative_to(inside)
            }
            for job, files in ledger.items()
        }
    except (OSError, ValueError, AttributeError, TypeError):
        return {}


def _write_ledger(folder: Path, ledger: Ledger) -> None:
    with replacing(folder / _LEDGER) as partial:
        partial.write_text(json.dumps(ledger), encoding="utf-8")
