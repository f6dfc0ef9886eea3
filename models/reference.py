"""The paper's own model, with a variable for each individual component: slow, short, and written apart from
the solver so that tests and benchmarks can hold one against the other.

Numbers in brackets are the paper's equations. It is amended for ages, positions, jobs under way and the
real-fleet rules, and x and u say which component goes where, so that an interval follows its own.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.contrib.solver.common.results import TerminationCondition
from pyomo.contrib.solver.solvers.highs import Highs

from models.problem import Component, Contract, Position, Problem, RepairOption, State


class Outcome(NamedTuple):
    objective: float | None
    bound: float | None
    proven: bool
    """Optimal or, with no objective, infeasible."""


def solve_reference(problem: Problem, time_limit: float = 60.0, gap: float = 0.0) -> Outcome:
    try:
        model = Reference(problem).model
    except _Impossible:
        return Outcome(None, None, True)
    results = Highs().solve(
        model,
        time_limit=time_limit,
        rel_gap=gap,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
    )
    proven = results.termination_condition is not TerminationCondition.maxTimeLimit
    return Outcome(results.incumbent_objective, results.objective_bound, proven)


class _Impossible(Exception):
    """A constraint fails whatever is decided."""


class Reference:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.model = problem, pyo.ConcreteModel()
        self.model.binaries = pyo.VarList(domain=pyo.Binary)
        self.model.amounts = pyo.VarList(domain=pyo.NonNegativeReals)
        self.model.rules = pyo.ConstraintList()
        self.cost: Any = 0
        self.term: Any = 0
        self.removed: dict[tuple, Any] = defaultdict(int)  # alpha, by component and step
        self.installed: dict[tuple, Any] = defaultdict(int)  # beta
        self.load: dict[tuple, Any] = defaultdict(int)  # l, by workshop and step
        self.under_way: dict[tuple, int] = defaultdict(int)
        self.stock: dict[tuple, Any] = defaultdict(int)  # b summed over a type, by step

        # (5): occasions z exist in windows alone.
        self.occasion = {
            (system.name, t): self.binary() for system in problem.systems.values() for t in system.windows
        }
        self.cost += sum(
            problem.systems[name].occasion_costs[t - 1] * z for (name, t), z in self.occasion.items()
        )
        for position, first in problem.installed.items():
            self.define_intervals(position, first)
        for component in problem.components:
            self.define_repair_loop(component)
        self.define_shared_limits()
        self.model.objective = pyo.Objective(expr=self.cost + problem.weight * self.term)

    def binary(self) -> Any:
        return self.model.binaries.add()

    def require(self, rule: Any) -> None:
        if rule is False:
            raise _Impossible
        if rule is not True:
            self.model.rules.add(rule)

    def define_intervals(self, position: Position, first: Component) -> None:
        """(1), (3a), (4a), (7): x for each component that could serve each interval within its limits."""
        problem, kind, system = (
            self.problem,
            self.problem.types[position.type],
            self.problem.systems[position.system],
        )
        nodes = [0, *sorted(system.windows), problem.steps + 1]
        leaving: dict[int, list] = defaultdict(list)
        arriving: dict[int, list] = defaultdict(list)
        for s, t in ((s, t) for s in nodes for t in nodes if s < t):
            since, used = (s, {}) if s else (first.since, first.used)
            worn = (
                used.get(m, 0) + system.usage[m][t] - system.usage[m][s] > most
                for m, most in kind.limits.items()
            )
            if t - since > kind.max_interval or any(worn):
                continue
            for component in (
                [each for each in problem.components if each.type == kind.name] if s else [first]
            ):
                x = self.binary()
                leaving[s].append(x)
                arriving[t].append(x)
                self.installed[component.key, s] += x
                self.removed[component.key, t] += x
                if t <= problem.steps or problem.end_cost:
                    self.cost += kind.interval_costs.cost(since, t) * x
        self.require(sum(leaving[0]) == 1)
        for t in system.windows:
            self.require(sum(arriving[t]) == sum(leaving[t]))
            self.require(sum(arriving[t]) <= self.occasion[system.name, t])
        for pin in problem.pins:
            if pin.position == position:
                self.require(sum(arriving[pin.step]) == int(pin.replace))

    def define_repair_loop(self, component: Component) -> None:
        """(3b), (4b), (6), (9): the component's repairs u, each of the removal that it follows, and its stock b."""
        problem, kind = self.problem, self.problem.types[component.type]
        arrives: dict[int, Any] = defaultdict(int)
        deviations = []
        for removal, ready, happens in self.jobs(component):
            arrives[ready] += happens
            deviations.append((ready - removal - kind.turnaround_due, happens))
        if component.state is State.SERVICEABLE:
            arrives[max(component.since, 1)] += 1
        before: Any = 0
        for t in problem.horizon:
            on_shelf = self.binary()
            self.require(on_shelf == before + arrives[t] - self.installed[component.key, t])
            self.stock[kind.name, t] += on_shelf
            before = on_shelf

        if problem.contract is Contract.TURNAROUND:
            late, early = self.model.amounts.add(), self.model.amounts.add()
            self.require(late - early == component.deviation + sum(steps * u for steps, u in deviations))
            self.term += kind.late_penalty * late + kind.early_penalty * early
        elif problem.contract is Contract.TURNAROUND_PER_REPAIR:
            self.term += sum(
                max(kind.late_penalty * steps, -kind.early_penalty * steps) * u for steps, u in deviations
            )

    def jobs(self, component: Component) -> Iterator[tuple[int, int, Any]]:
        """Each job that the component could do: its removal step, its ready step and whether it happens."""
        problem, kind = self.problem, self.problem.types[component.type]
        own, came_off = kind.option(component.workshop), problem.removal_step(component)
        if component.state is State.IN_REPAIR:
            end = problem.end_of_repair_under_way(component)
            for t in range(1, end):
                self.under_way[own.workshop, t] += 1
            yield came_off, end + own.transport_out, 1
        elif component.state is State.FROM_WORKSHOP:
            yield came_off, max(1, component.since + own.transport_out), 1
        elif component.state is State.TO_WORKSHOP:
            options = (own,) if component.workshop else kind.options
            yield from self.repairs(came_off, component.since, options, 1)
        elif component.state is State.UNSERVICEABLE:
            yield from self.repairs(came_off, 1, kind.options, 1)
        for t in problem.horizon:
            if (component.key, t) in self.removed:
                yield from self.repairs(t, t, kind.options, self.removed[component.key, t])

    def repairs(
        self, removal: int, leaves: int, options: tuple[RepairOption, ...], happens: Any
    ) -> Iterator[tuple]:
        """A removal is followed by one repair start, or by none within the horizon."""
        problem, never = self.problem, self.binary()
        ways = [never]
        for option in options:
            workshop = problem.workshops[option.workshop]
            for start in (
                set(range(max(leaves + option.transport_in, 1), problem.steps + 1)) - workshop.closed
            ):
                ways.append(u := self.binary())
                end = workshop.repair_end(start, option.repair_time)
                for t in range(start, end):
                    self.load[workshop.name, t] += u
                self.cost += option.cost * u
                yield removal, end + option.transport_out, u
        fastest = min(options, key=lambda option: option.least_turnaround)
        start = max(problem.steps + 1, removal + fastest.transport_in)
        yield (
            removal,
            problem.workshops[fastest.workshop].repair_end(start, fastest.repair_time)
            + fastest.transport_out,
            never,
        )
        self.require(sum(ways) == happens)

    def define_shared_limits(self) -> None:
        """(2), (4c), (8), and the hangar."""
        problem = self.problem
        for t in problem.horizon:
            for name, workshop in problem.workshops.items():
                self.require(self.load[name, t] <= max(workshop.lines_at(t) - self.under_way[name, t], 0))
            for name, kind in problem.types.items():
                self.require(self.stock[name, t] >= kind.min_stock)
                if problem.contract is Contract.AVAILABILITY:
                    self.term -= kind.availability_weight * self.stock[name, t] / problem.steps
            if problem.hangar_slots is not None:
                self.require(
                    sum(z for (_, step), z in self.occasion.items() if step == t) <= problem.hangar_slots
                )
