"""One function for each term of a plan's cost."""

from collections import Counter
from collections.abc import Mapping, Sequence

from models.domain.life import Limit, run_left
from models.domain.problem import Contract, Key, Problem, State
from models.domain.result import Job, OnWingTask, OrderDelivery, Rent, Retirement
from models.domain.stay_costs import stay_costs
from models.domain.terms import Terms
from models.fleet.component import Stay, Trip
from models.fleet.state import FleetState
from models.fleet.trace import Levels, Trace
from models.reliability.stockout import shortage_risk


def occasion_costs(state: FleetState) -> list[float]:
    """Return what the plan's occasions cost in each step 1..T."""
    costs = [0.0] * state.problem.steps
    for step, inside in state.capacity.occasions.items():
        for system in inside:
            costs[step - 1] += state.systems[system].occasion_costs[step - 1]
    return costs


def interval_cost(state: FleetState, stay: Stay, limits: Sequence[Limit], last_step: int | None) -> float:
    """`limits` are as they stand when the stay ends."""
    kind, cut_off = stay.part.kind, stay.end > state.problem.steps
    curve = kind.interval_costs
    if stay.end in stay.part.moved or stay.part.stand_in:
        return 0.0
    if state.systems[stay.position.system].has_left(stay.end):
        return 0.0
    if stay.part.component.borrowed:
        return 0.0 if cut_off else kind.replacement_cost
    if cut_off and not (kind.life_priced or state.problem.end_cost):
        return 0.0
    if curve is None and not kind.life_priced:
        return kind.replacement_cost
    if curve is None:
        return 0.0 if cut_off else kind.price * run_left(limits)
    if not kind.life_priced and not kind.wear_meter:
        return curve.cost(stay.since, stay.end)
    life = state.life_in(stay, stay.since if stay.planned and stay.since > 0 else 0)
    used = life[stay.part.programme.overhaul.name].used
    return float(stay_costs(kind, state.systems[stay.position.system], stay.since, used, last_step)[stay.end])


def jobs(state: FleetState, trace: Trace) -> dict[Trip, Job]:
    """Each trip back to the shelf with its prices: those that are booked, and then those never started."""
    booked = {
        trip: _booked_job(trip, trip.job(state.problem, trip.ready))
        for trip in state.trips
        if trip.ready is not None
    }
    return booked | {trip: _unstarted_job(trip, trace.unstarted_job(trip)) for trip in trace.unstarted}


def _booked_job(trip: Trip, job: Job) -> Job:
    kind, programme = trip.part.kind, trip.part.programme
    if not _paid(trip):
        return job
    option = trip.option
    if option.exchange:
        job.cost = trip.workscopes.price_paid(programme.all_shop_work, option)
        job.life_lost, job.price = (
            trip.workscopes.lost_by_discarding(),
            trip.workscopes.exchange_price(option),
        )
    elif programme.renews:
        job.cost, job.price = option.cost - (kind.cheapest.cost if kind.life_priced else 0), option.cost
    else:
        job.cost = trip.workscopes.price_paid(job.tasks, option)
        job.life_lost = trip.workscopes.life_lost(job.tasks)
        job.price = option.cost + programme.price(job.tasks)
    return job


def _unstarted_job(trip: Trip, job: Job) -> Job:
    if not trip.part.programme.renews and trip.part.scrapped is None:
        job.tasks, job.life_lost = trip.workscopes.cheapest or (), trip.workscopes.lost_if_not_started()
    return job


def retirements(trace: Trace) -> list[Retirement]:
    """The components that are discarded, with the life that goes with them."""
    return sorted(
        Retirement(max(trip.removed, 1), *trip.part.component.key, trip.workscopes.lost_by_discarding())
        for trip in trace.retired
    )


def deliveries(state: FleetState) -> list[OrderDelivery]:
    """Each order. One that was placed before the horizon is paid already."""
    return [
        OrderDelivery(
            each,
            state.parts[each.type, each.serial].delivered,
            (state.problem.types[each.type].purchase_cost or 0.0) * (each.order_step >= 1),
        )
        for each in state.purchases
    ]


def rents(state: FleetState) -> list[Rent]:
    """Each loan is paid from its arrival until it goes back, which is late if it is still installed."""
    found, steps = [], state.problem.steps
    for part in state.parts.values():
        each = part.component
        if each.return_by is None:
            continue
        if part.position:
            leaves = state.systems[part.position.system].leaves
            last = steps if leaves is None else leaves - 1
        elif any(stay.part is part and stay.end == part.scrapped for stay in state.stays):
            last = part.scrapped or 0
        else:
            last = int(min(part.expires, part.scrapped or steps))
        if (first := max(each.since, 1)) <= (last := min(last, steps)):
            found.append(Rent(*each.key, first, last, each.rent))
    return found


def _paid(trip: Trip) -> bool:
    """Repairs that began before the register did are not the plan's."""
    part = trip.part
    return trip.repair is not None and not (part.component.state is State.IN_REPAIR and trip is part.trips[0])


def spending(
    state: FleetState,
    occasions: Sequence[float],
    work: Sequence[Job | OrderDelivery | OnWingTask],
    loans: Sequence[Rent],
) -> tuple[float, ...]:
    """The cash for occasions, replacements, repair starts, orders, on-wing tasks and rent in each step."""
    cash = list(occasions)
    for loan in loans:
        for step in range(loan.first, loan.last + 1):
            cash[step - 1] += loan.rate
    for stay in state.stays:
        if stay.end not in stay.part.moved:
            cash[stay.end - 1] += stay.part.kind.replacement_cost
    for each in work:
        if each.price:
            cash[_paid_in(each) - 1] += each.price
    return tuple(cash)


def _paid_in(work: Job | OrderDelivery | OnWingTask) -> int:
    if isinstance(work, Job):
        return work.start or 1
    return work.purchase.order_step if isinstance(work, OrderDelivery) else work.step


def availability(problem: Problem, stock: Levels) -> float:
    """The weighted mean of the serviceable stock (8)."""
    return (
        sum(problem.types[name].availability_weight * sum(each) for name, each in stock.items())
        / problem.steps
    )


def risk(problem: Problem, stock: Levels) -> float:
    """The expected cost of backorders, from now on."""
    return sum(
        float(shortage_risk(kind, stock[name][problem.now - 1 :]).sum())
        for name, kind in problem.types.items()
        if kind.has_shortage_risk
    )


def penalty(problem: Problem, jobs: Mapping[Trip, Job], contract: Contract) -> float:
    """Return the fines (9) with the plan under this contract. If that is in force, the jobs get theirs."""
    total, in_force = 0.0, contract is problem.contract
    net: Counter[tuple[Key, Terms]] = Counter()
    for each in problem.components:
        for workshop, deviation in each.deviations.items():
            if (terms := problem.terms(each.key, workshop, contract)).contract is Contract.TURNAROUND:
                net[each.key, terms] += deviation
    last_job = {}
    for trip, job in jobs.items():
        if not job.deviation:
            continue
        key = job.type, job.serial
        terms = problem.terms(key, trip.workshop, contract)
        if terms.contract is Contract.TURNAROUND:
            net[key, terms] += job.deviation
            last_job[key, terms] = job
        elif fine := terms.fine(job.deviation):
            total += fine
            if in_force:
                job.penalty = fine
    for (key, terms), deviation in net.items():
        total += (fine := terms.fine(deviation))
        if in_force and (key, terms) in last_job:
            last_job[key, terms].penalty = fine
    return total
