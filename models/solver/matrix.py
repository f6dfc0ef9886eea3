"""The Pyomo model compiled once to a sparse matrix, so that HiGHS can solve any part of it at little cost.

HiGHS is driven directly: it then runs in threads, can be interrupted, and reports as it goes.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import count
from typing import Any

import highspy
import numpy as np
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat
from scipy import sparse
from scipy.optimize import linear_sum_assignment

from models.solver.formulation import Formulation
from models.solver.intervals import Arcs
from models.solver.standing import TOLERANCE, Score
from models.solver.task import Draft, Job, Task
from models.solver.threads import in_new_thread


LEDGER_SECONDS = 2.0


@dataclass(frozen=True)
class Attempt:
    """How hard HiGHS tries."""

    seconds_left: Callable[[], float]
    options: dict[str, Any] = field(default_factory=dict)
    checks: float = np.inf
    """How often HiGHS may check its limits: a measure of work that, unlike seconds, is the same in every run."""
    good_enough: Callable[[float, float], bool] = lambda objective, bound: False
    """Called with the goal's best value and bound as they move; true ends the solve."""
    on_improvement: Callable[[np.ndarray], None] | None = None


@dataclass(frozen=True)
class Answer:
    values: np.ndarray
    score: Score
    bounds: Score
    """On each measure, among plans that are as good in those before it."""
    finished: bool
    iterations: int


class Matrix:
    def __init__(self, task: Task, arcs: Arcs, netting: bool) -> None:
        formulation = Formulation(task, arcs, netting)
        self.task, self.arcs, self.ledgers = task, arcs, formulation.ledgers
        model = formulation.model
        groups = {each.name: each for each in model.component_objects(model.interval.ctype)}
        variables = [variable for group in groups.values() for variable in group.values()]
        compiled = LinearStandardFormCompiler().write(
            model, format=StandardFormFormat.MIXED_STANDARD_FORM, set_sense=None
        )
        # The compiler drops unused variables and orders the rest as it meets them.
        place = {id(variable): number for number, variable in enumerate(variables)}
        kept = np.array([place[id(variable)] for variable in compiled.columns], int)
        spread = sparse.csc_array(
            (np.ones(len(kept)), (np.arange(len(kept)), kept)), (len(kept), len(variables))
        )
        self.rows = sparse.csc_array(compiled.A @ spread)
        self.measures, self.offsets = (compiled.c @ spread).toarray(), np.array(compiled.c_offset, float)
        sense, limit = np.array([row.bound_type for row in compiled.rows]), np.array(compiled.rhs, float)
        self.row_lower, self.row_upper = (
            np.where(sense > 0, -np.inf, limit),
            np.where(sense < 0, np.inf, limit),
        )

        self.columns: dict[str, slice] = {}
        self.index: dict[str, np.ndarray] = {}
        self.upper, self.integer = np.full(len(variables), np.inf), np.zeros(len(variables), bool)
        first = 0
        for name, group in groups.items():
            self.columns[name] = columns = slice(first, first := first + len(group))
            self.index[name] = np.array(
                list(group) if group.is_indexed() and len(group) else np.zeros((0, 3)), int
            ).T
            self.upper[columns] = [
                np.inf if (most := variable.ub) is None else most for variable in group.values()
            ]
            self.integer[columns] = len(group) and (variables[columns.start].is_integer())

        self.whole_ledger = False
        """Ledger flows mostly come out whole by themselves, and branching on them is slow. So until this is
        set they are made whole only for a draft, and a score may be a little too good."""
        self.bound, self.regrets = -np.inf, np.zeros(len(variables))
        """No flawless plan that uses a column is better than their sum."""

    def __len__(self) -> int:
        return len(self.upper)

    def score(self, values: np.ndarray) -> Score:
        return Score(*(self.measures @ values + self.offsets).tolist())

    def worth_trying(self, values: np.ndarray, most: float = np.inf) -> np.ndarray:
        """The columns that a better plan could use; or only about the `most` promising of them."""
        score = self.score(values)
        slack = score.goal - self.bound if score.flawless else np.inf
        if most < len(self):
            slack = min(slack, np.partition(self.regrets, int(most))[int(most)])
        return (self.regrets <= slack + TOLERANCE) | (values > 0) | ~(self.integer | (self.upper == 1))

    def covers(self, draft: Draft) -> bool:
        replaced = self.task.replaced(draft)
        return self._intervals_of(replaced).sum() == replaced.sum() + len(replaced)

    def _intervals_of(self, replaced: np.ndarray) -> np.ndarray:
        position, tail, head = self.arcs
        ends, so_far = replaced.copy(), replaced.cumsum(axis=1)
        ends[:, [0, -1]] = True
        return ends[position, tail] & ends[position, head] & (so_far[position, head - 1] == so_far[position, tail])

    def holds(self, values: np.ndarray) -> bool:
        activity = self.rows @ values
        rows_hold = (self.row_lower - TOLERANCE <= activity) & (activity <= self.row_upper + TOLERANCE)
        return bool(rows_hold.all() and ((values >= -TOLERANCE) & (values <= self.upper + TOLERANCE)).all())

    def replaced(self, values: np.ndarray) -> np.ndarray:
        replaced = np.zeros(self.task.intervals.shape, bool)
        replaced[tuple(self.index["replaced"][:2])] = values[self.columns["replaced"]] > 0.5
        return replaced

    def values_of(self, draft: Draft, attempt: Attempt) -> np.ndarray | None:
        """Sets a draft's decisions, and lets HiGHS work out what follows from them. None if time runs out."""
        loop, replaced = self.task.loop, self.task.replaced(draft)
        starts = np.zeros(loop.usable.shape)
        for job in draft:
            starts[loop.source_type[job.source], job.choice] += 1
        decided = {
            "interval": self._intervals_of(replaced),
            "replaced": replaced[tuple(self.index["replaced"][:2])],
            "starts": starts[tuple(self.index["starts"][:2])],
        }
        values, free = np.zeros(len(self)), np.ones(len(self), bool)
        for name, decisions in decided.items():
            values[self.columns[name]], free[self.columns[name]] = decisions, False
        part = _Part(self, values, free)
        found = part.minimise(self.measures[:, free].sum(axis=0), None, attempt)
        return None if found is None else part.whole(found)

    def improve(self, values: np.ndarray, free: np.ndarray, attempt: Attempt) -> Answer:
        """Minimises each measure in turn over the free columns, without worsening those before it."""
        part, current = _Part(self, values, free, self.whole_ledger), values[free]
        offsets = self.score(np.where(free, 0, values))
        bounds, finished = list(offsets), True
        for level, costs in enumerate(self.measures[:, free]):
            is_goal = level == len(offsets) - 1
            if is_goal or costs @ current > TOLERANCE:
                found = part.minimise(costs, current, attempt, offsets[level] if is_goal else np.nan)
                if found is not None and costs @ found <= costs @ current + TOLERANCE:
                    current = found
                bounds[level] += part.bound
                finished &= part.finished
            if not is_goal:
                part.hold(costs, costs @ current)
        self.dbg = part.dbg if hasattr(part,'dbg') else 0
        values = part.whole(current)
        return Answer(values, self.score(values), Score(*bounds), finished, part.iterations)

    def relax(self, attempt: Attempt) -> None:
        """Sets the bound and the regrets from the LP."""
        part = _Part(self, np.zeros(len(self)), np.ones(len(self), bool))
        part.hold(self.measures[:-1].sum(axis=0), 0)
        bound, self.regrets = part.relax(self.measures[-1], len(self.task.problem.components), attempt)
        self.bound = bound + self.offsets[-1]

    def _whole_flows(self, values: np.ndarray) -> np.ndarray | None:
        """The ledger's flows in whole components, unless they cannot be found at once."""
        free = np.zeros(len(self), bool)
        free[self.columns["moved"]] = True
        if np.allclose(values[free], values[free].round()):
            return values[free].round()
        free[self.columns["above_cap"]] = True
        part = _Part(self, values, free, whole_ledger=True)
        attempt = Attempt(lambda: LEDGER_SECONDS, checks=200)
        found = in_new_thread(lambda: part.minimise(self.measures[:, free].sum(axis=0), None, attempt))
        return None if found is None else part.whole(found)[self.columns["moved"]]

    def draft(self, values: np.ndarray) -> Draft:
        loop, types = self.task.loop, self.task.intervals.type
        position, step = np.nonzero(self.replaced(values))
        jobs = [Job(None, source, loop.never) for source in loop.waiting_sources]
        jobs += [
            Job(each, loop.source(types[each], when), loop.never)
            for each, when in zip(position.tolist(), step.tolist(), strict=True)
        ]
        started = np.repeat(self.index["starts"], values[self.columns["starts"]].round().astype(int), axis=1)
        serving = defaultdict(list)
        for arc in zip(
            *(each.tolist() for each in self.arcs.where(values[self.columns["interval"]] > 0.5)), strict=True
        ):
            serving[types[arc[0]]].append(arc)
        draft: Draft = []
        flows = self._whole_flows(values)
        for kind in range(len(loop.kinds)):
            if kind in self.ledgers and flows is not None:
                draft += self.ledgers[kind].draft(flows[self.index["moved"][0] == kind], serving[kind])
            else:
                own = [job for job in jobs if loop.source_type[job.source] == kind]
                draft += self._match(own, started[1][started[0] == kind])
        return draft

    def _match(self, jobs: Draft, choices: np.ndarray) -> Draft:
        """Gives each repair start to a job: at the least penalty, then first come, first served."""
        loop, sources = self.task.loop, np.array([job.source for job in jobs], int)
        choices = np.append(choices, np.full(len(jobs) - len(choices), loop.never))
        pairs = np.ix_(sources, choices)
        waited = (loop.deviation[pairs] / (loop.steps + np.abs(loop.deviation[pairs]).max(initial=0))) ** 2
        costs = np.where(
            loop.allowed[pairs], self.task.penalty[pairs] + 1e-4 * waited / max(len(jobs), 1), np.inf
        )
        for row, column in zip(*linear_sum_assignment(costs), strict=True):
            jobs[row].choice = int(choices[column])
        return jobs


class _Part:
    """The model over its free columns, with the others at their values."""

    def __init__(self, matrix: Matrix, values: np.ndarray, free: np.ndarray, whole_ledger: bool = False) -> None:
        self._values, self._free = values, free
        integer = matrix.integer.copy()
        integer[matrix.columns["moved"]] = whole_ledger
        self._upper, self._integer = matrix.upper[free], integer[free]
        rows = matrix.rows[:, free].tocsr()
        touched = np.diff(rows.indptr) > 0
        fixed = (matrix.rows @ np.where(free, 0, values))[touched]
        self._rows, self._limits = (
            rows[touched],
            np.stack([matrix.row_lower[touched], matrix.row_upper[touched]]) - fixed,
        )
        self.bound, self.finished, self.iterations = 0.0, False, 0

    def whole(self, part: np.ndarray) -> np.ndarray:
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
        self, costs: np.ndarray, start: np.ndarray | None, attempt: Attempt, offset: float = np.nan
    ) -> np.ndarray | None:
        """With an `offset`, this is the goal, and the attempt hears of its progress."""
        self.bound, self.finished = -np.inf, False
        if attempt.seconds_left() <= 0:
            return None
        highs = self._highs(costs, self._integer, attempt)
        if start is not None:
            highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)

        checks = count()

        def watch(event: Any) -> None:
            now = event.data_out
            self.finished = attempt.good_enough(now.mip_primal_bound + offset, now.mip_dual_bound + offset)
            if self.finished or attempt.seconds_left() <= 0 or next(checks) > attempt.checks:
                event.interrupt()

        highs.cbMipInterrupt.subscribe(watch)
        if hear := attempt.on_improvement:
            highs.cbMipImprovingSolution.subscribe(lambda event: hear(self.whole(self._rounded(event.data_out.mip_solution))))
        highs.run()
        info = highs.getInfo()
        self.finished |= highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        self.dbg = next(checks), info.mip_node_count, len(costs)
        self.iterations += max(info.simplex_iteration_count, 0)
        if self._integer.any() or self.finished:
            self.bound = info.mip_dual_bound if self._integer.any() else info.objective_function_value
        if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
            return None
        return self._rounded(highs.getSolution().col_value)

    def relax(self, costs: np.ndarray, most: int, attempt: Attempt) -> tuple[float, np.ndarray]:
        """A bound and reduced costs. Any duals give valid ones if no column needs to exceed `most`, so the
        interior point method need be neither exact nor finished."""
        highs = self._highs(costs, np.zeros(len(costs), bool), attempt)
        highs.run()
        duals = np.nan_to_num(highs.getSolution().row_dual) if highs.getSolution().dual_valid else np.zeros(self._rows.shape[0])
        limits = np.where(duals > 0, *self._limits)
        duals[np.isinf(limits)] = limits[np.isinf(limits)] = 0
        reduced = costs - duals @ self._rows
        bound = duals @ limits + np.minimum(reduced, 0) @ np.minimum(self._upper, most)
        return float(bound), np.maximum(reduced, 0)

    def _highs(self, costs: np.ndarray, integer: np.ndarray, attempt: Attempt) -> highspy.Highs:
        highs, rows = highspy.Highs(), self._rows
        options = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, "time_limit": max(attempt.seconds_left(), 0.0)}
        for name, value in (options | attempt.options).items():
            highs.setOptionValue(name, value)
        highs.passModel(
            *(len(costs), rows.shape[0], rows.nnz, highspy.MatrixFormat.kRowwise, highspy.ObjSense.kMinimize, 0.0),
            *(costs, np.zeros(len(costs)), self._upper, *self._limits, rows.indptr, rows.indices, rows.data),
            integer.astype(np.int32),
        )
        return highs

    def _rounded(self, solution: list[float]) -> np.ndarray:
        found = np.array(solution)
        return np.where(self._integer | (np.abs(found - found.round()) < 1e-6), found.round(), found)
