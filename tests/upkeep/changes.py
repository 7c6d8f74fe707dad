"""Random edits to a graph of any size, made both through an editor and to its NetworkX twin."""

import networkx as nx


def edit_at_random(editor, graph, rng, count, new_node, new_edge, kept=()):
    """`new_node()` and `new_edge()` give attributes. The nodes in `kept` stay as they are, and so do their loops."""
    for _ in range(count):
        nodes = list(graph)
        node, edges = rng.choice([id for id in nodes if id not in kept]), [e for e in graph.edges if e[0] not in kept]
        action = rng.choice(["link", "link", "link", "unlink", "unlink", "add", "remove", "rewrite"])
        if action == "add":
            node, attributes = f"n{rng.randrange(len(graph))}.{rng.randrange(10**9)}", new_node()
            editor.add_node(node, attributes["labels"], _without(attributes, "labels"))
            graph.add_node(node, **attributes)
        if action in ("add", "link"):
            for _ in range(rng.choice([0, 1, 3]) if action == "add" else 1):
                (a, b), attributes = rng.sample([node, nodes[int(len(nodes) * rng.random() ** 3)]], 2), new_edge()
                editor.add_relationship(a, attributes["type"], b, _without(attributes, "type"))
                graph.add_edge(a, b, **attributes)
        elif action == "unlink":
            a, b, key = rng.choice(edges)
            type = graph.edges[a, b, key]["type"]
            editor.remove_relationship(a, type, b)
            graph.remove_edges_from([(a, b, key) for key, edge in graph[a][b].items() if edge["type"] == type])
        elif action == "remove":
            editor.remove_node(node)
            graph.remove_node(node)
        else:
            attributes = new_node()
            editor.set_labels(node, attributes["labels"])
            editor.update_node(node, _without(attributes, "labels"))
            graph.nodes[node].update(attributes)


def library(rng, size):
    """Papers that cite earlier ones, mostly in their own field, and the words of their titles."""
    graph = nx.MultiDiGraph()
    for number in range(size):
        graph.add_node(f"n{number}", **paper(rng, size))
        for _ in range(min(number, 3)):
            cited = number - 1 - int(min(number, 40) * rng.random()) if rng.random() < 0.9 else rng.randrange(number)
            graph.add_edge(f"n{number}", f"n{cited}", type="CITES")
    return graph


def paper(rng, vocabulary):
    words = (f"w{int(vocabulary ** rng.random())}" for _ in range(4))
    return {"labels": [rng.choice(["Paper", "Book"])], "title": " ".join(words)}


def _without(attributes, name):
    return {key: value for key, value in attributes.items() if key != name}
