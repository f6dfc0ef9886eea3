"""Applies every event that is waiting, and solves the plan in force again if they call for it."""

from pathlib import Path

from prefect import flow
from prefect.runtime import deployment

from data.assembly.overrides import Overrides
from data.events.inbox import Inbox
from data.results.published import Published
from data.store import Store
from tasks.collect import cancel_queued_runs, collect_events
from tasks.ingest import ingest
from tasks.notify import report_failure
from tasks.planning import prepare_replanning, solve_here
from tasks.publish import put_in_force, report, store_run


@flow(
    name="rotable-reschedule", on_failure=[report_failure], on_crashed=[report_failure], persist_result=False
)
def reschedule(
    folder: Path,
    store: Path | None = None,
    overrides: Overrides | None = None,
    served: bool = False,
    postgres: bool = True,
) -> Published:
    """Takes the events of the fleet in `folder`. If none is waiting, the store is not touched.

    If the fleet is `served`, `rotable serve` collects the events and publishes the files, so the run waits
    for neither. Without `postgres`, the caller makes the copy in PostgreSQL.
    """
    store = store or folder / "store"
    inbox = Inbox(store)
    if not served and deployment.id:
        cancel_queued_runs()
    unswept = [] if served else collect_events(folder, inbox)
    if not inbox.waiting():
        return Published(run_id=None, plan=None)
    with store_run(store, "reschedule", publish=not served, copy=postgres and not served) as run:
        # Only now: while this run waited for its turn, another may have taken some and more may have come.
        deliveries = inbox.deliveries()
        now = max((delivery.now for delivery in deliveries if delivery.now), default=None)
        # The same checks as every night, without the seconds that Great Expectations takes to load.
        fleet = ingest(run, folder, store, now, engine="polars")
        state = prepare_replanning(run, fleet, store, deliveries, now, reschedule=True)
        params = (overrides or Overrides.given()).solve_params(fleet)
        is_called_for = any(each.is_call for each in deliveries)
        update = solve_here(state, params, is_called_for)
        events = put_in_force(run, update, may_revise=not is_called_for)
        in_force = None if served else run.current()
    inbox.remove(deliveries)
    # The page waits for the commit, so what only the report needs is read after it.
    in_force = Store(store).current() if served else in_force
    return report(folder, run, Published(run.id, in_force, events=events), *update.warnings, *unswept)
