"""One anytime solver for every size and contract."""

from dataclasses import replace

from models.checker.rules import frozen_violations
from models.clock import monotonic, set_back_to
from models.domain.plan import Plan
from models.domain.problem import Contract, Problem
from models.domain.result import Result, Status, graded
from models.solve_params import Objective, SolveParams, WarmStart
from models.solver import compiling
from models.solver.groundings import postpone_groundings
from models.solver.incumbent import Incumbent
from models.solver.pooling import tracked_types
from models.solver.request import SolveRequest
from models.solver.search import search_pooled
from models.solver.serial.search import search_by_serial

MOST_EXCUSES = 3
"""How often a search begins again, without what it could not do in the look-ahead."""
INTERPRETED_FLEET, INTERPRETED_SECONDS = 2_000, 10
"""A fleet of up to so many positions x steps is searched for so long before it waits for machine code."""
SLOW_IF_INTERPRETED = frozenset(
    (
        *("short_annealing", "long_annealing", "fresh_annealing", "bound_by_nets", "bound_by_system"),
        *("follow_the_guide", "guide_again", "begin_afresh", "plan_dear_types_alone", "anneal_chains"),
    )
)
"""Without these stages, the work falls to HiGHS."""


def solve(
    problem: Problem,
    params: SolveParams | None = None,
    *,
    goal: Objective | None = None,
    start: WarmStart | None = None,
) -> Result:
    """The best plan found in the time, checked. If none keeps every rule, the one that breaks them least.

    A `goal` speaks of the horizon alone, so with one the solver does not look ahead."""
    began, params, start = monotonic(), params or SolveParams(), start or WarmStart(Plan())
    problem = replace(problem, ahead=None) if goal and problem.ahead else problem
    objective = goal or Objective(1.0, problem.weight)
    incumbent = _search(SolveRequest.of(problem, objective, start), params, began)
    for _ in range(MOST_EXCUSES):
        if not (_is_unsound_ahead(incumbent) and (request := incumbent.request.excusing(incumbent.best))):
            break
        incumbent = _search(request, params, began)
    if _is_unsound_ahead(incumbent) and not incumbent.published[1].sound:
        incumbent = _or_without_looking_ahead(incumbent, start, began)
    postpone_groundings(incumbent)
    return _result(incumbent, start, began)


def _search(request: SolveRequest, params: SolveParams, began: float) -> Incumbent:
    tracked, before = tracked_types(request.problem, request.start), monotonic()
    if compiling.missing(kernels := compiling.kernels_for(by_serial=bool(tracked))):
        compiling.start_compiling(kernels)
        if incumbent := _interpreted(request, tracked, params, began):
            return incumbent
        compiling.wait_until_compiled(kernels)
        set_back_to(before)
    return _run(Incumbent(request, params, began), tracked)


def _interpreted(
    request: SolveRequest, tracked: frozenset[str], params: SolveParams, began: float
) -> Incumbent | None:
    """Returns a small fleet's answer, if it is one that the compiled search would not better."""
    if len(request.problem.installed) * request.problem.steps > INTERPRETED_FLEET:
        return None
    time_limit = min(params.time_limit, monotonic() - began + INTERPRETED_SECONDS)
    trial = replace(params, time_limit=time_limit, quick=False, without=params.without | SLOW_IF_INTERPRETED)
    incumbent = _run(Incumbent(request, trial, began), tracked)
    # Once it knows whether a plan can be sound, the pooled search ends early only with nothing left to try.
    is_settled = incumbent.impossible or incumbent.best.score.feasible_but_for_frozen
    exhausted = not tracked and is_settled and incumbent.seconds_left() > 0
    incumbent.params = params
    return incumbent if incumbent.proven or exhausted or incumbent.interrupted else None


def _run(incumbent: Incumbent, tracked: frozenset[str]) -> Incumbent:
    request = incumbent.request
    try:
        if tracked:
            search_by_serial(incumbent, tracked)
        else:
            search_pooled(incumbent)
    except KeyboardInterrupt:
        if not incumbent.has_plan:
            raise
        incumbent.interrupted = True
    # A starting plan that nothing beats is returned to the letter.
    published, shops = request.start.plan, request.problem.workshops
    vendors = {name for name, shop in shops.items() if shop.lines is None}
    if published.replacements and all(each.line or each.workshop in vendors for each in published.repairs):
        incumbent.prefer(published)
    return incumbent


def _is_unsound_ahead(incumbent: Incumbent) -> bool:
    unsound = not incumbent.best.score.feasible_but_for_frozen
    return unsound and incumbent.request.looks_ahead and incumbent.seconds_left() > 0


def _or_without_looking_ahead(ahead: Incumbent, start: WarmStart, began: float) -> Incumbent:
    """Only a search of the horizon alone can prove that no plan is sound, or how little must give."""
    request = SolveRequest.of(replace(ahead.request.published, ahead=None), ahead.request.objective, start)
    plain = _search(request, ahead.params, began)
    checked = request.evaluate(ahead.published[0])
    if not plain.best.score._replace(objective=checked.score.objective).beats(checked.score):
        plain.keep(checked)
    return plain


def _result(incumbent: Incumbent, start: WarmStart, began: float) -> Result:
    request, (plan, evaluation), best = incumbent.request, incumbent.published, incumbent.best
    status, bound, gap = Status.NO_PLAN, None, None
    if evaluation.sound and best.score.contract_cap <= 1e-5:
        objective = request.objective.of(evaluation)
        # What the search has not ruled out could all be saved within the horizon.
        slack = best.goal - incumbent.bound if best.score.feasible_but_for_frozen else float("inf")
        proven = objective - slack
        if slack < float("inf") and (request.looks_ahead or best.lost_margins):
            proven = max(proven, _least_conceivable(request))
        status, bound, gap = graded(objective, proven, incumbent.params.gap)
    elif incumbent.impossible and not request.looks_ahead:
        status = Status.INFEASIBLE
    gave_way = tuple(frozen_violations(plan, start.plan, start.frozen_steps))
    seconds = monotonic() - began
    return Result(status, plan, evaluation, bound, gap, seconds, gave_way, incumbent.interrupted)


def _least_conceivable(request: SolveRequest) -> float:
    """Only an exchange that undercuts a repair has a negative cost, and only spares are on the shelf."""
    problem = request.published
    if any(option.cost < kind.cheapest.cost for kind in problem.types.values() for option in kind.options):
        return -float("inf")
    if problem.contract is not Contract.AVAILABILITY:
        return 0.0
    spares = (
        problem.types[each.type].availability_weight for each in problem.components if not each.position
    )
    return -request.objective.contract_weight * sum(spares)
