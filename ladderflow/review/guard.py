"""Let in only the page that this process handed out.

Any site in the same browser, and any user of the machine, can send a request to a loopback port.
"""

from secrets import compare_digest

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

MOST_BYTES = 64_000
HEADERS = {
    "Cache-Control": "no-store",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}


class Guard:
    """Checks the host, the origin, the token and the size, before anything is read."""

    def __init__(self, app: ASGIApp, token: str, port: int) -> None:
        self.app, self.token = app, token.encode()
        self.hosts = {f"127.0.0.1:{port}", f"localhost:{port}"}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(HEADERS)
            await send(message)

        if refusal := self._refusal(Request(scope)):
            status, words = refusal
            return await JSONResponse({"error": words}, status)(scope, receive, with_headers)
        return await self.app(scope, receive, with_headers)

    def _refusal(self, request: Request) -> tuple[int, str] | None:
        headers = request.headers
        if (host := headers.get("host")) not in self.hosts:  # as when a name is made to point here
            return 403, "This server answers only as 127.0.0.1."
        if headers.get("origin", f"http://{host}") != f"http://{host}":
            return 403, "This server answers only its own page."
        token = headers.get("x-token") or request.query_params.get("token", "")
        if not compare_digest(token.encode(), self.token):
            return 403, "Open the address that `ladderflow review` printed, with its token."
        if "transfer-encoding" in headers:
            return 411, "A request must state its length."
        if int(headers.get("content-length", 0)) > MOST_BYTES:
            return 413, f"A request may have {MOST_BYTES:,} bytes."
        return None
