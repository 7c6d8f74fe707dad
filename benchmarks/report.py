"""docs/performance.md: an overview, then a section for each suite, which only that suite's run replaces."""

import io
import os
import platform
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib import metadata
from numbers import Integral
from pathlib import Path
from typing import Any

import psutil

from . import overview
from .timing import Ratio, figure

_ORDER = [
    "near",
    "hierarchy",
    "within",
    "rank",
    "connect",
    "ask",
    "procedures",
    "embeddings",
    "loading",
    "upkeep",
    "upkeep_neo4j",
    "scale",
]
_LIBRARIES = {"numba": "Numba", "scipy": "SciPy", "igraph": "igraph", "networkx": "NetworkX"}
_SECTION = re.compile(r"<!-- suite: (\w+) -->\n(.*?)(?=<!-- suite: |\Z)", re.DOTALL)
_OPENING = """\
Each row compares nearwise with the fastest other way that was tried, on the same machine in the same run. The figure is
the geometric mean over the row's cases, and its link leads to the method and to every case. The searches use indexes,
which the peers do without: each section gives what its index costs to build."""
_PREFACE = """\
## How it is measured

`make bench` writes this page, and prints which of the project's goals were met. `make bench ARGS=near` rewrites one
section and its rows above, and `ARGS=--quick` makes a rough trial in `build/`. It needs Debian or a relative, for two
of the graphs.

nearwise and its peers run side by side in one run, and their answers are checked against each other. A time is the
median of repeated calls after a warm-up; builds, loads and peers that take over 2 s are timed once. A shared machine's
speed can drift by up to two times, so the quick calls of `near` and `within` are timed in alternating slices with their
peers'. nearwise is timed from the public call to finished results, with no result cache. `>` marks a peer that was
stopped at its time limit, so its ratio is a lower bound.

| Graph | Nodes | Relationships | From |
| --- | --- | --- | --- |
| WordNet | Synsets, with words and glosses | Pointers, one of each reciprocal pair | Princeton University's WordNet \
3.0, in Debian's `wordnet-base` |
| Debian | Packages, sources and sections | Dependencies, source and section | `apt-cache dumpavail` |
| Citations | 300,000 papers, with Zipf-distributed words | 3 million citations, 70% of them to a tenth of the papers \
| Generated as Balmin, Hristidis and Papakonstantinou describe in "ObjectRank: Authority-Based Keyword Search in \
Databases" |

"""


class Section:
    """One suite's results. What is added is also printed, so that a run can be followed."""

    def __init__(self, name: str, title: str, method: str) -> None:
        self.name = name
        self.neo4j: str | None = None  # its version, if the suite used one
        self.plots: dict[str, bytes] = {}
        self._head = [f"## {title}", method]
        self._targets: list[list[str]] = []
        self._blocks: list[str] = []
        self._comparisons: list[overview.Comparison] = []

    def heading(self, title: str) -> None:
        self.text(f"### {title}")

    def text(self, markdown: str) -> None:
        print(markdown, end="\n\n", flush=True)
        self._blocks.append(markdown)

    def table(self, headers: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
        """Cells may be text, numbers, timings, ratios or None."""
        self.text(_table(headers, rows))

    def target(self, claim: str, value: float, *, at_least: float | None = None, at_most: float | None = None) -> bool:
        """Record a figure for the table that opens the section. Its goal, met or missed, is for `goals` alone."""
        met = (at_least is None or value >= at_least) and (at_most is None or value <= at_most)
        unit = "×" if isinstance(value, Ratio) else ""
        bounds = [f"{sign} {bound:g}{unit}" for sign, bound in (("≥", at_least), ("≤", at_most)) if bound is not None]
        self._targets.append([claim, ", ".join(bounds), _cell(value), "met" if met else "**missed**"])
        print(*self._targets[-1], sep=" | ", flush=True)
        return met

    def compare(self, task: str, peer: str, ratios: Mapping[str, Ratio]) -> None:
        """Add a row to the page's overview: how many times as fast as the peer we are in each case, lost ones too."""
        self._comparisons.append(overview.Comparison(task, peer, ratios))

    def goals(self) -> str:
        return _table(["Target", "Goal", "Measured", ""], self._targets) if self._targets else ""

    def bars(self, name: str, caption: str, cases: Sequence[str], series: Mapping[str, Sequence[Any]]) -> None:
        """Plot timings: a group of bars for each case, on a logarithmic scale. None leaves a gap."""
        with self.plot(name, caption, height=1.2 + len(cases) * (0.1 + 0.11 * len(series))) as axes:
            thickness = 0.8 / len(series)
            for place, (label, timings) in enumerate(series.items()):
                shown = [(row, timing) for row, timing in enumerate(timings) if timing is not None]
                rows = [row - 0.4 + (place + 0.5) * thickness for row, _ in shown]
                drawn = axes.barh(rows, [timing.seconds * 1e3 for _, timing in shown], thickness, label=label)
                axes.bar_label(drawn, [" >" if timing.timed_out else "" for _, timing in shown], fontsize=7)
            axes.set(xscale="log", xlabel="milliseconds (shorter is better)", ylim=(len(cases) - 0.5, -0.5))
            axes.set_yticks(range(len(cases)), cases)
            axes.figure.legend(loc="outside upper center", ncols=min(len(series), 4), frameon=False)

    @contextmanager
    def plot(self, name: str, caption: str, *, height: float = 3.5) -> Iterator[Any]:
        """Matplotlib axes to draw on, which become a picture in the section."""
        file = f"{self.name}-{name}.svg"
        with _picture(name, height) as (axes, picture):
            yield axes
        self.plots[file] = picture.getvalue()
        self._blocks.append(f"![{caption}](plots/{file})")

    def markdown(self) -> str:
        figures = [(claim, value) for claim, _, value, _ in self._targets]
        targets = [_table(["Measure", "Result"], figures)] if figures else []
        source = f"`python -m benchmarks {self.name}` on {_machine(self.neo4j)}."
        kept = "\n".join(comparison.comment() for comparison in self._comparisons)
        return "".join(f"{block}\n\n" for block in [*self._head, *targets, *self._blocks, source, kept] if block)


@contextmanager
def _picture(name: str, height: float) -> Iterator[tuple[Any, io.BytesIO]]:
    """Axes, and the buffer that holds their SVG once the block ends."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    style = {"font.size": 9, "axes.spines.top": False, "axes.spines.right": False}
    with rc_context({**style, "svg.fonttype": "none", "svg.hashsalt": name}):
        canvas, picture = Figure(figsize=(7.5, height), layout="constrained"), io.BytesIO()
        yield canvas.add_subplot(), picture
        canvas.savefig(picture, format="svg", metadata={"Date": None, "Creator": None})


def write_section(page: Path, section: Section) -> None:
    """Put the section and its plots in place of the suite's last ones, and keep every other section."""
    plots = page.parent / "plots"
    plots.mkdir(parents=True, exist_ok=True)
    sections = dict(_SECTION.findall(page.read_text(encoding="utf-8"))) if page.exists() else {}
    sections[section.name] = section.markdown()
    for old in plots.glob(f"{section.name}-*.svg"):
        old.unlink()
    for file, picture in section.plots.items():
        (plots / file).write_bytes(picture)
    write_page(page, sections)


def write_page(page: Path, sections: Mapping[str, str]) -> None:
    ordered = {name: sections[name].strip() for name in sorted(sections, key=_place)}
    body = "".join(f"<!-- suite: {name} -->\n{text}\n\n" for name, text in ordered.items())
    opening = _overview(ordered.values(), page.parent / "plots")
    page.write_text(f"# Performance\n\n{opening}{_PREFACE}{body}".rstrip() + "\n", encoding="utf-8")


def _overview(sections: Iterable[str], plots: Path) -> str:
    found = [(each, overview.anchor_of(text)) for text in sections for each in overview.comparisons_in(text)]
    if not found:
        return ""
    with _picture("overview", 0.8 + 0.27 * len(found)) as (axes, picture):
        overview.draw(axes, (each for each, _ in found))
    (plots / "overview.svg").write_bytes(picture.getvalue())
    table = _table(overview.HEADERS, (each.row(anchor) for each, anchor in found))
    return f"{_OPENING}\n\n{table}\n\n![Each case's speed against its peer's](plots/overview.svg)\n\n"


def _place(name: str) -> tuple[int, str]:
    """`near_cypher` follows `near`, and suites that the order does not know come last."""
    family = name.partition("_")[0]
    return _ORDER.index(family) if family in _ORDER else len(_ORDER), name


def _table(headers: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    rows = list(rows)
    numeric = [any(not isinstance(row[column], str) for row in rows) for column in range(len(headers))]
    lines = [headers, ["---:" if right else "---" for right in numeric], *rows]
    return "\n".join(f"| {' | '.join(map(_cell, line))} |" for line in lines)


def _cell(value: Any) -> str:
    if value is None:
        return "–"
    if isinstance(value, Integral):
        return f"{value:,}"
    if isinstance(value, float) and not isinstance(value, Ratio):
        return figure(value)
    return str(value).replace("|", r"\|")


def _machine(neo4j: str | None) -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.+)", info.read_text()) if info.exists() else None
    versions = [f"Python {platform.python_version()}"]
    versions += [f"{title} {metadata.version(name)}" for name, title in _LIBRARIES.items() if _installed(name)]
    versions += [f"Neo4j {neo4j}"] if neo4j else []
    memory = psutil.virtual_memory().total / 2**30
    return (
        f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores, {memory:.0f} GiB; {', '.join(versions)}"
    )


def _installed(name: str) -> bool:
    return any(metadata.distributions(name=name))
