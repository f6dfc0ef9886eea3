"""The small fleet of tests/stores.py, and ways to see what its runs did."""

import json
import re
from datetime import UTC, date, datetime, timedelta
from uuid import uuid4

import duckdb
import httpx
from prefect import get_client

from tasks.collect import logged
from tasks.notify import resource_id
from tests.stores import write_small_fleet
from tests.waiting import wait_for

START = date(2027, 3, 25)
SIGNED_IN = ("tests", "secret")
"""The user and password of the server that the tests share."""


def unique_name():
    """All the tests share one server and its log of events."""
    return f"fleet-{uuid4().hex[:8]}"


def small_fleet(tmp_path, *edits, start=START):
    folder = write_small_fleet(tmp_path / unique_name(), *edits)
    for path in folder.iterdir():
        moved = re.sub(
            r"2027-\d\d-\d\d", lambda day: str(date.fromisoformat(day[0]) + (start - START)), path.read_text()
        )
        path.write_text(moved)
    return folder


def running_fleet(tmp_path, *edits):
    """Today is its step 1 or 2 wherever the test runs, so that runs on the clock find it under way."""
    return small_fleet(tmp_path, *edits, start=(datetime.now(UTC) - timedelta(hours=1)).date())


def received(name, at="2027-03-25T10:00"):
    return {"id": name, "at": at, "kind": "received", "serial": name, "type": "pump"}


def events_file(path, *events):
    path.parent.mkdir(exist_ok=True)
    path.write_text(json.dumps(events))
    return path


def rows(folder, sql):
    """As any DuckDB client sees them."""
    database = folder / "store" / "rotable.duckdb"
    if not database.exists():
        return []
    with duckdb.connect() as connection:
        connection.execute(f"attach '{database}' as store (read_only); use store")
        return connection.execute(sql).fetchall()


def post(url, folder, *payloads, occurred=None):
    events = [
        {
            "id": str(uuid4()),
            "occurred": (occurred or datetime.now(UTC)).isoformat(),
            "event": "rotable.event",
            "resource": {"prefect.resource.id": f"rotable.fleet.{folder.name}"},
            "payload": payload,
        }
        for payload in payloads
    ]
    httpx.post(f"{url}/events", json=events, auth=SIGNED_IN, timeout=120, trust_env=False).raise_for_status()


def emitted(folder, name, count=1):
    """The payloads of that many Prefect events about the fleet, once the server has logged them."""
    with get_client(sync_client=True) as client:

        def enough():
            payloads = [event.payload for event in logged(client, [name], resource_id(folder))]
            return payloads if len(payloads) >= count else None

        return wait_for(enough)
