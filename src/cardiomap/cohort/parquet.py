"""The cohort's table as Parquet, with each column's unit."""

from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from cardiomap.core import Measure

_ROWS_AT_ONCE = 10_000  # Bounds memory.


def write_parquet(path: Path, columns: Mapping[str, Any], measures: Mapping[str, Measure]) -> None:
    """Does nothing without the extra `parquet`. The unit and title are in the metadata of each field."""
    if find_spec("pyarrow") is None:
        return
    import pyarrow
    from pyarrow import parquet

    fields = []
    for name, values in columns.items():
        measure = measures.get(name) or measures.get(name.removesuffix("_low").removesuffix("_high"))
        about = measure and {"unit": measure.unit, "title": measure.title}
        fields.append(pyarrow.field(name, pyarrow.array(values, from_pandas=True).type, metadata=about))
    with parquet.ParquetWriter(path, schema := pyarrow.schema(fields)) as file:
        for start in range(0, max(map(len, columns.values())), _ROWS_AT_ONCE):
            parts = (values[start : start + _ROWS_AT_ONCE] for values in columns.values())
            arrays = [
                pyarrow.array(part, field.type, from_pandas=True)
                for part, field in zip(parts, fields, strict=True)
            ]
            file.write(pyarrow.table(arrays, schema=schema))
