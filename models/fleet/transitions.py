"""Which decisions a fleet's state allows, and carrying a plan out in order.

Slots and lines are not asked about here: `capacity` judges them, once all the work is known."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from math import inf
from operator import itemgetter
from typing import NamedTuple

from models.domain.life import TOLERANCE
from models.domain.plan import Plan, Purchase, Repair, Replacement, placeholder
from models.domain.problem import Key, Position, Problem, State
from models.domain.programme import LEAST_RUN, Action
from models.domain.result import Rule, Violation
from models.fleet.capacity import Text
from models.fleet.component import ComponentState
from models.fleet.state import Decision, FleetState


@contextmanager
def without_collecting() -> Iterator[None]:
    """A replay makes many objects that all stay alive, so looking for garbage among them is time lost."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def violations(state: FleetState, decision: Decision) -> list[Violation]:
    """What carrying it out now would break."""
    if isinstance(decision, Replacement):
        system, type_name, _ = decision.position
        faults = _replacement_faults(state, decision)
        return [Violation(rule, decision.step, 1, text, system, type_name, at) for rule, at, text in faults]
    if isinstance(decision, Purchase):
        if not (reason := _purchase_fault(state, decision)):
            return []
        step, type_name, _, old = decision
        ordered = (f"a new {type_name} is ordered for {old} on ", step, reason)
        return [Violation(Rule.COMPONENT, max(step, 1), 1, ordered, None, type_name, old)]
    if fault := _repair_fault(state, decision):
        text = (f"{decision.serial} starts repair on ", decision.start, *fault[1])
        return [Violation(fault[0], decision.start, 1, text, None, *decision.key)]
    return []


def _replacement_faults(state: FleetState, replacement: Replacement) -> Iterator[tuple[Rule, str, Text]]:
    step, position, out, serial_in = replacement
    name, type_name, place = position
    stay = state.installed.get(position)
    new = state.parts.get((type_name, serial_in))
    if stay is None:
        yield Rule.COMPONENT, out, (f"{name} has no position {place} for {type_name}",)
        return
    if not 1 <= step <= state.problem.steps:
        yield Rule.WINDOW, out, (f"{out} comes off on ", step, ", outside the horizon")
        return
    if new is None:
        yield Rule.COMPONENT, serial_in, (f"there is no {type_name} with serial {serial_in}",)
        return
    if stay.planned and stay.start == step and not (position in state.failed or step in new.component.fitted):
        yield Rule.COMPONENT, serial_in, (f"{type_name} on {name} is replaced twice on ", step)
    system, needed = state.systems[name], new.kind.work_time
    if step not in system.windows:
        yield Rule.WINDOW, out, (f"{name} has no window on ", step, f" to remove {out}")
    elif (gap := system.gaps.get(step, inf)) < needed - TOLERANCE:
        yield Rule.WINDOW, out, (f"{name} stands for {gap:g} h on ", step, f", but {out} needs {needed:g} h")
    if (held := stay.part.component.serial) != out:
        yield Rule.COMPONENT, out, (f"{name} holds {held} on ", step, f", not {out}")
    ready = state.ready_for(new, position, step) if stay.part.order else new.ready
    goes_on = (f"{serial_in} goes on {name} on ", step)
    if not new.in_pool(step):
        yield Rule.COMPONENT, serial_in, (*goes_on, f" but is {_how_it_left(new)}")
    elif (ready is None or ready > step) and not (new.position and step in new.moved):
        until = () if ready is None else (" until ", ready)
        yield Rule.COMPONENT, serial_in, (*goes_on, " but is not serviceable", *until)


def _how_it_left(part: ComponentState) -> str:
    if part.component.borrowed:
        return "back with its owner"
    return "exchanged" if part.exchanged else "scrapped"


def _repair_fault(state: FleetState, repair: Repair) -> tuple[Rule, Text] | None:
    start = repair.start
    type_name = repair.type
    workshop = repair.workshop
    part = state.parts.get(repair.key)
    if part and part.component.borrowed:
        return Rule.COMPONENT, (" but is borrowed",)
    if part is None or (leaves_from := state.leaves_from(part, start)) is None:
        return Rule.COMPONENT, (" but is not waiting for one",)
    if not 1 <= start <= state.problem.steps:
        return Rule.WORKSHOP, (", outside the horizon",)
    option = part.kind.option(workshop)
    if option.workshop != workshop:
        return Rule.WORKSHOP, (f" at {workshop}, which does not repair {type_name}",)
    if not part.in_pool(start):
        return Rule.COMPONENT, (" but is scrapped",)
    if start in part.component.repair_ends:
        return None
    if (trip := state.waiting.get(repair.key)) and trip.workshop not in (None, workshop):
        return Rule.WORKSHOP, (f" at {workshop} but was sent to {trip.workshop}",)
    if start in state.workshops[workshop].closed:
        return Rule.WORKSHOP, (f", when {workshop} is closed",)
    if start < (arrives := leaves_from + option.transport_in):
        return Rule.COMPONENT, (" but reaches the workshop on ", arrives)
    if option.exchange:
        new = state.in_exchange_for(repair.key)
        taken = f" as an exchange, but the serial {new[1]} is taken"
        return (Rule.COMPONENT, (taken,)) if state.is_taken(new) else None
    if part.programme.renews and not repair.tasks:
        return None
    reason = _workscope_fault(state, part, repair)
    return (Rule.WORKSHOP, (reason,)) if reason else None


def _workscope_fault(state: FleetState, part: ComponentState, repair: Repair) -> str:
    programme = part.programme
    for name in repair.tasks or ():
        if name not in programme.tasks:
            return f" with {name}, which is none of its tasks"
        if programme.tasks[name].action is Action.DISCARD:
            return f" with {name}, which no workshop does: a discard is a purchase"
    workscope = state.workscope(part, repair.tasks, repair.start)
    if workscope is None:
        return ""
    choices = state.workscopes(part, repair.start)
    for name in workscope:
        if not programme.can_do(repair.workshop, (name,)):
            return f" at {repair.workshop}, but only {programme.tasks[name].workshop} does {name}"
    if not choices.is_enough(workscope):
        first = min(choices.runs.keys() - workscope, key=lambda name: (choices.runs[name], name))
        return f" but would leave with under {LEAST_RUN:.0%} of a stay until {first} is due"
    return ""


def _purchase_fault(state: FleetState, purchase: Purchase) -> str:
    old = state.parts.get((purchase.type, purchase.replaces))
    if old is None:
        return ", but there is no such serial"
    if old.component.borrowed or old.exchanged:
        return f", but it is {'exchanged' if old.exchanged else 'borrowed'}"
    if not old.kind.can_be_bought:
        return f", but the type has no {'purchase_cost' if old.kind.purchase_cost is None else 'lead_time'}"
    if not old.programme.discards:
        return ", but none of its tasks is a discard"
    if old.order:
        return ", but one is ordered for it already"
    if state.is_taken((purchase.type, purchase.serial)):
        return f", but the serial {purchase.serial} is taken"
    if old.component.ordered is not None:
        return "" if purchase.order_step == old.component.ordered else ", but one is ordered for it already"
    return "" if purchase.order_step in state.problem.horizon else ", outside the horizon"


class _Leaving(NamedTuple):
    """Notice of a removal, ahead of its step's replacements, so that their order does not matter."""

    position: Position


def _orders_to_apply(problem: Problem, plan: Plan, later: Plan | None) -> tuple[Purchase, ...]:
    """An order that was placed before the horizon stands, whether or not the plan lists it."""
    listed = {(each.type, each.replaces) for each in plan.purchases}
    unlisted = [
        Purchase(each.ordered, each.type, placeholder(each.serial), each.serial)
        for each in problem.components
        if each.ordered is not None and each.key not in listed
    ]
    orders = (*plan.purchases, *unlisted)
    still_used = _last_uses(later) if later and orders else {}
    return tuple(each for each in orders if (each.type, each.replaces) not in still_used)


def _last_uses(plan: Plan) -> dict[Key, int]:
    """Return the last step in which each component goes on or starts a repair."""
    fittings = [(each.step, (each.position.type, each.serial_in)) for each in plan.replacements]
    return {key: step for step, key in sorted(fittings + [(each.start, each.key) for each in plan.repairs])}


def purchases_in_effect(plan: Plan) -> list[tuple[int, Purchase]]:
    """List each purchase with the step at whose beginning to apply it, in order. It is ordered by then, and
    the plan neither fits nor repairs the old component again."""
    last_used = _last_uses(plan) if plan.purchases else {}
    # The placeholder of an exchange exists only once the old component is sent.
    sent = {
        (each.type, placeholder(each.serial)): each.start for each in sorted(plan.repairs, key=itemgetter(0))
    }
    last_used = sent | last_used
    bought = {(each.type, each.serial): each for each in plan.purchases}

    def in_effect(purchase: Purchase) -> tuple[int, int]:
        """Return its step, and the length of the line of purchases that ends with it."""
        line = [purchase]
        while (earlier := bought.get((purchase.type, line[-1].replaces))) and earlier not in line:
            line.append(earlier)
        steps = (max(each.order_step, last_used.get((each.type, each.replaces), 0) + 1) for each in line)
        return max(steps), len(line)

    return [(step, each) for (step, _), each in sorted((in_effect(each), each) for each in plan.purchases)]


@without_collecting()
def replay(
    problem: Problem, plan: Plan, read_until: float = inf, later: Plan | None = None
) -> tuple[FleetState, list[Violation]]:
    """Carries a plan out, with the readings up to a step. `later` is the work that follows it: an order does
    not take effect while that still uses the old component.

    A decision that is not allowed is reported and, as far as it makes sense, carried out anyway, so that
    one slip in an edited plan gives one violation."""
    state, found = FleetState(problem), []
    # Within a step, replacements come before repairs: with no transport, what comes off can start at once.
    moves: list[tuple] = [
        (step, key)
        for key, part in state.parts.items()
        if part.readings
        for step in part.readings
        if step <= read_until
    ]
    if purchases := purchases_in_effect(replace(plan, purchases=_orders_to_apply(problem, plan, later))):
        moves += purchases
        moves += [(each.step, _Leaving(each.position)) for each in plan.replacements]
    moves += plan.replacements
    moves += [repair for repair in plan.repairs if not _note_under_way(state, repair)]
    moves.sort(key=itemgetter(0))
    linked = {step for each in problem.components if each.moved for step in each.moved}
    for index, move in enumerate(moves):
        if move[0] in linked and isinstance(move, Replacement):
            move = _first_possible(state, moves, index)
        decision = move[1] if isinstance(move[1], Purchase) else move
        if isinstance(decision, Decision):
            found += violations(state, decision)
            state.apply(decision)
        elif isinstance(move[1], _Leaving):
            state.release_successor(move[1].position, move[0])
        else:
            part = state.parts[move[1]]
            state.read(part, move[0], part.readings[move[0]])
    return state, found


def _first_possible(state: FleetState, moves: list[tuple], index: int) -> Replacement:
    """Bring a replacement that is possible forward to `index`.

    Where components change places, one replacement of a step leads to the next, in whatever order a table
    lists them."""
    for later in range(index, len(moves)):
        move = moves[later]
        if not isinstance(move, Replacement) or move.step != moves[index][0]:
            break
        if not violations(state, move):
            moves.insert(index, moves.pop(later))
            break
    return Replacement(*moves[index])


def _note_under_way(state: FleetState, repair: Repair) -> bool:
    """A plan lists the repairs that the register has under way, and only it knows their lines."""
    if (part := state.parts.get(repair.key)) is None:
        return False
    if part.trip and part.trip.repair and repair.start <= max(part.component.since, 0):
        part.trip.repair = part.trip.repair._replace(line=repair.line)
        return True
    return part.component.state is State.FROM_WORKSHOP and repair.start <= 0
