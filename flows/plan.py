"""The nightly plan: ingest, validate, solve each scenario, publish."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any

from prefect import flow
from prefect.runtime import deployment

from data.assembly.load import Fleet
from data.assembly.overrides import Overrides
from data.events.inbox import Inbox
from data.results.published import Published
from data.store import Run
from models.domain.scenario import Scenario
from tasks.collect import collect_events
from tasks.ingest import ingest
from tasks.notify import report_failure
from tasks.parallel import run_in_processes, threads_for_each
from tasks.planning import name_of, prepare_replanning
from tasks.progress import announce, announce_outcome
from tasks.publish import put_in_force, report, store_run
from tasks.services.cluster import executor_for
from tasks.services.context import ReplanContext
from tasks.services.replan import Update, update_plan
from tasks.services.what_ifs import named_what_ifs, read_what_ifs


class SolveError(OSError):
    """The solve gave no plan to put in force."""


@flow(name="rotable-plan", on_failure=[report_failure], on_crashed=[report_failure], persist_result=False)
def plan(
    folder: Path,
    store: Path | None = None,
    now: datetime | None = None,
    accept_loss: bool = False,
    overrides: Overrides | None = None,
) -> Published:
    """Plans the fleet in `folder` and publishes to `store`. A deployment's run takes `now` from the clock."""
    store = store or folder / "store"
    inbox = Inbox(store)
    with store_run(store, "plan") as run:
        now = now or (datetime.now(UTC) if deployment.id else None)
        fleet = ingest(run, folder, store, now)
        overrides = overrides or Overrides.given()
        folders = read_what_ifs(folder, now) if overrides.scenario == Scenario() else {}
        now = now and fleet.settings.horizon.localised(now)
        unswept = collect_events(folder, inbox, thorough=True)
        deliveries = inbox.deliveries()
        state = prepare_replanning(run, fleet, store, deliveries, now, accept_loss=accept_loss)
        update, what_ifs = _solve_all(run, fleet, state, overrides, folders)
        if isinstance(update, Exception):
            # The what-ifs are published all the same.
            failure = SolveError(f"The plan could not be solved: {update}")
            run.fail(str(failure))
        else:
            events = put_in_force(run, update)
            if update.offer:
                run.add_what_if(update.offer)
                what_ifs.append(update.offer.summary)
        in_force = run.current()
    if isinstance(update, Exception):
        raise failure from update
    inbox.remove(deliveries)
    published = Published(run.id, in_force, what_ifs, events)
    return report(folder, run, published, *fleet.warnings, *update.warnings, *unswept)


def _solve_all(
    run: Run, fleet: Fleet, state: ReplanContext, overrides: Overrides, folders: Mapping[str, Fleet | str]
) -> tuple[Update | Exception, list[Mapping[str, Any]]]:
    """Solve the plan and its what-ifs, and add those to the run. Return its outcome and their summaries."""
    if overrides.contract:
        fleet.require(overrides.contract)
    asked = [overrides.scenario] if overrides.scenario != Scenario() else fleet.settings.scenarios.grid()
    own, what_ifs = name_of(state, Scenario()), named_what_ifs(state, asked, folders)
    params = replace(overrides.solve_params(fleet), threads=threads_for_each(1 + len(what_ifs)))
    calls: dict[str, Any] = {own: partial(update_plan, state, params)}
    calls |= {name: partial(each.solve, params) for name, each in what_ifs.items()}
    outcomes: dict[str, Any] = {}
    announce(f"Solving {len(calls)} scenarios" if len(calls) > 1 else "Solving")
    with executor_for(fleet.settings) as cluster:
        for name, outcome in run_in_processes("Solve", calls, cluster):
            outcomes[name] = outcome
            announce_outcome(name, outcome, len(outcomes), len(calls))
    plan = outcomes[own].tables if isinstance(outcomes[own], Update) else None
    compared = [each.beside(plan, outcomes[name]) for name, each in what_ifs.items()]
    for tables in compared:
        run.add_what_if(tables)
    return outcomes[own], [tables.summary for tables in compared]
