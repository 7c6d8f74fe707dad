"""The search page's files."""

from __future__ import annotations

from pathlib import Path

from fastapi import FastAPI
from starlette.staticfiles import StaticFiles

_PAGE = Path(__file__).with_name("page")


def mount_page(app: FastAPI) -> None:
    """Serve the page at the root. It takes every path that no earlier route has."""
    app.mount("/", StaticFiles(directory=_PAGE, html=True, check_dir=False))
