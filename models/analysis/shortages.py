"""The further components that a plan is short of: when, for how long, and whether to buy or to lease them."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from models.analysis.budget import Budget, fewest, has_time
from models.analysis.narrowing import around, spliced
from models.analysis.orders import Shortage
from models.checker import check
from models.domain.plan import Plan
from models.domain.problem import Component, ComponentType, Problem, State
from models.domain.result import Evaluation, Result, Rule, Status, Violation
from models.solve_params import SolveParams

_SOLVES_A_TYPE = 8
"""About how many solves it takes to count one type's further components and to date them."""
_A_FEW = 4
"""So many more of a type are fair to ask. Beyond that, it is half as many again."""


def priced_types(problem: Problem) -> list[str]:
    """List the types of which one more has a price, to buy or to lease."""
    return [name for name, kind in problem.types.items() if {kind.purchase_cost, kind.lease_rate} != {None}]


def find_shortages(
    problem: Problem, plan: Plan, evaluation: Evaluation, params: SolveParams, types: Collection[str]
) -> list[Shortage]:
    """Try further components for each of these types that breaks a rule. The dearest types come first, and
    all the solves together keep to the time limit."""
    limited = (each for each in evaluation.intervals if each.last_step is not None)
    overdue = {each.position.type for each in limited if (each.last_step or 0) < 1}
    broken = {
        each.type: each
        for each in reversed(evaluation.violations)
        if each.rule in (Rule.LIMIT, Rule.MIN_STOCK, Rule.PIN) and each.type in types
    }
    short = [kind for name, kind in problem.types.items() if name in broken and name not in overdue]
    short.sort(key=lambda kind: -(kind.purchase_cost or 0.0))
    shared = Budget(replace(params, on_progress=None), params.time_limit)
    found: list[Shortage] = []
    with suppress(KeyboardInterrupt):
        for index, kind in enumerate(short):
            rest = plan.of_types(problem.types.keys() - {kind.name})
            seconds = shared.share(len(short) - index)
            positions = sum(each.type == kind.name for each in problem.installed)
            if shared.spent or not has_time(positions, problem.steps, seconds.time_limit):
                break
            budget = Budget(shared.params, seconds.time_limit)
            search = _ShortageSearch(around(problem, [kind.name], rest), plan.of_types([kind.name]), budget)
            if own := search.run(kind, broken[kind.name]):
                found += own
                problem = with_further(problem, own)
                plan = spliced(rest, search.plan.of_types([kind.name]))
    return found


def with_further(problem: Problem, shortages: Sequence[Shortage]) -> Problem:
    """Return the problem with these components, each new and there for its own steps."""
    for each in shortages:
        *present, spare = problem.with_spares(each.type, 1).components
        spare = Component(*spare.key, State.SERVICEABLE, each.first, return_by=each.last)
        problem = replace(problem, components=(*present, spare))
    return problem


class _ShortageSearch:
    """Adds spares of one type until a plan is sound, and then takes away all that one can do without."""

    def __init__(self, problem: Problem, plan: Plan, budget: Budget) -> None:
        self._problem, self.plan, self._budget = problem, plan, budget
        self._further: list[Shortage] = []

    def run(self, kind: ComponentType, averts: Violation) -> list[Shortage]:
        """Return as few as will do, each as late as will do and on the cheaper terms."""
        pool = sum(each.type == kind.name for each in self._problem.components)
        ample = kind.min_stock + max(pool // 2, _A_FEW)
        one = Shortage(kind.name, 1, None, averts)
        fewest(lambda count: self._attempt([one] * count), ample + 1, guess=1)
        for index in range(len(self._further)):
            self._put_off(index, averts.step if index == 0 else self._problem.steps)
            self._lease_if_cheaper(index, kind)
        return [each._replace(hurried=self._budget.spent) for each in self._further]

    def _put_off(self, index: int, latest: int) -> None:
        """The step in which the last sound plan fits it is often the latest, so the next is tried first."""
        latest = min(max(latest, 1), self._problem.steps)
        spare = with_further(self._problem, self._further[: index + 1]).components[-1]
        fitted = (each.step for each in self.plan.replacements if each.serial_in == spare.serial)
        first = min([latest, *fitted])
        enough = latest - first if self._attempt_changing(index, first=first).evaluation.sound else latest - 1
        fewest(lambda early: self._attempt_changing(index, first=latest - early), enough, guess=enough - 1)

    def _lease_if_cheaper(self, index: int, kind: ComponentType) -> None:
        """One that cannot be bought in time is leased at any price, if need be until the horizon ends."""
        if kind.lease_rate is None:
            return
        first, after = self._further[index].first, self._problem.steps + 1
        can_buy = kind.purchase_cost is not None and first > (kind.lead_time or 0)
        longest = after - first
        if can_buy and kind.lease_rate:
            longest = min(longest, int((kind.purchase_cost or 0.0) / kind.lease_rate))
        if longest and self._attempt_changing(index, last=first + longest - 1).evaluation.sound:
            guess = kind.fastest.least_turnaround
            fewest(lambda more: self._attempt_changing(index, last=first + more), longest - 1, guess)
        elif not can_buy:
            self._attempt_changing(index, last=after)

    def _attempt_changing(self, index: int, **dates: Any) -> Result:
        trial = list(self._further)
        trial[index] = trial[index]._replace(**dates)
        return self._attempt(trial)

    def _attempt(self, further: list[Shortage]) -> Result:
        """The last sound plan often still holds, which costs no solve."""
        problem = with_further(self._problem, further)
        result = Result(Status.NO_PLAN, self.plan, check(problem, self.plan), None, None, 0.0)
        if not result.evaluation.sound and not self._budget.spent:
            result = self._budget.find_sound(problem, _SOLVES_A_TYPE, self.plan)
        if result.evaluation.sound:
            self._further, self.plan = further, result.plan
        return result
