"""Simulated annealing over the chains. Every plan on the way is physically possible."""

import numpy as np

from models.solver.kernels.arrays import NONE
from models.solver.kernels.jit import Floats, Integers, compiled, inlined, inner
from models.solver.serial.kernels.books import (
    commit,
    latest_window,
    priced_cost,
    rebook,
    release,
    stay_at,
    undo,
)
from models.solver.serial.kernels.records import ANY_WAY, BUY, NEVER, NO_WAY, SerialFleet, SerialPlan

SHIFT, EXCHANGE, TRADE, DROP, ADD, OCCASION, WISH = range(7)
"""The kinds of move, in the order of their chances."""


@inlined
def _uniform(plan: SerialPlan) -> float:
    totals = plan.totals[0]
    totals.seed = totals.seed * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return (totals.seed >> np.uint64(11)) / 2.0**53


@inlined
def _below(plan: SerialPlan, count: int) -> int:
    return int(_uniform(plan) * count)


@inlined
def _forget_wishes(plan: SerialPlan, number: int, index: int) -> None:
    stay = plan.stays[number, index]
    if stay.start > plan.weights[0].frozen_steps or not stay.start:
        stay.start, stay.option, stay.way = 0, NONE, ANY_WAY


@inlined
def _exchange_futures(plan: SerialPlan, one: int, one_from: int, other: int, other_from: int) -> bool:
    """Each of two released chains takes the other's stays from an index on."""
    first, second, stays, spare = plan.chains[one], plan.chains[other], plan.stays, plan.saved_stays[-1]
    first_rest, second_rest = first.stays - one_from, second.stays - other_from
    if max(one_from + second_rest, other_from + first_rest) > stays.shape[1]:
        return False
    for rank in range(first_rest):
        spare[rank] = stays[one, one_from + rank]
    for rank in range(second_rest):
        stays[one, one_from + rank] = stays[other, other_from + rank]
    for rank in range(first_rest):
        stays[other, other_from + rank] = spare[rank]
    first.stays, second.stays = one_from + second_rest, other_from + first_rest
    return True


@inlined
def insert_stay(plan: SerialPlan, number: int, index: int, place: int, tail: int, head: int) -> bool:
    """Gives a released chain one more stay, with no wishes."""
    chain, stays = plan.chains[number], plan.stays
    if chain.stays == stays.shape[1]:
        return False
    for later in range(chain.stays, index, -1):
        stays[number, later] = stays[number, later - 1]
    chain.stays += 1
    stay = stays[number, index]
    stay.position, stay.tail, stay.head, stay.cheap_head = place, tail, head, NEVER
    stay.start, stay.option, stay.way = 0, NONE, ANY_WAY
    stay.told_chain, stay.told_start, stay.told_option = NONE, NONE, NONE
    return True


@inner
def _idle_chain(
    fleet: SerialFleet, plan: SerialPlan, kind_number: int, step: int, other: int
) -> tuple[int, int]:
    """Any other chain of the type that could be on the shelf in a step, and the index of its next stay."""
    kind = fleet.kinds[kind_number]
    count, fastest = kind.stop_chain - kind.first_chain, fleet.options[kind.fastest]
    away = (
        0
        if kind.can_buy and _uniform(plan) < 0.3
        else fastest.transport_in + fastest.repair_time + fastest.transport_out
    )
    rank, stride = _below(plan, count), 1 if _uniform(plan) < 0.5 else count - 1
    for _ in range(count):
        rank = rank + stride - count * (rank + stride >= count)
        number, index = kind.first_chain + rank, 1
        chain = plan.chains[number]
        while index < chain.stays and plan.stays[number, index].tail < step:
            index += 1
        before = plan.stays[number, index - 1]
        free_from = chain.ready if before.position == NONE else before.head + away
        if free_from <= step and number != other and not chain.condemned:
            return number, index
    return NONE, 0


@inlined
def _other_step(fleet: SerialFleet, plan: SerialPlan, place: int, step: int, after: int, before: int) -> int:
    """A window near a step: one of the next few, or one of the system's next occasions. None if none."""
    system, direction = fleet.positions[place].system, 1 if _uniform(plan) < 0.5 else -1
    joins, to_pass = _uniform(plan) < 0.6, int(-1.2 * np.log(1 - _uniform(plan)))
    found = NONE
    step += direction
    while after < step < before:
        if fleet.window[place, step] and (plan.sharing[system, step] > 0 or not joins):
            found, to_pass = step, to_pass - 1
            if to_pass < 0:
                break
        step += direction
    return found


@inner
def _shift(fleet: SerialFleet, plan: SerialPlan, place: int, step: int, to: int) -> bool:
    """Moves one replacement. The chains are left released."""
    old, old_index = stay_at(plan, place, step - 1)
    new, new_index = stay_at(plan, place, step)
    if to == step or not plan.stays[old, old_index].tail < to < plan.stays[new, new_index].head:
        return False
    release(fleet, plan, old)
    release(fleet, plan, new)
    plan.stays[old, old_index].head = plan.stays[new, new_index].tail = to
    if not plan.weights[0].loyalty:
        _forget_wishes(plan, old, old_index)
    return True


@inner
def _shift_or_borrow(fleet: SerialFleet, plan: SerialPlan, place: int, step: int, to: int) -> bool:
    """As `_shift`, and books it. Where the spare cannot be there so soon, another takes its future."""
    new, new_index = stay_at(plan, place, step)
    other, other_index, late = NONE, 0, False
    for rank in range(plan.chains[new].jobs):
        job = plan.jobs[new, rank]
        late |= job.after == new_index - 1 and job.ready > to
    if late and _uniform(plan) < 0.7:
        other, other_index = _idle_chain(fleet, plan, plan.chains[new].kind, to, new)
    if not _shift(fleet, plan, place, step, to):
        return False
    if other != NONE:
        release(fleet, plan, other)
        if not _exchange_futures(plan, new, new_index, other, other_index):
            return False
    return rebook(fleet, plan)


@inner
def _add(fleet: SerialFleet, plan: SerialPlan, place: int, step: int) -> bool:
    """A spare takes over a stay in that step, and the two trade their futures. Or a new one is bought."""
    old, index = stay_at(plan, place, step)
    kind_number, head = plan.chains[old].kind, plan.stays[old, index].head
    new, new_index = _idle_chain(fleet, plan, kind_number, step, old)
    if plan.stays[old, index].tail == step or (new == NONE and not fleet.kinds[kind_number].can_buy):
        return False
    release(fleet, plan, old)
    if not insert_stay(plan, old, index + 1, place, step, head):
        return False
    plan.stays[old, index].head = step
    _forget_wishes(plan, old, index)
    if new != NONE:
        release(fleet, plan, new)
        if not _exchange_futures(plan, old, index + 1, new, new_index):
            return False
    return rebook(fleet, plan)


@inner
def _drop(fleet: SerialFleet, plan: SerialPlan, place: int, step: int) -> bool:
    """The component stays on in place of the next, and the two trade their futures."""
    old, old_index = stay_at(plan, place, step - 1)
    new, new_index = stay_at(plan, place, step)
    release(fleet, plan, old)
    release(fleet, plan, new)
    if old != new and not _exchange_futures(plan, old, old_index + 1, new, new_index):
        return False
    chain, stays = plan.chains[old], plan.stays
    if old == new and new_index != old_index + 1:
        return False
    stays[old, old_index].head = stays[old, old_index + 1].head
    chain.stays -= 1
    for index in range(old_index + 1, chain.stays):
        stays[old, index] = stays[old, index + 1]
    _forget_wishes(plan, old, old_index)
    return rebook(fleet, plan)


@inner
def _exchange(fleet: SerialFleet, plan: SerialPlan, place: int, step: int, one_stay: bool) -> bool:
    """Another spare goes on, and the two trade their futures; or they trade only their next stays."""
    new, new_index = stay_at(plan, place, step)
    other, other_index = _idle_chain(fleet, plan, plan.chains[new].kind, step, new)
    if other == NONE:
        return False
    release(fleet, plan, new)
    release(fleet, plan, other)
    if not _exchange_futures(plan, new, new_index, other, other_index):
        return False
    if one_stay and not _exchange_futures(
        plan, new, min(new_index + 1, plan.chains[new].stays), other, other_index + 1
    ):
        return False
    _forget_wishes(plan, new, new_index - 1)
    _forget_wishes(plan, other, other_index - 1)
    return rebook(fleet, plan)


@inner
def _retime(fleet: SerialFleet, plan: SerialPlan, place: int, step: int, eager: bool) -> bool:
    """Ends the stay that covers a step before its limit, and likewise those that follow.

    If `eager`, it also lengthens each as far as its component lasts, or shortens it to spare a task."""
    after = plan.weights[0].steps + 1
    for _ in range(4):
        number, index = stay_at(plan, place, step)
        stay = plan.stays[number, index]
        tail, head, last = stay.tail, stay.head, stay.safe_head
        if eager and stay.cheap_head < head and _uniform(plan) < 0.5:
            last = min(last, stay.cheap_head)
        if last >= head and not (eager and head < after):
            return True
        to = latest_window(
            fleet, plan, place, tail, last, _below(plan, 2 + (last - tail) // 6 if last < after else 2)
        )
        if to in (NONE, np.int64(head)):
            return True
        if head == after:
            return _add(fleet, plan, place, to)
        following, following_index = stay_at(plan, place, head)
        if last >= min(plan.stays[following, following_index].head, after):
            return _drop(fleet, plan, place, head)
        if not _shift_or_borrow(fleet, plan, place, head, to):
            return False
        step, eager = to, eager and _uniform(plan) < 0.6
    return True


@inner
def _move_occasion(fleet: SerialFleet, plan: SerialPlan, place: int, step: int, by_system: Integers) -> bool:
    """All the replacements of one occasion move together, but for those that cannot."""
    system = fleet.positions[place].system
    to = _other_step(fleet, plan, place, step, 0, plan.weights[0].steps + 1)
    if to == NONE:
        return False
    for other in by_system[by_system[system] : by_system[system + 1]]:
        joins = plan.holder[other, step] != NONE and fleet.window[other, to]
        if joins and not _shift_or_borrow(fleet, plan, other, step, to):
            return False
    return True


@inner
def _change_wish(fleet: SerialFleet, plan: SerialPlan, number: int, index: int) -> bool:
    """Another workshop, start or way for the job after a stay."""
    release(fleet, plan, number)
    stay, kind, draw = plan.stays[number, index], fleet.kinds[plan.chains[number].kind], _uniform(plan)
    begun = max(stay.head, 1)
    for rank in range(plan.chains[number].jobs):
        if plan.jobs[number, rank].after == index and plan.jobs[number, rank].option >= 0:
            begun = plan.jobs[number, rank].start
    if draw < 0.35:
        stay.start, stay.option, stay.way = 0, NONE, ANY_WAY
    elif draw < 0.55:
        stay.option, stay.way = (
            kind.first_option + _below(plan, kind.stop_option - kind.first_option),
            ANY_WAY,
        )
    elif draw < 0.85:
        distance = int(plan.weights[0].steps ** (_uniform(plan) ** 2))
        stay.start = max(begun + (distance if _uniform(plan) < 0.6 else -distance), 1)
    elif draw < 0.9 and stay.told_start > 0:
        stay.start, stay.option, stay.way = stay.told_start, stay.told_option, ANY_WAY
    else:
        stay.way = BUY if kind.can_buy and draw < 0.95 else NO_WAY
    return rebook(fleet, plan)


@inner
def _move(fleet: SerialFleet, plan: SerialPlan, move: int, place: int, by_system: Integers) -> bool:
    """Makes one move near a random step of a position. False if it cannot be made."""
    steps, kind = plan.weights[0].steps, fleet.kinds[fleet.positions[place].kind]
    at = 1 + _below(plan, steps)
    number, index = stay_at(plan, place, at)
    stay = plan.stays[number, index]
    tail, head = stay.tail, stay.head
    if move == WISH:
        number = kind.first_chain + _below(plan, kind.stop_chain - kind.first_chain)
        return _change_wish(fleet, plan, number, _below(plan, plan.chains[number].stays))
    if move == ADD or (not tail and head > steps):
        by = min(stay.safe_head, head - 1) if _uniform(plan) < 0.5 else at
        to = latest_window(fleet, plan, place, tail, by, _below(plan, 2 + (by - tail) // 3))
        added = to != NONE and _add(fleet, plan, place, to)
        return added and _retime(fleet, plan, place, to, _uniform(plan) < 0.7)
    step = head if not tail or (head <= steps and _uniform(plan) < 0.5) else tail
    old, old_index = stay_at(plan, place, step - 1)
    since = plan.stays[old, old_index].tail
    if move == SHIFT:
        if _uniform(plan) < 0.3:
            return _retime(fleet, plan, place, since, True) and plan.totals[0].saved > 0
        to = _other_step(fleet, plan, place, step, since, steps + 1)
        moved = to != NONE and _shift_or_borrow(fleet, plan, place, step, to)
        return moved and _retime(fleet, plan, place, to, _uniform(plan) < 0.3)
    if move == DROP:
        return _drop(fleet, plan, place, step) and _retime(fleet, plan, place, since, False)
    if move == OCCASION:
        return _move_occasion(fleet, plan, place, step, by_system)
    new, new_index = stay_at(plan, place, step)
    if not _exchange(fleet, plan, place, step, move == TRADE):
        return False
    eager = _uniform(plan) < 0.5
    other_place, other_step = NONE, 0
    if new_index < plan.chains[new].stays:
        other_place, other_step = plan.stays[new, new_index].position, plan.stays[new, new_index].tail
    if not _retime(fleet, plan, place, step, eager):
        return False
    return other_place == NONE or _retime(fleet, plan, other_place, other_step, eager)


@compiled
def anneal(
    fleet: SerialFleet,
    plan: SerialPlan,
    places: Integers,
    by_system: Integers,
    chances: Floats,
    moves: int,
    temperature: float,
) -> None:
    """Tries so many moves, each at a position drawn from `places`. The temperature is in each type's heat.

    `chances` are the kinds of move's, summed. `by_system` says where in it each system's positions begin."""
    totals, weights = plan.totals[0], plan.weights[0]
    for _ in range(moves):
        place, draw, move = places[_below(plan, len(places))], _uniform(plan), 0
        while draw > chances[move]:
            move += 1
        cost, broken = priced_cost(plan), totals.broken
        allowance = -temperature * fleet.kinds[fleet.positions[place].kind].heat * np.log(1 - _uniform(plan))
        made = _move(fleet, plan, move, place, by_system) and not totals.crowded
        if made and priced_cost(plan) - cost + weights.broken * (totals.broken - broken) <= allowance:
            commit(plan)
        else:
            undo(fleet, plan)


@compiled
def forget_idle_wishes(fleet: SerialFleet, plan: SerialPlan) -> None:
    """Drops each wish that saves nothing, so that no repair waits for a reason that has gone."""
    for number in range(len(plan.chains)):
        for index in range(plan.chains[number].stays):
            cost, broken = priced_cost(plan), plan.totals[0].broken
            release(fleet, plan, number)
            _forget_wishes(plan, number, index)
            rebooked = rebook(fleet, plan)
            if (
                rebooked
                and priced_cost(plan) - cost + plan.weights[0].broken * (plan.totals[0].broken - broken)
                < 1e-6
            ):
                commit(plan)
            else:
                undo(fleet, plan)
