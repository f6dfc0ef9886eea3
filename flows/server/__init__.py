"""Gives flows a Prefect API. Prefect reads its settings on import, so this package imports it late."""

import os
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from importlib import import_module
from pathlib import Path

from data.own_files import keeping_owner
from flows.server.home import Home
from flows.server.local import LOOPBACK, Address, LocalServer, ServerError

PRIVATE = {"DO_NOT_TRACK": "1", "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false"}
# Only the terminal is silenced: a run's log still reaches Prefect's UI.
QUIET = {
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
    "PREFECT_LOGGING_HANDLERS_DEBUG_LEVEL": "CRITICAL",
    "PYTHONWARNINGS": "ignore",
}


@contextmanager
def prefect_api(
    store: Path,
    on_stage: Callable[[str], None] = lambda stage: None,
    address: Address | None = None,
    preload: Sequence[str] = (),
    meanwhile: Callable[[], None] = lambda: None,
) -> Iterator[str]:
    """Points Prefect at PREFECT_API_URL, or else at the server of the `rotable serve` that serves this store,
    or else at a local one that lasts as long as the block. Yields the API's URL.

    With an `address`, that local one listens there and has a scheduler and a UI. The modules in `preload`
    are imported while it starts, as both take seconds, and then `meanwhile` is called.
    """
    server = None
    quiet = "PREFECT_LOGGING_LEVEL" not in os.environ
    environment = PRIVATE | QUIET if quiet else PRIVATE
    with ExitStack() as stack:
        stack.enter_context(keeping_owner(store))
        home = Home(store)
        url = os.environ.get("PREFECT_API_URL")
        if not url:
            url = stack.enter_context(home.server_or_right_to_start_one(on_stage))
            if not url:
                on_stage("Starting a local Prefect server")
                server = stack.enter_context(LocalServer(home, address, environment))
                url = server.url
            environment = environment | _local_environment(home, url)
        if not server:
            on_stage("Connecting to the Prefect server")
        if quiet:
            stack.enter_context(warnings.catch_warnings(action="ignore"))
        stack.enter_context(_prefect_settings(environment))

        from tasks.progress import reporting_to

        for module in preload:
            import_module(module)
        if server:
            meanwhile()
            server.wait_until_ready()
        _require_access(url)
        if server:
            from tasks.old_runs import forget_old_runs

            forget_old_runs()
        stack.enter_context(reporting_to(on_stage))
        yield url


def _local_environment(home: Home, url: str) -> dict[str, str]:
    direct = ",".join(filter(None, [os.environ.get("no_proxy") or os.environ.get("NO_PROXY"), LOOPBACK]))
    environment = home.environment | {"PREFECT_API_URL": url, "no_proxy": direct, "NO_PROXY": direct}
    if password := home.password_at(url):
        environment["PREFECT_API_AUTH_STRING"] = password
    return environment


@contextmanager
def _prefect_settings(environment: Mapping[str, str]) -> Iterator[None]:
    """Apply settings through the environment, which solver processes and served runs inherit."""
    before = {name: os.environ.get(name) for name in environment}
    os.environ.update(environment)

    from prefect.context import refresh_global_settings_context
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    refresh_global_settings_context()
    try:
        yield
    finally:
        for worker in (EventsWorker, APILogWorker):
            worker.drain_all(timeout=30)
        for name, value in before.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value
        # Refreshing creates Prefect's home folder, which someone who only uses Rotable should not find.
        if "PREFECT_HOME" in os.environ or (Path.home() / ".prefect").exists():
            refresh_global_settings_context()


def _require_access(url: str) -> None:
    from httpx import HTTPError, HTTPStatusError, InvalidURL
    from prefect import get_client

    try:
        with get_client(sync_client=True) as client:
            client.read_flows(limit=1)
    except (HTTPError, InvalidURL) as error:
        if isinstance(error, HTTPStatusError) and error.response.status_code in (401, 403):
            advice = "refuses access. Set PREFECT_API_AUTH_STRING (or PREFECT_API_KEY for Prefect Cloud)."
        else:
            advice = "does not answer. Start it, or unset PREFECT_API_URL to use a local one."
        raise ServerError(f"The Prefect server at {url} {advice}") from error
