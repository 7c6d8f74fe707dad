"""Every failure as a status and `{"error": "one line"}`."""

from __future__ import annotations

import json
import logging
from collections.abc import Mapping, Sequence
from typing import Any

from starlette.responses import Response

from ..errors import NearwiseError, QueryError, SettingsError

_log = logging.getLogger("nearwise.service")


class HttpError(NearwiseError):
    def __init__(self, status: int, message: str, **details: Any) -> None:
        super().__init__(message)
        self.status, self.details = status, details


def json_response(content: Any, status: int = 200) -> Response:
    return Response(json.dumps(content, allow_nan=False, separators=(",", ":")), status, media_type="application/json")


def error_response(error: Exception) -> Response:
    if isinstance(error, HttpError):
        response = json_response({"error": str(error), **error.details}, error.status)
        if error.status == 401:
            response.headers["WWW-Authenticate"] = "Bearer"
        return response
    if isinstance(error, NearwiseError):
        return json_response({"error": str(error)}, 400 if isinstance(error, QueryError | SettingsError) else 503)
    if isinstance(error, MemoryError):
        return json_response({"error": "the service ran out of memory; ask for less"}, 503)
    _log.error("a request failed", exc_info=error)
    return json_response({"error": "the service failed; its log has the details"}, 500)


def invalid(problems: Sequence[Mapping[str, Any]]) -> QueryError:
    """The first of pydantic's findings, as a sentence."""
    first = problems[0]
    place = [str(part) for part in first["loc"] if part != "body"]
    if first["type"] == "json_invalid" or not place:
        cause = first.get("ctx", {}).get("error")
        if isinstance(cause, QueryError):
            return cause
        return QueryError("the request's body must be a JSON object, sent as application/json")
    if first["type"] == "missing":
        return QueryError(f"{place[0]} is missing")
    wanted = dict.fromkeys(
        each["msg"].removeprefix("Input should be ") for each in problems if place[0] in each["loc"][:2]
    )
    return QueryError(f"{place[0]} cannot be {first['input']!r:.60}; it should be {' or '.join(wanted)}")
