"""What every request passes before its body is read: its host, its origin, who sent it, and its size."""

import time
from collections import deque
from collections.abc import Collection
from contextlib import suppress
from ipaddress import ip_address
from urllib.parse import urlencode, urlsplit

from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.middleware.body_limit import RequestBodyLimitMiddleware
from starlette.requests import Request
from starlette.responses import JSONResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from expectations.findings import InputError
from rotable.web.users import User, Users, digest

OPEN_PATHS = ("/healthz", "/sign-in", "/calendar.ics")
SAFE_METHODS = ("GET", "HEAD")
MOST_BYTES = 1_000_000
"""Some 5,000 events."""
MOST_UPLOAD_BYTES = 200_000_000
"""Ten times the files of a fleet of the largest size that is planned."""
GUESSES, GUESS_SECONDS = 10, 60
"""Enough for mistakes in pasting."""
HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'none'; frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}


class Gate:
    """Tells who has a token or a session, and holds back an address that guesses."""

    def __init__(self, users: Users, cookie: str) -> None:
        self.users, self.cookie = users, cookie
        self._misses: deque[tuple[float, str]] = deque(maxlen=10_000)
        self._proven: set[str] = set()

    def by_token(self, request: Request, token: str) -> User | None:
        """A token that has worked still does, so a guesser behind the same proxy locks nobody out."""
        address, now = request.client.host if request.client else "", time.monotonic()
        misses = sum(at > now - GUESS_SECONDS and who == address for at, who in list(self._misses))
        if misses >= GUESSES and digest(token) not in self._proven:
            raise HTTPException(
                429, "Too many wrong tokens. Wait a minute.", {"Retry-After": str(GUESS_SECONDS)}
            )
        if user := self.users.by_token(token):
            self._proven.add(digest(token))
        elif digest(token) not in self._proven:
            self._misses.append((now, address))
        return user

    def admit(self, request: Request) -> tuple[User | None, str | None]:
        """The user, and for a browser the secret that its forms must repeat."""
        scheme, _, token = request.headers.get("authorization", "").partition(" ")
        if scheme.lower() == "bearer":
            return self.by_token(request, token.strip()), None
        session = request.cookies.get(self.cookie)
        if session is None or (is_api(request) and request.method not in SAFE_METHODS):
            return None, None
        return self.users.by_session(session), digest(f"forms {session}")


class Guard:
    """Middleware, so that a route is closed unless it is listed as open."""

    def __init__(self, app: ASGIApp, gate: Gate, names: Collection[str]) -> None:
        self._app, self._gate, self._names = app, gate, {name.lower() for name in names}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                for name, value in HEADERS.items():
                    MutableHeaders(scope=message).setdefault(name, value)
            await send(message)

        if scope["type"] != "http":
            return
        answer: ASGIApp
        try:
            answer = self._answer(Request(scope))
        except HTTPException as refusal:
            answer = JSONResponse({"detail": refusal.detail}, refusal.status_code, refusal.headers)
        except (InputError, OSError) as failure:
            answer = JSONResponse({"detail": cannot_tell_users(failure)}, 503)
        await answer(scope, receive, send_with_headers)

    def _answer(self, request: Request) -> ASGIApp:
        if not self._is_own(request.headers.get("host", ""), request):
            raise HTTPException(400, "Unknown host. Name it to `rotable serve` with --web-name.")
        if request.method not in SAFE_METHODS and _is_from_another_site(request):
            raise HTTPException(403, "This was sent from another site.")
        path = request.scope["path"]
        user, request.state.form_secret = (None, None) if path in OPEN_PATHS else self._gate.admit(request)
        request.state.user = user
        if user is None and path not in OPEN_PATHS:
            return _to_sign_in(request)
        is_upload = path == "/export" and user is not None and user.may("planner")
        return RequestBodyLimitMiddleware(self._app, MOST_UPLOAD_BYTES if is_upload else MOST_BYTES)

    def _is_own(self, host: str, request: Request) -> bool:
        """Another name may be a stranger's, pointed at this machine so that their page can read this one."""
        with suppress(ValueError):
            name = urlsplit(f"//{host}").hostname or ""
            reached, _ = request.scope.get("server") or ("", None)
            return name in {*self._names, "localhost", reached} or ip_address(name).is_loopback
        return False


def cannot_tell_users(failure: Exception) -> str:
    """Words the fault for someone who is not signed in, and so must not learn the machine's paths."""
    fault = "is damaged" if isinstance(failure, InputError) else "cannot be read"
    return f"Nobody can sign in, as the store's users.json {fault}. `rotable user list` says what to do."


def is_api(request: Request) -> bool:
    """Whether it is for programs, which are answered in JSON."""
    return request.scope["path"].startswith("/api/")


def _is_from_another_site(request: Request) -> bool:
    if site := request.headers.get("sec-fetch-site"):
        return site not in ("same-origin", "none")
    origin = request.headers.get("origin")
    return origin is not None and origin.partition("://")[2] != request.headers["host"]


def _to_sign_in(request: Request) -> Response:
    if is_api(request) or request.method not in SAFE_METHODS or "authorization" in request.headers:
        raise HTTPException(
            401, "Sign in, or send Authorization: Bearer TOKEN.", {"WWW-Authenticate": "Bearer"}
        )
    wanted = request.url.path + (f"?{request.url.query}" if request.url.query else "")
    return RedirectResponse("/sign-in" + (f"?{urlencode({'then': wanted})}" if wanted != "/" else ""), 303)
