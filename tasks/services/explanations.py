"""What a planner is told about a new plan: its tables, what it takes for granted, and what it costs."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from data.events.log import EventLog, EventStatus
from data.results import PlanTables, tabulate
from data.results.plans import remedy_rows
from data.results.schema import Row
from data.results.tables import workscope_text
from models.checker import check
from models.clock import monotonic
from models.domain.events import Kind
from models.domain.result import Evaluation
from models.replanning.diff import changes
from models.solve_params import SolveParams
from tasks.services.causes import plan_changes
from tasks.services.ordering import with_shortages
from tasks.services.outcomes import Outcome
from tasks.services.reconciling import Situation

FARTHEST = 200 * 365 * 86400
"""A limit that is more seconds away than this has no date."""


def explain_plan(outcomes: Sequence[Outcome], log: EventLog, params: SolveParams, began: float) -> PlanTables:
    """Tabulate the last outcome's plan, with the changes of them all and the events that it reflects."""
    outcome, first = outcomes[-1], outcomes[0].situation.context
    situation, context = outcome.situation, outcome.situation.context
    gave_way = dict.fromkeys(violation for each in outcomes for violation in each.result.frozen_violations)
    result = replace(outcome.result, frozen_violations=tuple(gave_way))
    tables = tabulate(situation.problem, result, situation.timeline).adding(
        plan_changes=[row for each in outcomes for row in plan_changes(each)],
        differences=first.base.differences(first.checkpoint),
        events=[each.row for each in log.entries if each.status is EventStatus.APPLIED or each.taken_back],
        unsettled_events=log.unsettled,
        pins=[each.row for each in situation.pins],
        earlier_work=_earlier_work(situation),
    )
    tables = with_reported_work(with_assumptions(tables, situation), situation, result.evaluation)
    tables = _with_comparisons(tables, outcome, params, began)
    remaining, frozen_steps = context.base.origins.remaining(context.now), situation.frozen_steps
    return tables.warning(*situation.warnings).noting(
        seconds=round(sum(each.result.seconds for each in outcomes), 3),
        now=context.now.astimezone(remaining.zone),
        stale=replace(context, later=()).stale,
        frozen_until=remaining.start_of(frozen_steps + 1) if frozen_steps else None,
        rolled_from=context.base.origins.rolled_from,
    )


def offered_plan(outcome: Outcome) -> PlanTables | None:
    """Tabulate the better plan that was found but is not worth its changes, if there is one."""
    if outcome.found.offer is None:
        return None
    situation = outcome.situation
    offer = tabulate(situation.problem, outcome.found.offer, situation.timeline)
    scenario = f"{offer.summary['scenario']}, replanned freely"
    return offer.noting(scenario=scenario, stale=situation.context.stale)


def _with_comparisons(tables: PlanTables, outcome: Outcome, params: SolveParams, began: float) -> PlanTables:
    """Add what a better plan and the rule of thumb would cost, the pins' price, and any remedies."""
    from models.analysis.budget import half_the_time_left, time_left
    from models.replanning.replan import pins_cost_ahead, remedies_ahead
    from models.simulation.when_due import is_quick, when_due_cost, when_due_plan

    situation, result, better = outcome.situation, outcome.result, outcome.found.offer
    context, state, last = situation.context, situation.in_horizon, situation.context.checkpoint
    figures = dict.fromkeys(("when_due_cost", "better_saving", "better_changes")) | {
        "pins_cost": outcome.checkpoint.pins_cost
    }
    if better:
        moves = [each for each in changes(result.plan, better.plan) if each.what == "replacement"]
        figures["better_saving"] = result.evaluation.objective - better.evaluation.objective
        figures["better_changes"] = sum(each.change != "altered" for each in moves)
    if result.interrupted:
        return tables.noting(**figures)
    if is_quick(state.problem, 0 if context.reschedule else params.time_limit):
        rule_of_thumb = state.stitched(when_due_plan(state.residual_problem()[0]))
        figures["when_due_cost"] = when_due_cost(state.problem, rule_of_thumb)
    solved, params = replace(state, plan=result.plan), replace(time_left(params, began), on_progress=None)
    pricing_began = monotonic()
    after_events = context.reschedule and last is not None
    # Events hardly change what the same pins cost, and pricing them takes longer than mending.
    same_pins = last is not None and context.reschedule and not context.base.has_new_input(last)
    if figures["pins_cost"] is None or situation.pins_changed or (outcome.replanned and not same_pins):
        change_cost = context.base.fleet.settings.plan.change_cost if last else 0.0
        limits = replace(params, quick=after_events)
        figures["pins_cost"] = pins_cost_ahead(solved, limits, situation.frozen_steps, change_cost)
    limits = half_the_time_left(params, pricing_began)
    tables = with_shortages(tables, state, result, context.base.origins.horizon, limits)
    remedies = remedy_rows(
        remedies_ahead(solved, result, time_left(params, pricing_began)),
        context.base.origins.remaining(context.now),
    )
    return tables.adding(remedies=remedies).noting(**figures)


def with_reported_work(tables: PlanTables, situation: Situation, evaluation: Evaluation) -> PlanTables:
    """Set the repairs whose end an event has confirmed apart from the rest in the workshops' statements."""
    from data.results.money import statement_rows

    state, origins = situation.since_register, situation.context.base.origins
    ends = [each for each in situation.log.reports(EventStatus.APPLIED) if each.kind is Kind.REPAIR_DONE]
    if not ends:
        return tables
    jobs = defaultdict(list)
    for job in check(state.problem, state.done).jobs:
        jobs[job.serial].append(job)
    reported = {
        job
        for event in ends
        for job in jobs[event.serial or ""]
        if state.problem.type_of(event.type or job.type) == job.type
        and job.end is not None
        and (job.start or 0) <= origins.register.step_of(event.at) <= job.end
    }
    back = {(job.type, job.serial, origins.register.start_of(job.ready)) for job in reported}
    planned = (
        job
        for job in evaluation.jobs
        if (job.type, job.serial, origins.horizon.start_of(job.ready)) not in back
    )
    return tables.adding(
        workshop_statements=statement_rows(state.problem, reported, origins.register, "reported")
        + statement_rows(situation.problem, planned, origins.horizon, "planned")
    )


def with_assumptions(tables: PlanTables, situation: Situation) -> PlanTables:
    """Add the past work that no event confirms, and count what can no longer wait."""
    state = situation.since_register
    if not (state.assumed or state.assumed_on_wing) and situation.context.base.origins.rolled_from is None:
        return tables.noting(unconfirmed=0)
    past = check(state.problem, state.done)
    assumptions = [*_assumptions(situation, past), *_assumptions_on_wing(situation)]
    tables = tables.adding(assumptions=assumptions, earlier_repairs=_earlier_repairs(situation, past))
    return tables.noting(unconfirmed=sum(row["overdue"] for row in assumptions))


def _assumptions(situation: Situation, past: Evaluation) -> Iterator[Row]:
    state, calendar = situation.since_register, situation.context.base.origins.register
    stays = {(each.end, each.position, each.serial): each for each in past.intervals}
    applied, assumed = situation.log.reports(EventStatus.APPLIED), set(state.assumed)
    failures = {each.serial: calendar.step_of(each.at) for each in applied if each.kind is Kind.FAILURE}
    for replacement in (each for each in state.done.replacements if each in assumed):
        step, (system, type_name, position), serial_out, serial_in = replacement
        stay = stays[replacement[:3]]
        limit, at_stake = stay.last_step, ""
        if stay.start <= failures.get(serial_out, step + 1) <= step:
            limit = failures[serial_out]
            at_stake = f"; if not, {serial_out} is still on, and has failed"
        elif limit is not None and (limit - step) * calendar.step.total_seconds() < FARTHEST:
            reaches = "reached" if limit < state.now else "reaches"
            at_stake = f"; if not, {serial_out} {reaches} its limit on {calendar.name(limit)}"
        else:
            limit = None
        yield {
            "system": system,
            "type": type_name,
            "position": position,
            "date": calendar.start_of(step).date(),
            "serial_out": serial_out,
            "serial_in": serial_in,
            "limit_date": None if limit is None else calendar.start_of(limit).date(),
            # Today's own work may still be in hand.
            "overdue": limit is not None and limit <= state.now and step < state.now,
            "message": f"{serial_in} replaced {serial_out} on {system} on {calendar.name(step)}{at_stake}",
        }


def _assumptions_on_wing(situation: Situation) -> Iterator[Row]:
    """A later report of the same task makes up for every assumption before it."""
    state, calendar = situation.since_register, situation.context.base.origins.register
    reported = {
        (each.serial, name.casefold()): calendar.step_of(each.at)
        for each in situation.log.reports(EventStatus.APPLIED)
        for name in (each.tasks or "").split(";")
    }
    for step, (system, type_name, position), serial, task, due, _ in state.assumed_on_wing:
        if reported.get((serial, task.casefold()), 0) < step:
            done = f"{task} was done to {serial} on {system} on {calendar.name(step)}"
            yield {
                "system": system,
                "type": type_name,
                "position": position,
                "date": calendar.start_of(step).date(),
                "serial_out": serial,
                "task": task,
                "limit_date": calendar.start_of(due).date(),
                "overdue": due <= state.now,
                "message": f"{done}; if not, it is due on {calendar.name(due)}",
            }


def _earlier_repairs(situation: Situation, past: Evaluation) -> Iterator[Row]:
    origins = situation.context.base.origins
    for job in past.jobs:
        if job.start is not None and job.end is not None:
            start, finish, ready = map(origins.register.start_of, (job.start, job.end, job.ready))
            if finish <= origins.horizon.start_of(1):
                times = {"start": start, "finish": finish, "ready": ready}
                yield {"type": job.type, "serial": job.serial, "workshop": job.workshop, **times}


def _earlier_work(situation: Situation) -> Iterator[Row]:
    """Yield what was done between the register and the published horizon."""
    origins = situation.context.base.origins
    work = origins.before_horizon(situation.since_register.plan)
    for step, (system, type_name, position), serial_out, serial_in in work.replacements:
        place = {"system": system, "position": position, "serial_in": serial_in}
        yield {"step": step, "type": type_name, "serial": serial_out, **place}
    for repair in work.repairs:
        if origins.horizon.start_of(repair.start) >= origins.register.start_of(1):
            visit = {"workshop": repair.workshop, "tasks": workscope_text(repair.tasks)}
            yield {"step": repair.start, "type": repair.type, "serial": repair.serial, **visit}
    for order in work.purchases:
        yield {
            "step": order.order_step,
            "type": order.type,
            "serial": order.serial,
            "replaces": order.replaces,
        }
