"""Running a job in a process of its own, whose peak memory is then the job's."""

import multiprocessing
import os
import re
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, wait
from pathlib import Path
from typing import Any, NamedTuple

_SAMPLE_EVERY = 0.01  # seconds


class Peak(NamedTuple):
    """In megabytes."""

    resident: int
    own: int  # without the pages of mapped files, which the system may drop


def in_child(job: Callable[..., Any], *arguments: Any) -> tuple[Any, Peak]:
    """What a module-level function returns, and its process's peak memory."""
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        process, own = pool.submit(os.getpid).result(), 0
        running = pool.submit(job, *arguments)
        while True:
            # Linux keeps no peak of this part, so it is sampled.
            own = max(own, _megabytes(process, "RssAnon"))
            if wait([running], _SAMPLE_EVERY).done:
                return running.result(), Peak(_megabytes(process, "VmHWM"), own)


def _megabytes(process: int, name: str) -> int:
    found = re.search(rf"{name}:\s*(\d+)", Path(f"/proc/{process}/status").read_text())
    return round(int(found[1]) * 1024 / 1e6) if found else 0
