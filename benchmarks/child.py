"""Running a job in a process of its own, whose peak memory is then the job's."""

import multiprocessing
import os
import re
import resource
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, wait
from pathlib import Path
from typing import Any, NamedTuple

_SAMPLE_EVERY = 0.01  # seconds


class Peak(NamedTuple):
    """In megabytes."""

    resident: int
    own: int  # without the pages of mapped files, which the system may drop
    data: int  # what `RLIMIT_DATA` counts: all private writable memory, touched or not


def in_child(job: Callable[..., Any], *arguments: Any, data_limit: int | None = None) -> tuple[Any, Peak]:
    """What a module-level function returns, and its process's peak memory. `data_limit` is in bytes."""
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        process, own, data = pool.submit(os.getpid).result(), 0, 0
        if data_limit:  # before the job's module, and so nearwise, is imported
            resource.prlimit(process, resource.RLIMIT_DATA, (data_limit, data_limit))
        running = pool.submit(job, *arguments)
        while True:
            # Linux keeps no peak of these parts, so they are sampled.
            own, data = max(own, _megabytes(process, "RssAnon")), max(data, _megabytes(process, "VmData"))
            if wait([running], _SAMPLE_EVERY).done:
                return running.result(), Peak(_megabytes(process, "VmHWM"), own, data)


def _megabytes(process: int, name: str) -> int:
    found = re.search(rf"{name}:\s*(\d+)", Path(f"/proc/{process}/status").read_text())
    return round(int(found[1]) * 1024 / 1e6) if found else 0
