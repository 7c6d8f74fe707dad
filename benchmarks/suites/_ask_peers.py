"""Answering a question without reading its grammar: stemmed BM25, and personalized PageRank from its names."""

import re
from collections import Counter, defaultdict

import igraph
import numpy as np
import Stemmer

from nearwise.search.ask.english import FUNCTION_WORDS

_K1, _B = 1.2, 0.75
_LONGEST_NAME = 20
_DAMPING = 0.5  # as HippoRAG has it


def _words(text):
    return re.findall(r"\w+", text.casefold())


class Peers:
    """`names_are_answers` says whether a node that the question names may be a hit, as a passage may."""

    def __init__(self, db, names_are_answers):
        self._names_are_answers, self._stemmer = names_are_answers, Stemmer.Stemmer("english")
        self._nodes = list(db.match("-nothingatall", limit=None))
        number = {node.id: at for at, node in enumerate(self._nodes)}
        links = [
            (number[link.start], number[link.end])
            for node in self._nodes
            for link, _ in db.neighbours(node.id)
            if link.start == node.id
        ]
        self._graph = igraph.Graph(n=len(number), edges=links)
        self._named, postings, lengths = defaultdict(list), defaultdict(list), []
        for at, node in enumerate(self._nodes):
            self._named[" ".join(_words(node.caption))].append(at)
            stems = self._stems(" ".join(map(str, node.properties.values())))
            lengths.append(len(stems))
            for stem, count in Counter(stems).items():
                postings[stem].append((at, count))
        self._postings = {stem: np.array(rows).T for stem, rows in postings.items()}
        self._norms = _K1 * (1 - _B + _B * np.array(lengths) / np.mean(lengths))

    def bm25(self, question, limit):
        return self._top(self._relevance(question), self.names_in(question), limit)

    def pagerank(self, question, limit):
        names = self.names_in(question)
        relevance = self._relevance(question)
        seeds = names or np.argsort(-relevance)[:10].tolist()
        return self._top(np.array(self.ranks(seeds)), names, limit)

    def ranks(self, seeds, damping=_DAMPING):
        return self._graph.personalized_pagerank(damping=damping, reset_vertices=seeds)

    def names_in(self, question):
        """The nodes whose caption is the longest run of the question's words that is any node's."""
        words = _words(question)
        for length in range(min(len(words), _LONGEST_NAME), 0, -1):
            runs = (words[at : at + length] for at in range(len(words) - length + 1))
            runs = (run for run in runs if not FUNCTION_WORDS.issuperset(run))
            if found := [node for run in runs for node in self._named.get(" ".join(run), ())]:
                return found
        return []

    def _stems(self, text):
        return self._stemmer.stemWords([word for word in _words(text) if word not in FUNCTION_WORDS])

    def _relevance(self, question):
        scores = np.zeros(len(self._nodes))
        for nodes, counts in (self._postings[stem] for stem in self._stems(question) if stem in self._postings):
            idf = np.log(1 + (len(scores) - len(nodes) + 0.5) / (len(nodes) + 0.5))
            scores[nodes] += idf * counts * (_K1 + 1) / (counts + self._norms[nodes])
        return scores

    def _top(self, scores, names, limit):
        if not self._names_are_answers:
            scores[names] = 0
        best = np.argpartition(-scores, min(limit, len(scores) - 1))[:limit]
        return [self._nodes[at] for at in best[np.argsort(-scores[best], kind="stable")] if scores[at] > 0]
