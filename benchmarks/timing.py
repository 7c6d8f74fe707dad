"""A timer that treats us and the peers alike."""

import gc
import math
import signal
import statistics
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

_SLOW = 2.0  # seconds; beside a call this long, a peer's warm-up is noise
_MIN_RUNS = 3
_TURNS = 9
_MAX_RUNS = 2_000


class TimedOut(BaseException):
    """A call ran past its limit. Not an `Exception`, so that a peer's own handlers let it through."""


@dataclass(frozen=True)
class Timing:
    """A call's time and its answer. After a time-out there is no answer, and `seconds` is a lower bound."""

    seconds: float
    result: Any = field(default=None, repr=False)
    runs: int = 1
    timed_out: bool = False

    def __truediv__(self, other: "Timing") -> "Ratio":
        """`peer / ours` is how many times as fast we are."""
        return Ratio(self.seconds / other.seconds, at_least=self.timed_out)

    def __lt__(self, other: "Timing") -> bool:
        return self.seconds < other.seconds

    def __str__(self) -> str:
        unit, size = ("s", 1) if self.seconds >= 1 else ("ms", 1e-3)
        return f"{'> ' if self.timed_out else ''}{figure(self.seconds / size)} {unit}"


class Ratio(float):
    """A number that prints as `12.3×`, or `> 12.3×` when it is only a lower bound."""

    at_least: bool

    def __new__(cls, value: float, at_least: bool = False) -> "Ratio":
        ratio = super().__new__(cls, value)
        ratio.at_least = at_least
        return ratio

    def __str__(self) -> str:
        return f"{'> ' if self.at_least else ''}{figure(self)}×"


def measure(
    call: Callable[[], Any],
    *,
    budget: float,
    timeout: float | None = None,
    check: Callable[[Any], object] | None = None,
) -> Timing:
    """Call once and `check` the answer, warm up for a quarter of the budget, then take the median of the repeats.

    Give a `timeout` for peers only: it covers the first call, where ours may be compiling.
    """
    gc.collect(1 if budget < 0.05 else 2)
    try:
        with _limit(timeout):
            first = once(call)
    except TimedOut:
        return Timing(timeout, timed_out=True)
    if check:
        check(first.result)
    if timeout and first.seconds > _SLOW:
        return first

    warm = time.perf_counter() + budget / 4 - first.seconds
    while time.perf_counter() < warm:
        call()
    samples, spent = [], 0.0
    while len(samples) < _MAX_RUNS and (spent < budget or (len(samples) < _MIN_RUNS and spent < _SLOW)):
        samples.append(once(call).seconds)
        spent += samples[-1]
    return Timing(statistics.median(samples), first.result, len(samples))


def in_turns(calls: Mapping[str, Callable[[], Any]], *, budget: float) -> dict[str, Timing]:
    """Time calls that are close in speed in alternating slices, so that a slow spell of the machine falls on all."""
    turns = [{name: measure(call, budget=budget / _TURNS) for name, call in calls.items()} for _ in range(_TURNS)]
    return {name: sorted(turn[name] for turn in turns)[_TURNS // 2] for name in calls}


def once(call: Callable[[], Any]) -> Timing:
    """Time one call, for work that cannot be repeated, such as a build."""
    start = time.perf_counter()
    result = call()
    return Timing(time.perf_counter() - start, result)


def geometric_mean(ratios: Iterable[float]) -> Ratio:
    ratios = list(ratios)
    return Ratio(statistics.geometric_mean(ratios), any(getattr(ratio, "at_least", False) for ratio in ratios))


def figure(value: float) -> str:
    """A number to three significant digits, or to the unit if it has more, without an exponent."""
    if value == 0 or not math.isfinite(value):
        return f"{value:g}"
    return f"{value:,.{max(0, 2 - math.floor(math.log10(abs(value))))}f}"


@contextmanager
def time_left() -> Iterator[float | None]:
    """Take over the running limit, if any. A server must stop a query itself, or it would work on after we gave up."""
    seconds, _ = signal.setitimer(signal.ITIMER_REAL, 0)
    start = time.perf_counter()
    yield seconds or None
    if seconds:
        signal.setitimer(signal.ITIMER_REAL, max(seconds - (time.perf_counter() - start), 1e-3))


@contextmanager
def _limit(seconds: float | None) -> Iterator[None]:
    """Compiled code that never looks at signals is stopped only when it returns."""

    def expire(*_: object) -> None:
        raise TimedOut

    previous = signal.signal(signal.SIGALRM, expire)
    signal.setitimer(signal.ITIMER_REAL, seconds or 0)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)


def uninterrupted(call, *arguments, **options):
    """igraph aborts the process if the time limit interrupts it, so the limit waits for the call."""
    with time_left():
        return call(*arguments, **options)
