"""From checked plans to the store, Prefect's artifacts and its events."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from prefect import get_run_logger

from data.events import Record
from data.reports import DOCUMENTS
from data.results import PlanTables
from data.results.published import Published
from data.store import Run, Store
from tasks import artifacts, notify
from tasks.progress import announce, step
from tasks.services.replan import Update

KPIS = ("scenario", "status", "maintenance_cost", "availability", "turnaround_penalty", "objective", "cause")
EVENT_COLUMNS = ("id", "at", "kind", "serial", "status", "reason")


@contextmanager
def store_run(store: Path, kind: str, *, publish: bool = True, copy: bool = True) -> Iterator[Run]:
    """Waits for any other run on the store, and commits on leaving.

    Then it publishes the files and makes the copy in PostgreSQL, unless the caller sees to those."""
    waiting = partial(announce, "Waiting for another run on this store")
    try:
        with ExitStack() as opened:
            run = opened.enter_context(Store(store).run(kind, DOCUMENTS, waiting, publish=publish))
            try:
                yield run
            except BaseException:
                announce("Recording that the run did not finish")
                raise
            announce("Publishing")
            step("Publish", opened.close)
    except Exception:
        # A dashboard must show the failure too, but the failure itself is what the caller must hear of.
        with suppress(Exception):
            if copy:
                Store(store).catch_up()
        raise
    if copy:
        run.warnings.extend(Store(store).catch_up())


def put_in_force(run: Run, update: Update, *, may_revise: bool = False) -> list[Record]:
    """Returns the events that are new, or whose status has changed.

    If it `may_revise`, a plan with the same work as the one in force is not stored a second time."""
    before = {event["id"]: event["status"] for event in run.events()}
    run.add_events(update.events)
    run.keep_checkpoint(update.checkpoint_json)
    if update.tables is not None and not (may_revise and run.revise_plan(update.tables)):
        run.add_plan(update.tables, current=True)
    return [event for event in run.events() if before.get(event["id"]) != event["status"]]


def report(folder: Path, run: Run, published: Published, *warnings: object) -> Published:
    """Tells Prefect of the outcome. The plan gains these warnings, the run's and any about telling."""
    troubles = [*step("Report the outcome", _tell_prefect, folder, published), *run.warnings]
    for trouble in troubles:
        get_run_logger().warning("%s", trouble)
    return replace(published, plan=published.plan and published.plan.warning(*warnings, *troubles))


def _tell_prefect(folder: Path, published: Published) -> list[str]:
    unsent = []
    if published.events:
        artifacts.table("events", "Events", map(_only(EVENT_COLUMNS), published.events))
    if rejected := [event for event in published.events if event["status"] == "rejected"]:
        message = "\n".join(f"Event {event['id']} is rejected: {event['reason']}" for event in rejected)
        unsent += notify.emit(
            notify.EVENT_REJECTED, folder, message, run_id=published.run_id, count=len(rejected)
        )
    plan = published.plan
    if plan is None or plan.summary["run_id"] != published.run_id:
        return unsent
    artifacts.table("kpis", "Plans", map(_only(KPIS), [plan.summary, *published.what_ifs]))
    figures = {name: plan.summary[name] for name in ("run_id", "status", "stale", "objective")}
    unsent += notify.emit(notify.PLAN_PUBLISHED, folder, _headline(plan), **figures)
    if not plan.sound:
        artifacts.table("violations", "Broken rules", plan["violations"].iter_rows(named=True))
        unsent += notify.emit(
            notify.RULES_BROKEN, folder, "\n".join(plan["violations"]["message"]), **figures
        )
    return unsent


def _headline(plan: PlanTables) -> str:
    summary = plan.summary
    return (
        f"Run {summary['run_id']} published {'a sound' if plan.sound else 'an unsound'} plan"
        f"{' from a stale register' if summary['stale'] else ''}: "
        f"maintenance cost {summary['maintenance_cost']:,.0f}, changes {plan['plan_changes'].height}."
    )


def _only(columns: Sequence[str]) -> Callable[[Mapping[str, Any]], dict[str, Any]]:
    return lambda row: {name: row.get(name) for name in columns}
