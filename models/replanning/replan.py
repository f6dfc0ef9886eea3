"""Solves what is left of the horizon and stitches it to the past (the paper's Algorithm 1)."""

from dataclasses import replace
from typing import NamedTuple

from models.analysis.budget import time_left
from models.analysis.remedies import Remedy, find_remedies
from models.checker import check
from models.checker.rules import frozen_violations
from models.clock import monotonic
from models.domain.plan import Plan
from models.domain.problem import Problem
from models.domain.ranking import LexicographicCost
from models.domain.result import Evaluation, Result, Status, graded
from models.fleet.capacity import crowded_steps
from models.replanning.local import restricted, split, types_in_trouble, with_new_repairs
from models.replanning.readiness import shortfalls
from models.replanning.reconciliation import Reconciliation
from models.replanning.stability import (
    FAR_GAP,
    MOST_URGENCY,
    PAPERWORK_SHARE,
    Candidate,
    PublishedPlan,
    Steadiness,
    default_change_cost,
    urgency,
)
from models.replanning.steadying import steadied
from models.solve_params import SolveParams, WarmStart
from models.solver import solve

LOCAL_SHARE = 0.25
"""Of the time limit, for a quick search. It needs more than a moment only if it finds no sound plan."""
MENDING_ROUNDS = 3
"""Mending sees only the steps whose slots are all taken, so it may overfill another and try again."""
SMALL, HUGE = 50_000, 1_000_000
"""In positions x steps. After an event, a quick search of a small problem takes no time that anyone would
notice, and even a bound for a huge one takes longer than anyone would wait."""
ANY_BOUND = 10.0
"""The first bound closes this gap."""


class ReplanResult(NamedTuple):
    """The next plan, and how it came about."""

    result: Result
    needed: frozenset[str] | None = None
    """These types had to be planned again; work on others changed only because it pays. None is all."""
    offer: Result | None = None
    """This plan has a lower objective, but is not worth its changes."""


def replan(
    reconciled: Reconciliation, params: SolveParams, frozen_steps: int = 0, change_cost: float | None = None
) -> Result:
    """Return the whole plan. Its bound and status speak of the plans that share its past."""
    return plan_the_rest(reconciled, params, Steadiness(frozen_steps, change_cost)).result


def plan_the_rest(reconciled: Reconciliation, params: SolveParams, steadiness: Steadiness) -> ReplanResult:
    """Mend the types that the news touches, and then ask whether planning all is worth its changes.

    Unless `params` is quick, the rest of the time goes into a plan that is free to change."""
    began, (problem, _) = monotonic(), reconciled.residual_problem()
    if (start := _start(reconciled, steadiness.frozen_steps, steadiness.change_cost)) is None:
        return ReplanResult(_whole(reconciled, solve(problem, params), params.gap))
    against = PublishedPlan(problem, start)
    brief = replace(params, quick=True, time_limit=params.time_limit * LOCAL_SHARE, on_progress=None)
    best = against.judged(start.plan)
    types = types_in_trouble(problem, start.plan, best.evaluation) | reconciled.disrupted_types
    types |= steadiness.reconsider & problem.types.keys()
    if not params.quick:  # An event answers for its own types; the night looks after the rest.
        types |= shortfalls(problem, best.evaluation).keys()
    if types and start.change_cost and len(types) < len(problem.types):
        best = _better(best, _mended(against, types, brief))
    needed = frozenset(types) if best.evaluation.sound else None

    widest_gap = steadiness.known_gap + FAR_GAP
    if params.quick and best.holds and _size(problem) > SMALL:
        mended = _bounded(reconciled, best.plan, best.evaluation, params, began, widest_gap)
        if mended.interrupted or (mended.gap or 0.0) <= widest_gap:
            return ReplanResult(mended, needed)

    if params.quick and _size(problem) > SMALL and _must_break_rules(problem, best, brief):
        unsound = Result(Status.INFEASIBLE, best.plan, best.evaluation, None, None, monotonic() - began)
        return ReplanResult(_whole(reconciled, unsound, params.gap), frozenset(types))

    searches = _searches(against, best, params, began, widest_gap)
    for each in searches:
        best = _better(best, _if_promising(against, each, best))
    # This search lends the result its status, so a proof that no plan is sound comes before a time-out.
    cheapest = min(
        searches,
        key=lambda each: (
            each.status is Status.NO_PLAN,
            not each.evaluation.sound,
            against.goal(each.evaluation),
        ),
    )
    found = replace(
        cheapest,
        bound=max((each.bound for each in searches if each.bound is not None), default=None),
        seconds=monotonic() - began,
        interrupted=searches[-1].interrupted,
    )
    best = _unless_far_worse(against, best, found)
    gave_way = tuple(frozen_violations(best.plan, start.plan, start.frozen_steps))
    chosen = replace(found, plan=best.plan, evaluation=best.evaluation, frozen_violations=gave_way)
    saving = against.goal(best.evaluation) - against.goal(found.evaluation)
    worth_a_look = found.evaluation.sound and saving > max(params.gap * abs(best.evaluation.objective), 1e-6)
    offer = _whole(reconciled, found, params.gap) if worth_a_look and not params.quick else None
    return ReplanResult(_whole(reconciled, chosen, params.gap), needed, offer)


def _must_break_rules(problem: Problem, mended: Candidate, params: SolveParams) -> bool:
    """Tell whether the types that break a rule do no better with every line and slot to themselves.

    A search of the whole fleet would then take all its time, and gain nothing."""
    broken = {each.type for each in mended.evaluation.violations if each.type}
    if mended.impossible_work or mended.score.frozen or not 0 < len(broken) < len(problem.types):
        return False
    own_work = WarmStart(split(mended.plan, broken)[0])
    alone = solve(replace(problem.of_types(broken), ahead=None), params, start=own_work)
    if alone.interrupted:
        raise KeyboardInterrupt
    least = LexicographicCost.of(alone.evaluation.violations, mended.score.objective)
    # With every slot to itself, a failed part is served before its pinned step, which is no gain.
    does_better = least.beats(mended.score) and least.pin <= mended.score.pin
    return alone.status is Status.INFEASIBLE and not does_better


def _searches(
    against: PublishedPlan,
    mended: Candidate,
    params: SolveParams,
    began: float,
    widest_gap: float,
) -> list[Result]:
    """Search the whole problem: paying for changes, free of that price, or both."""
    problem, start = against.problem, against.start
    free = replace(start, change_cost=0.0, plan=start.plan if start.frozen_steps else mended.plan)
    left = time_left(params, began)
    if not start.change_cost:
        return [solve(problem, left, start=free)]
    if params.quick:
        first, second = solve(problem, left, start=start), free
        # Only a free search can prove that no plan is sound, or find one that needs many changes.
        undecided = first.status is Status.NO_PLAN and not mended.evaluation.sound
        needs_second = undecided or (first.gap or 0.0) > widest_gap
    else:
        share = replace(left, time_limit=left.time_limit * (1 - LOCAL_SHARE))
        first, second = solve(problem, share, start=free), start
        needs_second = (
            not mended.holds or against.goal(first.evaluation) < against.goal(mended.evaluation) - 1e-6
        )
    if not needs_second or first.interrupted:
        return [first]
    brief = replace(time_left(params, began), quick=True, on_progress=None)
    return [first, solve(problem, brief, start=second)]


def _unless_far_worse(against: PublishedPlan, steady: Candidate, found: Result) -> Candidate:
    """A plan that saves over a tenth, and more than the dearest single move, is taken whatever it changes."""
    scale = max(abs(steady.evaluation.objective), steady.evaluation.maintenance_cost)
    enough = max(FAR_GAP * scale, MOST_URGENCY * against.start.change_cost)
    if (
        not found.evaluation.sound
        or against.goal(steady.evaluation) - against.goal(found.evaluation) <= enough
    ):
        return steady
    better = against.judged(steadied(against, found.plan))
    return better if better.holds else steady


def _better(best: Candidate, other: Candidate) -> Candidate:
    return other if other.beats(best) else best


def _if_promising(against: PublishedPlan, result: Result, best: Candidate) -> Candidate:
    """Give the solver's plan the published spares and repairs, unless it cannot beat `best` even so."""
    if best.holds:
        least = against.goal(result.evaluation) + against.price_of_moves(result.plan)
        if not result.evaluation.sound or least >= best.score.objective - 1e-6:
            return best
    return against.judged(steadied(against, result.plan))


def _mended(against: PublishedPlan, types: set[str], params: SolveParams) -> Candidate:
    own, others = split(against.start.plan, types)
    start, crowded = replace(against.start, plan=own), set[int]()
    for _ in range(MENDING_ROUNDS):
        result = solve(restricted(against.problem, types, others, crowded), params, start=start)
        if result.interrupted:
            raise KeyboardInterrupt
        mended = against.judged(steadied(against, others.joined(result.plan)))
        overfull = crowded_steps(mended.evaluation)
        if overfull <= crowded:
            break
        crowded |= overfull
    return mended


def keep(reconciled: Reconciliation, params: SolveParams) -> Result:
    """Return the published plan, which still holds, with a bound that takes in the latest events."""
    problem, published = reconciled.residual_problem()
    return _bounded(reconciled, published, check(problem, published), params, monotonic(), ANY_BOUND)


def adopt(
    reconciled: Reconciliation, plan: Plan, bound: float | None, gap_asked: float, frozen_steps: int
) -> Result:
    """Take a whole plan that was made earlier for this very state, with the bound that it had."""
    past = reconciled.now - 1
    gave_way = frozen_violations(plan.shifted(-past), reconciled.plan.shifted(-past), frozen_steps)
    result = priced(reconciled.problem, plan, bound, gap_asked)
    return replace(result, frozen_violations=tuple(violation.later(past) for violation in gave_way))


def _bounded(
    reconciled: Reconciliation,
    plan: Plan,
    evaluation: Evaluation,
    params: SolveParams,
    began: float,
    enough: float,
) -> Result:
    """Give a sound plan for the residual problem a bound. A large one stops at a gap that is `enough`."""
    problem = reconciled.residual_problem()[0]
    result = Result(Status.FEASIBLE, plan, evaluation, None, None, 0.0)
    if _size(problem) <= HUGE:
        gap = enough if _size(problem) > SMALL else params.gap
        found = solve(problem, replace(time_left(params, began), quick=True, gap=gap), start=WarmStart(plan))
        result = replace(result, bound=found.bound, interrupted=found.interrupted)
    return _whole(reconciled, replace(result, seconds=monotonic() - began), params.gap)


def _size(problem: Problem) -> int:
    return len(problem.installed) * problem.steps


def _start(reconciled: Reconciliation, frozen_steps: int, change_cost: float | None) -> WarmStart | None:
    """Return the published plan to begin from, or None if nothing is published."""
    problem, published = reconciled.residual_problem()
    has_work = (
        published.replacements or published.purchases or any(each.start > 1 for each in published.repairs)
    )
    if not frozen_steps and not has_work:
        return None
    if change_cost is None:
        change_cost = default_change_cost(problem)
    plan = reconciled.without_overtaken(published)
    # Repairing what came off unplanned is no change, so it need not wait for the frozen period's end.
    off = {(each.position.type, each.serial_out) for each in reconciled.overtaken}
    plan = with_new_repairs(problem, plan, off.union(filter(None, reconciled.disruptions.values())))
    return WarmStart(plan, min(frozen_steps, problem.steps), change_cost, urgency(problem.steps))


def pins_cost_ahead(
    solved: Reconciliation, params: SolveParams, frozen_steps: int, change_cost: float | None
) -> float | None:
    """Return what replanning without the pins would save. `solved` holds the plan that was made with them."""
    if all(pin.step < solved.now for pin in solved.problem.pins):
        return None
    if not (pinned := check(*solved.residual_problem())).sound:
        return None
    unpinned, _ = replace(solved, problem=replace(solved.problem, pins=())).residual_problem()
    # A small price for changes keeps savings that have nothing to do with the pins out of the figure.
    price = PAPERWORK_SHARE * (default_change_cost(unpinned) if change_cost is None else change_cost)
    free = solve(unpinned, params, start=_start(solved, frozen_steps, price))
    return max(pinned.objective - free.evaluation.objective, 0.0)


def remedies_ahead(solved: Reconciliation, result: Result, params: SolveParams) -> tuple[Remedy, ...]:
    """Find remedies for what can still be mended. Their steps count from now's."""
    if result.evaluation.sound:
        return ()
    problem, plan = solved.residual_problem()
    return find_remedies(problem, replace(result, plan=plan, evaluation=check(problem, plan)), params)


def priced(problem: Problem, plan: Plan, bound: float | None, gap_asked: float) -> Result:
    """Price a plan with no solve. If the plan is not sound, it must be known that none is."""
    evaluation = check(problem, plan)
    if not evaluation.sound:
        return Result(Status.INFEASIBLE, plan, evaluation, None, None, 0.0)
    status, bound, gap = graded(evaluation.objective, bound, gap_asked)
    return Result(status, plan, evaluation, bound, gap, 0.0)


def _whole(reconciled: Reconciliation, rest: Result, gap_asked: float) -> Result:
    plan = reconciled.stitched(rest.plan)
    evaluation = check(reconciled.problem, plan)
    status = Status.NO_PLAN if rest.status is Status.NO_PLAN else Status.INFEASIBLE
    bound = None
    gap = None
    if evaluation.sound:
        # The past adds the same to every plan that shares it, so to the bound as well.
        past_cost = evaluation.objective - rest.evaluation.objective
        least = None if rest.bound is None else rest.bound + past_cost
        status, bound, gap = graded(evaluation.objective, least, gap_asked)
    frozen_violations = tuple(violation.later(reconciled.now - 1) for violation in rest.frozen_violations)
    return Result(status, plan, evaluation, bound, gap, rest.seconds, frozen_violations, rest.interrupted)
