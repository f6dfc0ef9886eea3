"""Brings events into the inbox: from files, and from Prefect's log, which keeps what a trigger drops."""

import time
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path

from prefect import get_client, task
from prefect.cache_policies import NO_CACHE
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.filters import FlowRunFilter
from prefect.events import ReceivedEvent
from prefect.events.filters import EventFilter
from prefect.runtime import deployment, flow_run
from prefect.states import Cancelled

from data.events import Record
from data.events.inbox import Inbox
from expectations.findings import InputError
from tasks.notify import resource_id

POSTED_EVENT = "rotable.event"

PAGE = 50
CATCH_UP_SECONDS = 30
# A sender may date its event by a wrong clock, or by when the thing happened.
ANY_TIME = timedelta(days=3650)


@task(name="Collect events", cache_policy=NO_CACHE, retries=2, retry_delay_seconds=2)
def collect_events(folder: Path, inbox: Inbox) -> None:
    with get_client(sync_client=True) as client:
        if deployment.id:
            _wait_for_the_log(client)
        sweep(client, folder, inbox)
    # Reading the fleet finds the same fault in its settings, and records it with all the others.
    with suppress(InputError):
        inbox.collect_files(folder)


@task(name="Stand in for queued runs", cache_policy=NO_CACHE)
def cancel_queued_runs() -> None:
    """This run is about to take all the events that they were called for."""
    if not deployment.id:
        return
    due = FlowRunFilter.model_validate(
        {
            "deployment_id": {"any_": [deployment.id]},
            "state": {"type": {"any_": ["SCHEDULED"]}},
            "expected_start_time": {"before_": datetime.now(UTC)},
        }
    )
    with get_client(sync_client=True) as client:
        for run in client.read_flow_runs(flow_run_filter=due):
            client.set_flow_run_state(run.id, Cancelled(message=f"Run {flow_run.name} took its events."))


def sweep(client: SyncPrefectClient, folder: Path, inbox: Inbox) -> None:
    events = sorted(logged(client, [POSTED_EVENT], resource_id(folder)), key=lambda event: event.received)
    inbox.collect("prefect", {str(event.id): partial(_records, event) for event in events})


def _wait_for_the_log(client: SyncPrefectClient) -> None:
    """The server writes its log in batches, so the event that triggered this run may not be there yet.
    Once this run's own start is, every earlier event is too."""
    deadline = time.monotonic() + CATCH_UP_SECONDS
    while time.monotonic() < deadline:
        if any(logged(client, ["prefect.flow-run.Running"], f"prefect.flow-run.{flow_run.id}")):
            return
        time.sleep(0.25)


def logged(
    client: SyncPrefectClient, names: list[str], resource: str, since: datetime | None = None
) -> Iterator[ReceivedEvent]:
    now = datetime.now(UTC)
    wanted = {
        "event": {"name": names},
        "resource": {"id": [resource]},
        "occurred": {"since": since or now - ANY_TIME, "until": now + ANY_TIME},
        "order": "ASC",
    }
    page = client.read_events(EventFilter.model_validate(wanted), limit=PAGE)
    yield from page.events
    while page.next_page:
        page = client.read_events_page(str(page.next_page))
        yield from page.events


def _records(event: ReceivedEvent) -> list[Record]:
    """The payload is one event. Its id and time default to those of the Prefect event."""
    given = {name: value for name, value in event.payload.items() if value not in (None, "")}
    return [{"id": str(event.id), "at": event.occurred.isoformat(), **given}]
