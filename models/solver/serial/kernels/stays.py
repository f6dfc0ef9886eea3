"""A component on a system: what its stay uses up, and what that costs."""

import numpy as np

from models.solver.kernels.arrays import NONE
from models.solver.kernels.jit import inlined
from models.solver.serial.kernels.records import NEVER, OVERRUN, SerialFleet, SerialPlan

SLACK = 1e-6
"""Meters are kept to six decimals."""
LEFT, EXPOSED = 0, 1
"""The rows of `by_limit`."""
FAR = 1e6
"""Steps. A limit that is further off is as good as none."""


@inlined
def age_limit(fleet: SerialFleet, row: int, step: int) -> int:
    """The last step of a limit in time that begins in `step`."""
    column = min(step, fleet.ages.shape[1] - 1)
    return fleet.ages[row, column] + step - column


@inlined
def take_serial(fleet: SerialFleet, plan: SerialPlan, kind_number: int, serial: int) -> None:
    """From here on, the chain's component is this one, as the horizon begins with it."""
    own = fleet.serials[serial]
    plan.part[0].serial = serial
    for rank in range(fleet.kinds[kind_number].stop_option - fleet.kinds[kind_number].first_option):
        plan.nets[rank] = fleet.terms[own.first_terms + rank].first_net
    for rank in range(own.limits):
        plan.by_limit[LEFT, rank], plan.by_limit[EXPOSED, rank] = (
            fleet.limits[own.first_limit + rank].reading,
            0.0,
        )


@inlined
def renew_limit(fleet: SerialFleet, plan: SerialPlan, rank: int, end: int) -> None:
    """The task of one of the component's limits is done in step `end`."""
    limit = fleet.limits[fleet.serials[plan.part[0].serial].first_limit + rank]
    if limit.renewed == NONE:
        left = np.inf
    else:
        left = limit.size if limit.meter else age_limit(fleet, limit.renewed, end)
    plan.by_limit[LEFT, rank], plan.by_limit[EXPOSED, rank] = left, 0.0


@inlined
def steps_in_hand(fleet: SerialFleet, plan: SerialPlan, rank: int, place: int, tail: int, head: int) -> float:
    """About how much longer a stay could last and keep its margin before one limit. Its sign is exact."""
    limit, position = (
        fleet.limits[fleet.serials[plan.part[0].serial].first_limit + rank],
        fleet.positions[place],
    )
    early, left = fleet.kinds[position.kind].margin_steps, plan.by_limit[LEFT, rank]
    if not limit.meter:
        return left - head - early
    usage, margin = fleet.usage[position.system, limit.meter], plan.weights[0].margin
    needed = max(
        (1 + margin) * (usage[head + early] - usage[tail]),
        (1 + margin) * (usage[head] - usage[tail]) + limit.margin,
    )
    pace = (1 + margin) * usage[-1] / len(usage) + 1e-9
    return min((left - margin * plan.by_limit[EXPOSED, rank] - needed + SLACK) / pace, FAR)


@inlined
def misses_return(fleet: SerialFleet, plan: SerialPlan, rank: int, place: int, tail: int, head: int) -> bool:
    """Whether a stay leaves with its system, and has less of one limit left than it then must."""
    limit, position = (
        fleet.limits[fleet.serials[plan.part[0].serial].first_limit + rank],
        fleet.positions[place],
    )
    if position.returns == NONE or head < position.until:
        return False
    usage = fleet.usage[position.system, limit.meter]
    used = usage[head] - usage[tail] if limit.meter else head
    return plan.by_limit[LEFT, rank] - used < fleet.reserves[position.returns, limit.meter] - SLACK


@inlined
def serve(fleet: SerialFleet, plan: SerialPlan, number: int, index: int) -> None:
    """Charges a chain for one of its stays, and wears its component."""
    chain, stay, weights = plan.chains[number], plan.stays[number, index], plan.weights[0]
    place, tail, serial = stay.position, stay.tail, fleet.serials[plan.part[0].serial]
    position, kind = fleet.positions[place], fleet.kinds[chain.kind]
    head, empty = min(stay.head, position.until), position.is_empty and not tail
    run, last, in_hand, borrowed = 1.0, NEVER, FAR, chain.return_by < NEVER and not empty
    returned = position.returns != NONE and head == position.until
    unfit = returned and borrowed
    for rank in range(0 if empty else serial.limits):
        limit = fleet.limits[serial.first_limit + rank]
        in_hand = min(in_hand, steps_in_hand(fleet, plan, rank, place, tail, head))
        unfit |= misses_return(fleet, plan, rank, place, tail, head)
        usage, left = fleet.usage[position.system, limit.meter], plan.by_limit[LEFT, rank]
        if limit.meter:
            reached = head
            while reached > tail and usage[reached] - usage[tail] > left + SLACK:
                reached -= 1
            last = min(last, reached if reached < head else NEVER)
            left = plan.by_limit[LEFT, rank] = left - (usage[head] - usage[tail])
            plan.by_limit[EXPOSED, rank] += usage[head] - usage[tail]
        elif left < head:
            last = min(last, max(int(left), tail))
        run = min(run, (left if limit.meter else left - head) * limit.rate)
    if kind.interval_row != NONE and not empty:
        installed_until = age_limit(fleet, kind.interval_row, tail) if tail else position.first_last
        last, run = min(last, installed_until), min(run, (installed_until - head) * kind.interval_rate)
        in_hand = min(in_hand, installed_until - head - kind.margin_steps)
        unfit |= returned and installed_until - head < fleet.reserves[position.returns, 0]
    last = min(
        last,
        NEVER if tail else position.off_by,
        chain.return_by if borrowed else NEVER,
        head - 1 if unfit else NEVER,
    )
    excused = last >= position.until == head and not returned
    if last < head:
        chain.broken += OVERRUN * ((head if returned else stay.head) - last)
    elif in_hand < 0 and not excused:
        chain.cost += kind.margin_price
    stay.safe_head = min(head + np.floor(in_hand), last)
    if excused or (returned and stay.safe_head >= head):
        stay.safe_head = NEVER
    if borrowed:
        chain.cost += weights.cost * kind.loan_cost * (stay.head <= weights.steps)
    elif not (empty or returned):
        chain.cost += weights.cost * _stay_cost(fleet, chain.kind, place, tail, stay.head, run)
    if tail:
        chain.cost += fleet.node_cost[place, tail] - weights.loyalty * (stay.told_chain == number)
        chain.broken += fleet.node_broken[place, tail]


@inlined
def _stay_cost(fleet: SerialFleet, kind_number: int, place: int, tail: int, head: int, run: float) -> float:
    """A curve is taken as for a new spare. The checker has the last word."""
    kind, profile, cut_off = (
        fleet.kinds[kind_number],
        fleet.positions[place].profile,
        head == fleet.window.shape[1] - 1,
    )
    if not kind.curved:
        return kind.end_cost if cut_off else kind.flat_cost + kind.price * max(run, 0.0)
    if not tail:
        return fleet.first_curve[place, head]
    return fleet.last_cost[profile, tail] if cut_off else fleet.curves[fleet.curve_at[profile, tail] + head]
