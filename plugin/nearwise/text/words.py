"""The tokenizer: Unicode normalization, case and accent folding, and character bigrams for unspaced scripts.

Stored indexes depend on these rules, so a change needs a new format. Bigrams stand in for a word segmenter, which would
need a dictionary for each language.
"""

from __future__ import annotations

import re
import unicodedata
from functools import cache

# Thai, Lao, Myanmar, Khmer, kana, Han and Hangul: where spaces do not mark words, character bigrams stand for them.
_UNSPACED = (
    "\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3005-\u3007\u3040-\u30ff\u31f0-\u31ff\u3400-\u4dbf\u4e00-\u9fff"
    "\uac00-\ud7af\uf900-\ufaff\U00020000-\U000323af"
)
# Letters whose stroke or ligature Unicode does not count as an accent.
_BASE_LETTERS = {"ø": "o", "ł": "l", "đ": "d", "ð": "d", "ħ": "h", "ı": "i", "æ": "ae", "œ": "oe", "þ": "th"}
_ASCII_WORD = re.compile("[a-z0-9]+")
_IRREGULAR_PLURALS = (
    *(("person", "people"), ("child", "children"), ("man", "men"), ("index", "indices"), ("medium", "media")),
    *(("datum", "data"), ("ysis", "yses"), ("shelf", "shelves"), ("leaf", "leaves"), ("criterion", "criteria")),
)
_NO_SINGULAR = ("ss", "us", "news", "series", "species", "goods")


def words(text: str, *, in_query: bool = False) -> list[str]:
    """The folded words of a text.

    A run of an unspaced script gives each bigram and then its last character, so that every character starts a word. At
    the end of a query that last character is left out, since the run may continue in the text that is sought.
    """
    if text.isascii():
        return _ASCII_WORD.findall(text.lower())
    decomposed = unicodedata.normalize("NFKD", unicodedata.normalize("NFKD", text.translate(_SYMBOLS)).casefold())
    folded = unicodedata.normalize("NFC", decomposed.translate(_FOLDS))
    found: list[str] = []
    runs = _script_runs().findall(folded)
    for unspaced, word in runs:
        found += [unspaced[at : at + 2] for at in range(len(unspaced))] or [word]
    return found[:-1] if in_query and runs and len(runs[-1][0]) > 1 else found


def is_lone_character(word: str) -> bool:
    """Whether this is one character of an unspaced script, which matches the bigrams that start with it."""
    return len(word) == 1 and not word.isascii() and bool(_script_runs().findall(word)[0][0])


def name_key(name: str) -> str:
    """A label, type or property name without its case and separators: `EthnicGroup` and `ethnic_group` agree."""
    return "".join(words(name, in_query=True))


def name_forms(name: str) -> set[str]:
    """The keys that name this label, type or property: its own, and its English singular or plural."""
    key = name_key(name)
    if len(key) < 3:
        return {key} if key else set()
    forms = {key, key + "s"}
    regular = [("y", "ies"), ("", "s"), *((end, end + "es") for end in ("s", "x", "z", "ch", "sh", "o"))]
    for singular, plural in (*regular, *_IRREGULAR_PLURALS):
        if key.endswith(singular):
            forms.add(key[: len(key) - len(singular)] + plural)
        if key.endswith(plural) and not key.endswith(_NO_SINGULAR):
            forms.add(key.removesuffix(plural) + singular)
    return forms


@cache
def _script_runs() -> re.Pattern[str]:
    return re.compile(f"([{_UNSPACED}]+)|([^ {_UNSPACED}]+)")


class _SymbolTable(dict[int, str]):
    """A lazy table for `str.translate`. Symbols become spaces before they can decompose into letters, as ™ would."""

    def __missing__(self, code: int) -> str:
        self[code] = " " if unicodedata.category(chr(code))[0] == "S" else chr(code)
        return self[code]


class _FoldTable(dict[int, str]):
    """A lazy table for `str.translate`. It drops accents, and turns all but letters and digits into spaces."""

    def __missing__(self, code: int) -> str:
        character, category = chr(code), unicodedata.category(chr(code))
        # The marks of Indic scripts, Thai and kana are vowels and sounds, not accents.
        spelling_mark = category[0] == "M" and (0x900 <= code < 0x1A00 or code in (0x3099, 0x309A))
        if category[0] in "LN" or spelling_mark:
            self[code] = _BASE_LETTERS.get(character, character)
        else:
            self[code] = "" if category[0] == "M" or character in "\u00ad\u200c\u200d" else " "
        return self[code]


_SYMBOLS, _FOLDS = _SymbolTable(), _FoldTable()
