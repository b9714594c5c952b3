"""The review page and its requests, on a loopback port."""

import secrets
import socket
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Lock

import uvicorn
from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, HTMLResponse, JSONResponse, Response
from pydantic import Field

from ladderflow.review.guard import Guard
from ladderflow.review.state import Review
from schemas.base import Settings
from schemas.errors import InputError, LadderflowError
from schemas.mistakes import in_words
from tasks.review import saving, view
from tasks.review.changes import Change
from tasks.review.session import FileChanged
from tasks.review.view import Place


class SaveRequest(Settings):
    """The body of a request to save: why the changes were made."""

    reason: str = Field(default="", max_length=2000)


def application(review: Review) -> FastAPI:
    """The routes of the review page. A lock lets one request at a time work on the review."""
    app, lock = FastAPI(openapi_url=None), Lock()

    @contextmanager
    def changing() -> Iterator[None]:
        with lock:
            review.require_idle()
            yield
            review.keep()

    def shown(place: Place | Change, **more: object) -> Response:
        status = review.status()
        place = Place(segment=place.segment, line=place.line, measure=place.measure)
        return JSONResponse(view.of_line(review.session, place) | status | more)

    @app.exception_handler(LadderflowError)
    def refused(_: Request, error: LadderflowError) -> Response:
        return JSONResponse({"error": str(error), "reread": isinstance(error, FileChanged)}, 409)

    @app.exception_handler(RequestValidationError)
    def malformed(_: Request, error: RequestValidationError) -> Response:
        return JSONResponse({"error": in_words(error.errors(), {"body": error.body})}, 422)

    @app.get("/")
    def page() -> Response:
        with lock:
            return HTMLResponse(review.page())

    @app.get("/report")
    def report() -> Response:
        return FileResponse(review.session.run.folder / "report.html")

    @app.post("/line")
    def line(place: Place) -> Response:
        with lock:
            return shown(place)

    @app.post("/models")
    def models(place: Place) -> Response:
        # Without the lock, or the next change would wait for it. It reads one state, once.
        return JSONResponse(view.of_models(review.session, place))

    @app.post("/change")
    def change(change: Change) -> Response:
        with changing():
            review.session.apply(change)
            return shown(change)

    @app.post("/undo")
    def undo(place: Place) -> Response:
        with changing():
            return shown(review.session.undo() or place)

    @app.post("/redo")
    def redo(place: Place) -> Response:
        with changing():
            return shown(review.session.redo() or place)

    @app.post("/difference")
    def difference(given: SaveRequest) -> Response:
        with lock:
            session = review.session
            return JSONResponse(saving.difference(session.text, session.rewritten(given.reason)))

    @app.post("/save")
    def save(given: SaveRequest) -> Response:
        with changing():
            review.save(given.reason)
            return JSONResponse({})

    @app.post("/reread")
    def reread(place: Place) -> Response:
        with changing():
            return shown(place, lost=review.read_again())

    @app.post("/rerun")
    def rerun() -> Response:
        with changing():
            review.start_rerun()
            return JSONResponse(review.status())

    @app.post("/status")
    def status() -> Response:
        with lock:
            return JSONResponse(review.status())

    return app


def serve(review: Review, port: int, announce: Callable[[str], None]) -> None:
    """Serve the review page until interrupted. Port 0 means any free port."""
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        raise InputError(f"Port {port} cannot be used ({error.strerror}). Give another.") from None
    token, port = secrets.token_urlsafe(32), listener.getsockname()[1]
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # or an answer waits 40 ms
    app = Guard(application(review), token, port)
    config = uvicorn.Config(app, log_level="error", lifespan="off", ws="none", http="h11")
    try:
        announce(f"http://127.0.0.1:{port}/?token={token}")
        uvicorn.Server(config).run([listener])
    finally:
        listener.close()
        if review.rerun and review.rerun.running:
            review.rerun.stop()
