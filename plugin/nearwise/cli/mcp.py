"""`nearwise mcp`."""

from __future__ import annotations

import gc
import sys
from importlib.util import find_spec
from typing import Annotated

import typer

from ..errors import ServerError
from ..mcp import INSTALL, MIN_REPLY_SIZE, REPLY_SIZE, SECONDS
from .options import DatabaseName, Db, SettingsFile, opened
from .terminal import complain


def mcp(
    reply_size: Annotated[int, typer.Option(min=MIN_REPLY_SIZE, help="The most characters in a reply.")] = REPLY_SIZE,
    time_limit: Annotated[float, typer.Option(min=0.001, help="Seconds that a call may wait.")] = SECONDS,
    db: Db = None,
    database: DatabaseName = None,
    settings: SettingsFile = None,
) -> None:
    """Offer the searches to a language-model agent, as an MCP server on standard input and output.

    Example: nearwise mcp --db demo.nearwise
    """
    if not (find_spec("mcp") and find_spec("mcp_types")):  # the second came with version 2 of the SDK
        raise ServerError(f"the MCP server needs version 2 of the MCP SDK: {INSTALL}")
    from ..database import reader_of
    from ..mcp.serving import serve

    # A client starts the server in a folder of its own choice, so ./nearwise.toml is not read.
    with opened(db, database, settings, default_settings=False) as store:
        reader_of(store).require_graph()
        if sys.stdin.isatty():
            complain("note", "waiting for an MCP client, which normally starts this command itself; Ctrl-D stops it")
        gc.freeze()
        serve(store, reply_size, time_limit)
