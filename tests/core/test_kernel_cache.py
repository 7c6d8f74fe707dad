"""The cache of compiled kernels follows the source."""

import subprocess
import sys

HEADER = "from typing import NamedTuple\nfrom nearwise.core.kernel import kernel\n"
CALLER = "import callee\nfrom callee import STEP, inner\n@kernel\ndef outer(pair):\n    return inner(pair.x) + STEP\n"
PROGRAM = "import callee, caller; print(caller.outer(callee.{}(10)), len(caller.outer.stats.cache_hits))"


def test_a_kernel_is_compiled_again_exactly_when_something_that_it_uses_has_changed(tmp_path):
    def run(step, factor, record="Pair"):
        callee = f"class {record}(NamedTuple):\n    x: int\nSTEP = {step}\n@kernel\ndef inner(x):\n"
        (tmp_path / "callee.py").write_text(f"{HEADER}{callee}    return {factor} * x\n")
        (tmp_path / "caller.py").write_text(HEADER + CALLER)
        command = [sys.executable, "-B", "-c", PROGRAM.format(record)]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout.split()

    assert run(step=1, factor=2) == ["21", "0"]
    assert run(step=1, factor=2) == ["21", "1"]
    assert run(step=5, factor=3) == ["35", "0"]
    assert run(step=5, factor=3, record="Renamed") == ["35", "0"]


def test_a_kernel_is_compiled_again_when_the_fields_of_an_argument_change_places(tmp_path):
    caller = "from callee import Pair\n@kernel\ndef first(pair: Pair):\n    return pair.x\n"
    (tmp_path / "caller.py").write_text(f"from __future__ import annotations\n{HEADER}{caller}")
    for one, other in ("xy", "yx"):
        (tmp_path / "callee.py").write_text(f"{HEADER}class Pair(NamedTuple):\n    {one}: int\n    {other}: int\n")
        command = [sys.executable, "-B", "-c", "import caller; print(caller.first(caller.Pair(x=1, y=2)))"]
        assert subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout == "1\n"
