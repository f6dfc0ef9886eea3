"""Follows one chain through its stays, and decides what happens to its component between them."""

import numpy as np

from models.solver.kernels.arrays import NONE
from models.solver.kernels.jit import inlined, inner
from models.solver.serial.kernels.fines import added_fine, owe
from models.solver.serial.kernels.records import (
    BOUGHT,
    BUY,
    FLOOR,
    FROZEN,
    GIVEN,
    NEVER,
    NO_WAY,
    SerialFleet,
    SerialPlan,
)
from models.solver.serial.kernels.stays import LEFT, renew_limit, serve, take_serial
from models.solver.serial.kernels.workscopes import (
    ROUND,
    cheapest_round,
    discard_of,
    lasting_end,
    weigh_tasks,
    workscope_of,
)

IDLE = 1e-3
"""What leaving a component unrepaired counts for, so that no line stands idle for nothing."""
LEFT_ALONE = -3
"""In place of an option."""


@inner
def follow(fleet: SerialFleet, plan: SerialPlan, number: int) -> bool:
    """Works out the jobs and the costs of a chain that is off the books. False if it cannot be done."""
    chain, part, steps = plan.chains[number], plan.part[0], plan.weights[0].steps
    chain.cost = chain.broken = chain.term = 0.0
    chain.jobs = 0
    take_serial(fleet, plan, chain.kind, number)
    part.ready, part.ordered, part.sent_to = chain.ready, chain.ordered, chain.sent_to
    part.removed, part.leaves, part.away, part.owed = chain.removed, chain.leaves, chain.waiting, True
    for index in range(chain.stays):
        stay, following = plan.stays[number, index], index + 1 if index + 1 < chain.stays else NONE
        if stay.position != NONE:
            serve(fleet, plan, number, index)
            part.removed = part.leaves = stay.head
            part.away, part.owed, part.sent_to = True, True, NONE
            if stay.head > steps or chain.condemned or chain.return_by < NEVER:
                return following == NONE
        elif not chain.waiting:
            _note_job(plan, number, index, GIVEN, 0, 0, part.ready)
        if not _between_stays(fleet, plan, number, index, following):
            return False
    return True


@inlined
def _between_stays(fleet: SerialFleet, plan: SerialPlan, number: int, index: int, following: int) -> bool:
    """Visits and time on the shelf, by turns, since a spare's date may pass there."""
    chain, part, after = plan.chains[number], plan.part[0], plan.weights[0].steps + 1
    needed = after if following == NONE else plan.stays[number, following].tail
    while True:
        if part.away and not _visit(fleet, plan, number, index, following):
            return following == NONE
        if part.ready > needed and following != NONE:
            return False
        serial, last_on_shelf = fleet.serials[part.serial], float(chain.return_by)
        for rank in range(serial.limits):
            if not fleet.limits[serial.first_limit + rank].meter:
                last_on_shelf = min(last_on_shelf, plan.by_limit[LEFT, rank])
        expired = max(int(last_on_shelf) + 1, part.ready)
        until = plan.jobs[number, chain.jobs - 1].until = min(expired, needed)
        chain.term -= fleet.kinds[chain.kind].stock_value * max(until - part.ready, 0)
        if expired > needed or (expired == needed and following == NONE):
            return True
        if chain.return_by < NEVER:
            return following == NONE
        part.removed = part.leaves = expired
        part.away, part.owed, part.sent_to = True, False, NONE


@inlined
def _note_job(
    plan: SerialPlan, number: int, index: int, option: int, start: int, end: int, ready: int
) -> None:
    job = plan.jobs[number, plan.chains[number].jobs]
    plan.chains[number].jobs += 1
    job.after, job.option, job.start, job.end, job.ready, job.until = index, option, start, end, ready, ready


@inlined
def _missed_on_shelf(fleet: SerialFleet, plan: SerialPlan, kind_number: int, until: int) -> float:
    """What it costs that the component is away from its shelf up to a step."""
    kind, weights, first = fleet.kinds[kind_number], plan.weights[0], max(plan.part[0].leaves, 1)
    until = min(until, weights.steps + 1)
    cost = weights.guiding_contract * kind.stock_value * (until - first)
    for step in range(first, until if kind.watched else first):
        stock = plan.used[kind_number, step]
        cost += weights.broken * FLOOR * (stock < kind.floor)
        cost += fleet.risk_saved[kind_number, step, stock] if stock < fleet.risk_saved.shape[2] else 0.0
    return cost


@inlined
def _shelf_is_worthless(fleet: SerialFleet, plan: SerialPlan, kind_number: int) -> bool:
    kind = fleet.kinds[kind_number]
    late = fleet.terms[fleet.serials[plan.part[0].serial].first_terms + kind.fastest - kind.first_option].late
    return not (
        kind.watched
        or plan.weights[0].guiding_contract * kind.stock_value
        or plan.weights[0].guiding_fine * late
    )


@inlined
def _repair_end(fleet: SerialFleet, workshop: int, start: int, time: int) -> int:
    return fleet.open_steps[workshop, fleet.open_before[workshop, start] + time - 1] + 1 if time else start


@inlined
def _find_start(
    fleet: SerialFleet, plan: SerialPlan, choice: int, time: int, wished: int, needed: int
) -> int:
    """The first start from the wished one on that has a line, and is back when needed; or else the latest."""
    option, steps = fleet.options[choice], plan.weights[0].steps
    earliest = max(plan.part[0].leaves + option.transport_in, 1)
    latest = min(needed - option.transport_out - time, steps)
    wished = max(min(wished, latest), earliest)
    for turn in range(latest - earliest + 1):
        start = wished + turn if wished + turn <= latest else latest - turn
        is_open = fleet.open_before[option.workshop, start + 1] > fleet.open_before[option.workshop, start]
        end = _repair_end(fleet, option.workshop, start, time)
        free = is_open and end + option.transport_out <= needed
        for step in range(start, min(end, steps + 1) if free and option.row != NONE else start):
            if plan.used[option.row, step] >= fleet.capacity[option.row, step]:
                free = False
                break
        if free:
            return start
    return NONE


@inlined
def _lost_by_exchange(fleet: SerialFleet, plan: SerialPlan, kind_number: int) -> float:
    """Where life has no price, that is the price of all its tasks."""
    serial, lost = fleet.serials[plan.part[0].serial], discard_of(fleet, plan, kind_number)[0]
    for task in range(0 if fleet.kinds[kind_number].life_priced else serial.tasks):
        lost += fleet.tasks[serial.first_task + task].value
    return lost


@inlined
def _best_repair(
    fleet: SerialFleet, plan: SerialPlan, number: int, index: int, last_round: int, needed: int, lasting: int
) -> tuple[float, int, int, int]:
    """For the tasks up to a round: what the best repair comes to, and its option, start and end."""
    stay, part, weights, kind_number = (
        plan.stays[number, index],
        plan.part[0],
        plan.weights[0],
        plan.chains[number].kind,
    )
    by_repair, tasks_time, workshop, _ = workscope_of(fleet, plan, kind_number, last_round)
    kind, least, best, best_start, best_end = fleet.kinds[kind_number], np.inf, NONE, 0, 0
    for choice in range(kind.first_option, kind.stop_option):
        option = fleet.options[choice]
        if option.exchange:
            lost, time = _lost_by_exchange(fleet, plan, kind_number) if part.ordered == NEVER else np.inf, 0
            first_end = lasting_end(fleet, plan, kind.new_serial, NEVER, lasting) - option.transport_out
        else:
            lost, time = (
                by_repair if workshop in (NONE, option.workshop) else np.inf,
                max(option.repair_time, tasks_time),
            )
            first_end = lasting_end(fleet, plan, part.serial, last_round, lasting)
        if lost == np.inf or part.sent_to not in (NONE, choice):
            continue
        wished = max(stay.start if stay.start else weights.frozen_steps + 1, first_end - time)
        if (
            first_end > 0
            and needed < NEVER
            and lasting > weights.steps
            and not stay.start
            and _shelf_is_worthless(fleet, plan, kind_number)
        ):
            wished = needed  # What ages on the shelf is repaired just in time.
        start = _find_start(fleet, plan, choice, time, wished, needed)
        if start != NONE:
            end = _repair_end(fleet, option.workshop, start, time)
            cost = weights.cost * (lost + option.cost) + _missed_on_shelf(
                fleet, plan, kind_number, end + option.transport_out
            )
            cost += weights.guiding_fine * added_fine(
                fleet, plan, kind_number, choice, end + option.transport_out
            )
            cost += kind.margin_price * (end < first_end)
            if kind.has_exchange and not option.exchange and discard_of(fleet, plan, kind_number)[1]:
                cost += weights.broken
            if best == NONE or choice == stay.option or (cost < least and best != stay.option):
                least, best, best_start, best_end = cost, choice, start, end
    return least, best, best_start, best_end


@inner
def _visit(fleet: SerialFleet, plan: SerialPlan, number: int, index: int, following: int) -> bool:
    """Repairs the component, buys another, or leaves it. Returns whether a spare comes of it."""
    chain, stay, part, weights = plan.chains[number], plan.stays[number, index], plan.part[0], plan.weights[0]
    kind, steps = fleet.kinds[chain.kind], weights.steps
    needed, lasting, comes_off_again = NEVER, 0, False
    if following != NONE:
        next_stay = plan.stays[number, following]
        needed, comes_off_again = next_stay.tail, next_stay.head <= steps
        lasting = min(next_stay.head, fleet.positions[next_stay.position].until) + kind.margin_steps
    weigh_tasks(fleet, plan, number, following)
    discarding, discard_is_due, spent = discard_of(fleet, plan, chain.kind)
    last_round, cheapest = (0, np.inf) if comes_off_again else cheapest_round(fleet, plan, chain.kind)
    must_buy = following == NONE and part.ordered != NEVER
    has_room = chain.jobs < plan.jobs.shape[1] - 1
    wanted = has_room and (following != NONE or stay.way != NO_WAY)

    least, choice, start, end = np.inf, LEFT_ALONE, 0, 0
    while wanted and not must_buy:
        least, choice, start, end = _best_repair(fleet, plan, number, index, last_round, needed, lasting)
        if least < np.inf or not last_round or following == NONE:
            break
        last_round = 0
    choice = choice if least < np.inf else LEFT_ALONE
    discards = fleet.serials[part.serial].discards
    if kind.can_buy and discards and (wanted or (must_buy and has_room)):
        arrives = max(part.leaves, 1, min(part.ordered, 1) + kind.lead_time)
        if part.ordered == NEVER:
            wished = max(
                stay.start * (stay.way == BUY), lasting_end(fleet, plan, kind.new_serial, NEVER, lasting)
            )
            arrives = max(arrives, min(wished, needed, steps + kind.lead_time))
        cost = weights.cost * (discarding + kind.purchase) + _missed_on_shelf(
            fleet, plan, chain.kind, arrives
        )
        if arrives <= needed and (cost < least or discard_is_due or stay.way == BUY):
            least, choice, start = cost, BOUGHT, arrives
    if following == NONE and not must_buy:
        lost = discarding if cheapest == np.inf or (discards and kind.has_purchase_cost) else np.inf
        lost = min(lost, cheapest) * kind.life_priced
        counted_at, owes = (
            kind.fastest if part.sent_to == NONE else part.sent_to,
            kind.has_exchange or not spent,
        )
        ready = _ready_if_never(fleet, plan, counted_at)
        cost = weights.cost * lost + IDLE + _missed_on_shelf(fleet, plan, chain.kind, NEVER)
        cost += weights.guiding_fine * added_fine(fleet, plan, chain.kind, counted_at, ready) * owes
        is_wished = choice != LEFT_ALONE and (stay.way == BUY or choice == stay.option)
        if cost < least and not is_wished:
            chain.cost += weights.cost * lost + IDLE
            if owes:
                owe(fleet, plan, number, counted_at, ready)
            return False
    if choice == BOUGHT:
        _buy(fleet, plan, number, index, start, discarding)
    elif choice != LEFT_ALONE:
        _repair(fleet, plan, number, index, last_round, choice, start, end)
    part.away = False
    return choice != LEFT_ALONE


@inlined
def _ready_if_never(fleet: SerialFleet, plan: SerialPlan, choice: int) -> int:
    """A job that the plan does not start counts as started once the horizon is over."""
    part = plan.part[0]
    option = fleet.options[choice]
    start = max(plan.weights[0].steps + 1, part.removed + option.transport_in)
    return _repair_end(fleet, option.workshop, start, option.repair_time) + option.transport_out


@inlined
def _buy(
    fleet: SerialFleet, plan: SerialPlan, number: int, index: int, arrives: int, discarding: float
) -> None:
    chain, part, weights = plan.chains[number], plan.part[0], plan.weights[0]
    kind = fleet.kinds[chain.kind]
    chain.cost += weights.cost * (discarding + kind.purchase * (part.ordered == NEVER))
    chain.cost -= weights.loyalty * (plan.stays[number, index].told_start == arrives)
    _note_job(plan, number, index, BOUGHT, min(part.ordered, arrives - kind.lead_time), arrives, arrives)
    _take_new(fleet, plan, chain.kind, arrives)


@inlined
def _take_new(fleet: SerialFleet, plan: SerialPlan, kind_number: int, arrives: int) -> None:
    part = plan.part[0]
    part.ready, part.ordered = arrives, NEVER
    take_serial(fleet, plan, kind_number, fleet.kinds[kind_number].new_serial)
    for rank in range(fleet.serials[part.serial].limits):
        if not fleet.limits[fleet.serials[part.serial].first_limit + rank].meter:
            plan.by_limit[LEFT, rank] += arrives
            if fleet.limits[fleet.serials[part.serial].first_limit + rank].renewed != NONE:
                renew_limit(fleet, plan, rank, arrives)


@inlined
def _repair(
    fleet: SerialFleet,
    plan: SerialPlan,
    number: int,
    index: int,
    last_round: int,
    choice: int,
    start: int,
    end: int,
) -> None:
    chain, stay, part, weights = plan.chains[number], plan.stays[number, index], plan.part[0], plan.weights[0]
    option, serial, job = fleet.options[choice], fleet.serials[part.serial], plan.jobs[number, chain.jobs]
    as_told = start == stay.told_start and choice == stay.told_option
    if option.exchange:
        chain.cost += weights.cost * (_lost_by_exchange(fleet, plan, chain.kind) + option.cost)
    else:
        chain.cost += weights.cost * (workscope_of(fleet, plan, chain.kind, last_round)[0] + option.cost)
    chain.cost -= weights.loyalty * as_told
    if start <= weights.frozen_steps:
        chain.broken += -FROZEN if as_told else FROZEN
    part.ready = end + option.transport_out
    owe(fleet, plan, number, choice, part.ready)
    _note_job(plan, number, index, choice, start, end, part.ready)
    if option.exchange:
        _take_new(fleet, plan, chain.kind, part.ready)
        return
    for word in range(len(job.tasks)):
        job.tasks[word] = 0
    for task in range(serial.tasks):
        if plan.by_task[ROUND, task] <= last_round and not fleet.tasks[serial.first_task + task].discard:
            job.tasks[task // 64] |= np.uint64(1) << np.uint64(task % 64)
    for rank in range(serial.limits):
        task = fleet.limits[serial.first_limit + rank].task
        if job.tasks[task // 64] >> np.uint64(task % 64) & np.uint64(1):
            renew_limit(fleet, plan, rank, end)
