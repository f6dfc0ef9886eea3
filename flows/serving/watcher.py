"""Sees to it, while a fleet is served, that nothing is left waiting and that every run is reported."""

import threading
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
from flows.serving.publisher import Publisher
from flows.serving.rescheduler import Rescheduler
from tasks.collect import logged, sweep
from tasks.notify import EMITTED, GOOD_NEWS, resource_id
from tasks.old_runs import forget_old_runs
from tasks.services.vitals import Vitals
from tasks.services.worker import Worker


class Deployments(NamedTuple):
    """The ids of a served fleet's deployments."""

    nightly: UUID
    on_event: UUID


class Listener(NamedTuple):
    """Whom serving tells what it does."""

    ready: Callable[[str, str], None]
    """Takes the address of the UI, and the resource id to post events for."""
    news: Callable[[str], None]
    trouble: Callable[[str], None]


def is_local_server(store: Path) -> bool:
    """Says whether Prefect's server is the store's own, and not one that others use too."""
    return get_current_settings().home == store / "prefect"


class Watcher:
    """Does each of its chores again and again in a thread of its own, so that none holds up another."""

    def __init__(
        self, folder: Path, store: Path, deployments: Deployments, listener: Listener, vitals: Vitals
    ) -> None:
        self._folder, self._store, self._vitals = folder, store, vitals
        self._deployments, self._listener = deployments, listener
        self._inbox = Inbox(store)
        self._client = get_client(sync_client=True)
        self._stopped = threading.Event()
        self.has_lost_server = False
        self._since = datetime.now(UTC)

    def take_over(self) -> None:
        """Clears away what an earlier `serve` left unfinished, and makes up for a missed night."""
        for run in self._unfinished():
            self._client.set_flow_run_state(run.id, Cancelled(message="Serving was interrupted."), force=True)
        self._listener.ready(str(get_current_settings().ui_url), resource_id(self._folder))
        planned = Store(self._store).last_planned()
        if planned is None or datetime.now(UTC) - planned > timedelta(days=1):
            self._listener.news("No plan was made in the last day, so making one now.")
            self._inbox.call_for_a_plan()

    def start(self, rescheduling: Worker, publishing: Worker, on_server_lost: Callable[[], None]) -> None:
        """Starts the chores. Rescheduling and publishing each run in a worker of their own."""
        rescheduler = Rescheduler(self._folder, self._store, self._deployments.on_event, rescheduling)
        publisher = Publisher(self._store, publishing, self._vitals, self._warn)
        # The pauses, in seconds: short where they delay an event, and as a look costs little.
        chores: dict[Callable[[], None], float] = {
            rescheduler.take_what_waits: 0.05,
            self._collect_files: 0.25,
            self._sweep: 0.5,
            self._plan_if_called_for: 0.5,
            self._report: 2,
            self._find_next_night: 10,
            publisher.publish: 0.1,
            publisher.catch_up: 2,
        }
        if is_local_server(self._store):
            chores[forget_old_runs] = 60
        self._vitals.heard_prefect()
        for chore, pause in chores.items():
            threading.Thread(target=self._repeat, args=[chore, pause, on_server_lost], daemon=True).start()

    def stop(self) -> None:
        """No chore is begun after this."""
        self._stopped.set()

    def _repeat(self, chore: Callable[[], None], pause: float, on_server_lost: Callable[[], None]) -> None:
        last_trouble = None
        while not self._stopped.is_set():
            try:
                chore()
                last_trouble = None
            except ConnectError:
                # Prefect's client has tried for a minute by now.
                if not self._stopped.is_set():
                    self.has_lost_server = True
                    self.stop()
                    on_server_lost()
            except Exception as trouble:
                # A full disk or a half-edited fleet.toml passes, and serving must outlast it.
                if last_trouble is not type(trouble):
                    self._warn(str(trouble) or repr(trouble))
                last_trouble = type(trouble)
            self._stopped.wait(pause)

    def _warn(self, trouble: str) -> None:
        """Stopping ends the workers in the middle of their calls, which is no fault."""
        if not self._stopped.is_set():
            self._listener.trouble(trouble)

    def _collect_files(self) -> None:
        for warning in self._inbox.collect_files(self._folder):
            self._listener.trouble(str(warning))

    def _plan_if_called_for(self) -> None:
        if self._inbox.plan_call.exists():
            parameters = {"accept_loss": self._inbox.call_accepts_loss()}
            self._client.create_flow_run_from_deployment(self._deployments.nightly, parameters=parameters)
            self._inbox.plan_call.unlink()

    def _sweep(self) -> None:
        try:
            sweep(self._client, self._folder, self._inbox)
        except OSError:
            # The server has answered, and the fault is in keeping the events, as on a full disk.
            self._vitals.heard_prefect()
            raise
        self._vitals.heard_prefect()

    def _find_next_night(self) -> None:
        coming = {
            "deployment_id": {"any_": [self._deployments.nightly]},
            "state": {"type": {"any_": ["SCHEDULED"]}},
        }
        runs = self._client.read_flow_runs(flow_run_filter=FlowRunFilter.model_validate(coming))
        self._vitals.next_night = min(filter(None, (run.expected_start_time for run in runs)), default=None)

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
