"""Replanning as one sequence: reconcile, decide, solve, explain, and hand over what is to be published."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto

from data.results import PlanTables
from data.results.schema import Row
from models.clock import monotonic
from models.solve_params import SolveParams
from tasks.services.context import ReplanContext
from tasks.services.explanations import explain_plan, offered_plan
from tasks.services.outcomes import Outcome
from tasks.services.reconciling import Situation, reconcile_fleet


class ReplanAction(Enum):
    """How much of the plan is made again."""

    KEEP = auto()
    """The plan stands, and is only priced again."""
    MEND = auto()
    """What the news touches is planned again, with a fixed amount of work."""
    SOLVE = auto()
    """The whole time limit goes into the plan."""


@dataclass(frozen=True)
class Update:
    """What a run has to publish and to store."""

    tables: PlanTables | None
    """It is None if a reschedule found no event to apply, so that the plan in force stays."""
    events: Sequence[Row]
    checkpoint_json: str
    replanned: bool
    """The decisions were made again, rather than only checked."""
    warnings: Sequence[str] = ()
    offer: PlanTables | None = None
    """This what-if is a better plan that is not worth its changes."""


def update_plan(
    context: ReplanContext, params: SolveParams, always_publish: bool = False, reconsider: Sequence[str] = ()
) -> Update:
    """Make the next plan. A reschedule makes one only if there is news, or if it must `always_publish`.

    The types in `reconsider` are planned again whether or not the news touches them."""
    began, outcomes, times = monotonic(), list[Outcome](), (context.now, *context.later)
    for number, now in enumerate(times):
        situation = reconcile_fleet(replace(context, now=now))
        action = decide_action(situation, always_publish and not context.later, reconsider)
        if action is not None:
            outcome = solve_remaining(
                situation, action, _share(params, began, len(times) - number), reconsider
            )
            if now != times[-1] and outcome.is_undecided:
                # This plan becomes the next one's past, which nothing can mend.
                outcome = solve_remaining(situation, action, params, reconsider)
            outcomes.append(outcome)
            context = replace(context, checkpoint=outcome.checkpoint)
        context = replace(context, log=situation.log)
        if outcomes and outcomes[-1].result.interrupted:
            break
    if not outcomes and always_publish:
        # The later events were all rejected, so they do not move now.
        return update_plan(replace(context, later=()), params, True, reconsider)
    if not outcomes:
        assert context.checkpoint is not None
        return Update(None, context.log.rows, context.checkpoint.as_json(), False, situation.warnings)

    tables = explain_plan(outcomes, context.log, params, began)
    last = outcomes[-1]
    checkpoint_json = last.checkpoint.model_copy(update={"pins_cost": tables.summary["pins_cost"]}).as_json()
    return Update(
        tables.adding(replanning_state=[{"state": checkpoint_json}]),
        context.log.rows,
        checkpoint_json,
        any(each.replanned for each in outcomes),
        last.situation.warnings,
        offered_plan(last),
    )


def decide_action(
    situation: Situation, must_publish: bool = False, reconsider: Sequence[str] = ()
) -> ReplanAction | None:
    """Decide how much to plan again. None means that the plan in force needs no successor."""
    from models.replanning.stability import FAR_GAP

    context, state = situation.context, situation.in_horizon
    last = context.checkpoint
    if last is None:
        return ReplanAction.SOLVE
    if context.reschedule and not (situation.new_events or situation.pins_changed or must_publish):
        return None
    if _is_as_previewed(situation):
        return ReplanAction.KEEP
    free_to_change = context.base.fleet.settings.plan.change_cost == 0
    plan_again = ReplanAction.MEND if context.reschedule and not free_to_change else ReplanAction.SOLVE
    if reconsider or context.base.has_new_input(last):
        return plan_again
    if not context.reschedule:
        # Events may have left much to gain, which the first full run after them goes for.
        far_from_bound = not last.searched and (last.gap is None or last.gap > FAR_GAP)
        if far_from_bound or not last.settled or last.news != situation.news:
            return ReplanAction.SOLVE
    return ReplanAction.KEEP if _proof_stands(situation) or not state.calls_for_replan else plan_again


def solve_remaining(
    situation: Situation, action: ReplanAction, params: SolveParams, reconsider: Sequence[str] = ()
) -> Outcome:
    """Plan what is left of the horizon as `action` says, and stitch it to the past."""
    from models.analysis.budget import leaving_time_to_explain
    from models.replanning import replan
    from models.replanning.stability import Steadiness

    context, state = situation.context, situation.in_horizon
    last, previewed = context.checkpoint, context.previewed
    if action is ReplanAction.KEEP:
        assert last is not None
        if previewed and _is_as_previewed(situation):
            accepted = context.base.origins.in_horizon(replace(situation.since_register, plan=previewed.plan))
            result = replan.adopt(state, accepted.plan, previewed.bound, params.gap, situation.frozen_steps)
            return Outcome.of(situation, replan.ReplanResult(result), replanned=True, searched=False)
        if proven := _proof_stands(situation):
            result = replan.priced(state.problem, state.plan, last.bound, params.gap)
        else:
            result = replan.keep(state, params)
        searched = proven and last.searched
        return Outcome.of(situation, replan.ReplanResult(result), replanned=False, searched=searched)
    steadiness = Steadiness(
        situation.frozen_steps,
        context.base.fleet.settings.plan.change_cost,
        # A gap that came with a pin says nothing once that is lifted.
        known_gap=(last.gap or 0.0) if last and not state.released else 0.0,
        reconsider=frozenset(reconsider),
    )
    params = leaving_time_to_explain(state.problem, replace(params, quick=action is ReplanAction.MEND))
    found = replan.plan_the_rest(state, params, steadiness)
    return Outcome.of(situation, found, replanned=True, searched=action is ReplanAction.SOLVE)


def _is_as_previewed(situation: Situation) -> bool:
    previewed, base = situation.context.previewed, situation.context.base
    return previewed is not None and (previewed.inputs, previewed.news) == (base.inputs, situation.news)


def _proof_stands(situation: Situation) -> bool:
    """Confirmations only narrow the choice, so what was proven before them still is."""
    last, state = situation.context.checkpoint, situation.in_horizon
    if last is None or not last.settled or situation.risk_has_moved or situation.pins_changed:
        return False
    only_confirmed = situation.context.reschedule and not state.disruptions and not state.needs_replan
    return only_confirmed or last.news == situation.news


def _share(params: SolveParams, began: float, replans_left: int) -> SolveParams:
    left = max(params.time_limit - (monotonic() - began), params.time_limit / 4)
    return replace(params, time_limit=left / replans_left)


def limits_for_events(context: ReplanContext, params: SolveParams) -> SolveParams:
    """Cut the time limit to `event_time_limit`, unless the first plan is still to be made."""
    limit = context.base.fleet.settings.solver.event_time_limit
    return replace(params, time_limit=min(params.time_limit, limit)) if context.checkpoint else params
