"""From a validated fleet and its events to checked plans."""

from collections.abc import Iterable
from typing import Any, cast

from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.utilities.annotations import quote

from data.events.inbox import Delivery
from data.fleet import Fleet
from data.results import PlanTables
from data.results.tabulating import scenario_fields
from data.rolling import FleetState, Request, Update, fleet_state, update_plan, what_if
from data.store import Run
from models.problem import Scenario
from models.solver.request import Effort
from tasks.progress import announce


@task(name="Build the problem", cache_policy=NO_CACHE)
def work_out_state(run: Run, fleet: Fleet, deliveries: list[Delivery], **how: Any) -> FleetState:
    """`how` is the rest of a `Request`."""
    announce("Working out the fleet's state")
    arrived = [record for delivery in deliveries for record in delivery.records]
    state = fleet_state(fleet, Request(memory=run.memory(), stored=run.events(), arrived=arrived, **how))
    run.note(now=state.now, stale=state.stale, stale_after=state.stale_after)
    return state


@task(name="Solve and check", task_run_name="Solve: {name}", cache_policy=NO_CACHE, persist_result=False)
def solve(
    name: str, state: FleetState, effort: Effort, scenario: Scenario | None = None
) -> Update | PlanTables:
    """Without a scenario, the plan to put in force."""
    return update_plan(state, effort) if scenario is None else what_if(state, scenario, effort)


def solve_here(state: FleetState, effort: Effort) -> Update:
    """In this process, as starting another would add seconds to every event."""
    announce("Applying the events")
    update = cast(Update, solve(name_of(state, Scenario()), cast(Any, quote(state)), effort))
    if update.tables is not None and update.tables.summary["interrupted"]:
        # The solver keeps its best plan at Ctrl-C, but one that was called off must not be put in force.
        raise KeyboardInterrupt
    return update


def name_of(state: FleetState, scenario: Scenario) -> str:
    return scenario_fields(scenario.apply(state.problem), scenario.extra_spares)["scenario"]


def named_solves(state: FleetState, what_ifs: Iterable[Scenario]) -> dict[str, Scenario | None]:
    """The plan first, as None, and then each what-if that differs from it."""
    solves: dict[str, Scenario | None] = {name_of(state, Scenario()): None}
    for scenario in what_ifs:
        solves.setdefault(name_of(state, scenario), scenario)
    return solves
