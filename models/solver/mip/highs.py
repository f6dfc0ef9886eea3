"""HiGHS on a matrix. Driven directly, it runs in threads, can be interrupted, and reports as it goes."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import count
from typing import Any, NamedTuple, TypeVar

import highspy
import numpy as np
from scipy import sparse

from models.domain.ranking import TOLERANCE
from models.parallel import result_of

Value = TypeVar("Value")

# The LP is tight and a good plan is given, so cuts, restarts and heuristics cost more than they give.
BRANCHING = {
    "mip_rel_gap": 0.0,
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_detect_symmetry": False,
    "mip_find_analytic_centre": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pool_soft_limit": 1,
    "mip_pscost_minreliable": 0,
}
INTERIOR_POINT = {"solver": "ipx", "run_crossover": "off", "presolve": "on"}


@dataclass(frozen=True)
class MipLimits:
    """How hard HiGHS tries."""

    seconds_left: Callable[[], float]
    checks: float = np.inf
    """How often it may check its limits: a measure of work that, unlike seconds, is the same in every run."""
    threads: int = 1
    good_enough: Callable[[float, float], bool] = lambda objective, bound: False
    """Called with the goal's best value and bound as they move; true ends the solve."""
    on_improvement: Callable[[np.ndarray], None] | None = None


class Scale(NamedTuple):
    """Of the goal: what the fixed columns add to it, and the least gain that is worth a search."""

    offset: float
    granularity: float


@dataclass(frozen=True)
class LinearProgram:
    """limits[0] <= rows @ x <= limits[1], and 0 <= x <= upper."""

    rows: sparse.csc_array
    limits: np.ndarray
    upper: np.ndarray

    def holds(self, values: np.ndarray) -> bool:
        """Whether the values keep every row and bound."""
        activity = self.rows @ values
        slacks = activity - self.limits[0], self.limits[1] - activity, values, self.upper - values
        return all((slack >= -TOLERANCE).all() for slack in slacks)


class SubMip:
    """The model over its free columns, with the others at their values."""

    def __init__(
        self, program: LinearProgram, values: np.ndarray, free: np.ndarray, integer: np.ndarray
    ) -> None:
        self._values, self._free = values, free
        self._upper, self._integer = program.upper[free], integer[free]
        rows = program.rows[:, free].tocsr()
        touched = np.diff(rows.indptr) > 0
        fixed = program.rows @ np.where(free, 0, values)
        self._rows, self._limits = rows[touched], (program.limits - fixed)[:, touched]
        self.bound, self.finished, self.iterations = 0.0, False, 0

    def whole(self, part: np.ndarray) -> np.ndarray:
        """The model's values, given those of the free columns."""
        values = self._values.copy()
        values[self._free] = part
        return values

    def hold(self, costs: np.ndarray, most: float) -> None:
        """Keeps a measure, which has no negative cost, from rising."""
        if most <= TOLERANCE:
            self._upper = np.where(costs > 0, 0, self._upper)
        else:
            self._rows = sparse.vstack([self._rows, sparse.csr_array(costs[None])], format="csr")
            self._limits = np.append(self._limits, [[-np.inf], [most + 1e-7]], axis=1)

    def minimise(
        self, costs: np.ndarray, start: np.ndarray | None, budget: MipLimits, goal: Scale | None = None
    ) -> np.ndarray | None:
        """`good_enough` hears of progress on the goal alone."""
        self.bound, self.finished = -np.inf, False
        if budget.seconds_left() <= 0:
            return None
        offset, granularity = goal or (np.nan, 0.0)
        highs = self._highs(
            costs, self._integer, budget, BRANCHING | {"mip_abs_gap": max(0.99 * granularity, 1e-6)}
        )
        if start is not None:
            highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)

        checks = count()

        def watch(event: Any) -> None:
            now = event.data_out
            self.finished = budget.good_enough(now.mip_primal_bound + offset, now.mip_dual_bound + offset)
            if self.finished or budget.seconds_left() <= 0 or next(checks) > budget.checks:
                event.interrupt()

        highs.cbMipInterrupt.subscribe(watch)
        if hear := budget.on_improvement:
            highs.cbMipImprovingSolution.subscribe(
                lambda event: hear(self.whole(self._rounded(event.data_out.mip_solution)))
            )
        highs.run()
        if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible and start is None:
            self.bound, self.finished = np.inf, True
            return None
        info = highs.getInfo()
        if not info.valid:  # As after a refused model, when its bound reads 0.
            return None
        self.finished |= highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        self.iterations += max(info.simplex_iteration_count, 0)
        if self._integer.any() or self.finished:
            self.bound = info.mip_dual_bound if self._integer.any() else info.objective_function_value
        if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
            return None
        return self._rounded(highs.getSolution().col_value)

    def relax(self, costs: np.ndarray, most: int, budget: MipLimits) -> tuple[float, np.ndarray]:
        """A bound and reduced costs. Any duals give valid ones if no column needs to exceed `most`, so the
        interior point method need be neither exact nor finished."""
        highs = self._highs(costs, np.zeros(len(costs), bool), budget, INTERIOR_POINT)
        highs.run()
        duals = (
            np.nan_to_num(highs.getSolution().row_dual)
            if highs.getSolution().dual_valid
            else np.zeros(self._rows.shape[0])
        )
        limits = np.where(duals > 0, *self._limits)
        duals[np.isinf(limits)] = limits[np.isinf(limits)] = 0
        reduced = costs - duals @ self._rows
        bound = duals @ limits + np.minimum(reduced, 0) @ np.minimum(self._upper, most)
        return float(bound), np.maximum(reduced, 0)

    def _highs(
        self, costs: np.ndarray, integer: np.ndarray, budget: MipLimits, method: dict[str, Any]
    ) -> highspy.Highs:
        highs, rows = highspy.Highs(), self._rows
        options = {
            "output_flag": False,
            "threads": budget.threads,
            "time_limit": max(budget.seconds_left(), 0.0),
        }
        for name, value in (options | method).items():
            # HiGHS tells of a refusal only by its status.
            if highs.setOptionValue(name, value) == highspy.HighsStatus.kError:
                raise RuntimeError(f"HiGHS {highs.version()} refuses the option {name} = {value}")
        sizes, layout = (len(costs), rows.shape[0], rows.nnz), int(highspy.MatrixFormat.kRowwise)
        objective = int(highspy.ObjSense.kMinimize), 0.0, costs
        bounds = np.zeros(len(costs)), self._upper, self._limits[0], self._limits[1]
        entries = rows.indptr, rows.indices, rows.data
        highs.passModel(*sizes, layout, *objective, *bounds, *entries, integer.astype(np.int32))
        return highs

    def _rounded(self, solution: list[float] | np.ndarray) -> np.ndarray:
        found = np.array(solution)
        return np.where(self._integer | (np.abs(found - found.round()) < 1e-6), found.round(), found)


def in_new_thread(work: Callable[[], Value]) -> Value:
    """HiGHS fixes its number of workers for each thread that calls it, and the caller's must hear Ctrl-C."""
    pool = ThreadPoolExecutor(1)
    try:
        return result_of(pool.submit(work))
    finally:
        pool.shutdown(wait=False)
