"""What one solve is asked, and how it ranks the plans that the checker has replayed."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from models.checker import check
from models.checker.rules import frozen_violations
from models.domain.plan import Plan
from models.domain.problem import Component, Position, Problem, State
from models.domain.ranking import LexicographicCost
from models.domain.result import Evaluation, Interval, Rule, Violation
from models.solve_params import Objective, WarmStart
from models.solver.look_ahead import as_planned, with_free_changes_ahead
from models.solver.margins import margin_prices
from models.solver.pooling import StayGroup


class CheckedPlan(NamedTuple):
    """A plan with the checker's verdict."""

    plan: Plan
    evaluation: Evaluation
    score: LexicographicCost
    """Its objective includes the price of lost margins, and of changes to the starting plan."""
    goal: float
    """That objective without the changes. Bounds refer to this."""
    lost_margins: Mapping[StayGroup, float]


@dataclass(frozen=True)
class SolveRequest:
    """The problem as the caller gave it, and as it is planned: over the look-ahead too."""

    published: Problem
    problem: Problem
    objective: Objective
    start: WarmStart
    ends: Mapping[Position, int] = field(default_factory=dict)
    """The positions that no plan was found to serve to the look-ahead's end, and how far they are planned."""

    @classmethod
    def of(cls, problem: Problem, objective: Objective, start: WarmStart) -> "SolveRequest":
        """With nothing published, nothing is a change."""
        start = start if start.plan.replacements else replace(start, change_cost=0.0)
        return cls(problem, as_planned(problem), objective, with_free_changes_ahead(problem, start))

    def of_type(self, name: str) -> "SolveRequest":
        """The request for one type, with every line and slot to itself. Nothing of it is published."""
        problem, start = self.problem.of_types({name}), self.start.plan.of_types({name})
        return replace(self, published=problem, problem=problem, start=replace(self.start, plan=start))

    @property
    def looks_ahead(self) -> bool:
        """Whether more steps are planned than are published."""
        return self.problem.steps > self.published.steps

    @property
    def unsteadied(self) -> WarmStart:
        """The start with no price on changes, as a bound needs it."""
        return replace(self.start, change_cost=0.0)

    @cached_property
    def margin_prices(self) -> dict[str, float]:
        """By type, what a lost margin adds to a plan's score."""
        return margin_prices(self.problem, self.objective)

    def evaluate(self, plan: Plan) -> CheckedPlan:
        """Has the checker replay a plan, and weighs what it finds."""
        problem, objective, start = self.problem, self.objective, self.start
        evaluation, positions = check(problem, plan), problem.installed
        violations = self._violations(evaluation)
        old, new = (
            {each[:2] for each in which.replacements if each.position in positions}
            for which in (start.plan, plan)
        )
        change_cost = sum(start.cost_of_change(step) for step, _ in old ^ new if step in problem.horizon)
        lost_margins: dict[StayGroup, float] = {}
        for stay in evaluation.intervals:
            if stay.short_of_margin and not self._is_excused(stay):
                group = StayGroup(stay.position, first=(stay.start, stay.position) not in new)
                lost_margins[group] = lost_margins.get(group, 0.0) + self.margin_prices[stay.position.type]

        goal, cap = objective.of(evaluation) + sum(lost_margins.values()), objective.contract_cap
        above_cap = 0.0 if cap is None else max(evaluation.contract_term - cap, 0.0)
        violations += frozen_violations(plan, start.plan, start.frozen_steps, problem.pins)
        score = LexicographicCost.of(violations, goal + change_cost, above_cap)
        return CheckedPlan(plan, evaluation, score, goal, lost_margins)

    def _is_excused(self, stay: Interval) -> bool:
        return stay.position in self.ends and (stay.last_step or 0) >= self.ends[stay.position]

    def _violations(self, evaluation: Evaluation) -> list[Violation]:
        if not self.ends:
            return list(evaluation.violations)
        excused = {
            (stay.position.type, stay.serial, stay.last_step)
            for stay in evaluation.intervals
            if self._is_excused(stay)
        }
        return [
            each
            for each in evaluation.violations
            if each.rule is not Rule.LIMIT or (each.type, each.serial, each.step) not in excused
        ]

    def excusing(self, checked: CheckedPlan) -> "SolveRequest | None":
        """The request without what this plan could not do in the look-ahead. None if that changes nothing.

        A type that breaks a rule within the horizon is not planned past it, since one must not be traded for
        the other."""
        after, ends = self.published.steps + 1, dict(self.ends)
        spares: list[Component] = []
        violations = self._violations(checked.evaluation)
        unsound = {each.type for each in violations if each.step < after}
        for stay in checked.evaluation.intervals:
            if stay.position.type in unsound:
                ends[stay.position] = after
            elif stay.last_step is not None and after <= stay.last_step < stay.end:
                ends[stay.position] = min(stay.last_step, ends.get(stay.position, stay.last_step))
        for each in violations:
            if each.rule is Rule.MIN_STOCK and each.type and each.step >= after:
                count = len(self.problem.components) + len(spares)
                spares += [
                    Component(each.type, f"ahead {count + rank}", State.SERVICEABLE, each.step)
                    for rank in range(self.problem.types[each.type].min_stock)
                ]
        if ends == self.ends and not spares:
            return None
        problem = replace(self.problem, components=(*self.problem.components, *spares))
        return replace(self, problem=problem, ends=ends)

    def as_published(self, checked: CheckedPlan) -> tuple[Plan, Evaluation]:
        """The plan without its work in the look-ahead, checked against the caller's problem."""
        if self.problem is self.published:
            return checked.plan, checked.evaluation
        plan = checked.plan.before(self.published.steps + 1)
        return plan, check(self.published, plan)
