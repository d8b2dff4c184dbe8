"""EEGLAB's `.set`: a MATLAB file with the struct `EEG` or its fields, and perhaps the samples in an `.fdt`."""

import math
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from cardiomap.io.files import beside, damaged, named_file, unreadable
from cardiomap.io.npy import FileMatrix
from cardiomap.io.recordings.archives import Archive
from cardiomap.io.recordings.contents import FileContents, Options, check_leads, reader_of
from cardiomap.io.recordings.timing import mark_joins
from cardiomap.io.variables import Scope, is_stack, numbers


def dataset_in(top: Scope) -> Scope | None:
    found = (each for each in (top, *top.values()) if isinstance(each, dict))
    return next((each for each in found if {"data", "srate", "nbchan", "pnts"} <= each.keys()), None)


def count_epochs(dataset: Scope) -> int:
    return int(max([1, *numbers(dataset.get("trials"))]))


def read(path: Path, dataset: Scope, options: Options) -> FileContents:
    """Samples are µV. Epochs are the records of an archive."""
    n_leads, n_samples = (int(numbers(dataset[key])[0]) for key in ("nbchan", "pnts"))
    check_leads(path.name, n_leads)
    epochs, data, files = count_epochs(dataset), dataset["data"], []
    if isinstance(data, str):
        # A renamed pair of files still holds the old name.
        files = [samples := beside(path, ".fdt") or named_file(path, PureWindowsPath(data).name)]
        if samples.suffix.lower() != ".fdt":
            raise unreadable(path, "keeps its samples in an old format. Save it again with EEGLAB.")
        if samples.stat().st_size != 4 * n_leads * n_samples * epochs:
            raise damaged(samples, f"it does not hold the samples that {path.name} describes")
    elif math.prod(getattr(data, "shape", ())) != n_leads * n_samples * epochs or data.shape[0] != n_leads:
        raise damaged(path, "its data do not have the size that it states")

    def epoch(number: int) -> tuple[str, Any]:
        if files:
            offset = 4 * n_leads * n_samples * number
            return "", FileMatrix(files[0], offset, (n_leads, n_samples), np.dtype("<f4"), True)
        return "", data.take(number, 2) if is_stack(data) else data

    matrix = Archive(epochs, "its epochs", epoch).record(path, options.record)[1]
    labels = [label if isinstance(label, str) else "" for label in _each(dataset.get("chanlocs"), "labels")]
    contents = FileContents(
        format="EEGLAB",
        names=labels if len(labels) == n_leads else [""] * n_leads,
        units=["uV"] * n_leads,
        rate_hz=next(iter(numbers(dataset["srate"])), None),
        n_samples=n_samples,
        read=reader_of(lambda start, stop: matrix[:, start:stop]),
        files=files,
    )
    if epochs == 1:
        # A boundary lies between two samples, which count from 1.
        events = zip(*(_each(dataset.get("event"), key) for key in ("type", "latency")), strict=False)
        joins = [numbers(latency) for kind, latency in events if isinstance(kind, str) and kind == "boundary"]
        mark_joins(contents, [math.ceil(join[0] - 1) for join in joins if join])
    return contents


def _each(structs: Any, key: str) -> list[Any]:
    """A field of an array of structs, which version 7.3 stores as one struct of arrays."""
    if isinstance(structs, dict):
        return value if isinstance(value := structs.get(key), list) else [value]
    return [each.get(key) for each in structs if isinstance(each, dict)] if isinstance(structs, list) else []
