"""One request to the solver, in the arrays that all its parts share."""

from dataclasses import dataclass, field

import numpy as np

from models.domain.problem import Component, Contract, Problem
from models.reliability.stockout import expected_backorders, pipeline_mean, stockout_chance
from models.solve_params import Objective, WarmStart
from models.solver.intervals import Arcs, Intervals
from models.solver.margins import margin_prices
from models.solver.pooling import Pooling, exact_pooling
from models.solver.repair_loop import RepairLoop
from models.solver.resources import Resources

NEGLIGIBLE_RISK = 1e-9
"""In money for a step. A spare that saves less is counted as saving all that is left."""


@dataclass
class RepairAssignment:
    """A replacement and the repair that follows it, or the repair of a component that is already waiting."""

    position: int | None
    source: int
    choice: int
    serial_in: str | None = field(default=None, compare=False)
    """Given only where netting makes it matter."""


PooledSolution = list[RepairAssignment]
"""A plan before serials and lines are handed out."""


def sources_and_choices(solution: PooledSolution) -> tuple[np.ndarray, np.ndarray]:
    """As parallel arrays."""
    return np.array([job.source for job in solution], int), np.array([job.choice for job in solution], int)


class Instance:
    """A problem with its objective and starting plan, where the components of a type are pooled."""

    def __init__(
        self, problem: Problem, objective: Objective, start: WarmStart, pooling: Pooling | None = None
    ) -> None:
        """By default every spare is taken to be as new."""
        self.problem, self.objective, self.start = problem, objective, start
        self.pooling = pooling = pooling or exact_pooling(problem)
        self.published_serials = {
            (each.position, each.step): each.serial_in for each in start.plan.replacements
        }
        self.loop = loop = RepairLoop(problem, pooling)
        self.netted = loop.netted_types()
        netted = {kind.name for kind, each in zip(loop.kinds, self.netted, strict=True) if each}
        self.intervals = Intervals(problem, start, pooling, netted)
        self.given_cost = (
            self.intervals.idle_cost + loop.waiting_cost - sum(each.credit for each in loop.pooled)
        )
        """The part of the maintenance cost that no decision of the model changes."""
        self.margin_price = np.array(list(margin_prices(problem, objective).values()), float)
        """By type, what a stay adds to the objective if it is short of its margin."""
        self.pool = loop.pool.copy()
        """By type and step, the stock if no job were ever away."""
        if pooling.is_guide:
            self._expect_retirements()
        if pooling.every_position:
            self.intervals.to_get_back.clear()
        self.resources = Resources(loop, self.pool)
        self.floor = self._reachable_floor()
        self.resources.capacity[: len(loop.kinds)] = self.pool - self.floor
        self._value_the_contract()
        self._value_the_risk()

    def _expect_retirements(self) -> None:
        """Each is taken to come off at its limit. Until it would be back, it is away for repair anyhow."""
        intervals = self.intervals
        for position, extra in intervals.to_get_back.items():
            kind, last = intervals.type[position], max(intervals.first_end[position], 1)
            if last < intervals.end and np.isinf(extra[: last + 1]).any():
                self.pool[kind, last + self.loop.kinds[kind].fastest.least_turnaround :] -= 1
        for component, _, _ in self.loop.supplies:
            if component.return_by is not None:
                self.pool[self.loop.type_index[component.type], max(component.return_by + 1, 0) :] -= 1
        np.maximum(self.pool, 0, out=self.pool)

    def _value_the_contract(self) -> None:
        loop = self.loop
        self.stock_value = np.zeros(self.pool.shape)
        """What one component on the shelf takes off the contract's term, by type and step."""
        if self.problem.contract is Contract.AVAILABILITY:
            weights = np.array([kind.availability_weight for kind in loop.kinds])
            self.stock_value[:, 1:-1] = weights[:, None] / loop.steps
        penalties = [
            loop.charge(kind, np.array(each)).sum() for kind, each in enumerate(loop.given_deviations())
        ]
        self.given_terms = np.array(penalties) - (self.stock_value * self.pool).sum(axis=1)
        """By type, the contract's term if there were no jobs to decide."""

    def _value_the_risk(self) -> None:
        savings, self.given_risk = {}, 0.0
        """The weighted shortage risk that not even the whole pool on the shelf would remove."""
        for number, kind in enumerate(self.loop.kinds):
            if weight := self.objective.cost_weight * kind.shortage_cost * kind.has_shortage_risk:
                mean, most = pipeline_mean(kind, self.loop.steps), self.pool[number].max()
                saving = weight * stockout_chance(mean[:, None], np.arange(most))
                savings[number] = saving[:, saving.max(axis=0) > NEGLIGIBLE_RISK]
                self.given_risk += weight * expected_backorders(mean, most).sum()
        levels = max((each.shape[1] for each in savings.values()), default=0)
        self.risk_saved = np.zeros((*self.pool.shape, levels))
        """By type, step and stock: the weighted shortage risk that one more on the shelf removes."""
        for number, saving in savings.items():
            self.risk_saved[number, 1:-1, : saving.shape[1]] = saving

    def risk(self, stock: np.ndarray) -> float:
        """The weighted shortage risk of a stock by type and step."""
        unsaved = np.arange(self.risk_saved.shape[2]) >= stock[..., None]
        return self.given_risk + float(self.risk_saved.sum(where=unsaved))

    def arc_costs(self, arcs: Arcs) -> np.ndarray:
        """What each interval adds to the objective, with its margin and its changes to the starting plan."""
        intervals = self.intervals
        margin = self.margin_price[intervals.type[arcs.position]] * intervals.short_of_margin(arcs)
        return self.objective.cost_weight * intervals.cost(arcs) + margin + intervals.changes.missed(arcs)

    def first_to_come_off(self, job: RepairAssignment) -> Component:
        """The component that is waiting for the job, or that the job's position starts with."""
        if job.position is None:
            return self.loop.waiting[job.source - self.loop.waiting_sources.start]
        return self.intervals.components[job.position]

    def replaced(self, solution: PooledSolution) -> np.ndarray:
        """By position and step."""
        replaced = np.zeros(self.intervals.shape, bool)
        for job in solution:
            if job.position is not None:
                replaced[job.position, self.loop.removed[job.source]] = True
        return replaced

    def floor_is_reachable(self) -> bool:
        """Whether a plan that installs nothing, and repairs at once, keeps every floor."""
        return bool((self.floor[:, 1:-1] == self.loop.floor[:, None]).all())

    def _reachable_floor(self) -> np.ndarray:
        """The floor by type and step, lowered where even a plan that installs nothing falls short of it."""
        loop = self.loop
        waiting = np.array(loop.waiting_sources, int)
        allowed = loop.allowed(waiting[:, None], loop.choices)
        soonest = np.where(allowed, loop.back[loop.source_type[waiting]], np.inf).argmin(axis=1)
        away = self.resources.used_by_jobs(waiting, soonest)[: len(loop.kinds)]
        floor = np.minimum(loop.floor[:, None], self.pool - away)
        floor[:, [0, -1]] = 0
        return floor
