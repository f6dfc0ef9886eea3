"""Which models are built for HiGHS, and when that is worth the time and the memory."""

from collections.abc import Callable

import numpy as np

from models.domain.ranking import TOLERANCE
from models.solver.instance import PooledSolution
from models.solver.intervals import Arcs
from models.solver.lagrangian import LagrangianDual
from models.solver.mip.compiled import CompiledModel
from models.solver.mip.exact import bound_by_lp, branch_and_bound
from models.solver.mip.lns import fix_and_optimise
from models.solver.tracker import IncumbentTracker

MOST_COLUMNS = 200_000
"""Of any model: Pyomo needs some 3 kB for each while it builds."""
SECONDS_A_COLUMN = 6e-5
"""Building cannot be cut short, so it is not begun if it would pass the time limit."""
CORE_ARCS, NETTED_CORE_ARCS = 1.5, 1.0
"""For each position and step, in the model whose parts are solved. A netting network multiplies them."""


class MipStages:
    """Parts of a model over the promising arcs, and the whole of one over all that could be of use."""

    def __init__(
        self,
        tracker: IncumbentTracker,
        dual: LagrangianDual,
        all_arcs: Callable[[int], Arcs | None],
        most_arcs: int,
        small: bool,
    ) -> None:
        self._small = small
        self._tracker, self._instance, self._dual = tracker, tracker.instance, dual
        self._all_arcs, self._most_arcs = all_arcs, most_arcs
        self._exact: CompiledModel | None = None

    def improve(self, start: PooledSolution, epoch: int) -> None:
        """Solves parts again until that stops paying."""
        tracker, instance = self._tracker, self._instance
        netting = bool(instance.netted.any())
        if netting and self._small and (exact := self.exact_model(self._most_arcs)):
            fix_and_optimise(tracker, exact, start if exact.covers(start) else tracker.solution, epoch)
        elif not tracker.done() and self._columns(0) <= MOST_COLUMNS:
            each = round(
                (NETTED_CORE_ARCS if netting else CORE_ARCS) * min(max(instance.loop.steps, 40), 100)
            )
            each *= 1 if tracker.score.feasible else 1 + epoch
            if model := self._model(self._dual.best.labels.arcs(np.inf, MOST_COLUMNS, each), start):
                fix_and_optimise(tracker, model, start, epoch)

    def exact_model(self, most_arcs: int) -> CompiledModel | None:
        """Over every arc that a better plan could use. None if those are too many, or no longer needed.

        While no plan is sound it is the only hope, so it may then have as many as any model."""
        tracker, relaxation = self._tracker, self._dual.best
        if not tracker.done() and not (self._exact and self._exact.covers(tracker.solution)):
            if tracker.score.feasible:
                slack = max(tracker.score.objective - relaxation.bound, 0) + TOLERANCE
                arcs = relaxation.labels.arcs(slack, most_arcs)
            else:
                arcs = self._all_arcs(self._most_arcs)
            self._exact = self._model(arcs, tracker.solution)
            if self._exact and tracker.score.feasible:
                bound_by_lp(tracker, self._exact)
        return None if tracker.done() else self._exact

    def prove(self, model: CompiledModel, checks: int, conclusive: bool) -> bool:
        """Whether branching on the exact model came to an end."""
        return branch_and_bound(self._tracker, model, checks, conclusive)

    def _columns(self, arcs: int) -> float:
        """About so many has a model of so many arcs."""
        instance, loop = self._instance, self._instance.loop
        waits = loop.most_early
        netting = float(np.mean(instance.netted * (4 + waits**2))) if loop.kinds else 0.0
        early_starts = np.vdot(loop.usable.sum(axis=1), waits * (loop.late + loop.early > 0))
        repair_loop = 2 * loop.usable.sum() + 2 * instance.pool.size + np.count_nonzero(instance.risk_saved)
        return float(arcs * (1 + netting) + repair_loop + early_starts)

    def _model(self, arcs: Arcs | None, start: PooledSolution) -> CompiledModel | None:
        """None if it would be too large, or if building it would pass the time limit."""
        most = min(MOST_COLUMNS, self._tracker.seconds_left() / SECONDS_A_COLUMN)
        if arcs is None or self._columns(len(arcs)) > most:
            return None
        for replaced in self._instance.replaced(start), *self._tracker.elite_pool():
            arcs = arcs.union(self._instance.intervals.path_through(replaced))
        return CompiledModel(self._instance, arcs)
