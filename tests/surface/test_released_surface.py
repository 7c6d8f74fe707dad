"""What was released stays: names and signatures, commands and flags, routes, settings and procedures."""

from pathlib import Path

import pytest

from tests.surface import describe

RELEASED = Path(__file__).with_name("released.txt").read_text(encoding="utf-8").splitlines()


def missing(kind, lines):
    released, present = [line for line in RELEASED if line.startswith(f"{kind} ")], set(lines)
    assert released
    return [line for line in released if line not in present]


@pytest.mark.parametrize("kind", ["python", "command", "route", "setting"])
def test_nothing_released_has_gone_or_changed(kind):
    assert missing(kind, getattr(describe, f"{kind}_lines")()) == []


def test_no_released_procedure_has_gone_or_changed(stack_driver):
    assert missing("procedure", describe.procedure_lines(stack_driver)) == []
