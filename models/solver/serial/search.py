"""The search for a fleet whose serials differ, as a list of stages.

Plans come from chains of stays that carry each serial's state. The pooled model guides them.
Bounds come from a pooled relaxation, and for small fleets from a model with every state in it.
"""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import count

from models.clock import monotonic
from models.fleet.windows import long_windows
from models.solver import bounds
from models.solver.incumbent import Incumbent
from models.solver.lagrangian import LagrangianDual
from models.solver.serial.annealing import Cooling
from models.solver.serial.dear_types import dear_types, matters
from models.solver.serial.guiding import guessed_types, with_spares_placed
from models.solver.serial.search_state import (
    COOLEST,
    FEW_REPLACEMENTS,
    FIRST_MOVES,
    HOTTEST,
    MENDING,
    SerialSearch,
)
from models.solver.shortest_paths import least_violating

GUIDE_SWEEPS, LONGER_SWEEPS = 60, 100
"""Of the pooled heuristic, which is good at grouping work into occasions: at first, and in round one."""
POLISHING = Cooling(moves=200, first=1e-4, last=1e-5)
"""Any more heat undoes what a long run of the guide has gained."""
RESTARTS, RESTARTED_FLEET = 3, 50_000
"""In the first round, for a fleet of up to so many positions x steps. Which spare goes where first is settled
early, and decides more than any annealing undoes."""
GROWTH = 4
"""Each round has so many times the moves, sweeps and restarts of the last."""
PATIENCE = 2
"""The search ends after so many rounds in a row that each gain less than a tenth of the gap asked."""


Stage = Callable[[SerialSearch], None]

# Stages that find a plan.


def mend_first_plan(search: SerialSearch) -> None:
    """Anneals the starting plan, or one that replaces each component when it is due, just a little."""
    if search.request.start.plan.replacements or not search.incumbent.best.score.feasible:
        search.anneal(search.solution, MENDING, share=0.2, runs=1)


def follow_the_guide(search: SerialSearch) -> None:
    """Takes the occasions of a pooled plan, and finds serials for its stays."""
    params, network = search.incumbent.params, bounds.network_of(search.guide)
    dual = LagrangianDual(network, search.guide.objective, params.threads)
    search.prices = dual.climb(bounds.FIRST_PASSES, search.allowance(0.08))
    sweeps = GUIDE_SWEEPS // (2 if params.quick else 1)
    [solution] = search.guided(search.prices, sweeps, share=0.12)
    [mended] = search.anneal(solution, MENDING, share=0.15, runs=1)
    # The guide may have misjudged a few types' spares. Its plan for the others is still worth having.
    sound = search.request.problem.types.keys() - {each.type for each in mended.evaluation.violations}
    if sound and search.incumbent.best.score.feasible and not mended.score.feasible_but_for_frozen:
        search.adopt(mended.plan, sound)


def guide_again(search: SerialSearch) -> None:
    """Where every visit is the same, the guide errs only in its spares. It is told where the best plan has
    those, and runs for longer in each round."""
    if not search.prices or search.small or guessed_types(search.guide):
        return
    threads = search.incumbent.params.threads
    guide = with_spares_placed(search.guide, search.incumbent.best.plan)
    dual = LagrangianDual(bounds.network_of(guide), guide.objective, threads, search.prices)
    prices = dual.climb(bounds.FIRST_PASSES, search.allowance(0.08))
    for solution in search.guided(prices, LONGER_SWEEPS * GROWTH**search.round, share=0.6, runs=threads):
        search.anneal(solution, POLISHING, share=0.1, runs=1)


def begin_afresh(search: SerialSearch) -> None:
    """Follows other runs of the guide, where each takes little time, and anneals each briefly."""
    time_used, cooling = (
        search.allowance(0.3),
        Cooling(FIRST_MOVES, COOLEST, rules_give=bool(search.round % 2)),
    )
    if search.prices and math.prod(search.guide.intervals.shape) <= RESTARTED_FLEET:
        for _ in range(RESTARTS * GROWTH**search.round):
            if time_used() >= 1 or search.incumbent.done():
                break
            [solution] = search.guided(search.prices, GUIDE_SWEEPS // 3, share=0.15)
            search.anneal(solution, cooling, share=0.1, runs=1)


def plan_dear_types_alone(search: SerialSearch) -> None:
    """Searches each on its own, where a fresh start takes far less time, and fits the others around it."""
    incumbent, request = search.incumbent, search.request
    if not (search.may_split and guessed_types(search.guide) and len(request.problem.types) > 1):
        return
    for name in dear_types(incumbent, search.tracked):
        without = incumbent.params.without | {"solve_by_states", "bound_dear_types"}
        seconds = 0.12 * incumbent.seconds_left()
        params = replace(incumbent.params, time_limit=seconds, on_progress=None, without=without)
        alone = Incumbent(request.of_type(name), params, monotonic())
        search_by_serial(alone, frozenset([name]))
        search.adopt(alone.best.plan, {name})
        if not matters(alone.best.goal - alone.bound, incumbent):
            search.well_bounded.add(name)


def anneal_chains(search: SerialSearch) -> None:
    """Anneals the best plan, for longer in each round. While it breaks rules, more may give on the way."""
    incumbent = search.incumbent
    unsound = not incumbent.best.score.feasible_but_for_frozen
    replacements, began = search.solution.replacements + 1, time.monotonic()
    few = min(FEW_REPLACEMENTS, search.guide.intervals.window.sum() / 2)
    moves = FIRST_MOVES * GROWTH**search.round * max(few / replacements, 1)
    # A round that would leave too little time for the next takes it all.
    affordable = 0.95 * incumbent.seconds_left() * search.moves_a_second / replacements
    moves = affordable if affordable < 3 * moves else moves
    temperature = min(COOLEST * (moves / FIRST_MOVES) ** 0.7, HOTTEST)
    cooling = Cooling(round(moves), max(temperature, MENDING.first), rules_give=unsound)
    search.anneal(search.solution, cooling, share=0.97, runs=incumbent.params.threads)
    search.moves_a_second = moves * replacements / (time.monotonic() - began)


def relay_spares(search: SerialSearch) -> None:
    """Where a limit is passed, aims at every window from the last one before it.

    No spare may last the rest of that stay while several would in turn, and annealing adds one at a time."""
    best, problem = search.incumbent.best, search.request.problem
    if search.round or search.incumbent.impossible or not best.score.limit:
        return
    appointments = best.plan.appointments
    for stay in best.evaluation.intervals:
        if stay.life_left < 0 and stay.last_step is not None:
            system, kind = problem.systems[stay.position.system], problem.types[stay.position.type]
            windows = long_windows(system, kind.work_time)
            in_time = [step for step in windows if stay.start < step <= stay.last_step]
            too_late = [step for step in windows if stay.last_step < step < stay.end]
            appointments |= {(step, stay.position) for step in in_time[-1:] + too_late}
    search.aim_at([(position, step) for step, position in sorted(appointments)])


# Stages that prove a bound.


def price_the_relaxation(search: SerialSearch) -> None:
    """First stays are exact in it. A sound plan gets a bound, and for another it may prove that none is."""
    incumbent, waived = search.incumbent, frozenset(search.incumbent.best.lost_margins)
    if incumbent.best.score.feasible_but_for_frozen:
        if search.relaxation is None or search.relaxation.network.instance.pooling.waived != waived:
            relaxed = search.relaxed()
            search.relaxation = bounds.climb_from(
                search.relaxation or search.prices, relaxed, incumbent, search.allowance(0.12)
            )
    elif not search.round:
        network = bounds.network_of(search.relaxed())
        keepable = least_violating(network)[1] and network.instance.floor_is_reachable()
        incumbent.impossible = not keepable or bounds.no_plan_is_sound(network, search.allowance(0.1))


def solve_by_states(search: SerialSearch) -> None:
    """HiGHS solves a model of the states that a better plan could reach, if those are few enough."""
    if (
        search.small
        and not search.solved
        and (search.tried_below is None or search.incumbent.best.score.beats(search.tried_below))
    ):
        search.tried_below = search.incumbent.best.score
        from models.solver.serial.proofs import prove_by_states  # Pyomo takes a second to load.

        search.solved = prove_by_states(
            search.incumbent, search.tracked, search.seconds_of(0.8), search.aim_at
        )


def bound_dear_types(search: SerialSearch) -> None:
    """The types that lose most life get a model of their first stays, spares included."""
    if not (search.relaxation and search.may_split):
        return
    if names := dear_types(search.incumbent, search.tracked - search.well_bounded):
        from models.solver.serial import proofs

        proofs.bound_apart(search.incumbent, names, search.relaxation, search.seconds_of(0.8), search.aim_at)


OPENING: tuple[Stage, ...] = (mend_first_plan, follow_the_guide, price_the_relaxation)
EACH_ROUND: tuple[Stage, ...] = (
    guide_again,
    plan_dear_types_alone,
    anneal_chains,
    begin_afresh,
    price_the_relaxation,
    relay_spares,
    solve_by_states,
    bound_dear_types,
)


def _stages(search: SerialSearch) -> Iterator[Stage]:
    incumbent, idle_rounds = search.incumbent, 0
    start, quick = search.request.start, incumbent.params.quick
    if start.change_cost or (quick and start.plan.replacements):
        # A plan that is in force is often within the gap, and then it only needs its bound.
        yield from (mend_first_plan, price_the_relaxation)
        if start.change_cost and quick and incumbent.best.score.feasible:
            return
    yield from OPENING
    for search.round in count():
        before = incumbent.best.score
        search.unbounded_rounds += search.relaxation is None
        as_sound_as_can_be = search.round and (incumbent.impossible or before.feasible_but_for_frozen)
        if quick and (before.feasible or as_sound_as_can_be or search.solved):
            return
        yield from EACH_ROUND
        score = incumbent.best.score
        if search.request.looks_ahead and not score.feasible_but_for_frozen:
            return  # The caller first excuses what cannot be done after the horizon.
        if search.solved and (score.feasible or search.round):
            return
        small_gain = incumbent.params.gap / 10 * abs(before.objective)
        gained = score.beats(before._replace(objective=before.objective - small_gain))
        idle_rounds = 0 if gained else idle_rounds + 1
        if idle_rounds >= PATIENCE and (score.feasible_but_for_frozen or incumbent.impossible):
            return


def search_by_serial(incumbent: Incumbent, tracked: frozenset[str]) -> None:
    """Searches until the incumbent is proven, the time is up, or more of it no longer pays."""
    search = SerialSearch(incumbent, tracked)
    for stage in _stages(search):
        if incumbent.done():
            break
        if stage.__name__ not in incumbent.params.without:
            stage(search)
