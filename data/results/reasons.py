"""Why each repair is made, in a planner's words."""

from collections import Counter, defaultdict

from data.time.calendar import Calendar
from data.words import percent
from models.domain.plan import Replacement, placeholder
from models.domain.problem import Contract, Key, Problem
from models.domain.result import Job, Result
from models.reliability.stockout import pipeline_mean, stockout_chance

NOTABLE_CHANCE = 0.05
"""Below one in twenty, the chance of running out is not mentioned beside a system that needs the part."""
LEAST_CHANCE = 0.01
"""Below one in a hundred, no planner would take it for a reason."""


def repair_reasons(problem: Problem, result: Result, calendar: Calendar, jobs: list[Job]) -> list[str]:
    """Give a reason for each of `jobs`, which come in the order of their starts."""
    fittings: dict[Key, list[Replacement]] = defaultdict(list)
    for each in sorted(result.plan.replacements):
        fittings[each.position.type, each.serial_in].append(each)
    arriving = Counter((job.type, job.ready) for job in jobs)
    reasons = []
    for job in jobs:
        comes_back = placeholder(job.serial) if job.exchange else job.serial
        fitting = next((each for each in fittings[job.type, comes_back] if each.step >= job.ready), None)
        step, stock = min(job.ready, problem.steps), result.evaluation.serviceable_stock[job.type]
        # The shelf from its return on, without it and without those that start later and return with it.
        without = arriving[job.type, job.ready] if job.ready <= problem.steps else 0
        shelf = [level - without for level in stock[step - 1 :]]
        arriving[job.type, job.ready] -= 1
        risk = _shelf_at_risk(problem, job, max(shelf[0], 0), NOTABLE_CHANCE if fitting else LEAST_CHANCE)
        if fitting:
            needed = f"needed for {fitting.position.system} on {calendar.name(fitting.step)}"
            reasons.append(f"{risk}; then {needed}" if risk and fitting.step > job.ready else needed)
        else:
            reasons.append(_floor(problem, job, shelf, calendar) or risk or _contract(problem, job, calendar))
    return reasons


def _shelf_at_risk(problem: Problem, job: Job, shelf: int, notable: float) -> str | None:
    """The chance is that of the objective's shortage risk: the backorders that this repair saves."""
    kind = problem.types[job.type]
    if not (kind.removal_rate or kind.has_shortage_risk):
        return None
    chance = float(stockout_chance(pipeline_mean(kind, max(job.ready, 1))[-1], shelf))
    if chance < notable:
        return None
    if not shelf:
        what = "a removal or a late repair" if kind.overrun_rate else "a removal"
        return f"shelf empty; {percent(chance)} chance of {what} before the next is back"
    what = "running out" if kind.overrun_rate else "more removals than that"
    return f"{shelf} on the shelf; {percent(chance)} chance of {what} before the next is back"


def _floor(problem: Problem, job: Job, shelf: list[int], calendar: Calendar) -> str | None:
    floor = problem.types[job.type].min_stock
    short = next((step for step, level in enumerate(shelf, start=job.ready) if level < floor), None)
    if not floor or short is None or short > problem.steps:
        return None
    return f"keeps the shelf at its floor of {floor} from {calendar.name(short)}"


def _contract(problem: Problem, job: Job, calendar: Calendar) -> str:
    kind = problem.types[job.type]
    if job.start is not None and job.start < 1:
        return "already under way"
    terms = problem.terms((job.type, job.serial), job.workshop)
    if problem.weight and terms.contract is not Contract.AVAILABILITY and terms.due is not None:
        return f"due back on {calendar.name(job.removed + terms.due)} under the contract"
    rewarded = problem.weight and problem.contract is Contract.AVAILABILITY
    if rewarded and kind.availability_weight and job.ready <= problem.steps:
        return "one more on the shelf, which the contract rewards"
    return "back to the shelf for the work after this plan"
