"""What the body of a note holds: its heading, its links and its tags. Code holds none of them."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from itertools import pairwise
from urllib.parse import unquote

from markdown_it import MarkdownIt

_WIKI_LINK = re.compile(r"\[\[([^\[\]|#\n]*)[^\[\]\n]{0,1000}\]\]")
_CODE = re.compile(r"``.{0,1000}?``|`[^`]*`")
_TAG = re.compile(r"(?<!\S)#([\w/-]+)")
_SCHEME = re.compile(r"[a-zA-Z][\w+.-]*:|//")
_PARSER = MarkdownIt("commonmark")


@dataclass
class Body:
    """`heading` is that of the first line. A link is a note's name or path, as written."""

    heading: str = ""
    links: list[str] = field(default_factory=list)
    tags: list[str] = field(default_factory=list)


def read_body(text: str) -> Body:
    body = Body()
    for index, (opening, block) in enumerate(pairwise(_PARSER.parse(text))):
        if block.type != "inline":
            continue
        inlines = block.children or []
        if index == 0 and opening.tag == "h1":
            body.heading = "".join(each.content for each in inlines).strip()
        prose = _CODE.sub(" ", block.content)
        body.links += wiki_links(prose)
        body.tags += [tag for tag in _TAG.findall(prose) if not tag.isdigit()]
        addresses = (str(each.attrs["href"]) for each in inlines if each.type == "link_open")
        body.links += filter(
            None, (unquote(re.split("[#?]", each)[0]) for each in addresses if not _SCHEME.match(each))
        )
    return body


def wiki_links(text: str) -> list[str]:
    """The note that each of `[[Oslo]]`, `[[Oslo#History|the city]]` and `![[Oslo]]` names."""
    return list(filter(None, (name.rstrip("\\").strip() for name in _WIKI_LINK.findall(text))))
