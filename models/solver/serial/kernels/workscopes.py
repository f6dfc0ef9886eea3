"""Which tasks a visit does.

It does what the next stay needs, and nothing sooner: the next removal gives back whatever a longer run would
save now. Where the component will not come off again, that is not so. Further tasks are then added in
*rounds*, the most urgent first, and the cheapest round is kept.
"""

import numpy as np

from models.domain.programme import LEAST_RUN
from models.solver.kernels.arrays import NONE
from models.solver.kernels.jit import inlined
from models.solver.serial.kernels.records import NEVER, SerialFleet, SerialPlan
from models.solver.serial.kernels.stays import LEFT, SLACK, age_limit, misses_return, steps_in_hand

SHARE, RUN, ROUND = 0, 1, 2
"""The rows of `by_task`."""


@inlined
def weigh_tasks(fleet: SerialFleet, plan: SerialPlan, number: int, following: int) -> None:
    """Fills in `by_task` as the component came off. Round 0 is all that must be done."""
    part, by_task = plan.part[0], plan.by_task
    serial = fleet.serials[part.serial]
    for task in range(serial.tasks):
        by_task[SHARE, task] = by_task[RUN, task] = np.inf
        by_task[ROUND, task] = 0 if fleet.tasks[serial.first_task + task].free else NEVER
    for rank in range(serial.limits):
        limit = fleet.limits[serial.first_limit + rank]
        left = max(plan.by_limit[LEFT, rank] - (0 if limit.meter else part.removed), 0.0)
        by_task[SHARE, limit.task] = min(by_task[SHARE, limit.task], left / limit.size)
        by_task[RUN, limit.task] = min(by_task[RUN, limit.task], left * limit.rate)
    for task in range(serial.tasks):
        if by_task[SHARE, task] == np.inf:
            by_task[SHARE, task] = 1.0
        if by_task[RUN, task] < LEAST_RUN - SLACK:
            _do(fleet, plan, task, 0)
    if following == NONE:
        return
    stay = plan.stays[number, following]
    head, cheap_head = min(stay.head, fleet.positions[stay.position].until), NEVER
    for rank in range(serial.limits):
        task = fleet.limits[serial.first_limit + rank].task
        if by_task[ROUND, task] > 0 or by_task[RUN, task] >= LEAST_RUN:
            in_hand = steps_in_hand(fleet, plan, rank, stay.position, stay.tail, head)
            if in_hand >= 0 and misses_return(fleet, plan, rank, stay.position, stay.tail, head):
                in_hand = -1.0
            if in_hand < 0:
                _do(fleet, plan, task, 0)
                if not fleet.tasks[serial.first_task + task].free:
                    lasts = head + int(np.floor(in_hand))
                    cheap_head = lasts if cheap_head == NEVER else max(cheap_head, lasts)
    stay.cheap_head = cheap_head


@inlined
def _do(fleet: SerialFleet, plan: SerialPlan, task: int, in_round: int) -> None:
    own = fleet.tasks[fleet.serials[plan.part[0].serial].first_task + task]
    for place in range(own.first_included, own.stop_included):
        plan.by_task[ROUND, fleet.included[place]] = min(plan.by_task[ROUND, fleet.included[place]], in_round)


@inlined
def workscope_of(
    fleet: SerialFleet, plan: SerialPlan, kind_number: int, last_round: int
) -> tuple[float, int, int, int]:
    """For the tasks up to a round: the life lost, their time, their workshop, and the next task to add.

    The loss is infinite if no workshop could release the component with them."""
    serial, kind, by_task = fleet.serials[plan.part[0].serial], fleet.kinds[kind_number], plan.by_task
    lost, run, time, workshop, most_urgent = 0.0, 1.0, 0, NONE, NONE
    for rank in range(serial.tasks):
        task = fleet.tasks[serial.first_task + rank]
        if by_task[ROUND, rank] <= last_round and not task.discard:
            lost += task.value * (by_task[SHARE, rank] if kind.life_priced else 1.0)
            time = max(time, task.repair_time)
            if task.workshop != NONE:
                lost += np.inf if workshop not in (NONE, task.workshop) else 0.0
                workshop = task.workshop
        elif by_task[RUN, rank] < run:
            run, most_urgent = by_task[RUN, rank], NONE if task.discard else rank
    return lost + kind.price * (1 - run) if run >= LEAST_RUN - SLACK else np.inf, time, workshop, most_urgent


@inlined
def cheapest_round(fleet: SerialFleet, plan: SerialPlan, kind_number: int) -> tuple[int, float]:
    """Adds rounds for as long as they lengthen the run. Returns the cheapest, and the least life lost."""
    kind, best, least, least_lost = fleet.kinds[kind_number], 0, np.inf, np.inf
    for this_round in range(fleet.serials[plan.part[0].serial].tasks + 1):
        lost, _, workshop, most_urgent = workscope_of(fleet, plan, kind_number, this_round)
        price = np.inf
        for option in range(kind.first_option, kind.stop_option):
            if workshop in (NONE, fleet.options[option].workshop) and not fleet.options[option].exchange:
                price = min(price, fleet.options[option].cost)
        if lost + price < least:
            best, least = this_round, lost + price
        least_lost = min(least_lost, lost if price < np.inf else np.inf)
        if most_urgent == NONE:
            break
        _do(fleet, plan, most_urgent, this_round + 1)
    return best, least_lost


@inlined
def discard_of(fleet: SerialFleet, plan: SerialPlan, kind_number: int) -> tuple[float, bool, bool]:
    """The life lost if the component is discarded, whether that is due, and whether it is spent."""
    serial, by_task = fleet.serials[plan.part[0].serial], plan.by_task
    lost, left, due, spent = 0.0, np.inf, False, False
    for rank in range(serial.tasks):
        task = fleet.tasks[serial.first_task + rank]
        if task.discard:
            left, due = min(left, by_task[SHARE, rank]), due or by_task[ROUND, rank] == 0
            spent |= by_task[RUN, rank] < LEAST_RUN - SLACK
        else:
            lost += task.value * by_task[SHARE, rank]
    lost += serial.discard_value * left if serial.discards else 0.0
    return lost * fleet.kinds[kind_number].life_priced, due, spent


@inlined
def lasting_end(
    fleet: SerialFleet, plan: SerialPlan, serial_number: int, last_round: int, needed: int
) -> int:
    """The first step in which a visit may end, if the dates that it renews are to reach step `needed`."""
    serial, end = fleet.serials[serial_number], 0
    for rank in range(serial.limits):
        limit = fleet.limits[serial.first_limit + rank]
        renewed = last_round == NEVER or plan.by_task[ROUND, limit.task] <= last_round
        if renewed and not limit.meter and limit.renewed != NONE:
            end = max(end, needed - int(limit.size) - 4)
            while age_limit(fleet, limit.renewed, end) < needed:
                end += 1
    return end
