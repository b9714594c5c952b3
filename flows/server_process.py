"""The process of a Prefect server that we start. It ends with the process that started it."""

import os
from threading import Thread

from starlette.datastructures import Headers
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Receive, Scope, Send


def application() -> ASGIApp:
    """Prefect's server, which refuses the requests of any page but its own."""
    Thread(target=_end_with_parent, daemon=True).start()
    from prefect.server.api.server import create_app  # this takes seconds

    prefect = create_app(final=True)

    async def guarded(scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "lifespan":
            headers = Headers(scope=scope)
            if headers.get("origin") not in (None, f"http://{headers.get('host')}"):
                refusal = {"exception_message": "This server answers only its own page."}
                return await JSONResponse(refusal, 403)(scope, receive, send)
        return await prefect(scope, receive, send)

    return guarded


def _end_with_parent() -> None:
    """The standard input is a pipe from the parent, which the system closes even after a kill."""
    while os.read(0, 1):
        pass
    os._exit(1)
