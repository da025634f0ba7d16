"""The resident memory of this process, on Linux with glibc."""

import ctypes
import gc
import re
from collections.abc import Callable
from pathlib import Path


def _status(field: str) -> int:
    kilobytes = re.findall(rf"{field}:\s*(\d+) kB", Path("/proc/self/status").read_text())
    return 1024 * int(kilobytes[0])


def resident() -> int:
    """The bytes in use, after the allocator has given back what it holds in reserve."""
    gc.collect()
    ctypes.CDLL(None).malloc_trim(0)
    return _status("VmRSS")


def peak(work: Callable[[], object]) -> int:
    """The most bytes that `work` adds while it runs."""
    before = resident()
    Path("/proc/self/clear_refs").write_text("5")  # resets the high-water mark
    work()
    return _status("VmHWM") - before
