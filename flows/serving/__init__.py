"""The nightly schedule and rescheduling on one machine: what prefect.yaml sets up for a worker."""

import asyncio
import errno
import re
import signal
from contextlib import suppress
from pathlib import Path
from typing import Any

from httpx import HTTPError
from prefect import Flow, State, get_client
from prefect.client.schemas.objects import FlowRun
from prefect.exceptions import ObjectNotFound
from prefect.runner import Runner
from prefect.schedules import Cron
from prefect.settings import get_current_settings
from prefect.types.entrypoint import EntrypointType

from data.settings.schema import Settings
from expectations.findings import Finding, InputError, Severity
from flows.plan import plan
from flows.reschedule import reschedule
from flows.server import ServerError
from flows.serving.watcher import Deployments, Watcher, is_local_server
from flows.serving.watcher import Listener as Listener
from tasks.services.vitals import Vitals
from tasks.services.worker import Worker, end_with_parent


def serve(folder: Path, store: Path, settings: Settings, listener: Listener, vitals: Vitals) -> None:
    """Runs until SIGINT or SIGTERM, or until the server is lost."""
    folder, store = folder.resolve(), store.resolve()
    lost = f"Lost the Prefect server at {get_current_settings().api.url}"
    try:
        _require_own_name(folder, store)
        # Runs would only wait for each other's lock on the store, hence one at a time.
        runner = Runner(name="rotable", limit=1, query_seconds=1)
        watcher = Watcher(folder, store, _deploy(runner, folder, store, settings), listener, vitals)
        _run(runner, watcher)
    except (HTTPError, ExceptionGroup) as error:
        raise ServerError(f"{lost}: {error}") from error
    if watcher.has_lost_server:
        raise ServerError(lost)


def deployment_name(folder: Path) -> str:
    """Prefect refuses these characters in a name."""
    return re.sub(r"[%&<>]", "_", folder.name)


def _run(runner: Runner, watcher: Watcher) -> None:
    usual = signal.signal(signal.SIGINT, runner.handle_sigterm)
    with Worker() as rescheduling, Worker() as publishing:
        try:
            watcher.take_over()
            watcher.start(rescheduling, publishing, runner.handle_sigterm)
            asyncio.run(runner.start())
        finally:
            signal.signal(signal.SIGINT, usual)
            watcher.stop()


def _require_own_name(folder: Path, store: Path) -> None:
    """Two fleets of one name on a shared server would get each other's runs and events."""
    if is_local_server(store):
        return
    with get_client(sync_client=True) as client, suppress(ObjectNotFound):
        other = client.read_deployment_by_name(f"{reschedule.name}/{deployment_name(folder)}")
        other_store = other.parameters.get("store")
        if other_store != str(store) and not other.paused and other.status == "READY":
            message = f"the Prefect server serves a fleet of this name already, from {other_store}"
            raise ServerError(errno.EEXIST, message, folder.name)


def _deploy(runner: Runner, folder: Path, store: Path, settings: Settings) -> Deployments:
    def add(flow: Flow[..., Any], **when: Any) -> Any:
        return runner.add_flow(
            flow.with_options(on_running=[_end_with_serve]),
            name=deployment_name(folder),
            parameters={"folder": str(folder), "store": str(store)},
            entrypoint_type=EntrypointType.MODULE_PATH,
            **when,
        )

    # The watcher stands in for a trigger, which would take seconds to start a process.
    return Deployments(add(plan, schedule=_schedule(settings)), add(reschedule))


def _schedule(settings: Settings) -> Any:
    cron = settings.schedule.cron
    try:
        return Cron(cron, timezone=settings.horizon.timezone)
    except ValueError:
        message = 'is not a cron schedule such as "0 2 * * *"'
        finding = Finding(Severity.ERROR, "fleet.toml", None, "schedule.cron", cron, message, "settings")
        raise InputError([finding]) from None


def _end_with_serve(flow: Flow[..., Any], flow_run: FlowRun, state: State[Any]) -> None:
    end_with_parent()
