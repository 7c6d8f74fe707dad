"""The service as an ASGI application."""

from __future__ import annotations

from collections.abc import AsyncIterator, Collection
from contextlib import asynccontextmanager, closing

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp

from .. import __version__
from ..database import Database
from . import Limits
from .api import api_routes
from .errors import error_response, invalid, json_response
from .guard import Guard
from .procedures import procedure_route
from .searcher import Searcher
from .static import mount_page
from .workers import Workers


def create_app(db: Database, token: str, limits: Limits, hosts: Collection[str] = ()) -> ASGIApp:
    """`hosts` are the names that it answers to, besides those of the loopback address."""
    searcher = Searcher(db, limits)
    workers = Workers(limits, searcher.store.catching_up)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        with closing(workers):
            yield

    # FastAPI's own documentation pages load scripts from other hosts.
    app = FastAPI(
        title="nearwise",
        summary="Keyword search that follows relationships",
        version=__version__,
        docs_url=None,
        redoc_url=None,
        lifespan=lifespan,
        exception_handlers={RequestValidationError: _refuse, HTTPException: _refuse},
    )
    app.router.routes.insert(0, procedure_route(searcher, workers))
    app.include_router(api_routes(searcher, workers))

    @app.get("/health", operation_id="health")
    async def health() -> dict[str, bool]:
        """Whether the service is up. It needs no token."""
        return {"ok": True}

    mount_page(app)
    return Guard(app, token=token, hosts=hosts, request_bytes=limits.request_bytes)


async def _refuse(request: Request, error: RequestValidationError | HTTPException) -> Response:
    if isinstance(error, RequestValidationError):
        return error_response(invalid(error.errors()))
    message = f"{request.method} {request.scope['path']}: {error.detail.lower()}; /openapi.json lists the routes"
    return json_response({"error": message}, error.status_code)
