"""One function for each term of a plan's cost."""

from collections import Counter
from collections.abc import Sequence

from models.domain.life import Limit, run_left
from models.domain.problem import Contract, Problem, State
from models.domain.result import Delivery, Job, OnWingTask, Retirement
from models.domain.stay_costs import stay_costs
from models.fleet.component import Stay, Trip
from models.fleet.state import FleetState
from models.fleet.trace import Levels, Trace
from models.reliability.stockout import shortage_risk


def occasion_costs(state: FleetState) -> list[float]:
    """For each step 1..T."""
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


def jobs(state: FleetState, trace: Trace) -> list[Job]:
    """Each trip back to the shelf with its prices: those that are booked, and then those never started."""
    booked = [_booked_job(trip, trip.ready) for trip in state.trips if trip.ready is not None]
    return booked + [_unstarted_job(trip, trace.unstarted_job(trip)) for trip in trace.unstarted]


def _booked_job(trip: Trip, ready: int) -> Job:
    job, kind, programme = trip.job(ready), trip.part.kind, trip.part.programme
    if not _paid(trip):
        return job
    option = trip.option
    if programme.renews:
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


def deliveries(state: FleetState) -> list[Delivery]:
    """Each order. One that was placed before the horizon is paid already."""
    return [
        Delivery(
            each,
            state.parts[each.type, each.serial].delivered,
            (state.problem.types[each.type].purchase_cost or 0.0) * (each.order_step >= 1),
        )
        for each in state.purchases
    ]


def _paid(trip: Trip) -> bool:
    """Repairs that began before the register did are not the plan's."""
    part = trip.part
    return trip.repair is not None and not (part.component.state is State.IN_REPAIR and trip is part.trips[0])


def spending(
    state: FleetState, occasions: Sequence[float], work: Sequence[Job | Delivery | OnWingTask]
) -> tuple[float, ...]:
    """The cash for occasions, replacements, repair starts, orders and on-wing tasks in each step 1..T."""
    cash = list(occasions)
    for stay in state.stays:
        if stay.end not in stay.part.moved:
            cash[stay.end - 1] += stay.part.kind.replacement_cost
    for each in work:
        if each.price:
            cash[_paid_in(each) - 1] += each.price
    return tuple(cash)


def _paid_in(work: Job | Delivery | OnWingTask) -> int:
    if isinstance(work, Job):
        return work.start or 1
    return work.purchase.order_step if isinstance(work, Delivery) else work.step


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


def penalties(problem: Problem, jobs: Sequence[Job]) -> dict[Contract, float]:
    """Under each turn-around contract (9)."""

    def charge(type_name: str, deviation: int) -> float:
        kind = problem.types[type_name]
        return kind.late_penalty * max(deviation, 0) + kind.early_penalty * max(-deviation, 0)

    net = Counter({each.key: each.deviation for each in problem.components if each.deviation})
    for job in jobs:
        net[job.type, job.serial] += job.deviation
    return {
        Contract.TURNAROUND: sum(charge(name, deviation) for (name, _), deviation in net.items()),
        Contract.TURNAROUND_PER_REPAIR: sum(charge(job.type, job.deviation) for job in jobs),
    }
