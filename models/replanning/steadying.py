"""Gives a new plan the published plan's spares, repair dates and lines, wherever it can have them."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from heapq import heapify, heappop, heappush
from itertools import count
from math import inf

from models.domain.plan import Plan, Purchase, Repair, Replacement
from models.domain.problem import Position, Problem
from models.domain.programme import Workscope
from models.fleet.lines import on_free_lines
from models.fleet.state import FleetState
from models.fleet.transitions import purchases_in_effect, violations
from models.replanning.diff import paired_repairs, paired_replacements, removals_of, where_they_differ
from models.replanning.local import restricted, split
from models.replanning.stability import Candidate, PublishedPlan

MOST_TRIALS = 20_000
"""Components, summed over the plans that are checked to put single repairs back: about a second's work."""

Source = Replacement | Repair
"""What a repair belongs to: its removal, or itself if the plan does not take its component off."""


def steadied(against: PublishedPlan, plan: Plan) -> Plan:
    """Every replacement keeps its step. The rest is put back type by type, where that is worth it."""
    problem, published = against.problem, against.start.plan
    plan = _without_lines(plan)
    old, new = where_they_differ(_without_lines(published), plan)
    differing = {each.position.type for each in set(new.replacements) ^ set(old.replacements)}
    old_repairs, new_repairs = ({(each.key, _terms(each)) for each in own.repairs} for own in (old, new))
    differing |= {name for (name, _), _ in old_repairs ^ new_repairs}
    for name in sorted(differing & problem.types.keys()):
        own, others = split(plan, {name})
        start = replace(against.start, plan=_without_lines(split(published, {name})[0]))
        local = PublishedPlan(restricted(problem, {name}, others), start)
        trials = MOST_TRIALS // (len(differing) * max(len(local.problem.components), 1))
        plan = others.joined(_steadied_type(local, own, trials))
    lines = {each.without_line: each.line for each in published.repairs}
    for was, now in paired_repairs(published, plan, paired_replacements(published, plan)):
        if was and now and was.workshop == now.workshop:
            lines[now.without_line] = was.line
    wishes = (each._replace(line=lines.get(each.without_line)) for each in plan.repairs)
    return on_free_lines(problem, replace(plan, repairs=tuple(wishes)))


def _without_lines(plan: Plan) -> Plan:
    return replace(plan, repairs=tuple(each.without_line for each in plan.repairs))


def _steadied_type(against: PublishedPlan, plan: Plan, trials: int) -> Plan:
    published = against.start.plan
    pairs = paired_replacements(published, plan)
    spares = {now: was.serial_in for was, now in pairs if was and now}
    repairs: dict[Source, Repair | None] = {removal or each: each for each, removal in removals_of(plan)}
    old_repairs = {removal: each for each, removal in removals_of(published) if removal}
    wishes: dict[Source, Repair | None] = {now: old_repairs.get(was) for was, now in pairs if was and now}
    waiting = {each.serial: each for each, removal in removals_of(published) if removal is None}
    wishes |= {each: waiting.get(each.serial) for each in repairs if isinstance(each, Repair)}
    wishes = {key: wish for key, wish in wishes.items() if _terms(wish) != _terms(repairs.get(key))}

    best = against.judged(plan)

    def adopts(tried: Mapping[Source, Repair | None]) -> bool:
        nonlocal best
        rebuilt = _carried_out(against.problem, plan, spares, {**repairs, **tried})
        if rebuilt is None or not (candidate := against.judged(rebuilt)).beats(best):
            return False
        best = candidate
        repairs.update(tried)
        return True

    adopts({})
    if wishes and not adopts(wishes) and len(wishes) > 1:
        # Twice, since one that goes back may free the line for another.
        last_tried_on: dict[Source, Candidate] = {}
        for source in [*wishes, *wishes][:trials]:
            if repairs.get(source) != wishes[source] and last_tried_on.get(source) is not best:
                last_tried_on[source] = best
                adopts({source: wishes[source]})
    return best.plan


def _terms(repair: Repair | None) -> tuple[int, str, Workscope | None] | None:
    """A plan folder cannot tell a repair that names no task from one that has no choice of tasks."""
    return repair and (repair.start, repair.workshop, repair.tasks or None)


def _carried_out(
    problem: Problem, plan: Plan, spares: Mapping[Replacement, str], repairs: Mapping[Source, Repair | None]
) -> Plan | None:
    """The plan's replacements with the spares wished for, or else those that are needed last, and with
    these repairs for whichever components then come off. None if that cannot be done."""
    state = FleetState(problem)
    in_order = sorted(plan.replacements, key=lambda each: each.step)
    needed: dict[str, list[int]] = defaultdict(list)
    until: dict[Replacement, int] = {}
    next_step: dict[Position, int] = {}
    for each in reversed(in_order):
        until[each], next_step[each.position] = next_step.get(each.position, problem.steps + 1), each.step
        needed[spares.get(each, "")].append(each.step)
    under_way = {each.identity for each in state.plan().repairs}
    # An order takes effect as its step begins, and a repair starts after the step's replacements.
    turn = count()
    queue: list[tuple[float, int, Repair | Purchase]] = [
        (each.start, next(turn), each)
        for source, each in repairs.items()
        if isinstance(source, Repair) and each and each.identity not in under_way
    ]
    queue += [(step - 0.5, next(turn), order) for step, order in purchases_in_effect(plan)]
    heapify(queue)

    def start_repairs(before: float) -> bool:
        while queue and queue[0][0] < before:
            if violations(state, decision := heappop(queue)[-1]):
                return False
            state.apply(decision)
        return True

    for each in in_order:
        step, position, _, _ = each
        if not start_repairs(step) or position not in state.installed:
            return None
        wish = spares.get(each, "")
        needed[wish].pop()
        shelf = {
            part.component.serial: state.lasts_until(part, position, step) >= until[each]
            for part in state.shelf(position.type, step)
        }
        if not shelf:
            return None
        spare = max(
            shelf,
            key=lambda at: (
                shelf[at],
                at == wish,
                needed[at][-1] if needed[at] else inf,
                at == each.serial_in,
            ),
        )
        serial_out = state.installed[position].part.component.serial
        state.apply(Replacement(step, position, serial_out, spare))
        if repair := repairs.get(each):
            # Another component needs its own workscope, which the state works out.
            tasks = repair.tasks if repair.serial == serial_out else None
            heappush(queue, (repair.start, next(turn), repair._replace(serial=serial_out, tasks=tasks)))
    return state.plan() if start_repairs(inf) else None
