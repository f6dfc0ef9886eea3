"""What the routes work with: the served fleet, and one request's view of its store."""

import hmac
import re
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cached_property, lru_cache
from importlib.resources import files
from pathlib import Path
from typing import Annotated, Any, TypeVar

from duckdb import DuckDBPyConnection as Connection
from fastapi import Depends, HTTPException, Request
from starlette.datastructures import FormData
from starlette.responses import HTMLResponse

from data.events.inbox import Inbox
from data.events.records import printable
from data.store import Store
from rotable.web.guards import Gate
from rotable.web.rendering import render
from rotable.web.users import User, Users, digest
from tasks.services.worker import Worker

Row = dict[str, Any]
Value = TypeVar("Value")

MOST_REMEMBERED = 500
"""So many answers of one edition are kept. Most are a page of rows, so some tens of megabytes."""

_, *_PARTS = re.split(
    r"^-- name: (\w+)$", (files("rotable.web") / "queries.sql").read_text("utf-8"), flags=re.M
)
_QUERIES = dict(zip(_PARTS[::2], _PARTS[1::2], strict=True))


def clock() -> datetime:
    """Return the time by which the pages go."""
    return datetime.now(UTC)


class Site:
    """The fleet that is served."""

    def __init__(self, folder: Path, store: Path, worker: Worker) -> None:
        self.folder, self.store, self.inbox = folder.resolve(), Store(store.resolve()), Inbox(store.resolve())
        self.worker = worker
        """It runs previews and uploads, which would slow every page if they ran in this process."""
        self.pinning = threading.Lock()
        # A browser sends one host's cookies to all its ports, and another fleet may be served on the next.
        self.gate = Gate(Users(store), f"rotable_{digest(str(store.resolve()))[:12]}")

    def edition(self) -> str | None:
        """Returns a text that changes whenever a run commits, or None until one has."""
        return self.store.edition()


@dataclass
class _Answer:
    value: Any = None
    reading: threading.Lock = field(default_factory=threading.Lock)


@lru_cache(maxsize=2)
def _memo(store: Path, edition: object) -> dict[object, _Answer]:
    return {}


class Visit:
    """One request. It opens the store only if it must, and then sees one edition of it throughout."""

    def __init__(self, request: Request, stack: ExitStack) -> None:
        self.request, self._stack = request, stack
        self.site: Site = request.app.state.site
        self.user: User = request.state.user
        self.edition, self.now = self.site.edition(), clock()

    @cached_property
    def connection(self) -> Connection:
        """The connection sees every run that had committed when it was opened."""
        return self._stack.enter_context(self.site.store.read())

    def rows(self, query: str, **parameters: object) -> list[Row]:
        """Return the rows of a query in queries.sql. They are shared, so nobody may change them."""

        def read() -> list[Row]:
            answer = self.connection.execute(_QUERIES[query], parameters)
            names = [column[0] for column in answer.description]
            return [dict(zip(names, row, strict=True)) for row in answer.fetchall()]

        return [] if self.edition is None else self.remembered((query, *parameters.items()), read)

    def remembered(self, key: object, read: Callable[[], Value]) -> Value:
        """Read a value once, and keep it until the next run publishes. Others who want it wait for that."""
        memo = _memo(self.site.store.folder, self.edition)
        if key not in memo and len(memo) > MOST_REMEMBERED:
            memo.clear()
        answer = memo.setdefault(key, _Answer())
        with answer.reading:
            if answer.value is None:
                answer.value = read()
        return answer.value

    @cached_property
    def plan_if_any(self) -> Row | None:
        """The row of the plan in force, with the `present`, to the minute, and its `step`."""
        return next(iter(self.rows("plan", clock=self.now.replace(second=0, microsecond=0))), None)

    @property
    def plan(self) -> Row:
        """The plan in force, for a page that cannot do without one."""
        if plan := self.plan_if_any:
            return plan
        raise HTTPException(404, "There is no plan yet. The first planning run that succeeds publishes one.")

    def queued(self) -> list[Row]:
        """Return the records of the events that no run has taken yet."""
        records = [record for delivery in self.site.inbox.deliveries() for record in delivery.records]
        # A run empties the inbox only after it has published.
        ids = tuple(printable(str(record.get("id"))) for record in records)
        stored = {row["id"] for row in self.rows("stored", ids=ids)} if ids else set()
        return [
            each | {"status": "queued"} for each, id in zip(records, ids, strict=True) if id not in stored
        ]

    def page(self, template: str, status: int = 200, /, **values: object) -> HTMLResponse:
        """Render a whole page for this user."""
        shared = {
            "user": self.user,
            "form_secret": self.request.state.form_secret,
            "path": self.request.url.path,
        }
        return render(
            template, status, fleet=self.site.folder.name, plan=self.plan_if_any, **shared, **values
        )


def _visit(request: Request) -> Iterator[Visit]:
    with ExitStack() as stack:
        yield Visit(request, stack)


async def _form(request: Request) -> FormData:
    """Another site can make a browser send its cookie, but cannot know the secret that goes with it."""
    form, secret = await request.form(), request.state.form_secret
    if secret and not hmac.compare_digest(digest(str(form.get("form_secret"))), digest(secret)):
        raise HTTPException(403, "This form is out of date. Load the page again.")
    return form


Visiting = Annotated[Visit, Depends(_visit)]
Posted = Annotated[FormData, Depends(_form)]


def needs(role: str) -> Any:
    """Return a dependency that refuses users below this role."""

    async def check(request: Request) -> None:
        if not request.state.user.may(role):
            raise HTTPException(403, f"This needs the role {role}.")

    return Depends(check)
