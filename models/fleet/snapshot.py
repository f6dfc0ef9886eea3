"""The problem that is left when a later step becomes step 1: the register as it would then read."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

from models.domain.plan import Plan, Repair
from models.domain.problem import (
    Component,
    ComponentType,
    Contract,
    Failure,
    Key,
    Problem,
    State,
    System,
    Workshop,
)
from models.domain.programme import Life
from models.fleet.component import ComponentState, Trip
from models.fleet.on_wing import OnWingSchedule
from models.fleet.state import FleetState


def snapshot(state: FleetState, step: int, future: Plan | None = None) -> Problem:
    """`state` holds the decisions before `step`, and maybe some in it. The repairs of `future` tell which
    components have set off for a workshop, its purchases which are on order already, and its replacements
    which on-wing tasks are done.

    Whatever is decided from then on, the objective differs from the whole plan's by one constant. Only
    a spare that has expired is judged anew, as of step 1."""
    next_repair: dict[Key, Repair] = {}
    for repair in sorted(future.repairs if future else (), key=lambda repair: repair.start):
        next_repair.setdefault(repair.key, repair)
    problem, past = state.problem, step - 1
    # An order whose old component is still in the pool is carried by that one.
    awaited = {
        state.successor(part) for part in state.parts.values() if part.order and not _has_left(part, step)
    }
    awaited |= {
        part for part in state.parts.values() if part.awaits_its_order and not part.component.exchanged_for
    }
    placed = [each for each in (future.purchases if future else ()) if each.order_step < step]
    ordered = {(each.type, each.replaces): each.order_step for each in placed}
    on_wing = OnWingSchedule(state, future)
    worked_on = {each.position for each in state.replacements if each.step == step}
    paid = {position.system for position in worked_on}
    # Availability is a mean over the steps, so each step keeps its worth only if the weight shrinks too.
    share = (problem.steps - past) / problem.steps if problem.contract is Contract.AVAILABILITY else 1
    return replace(
        problem,
        steps=problem.steps - past,
        systems={name: _system_after(each, past, name in paid) for name, each in state.systems.items()},
        types={name: _type_after(kind, past) for name, kind in problem.types.items()},
        workshops={name: _workshop_after(each, past) for name, each in state.workshops.items()},
        components=tuple(
            _registered(state, part, step, next_repair.get(key), ordered.get(key), on_wing)
            for key, part in state.parts.items()
            if part not in awaited and not _has_left(part, step)
        ),
        weight=problem.weight * share,
        pins=tuple(
            pin._replace(step=pin.step - past)
            for pin in problem.pins
            if pin.step > step or (pin.step == step and pin.position not in worked_on)
        ),
        now=max(problem.now - past, 1),
    )


def _has_left(part: ComponentState, step: int) -> bool:
    if part.exchanged:
        return True
    if part.component.borrowed and part.ready is not None and part.expires < step:
        return True
    if part.order:
        return part.scrapped is not None or (
            part.ready is not None and max(part.expires + 1, part.ready) < step
        )
    return not part.in_pool(step)


def _system_after(system: System, past: int, paid: bool) -> System:
    costs, usage = system.occasion_costs[past:], system.usage
    return replace(
        system,
        windows=frozenset(step - past for step in system.windows if step > past),
        occasion_costs=(0, *costs[1:]) if paid else costs,
        usage={meter: tuple(each - used[past] for each in used[past:]) for meter, used in usage.items()},
        rates={**system.rates, **{meter: system.rate(meter) for meter in usage}},
        joins=_earlier(system.joins, past),
        leaves=_earlier(system.leaves, past),
        gaps={step - past: hours for step, hours in system.gaps.items() if step > past},
        meters={
            meter: total + usage[meter][past] for meter, total in system.meters.items() if meter in usage
        },
    )


def _type_after(kind: ComponentType, past: int) -> ComponentType:
    return replace(
        kind,
        interval_costs=kind.interval_costs and kind.interval_costs.after(past),
        dated_intervals=_lengths_after(kind.dated_intervals, past),
        tasks=tuple(replace(task, dated_ages=_lengths_after(task.dated_ages, past)) for task in kind.tasks),
    )


def _lengths_after(lengths: Mapping[int, int], past: int) -> dict[int, int]:
    return {step - past: length for step, length in lengths.items()}


def _workshop_after(workshop: Workshop, past: int) -> Workshop:
    return replace(
        workshop,
        dated_lines={step - past: lines for step, lines in workshop.dated_lines.items() if step > past},
        closed=frozenset(step - past for step in workshop.closed),
    )


def _registered(
    state: FleetState,
    part: ComponentState,
    step: int,
    repair: Repair | None,
    ordered: int | None,
    on_wing: OnWingSchedule,
) -> Component:
    first, life, past = part.component, part.life, step - 1
    trip = part.trip if part.trip and (part.trip.ready is None or part.trip.ready > step) else None
    deviations = Counter(first.deviations)
    for each in part.trips:
        if each is not trip and each.ready is not None:
            deviations[each.option.workshop] += each.job(state.problem, each.ready).deviation
    ends = {start - past: end - past for start, end in first.repair_ends.items() if start >= step}
    workshop = None
    if ordered is None:
        ordered = part.order.order_step if part.order else first.ordered
    if part.position:
        stay = state.installed[part.position]
        place = State.INSTALLED
        since = stay.since
        life = state.life_in(stay, past)
    elif trip:
        place, since, workshop = _on_its_way(trip, step, repair)
        if place is State.IN_REPAIR:
            ends[since - past], life = trip.end - past, trip.life
        if trip.expired and trip.ready is not None:
            # A register cannot say that a job is owed no turn-around, so its deviation is taken off ahead.
            terms = state.problem.terms(first.key, trip.workshop)
            deviations[trip.option.workshop] -= terms.deviation(trip.ready - trip.removed)
    elif part.ready is None:
        place, since = State.INSTALLED, first.since
    elif repair and (leaves := _departure(part, state.leaves_from(part, step), step, repair)) is not None:
        place, since, workshop = State.TO_WORKSHOP, leaves, repair.workshop
    else:
        place, since = State.SERVICEABLE, part.ready
    return Component(
        first.type,
        first.serial,
        place,
        since - past,
        part.position,
        _life_after(on_wing.brought_up_to_date(part, life, step), past),
        removed=trip.removed - past if trip else None,
        workshop=workshop,
        deviations={name: steps for name, steps in deviations.items() if steps},
        repair_ends=ends,
        workscope=trip.repair.tasks if trip and trip.repair and place is State.IN_REPAIR else None,
        ordered=_earlier(ordered, past),
        off_by=_earlier(first.off_by, past) if part.position and not stay.planned else None,
        condemned=part.condemned,
        guarantee=first.guarantee,
        return_by=_earlier(first.return_by, past),
        rent=first.rent,
        part_number=first.part_number,
        scrapped=_earlier(part.scrapped, past),
        fitted=first.fitted and frozenset(at - past for at in first.fitted if at > past),
        failure=first.failure and Failure(first.failure.step - past, first.failure.first_spare - past),
        readings={at - past: _life_after(each, past) for at, each in first.readings.items() if at > past},
        exchanged_for=first.exchanged_for if part.awaits_its_order else None,
        moved=part.moved and frozenset(at - past for at in part.moved if at > past),
    )


def _life_after(life: Life, past: int) -> Life:
    return {
        name: each._replace(done=each.done - past, due=_earlier(each.due, past))
        for name, each in life.items()
    }


def _earlier(step: int | None, past: int) -> int | None:
    return None if step is None else step - past


def _on_its_way(trip: Trip, step: int, repair: Repair | None) -> tuple[State, int, str | None]:
    if trip.ready is not None:
        if trip.repair and trip.end > step:
            return State.IN_REPAIR, trip.repair.start, trip.workshop
        return State.FROM_WORKSHOP, trip.end, trip.workshop
    if trip.sent:
        return State.TO_WORKSHOP, trip.leaves_from, trip.workshop
    if repair and (leaves := _departure(trip.part, trip.leaves_from, step, repair)) is not None:
        return State.TO_WORKSHOP, leaves, repair.workshop
    first = trip.part.component
    registered = first.state is State.UNSERVICEABLE and trip is trip.part.trips[0]
    return State.UNSERVICEABLE, first.since if registered else trip.leaves_from, None


def _departure(part: ComponentState, earliest: int | None, step: int, repair: Repair | None) -> int | None:
    """A component sets off as late as its repair allows. None if that is not before `step`."""
    if repair is None or earliest is None:
        return None
    leaves = max(repair.start - part.kind.option(repair.workshop).transport_in, earliest)
    return leaves if leaves < step else None
