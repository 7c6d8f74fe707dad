"""The table and the plot that open docs/performance.md, from the comparisons that each suite's section keeps."""

import json
import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from .timing import Ratio, geometric_mean

_KEPT = re.compile(r"<!-- comparison: (.*) -->")


class Comparison(NamedTuple):
    """How many times as fast as a peer nearwise does a task, in each case."""

    task: str
    peer: str
    ratios: Mapping[str, Ratio]

    def comment(self) -> str:
        """For the suite's section, so that the overview can be made again when only another suite has run."""
        ratios = {case: [float(f"{ratio:.4g}"), ratio.at_least] for case, ratio in self.ratios.items()}
        return "<!-- comparison: {} -->".format(json.dumps([self.task, self.peer, ratios]).replace(">", r"\u003e"))

    def row(self, anchor: str) -> list[Any]:
        worst, best = min(self.ratios, key=self.ratios.get), max(self.ratios.values())
        lost = sum(ratio < 1 for ratio in self.ratios.values())
        spread = f"{self.ratios[worst]} to {best}" if len(self.ratios) > 1 else None
        losses = f"{lost} of {len(self.ratios)}; worst: {worst}" if lost else f"0 of {len(self.ratios)}"
        return [f"[{self.task}](#{anchor})", self.peer, geometric_mean(self.ratios.values()), spread, losses]


HEADERS = ["Task", "Against", "Times as fast", "Range", "Cases lost"]


def comparisons_in(section: str) -> list[Comparison]:
    return [
        Comparison(task, peer, {case: Ratio(*ratio) for case, ratio in ratios.items()})
        for task, peer, ratios in map(json.loads, _KEPT.findall(section))
    ]


def anchor_of(section: str) -> str:
    title = section.partition("\n")[0].removeprefix("## ")
    return re.sub(r"[^\w -]", "", title).strip().lower().replace(" ", "-")


def draw(axes: Any, comparisons: Iterable[Comparison]) -> None:
    """A row for each comparison: a dot for each case, and a stroke at their geometric mean."""
    names = []
    for row, (task, _, ratios) in enumerate(comparisons):
        colours = ["tab:red" if ratio < 1 else "tab:blue" for ratio in ratios.values()]
        axes.scatter(list(ratios.values()), [row] * len(ratios), 16, colours, alpha=0.6, linewidths=0)
        axes.scatter([geometric_mean(ratios.values())], [row], 130, "black", marker="|")
        names.append(task.replace("`", ""))
    axes.axvline(1, color="grey", linewidth=0.8)
    axes.set(xscale="log", xlabel="times as fast as the peer (left of the line, nearwise loses)")
    axes.xaxis.set_major_formatter(lambda value, _: f"{value:,g}×")
    axes.set_yticks(range(len(names)), names)
    axes.set_ylim(len(names) - 0.5, -0.5)
