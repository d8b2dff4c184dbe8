"""The cohort's table as Parquet, with each column's unit."""

from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from cardiomap.core import Measure


def write_parquet(path: Path, columns: Mapping[str, Any], measures: Mapping[str, Measure]) -> None:
    """Does nothing without the extra `parquet`. The unit and title are in the metadata of each field."""
    if find_spec("pyarrow") is None:
        return
    import pyarrow
    from pyarrow import parquet

    arrays, fields = [], []
    for name, values in columns.items():
        arrays.append(pyarrow.array(values, from_pandas=True))
        measure = measures.get(name) or measures.get(name.removesuffix("_low").removesuffix("_high"))
        about = measure and {"unit": measure.unit, "title": measure.title}
        fields.append(pyarrow.field(name, arrays[-1].type, metadata=about))
    parquet.write_table(pyarrow.Table.from_arrays(arrays, schema=pyarrow.schema(fields)), path)
