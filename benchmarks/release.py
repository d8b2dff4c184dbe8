"""The last release, to be timed in turns with this tree. It runs on the same Python and libraries."""

import io
import os
import subprocess
import tarfile
from functools import cache
from pathlib import Path

from validation.common import ROOT

COMMIT = "5c87670"


@cache
def versions() -> dict[str, dict[str, str]]:
    """`release` and `now` → the variables under which a new process imports that cardiomap."""
    sources = {"release": os.environ.get("CARDIOMAP_RELEASE") or _unpacked(), "now": ROOT / "src"}
    for folder in sources.values():
        if not (Path(folder) / "cardiomap").is_dir():
            raise SystemExit(
                f"{folder} holds no package cardiomap. Set CARDIOMAP_RELEASE to a folder that does."
            )
    return {name: {"PYTHONPATH": str(folder)} for name, folder in sources.items()}


def _unpacked() -> Path:
    folder = ROOT / "build" / COMMIT
    if not (folder / "src").is_dir():
        archive = subprocess.run(
            ["git", "archive", COMMIT, "src"], cwd=ROOT, stdout=subprocess.PIPE, check=True
        )
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
    return folder / "src"
