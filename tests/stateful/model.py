"""Random changes, each made both to a store and to a NetworkX graph that says what the store should now hold."""

import itertools

import networkx as nx

from nearwise_loaders import NetworkXSource

WORDS = ["red", "green", "blue", "gold", "gray"]
LABELS = ["Disc", "Band"]
TYPES = ["CONTAINS", "CITES", "MADE"]

# Small enough for the oracle of `connect`, which tries every tree.
_NODES, _LINKS = 10, 14
# Settings may name only types and properties that the graph has, so these stay.
_BACKBONE = [("root", "CONTAINS", "stem"), ("stem", "CITES", "root"), ("stem", "MADE", "stem")]
_NAMED = "(coalesce({0}._nw_id, elementId({0})) = ${0} AND none(l IN labels({0}) WHERE l STARTS WITH '_nw'))"


class Model:
    def __init__(self, rng):
        self.rng, self.graph, self.history = rng, nx.MultiDiGraph(), []
        self._numbers = itertools.count()

    def first_load(self, db):
        for id in ["root", "stem", *(f"n{next(self._numbers)}" for _ in range(5))]:
            self.graph.add_node(id, labels=self._labels(), text=self._text())
        for a, type, b in [*_BACKBONE, *(self._new_link() for _ in range(7))]:
            self.graph.add_edge(a, b, type=type)
        self.graph.edges["root", "stem", 0]["cost"] = 1.5
        self.history.append(("load", dict(self.graph.nodes(data=True)), list(self.graph.edges(data="type"))))
        db.load(self.graph)

    def load_feed(self, db):
        """Load a new version of a named source. It owns the nodes f0 to f3, and the relationships among them."""
        feed = nx.MultiDiGraph()
        for id in self.rng.sample(["f0", "f1", "f2", "f3"], self.rng.randint(0, 3)):
            feed.add_node(id, labels=["Track"], text=self._text())
        for a, b in itertools.permutations(list(feed), 2):
            if self.rng.random() < 0.3:
                feed.add_edge(a, b, type=self.rng.choice(TYPES))
        self.history.append(("load feed", dict(feed.nodes(data=True)), list(feed.edges(data="type"))))
        db.load(NetworkXSource(feed, name="feed"))
        self.graph.remove_nodes_from([id for id in self.graph if _fed(id) and id not in feed])
        self.graph.remove_edges_from([edge for edge in self.graph.edges(keys=True) if _fed(*edge[:2])])
        self.graph.update(feed)

    def change(self, editor):
        """One change, through an `Editor` or anything with its methods."""
        graph, rng = self.graph, self.rng
        links = sorted({(a, type, b) for a, b, type in graph.edges(data="type")} - set(_BACKBONE), key=self._place)
        own_links = [link for link in links if not _fed(link[0], link[2])]
        loose = [id for id in graph if id not in ("root", "stem")]
        weights = {
            "add_node": 3 * (len(graph) < _NODES),
            "add_relationship": 7 * (graph.size() < _LINKS),
            "update_node": 2,
            "set_labels": 1,
            "update_relationship": bool(own_links),
            "remove_relationship": 3 * bool(links),
            "remove_node": 1.5 * bool(loose),
        }
        [action] = rng.choices(list(weights), list(weights.values()))
        match action:
            case "add_node":
                # An id may come back after its node was removed.
                free = [id for id in ("n0", "n1", "n2") if id not in graph] + [f"n{next(self._numbers)}"]
                labels, text = self._labels(), self._text()
                id = self._do(editor, action, rng.choice(free), labels, {"text": text})
                graph.add_node(id, labels=labels, text=text)
            case "add_relationship":
                a, type, b = self._new_link()
                self._do(editor, action, a, type, b)
                graph.add_edge(a, b, type=type)
            case "update_node":
                id, text = rng.choice(list(graph)), self._text()
                self._do(editor, action, id, {"text": text})
                graph.nodes[id]["text"] = text
            case "set_labels":
                id, labels = rng.choice([id for id in graph if not _fed(id)]), self._labels()
                self._do(editor, action, id, labels)
                graph.nodes[id]["labels"] = labels
            case "update_relationship":
                link, cost = rng.choice(own_links), rng.choice([0.5, 2.0, 3.0])
                self._do(editor, action, *link, {"cost": cost})
                for edge in self._edges(*link):
                    graph.edges[edge]["cost"] = cost
            case "remove_relationship":
                link = rng.choice(links)
                self._do(editor, action, *link)
                graph.remove_edges_from(self._edges(*link))
            case "remove_node":
                id = rng.choice(loose)
                self._do(editor, action, id)
                graph.remove_node(id)

    def _do(self, editor, action, *arguments):
        self.history.append((action, *arguments))
        return getattr(editor, action)(*arguments)

    def _new_link(self):
        a, b = self.rng.choice(list(self.graph)), self.rng.choice([id for id in self.graph if not _fed(id)])
        a, b = self.rng.sample([a, b], 2)
        link = a, self.rng.choices(TYPES, [3, 2, 1])[0], b
        return self._new_link() if link in _BACKBONE else link

    def _edges(self, a, type, b):
        return [(a, b, key) for key, edge in self.graph[a][b].items() if edge["type"] == type]

    def _place(self, link):
        """An order that does not depend on element ids, which differ from run to run."""
        nodes = list(self.graph)
        return nodes.index(link[0]), link[1], nodes.index(link[2])

    def _labels(self):
        return sorted(self.rng.sample(LABELS, self.rng.choice([1, 1, 2])))

    def _text(self):
        return " ".join(self.rng.choices(WORDS, k=self.rng.randint(1, 3)))


class Stranger:
    """Makes an `Editor`'s changes in plain Cypher, as another program would."""

    def __init__(self, driver):
        self._driver = driver

    def add_node(self, id, labels, properties):
        return self._run(f"CREATE (a:{':'.join(labels)} $values) RETURN elementId(a)", values=properties)[0][0]

    def update_node(self, id, properties):
        self._run(f"MATCH (a) WHERE {_NAMED.format('a')} SET a += $values", a=id, values=properties)

    def set_labels(self, id, labels):
        self._run(f"MATCH (a) WHERE {_NAMED.format('a')} REMOVE a:{':'.join(LABELS)} SET a:{':'.join(labels)}", a=id)

    def remove_node(self, id):
        self._run(f"MATCH (a) WHERE {_NAMED.format('a')} DETACH DELETE a", a=id)

    def add_relationship(self, a, type, b):
        self._between(a, b, f"CREATE (a)-[:{type}]->(b)")

    def update_relationship(self, a, type, b, properties):
        self._between(a, b, f"MATCH (a)-[r:{type}]->(b) SET r += $values", values=properties)

    def remove_relationship(self, a, type, b):
        self._between(a, b, f"MATCH (a)-[r:{type}]->(b) DELETE r")

    def _between(self, a, b, rest, **values):
        self._run(f"MATCH (a), (b) WHERE {_NAMED.format('a')} AND {_NAMED.format('b')} {rest}", a=a, b=b, **values)

    def _run(self, query, **values):
        return self._driver.execute_query(query, **values).records


def _fed(*ids):
    return all(id.startswith("f") for id in ids)
