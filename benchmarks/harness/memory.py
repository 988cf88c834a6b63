"""The memory of this process. Not for Windows."""

import gc
import resource
import sys

import psutil


def resident_bytes() -> int:
    gc.collect()
    return psutil.Process().memory_info().rss


def peak_bytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
