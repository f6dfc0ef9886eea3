"""Which spare a failed component gets, and when the first can reach one that found none on the shelf."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from math import inf

from models.domain.plan import Plan, Purchase, Repair, Replacement, placeholder
from models.domain.problem import Failure, Position, Problem
from models.fleet.component import ComponentState, Trip
from models.fleet.state import FleetState
from models.fleet.transitions import violations


def fit_spare(state: FleetState, position: Position, plan: Plan, now: int) -> None:
    """Fit the spare published for the position, or of those that last longest the one needed last."""
    serial = state.installed[position].part.component.serial
    planned = [each for each in plan.replacements if each.step >= now and each.position.type == position.type]
    meant = [each.serial_in for each in planned if (each.position, each.serial_out) == (position, serial)]
    needed = {each.serial_in: each.step for each in sorted(planned, reverse=True)}
    lasting = {
        part.component.serial: state.lasts_until(part, position, now)
        for part in state.shelf(position.type, now)
    }
    spares = [spare for spare, last in lasting.items() if last > now]
    if spares and state.has_slot(position.system, now):
        spare = max(spares, key=lambda each: (each in meant[:1], lasting[each], needed.get(each, inf)))
        state.apply(Replacement(now, position, serial, spare))


def with_failures(problem: Problem, residual: Problem, failed: Mapping[Position, int]) -> Problem:
    """A system that waits for a spare is free for work until it comes. `residual` is `problem` from now on,
    when every spare that could be fitted has been. The longest wait is served first."""
    past, trial = problem.steps - residual.steps, FleetState(residual)
    failures, systems = {}, dict(problem.systems)
    trial.expire(1)
    for position in sorted(failed, key=failed.__getitem__):
        key = trial.installed[position].part.component.key
        failure = failures[key] = Failure(failed[position], _first_spare(trial, position) + past)
        system = systems[position.system]
        free = set(filter(system.in_fleet, range(past + 1, min(failure.first_spare, problem.steps) + 1)))
        gaps = {step: hours for step, hours in system.gaps.items() if step not in free}
        systems[system.name] = replace(system, windows=system.windows | free, gaps=gaps)
    components = (
        replace(each, failure=failures[each.key]) if each.key in failures else each
        for each in problem.components
    )
    return replace(problem, systems=systems, components=tuple(components))


def _first_spare(trial: FleetState, position: Position) -> int:
    """Fit the first spare to come, and return its step, which is T+1 if none comes in time.

    If that is quicker, a repair jumps the queue or a new component is bought."""
    never = trial.problem.steps + 1

    def fitting(ready: int) -> int:
        steps = filter(trial.systems[position.system].in_fleet, range(max(ready, 2), never))
        return next((step for step in steps if trial.has_slot(position.system, step)), never)

    def will_last(part: ComponentState, ready: int) -> bool:
        step = fitting(ready)
        return step == never or trial.lasts_until(part, position, step) > step

    coming = [
        (part.ready, part.component.serial)
        for part in trial.spares[position.type].values()
        if part.ready is not None and part.scrapped is None and will_last(part, part.ready)
    ]
    ready, serial = min(coming, default=(never, ""))
    waiting = [trip for key, trip in trial.waiting.items() if key[0] == position.type]
    ways: list[tuple[int, Repair | Purchase]] = [
        each for trip in waiting for each in earliest_repairs(trial, trip)
    ]
    ways += [each for trip in waiting for each in _earliest_purchase(trial, trip)]
    quickest = min(ways, key=lambda way: (way[0], way[1][0], way[1].serial), default=None)
    if quickest and quickest[0] < ready:
        ready, serial = quickest[0], quickest[1].serial
        trial.apply(quickest[1])
        if (sent := trial.parts[position.type, serial]).exchanged:
            _, serial = trial.in_exchange_for(sent.component.key)
    if (step := fitting(ready)) < never:
        trial.apply(Replacement(step, position, trial.installed[position].part.component.serial, serial))
    return step


def _earliest_purchase(state: FleetState, trip: Trip) -> Iterator[tuple[int, Purchase]]:
    """A component that no repair can release may be bought anew."""
    type_name, serial = trip.part.component.key
    order = Purchase(1, type_name, placeholder(serial), serial)
    lead_time = trip.part.kind.lead_time
    if trip.part.worn_out and lead_time is not None and not violations(state, order):
        yield 1 + lead_time, order


def earliest_repairs(state: FleetState, trip: Trip) -> Iterator[tuple[int, Repair]]:
    """Yield a waiting component's first repair on a free line at each workshop, and when it is back."""
    part = trip.part
    if part.scrapped is not None or part.worn_out:
        return
    key = part.component.key
    for option in part.kind.options:
        tasks = (
            part.programme.all_shop_work if option.exchange else trip.workscopes.cheapest_at(option.workshop)
        )
        if trip.workshop not in (None, option.workshop) or tasks is None:
            continue
        tasks = state.workscope(part, tasks, trip.removed)
        workshop = state.workshops[option.workshop]
        for start in range(max(1, trip.leaves_from + option.transport_in), state.problem.steps + 1):
            end = workshop.repair_end(start, state.problem.visit_time(key, workshop.name, tasks))
            if start not in workshop.closed and state.has_line(workshop.name, start, end):
                yield end + option.transport_out, Repair(start, *key, workshop.name, tasks=tasks)
                break
