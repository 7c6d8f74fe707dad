"""What every request must pass before it reaches a route."""

from __future__ import annotations

import hmac
from collections.abc import Collection

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from .errors import HttpError, error_response

LOOPBACK_NAMES = ("127.0.0.1", "localhost", "[::1]")
_PRIVATE = ("/api/", "/procedures/")
_POLICY = (
    b"default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
    b"base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
)
_PAGE_HEADERS = [
    (b"content-security-policy", _POLICY),
    (b"x-content-type-options", b"nosniff"),
    (b"referrer-policy", b"no-referrer"),
    (b"cache-control", b"no-cache"),
]
_DATA_HEADERS = [(b"x-content-type-options", b"nosniff"), (b"cache-control", b"no-store")]


class Guard:
    """Checks Host, Origin, the token and the body's size. The page's own files hold no data, and need no token."""

    def __init__(self, app: ASGIApp, *, token: str, hosts: Collection[str], request_bytes: int) -> None:
        self._app, self._token, self._request_bytes = app, token.encode(), request_bytes
        self._hosts = {name.lower() for name in (*LOOPBACK_NAMES, *hosts)}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        is_private = scope["path"].startswith(_PRIVATE)

        async def send_marked(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message["headers"], *(_DATA_HEADERS if is_private else _PAGE_HEADERS)]
            await send(message)

        try:
            headers = dict(scope["headers"])
            self._check_place(headers)
            if is_private:
                self._check_token(headers)
            waiting = await self._body(receive, self._request_bytes if is_private else 0)
        except HttpError as error:
            return await error_response(error)(scope, receive, send_marked)

        async def replay() -> Message:
            return waiting.pop() if waiting else await receive()

        if waiting:
            await self._app(scope, replay, send_marked)
        return None

    def _check_place(self, headers: dict[bytes, bytes]) -> None:
        # A page of another site can point a name of its own at this machine, but cannot hide that name.
        host = headers.get(b"host", b"").decode("latin-1").lower()
        name = host if host.endswith("]") else host.rsplit(":", 1)[0]
        if name not in self._hosts:
            raise HttpError(403, f"the service does not answer to the name {name!r}; start it with --allow-host")
        origin = headers.get(b"origin")
        if origin is not None and origin.decode("latin-1").lower() not in (f"http://{host}", f"https://{host}"):
            raise HttpError(403, "the service answers no page but its own")

    def _check_token(self, headers: dict[bytes, bytes]) -> None:
        scheme, _, token = headers.get(b"authorization", b"").partition(b" ")
        if scheme.lower() != b"bearer" or not hmac.compare_digest(token.strip(), self._token):
            raise HttpError(401, "the token is missing or wrong; send it as 'Authorization: Bearer TOKEN'")

    async def _body(self, receive: Receive, most: int) -> list[Message]:
        """The whole body as one message, or none if the client has left."""
        body = bytearray()
        while (message := await receive())["type"] == "http.request":
            body += message.get("body", b"")
            if len(body) > most:
                raise HttpError(413, f"the request is larger than {most:,} bytes; pass fewer nodes, or keywords")
            if not message.get("more_body"):
                return [{"type": "http.request", "body": bytes(body)}]
        return []
