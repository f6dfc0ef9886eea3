"""Works out where the fleet stands from the register, the events and the published plan."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace

from models.domain.events import Event
from models.domain.plan import Plan, Replacement
from models.domain.problem import Key, Pin, Problem, System
from models.domain.result import OnWingTask
from models.fleet.state import FleetState
from models.replanning.deliveries import delivered, with_groups_named, with_orders_named
from models.replanning.diff import changes
from models.replanning.failures import fit_spare
from models.replanning.horizon import still_to_do
from models.replanning.older_events import superseded
from models.replanning.opportunities import worth_joining
from models.replanning.reconciliation import Reconciliation
from models.replanning.reconstruction import Observations, resolve_conflicts


def reconcile(
    problem: Problem,
    plan: Plan,
    events: Iterable[Event],
    now: int,
    *,
    seen: Collection[str] = (),
    begun: Collection[tuple[str, int]] = (),
    opportunistic: bool = False,
    on_wing: Iterable[OnWingTask] = (),
) -> Reconciliation:
    """Replay the register's `problem`, the published `plan` and all `events` up to now, in their order.

    `seen` are the events that the plan reflects already, and `begun` the windows, by system and step,
    that have begun. Reconciling the plan that comes of a reconciliation gives the same one again.
    If `opportunistic`, work that is worth it joins the replacement of a component that has just failed.
    `on_wing` are the tasks that were published beside the plan."""
    begun_now = frozenset(system for system, step in begun if step == now)
    events = sorted((with_groups_named(problem, each) for each in events), key=lambda event: event.step)
    outdated = superseded(problem, events)
    current = [each for each in events if each.id not in outdated]
    current = list(with_orders_named(problem, plan, current, seen))
    problem, plan, current = delivered(problem, plan, current)
    observations = Observations(
        problem, plan, tuple(current), now, frozenset(seen), begun_now, tuple(on_wing)
    )
    history, rejected = resolve_conflicts(observations)
    state, handler = history.state, history.handler

    to_do = still_to_do(plan, state.plan(), now)
    future = Plan(
        tuple(each for each in to_do.replacements if each not in handler.accounted_for),
        tuple(each for each in to_do.repairs if each not in handler.accounted_for),
        tuple(each for each in to_do.purchases if each.order_step >= now or each in history.on_order),
    )
    disruptions = {name: key for name, key in handler.disruptions.items() if name not in seen}
    if opportunistic:
        _join_stops(state, future, now, disruptions.values(), history.standing_still)
    found = Reconciliation.of(state, future, now, lines=plan)
    unplanned = {
        name
        for name in state.capacity.occasions[now]
        if _opened(problem.systems[name], state.systems[name], now)
    }
    dropped = any(
        each.change == "dropped" for each in changes(plan.before(now + 1), found.plan.before(now + 1))
    )
    closed = frozenset((history.begun | unplanned) - history.standing_still)
    missed_pins = tuple(_missed_pins(found.problem, found.done, now, closed))
    return replace(
        found,
        problem=replace(found.problem, pins=tuple(pin for pin in problem.pins if pin not in missed_pins)),
        closed=closed,
        begun_early=frozenset(system for system, step in begun if step > now) - history.standing_still,
        assumed=tuple(
            each for each in history.assumed if isinstance(each, Replacement) and each not in handler.facts
        ),
        assumed_on_wing=tuple(history.assumed_on_wing),
        rejected=rejected,
        superseded=outdated,
        disruptions=disruptions,
        needs_replan=dropped or not handler.needs_replan.issubset(seen),
        missed_pins=missed_pins,
        deliveries={each.id: each.replaces for each in current if each.replaces},
        warnings=tuple(handler.system_meters.warnings),
    )


def _join_stops(
    state: FleetState, future: Plan, now: int, failed: Collection[Key | None], standing_still: Collection[str]
) -> None:
    """Where a system stands still for a failed component, also do its later work that is worth it."""
    just_removed = (stay for stay in state.stays if stay.end == now and stay.part.component.key in failed)
    stopped = {stay.position.system for stay in just_removed}.intersection(standing_still)
    for system in sorted(stopped):
        for each in worth_joining(state, now, system, future.replacements):
            fit_spare(state, each.position, future, now)


def _opened(timetabled: System, actual: System, step: int) -> bool:
    """Tell whether work was reported for which the timetable left no time."""
    return step not in timetabled.windows or timetabled.gaps.get(step) != actual.gaps.get(step)


def _missed_pins(problem: Problem, done: Plan, now: int, closed: Collection[str]) -> Iterator[Pin]:
    """Yield the pins that it is too late to keep."""
    replaced = {(each.position, each.step) for each in done.replacements}
    for pin in problem.pins:
        made = (pin.position, pin.step) in replaced
        over = pin.step < now or made or (pin.step == now and pin.position.system in closed)
        if over and made != pin.replace:
            yield pin
