"""The Pyomo model compiled once to a sparse matrix, so that HiGHS can solve any part of it at little cost."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat
from scipy import sparse

from models.domain.ranking import TOLERANCE, LexicographicCost
from models.granularity import objective_granularity
from models.solver.instance import Instance, PooledSolution
from models.solver.intervals import Arcs
from models.solver.mip.formulation import Formulation
from models.solver.mip.highs import LinearProgram, MipLimits, Scale, SubMip

LAST_SECONDS = 0.5
"""Past the time limit, to make a last improvement whole rather than lose it."""


@dataclass(frozen=True)
class MipResult:
    """The best values after a solve, and the work that it took."""

    values: np.ndarray
    score: LexicographicCost
    bounds: LexicographicCost
    """On each measure, among plans that are as good in those before it."""
    finished: bool
    iterations: int


def standard_form(model: Any, variables: list[Any]) -> tuple[LinearProgram, np.ndarray, np.ndarray]:
    """A Pyomo model's rows, and each objective's costs and offset, with the columns in the order given."""
    compiled = LinearStandardFormCompiler().write(
        model, format=StandardFormFormat.MIXED_STANDARD_FORM, set_sense=None
    )
    # The compiler drops unused variables and orders the rest as it meets them.
    place = {id(variable): number for number, variable in enumerate(variables)}
    kept = np.array([place[id(variable)] for variable in compiled.columns], int)
    spread = sparse.csc_array((np.ones(len(kept)), (np.arange(len(kept)), kept)), (len(kept), len(variables)))
    sense, limit = np.array([row.bound_type for row in compiled.rows]), np.array(compiled.rhs, float)
    limits = np.stack([np.where(sense > 0, -np.inf, limit), np.where(sense < 0, np.inf, limit)])
    upper = np.array([np.inf if (most := variable.ub) is None else most for variable in variables], float)
    program = LinearProgram(sparse.csc_array(compiled.A @ spread), limits, upper)
    return program, (compiled.c @ spread).toarray(), np.array(compiled.c_offset, float)


class CompiledModel:
    """The formulation over some arcs, with one row of costs for each measure."""

    def __init__(self, instance: Instance, arcs: Arcs) -> None:
        formulation = Formulation(instance, arcs)
        self.instance, self.arcs, self.networks = instance, arcs, formulation.networks
        model = formulation.model
        groups = {each.name: each for each in model.component_objects(model.interval.ctype)}
        variables = [variable for group in groups.values() for variable in group.values()]
        self.program, self.measures, self.offsets = standard_form(model, variables)
        self.granularity = objective_granularity(np.unique(self.measures[-1]).tolist())
        """The goals of any two plans differ by a multiple of it."""

        self.columns: dict[str, slice] = {}
        self.index: dict[str, np.ndarray] = {}
        self.upper, self.integer = self.program.upper, np.zeros(len(variables), bool)
        first = 0
        for name, group in groups.items():
            self.columns[name] = columns = slice(first, first := first + len(group))
            self.index[name] = np.array(
                list(group) if group.is_indexed() and len(group) else np.zeros((0, 3)), int
            ).T
            self.integer[columns] = len(group) and (variables[columns.start].is_integer())

        self.whole_flows = False
        """Netting flows mostly come out whole by themselves, and branching on them is slow. So until this is
        set they are made whole only afterwards, which may leave a plan short of its bound."""
        self.bound, self.reduced_costs = -np.inf, np.zeros(len(variables))
        """No feasible plan that uses a column is better than their sum."""

    def __len__(self) -> int:
        return len(self.upper)

    def score(self, values: np.ndarray) -> LexicographicCost:
        """Each measure of these values."""
        return LexicographicCost(*(self.measures @ values + self.offsets).tolist())

    def rounded_up(self, bound: float) -> float:
        """To the next value that the goal can take."""
        offset = self.offsets[-1]
        return (
            offset + self.granularity * np.ceil((bound - offset) / self.granularity - 0.005)
            if self.granularity
            else bound
        )

    def worth_trying(self, values: np.ndarray, most: float = np.inf) -> np.ndarray:
        """The columns that a better plan could use; or only about the `most` promising of them."""
        score = self.score(values)
        slack = score.objective - 0.99 * self.granularity - self.bound if score.feasible else np.inf
        if most < len(self):
            slack = min(slack, np.partition(self.reduced_costs, int(most))[int(most)])
        return (self.reduced_costs <= slack + TOLERANCE) | (values > 0) | ~(self.integer | (self.upper == 1))

    def covers(self, solution: PooledSolution) -> bool:
        """Whether the model has all the solution's intervals."""
        replaced = self.instance.replaced(solution)
        return self._intervals_of(replaced).sum() == replaced.sum() + len(replaced)

    def _intervals_of(self, replaced: np.ndarray) -> np.ndarray:
        position, tail, head = self.arcs
        ends, so_far = replaced.copy(), replaced.cumsum(axis=1)
        ends[:, [0, -1]] = True
        return (
            ends[position, tail]
            & ends[position, head]
            & (so_far[position, head - 1] == so_far[position, tail])
        )

    def _part(self, values: np.ndarray, free: np.ndarray, whole_flows: bool = False) -> SubMip:
        integer = self.integer.copy()
        integer[self.columns["moved"]] = whole_flows
        return SubMip(self.program, values, free, integer)

    def replaced(self, values: np.ndarray) -> np.ndarray:
        """By position and step."""
        replaced = np.zeros(self.instance.intervals.shape, bool)
        replaced[tuple(self.index["replaced"][:2])] = values[self.columns["replaced"]] > 0.5
        return replaced

    def values_of(self, solution: PooledSolution, budget: MipLimits) -> np.ndarray | None:
        """Sets a solution's decisions, and lets HiGHS work out what follows. None if time runs out."""
        loop, replaced = self.instance.loop, self.instance.replaced(solution)
        starts = np.zeros(loop.usable.shape)
        for job in solution:
            starts[loop.source_type[job.source], job.choice] += 1
        decided = {
            "interval": self._intervals_of(replaced),
            "replaced": replaced[tuple(self.index["replaced"][:2])],
            "starts": starts[tuple(self.index["starts"][:2])],
        }
        values, free = np.zeros(len(self)), np.ones(len(self), bool)
        for name, decisions in decided.items():
            values[self.columns[name]], free[self.columns[name]] = decisions, False
        part = self._part(values, free)
        found = part.minimise(self.measures[:, free].sum(axis=0), None, budget)
        return None if found is None else self.made_whole(part.whole(found), budget)

    def improve(self, values: np.ndarray, free: np.ndarray, budget: MipLimits) -> MipResult:
        """Minimises each measure in turn over the free columns, without worsening those before it."""
        part, current = self._part(values, free, self.whole_flows), values[free]
        offsets = self.score(np.where(free, 0, values))
        bounds, finished = list(offsets), True
        for level, costs in enumerate(self.measures[:, free]):
            is_goal = level == len(offsets) - 1
            if is_goal or costs @ current > TOLERANCE:
                found = part.minimise(
                    costs, current, budget, Scale(offsets[level], self.granularity) if is_goal else None
                )
                if found is not None and costs @ found <= costs @ current + TOLERANCE:
                    current = found
                bounds[level] += part.bound
                finished &= part.finished
            if not is_goal:
                part.hold(costs, costs @ current)
        bounds[-1] = self.rounded_up(bounds[-1])
        whole = self.made_whole(part.whole(current), budget)
        if whole is not None and not self.score(values).beats(self.score(whole)):
            values = whole
        return MipResult(values, self.score(values), LexicographicCost(*bounds), finished, part.iterations)

    def relax(self, budget: MipLimits) -> None:
        """Sets the bound and the reduced costs from the LP."""
        part = self._part(np.zeros(len(self)), np.ones(len(self), bool))
        part.hold(self.measures[:-1].sum(axis=0), 0)
        bound, self.reduced_costs = part.relax(
            self.measures[-1], len(self.instance.problem.components), budget
        )
        self.bound = bound + self.offsets[-1]

    def is_whole(self, values: np.ndarray) -> bool:
        """Whether no netting flow is split."""
        return np.allclose(values[self.integer], values[self.integer].round())

    def made_whole(self, values: np.ndarray, budget: MipLimits) -> np.ndarray | None:
        """With whole components in each netting network. None if time runs out."""
        for kind in self.networks:
            free = np.zeros(len(self), bool)
            free[self.columns["moved"]] = self.index["moved"][0] == kind
            if not np.allclose(values[free], values[free].round()):
                free[self.columns["above_cap"]] = True
                part = self._part(values, free, whole_flows=True)
                brief = MipLimits(lambda: max(budget.seconds_left(), LAST_SECONDS), 200, budget.threads)
                if (found := part.minimise(self.measures[:, free].sum(axis=0), None, brief)) is None:
                    return None
                values = part.whole(found)
        return values
