"""Serve the workbench on 127.0.0.1. No request names a path."""

import json
import logging
import secrets
import socket
import webbrowser
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Thread
from typing import Any

import uvicorn
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import QueryParams
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp

from cardiomap.core import CardiomapError, SettingError
from cardiomap.report.explorer.packing import pack
from cardiomap.review import pages, signals
from cardiomap.review.desks import Desk
from cardiomap.review.guard import guarded
from cardiomap.review.session import ConflictError, Session

_PRIVATE = {
    "Cache-Control": "no-store",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class _Answers:
    """A method for each address. It takes the query and, for a POST, the body."""

    def __init__(self, desk: Desk) -> None:
        self._desk = desk

    def _session(self, query: QueryParams) -> Session:
        return self._desk.session(int(query.get("row", 0)))

    def view(self, query: QueryParams) -> Any:
        with (session := self._session(query)).lock:
            session.refresh()
            return pages.view(session, float(query["beat_s"]) if "beat_s" in query else None)

    def signal(self, query: QueryParams) -> Any:
        context, times_s = self._session(query).context, (float(query[key]) for key in ("start_s", "end_s"))
        return {"packed": pack(signals.stretch(context, query["kind"], query.getlist("lead"), *times_s))}

    def overlay(self, query: QueryParams) -> Any:
        with (session := self._session(query)).as_seen(query["revision"]):
            return {"packed": pack(signals.overlay(session.context, int(query["group"]), query["lead"]))}

    def passing(self, query: QueryParams) -> Any:
        with (session := self._session(query)).as_seen(query["revision"]):
            box = [float(each) for each in query.getlist("box")]
            return signals.passing(session.context, int(query["group"]), query["lead"], box)

    def figure(self, query: QueryParams) -> Any:
        return pages.figure(self._session(query).study, query["name"])

    def rows(self, query: QueryParams) -> Any:
        return self._desk.rows()

    def edit(self, query: QueryParams, body: dict[str, Any]) -> Any:
        with (session := self._session(query)).lock:
            if "step" in body:
                session.step(body["revision"], back={"undo": True, "redo": False}[body["step"]])
            elif isinstance(body["file"], dict):
                session.edit(body["revision"], body["file"], body.get("seen", body["revision"]))
            else:
                # Anything else would be taken for a path.
                raise TypeError("file must be a table")
            return self.view(query)

    def verdict(self, query: QueryParams, body: dict[str, Any]) -> Any:
        self._desk.judge(int(query["row"]), body)
        return self._desk.rows()

    def write(self, query: QueryParams, body: dict[str, Any]) -> Any:
        return {"message": self._desk.write(int(query.get("row", 0)), body["revision"])}


def application(desk: Desk, token: str) -> ASGIApp:
    answers, (text, policy) = _Answers(desk), pages.shell(cohort=desk.rows() is not None)

    def route(answer: Callable[..., Any], method: str) -> Route:
        async def endpoint(request: Request) -> Response:
            return await run_in_threadpool(_answered, answer, request, await request.body())

        return Route(f"/{answer.__name__}", endpoint, methods=[method])

    headers = _PRIVATE | {"Content-Security-Policy": f"{policy}; frame-ancestors 'none'"}
    reads = (answers.view, answers.signal, answers.overlay, answers.passing, answers.figure, answers.rows)
    routes = [
        Route("/", lambda _: HTMLResponse(text, headers=headers)),
        *(route(each, "GET") for each in reads),
        *(route(each, "POST") for each in (answers.edit, answers.verdict, answers.write)),
    ]
    return guarded(Starlette(routes=routes), token)


def _answered(answer: Callable[..., Any], request: Request, body: bytes) -> Response:
    try:
        given = [dict(json.loads(body))] if request.method == "POST" else []
        return JSONResponse(answer(request.query_params, *given), headers=_PRIVATE)
    except CardiomapError as error:
        return JSONResponse(
            {"message": str(error)}, 409 if isinstance(error, ConflictError) else 400, _PRIVATE
        )
    except (KeyError, ValueError, TypeError, OverflowError, RecursionError) as error:
        logging.getLogger(__name__).debug("A request was refused.", exc_info=True)
        cause = f"{type(error).__name__}: {error}"[:200]
        return JSONResponse({"message": f"The request could not be carried out ({cause})."}, 400, _PRIVATE)


def listening(port: int) -> socket.socket:
    """Port 0 is any free one."""
    try:
        return socket.create_server(("127.0.0.1", port))
    except (OSError, OverflowError) as error:
        raise SettingError(
            f"Port {port} cannot be used ({error}). Choose another, or leave out --port."
        ) from None


def serve(desk: Desk, listener: socket.socket, tell: Callable[[str], None], *, browser: bool) -> None:
    """Until Ctrl-C. `tell` gets the address."""
    token = secrets.token_urlsafe(24)
    address = f"http://127.0.0.1:{listener.getsockname()[1]}/?token={token}"
    config = uvicorn.Config(
        application(desk, token), lifespan="off", ws="none", log_config=None, access_log=False
    )
    # Otherwise a small answer waits 40 ms for the acknowledgement of its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    with TemporaryDirectory() as private, suppress(KeyboardInterrupt):
        if browser:
            # Other users can read a browser's command line, so the token goes through a file that only we can read.
            (opener := Path(private) / "open.html").write_text(
                f'<meta http-equiv="refresh" content="0;url={address}">'
            )
            Thread(target=webbrowser.open, args=[opener.as_uri()], daemon=True).start()
        tell(address)
        uvicorn.Server(config).run([listener])
