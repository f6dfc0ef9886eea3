"""Where a solve stands: its best plan, its bound and its clock. Every stage reports here."""

from collections.abc import Callable
from math import inf, isfinite

from models.clock import monotonic
from models.domain.plan import Plan
from models.domain.ranking import TOLERANCE
from models.domain.result import Evaluation
from models.solve_params import Progress, SolveParams
from models.solver.pooling import StayGroup
from models.solver.request import CheckedPlan, SolveRequest

LEAST_PUBLISHED_SHARE = 0.25
"""The gap is taken on the horizon's objective. Where that is next to nothing, the search ends as if it were
this share of the objective with the look-ahead."""


def rest_of(time_used: Callable[[], float]) -> Callable[[], float]:
    """What is left of an allowance, as one that counts from 0 to 1 again."""
    before = min(time_used(), 0.99)
    return lambda: (time_used() - before) / (1 - before)


class Incumbent:
    """Keeps the best checked plan, what is proven about it, and the deadline."""

    def __init__(self, request: SolveRequest, params: SolveParams, began: float) -> None:
        """The time limit counts from `began`."""
        self.request, self.params, self._began = request, params, began
        self.impossible = self.interrupted = False
        self._best: CheckedPlan | None = None
        self._published: tuple[Plan, Evaluation] | None = None
        self._bounds: dict[tuple[frozenset[StayGroup], bool], float] = {}
        """By the margins that each waives, and by whether it takes the frozen steps as given."""
        self._check_seconds, self._shown = 0.0, inf

    @property
    def has_plan(self) -> bool:
        """Whether any plan has been offered."""
        return self._best is not None

    @property
    def best(self) -> CheckedPlan:
        """Each search offers a plan before it does anything else."""
        assert self._best is not None
        return self._best

    def offer(self, plan: Plan) -> CheckedPlan:
        """Has a plan checked, and keeps it if it is the best."""
        began = monotonic()
        checked = self.request.evaluate(plan)
        self._check_seconds = monotonic() - began
        if self._best is None or checked.score.beats(self._best.score):
            self.keep(checked)
        return checked

    def prefer(self, plan: Plan) -> None:
        """Keeps this plan if it is sound and nothing beats it."""
        checked = self.request.evaluate(plan)
        if checked.score.feasible_but_for_frozen and not self.best.score.beats(checked.score):
            self.keep(checked)

    def keep(self, checked: CheckedPlan) -> None:
        """Makes this plan the best."""
        self._best, self._published = checked, None
        self.show()

    @property
    def published(self) -> tuple[Plan, Evaluation]:
        """The best plan as the caller gets it."""
        self._published = self._published or self.request.as_published(self.best)
        return self._published

    def prove(
        self, bound: float, waived: frozenset[StayGroup] = frozenset(), assumes_frozen: bool = True
    ) -> None:
        """Takes a bound on the goal, in which the `waived` stays pay nothing for a lost margin."""
        key = waived, assumes_frozen
        self._bounds[key] = max(self._bounds.get(key, -inf), bound)
        self.show()

    @property
    def bound(self) -> float:
        """No sound plan that keeps its margins wherever the best one does has a lower goal."""
        best = self.best
        return max(
            (
                bound + sum(price for group, price in best.lost_margins.items() if group in waived)
                for (waived, assumes_frozen), bound in self._bounds.items()
                if best.score.frozen <= TOLERANCE or not assumes_frozen
            ),
            default=-inf,
        )

    def within_gap(self, goal: float, bound: float) -> bool:
        """Whether that much short of the bound is close enough."""
        best, slack, gap = self.best, goal - bound, self.params.gap
        if slack < TOLERANCE or gap == inf:
            return True
        planned = goal - sum(best.lost_margins.values())
        if slack > gap * max(abs(planned), 1e-6) + 1e-12 or not self.request.looks_ahead:
            return slack <= gap * max(abs(planned), 1e-6) + 1e-12
        published = self.request.objective.of(self.published[1]) + goal - best.goal
        return slack <= gap * max(abs(published), LEAST_PUBLISHED_SHARE * abs(planned))

    @property
    def proven(self) -> bool:
        """Whether the best plan is within the gap, or the caller only asked whether there is a sound one."""
        if not self.best.score.feasible:
            return self.impossible and self.params.gap == inf
        return self.within_gap(self.best.goal, self.bound)

    def seconds_left(self) -> float:
        """Less the time to finish the last plan, and what is kept for the caller to look for remedies."""
        reserved = 3 * self._check_seconds
        if self._best and not self._best.score.feasible_but_for_frozen:
            reserved += self.params.reserve * self.params.time_limit * (1 + self.impossible)
        return 0.0 if self.interrupted else self._began + self.params.time_limit - reserved - monotonic()

    def done(self) -> bool:
        """Whether the gap or the time limit is reached."""
        return self.seconds_left() <= 0 or self.proven

    def show(self, goal: float = inf, bound: float = -inf) -> None:
        """Reports progress, with figures from within a stage that are not relied on."""
        if self.params.on_progress is None or self._best is None:
            return
        best, margins = self._best, sum(self._best.lost_margins.values())
        if best.score.feasible_but_for_frozen:
            self._shown = min(self._shown, min(goal, best.goal) - margins)
        least = min(max(bound, self.bound) - margins, self._shown)
        figures = (each if isfinite(each) else None for each in (self._shown, least))
        self.params.on_progress(Progress(monotonic() - self._began, *figures))


def allowance(seconds_left: Callable[[], float], share: float) -> Callable[[], float]:
    """Tells how much has passed of that share of the time now left: 1 is all of it."""
    began, left = monotonic(), seconds_left()
    return lambda: (monotonic() - began) / (share * left) if min(left, seconds_left()) > 0 else 1.0
