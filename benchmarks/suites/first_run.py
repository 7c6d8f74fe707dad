"""The first run

`nearwise demo` in a new process, from a copy of the source with no kernel compiled: in this work tree, and at the
commit that `NEARWISE_BASELINE` names, by default the first release. Each is timed once. Python's bytecode is written
beforehand, as pip would.
"""

import compileall
import shutil
import subprocess
import sys
from pathlib import Path

from ..bench import Bench
from ..timing import Timing, once
from ..versions import BASELINE, ROOT, SOURCE_ROOTS, environment_for, unpacked


def run(bench: Bench) -> None:
    copy = bench.folder()
    for root in SOURCE_ROOTS:
        shutil.copytree(ROOT / root, copy / root, ignore=shutil.ignore_patterns("__pycache__"))
    before, now = (_demo(bench, tree) for tree in (unpacked(BASELINE, bench.folder()), copy))
    bench.report.target(f"The demo with nothing compiled, against {BASELINE}", before / now, at_least=3)
    bench.report.table([BASELINE, "Now"], [[before, now]])


def _demo(bench: Bench, tree: Path) -> Timing:
    compileall.compile_dir(tree, quiet=1)
    environment = {**environment_for(tree), "NEARWISE_COMPILE": "auto", "NUMBA_CACHE_DIR": str(bench.folder())}
    command = [sys.executable, "-m", "nearwise", "demo"]
    timing = once(lambda: subprocess.run(command, cwd=bench.folder(), env=environment, capture_output=True, text=True))
    if timing.result.returncode or "Face/Off" not in timing.result.stdout:
        raise AssertionError(f"the demo failed in {tree}: {timing.result.stderr}")
    return timing
