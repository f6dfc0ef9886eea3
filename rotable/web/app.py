"""Puts the routes behind the guard, and runs them in a thread."""

import errno
import socket
import threading
import time
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import duckdb
import uvicorn
from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.responses import JSONResponse, Response

from expectations.findings import InputError
from rotable.web.guards import Guard, cannot_tell_users, is_api
from rotable.web.rendering import compile_templates, render
from rotable.web.routes import events, exports, health, json_api, pins, reading, signing_in, subscribing
from rotable.web.site import Site, Visit
from rotable.web.users import Role, User
from tasks.services.vitals import Vitals
from tasks.services.worker import CrashError, Worker

USUAL_PORT = 8420
"""Clear of Prefect's port, and of the 8000 and 8080 that other servers take."""


def create_app(site: Site, names: Collection[str] = (), vitals: Vitals | None = None) -> FastAPI:
    """`names` are the hosts by which it may be asked for, besides its own address."""
    # FastAPI's own pages about an API load their scripts from outside.
    app = FastAPI(
        title="Rotable",
        version=version("rotable"),
        openapi_url="/api/openapi.json",
        docs_url=None,
        redoc_url=None,
    )
    app.state.site, app.state.vitals = site, vitals or Vitals()
    compile_templates()
    app.include_router(json_api.router)
    app.include_router(health.router)
    for subject in (signing_in, reading, events, pins, exports, subscribing):
        app.include_router(subject.router, include_in_schema=False)
    for kind in (HTTPException, RequestValidationError, InputError, OSError, CrashError, duckdb.IOException):
        app.add_exception_handler(kind, _explain)
    app.add_middleware(Guard, gate=site.gate, names=names)
    return app


def _explain(request: Request, failure: Any) -> Response:
    if isinstance(failure, RequestValidationError) and not is_api(request):
        failure = HTTPException(422, "This address or form is incomplete. Load the page again.")
    elif isinstance(failure, RequestValidationError):
        failure = HTTPException(
            422, "; ".join(f"{each['loc'][-1]}: {each['msg']}" for each in failure.errors())
        )
    elif not isinstance(failure, HTTPException) and request.state.user is None:
        failure = HTTPException(503, cannot_tell_users(failure))
    elif not isinstance(failure, HTTPException):
        failure = HTTPException(503, f"Rotable cannot do this now: {failure}")
    if is_api(request):
        return JSONResponse({"detail": failure.detail}, failure.status_code, failure.headers)
    user, secret = request.state.user, request.state.form_secret
    fleet = user and request.app.state.site.folder.name
    page = render(
        "refusal", failure.status_code, detail=failure.detail, user=user, form_secret=secret, fleet=fleet
    )
    page.headers.update(failure.headers or {})
    return page


def listen(host: str, port: int | None) -> socket.socket:
    """Open the page's socket.

    With no port given it takes the usual one or, if that is in use, any, so that two fleets can be served."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    for each in (USUAL_PORT, 0) if port is None else (port,):
        with suppress(OSError):
            listener = socket.create_server((host, each), family=family, backlog=1024)
            # asyncio sets this only on sockets of its own, and without it each answer waits 40 ms.
            listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            return listener
    raise OSError(errno.EACCES, "cannot listen there; is the port in use?", f"{host}:{port or USUAL_PORT}")


@contextmanager
def web_page(
    folder: Path,
    store: Path,
    listener: socket.socket,
    names: Collection[str] = (),
    vitals: Vitals | None = None,
) -> Iterator[None]:
    """Answers on `listener` for as long as the block lasts."""
    with Worker() as worker:
        app = create_app(Site(folder, store, worker), names, vitals)
        options: dict[str, Any] = {"lifespan": "off", "ws": "none", "log_config": None, "access_log": False}
        server = uvicorn.Server(
            uvicorn.Config(app, server_header=False, timeout_graceful_shutdown=2, **options)
        )
        work = partial(server.run, [listener]), partial(_read_ahead, app, server)
        threads = [threading.Thread(target=each, daemon=True) for each in work]
        for thread in threads:
            thread.start()
        try:
            yield
        finally:
            server.should_exit = True
            for thread in threads:
                thread.join(5)


def _read_ahead(app: FastAPI, server: uvicorn.Server) -> None:
    """Asks for the slowest answers of each new edition, so that its first visitor finds them remembered."""
    nobody = {"user": User("", Role.VIEWER), "form_secret": None}
    request, last = Request({"type": "http", "app": app, "state": nobody, "path": "/", "headers": []}), None
    while not server.should_exit:
        # Whoever asks for the same will be told what is wrong.
        with suppress(Exception), ExitStack() as stack:
            visit = Visit(request, stack)
            if visit.edition != last:
                last = visit.edition
                # The notices come first, since a visitor who is here already begins with the cards.
                for route in (reading.notices_of, reading.today, events.surprise_form, json_api.read_plan):
                    route(visit)
        time.sleep(0.05)
