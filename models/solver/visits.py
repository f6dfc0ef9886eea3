"""What a visit to a workshop costs by the life that it throws away, for many steps of removal at once."""

from typing import Any

import numpy as np

from models.domain.problem import Component, ComponentType, Contract, Problem, State
from models.domain.programme import LEAST_RUN, Programme, Workscope
from models.domain.terms import Terms
from models.solver.limits import SLACK, SerialState


class ShopVisit:
    """A component that has come off. Tables have a row for each shop task, and a column for each removal."""

    def __init__(
        self, kind: ComponentType, programme: Programme, condition: SerialState, removed: Any
    ) -> None:
        """The condition is as it stands in each of the steps `removed`."""
        self._kind, self._programme, removed = kind, programme, np.atleast_1d(removed)
        row = {task.name: number for number, task in enumerate(programme.off_wing)}
        lefts, runs = np.full((2, len(row), len(removed)), np.inf)
        for task, meter, reading, size, stays, _ in condition.deadlines:
            share = np.maximum(reading if meter else reading - removed, 0) / size
            np.minimum(lefts[row[task]], share, out=lefts[row[task]])
            np.minimum(runs[row[task]], share * stays, out=runs[row[task]])
        lefts[np.isinf(lefts)] = 1
        shop, priced = len(programme.shop), float(kind.life_priced)
        values = priced * np.array([programme.values[task.name] for task in programme.shop])
        self._thrown_away, self._runs = values[:, None] * lefts[:shop], runs[:shop]
        self._longest_run = runs[shop:].min(axis=0, initial=1.0)
        self.discard_left = lefts[shop:].min(axis=0) if programme.discards else np.zeros(len(removed))
        self.spent = self._longest_run < LEAST_RUN - SLACK
        """Whether no visit can release it."""
        self.discarding = self._thrown_away.sum(axis=0) + priced * programme.discard_value * self.discard_left
        """The life that is lost if it is discarded."""

    def life_lost(self, workscope: Workscope) -> np.ndarray:
        """By these tasks, and by the stay that the others cut short. Infinite where they are not enough."""
        done = np.array([task.name in workscope for task in self._programme.shop])
        run = np.minimum(self._runs[~done].min(axis=0, initial=1.0), self._longest_run)
        return self._priced(self._thrown_away[done].sum(axis=0), run)

    def least_life_lost(self) -> np.ndarray:
        """The least over all workscopes, a discard and an exchange."""
        least = self.if_left(self.least_by_repair())
        return np.minimum(least, self.discarding) if has_exchange(self._kind) else least

    def if_left(self, by_repair: np.ndarray) -> np.ndarray:
        """What it costs if its repair is not started, given what the cheapest would."""
        may_discard = np.isinf(by_repair) | bool(
            self._programme.discards and self._kind.purchase_cost is not None
        )
        return np.where(may_discard, np.minimum(by_repair, self.discarding), by_repair)

    def least_by_repair(self) -> np.ndarray:
        """As `least_life_lost`, over the workscopes alone. Infinite where none can release it."""
        programme, urgency = self._programme, self._runs.copy()
        row = {task.name: number for number, task in enumerate(programme.shop)}
        for task in programme.shop:
            included = [row[name] for name in programme.done_with(task.includes) if name in row]
            # What a task includes comes just before it, so that each first so many tasks are a workscope.
            urgency[included] = np.minimum(
                urgency[included], self._runs[row[task.name]] - 1e-12 * len(included)
            )
        order = urgency.argsort(axis=0, kind="stable")
        thrown_away, runs = (np.take_along_axis(each, order, 0) for each in (self._thrown_away, self._runs))
        thrown_away = np.vstack([0 * self._longest_run, thrown_away]).cumsum(axis=0)
        runs = np.minimum.accumulate(np.vstack([self._longest_run, runs[::-1]]))[::-1]
        return self._priced(thrown_away, runs).min(axis=0)

    def least_workscope(self) -> Workscope:
        """The free tasks, and those without which it could not leave. For the first removal alone."""
        programme = self._programme
        if self.spent[0]:
            return programme.free_workscope
        due = (
            task.name
            for task, run in zip(programme.shop, self._runs[:, 0], strict=True)
            if run < LEAST_RUN - SLACK
        )
        return programme.done_with([*programme.free_workscope, *due])

    def _priced(self, thrown_away: np.ndarray, run: np.ndarray) -> np.ndarray:
        cut_short = self._kind.life_priced * self._kind.price * (1 - run)
        return np.where(run >= LEAST_RUN - SLACK, thrown_away + cut_short, np.inf)


def has_exchange(kind: ComponentType) -> bool:
    """Whether some workshop gives a new component for any old one."""
    return any(option.exchange for option in kind.options)


def waiting_visit(problem: Problem, component: Component) -> ShopVisit:
    """For a component that came off before the horizon."""
    kind, programme = problem.types[component.type], problem.programme(*component.key)
    return ShopVisit(kind, programme, SerialState.of(problem, component), problem.removal_step(component))


def condition_when_ready(problem: Problem, component: Component) -> SerialState:
    """As the register has it, or as the repair that is under way will leave it."""
    condition, programme = SerialState.of(problem, component), problem.programme(*component.key)
    if component.state is not State.IN_REPAIR:
        return condition
    if component.workscope is None and not programme.renews:
        workscope = waiting_visit(problem, component).least_workscope()
    else:
        workscope = programme.done_with(component.workscope or programme.free_workscope)
    return condition.after_visit(programme, workscope, problem.end_of_repair_under_way(component))


def ready_step(problem: Problem, component: Component) -> int:
    """The step from which a spare is on the shelf, or a component whose repair has begun will be."""
    if component.state not in (State.IN_REPAIR, State.FROM_WORKSHOP):
        return max(component.since, 1)
    in_repair = component.state is State.IN_REPAIR
    leaves = problem.end_of_repair_under_way(component) if in_repair else component.since
    return max(leaves + problem.types[component.type].option(component.workshop).transport_out, 1)


def deviation_under_way(problem: Problem, component: Component) -> tuple[Terms, int]:
    """The terms and the deviation of the job, if any, that is bringing a component to the shelf."""
    terms = problem.terms(component.key, component.workshop)
    if component.state not in (State.IN_REPAIR, State.FROM_WORKSHOP):
        return terms, 0
    return terms, terms.deviation(ready_step(problem, component) - problem.removal_step(component))


def earlier_deviations(problem: Problem, component: Component) -> dict[Terms, int]:
    """What a component's next jobs are netted against, by their terms."""
    nets: dict[Terms, int] = {}
    earlier = (
        (problem.terms(component.key, workshop), steps) for workshop, steps in component.deviations.items()
    )
    for terms, steps in [*earlier, deviation_under_way(problem, component)]:
        if terms.fined and terms.contract is Contract.TURNAROUND:
            nets[terms] = nets.get(terms, 0) + steps
    return nets
