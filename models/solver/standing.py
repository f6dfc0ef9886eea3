"""Where a search stands: its best plan, its bound and its clock."""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from models.checker import check
from models.checker.rules import thawed
from models.plan import Evaluation, Plan, Rule, relative_gap
from models.solver.request import Effort
from models.solver.serials import make_plan
from models.solver.task import Draft, Task
from models.solver.walk import Walk, published_draft

TOLERANCE = 1e-5
RIVALS = 4


class Score(NamedTuple):
    """What is minimised, most important first: how far each rule gives, then the goal."""

    limit: float
    pin: float
    min_stock: float
    contract_cap: float
    frozen: float
    goal: float

    def beats(self, other: "Score") -> bool:
        differences = (mine - theirs for mine, theirs in zip(self, other, strict=True))
        return next((each < 0 for each in differences if abs(each) > TOLERANCE), False)

    @property
    def acceptable(self) -> bool:
        """It keeps the rules and the cap, though frozen decisions may have given."""
        return max(self.limit, self.pin, self.min_stock, self.contract_cap) <= TOLERANCE

    @property
    def flawless(self) -> bool:
        return self.acceptable and self.frozen <= TOLERANCE


class Checked(NamedTuple):
    plan: Plan
    evaluation: Evaluation
    score: Score


def judge(task: Task, plan: Plan) -> Checked:
    goal, start, evaluation = task.goal, task.start, check(task.problem, plan)
    term = evaluation.contract_term
    kept = sum(
        task.intervals.published.replace[task.intervals.index[each.position], each.step]
        for each in plan.replacements
    )
    moved = int(task.intervals.published.replace.sum() - kept)

    def broken(rule: Rule) -> float:
        return sum(each.amount for each in evaluation.violations if each.rule is rule)

    score = Score(
        limit=broken(Rule.LIMIT),
        pin=broken(Rule.PIN),
        min_stock=broken(Rule.MIN_STOCK),
        contract_cap=0.0 if goal.contract_cap is None else max(term - goal.contract_cap, 0.0),
        frozen=sum(each.amount for each in thawed(plan, start.plan, start.frozen_steps)),
        goal=goal.cost_weight * evaluation.maintenance_cost
        + goal.contract_weight * term
        + start.change_cost * moved,
    )
    return Checked(plan, evaluation, score)


class Standing:
    """It has a physically possible plan from the moment that it exists."""

    def __init__(
        self,
        task: Task,
        effort: Effort,
        report: Callable[[float | None, float | None], None],
        spare: float = 0.0,
    ) -> None:
        """It leaves `spare` seconds of the time limit unused, once it has a plan that will do."""
        self._spare = spare
        self.task, self.effort, self._report = task, effort, report
        began = time.monotonic()
        self.draft = Walk(task, published_draft(task)).draft
        self.best = judge(task, make_plan(task, self.draft))
        self.score = self.best.score
        """Of the best plan, which may so far exist only as values in the model."""
        self._rivals: dict[bytes, tuple[float, np.ndarray]] = {}
        self.bound = -np.inf
        self.impossible = self.interrupted = False
        # Keep enough time in hand to finish the last plan.
        self._deadline = began + effort.time_limit - 2 * (time.monotonic() - began)
        self.note()

    def seconds_left(self) -> float:
        return (
            0.0
            if self.interrupted
            else self._deadline - self._spare * self.score.acceptable - time.monotonic()
        )

    def allowance(self, share: float) -> Callable[[], float]:
        """Tells how much has passed of that share of the time now left: 1 is all of it."""
        left = self.seconds_left()
        return lambda: (left - self.seconds_left()) / (share * left) if left > 0 else 1.0

    def within_gap(self, goal: float, bound: float = -np.inf) -> bool:
        # Our bound speaks of sound plans alone.
        return (
            relative_gap(goal, max(bound, self.bound) if self.score.acceptable else bound) <= self.effort.gap
        )

    def done(self) -> bool:
        if self.impossible and self.effort.gap == np.inf:
            return True
        return self.seconds_left() <= 0 or (self.score.flawless and self.within_gap(self.score.goal))

    def offer(self, draft: Draft) -> Score:
        checked = judge(self.task, make_plan(self.task, draft))
        if checked.score.beats(self.best.score):
            self.draft, self.best = draft, checked
        if checked.score.flawless:
            replaced = self.task.replaced(draft)
            self._rivals[replaced.tobytes()] = checked.score.goal, replaced
            self._rivals = dict(sorted(self._rivals.items(), key=lambda each: each[1][0])[:RIVALS])
        self.note(checked.score)
        return checked.score

    def rivals(self) -> list[np.ndarray]:
        """Where the few best flawless plans replace, by position and step."""
        return [replaced for _, replaced in self._rivals.values()]

    def note(self, score: Score | None = None, bound: float = -np.inf) -> None:
        if score and score.beats(self.score):
            self.score = score
        self.bound = max(self.bound, bound)
        self.show(np.inf, self.bound)

    def show(self, goal: float, bound: float) -> None:
        """Reports progress, without relying on it."""
        best, bound = min(goal, self.score.goal), max(bound, self.bound)
        self._report(
            best if self.score.acceptable else None, min(bound, best) if np.isfinite(bound) else None
        )
