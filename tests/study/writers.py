"""Functions that worker processes must be able to import."""

import errno
import os
from pathlib import Path


def die_on_second(study, _folder):
    if study.recording.name == "1.bdf":
        os._exit(1)


def hold_open(monkeypatch, *paths):
    """As a spreadsheet does on Windows: others may read the files, but not change, replace or remove them."""

    def guard(name, refused):
        usual = getattr(Path, name)

        def guarded(self, *arguments, **options):
            if refused(self, *arguments, **options):
                raise PermissionError(errno.EACCES, "Access is denied")
            return usual(self, *arguments, **options)

        monkeypatch.setattr(Path, name, guarded)

    guard("replace", lambda self, target: self in paths or target in paths)
    guard("unlink", lambda self, **_: self in paths)
    guard("open", lambda self, mode="r", *_, **__: self in paths and mode[0] != "r")
