"""`nearwise serve`."""

from __future__ import annotations

import gc
import json
import os
import re
import secrets
import sys
from pathlib import Path
from typing import Annotated

import typer

from ..errors import ServerError
from ..web import INSTALL, READY, USUAL_PORT, Limits, is_installed, page_address
from .options import DatabaseName, Db, Json, SettingsFile, opened
from .terminal import complain


def serve(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="0 takes any.", show_default=f"{USUAL_PORT}, or a free one")
    ] = None,
    token_file: Annotated[
        Path | None, typer.Option(help="A file that holds the token.", show_default="NEARWISE_TOKEN, else a new token")
    ] = None,
    allow_host: Annotated[list[str] | None, typer.Option(help="Another name to answer to; repeat it.")] = None,
    time_limit: Annotated[float, typer.Option(min=0.001, help="Seconds that a search may take.")] = Limits.seconds,
    max_results: Annotated[int, typer.Option(min=1, help="The most results of one search.")] = Limits.results,
    db: Db = None,
    database: DatabaseName = None,
    settings: SettingsFile = None,
    as_json: Json = False,
) -> None:
    """Serve the search page, the HTTP API and the Cypher procedures.

    Example: nearwise serve --db demo.nearwise
    """
    if not is_installed():
        raise ServerError(f"the service needs FastAPI, uvicorn and inflection: {INSTALL}")
    from ..database import reader_of
    from ..web.serving import Service

    given = _given_token(token_file)
    token, limits = given or secrets.token_urlsafe(24), Limits(seconds=time_limit, results=max_results)
    # A service outlives changes to ./nearwise.toml, so it follows the settings that the store keeps.
    with opened(db, database, settings, default_settings=False) as store:
        reader = reader_of(store)
        reader.require_graph()
        service = Service(store, token, host=host, port=port, allowed_hosts=allow_host or (), limits=limits)
        if host not in ("127.0.0.1", "localhost", "::1"):
            complain("warning", "other machines can reach the service, and HTTP shows its token; put TLS in front")
        # Output that is no terminal may be a log, and whoever chose the token knows it.
        page = f"{service.url}/" if given and not sys.stdout.isatty() else page_address(service.url, token)
        lines = f"{READY} {reader.store.location}; Ctrl-C stops it.\npage: {page}\napi:  {service.url}/openapi.json"
        print(json.dumps({"url": service.url, "page": page}) if as_json else lines, flush=True)
        gc.freeze()  # what has been imported stays, so no collection need pause a request to walk it
        service.run()


def _given_token(file: Path | None) -> str | None:
    try:
        token = file.read_text(errors="replace") if file else os.environ.get("NEARWISE_TOKEN") or None
    except OSError as error:
        raise ServerError(f"cannot read the token from {file}: {error.strerror}") from None
    if token is not None and not re.fullmatch(r"[!-~]{16,512}", token := token.strip()):
        place, remedy = file or "NEARWISE_TOKEN", "`openssl rand -hex 24` makes one"
        raise ServerError(f"the token in {place} must be 16 to 512 ASCII characters with no space; {remedy}")
    return token
