"""Undo a setting that Dask gives its workers' memory allocator."""

import ctypes
import platform

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
# As far as glibc raises the threshold by itself when nothing is set.
_LARGEST_REUSED_BYTES = 32 * 2**20


def reuse_freed_memory() -> None:
    """Dask has glibc return each freed array to the system, which can add half to a run's time."""
    if platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, _LARGEST_REUSED_BYTES)
        mallopt(_M_TRIM_THRESHOLD, 2 * _LARGEST_REUSED_BYTES)
