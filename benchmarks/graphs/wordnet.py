"""Princeton University's WordNet 3.0, from Debian's wordnet-base. The format is that of the manual page wndb(5)."""

import re
from pathlib import Path

from .graph import Graph

_FOLDER = Path("/usr/share/wordnet")
_FILES = {"Noun": "data.noun", "Verb": "data.verb", "Adjective": "data.adj", "Adverb": "data.adv"}
_LABELS = {"n": "Noun", "v": "Verb", "a": "Adjective", "s": "Adjective", "r": "Adverb"}
# Of two pointers that mirror each other, only the one from the general to the particular is listed.
_DIRECTED = {
    "~": "HYPONYM",
    "~i": "INSTANCE",
    "%m": "MEMBER",
    "%p": "PART",
    "%s": "SUBSTANCE",
    "-c": "TOPIC_OF",
    "-r": "REGION_OF",
    "-u": "USAGE_OF",
    "*": "ENTAILS",
    ">": "CAUSES",
    "<": "PARTICIPLE_OF",
    "\\": "PERTAINS_TO",
}
_SYMMETRIC = {"!": "ANTONYM", "&": "SIMILAR", "+": "DERIVATION", "=": "ATTRIBUTE", "$": "VERB_GROUP", "^": "SEE_ALSO"}


def wordnet() -> Graph:
    """Synsets such as `Noun:00001740` (entity), with `words` and `gloss`."""
    if not _FOLDER.is_dir():
        raise FileNotFoundError(f"{_FOLDER} is missing; install Debian's wordnet-base")
    nodes, links = [], []
    for label, file in _FILES.items():
        for line in (_FOLDER / file).read_text().splitlines():
            if line.startswith(" "):  # the licence
                continue
            head, _, gloss = line.partition("|")
            offset, _, _, count, *fields = head.split()
            id, word_fields = f"{label}:{offset}", 2 * int(count, 16)
            words = [re.sub(r"\(\w+\)$", "", word).replace("_", " ") for word in fields[:word_fields:2]]
            nodes.append({"id": id, "label": label, "words": ", ".join(words), "gloss": gloss.strip()})
            pointers = fields[word_fields + 1 :][: 4 * int(fields[word_fields])]
            for symbol, target, part in zip(pointers[::4], pointers[1::4], pointers[2::4], strict=True):
                other = f"{_LABELS[part]}:{target}"
                if symbol in _DIRECTED:
                    links.append((id, other, _DIRECTED[symbol]))
                elif symbol in _SYMMETRIC:
                    links.append((*sorted((id, other)), _SYMMETRIC[symbol]))
    return Graph.from_rows("WordNet", nodes, links)
