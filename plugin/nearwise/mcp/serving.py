"""Speaks MCP over standard input and output, through the official SDK."""

from __future__ import annotations

import asyncio
import os
import sys
import time
from typing import Any

from mcp import types
from mcp.server import Server, ServerRequestContext
from mcp.server.stdio import stdio_server

from .. import __version__
from ..database import Database
from .answering import Answerer, explained
from .calls import Calls
from .describing import compact_json, shortened
from .tools import DESCRIPTIONS, INSTRUCTIONS, input_schema

_HEARTBEAT = 5.0  # seconds between notices of progress, at which many clients start their clock again
_READ_ONLY = types.ToolAnnotations(read_only_hint=True, idempotent_hint=True, open_world_hint=False)
_UNFINISHED = (
    "There is no answer yet after {:g} s, and the work goes on. The first calls on a machine compile code and read the "
    "graph, which happens once. Make the same call again to collect its answer. If that fails too, narrow the search, "
    "or ask the user to run `nearwise index`."
)


def serve(db: Database, reply_size: int, seconds: float) -> None:
    """Answer until the client closes standard input."""
    calls = Calls(Answerer(db, reply_size, seconds))
    server = create_server(calls, reply_size, seconds)

    async def run() -> None:
        # Meanwhile the SDK sends all else that is written to standard output to standard error.
        async with stdio_server() as (incoming, outgoing):
            calls.warm_up()
            await server.run(incoming, outgoing, server.create_initialization_options())

    asyncio.run(run())
    if not calls.close():  # nobody wants that work any more, and Python would wait for it
        sys.stderr.flush()
        os._exit(0)


def create_server(calls: Calls, reply_size: int, seconds: float) -> Server[Any]:
    tools = [
        types.Tool(name=name, description=description, input_schema=input_schema(name), annotations=_READ_ONLY)
        for name, description in DESCRIPTIONS.items()
    ]

    async def list_tools(context: ServerRequestContext[Any], params: object) -> types.ListToolsResult:
        return types.ListToolsResult(tools=tools)

    async def call_tool(
        context: ServerRequestContext[Any], params: types.CallToolRequestParams
    ) -> types.CallToolResult:
        started, collected = calls.start(params.name, params.arguments or {})
        outcome, began = asyncio.wrap_future(started), time.monotonic()
        while not (await asyncio.wait([outcome], timeout=min(_HEARTBEAT, began + seconds - time.monotonic())))[0]:
            if (waited := time.monotonic() - began) >= seconds:
                return _error(_UNFINISHED.format(seconds))
            await context.session.report_progress(waited, message="Still working")
        collected()
        if error := outcome.exception():
            return _error(shortened(explained(error), reply_size))
        text = types.TextContent(text=compact_json(reply := outcome.result()))  # many clients show only this
        return types.CallToolResult(content=[text], structured_content=reply)

    instructions = (
        f"{INSTRUCTIONS} A reply has at most {reply_size:,} characters, and its field cut says what it lacks."
    )
    return Server(
        "nearwise", version=__version__, instructions=instructions, on_list_tools=list_tools, on_call_tool=call_tool
    )


def _error(text: str) -> types.CallToolResult:
    return types.CallToolResult(content=[types.TextContent(text=text)], is_error=True)
