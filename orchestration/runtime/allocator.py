"""Settings of the memory allocator and the garbage collector that save a run time."""

import ctypes
import gc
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


def collect_less_often() -> None:
    """By default a quarter of the time of importing Dagster goes on looking for garbage."""
    gc.set_threshold(50_000, 20, 20)


def free_what_a_run_left() -> None:
    """Otherwise a worker grows by some ten megabytes with each forecast."""
    gc.collect(1)
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).malloc_trim(0)
