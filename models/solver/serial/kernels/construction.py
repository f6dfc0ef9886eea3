"""A first plan by serial: one pass through time that follows some targets as far as it can."""

import numpy as np

from models.solver.kernels.arrays import NONE
from models.solver.kernels.jit import Integers, compiled, inlined, inner
from models.solver.serial.kernels.books import (
    book,
    commit,
    latest_window,
    priced_cost,
    rebook,
    release,
    stay_at,
    undo,
)
from models.solver.serial.kernels.chains import follow
from models.solver.serial.kernels.moves import insert_stay
from models.solver.serial.kernels.records import ANY_WAY, OVERRUN, SerialFleet, SerialPlan, Targets

MOST_CANDIDATES = 24
"""Spares that are tried for one replacement."""


@inlined
def _next_window(fleet: SerialFleet, place: int, step: int) -> int:
    """The first after a step; T+1 if there is none."""
    step += 1
    while step < fleet.window.shape[1] - 1 and not fleet.window[place, step]:
        step += 1
    return step


@inner
def _end_in_time(fleet: SerialFleet, plan: SerialPlan, number: int, fixed: bool) -> bool:
    """Books a released chain, with its last stay cut short if its component would not last.

    A head that is `fixed` stays."""
    stay = plan.stays[number, plan.chains[number].stays - 1]
    while rebook(fleet, plan):
        if fixed or stay.safe_head >= stay.head:
            return True
        reach = max(stay.safe_head - stay.tail, 0) // 12
        head = latest_window(fleet, plan, stay.position, stay.tail, stay.safe_head, reach)
        head = _next_window(fleet, stay.position, stay.tail) if head == NONE else head
        if head >= stay.head:
            return True
        release(fleet, plan, number)
        stay.head = head
    return False


@inner
def _fit(
    fleet: SerialFleet, plan: SerialPlan, number: int, place: int, step: int, head: int, fixed: bool
) -> float:
    """Puts a chain on a position, until `head` if it lasts. Returns what that adds, if it can be done."""
    cost, broken = priced_cost(plan), plan.totals[0].broken
    release(fleet, plan, number)
    index = plan.chains[number].stays
    if not insert_stay(plan, number, index, place, step, head) or not _end_in_time(
        fleet, plan, number, fixed
    ):
        return np.inf
    if plan.totals[0].crowded:
        return np.inf
    sooner = (head - plan.stays[number, index].head) / (head - step)
    shortened = sooner * (
        fleet.kinds[plan.chains[number].kind].heat * 4 if head <= plan.weights[0].steps else 0.0
    )
    return priced_cost(plan) - cost + plan.weights[0].broken * (plan.totals[0].broken - broken) + shortened


@inner
def _best_spare(
    fleet: SerialFleet,
    plan: SerialPlan,
    place: int,
    step: int,
    head: int,
    fixed: bool,
    wished: int,
    on: Integers,
) -> int:
    """The wished chain if it can go on, or else the one that adds least. None if there is no spare."""
    kind, least, best, tried = fleet.kinds[fleet.positions[place].kind], np.inf, NONE, 0
    for turn in range(kind.first_chain - 1, kind.stop_chain):
        number = wished if turn < kind.first_chain else turn
        if number == NONE or (on[number] != NONE and not (on[number] == place and kind.can_buy)):
            continue
        broken = plan.totals[0].broken
        added = _fit(fleet, plan, number, place, step, head, fixed)
        harmless = added < np.inf and (
            plan.totals[0].broken <= broken or step <= plan.weights[0].frozen_steps
        )
        undo(fleet, plan)
        if added < least:
            least, best = added, number
        tried += added < np.inf
        if (turn < kind.first_chain and harmless) or tried == MOST_CANDIDATES:
            break
    return best


@inlined
def _wish(plan: SerialPlan, number: int, targets: Targets, target: int) -> None:
    stay, wish = plan.stays[number, plan.chains[number].stays - 1], targets[target]
    stay.start, stay.option, stay.way = wish.start, wish.option, wish.way
    if wish.told:
        stay.told_start, stay.told_option = wish.start, wish.option


@inner
def _stay_on(fleet: SerialFleet, plan: SerialPlan, number: int, head: int) -> None:
    """Lengthens a chain's last stay.

    The visit before it may have no time for the further tasks. It then stays as it was, and a limit gives."""
    chain = plan.chains[number]
    last = chain.stays - 1
    release(fleet, plan, number)
    plan.stays[number, last].head = head
    if not rebook(fleet, plan):
        undo(fleet, plan)
        release(fleet, plan, number)
        chain.broken += OVERRUN * (head - plan.stays[number, last].head)
        plan.stays[number, last].head = head
        while chain.jobs and plan.jobs[number, chain.jobs - 1].after == last:
            chain.jobs -= 1
        book(fleet, plan, number, 1)
    commit(plan)


@inner
def _replace(
    fleet: SerialFleet, plan: SerialPlan, place: int, step: int, targets: Targets, target: int, on: Integers
) -> bool:
    """Makes the replacement that is due, towards the next target; or puts it off to the next window."""
    old, _ = stay_at(plan, place, step - 1)
    following = target + (targets[target].step <= step or not targets[target].fixed)
    following = min(following, target + (targets[target].step <= plan.weights[0].steps))
    while targets[following].step <= step:
        following += 1
    head, fixed = targets[following].step, targets[following].fixed
    wished = targets[target].chain if following > target else NONE
    new = _best_spare(fleet, plan, place, step, head, fixed, wished, on)
    if new == NONE:
        _stay_on(fleet, plan, old, _next_window(fleet, place, step))
        return False
    _fit(fleet, plan, new, place, step, head, fixed)
    commit(plan)
    stay = plan.stays[new, plan.chains[new].stays - 1]
    if stay.head == head or (wished != NONE and targets[target].told):
        release(fleet, plan, new)
        stay.told_chain = wished if targets[target].told else NONE
        if stay.head == head:
            _wish(plan, new, targets, following)
        if not rebook(fleet, plan):
            undo(fleet, plan)
        commit(plan)
    on[old], on[new] = NONE, place
    on[len(plan.chains) + place] = following
    return True


@compiled
def construct(fleet: SerialFleet, plan: SerialPlan, targets: Targets, on: Integers) -> None:
    """Begins from chains that have only their first entry, none of them booked.

    Each position's targets are in order, and end with one at T+1. `on` has each chain's position, and then
    each position's first target."""
    chains, steps = len(plan.chains), plan.weights[0].steps
    for number in range(chains):
        stay = plan.stays[number, 0]
        if stay.position != NONE:
            stay.head = targets[on[chains + stay.position]].step
            _wish(plan, number, targets, on[chains + stay.position])
        follow(fleet, plan, number)
        book(fleet, plan, number, 1)
    for number in range(chains):
        stay = plan.stays[number, 0]
        if (
            stay.position != NONE
            and stay.safe_head < stay.head
            and not targets[on[chains + stay.position]].fixed
        ):
            release(fleet, plan, number)
            stay.start, stay.option, stay.way = 0, NONE, ANY_WAY
            _end_in_time(fleet, plan, number, False)
            commit(plan)
    for step in range(1, steps + 1):
        for urgent in (True, False):
            for number in range(chains):
                place, stay = on[number], plan.stays[number, plan.chains[number].stays - 1]
                if place != NONE and stay.head == step:
                    target = on[chains + place]
                    if (
                        not urgent
                        or targets[target].fixed
                        or stay.safe_head < _next_window(fleet, place, step)
                    ):
                        _replace(fleet, plan, place, step, targets, target, on)
