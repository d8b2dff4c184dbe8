"""Hold the coarse copy of a recording in memory or, when it is long, in a temporary file."""

import tempfile
import threading
import weakref

import numpy as np

from cardiomap.core import FloatArray, FormatError
from cardiomap.core.recording import FloatType

_MOST_IN_MEMORY = 12_000_000  # Values: 48 MB.
_PAGE = 512  # Samples that are transposed at once.


class Store:
    """Leads × samples of float32, written and read by ranges of samples from several threads."""

    def __init__(self, n_leads: int, n_samples: int) -> None:
        self._n_leads, self._lock = n_leads, threading.Lock()
        self._values = (
            np.empty((n_leads, n_samples), np.float32) if n_leads * n_samples <= _MOST_IN_MEMORY else None
        )
        if self._values is None:
            self._file = tempfile.TemporaryFile()  # noqa: SIM115
            weakref.finalize(self, self._file.close)

    def write(self, start: int, block: FloatArray) -> None:
        if self._values is not None:
            self._values[:, start : start + block.shape[1]] = block
            return
        samples = np.ascontiguousarray(block.T, np.float32)
        try:
            with self._lock:
                self._file.seek(4 * self._n_leads * int(start))
                self._file.write(samples.data)
                self._file.flush()
        except OSError as error:
            raise FormatError(
                f"A working copy of the recording could not be written to {tempfile.gettempdir()}: {error.strerror}. "
                "Free some space there, or set TMPDIR to another folder."
            ) from error

    def read(self, start: int, stop: int, dtype: FloatType) -> FloatArray:
        if self._values is not None:
            return self._values[:, start:stop].astype(dtype, order="C")
        samples = np.empty((stop - start, self._n_leads), np.float32)
        with self._lock:
            self._file.seek(4 * self._n_leads * int(start))
            self._file.readinto(samples.data)
        block = np.empty(samples.shape[::-1], dtype)
        # Transpose in small blocks, which stay in the processor's cache.
        for first in range(0, len(samples), _PAGE):
            block[:, first : first + _PAGE] = samples[first : first + _PAGE].T
        return block
