"""Splits text into words and punctuation marks. In a script without spaces, each character stands for a word."""

from __future__ import annotations

import re
import unicodedata
from functools import cache

# Thai, Lao, Myanmar, Khmer, kana and Han; also Hangul, in which particles are joined to a name.
_UNSPACED = (
    "\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3005-\u3007\u3040-\u30ff\u31f0-\u31ff\u3400-\u4dbf\u4e00-\u9fff"
    "\uac00-\ud7af\uf900-\ufaff\U00020000-\U000323af"
)
_ADDRESS = r"(?:https?://|www\.)[!-~]+"  # One token, since the words within a web address mention nothing.
_ASCII_TOKEN = re.compile(rf"{_ADDRESS}|\w+|\S")
_PLAIN_MARKS = str.maketrans(
    dict.fromkeys("‘’ʼ`", "'")
    | dict.fromkeys("“”„«»《》「」『』", '"')
    | dict.fromkeys("‐‑‒–—−", "-")
    | dict.fromkeys("\u00ad\u200b\u200e\u200f\ufeff", "")
)


def tokens(text: str) -> list[str]:
    """The tokens of a text in their own case. The forms of a quotation mark, an apostrophe or a dash are made one."""
    if text.isascii():
        return _ASCII_TOKEN.findall(text.replace("`", "'"))
    return _any_token().findall(unicodedata.normalize("NFKC", text).translate(_PLAIN_MARKS))


@cache
def _any_token() -> re.Pattern[str]:
    # `\w` leaves out combining marks, which are the vowels of many scripts.
    marks = "".join(each for each in map(chr, range(0x300, 0x3100)) if unicodedata.category(each)[0] == "M")
    letters = rf"[^\W{_UNSPACED}]++"
    return re.compile(rf"{_ADDRESS}|{letters}(?:[{marks}]++(?:{letters})?)*+|\S[{marks}]*+")
