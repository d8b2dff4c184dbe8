"""Download single files of a PhysioNet project, checked against its list of SHA-256 sums."""

from pathlib import Path, PurePosixPath

import pooch

PHYSIONET = "https://physionet.org/files"
_SUMS = "SHA256SUMS.txt"


class DownloadError(Exception):
    """A file could not be had, or is not what the project's list says."""


class Project:
    """One version of a project. Its files are found by name, in whichever subfolder of `under` it keeps them."""

    def __init__(self, server: str, cache: Path, name: str, under: str = "") -> None:
        self.name, self._address, self._cache = name, f"{server.rstrip('/')}/{name}", cache / name
        self._files: dict[str, tuple[PurePosixPath, str]] = {}
        lines = self._retrieve(PurePosixPath(_SUMS), None).read_text(encoding="utf-8").splitlines()
        for digest, _, text in (line.partition(" ") for line in lines):
            path = PurePosixPath(text.strip(" *"))
            if str(path).startswith(under) and not path.is_absolute() and ".." not in path.parts:
                self._files.setdefault(path.name, (path, digest))

    def fetch(self, name: str) -> Path:
        """The file in the cache, which is downloaded unless a sound copy is there."""
        if name not in self._files:
            raise DownloadError(f"{self._address}/{_SUMS} lists no file {name}. Check the server's address.")
        return self._retrieve(*self._files[name])

    def record(self, name: str, *suffixes: str) -> Path:
        """Fetch a record's header and these further files, and give the header."""
        for suffix in suffixes:
            self.fetch(f"{name}.{suffix}")
        return self.fetch(f"{name}.hea")

    def _retrieve(self, path: PurePosixPath, digest: str | None) -> Path:
        address = f"{self._address}/{path}"
        try:
            return Path(pooch.retrieve(address, digest, path.name, self._cache / path.parent))
        except (OSError, ValueError) as error:
            raise DownloadError(
                f"{address} could not be downloaded: {error}\nRun `make data` again; it keeps what has arrived."
            ) from error
