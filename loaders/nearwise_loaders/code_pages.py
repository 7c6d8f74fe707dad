"""Character encoding detection for text that is not Unicode.

charset-normalizer chooses among the code pages of other scripts. It is not used for the Latin ones, because the few
accented names in a table give it too little to go on: it reads "São Paulo" in cp1252 as "Săo Paulo". For those, each
code page is tried, and the one that gives the fewest implausible characters wins.
"""

from __future__ import annotations

import re

# Most common first: a tie goes to the earlier one.
_LATIN = ["cp1252", "cp1250", "iso8859-2", "cp1254", "cp850", "mac-roman"]
_NON_LATIN = [
    "cp1251",
    "koi8_r",
    "cp866",
    "cp1253",
    "cp1255",
    "cp1256",
    "cp874",
    "cp932",
    "euc_jp",
    "gb18030",
    "big5",
    "cp949",
]
# The non-ASCII letters that are used together in one language. Text in the wrong code page mixes alphabets.
_ALPHABETS = [
    "àáâãäåæçèéêëìíîïñòóôõöøùúûüÿßœ",
    "áéíóúýþæðö",
    "ąćęłńóśźż",
    "áäčďéěíĺľňóôŕřšťúůýž",
    "áéíóöőúüű",
    "ăâîşţ",
    "čćđšž",
    "âçğıîöşûüİ",
]
_PUNCTUATION = "‘’“”„–—…«»€£¥§©®™°±×·•½¼¾²³µºª¿¡´\xa0"


def guess_code_page(sample: bytes) -> str | None:
    """The code page in which `sample` reads best, or None if it is text in none."""
    if b"\0" in sample:
        return None
    non_ascii = sum(byte > 127 for byte in sample)
    in_runs = sum(map(len, re.findall(rb"[\x80-\xff]{3,}|(?:[\x81-\x9f][\x40-\xfc]){2,}", sample)))
    if 2 * in_runs > non_ascii:  # whole words of non-ASCII bytes, so the script is not Latin
        from charset_normalizer import from_bytes

        words = b" ".join(re.findall(rb"(?:[\x80-\xff][\x30-\x7e]?)+", sample))
        if best := from_bytes(words, cp_isolation=_NON_LATIN).best():
            return best.encoding
    readable = {name: text for name in _LATIN if (text := _decoded(sample, name)) is not None}
    return min(readable, key=lambda name: _implausibility(readable[name]), default=None)


def _decoded(sample: bytes, encoding: str) -> str | None:
    try:
        return sample.decode(encoding)
    except UnicodeDecodeError:
        return None


def _implausibility(text: str) -> float:
    """How many characters are out of place: foreign to the likeliest alphabet, or a symbol or capital mid-word."""
    letters, penalty = [], 0.0
    for found in re.finditer(r"[^\x00-\x7f]", text):
        before, this, after = text[found.start() - 1 : found.start()], found[0], text[found.end() : found.end() + 1]
        if this.isalpha() and this not in _PUNCTUATION:
            letters.append(this)
            penalty += this.isupper() and before.islower()
        elif this not in _PUNCTUATION or (before.isalpha() and after.isalpha() and this not in "’´–—…·\xa0"):
            penalty += 2
    foreign = min(
        sum(each not in alphabet and each.lower() not in alphabet for each in letters) for alphabet in _ALPHABETS
    )
    return penalty + foreign
