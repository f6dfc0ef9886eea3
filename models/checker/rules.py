"""The rules that a replayed plan must keep over time. `transitions` has those about one decision."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from math import inf
from operator import attrgetter

from models.checker.objective import interval_cost
from models.domain.life import DUE, INTERVAL, RETURN, Limit, last_allowed, until_return
from models.domain.plan import Plan
from models.domain.problem import Failure, Pin
from models.domain.programme import DISCARD, OVERHAUL
from models.domain.result import Interval, Rule, Violation
from models.fleet.capacity import during, spells
from models.fleet.component import Stay
from models.fleet.state import FleetState
from models.fleet.trace import Levels

LIMIT_WORDS = {INTERVAL: "limit", DUE: "due date"}
FIRST_REACHED = attrgetter("last_step", "share_left")
LEAST_LEFT = attrgetter("run")


def judged_stay(state: FleetState, stay: Stay, violations: list[Violation]) -> Interval:
    """Its price and its nearest limit. What it breaks is added to `violations`."""
    system = state.systems[stay.position.system]
    component = stay.part.component
    if returned := system.has_left(stay.end) and stay.end > state.problem.steps:
        stay = replace(stay, end=max(system.leaves or 0, stay.start, 1))
    end = stay.end
    limits = state.limits(stay, end)
    last = own_last = last_allowed(limits)
    cost = interval_cost(state, stay, limits, last)
    if system.leaves is not None:
        limits = until_return(limits, system, stay.position.type, end)
        last = last_allowed(limits)
    if not limits:
        interval = Interval(stay.position, component.serial, stay.start, end, cost, "", inf)
    else:
        passed = last is not None and last < end
        by_date = passed or (last is not None and system.leaves is not None)
        nearest = min(limits, key=FIRST_REACHED if by_date else LEAST_LEFT) if limits[1:] else limits[0]
        left, short = round(nearest.left, 6), False
        if state.has_margins and own_last is not None and not passed and end >= state.problem.now:
            short = end > state.last_with_margin(stay, own_last) and not system.has_left(1)
        interval = Interval(
            stay.position,
            component.serial,
            stay.start,
            end,
            cost,
            nearest.name,
            left,
            last,
            nearest.task,
            nearest.share_left,
            short,
        )
        if passed:
            short_at_return = nearest.name.startswith(RETURN)
            violations.append(_unfit(stay, nearest) if short_at_return else _past_limit(state, stay, nearest))
    interval.returned = returned
    if (
        (component.off_by is not None or component.borrowed)
        and (off_by := state.off_by(stay)) is not None
        and end > off_by
    ):
        text = "is borrowed, and must be off by " if component.borrowed else "must be off by "
        violations.append(_standstill(stay, off_by, max(off_by, 1), [text, off_by]))
    if component.failure and stay.start <= component.failure.step and not system.has_left(1):
        violations.extend(_left_failed(state, stay, component.failure))
    return interval


def _standstill(stay: Stay, since: int, named: int, text: list[str | int]) -> Violation:
    (system, type_name, _), serial = stay.position, stay.part.component.serial
    message = (f"{serial} on {system} ", *text, f". {system} must stand still from ", named)
    return Violation(Rule.LIMIT, max(since, 1), max(stay.end - since, 1), message, system, type_name, serial)


def _unfit(stay: Stay, short: Limit) -> Violation:
    """Word a return condition that the last stay on a system does not meet."""
    (system, type_name, _), serial, last = stay.position, stay.part.component.serial, int(short.last_step)
    left = f"only {short.left:,.6g} {short.meter}" if short.meter else "too little time"
    task = "" if short.task in ("", OVERHAUL, DISCARD) else f" until {short.task}"
    text = (f"{serial} has {left} left{task}, and so misses the return condition of {system} on ", last)
    return Violation(Rule.LIMIT, last, 1, text, system, type_name, serial)


def _past_limit(state: FleetState, stay: Stay, passed: Limit) -> Violation:
    name, reached = passed.name, int(passed.last_step)
    limit = LIMIT_WORDS.get(name, f"{name} limit")
    if name.startswith("life_"):
        limit = f"limit of {name.removeprefix('life_')} since new"
    if passed.task not in ("", OVERHAUL, DISCARD):
        limit += f" for {passed.task}"
    if stay.planned and reached < stay.start:
        return _standstill(stay, stay.start, stay.start, ["goes on past its " + limit])
    text: list[str | int] = (
        [f"reaches its {limit} on ", reached] if reached >= 1 else [f"is already past its {limit}"]
    )
    system = state.systems[stay.position.system]
    needed = stay.part.kind.work_time
    later = range(max(stay.start + 1, 1), state.problem.steps + 1)
    first = next(
        (step for step in later if step in system.windows and system.gaps.get(step, inf) >= needed), None
    )
    window = f"window of {needed:g} h" if needed else "window"
    if first is None:
        text += [f"; it has no {window}"]
    elif first > reached:
        text += [f"; its first {window} is ", first]
    elif stay.end > state.problem.steps:
        text += ["; it is not replaced"]
    else:
        text += ["; it is not replaced until ", stay.end]
    return _standstill(stay, reached, max(reached, 1), text)


def _left_failed(state: FleetState, stay: Stay, failure: Failure) -> Iterator[Violation]:
    text: list[str | int] = ["is missing" if stay.part.stand_in else "has failed"]
    if failure.first_spare > state.problem.steps:
        text += [" and no spare comes in time"]
    else:
        text += [" and does not get the first spare, on ", failure.first_spare]
    if stay.end > min(failure.first_spare, state.problem.steps):
        yield _standstill(stay, max(failure.step, 1), failure.step, text)


def broken_rules(state: FleetState, stock: Levels) -> Iterator[Violation]:
    """The floor, the shared resources, line numbers and pins."""
    yield from _stock_floor(state, stock)
    yield from state.capacity.overloads()
    yield from _line_numbers(state)
    yield from _one_repair_a_line(state)
    yield from _pins(state)


def _stock_floor(state: FleetState, stock: Levels) -> Iterator[Violation]:
    for name, levels in stock.items():
        if min(levels) >= (floor := state.problem.types[name].min_stock):
            continue
        for first, short in spells([floor - level for level in levels]):
            text = (
                f"the serviceable stock of {name} falls to {floor - max(short)}, below its floor of {floor},"
            )
            yield Violation(Rule.MIN_STOCK, first, sum(short), (text, *during(first, len(short))), type=name)


def _line_numbers(state: FleetState) -> Iterator[Violation]:
    for trip in state.trips:
        if trip.reported or trip.repair is None or trip.repair.line is None:
            continue
        start, type_name, serial, name, line, _ = trip.repair
        # In an overloaded workshop some repair has no line, which the count has reported.
        highest = max(state.workshops[name].highest_line(start), state.capacity.lines[name].load[start - 1])
        if line is not None and not 1 <= line <= highest:
            text = (f"{serial} starts repair on ", start, f", but {name} has no line {line} then")
            yield Violation(Rule.LINES, start, 1, text, type=type_name, serial=serial)


def _one_repair_a_line(state: FleetState) -> Iterator[Violation]:
    bookings = defaultdict(list)
    for trip in state.trips:
        repair = trip.repair
        numbered = repair and repair.line is not None and state.workshops[repair.workshop].lines is not None
        if repair and numbered and trip.line_free > max(repair.start, 1):
            bookings[repair.workshop, repair.line].append((repair.start, trip.line_free, *repair.key))
    for (workshop, line), booked in bookings.items():
        (_, held_until, _, holder), *later = sorted(booked)
        for start, end, type_name, serial in later:
            if (overlap := min(end, held_until) - start) > 0:
                text = (
                    f"{serial} needs line {line} of {workshop} on ",
                    start,
                    f", but {holder} still holds it",
                )
                yield Violation(Rule.LINES, max(start, 1), overlap, text, type=type_name, serial=serial)
            if end > held_until:
                held_until, holder = end, serial


def _pins(state: FleetState) -> Iterator[Violation]:
    replaced = {(each.position, each.step) for each in state.replacements}
    for position, step, wanted in state.problem.pins:
        if ((position, step) in replaced) != wanted:
            what = (
                f"{position.type} on {position.system} is pinned to {'be replaced' if wanted else 'stay'} on "
            )
            text = (what, step, ", but it stays" if wanted else ", but it is replaced")
            yield Violation(Rule.PIN, step, 1, text, position.system, position.type)


def frozen_violations(
    plan: Plan, published: Plan, frozen_steps: int, forced: Iterable[Pin] = ()
) -> Iterator[Violation]:
    """Yield each departure from the published plan in the steps that were to be left alone.

    A search leaves out those that are `forced`, or it would spend all its time on trying to avoid them."""
    pinned = {(pin.step, pin.position) for pin in forced}

    def replacements(of: Plan) -> set[tuple]:
        return {(step, position) for step, position, _, _ in of.replacements if 1 <= step <= frozen_steps}

    def repairs(of: Plan) -> Counter[tuple]:
        return Counter((r.start, r.type, r.workshop) for r in of.repairs if 1 <= r.start <= frozen_steps)

    for step, position in sorted((replacements(plan) ^ replacements(published)) - pinned):
        change = "is no longer" if (step, position) in replacements(published) else "is now"
        text = (f"{position.type} on {position.system} {change} replaced on ", step, ", in the frozen period")
        yield Violation(Rule.FROZEN, step, 1, text, position.system, position.type)
    new, old = repairs(plan), repairs(published)
    for key in sorted((new - old) + (old - new)):
        step, type_name, workshop = key
        text = (
            f"{workshop} starts {new[key]} repairs of {type_name}, not {old[key]}, on ",
            step,
            ", in the frozen period",
        )
        yield Violation(Rule.FROZEN, step, abs(new[key] - old[key]), text, type=type_name)
