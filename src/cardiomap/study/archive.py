"""One versioned HDF5 container for all that is stored: studies, control groups and estimators."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from cardiomap.core import CardiomapError, FormatError
from cardiomap.core.encoding import Arrays, encode
from cardiomap.core.files import replacing

_TREE = "structure.json"


def write_archive(path: Path, kind: str, version: int, value: Any) -> None:
    """Store a dataclass or a dict. Its arrays become datasets, under the names that lead to them."""
    import h5py

    arrays: Arrays = {}
    tree = json.dumps(encode(value, arrays))
    # HDF5 reports a full disk late and badly, so the file is built in memory.
    with h5py.File(f"{id(arrays)}.h5", "w", driver="core", backing_store=False) as file:
        file.attrs.update({"cardiomap": kind, "format_version": version})
        file[_TREE] = tree
        # What the groups of a study share, such as a mesh, is stored once and linked.
        first: dict[int, str] = {}
        for name, array in arrays.items():
            file[name] = array if first.setdefault(id(array), name) == name else file[first[id(array)]]
        file.flush()
        image = file.id.get_file_image()
    with replacing(path) as partial:
        partial.write_bytes(image)


@contextmanager
def reading_archive(path: Path, kind: str, newest: int) -> Iterator[tuple[Any, Arrays]]:
    """Yield the tree and the arrays for `decode`. Any fault, in the block too, becomes a `FormatError`."""
    import h5py

    if not path.is_file():
        raise FormatError(f"{path} does not exist. Give the file of a saved {kind}.")
    try:
        with h5py.File(path, "r") as file:
            if (found := file.attrs.get("cardiomap")) != kind:
                what = f"a {found}" if isinstance(found, str) else "not a cardiomap file"
                raise FormatError(f"{path.name} is {what}. Give the file of a saved {kind}.")
            check_version(path, kind, int(file.attrs["format_version"]), newest)
            tree, arrays, read = json.loads(file[_TREE][()]), {}, {}

            def collect(name: str, link: Any) -> None:
                if (
                    isinstance(link, h5py.HardLink)
                    and isinstance(item := file[name], h5py.Dataset)
                    and name != _TREE
                ):
                    if item.nbytes > path.stat().st_size or item.external or item.is_virtual:
                        raise ValueError(f"{name} is not inside the file")
                    if item not in read:
                        read[item] = item[...]
                    arrays[f"/{name}"] = read[item]

            file.visititems_links(collect)
        yield tree, arrays
    except CardiomapError:
        raise
    except (OSError, KeyError, TypeError, ValueError, RuntimeError) as error:
        raise FormatError(
            f"{path.name} is damaged or is no saved {kind} ({error}). Make it again."
        ) from error


def is_archive(path: Path) -> bool:
    """Whether we wrote this file, and not MATLAB, whose newer files are HDF5 too."""
    import h5py

    try:
        with h5py.File(path, "r") as file:
            return "cardiomap" in file.attrs
    except OSError:
        return path.suffix == ".h5"


def check_version(path: Path, kind: str, version: int, newest: int) -> None:
    if version > newest:
        raise FormatError(
            f"{path.name} has {kind} format {version}, and this cardiomap reads up to {newest}. Upgrade cardiomap."
        )
