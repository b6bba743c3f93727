import os
import platform
import subprocess
import sys

import pytest

PAGE_FAULTS = """
import resource
from farr.orchestration.runtime.allocator import reuse_freed_memory

def faults():
    before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
    for _ in range(200):
        b"x" * 2**20
    return resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before

as_started = faults()
reuse_freed_memory()
print(as_started, faults())
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="the setting is glibc's")
def test_a_dask_worker_reuses_the_memory_of_freed_arrays():
    as_on_a_worker = os.environ | {"MALLOC_TRIM_THRESHOLD_": "65536"}
    printed = subprocess.check_output([sys.executable, "-c", PAGE_FAULTS], env=as_on_a_worker)
    as_started, afterwards = map(int, printed.split())
    assert afterwards < as_started / 10
