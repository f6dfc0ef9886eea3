"""The functions that publish to a store, or read one."""

import getpass
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import polars as pl

from data.assembly.load import read_settings
from data.assembly.overrides import Overrides
from data.events import read_events
from data.events.inbox import Inbox
from data.extract.formats.toml import settings_and_findings
from data.own_files import keeping_owner
from data.results import PlanTables
from data.results.published import Published
from data.settings.schema import iso_time
from expectations.findings import Finding, InputError, error
from flows.server import prefect_api
from flows.server.home import Home
from models.parallel import cores
from rotable.api.sources import Events
from tasks.services.starting import REPLANNING_MODULES
from tasks.services.worker import starting_early

PATIENCE = timedelta(minutes=1)
"""With a `rotable serve` that neither takes an event nor fails, before running it here."""


def plan(
    folder: str | Path,
    store: str | Path | None = None,
    *,
    now: str | datetime | None = None,
    accept_loss: bool = False,
    contract: str | None = None,
    lines: int | None = None,
    min_stock: int | None = None,
    time_limit: float | None = None,
    gap: float | None = None,
    on_stage: Callable[[str], None] = lambda stage: None,
) -> Published:
    """Runs the planning flow. A contract, lines or a floor make one what-if, in place of [scenarios]."""
    overrides, moment = Overrides.given(contract, lines, min_stock, time_limit, gap), _now(now)
    folder, store = fleet_and_store(folder, store)
    with (
        starting_early(_solves_at_once(folder), REPLANNING_MODULES),
        prefect_api(store, on_stage, preload=["flows.plan", "expectations.suites"]),
    ):
        from flows.plan import plan as flow

        return flow(folder, store, moment, accept_loss, overrides)


def _solves_at_once(folder: Path) -> int:
    """Estimate how many workers the flow will want. It is the flow that reports bad settings."""
    try:
        settings = read_settings(folder)
    except InputError:
        return 0
    return 0 if settings.solver.cluster else min(len(settings.scenarios.grid()), cores())


def event(
    folder: str | Path,
    events: Events,
    store: str | Path | None = None,
    *,
    now: str | datetime | None = None,
    wait: bool = False,
    time_limit: float | None = None,
    gap: float | None = None,
    on_stage: Callable[[str], None] = lambda stage: None,
    on_warning: Callable[[Finding], None] = lambda warning: None,
) -> Published:
    """Records the events and reschedules. Unless `wait`, that is left to a running `serve`."""
    overrides, moment = Overrides.given(None, None, None, time_limit, gap), _now(now)
    folder, store = fleet_and_store(folder, store)
    settings = read_settings(folder)
    warnings: list[Finding] = []
    records = [{"sender": _user(), **each} for each in read_events(events, settings, warnings=warnings)]
    for warning in warnings:
        on_warning(warning)
    if not records:
        return Published(run_id=None, plan=current_plan(store))
    from tasks.services.reporting import refuse_reused_ids

    with keeping_owner(store):
        refuse_reused_ids(store, records, settings)
        delivery = Inbox(store).put(records, moment and settings.horizon.localised(moment))
        if not wait and Home(store).is_served():
            return Published(
                None, None, events=[{"id": record["id"], "status": "queued"} for record in records]
            )
        if _taken_by_serve(store, delivery):
            from tasks.services.publishing import publish_store

            published, late = Published(None, None), publish_store(store)
        else:
            published, late = _reschedule_here(folder, store, overrides, on_stage)
    # From the store, as another run may have taken these events first.
    ids = [record["id"] for record in records] + [each["id"] for each in published.events]
    outcomes = query(store, "select * from events where list_contains(?, id) order by arrival", [ids])
    in_force = published.plan or current_plan(store)
    return replace(published, plan=in_force and in_force.warning(*late), events=outcomes.to_dicts())


def _reschedule_here(
    folder: Path, store: Path, overrides: Overrides, on_stage: Callable[[str], None]
) -> tuple[Published, list[str]]:
    """The copy in PostgreSQL is made last, when the next command no longer waits for this one's server."""
    from data.store import Store

    try:
        with prefect_api(store, on_stage, preload=["flows.reschedule", *REPLANNING_MODULES]):
            from flows.reschedule import reschedule

            published = reschedule(folder, store, overrides, postgres=False)
    except Exception:
        with suppress(Exception):
            Store(store).catch_up()
        raise
    return published, Store(store).catch_up()


def _user() -> str | None:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return None


def _taken_by_serve(store: Path, delivery: Path) -> bool:
    """Waits for it. After a failed run it is False, so that a run here can show what is wrong."""
    failed = "select count(*) from runs where status = 'failed' and finished_at > ?"
    began, home = datetime.now(UTC), Home(store)
    # Finding the store served takes half a second, which paces the loop.
    while delivery.exists() and home.is_served() and datetime.now(UTC) - began < PATIENCE:
        with suppress(InputError):
            if query(store, failed, [began]).item():
                break
    return not delivery.exists()


def fleet_and_store(folder: str | Path, store: str | Path | None) -> tuple[Path, Path]:
    """Both as paths. Raises InputError for a folder that is no fleet."""
    if isinstance(folder, Mapping):
        raise InputError(
            [error("the fleet", "needs a folder to be published from, as later runs read it", "option")]
        )
    folder, store = Path(folder), Path(folder, "store") if store is None else Path(store)
    if not (folder.is_dir() and store.exists()):
        # A folder that is no fleet must not get a store. One that has a store gets the failure on record.
        settings_and_findings(folder)
    return folder, store


def _now(now: str | datetime | None) -> datetime | None:
    try:
        return None if now is None else iso_time(now)
    except ValueError as fault:
        raise InputError([error(f"now = {now!r}", str(fault), "option")]) from None


def current_plan(store: str | Path) -> PlanTables | None:
    """The plan in force in `store`, or in the store of that fleet folder."""
    from data.store import Store

    return Store.found_in(Path(store)).current()


def query(store: str | Path, sql: str, parameters: Sequence[object] = ()) -> pl.DataFrame:
    """Reads `store`, or the store of that fleet folder. Each `?` in `sql` takes one of `parameters`."""
    from data.store import Store

    return Store.found_in(Path(store)).query(sql, parameters)
