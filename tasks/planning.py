"""From a validated fleet and its events to checked plans."""

from datetime import datetime
from pathlib import Path

from data.assembly.load import Fleet
from data.checkpoint.losses import forget_acceptance, is_accepted
from data.events.inbox import Delivery
from data.events.names import tamed
from data.events.pins import read_pins
from data.results.plans import scenario_fields
from data.store import Run
from models.domain.scenario import Scenario
from models.solve_params import SolveParams
from tasks.progress import announce, step
from tasks.services.context import ReplanContext, Request, replan_context
from tasks.services.pinning import accepted_plan
from tasks.services.replan import Update, limits_for_events, update_plan


def prepare_replanning(
    run: Run,
    fleet: Fleet,
    store: Path,
    deliveries: list[Delivery],
    now: datetime | None,
    reschedule: bool = False,
    accept_loss: bool = False,
) -> ReplanContext:
    """Gather all that replanning starts from: the last checkpoint, the events in play and the pins."""
    announce("Working out the fleet's state")
    arrived = [record for delivery in deliveries for record in delivery.records]
    named = {tamed(record[name]) for record in arrived for name in ("id", "event") if record.get(name)}
    checkpoint_json = run.checkpoint()
    forget_acceptance(store, fleet)
    request = Request(
        checkpoint_json,
        run.events_in_play(fleet.register_time, named),
        arrived,
        now,
        reschedule,
        accept_loss or is_accepted(store, fleet),
        read_pins(store),
        accepted_plan(store, checkpoint_json) if reschedule else None,
    )
    context = step("Build the problem", replan_context, fleet, request)
    run.note(now=context.now, stale=context.stale, stale_after=context.stale_after)
    return context


def solve_here(state: ReplanContext, params: SolveParams, always_publish: bool) -> Update:
    """Replan in this process, as starting another would add seconds to every event."""
    announce("Applying the events")
    params = limits_for_events(state, params)
    update = step(f"Solve: {name_of(state, Scenario())}", update_plan, state, params, always_publish)
    if update.tables is not None and update.tables.summary["interrupted"]:
        # The solver keeps its best plan at Ctrl-C, but one that was called off must not be put in force.
        raise KeyboardInterrupt
    return update


def name_of(state: ReplanContext, scenario: Scenario) -> str:
    """Put the scenario into words."""
    return scenario_fields(scenario.apply(state.base.problem), scenario.extra_spares)["scenario"]
