"""Plans some component types again, while the work on all the others stays as it is."""

from collections.abc import Collection
from dataclasses import replace

from models.checker import check
from models.domain.plan import Plan
from models.domain.problem import Key, Problem, State
from models.domain.result import Evaluation
from models.fleet.capacity import Capacity, crowded_steps
from models.fleet.lines import lines_left
from models.fleet.transitions import replay
from models.replanning.failures import earliest_repairs


def split(plan: Plan, types: Collection[str]) -> tuple[Plan, Plan]:
    """Return the work on these types, and the rest."""
    named = {each.position.type for each in plan.replacements} | {each.type for each in plan.repairs}
    named |= {each.type for each in plan.purchases}
    return plan.of_types(types), plan.of_types(named.difference(types))


def restricted(
    problem: Problem, types: Collection[str], others: Plan, crowded: Collection[int] = ()
) -> Problem:
    """Return the problem of these types alone. The occasions of `others` are paid, and its lines are taken.

    A step whose slots `others` fills, or that is `crowded`, takes no further system."""
    taken = Capacity(problem)
    for step, position, _, _ in others.replacements:
        taken.take_slot(position.system, step)
    busy, systems = [*taken.occasions], {}
    for name, system in problem.systems.items():
        costs = list(system.occasion_costs)
        paid = {step for step in busy if name in taken.occasions[step]}
        for step in paid:
            costs[step - 1] = 0.0
        busy_windows = system.windows.intersection(busy)
        full = {*crowded, *(step for step in busy_windows if not taken.has_slot(name, step))}
        systems[name] = replace(system, windows=system.windows - (full - paid), occasion_costs=tuple(costs))
    return replace(problem.of_types(types), systems=systems, workshops=lines_left(problem, types, others))


def types_in_trouble(problem: Problem, plan: Plan, evaluation: Evaluation) -> set[str]:
    """Return the types whose work breaks a rule, or adds to a workshop or a hangar that is over full."""
    types = {each.type for each in evaluation.violations if each.type}
    crowded = crowded_steps(evaluation)
    types |= {each.position.type for each in plan.replacements if each.step in crowded}
    for job in evaluation.jobs:
        if job.type not in types and job.workshop and job.start and job.start >= 1 and job.end:
            workshop = problem.workshops[job.workshop]
            load = evaluation.workshop_load[job.workshop]
            steps = range(job.start, min(job.end, problem.steps + 1))
            if (workshop.lines is not None or workshop.dated_lines) and any(
                load[step - 1] > workshop.lines_at(step) for step in steps
            ):
                types.add(job.type)
    return types & problem.types.keys()


def with_new_repairs(problem: Problem, plan: Plan, keys: Collection[Key]) -> Plan:
    """Give each of these components that waits with no repair in the plan one at once, if that is best."""
    waiting = {
        each.key for each in problem.components if each.state in (State.UNSERVICEABLE, State.TO_WORKSHOP)
    }
    for key in sorted(waiting.intersection(keys)):
        own, others = split(plan, {key[0]})
        alone = restricted(problem, {key[0]}, others)
        state, _ = replay(alone, own)
        if (trip := state.waiting.get(key)) and trip.stay is None:
            plans = [own.joined(Plan((), (repair,))) for _, repair in earliest_repairs(state, trip)]
            plan = others.joined(min([*plans, own], key=lambda each: round(check(alone, each).objective, 6)))
    return plan
