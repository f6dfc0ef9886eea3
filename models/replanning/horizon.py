"""Moves the beginning of a horizon forward, and joins a later plan to the decisions before it."""

from models.domain.plan import Plan
from models.domain.problem import Problem, State
from models.domain.result import OnWingTask
from models.fleet.snapshot import snapshot
from models.fleet.transitions import replay


def shifted_task(work: OnWingTask, steps: int) -> OnWingTask:
    """Return the same on-wing task, so many steps later."""
    return work._replace(step=work.step + steps, due=work.due + steps)


def stitch(done: Plan, later: Plan, step: int) -> Plan:
    """Join the decisions that stand to `later`, a plan for the problem that `advance` gave for `step`."""
    later = later.shifted(step - 1)
    started = {repair.identity for repair in done.repairs}
    repairs = [repair for repair in later.repairs if repair.start >= step and repair.identity not in started]
    placed = {(each.type, each.replaces) for each in done.purchases}
    orders = [
        each
        for each in later.purchases
        if each.order_step >= step and (each.type, each.replaces) not in placed
    ]
    return Plan(
        done.replacements + later.replacements, done.repairs + tuple(repairs), done.purchases + tuple(orders)
    )


def still_to_do(plan: Plan, done: Plan, step: int) -> Plan:
    """Return the replacements and repairs from `step` on that `done` lacks, with all the plan's orders."""
    made = set(done.replacements)
    started = {repair.identity for repair in done.repairs}
    return Plan(
        tuple(each for each in plan.replacements if each.step >= step and each not in made),
        tuple(each for each in plan.repairs if each.start >= step and each.identity not in started),
        plan.purchases,
    )


def advance(problem: Problem, plan: Plan, step: int, done: Plan | None = None) -> tuple[Problem, Plan]:
    """Return the problem and the plan that are left when `step` becomes step 1.

    `done` are the decisions and readings up to and in `step` that stand; by default those before it."""
    read_until = step - 1 if done is None else step
    done = plan.before(step) if done is None else done
    future = still_to_do(plan, done, step)
    rest = snapshot(replay(problem, done, read_until, future)[0], step, future)
    in_repair = {
        (each.since + step - 1, *each.key) for each in rest.components if each.state is State.IN_REPAIR
    }
    under_way = tuple(repair for repair in done.repairs if repair.identity in in_repair)
    ordered_for = {each.key for each in rest.components if each.ordered is not None}
    orders = (
        each
        for each in plan.purchases
        if each.order_step >= step or (each.type, each.replaces) in ordered_for
    )
    return rest, Plan(future.replacements, under_way + future.repairs, tuple(orders)).shifted(1 - step)
