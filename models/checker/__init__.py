"""Replays any plan without the solver, lists what it breaks and prices it. Nothing else prices a plan."""

from models.checker import objective
from models.checker.rules import broken_rules, judged_stay
from models.domain.plan import Plan
from models.domain.problem import Contract, Problem
from models.domain.result import Evaluation
from models.domain.terms import FINING
from models.fleet.on_wing import OnWingSchedule
from models.fleet.trace import Trace
from models.fleet.transitions import replay, without_collecting


@without_collecting()
def check(problem: Problem, plan: Plan) -> Evaluation:
    """All that follows from a plan, sound or not."""
    state, violations = replay(problem, plan)
    trace = Trace(state)
    stock = trace.serviceable()
    intervals = [judged_stay(state, stay, violations) for stay in (*state.stays, *state.installed.values())]
    by_trip = objective.jobs(state, trace)
    retirements = objective.retirements(trace)
    jobs, rents = list(by_trip.values()), objective.rents(state)
    deliveries = objective.deliveries(state)
    on_wing = OnWingSchedule(state)
    violations += on_wing.violations
    violations += broken_rules(state, stock)

    occasions = objective.occasion_costs(state)
    life_priced = {name for name, kind in problem.types.items() if kind.life_priced}
    repair_cost = sum(job.cost for job in jobs)
    repair_cost += sum(each.price for each in deliveries if each.purchase.type not in life_priced)
    lost_off_wing = sum(job.life_lost for job in jobs) + sum(each.life_lost for each in retirements)
    lost_on_removal = sum(each.cost for each in intervals if each.cost and each.position.type in life_priced)
    maintenance_cost = sum(occasions) + sum(each.cost for each in intervals) + repair_cost + lost_off_wing
    availability = objective.availability(problem, stock)
    risk = objective.risk(problem, stock)
    penalties = {contract: objective.penalty(problem, by_trip, contract) for contract in FINING}
    contract_term = penalty = penalties.get(problem.contract, penalties[Contract.TURNAROUND])
    if problem.contract is Contract.AVAILABILITY:
        contract_term = -availability
        if any(each.contract in FINING for each in problem.workshops.values()):
            # The weight is then a price of stock, so fines count at their face value.
            penalty = objective.penalty(problem, by_trip, problem.contract)
            maintenance_cost += penalty
    return Evaluation(
        violations=tuple(sorted(violations, key=lambda violation: violation.step)),
        objective=maintenance_cost + risk + problem.weight * contract_term,
        maintenance_cost=maintenance_cost,
        availability=availability,
        turnaround_penalty=penalty,
        contract_term=contract_term,
        penalties=penalties,
        intervals=tuple(intervals),
        jobs=tuple(jobs),
        serviceable_stock=stock,
        unserviceable_stock=trace.unserviceable(),
        workshop_load={name: tuple(lines.load.tolist()) for name, lines in state.capacity.lines.items()},
        occasion_cost=sum(occasions),
        life_lost=lost_on_removal + lost_off_wing,
        repair_cost=repair_cost,
        shortage_risk=risk,
        spending=objective.spending(state, occasions, [*jobs, *deliveries, *on_wing.tasks], rents),
        retirements=tuple(retirements),
        deliveries=tuple(deliveries),
        on_wing=tuple(on_wing.tasks),
        rents=tuple(rents),
    )
