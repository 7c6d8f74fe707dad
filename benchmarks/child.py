"""Running a job in a process of its own, whose peak memory is then the job's."""

import multiprocessing
import re
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any


def in_child(job: Callable[..., Any], *arguments: Any) -> tuple[Any, int]:
    """What a module-level function returns, and its process's peak resident memory in megabytes."""
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_peak, job, *arguments).result()


def _with_peak(job: Callable[..., Any], *arguments: Any) -> tuple[Any, int]:
    result = job(*arguments)
    # getrusage would count the parent's peak too.
    kibibytes = int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1])
    return result, round(kibibytes * 1024 / 1e6)
