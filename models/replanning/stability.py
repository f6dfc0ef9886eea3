"""What it costs to change a published plan."""

from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

from models.checker import check
from models.checker.rules import frozen_violations
from models.domain.plan import Plan
from models.domain.problem import Problem
from models.domain.ranking import RULES_THAT_GIVE, TOLERANCE, LexicographicCost
from models.domain.result import Evaluation
from models.replanning.diff import changes
from models.replanning.readiness import price_of_shortfalls
from models.solve_params import WarmStart

OCCASION_SHARE = 0.5
"""The default price of moving a far replacement. Crews and parts are booked by the occasion, and moving
one costs a part of making it. benchmarks/stability.py shows what other shares trade."""
MOST_URGENCY = 3.0
"""Today's work is briefed and its parts are shipped, so changing it costs so many times as much."""
NEAR_SHARE = 0.25
"""Of the horizon: over so many steps the urgency falls to 1."""
PAPERWORK_SHARE = 0.1
"""Another spare or another repair date needs no crew or system to be booked again."""
TIE_BREAK = 2 * TOLERANCE
"""Of two equal plans, the one wins that has less paperwork, and leaves fewer components unrepaired."""
FAR_GAP = 0.1
"""Steadiness may not cost more than this share of the objective."""


class Steadiness(NamedTuple):
    """How firmly a new plan holds on to the published one."""

    frozen_steps: int = 0
    """They count from now's step, which is the first of them."""
    change_cost: float | None = None
    """None stands for the default."""
    known_gap: float = 0.0
    """The last plan's own gap may be a weak bound's, so it is no reason for a longer search."""
    reconsider: frozenset[str] = frozenset()
    """These types are planned again although nothing forces it."""


def default_change_cost(problem: Problem) -> float:
    """Return a share of the mean occasion cost or, if occasions are free, a share of the lowest price."""
    occasion = fmean([fmean(system.occasion_costs) for system in problem.systems.values()] or [0])
    lowest = min((kind.price for kind in problem.types.values() if kind.price > 0), default=0.0)
    return OCCASION_SHARE * (occasion or PAPERWORK_SHARE * lowest)


def urgency(steps: int) -> tuple[float, ...]:
    """Return how many times as much a change costs in each of a horizon's nearest steps."""
    near = max(round(NEAR_SHARE * steps), 1)
    return tuple(MOST_URGENCY - (MOST_URGENCY - 1) * step / near for step in range(near))


class Candidate(NamedTuple):
    """A checked plan that could take the place of the published one."""

    plan: Plan
    evaluation: Evaluation
    score: LexicographicCost
    """Its objective includes the price of its changes."""

    @property
    def holds(self) -> bool:
        """It is sound, and leaves the frozen steps alone."""
        return self.evaluation.sound and self.score.feasible

    @property
    def impossible_work(self) -> float:
        """The amount by which it breaks physical rules, as a published plan may after a surprise."""
        return sum(each.amount for each in self.evaluation.violations if each.rule not in RULES_THAT_GIVE)

    def beats(self, other: "Candidate") -> bool:
        """Tell whether it is the better plan. A score counts only among plans that are equally possible."""
        if self.impossible_work != other.impossible_work:
            return self.impossible_work < other.impossible_work
        return self.score.beats(other.score)


@dataclass(frozen=True)
class PublishedPlan:
    """A problem, and the published plan against which others for it are priced."""

    problem: Problem
    start: WarmStart

    def judged(self, plan: Plan) -> Candidate:
        """Check a plan, and rank it against this one."""
        evaluation, start = check(self.problem, plan), self.start
        gave_way = frozen_violations(plan, start.plan, start.frozen_steps, self.problem.pins)
        violations = [*evaluation.violations, *gave_way]
        total = self.goal(evaluation) + self.price_of_moves(plan) + self._price_of_paperwork(plan)
        total += TIE_BREAK * sum(job.workshop is None for job in evaluation.jobs)
        return Candidate(plan, evaluation, LexicographicCost.of(violations, total))

    def goal(self, evaluation: Evaluation) -> float:
        """Return the objective, with the price of what the plan leaves to chance."""
        return evaluation.objective + price_of_shortfalls(self.problem, evaluation)

    def price_of_moves(self, plan: Plan) -> float:
        """Charge as the solver does: half for each step that a replacement leaves, half for each it takes."""
        changed = sorted(self.start.plan.appointments ^ plan.appointments)
        return self.start.change_cost * sum(self._urgency(step) / 2 for step, _ in changed)

    def _price_of_paperwork(self, plan: Plan) -> float:
        price = max(PAPERWORK_SHARE * self.start.change_cost, TIE_BREAK)
        return price * sum(
            self._urgency(each.first_step)
            for each in changes(self.start.plan, plan)
            if each.detail or (each.what != "replacement" and each.change != "added")
        )

    def _urgency(self, step: int) -> float:
        return self.start.urgency[step - 1] if step <= len(self.start.urgency) else 1.0
