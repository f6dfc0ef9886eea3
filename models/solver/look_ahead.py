"""The problem that the solver works on: the horizon and the steps that follow it, as one."""

from dataclasses import replace

from models.domain.interval_costs import TabulatedCosts
from models.domain.problem import ComponentType, Problem, System
from models.domain.programme import Action
from models.solve_params import WarmStart
from models.solver.limits import NO_LIMIT, counted_from


def as_planned(problem: Problem) -> Problem:
    """The problem over its look-ahead too, and without the on-wing tasks, which follow from any plan."""
    types = {name: _without_on_wing_tasks(kind) for name, kind in problem.types.items()}
    if problem.ahead is None:
        return problem if types == problem.types else replace(problem, types=types)
    steps = problem.steps + problem.ahead.steps
    # Availability is a mean over the steps, so each step keeps its worth only if the weights grow.
    longer = steps / problem.steps
    types = {
        name: replace(kind, availability_weight=kind.availability_weight * longer)
        for name, kind in types.items()
    }
    return replace(
        problem,
        steps=steps,
        systems={
            name: _joined(each, problem.ahead.systems[name], problem.steps)
            for name, each in problem.systems.items()
        },
        types={name: _ended_at_the_horizon(problem, kind, steps) for name, kind in types.items()},
        ahead=None,
    )


def with_free_changes_ahead(problem: Problem, start: WarmStart) -> WarmStart:
    """Nothing was published for the steps after the horizon, so work there changes nothing."""
    if problem.ahead is None:
        return start
    urgency = (*start.urgency, *[1.0] * problem.steps)[: problem.steps]
    frozen_steps = min(start.frozen_steps, problem.steps)
    return replace(start, urgency=urgency + (0.0,) * problem.ahead.steps, frozen_steps=frozen_steps)


def _without_on_wing_tasks(kind: ComponentType) -> ComponentType:
    if all(task.action is not Action.ON_WING for task in kind.tasks):
        return kind
    on_wing = {task.name for task in kind.tasks if task.action is Action.ON_WING}
    tasks = (
        replace(task, includes=task.includes - on_wing)
        for task in kind.tasks
        if task.action is not Action.ON_WING
    )
    return replace(kind, tasks=tuple(tasks))


def _joined(system: System, ahead: System, steps: int) -> System:
    def usage(meter: str) -> tuple[float, ...]:
        own = system.usage[meter]
        return (*own[:-1], *(own[-1] + used for used in ahead.usage[meter][1:]))

    return replace(
        system,
        windows=frozenset(step for step in system.windows if step <= steps)
        | {steps + step for step in ahead.windows},
        occasion_costs=system.occasion_costs + ahead.occasion_costs,
        usage={meter: usage(meter) for meter in system.usage},
        rates={meter: system.rate(meter) for meter in system.usage},
        gaps={**system.gaps, **{steps + step: hours for step, hours in ahead.gaps.items()}},
    )


def _ended_at_the_horizon(problem: Problem, kind: ComponentType, steps: int) -> ComponentType:
    """A type with a table of costs keeps the paper's meaning: the horizon ends its last interval."""
    costs, end = kind.interval_costs, problem.steps + 1
    if kind.life_priced or not isinstance(costs, TabulatedCosts):
        return kind
    lengths = range(costs.span() + steps - problem.steps + 1)
    curves = [costs.curves[min(step, len(costs.curves)) - 1] for step in problem.horizon]
    for step in range(end, steps + 2):
        curves.append(tuple(costs.cost(min(step - length, end - 1), end) for length in lengths))
    dated = dict(kind.dated_intervals)
    if kind.max_interval is not None:
        for start in range(end - kind.max_interval - 4, steps + 2):
            if counted_from(start, kind.max_interval, kind.dated_intervals) >= end:
                dated[start] = NO_LIMIT
    return replace(kind, interval_costs=TabulatedCosts(tuple(curves)), dated_intervals=dated)
