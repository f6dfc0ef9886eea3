"""Reschedules in a process that stays warm, as loading Prefect and the solver takes longer than a replan."""

import gc
import time
from contextlib import suppress
from pathlib import Path
from uuid import UUID

from prefect import get_client
from prefect.flow_engine import run_flow
from prefect.states import Crashed, Pending

from data.events.inbox import Inbox
from data.store import Store
from flows.reschedule import reschedule
from flows.serving.publisher import PAGES_FIRST_SECONDS
from tasks import notify
from tasks.services.starting import REPLANNING_MODULES, load_solver
from tasks.services.worker import CrashError, Worker, load
from tasks.services.working_ahead import build_ahead

FIRST_RETRY_SECONDS, LAST_RETRY_SECONDS = 30, 3600
"""A run that failed is likely to fail again until someone mends the files, and each failure notifies."""
PROVING_MODULES = ("models.solver.mip.stages", "models.solver.serial.proofs")


class Rescheduler:
    """Its runs are those of the deployment, and show in Prefect like any other."""

    def __init__(self, folder: Path, store: Path, deployment: UUID, worker: Worker) -> None:
        self._folder, self._inbox, self._deployment, self._worker = folder, Inbox(store), deployment, worker
        self._store = Store(store)
        self._is_warm = False
        self._edition: str | None = None
        """The worker is ready for an event on this edition of the store."""
        self._quiet_at = 0.0
        self._tried: set[Path] = set()
        self._retry_at, self._retry_seconds = 0.0, FIRST_RETRY_SECONDS

    def take_what_waits(self) -> None:
        """Reschedule at once for new events. Those that a failed run left are tried ever less often."""
        if not self._is_warm:
            self._worker.call(load_solver)
            self._worker.call(load, __name__, *REPLANNING_MODULES, *PROVING_MODULES)
            self._is_warm, self._edition = True, None
        waiting = set(self._inbox.waiting())
        if not waiting and time.monotonic() > self._quiet_at:
            self._get_ready()
        new = waiting - self._tried
        if not waiting or (not new and time.monotonic() < self._retry_at):
            return
        self._tried = waiting
        self._retry_seconds = FIRST_RETRY_SECONDS if new else min(2 * self._retry_seconds, LAST_RETRY_SECONDS)
        try:
            self._run()
        finally:
            self._retry_at = time.monotonic() + self._retry_seconds
            self._quiet_at = time.monotonic() + PAGES_FIRST_SECONDS

    def _get_ready(self) -> None:
        if (edition := self._store.edition()) != self._edition:
            self._edition = edition
            # The next run meets any fault again, and reports it.
            with suppress(Exception):
                self._worker.call(_work_ahead, self._folder, self._store.folder)

    def _run(self) -> None:
        with get_client(sync_client=True) as client:
            # Pending, so that Prefect's runner leaves it alone.
            run = client.create_flow_run_from_deployment(
                self._deployment, parameters={"served": True}, state=Pending()
            )
            try:
                self._worker.call(_execute, run.id)
            except CrashError as crash:
                self._is_warm = False
                client.set_flow_run_state(run.id, Crashed(message=str(crash)), force=True)
                message = f"{reschedule.name} failed: {crash}"
                notify.emit(notify.RUN_FAILED, self._folder, message, flow=reschedule.name)


def _work_ahead(folder: Path, store: Path) -> None:
    """Do what the next event's run will begin with. It finds that done, unless its input has changed."""
    Store(store).prepare_next_run()
    build_ahead(folder, store)
    # Otherwise the collector would pause the next run for the garbage of the last.
    gc.collect()


def _execute(run_id: UUID) -> None:
    with get_client(sync_client=True) as client:
        run = client.read_flow_run(run_id)
    run_flow(reschedule, run, return_type="state")
