"""The plan that a fleet would follow without Rotable, against which its saving is measured."""

from math import inf

from models.checker import check
from models.domain.plan import Plan
from models.domain.problem import Problem
from models.domain.result import Rule
from models.simulation.policies import LEAST_RUNS, PolicyParams, ThresholdPolicy, has_workscopes
from models.simulation.simulator import Simulator

_LATE_SHARE = 0.05
"""Of its replacements, and one more, may be late for want of a spare or slot. A planner would find one."""
_POSITION_STEPS_A_SECOND = 2_000_000
"""About how fast the plan is made and priced."""
_SLOWER_WITH_WORKSCOPES = 8


def is_quick(problem: Problem, time_limit: float) -> bool:
    """Whether `when_due_cost` takes under a second, or under a tenth of a time limit."""
    seconds = len(problem.installed) * problem.steps / _POSITION_STEPS_A_SECOND
    return seconds * (_SLOWER_WITH_WORKSCOPES if has_workscopes(problem) else 1) < max(time_limit / 10, 1)


def when_due_cost(problem: Problem, plan: Plan | None = None) -> float | None:
    """The maintenance cost plus shortage risk of `when_due_plan`, or of a plan that ends with it.

    Doubts favour the rule: it pays nothing for a stock below its floor, or for a few late parts. With more
    than a few there is no figure, since cost is no measure of a fleet that stands still."""
    plan = when_due_plan(problem) if plan is None else plan
    found = check(problem, plan)
    if sum(each.rule is not Rule.MIN_STOCK for each in found.violations) > 1 + _LATE_SHARE * len(
        plan.replacements
    ):
        return None
    return found.maintenance_cost + found.shortage_risk


def when_due_plan(problem: Problem) -> Plan:
    """Return what the simulation's `run_to_limit` policy does when nothing goes wrong.

    Where visits have a choice of tasks, it builds for short stays or for long ones, whichever costs less."""
    if not has_workscopes(problem):
        return _played(problem, PolicyParams())

    def cost(plan: Plan) -> float:
        found = when_due_cost(problem, plan)
        return inf if found is None else found

    return min((_played(problem, PolicyParams(least_run=run)) for run in LEAST_RUNS), key=cost)


def _played(problem: Problem, params: PolicyParams) -> Plan:
    simulator = Simulator(problem, None)
    policy = ThresholdPolicy(problem, params)
    for _ in problem.horizon:
        policy.act(simulator)
        simulator.finish_step()
    return simulator.state.plan()
