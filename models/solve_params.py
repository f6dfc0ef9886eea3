"""What a caller can ask of the solver, beyond the problem itself."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from models.domain.plan import Plan
from models.domain.result import Evaluation


class Progress(NamedTuple):
    """Where a solve stands."""

    seconds: float
    objective: float | None
    """Of the best sound plan so far."""
    bound: float | None


@dataclass(frozen=True)
class SolveParams:
    """When a solve ends, and how it runs."""

    time_limit: float = 60.0
    """Seconds of wall clock, building included."""
    gap: float = 0.001
    """Infinite asks only whether a sound plan exists."""
    threads: int = 2
    on_progress: Callable[[Progress], None] | None = None
    reserve: float = 0.0
    """The share of the time limit left to the caller while no plan is sound; twice that if none can be."""
    quick: bool = False
    """One short pass of a fixed amount of work, so that the same input gives the same plan. It goes on as
    usual only if that finds no sound plan."""
    without: frozenset[str] = frozenset()
    """The names of stages to leave out, to measure what each earns."""


@dataclass(frozen=True)
class Objective:
    """Minimise `cost_weight` x (maintenance cost + shortage risk) + `contract_weight` x the contract's term,
    which is minus the availability or the turn-around penalty. The bound and the gap refer to this sum."""

    cost_weight: float = 1.0
    contract_weight: float = 1.0
    contract_cap: float | None = None
    """The most that the contract's term may be: the epsilon constraint of a Pareto front. A plan that
    misses it has the status `infeasible` or `no_plan`, though the checker finds it sound."""

    def of(self, evaluation: Evaluation) -> float:
        """Return its value for a checked plan."""
        cost = evaluation.maintenance_cost + evaluation.shortage_risk
        return self.cost_weight * cost + self.contract_weight * evaluation.contract_term


@dataclass(frozen=True)
class WarmStart:
    """A plan to begin from, in the problem's own steps. It need not be sound or complete."""

    plan: Plan
    frozen_steps: int = 0
    """Its replacements and repair starts in steps 1..frozen_steps stay, unless no sound plan keeps them."""
    change_cost: float = 0.0
    """What moving a later replacement must save: half for leaving a step, and half for taking one."""
    urgency: tuple[float, ...] = ()
    """Multiplies the change cost in steps 1, 2 and so on, so that a near change costs more. 1 beyond it."""

    def cost_of_change(self, step: int) -> float:
        """Return the price of adding or dropping a replacement in a step. Frozen steps have a rule
        instead."""
        urgency = self.urgency[step - 1] if step <= len(self.urgency) else 1.0
        return self.change_cost / 2 * urgency * (step > self.frozen_steps)
