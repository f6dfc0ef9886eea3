"""The functions that publish to a store, or read one."""

import getpass
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import partial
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
"""If `rotable serve` neither takes an event nor fails within this time, the event is run here."""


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
    """Plan the fleet as the nightly run does, and publish the plan to the store.

    The run is a Prefect flow, and also solves the what-ifs under `[scenarios]` in `fleet.toml`. Giving
    `contract`, `lines` or `min_stock` asks for one what-if in their place.

    Args:
        folder: The fleet folder. Frames will not do, since later runs read the fleet again.
        store: The store's folder. By default it is `store` in the fleet folder.
        now: The time to take as the present, in place of the clock, such as `"2027-03-04T06:00"`.
        accept_loss: Whether to accept files that look truncated, or a register that is older than the
            last one.
        contract: The contract of the what-if.
        lines: The number of repair lines in the what-if's first workshop.
        min_stock: The what-if's stock floor for every type.
        time_limit: The most seconds that one plan may take.
        gap: The search ends when the plan is proven to be this close to the best. A gap of 0.01 is 1%.
        on_stage: A function that is called with a few words as each stage of the work begins.

    Returns:
        The run's id, the plan in force and the what-ifs.

    Raises:
        InputError: The fleet's files or an option cannot be used.
    """
    overrides = Overrides.given(contract, lines, min_stock, time_limit, gap)
    moment = _now(now)
    folder, store = fleet_and_store(folder, store)
    get_ready = partial(_get_ready_to_plan, folder, store, moment)
    with (
        starting_early(_solves_at_once(folder), REPLANNING_MODULES),
        prefect_api(store, on_stage, preload=["flows.plan"], meanwhile=get_ready),
    ):
        from flows.plan import plan as flow

        return flow(folder, store, moment, accept_loss, overrides)


def _get_ready_to_plan(folder: Path, store: Path, now: datetime | None) -> None:
    from tasks.services.working_ahead import build_ahead, load_validator_ahead

    load_validator_ahead(folder, store, now)
    build_ahead(folder, store, now, reschedule=False)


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
    """Record events, and bring the published plan up to date with them.

    If `rotable serve` is running on the store, the events are left to it, and come back with the status
    `queued`.

    Args:
        folder: The fleet folder. Frames will not do, since later runs read the fleet again.
        events: A file of events, a frame, or a list of dicts.
        store: The store's folder. By default it is `store` in the fleet folder.
        now: The time to take as the present, in place of the clock, such as `"2027-03-04T06:00"`.
        wait: Whether to wait for the outcome even if `rotable serve` is running.
        time_limit: The most seconds that one plan may take.
        gap: The search ends when the plan is proven to be this close to the best. A gap of 0.01 is 1%.
        on_stage: A function that is called with a few words as each stage of the work begins.
        on_warning: A function that is called with each doubt about the events, as a `Finding`.

    Returns:
        The plan in force, and the outcome of each event.

    Raises:
        InputError: The input cannot be used, or an event has the id of a known event with other content.
    """
    overrides = Overrides.given(time_limit=time_limit, gap=gap)
    moment = _now(now)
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
            queued = [{"id": record["id"], "status": "queued"} for record in records]
            return Published(run_id=None, plan=None, events=queued)
        if _taken_by_serve(store, delivery):
            from tasks.services.publishing import publish_store

            published = Published(run_id=None, plan=None)
            store_warnings = publish_store(store)
        else:
            published, store_warnings = _reschedule_here(folder, store, overrides, on_stage)
    # From the store, as another run may have taken these events first.
    ids = [record["id"] for record in records] + [each["id"] for each in published.events]
    outcomes = query(store, "select * from events where list_contains(?, id) order by arrival", [ids])
    in_force = published.plan or current_plan(store)
    if in_force is not None:
        in_force = in_force.warning(*store_warnings)
    return replace(published, plan=in_force, events=outcomes.to_dicts())


def _reschedule_here(
    folder: Path, store: Path, overrides: Overrides, on_stage: Callable[[str], None]
) -> tuple[Published, list[str]]:
    """The copy in PostgreSQL is made last, when the next command no longer waits for this one's server."""
    from data.store import Store
    from tasks.services.working_ahead import build_ahead

    modules, get_ready = ["flows.reschedule", *REPLANNING_MODULES], partial(build_ahead, folder, store)
    try:
        with prefect_api(store, on_stage, preload=modules, meanwhile=get_ready):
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
    """Wait until `rotable serve` has taken the events, and tell whether it has.

    A failed run ends the wait, so that a run here can show what is wrong."""
    failed = "select count(*) from runs where status = 'failed' and finished_at > ?"
    began, home = datetime.now(UTC), Home(store)
    # Finding the store served takes half a second, which paces the loop.
    while delivery.exists() and home.is_served() and datetime.now(UTC) - began < PATIENCE:
        with suppress(InputError):
            if query(store, failed, [began]).item():
                break
    return not delivery.exists()


def fleet_and_store(folder: str | Path, store: str | Path | None) -> tuple[Path, Path]:
    """Return the paths of the fleet and its store. Raises InputError for a folder that is no fleet."""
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
    """Read the plan in force from a store.

    Args:
        store: A store's folder, or a fleet folder that has one.

    Returns:
        The plan's summary and tables, or None if no plan is in force.
    """
    from data.store import Store

    return Store.found_in(Path(store)).current()


def query(store: str | Path, sql: str, parameters: Sequence[object] = ()) -> pl.DataFrame:
    """Run a DuckDB query on a store, which it cannot change.

    Args:
        store: A store's folder, or a fleet folder that has one.
        sql: The query, such as `select * from current_replacements where type = ?`.
        parameters: One value for each `?` in `sql`.

    Returns:
        The rows, as a Polars frame.
    """
    from data.store import Store

    return Store.found_in(Path(store)).query(sql, parameters)
