"""What the chains hold between them, and how a change to some of them is made and taken back."""

from models.solver.kernels.arrays import NONE
from models.solver.kernels.jit import inlined, inner
from models.solver.serial.kernels.chains import follow
from models.solver.serial.kernels.records import FLOOR, SerialFleet, SerialPlan


@inner
def book(fleet: SerialFleet, plan: SerialPlan, number: int, units: int) -> None:
    """Puts a chain on the books (1) or takes it off (-1): its occasions, lines and time on the shelf."""
    chain, totals, after = plan.chains[number], plan.totals[0], plan.weights[0].steps + 1
    kind, chain.booked = fleet.kinds[chain.kind], units > 0
    cost, broken = chain.cost, chain.broken
    for index in range(chain.stays):
        place, step = plan.stays[number, index].position, plan.stays[number, index].tail
        if place == NONE:
            continue
        if units > 0 or plan.holder[place, step] == number:
            plan.holder[place, step] = number if units > 0 else NONE
        system = fleet.positions[place].system
        plan.sharing[system, step] += units
        if step and plan.sharing[system, step] == (units > 0):
            cost += fleet.occasion_cost[system, step]
            for row in fleet.occasion_rows[system]:
                if row != NONE:
                    totals.crowded += units * (plan.used[row, step] + (units > 0) > fleet.capacity[row, step])
                    plan.used[row, step] += units
    for rank in range(chain.jobs):
        job = plan.jobs[number, rank]
        if job.option >= 0 and fleet.options[job.option].row != NONE:
            for step in range(job.start, min(job.end, after)):
                plan.used[fleet.options[job.option].row, step] += units
        for step in range(job.ready, job.until if kind.watched else job.ready):
            others = plan.used[chain.kind, step] - (units < 0)
            plan.used[chain.kind, step] += units
            broken -= FLOOR * (others < kind.floor)
            cost -= fleet.risk_saved[chain.kind, step, others] if others < fleet.risk_saved.shape[2] else 0.0
    totals.cost += units * cost
    totals.broken += units * broken
    totals.term += units * chain.term


@inlined
def _copy_chain(plan: SerialPlan, number: int, place: int, saving: bool) -> None:
    chains, stays, jobs = plan.chains, plan.stays, plan.jobs
    if saving:
        plan.saved_chains[place] = chains[number]
    else:
        chains[number] = plan.saved_chains[place]
    for index in range(chains[number].stays):
        if saving:
            plan.saved_stays[place, index] = stays[number, index]
        else:
            stays[number, index] = plan.saved_stays[place, index]
    for rank in range(chains[number].jobs):
        if saving:
            plan.saved_jobs[place, rank] = jobs[number, rank]
        else:
            jobs[number, rank] = plan.saved_jobs[place, rank]


@inner
def release(fleet: SerialFleet, plan: SerialPlan, number: int) -> None:
    """Takes a chain off the books, so that it can be changed. It is kept as it was, for `undo`."""
    chain, totals = plan.chains[number], plan.totals[0]
    if not chain.saved:
        _copy_chain(plan, number, totals.saved, True)
        plan.saved[totals.saved], chain.saved = number, True
        totals.saved += 1
    if chain.booked:
        book(fleet, plan, number, -1)


@inner
def rebook(fleet: SerialFleet, plan: SerialPlan) -> bool:
    """Follows the released chains again, and books them. False if one of them cannot be done."""
    for place in range(plan.totals[0].saved):
        number = plan.saved[place]
        if not plan.chains[number].booked:
            if not follow(fleet, plan, number):
                return False
            book(fleet, plan, number, 1)
    return True


@inner
def undo(fleet: SerialFleet, plan: SerialPlan) -> None:
    """Puts back every chain that was released since the last `commit`."""
    totals = plan.totals[0]
    for place in range(totals.saved):
        if plan.chains[plan.saved[place]].booked:
            book(fleet, plan, plan.saved[place], -1)
    for place in range(totals.saved):
        _copy_chain(plan, plan.saved[place], place, False)
        book(fleet, plan, plan.saved[place], 1)
    totals.saved = 0


@inlined
def commit(plan: SerialPlan) -> None:
    """Keeps the changes."""
    for place in range(plan.totals[0].saved):
        plan.chains[plan.saved[place]].saved = False
    plan.totals[0].saved = 0


@inlined
def priced_cost(plan: SerialPlan) -> float:
    """The objective of what is booked, but for the rules that give."""
    totals, weights = plan.totals[0], plan.weights[0]
    return (
        totals.cost + weights.contract * totals.term + weights.above_cap * max(totals.term - weights.cap, 0.0)
    )


@inlined
def stay_at(plan: SerialPlan, place: int, step: int) -> tuple[int, int]:
    """The chain that holds a position after that step's work, and which of its stays that is."""
    while plan.holder[place, step] == NONE:
        step -= 1
    number, index = int(plan.holder[place, step]), 0
    while plan.stays[number, index].tail != step or plan.stays[number, index].position != place:
        index += 1
    return number, index


@inlined
def latest_window(fleet: SerialFleet, plan: SerialPlan, place: int, after: int, by: int, reach: int) -> int:
    """The last window in (after, by], or rather an occasion up to `reach` steps before it. None if none."""
    system, latest = fleet.positions[place].system, NONE
    for step in range(min(by, plan.weights[0].steps), after, -1):
        if latest != NONE and step < latest - reach:
            break
        if fleet.window[place, step]:
            if plan.sharing[system, step]:
                return step
            latest = max(latest, step)
    return latest
