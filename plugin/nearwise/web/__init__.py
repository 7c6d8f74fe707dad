"""The HTTP service behind the search page and the Cypher procedures. This module imports nothing heavy."""

from __future__ import annotations

from dataclasses import dataclass
from importlib.util import find_spec

USUAL_PORT = 7373
READY = "nearwise is serving"
INSTALL = "install nearwise with its `service` extra (in a clone: pip install '.[service]')"


@dataclass(frozen=True)
class Limits:
    """What one request may ask for."""

    seconds: float = 30.0
    results: int = 10_000
    request_bytes: int = 16 * 2**20
    response_bytes: int = 64 * 2**20


def is_installed() -> bool:
    return all(find_spec(name) for name in ("fastapi", "inflection", "uvicorn"))


def page_address(url: str, token: str) -> str:
    """A browser sends no fragment to any server, so the token reaches no log."""
    from urllib.parse import quote

    return f"{url}/#token={quote(token, safe='')}"
