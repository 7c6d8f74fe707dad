"""Run benchmark suites, and rewrite their sections of docs/performance.md."""

import argparse
import importlib
import inspect
import pkgutil
import signal
import sys
import time
import traceback
from pathlib import Path

from . import suites
from .bench import Bench
from .report import Section, write_section

_ROOT = Path(__file__).parent.parent


def main() -> int:
    known = [module.name for module in pkgutil.iter_modules(suites.__path__) if not module.name.startswith("_")]
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("suites", nargs="*", metavar="suite", help=f"any of {', '.join(known)}")
    parser.add_argument("--quick", action="store_true", help="a rough trial, written to build/ instead of docs/")
    options = parser.parse_args()
    if unknown := set(options.suites) - set(known):
        parser.error(f"no suite is called {', '.join(sorted(unknown))}; the suites are {', '.join(known)}")

    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # so that the servers are stopped
    page = _ROOT / ("build" if options.quick else "docs") / "performance.md"
    failed, goals = [], []
    with Bench(quick=options.quick) as bench:
        for name in options.suites or known:
            try:
                goals += _run(name, bench, page, named=bool(options.suites))
            except Exception:
                traceback.print_exc()
                failed.append(name)
    print(*goals, sep="\n\n")
    if failed:
        print(f"Failed, and left as they were in {page}: {', '.join(failed)}", file=sys.stderr)
    return bool(failed)


def _run(name: str, bench: Bench, page: Path, *, named: bool) -> list[str]:
    """Returns the suite's goals, met or missed, for the end of the output."""
    suite = importlib.import_module(f"{suites.__name__}.{name}")
    if not named and not getattr(suite, "DEFAULT", True):
        return []
    title, _, method = inspect.cleandoc(suite.__doc__ or name).partition("\n")
    start = time.perf_counter()
    with bench.suite(Section(name, title.rstrip("."), method.strip())) as section:
        suite.run(bench)
    if not getattr(suite, "PUBLISHED", True):
        page = _ROOT / "build" / page.name
    write_section(page, section)
    bench.log(f"{name} took {time.perf_counter() - start:.0f} s, and is in {page}")
    return [f"## {name}", section.goals()] if section.goals() else []


if __name__ == "__main__":
    sys.exit(main())
