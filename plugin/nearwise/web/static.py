"""The search page's files, and the graph library that it draws with."""

from __future__ import annotations

import mimetypes
from importlib.util import find_spec
from pathlib import Path

from fastapi import FastAPI
from starlette.staticfiles import StaticFiles

_PAGE = Path(__file__).with_name("page")


def mount_page(app: FastAPI) -> None:
    """Serve the page at the root. It takes every path that no earlier route has."""
    mimetypes.add_type("text/javascript", ".js")  # Windows may say text/plain, which browsers refuse as a module
    if library := _vis_network():
        app.mount("/vis", StaticFiles(directory=library))
    app.mount("/", StaticFiles(directory=_PAGE, html=True))


def _vis_network() -> Path | None:
    """The folder of the newest vis-network that pyvis ships. Importing pyvis would import IPython too."""
    spec = find_spec("pyvis")
    scripts = Path(spec.origin).parent.glob("lib/vis-*/vis-network.min.js") if spec and spec.origin else ()
    return max((script.parent for script in scripts), key=_version, default=None)


def _version(folder: Path) -> list[int]:
    return [int(part) for part in folder.name.removeprefix("vis-").split(".")]
