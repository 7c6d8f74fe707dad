"""Small inputs in the shapes that people bring, each with the links that it must give."""

import json
import re
import tomllib
from collections import Counter

import pyarrow as pa
import pyarrow.parquet as pq

from tests.loaders.loaded import load

PORTS = "id,name\n1,Hull\n2,Cork\n3,Brest\n4,Vigo\n5,Bari\n"
_CAPTIONS = ("name", "title", "label", "Summary")


def saved(folder, files):
    """The folder, holding each text as it is, and each other value in the format that its file's suffix names."""
    for name, content in files.items():
        if name.endswith(".parquet"):
            pq.write_table(pa.Table.from_pylist(content), folder / name)
        elif isinstance(content, str):
            (folder / name).write_text(content)
        else:
            lines = content if name.endswith(".jsonl") else [content]
            (folder / name).write_text("\n".join(map(json.dumps, lines)))
    return folder / next(iter(files)) if len(files) == 1 else folder


def captioned(graph):
    """Each relationship between two nodes, but for nesting, as "start TYPE end" by the nodes' names."""

    def caption(id):
        return next((graph.nodes[id][name] for name in _CAPTIONS if name in graph.nodes[id]), id)

    links = (each for each in graph.relationships if each[1] != "CONTAINS" and {each[0], each[2]} <= graph.nodes.keys())
    return sorted(f"{caption(start)} {type} {caption(end)}" for start, type, end, _ in links)


def check(folder, files, labels, links):
    """The files give these counts of labels and these links, and so does their plan when it is used as settings."""
    graph = load(path := saved(folder, files))
    assert captioned(graph) == sorted(filter(None, links.split("; ")))
    assert Counter(label for each in graph.labels.values() for label in each) == labels
    again = load(path, graph.plan)
    assert (again.nodes, again.labels, captioned(again)) == (graph.nodes, graph.labels, captioned(graph))
    return graph


def advised(graph):
    """The settings that the warnings tell the user to write."""
    found = (re.search(r"set (\w+ = .*) under (\[load\..*\])$", warning) for warning in graph.warnings)
    text = "\n".join(re.sub(r" and (?=\w+ = )", "\n", f"{each[2]}\n{each[1]}") for each in found if each)
    return tomllib.loads(text)["load"]
