"""Have glibc reuse freed memory. It changes the whole process, so it is for the command and a cohort's workers only."""

import ctypes
import os
from contextlib import suppress

_M_TRIM_THRESHOLD, _M_TOP_PAD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -2, -3, -8
# One pool for all threads, so that a stage reuses what the stage before it freed.
_OPTIONS = {_M_ARENA_MAX: 1, _M_TRIM_THRESHOLD: 256 << 20, _M_TOP_PAD: 16 << 20, _M_MMAP_THRESHOLD: 32 << 20}


def keep_freed_memory() -> None:
    """Memory that goes back to the system has to be faulted in anew, page by page, for the next array."""
    # Other systems and C libraries lack the function or the name.
    with suppress(AttributeError, ValueError, OSError):
        if os.confstr("CS_GNU_LIBC_VERSION"):
            for option, value in _OPTIONS.items():
                ctypes.CDLL(None).mallopt(option, value)
