"""Sees to it, while a fleet is served, that nothing is left waiting and that every run is reported."""

import threading
import time
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple
from uuid import UUID

from httpx import ConnectError
from prefect import get_client
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import FlowRun
from prefect.settings import get_current_settings
from prefect.states import Cancelled

from data.events.inbox import Inbox
from data.store import Store
from tasks.collect import logged, sweep
from tasks.notify import EMITTED, GOOD_NEWS, resource_id

LOOK_SECONDS = 0.5
REPORT_SECONDS = 2
SWEEP_SECONDS = 60
FIRST_RETRY_SECONDS = 30
LAST_RETRY_SECONDS = 3600


class Deployments(NamedTuple):
    nightly: UUID
    on_event: UUID


class Listener(NamedTuple):
    ready: Callable[[str, str], None]
    """Takes the address of the UI, and the resource id to post events for."""
    news: Callable[[str], None]
    trouble: Callable[[str], None]


class Watcher:
    def __init__(self, folder: Path, store: Path, deployments: Deployments, listener: Listener) -> None:
        self._folder, self._store = folder, store
        self._deployments, self._listener = deployments, listener
        self._inbox = Inbox(store)
        self._client = get_client(sync_client=True)
        self._stopped = threading.Event()
        self.has_lost_server = False
        self._since = datetime.now(UTC)
        self._called_for: set[Path] = set()
        self._retry_at, self._retry_seconds = 0.0, FIRST_RETRY_SECONDS

    def take_over(self) -> None:
        """Clears away what an earlier `serve` left unfinished, and makes up for a missed night."""
        for run in self._unfinished():
            self._client.set_flow_run_state(run.id, Cancelled(message="Serving was interrupted."), force=True)
        self._listener.ready(str(get_current_settings().ui_url), resource_id(self._folder))
        planned = Store(self._store).last_planned()
        if planned is None or datetime.now(UTC) - planned > timedelta(days=1):
            self._listener.news("No plan was made in the last day, so making one now.")
            self._client.create_flow_run_from_deployment(self._deployments.nightly)

    def watch(self, on_server_lost: Callable[[], None]) -> None:
        chores = {
            self._collect_files: LOOK_SECONDS,
            self._sweep: SWEEP_SECONDS,
            self._call_for_a_run: LOOK_SECONDS,
            self._report: REPORT_SECONDS,
        }
        due, troubles = dict.fromkeys(chores, 0.0), dict.fromkeys(chores, "")
        while not self._stopped.wait(LOOK_SECONDS):
            for chore in [chore for chore in chores if due[chore] <= time.monotonic()]:
                due[chore] = time.monotonic() + chores[chore]
                try:
                    chore()
                    troubles[chore] = ""
                except ConnectError:
                    # Prefect's client has tried for a minute by now.
                    self.has_lost_server = True
                    return on_server_lost()
                except Exception as trouble:
                    # A full disk or a half-edited fleet.toml passes, and serving must outlast it.
                    if troubles[chore] != type(trouble).__name__ and not self._stopped.is_set():
                        self._listener.trouble(str(trouble) or repr(trouble))
                    troubles[chore] = type(trouble).__name__

    def stop(self) -> None:
        self._stopped.set()

    def _collect_files(self) -> None:
        self._inbox.collect_files(self._folder)

    def _sweep(self) -> None:
        sweep(self._client, self._folder, self._inbox)

    def _call_for_a_run(self) -> None:
        """At once for new events. Those that a failed run left behind are tried again ever less often."""
        waiting = set(self._inbox.waiting())
        new = waiting - self._called_for
        if not waiting or (not new and time.monotonic() < self._retry_at) or self._unfinished():
            return
        self._client.create_flow_run_from_deployment(self._deployments.on_event)
        self._called_for = waiting
        self._retry_seconds = FIRST_RETRY_SECONDS if new else min(2 * self._retry_seconds, LAST_RETRY_SECONDS)
        self._retry_at = time.monotonic() + self._retry_seconds

    def _report(self) -> None:
        """Runs have processes of their own, and speak through the events that they emit."""
        for event in logged(self._client, EMITTED, resource_id(self._folder), since=self._since):
            if event.occurred > self._since:
                self._since = event.occurred
                tell = self._listener.news if event.event in GOOD_NEWS else self._listener.trouble
                tell(event.payload.get("message", event.event))

    def _unfinished(self) -> list[FlowRun]:
        due = {
            "deployment_id": {"any_": list(self._deployments)},
            "state": {"type": {"any_": ["SCHEDULED", "PENDING", "RUNNING"]}},
            "expected_start_time": {"before_": datetime.now(UTC)},
        }
        return self._client.read_flow_runs(flow_run_filter=FlowRunFilter.model_validate(due))
