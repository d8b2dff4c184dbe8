"""Read and write files. Each format has a module, and its library is imported on first use."""

from cardiomap.io.anything import read_any
from cardiomap.io.matrix import read_matrix
from cardiomap.io.meshes.electrodes import read_electrodes, write_electrodes
from cardiomap.io.meshes.surfaces import read_surface, write_surface
from cardiomap.io.meshes.volumes import read_volume
from cardiomap.io.recordings.bdf_writer import write_bdf
from cardiomap.io.recordings.formats import as_recording, count_records, read_recording
from cardiomap.io.tables.table import Table, read_table
from cardiomap.io.tables.writer import write_table

__all__ = [
    "Table",
    "as_recording",
    "count_records",
    "read_any",
    "read_electrodes",
    "read_matrix",
    "read_recording",
    "read_surface",
    "read_table",
    "read_volume",
    "write_bdf",
    "write_electrodes",
    "write_surface",
    "write_table",
]
