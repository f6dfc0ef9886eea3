"""Makes the next plan from the fleet's state."""

from dataclasses import dataclass, replace
from time import monotonic
from typing import TYPE_CHECKING

from data.results import PlanTables, tabulate
from data.results.schema import Row
from data.rolling.account import assumptions, earlier_work, plan_changes
from data.rolling.journal import Standing
from data.rolling.memory import Memory
from data.rolling.state import FleetState, state_at
from models.plan import Plan, Result, Status
from models.problem import Scenario
from models.rolling.advance import before, stitch

if TYPE_CHECKING:
    from models.solver.request import Effort


@dataclass(frozen=True)
class Update:
    tables: PlanTables | None
    """None if a reschedule found no event to apply, so that the plan in force stays."""
    events: list[Row]
    memory: str
    replanned: bool
    """Whether the decisions were made again, rather than only checked."""


@dataclass(frozen=True)
class _Revision:
    state: FleetState
    result: Result
    memory: Memory
    replanned: bool


def update_plan(state: FleetState, effort: "Effort") -> Update:
    """Solves once, or once for each step with events that call for it, within the one time limit."""
    if state.reschedule and state.memory:
        effort = replace(
            effort, time_limit=min(effort.time_limit, state.basis.fleet.settings.solver.event_time_limit)
        )
    return revise(state, effort)


def revise(state: FleetState, effort: "Effort", always_publish: bool = False) -> Update:
    first, began = state, monotonic()
    revisions: list[_Revision] = []
    memory, later = state.memory, list(state.later)
    while True:
        if memory is None or state.new_events or not state.reschedule:
            left = max(effort.time_limit - (monotonic() - began), effort.time_limit / 4)
            revisions.append(_revision(state, replace(effort, time_limit=left / (len(later) + 1))))
            memory = revisions[-1].memory
        if not later or (revisions and revisions[-1].result.interrupted):
            break
        state = state_at(state.basis, memory, state.journal, max(later.pop(0), memory.now), reschedule=True)

    events = [entry.row for entry in state.journal.entries]
    if not revisions and always_publish:
        revisions.append(_revision(first, effort, keep_only=True))
    if not revisions:
        return Update(None, events, memory.model_dump_json(), replanned=False)

    last = revisions[-1]
    tables = _explained(last, effort).adding(
        plan_changes=[row for each in revisions for row in plan_changes(each.state, each.memory)],
        differences=first.basis.differences(first.memory),
        events=[row for row in events if row["status"] == Standing.APPLIED],
    )
    memory = last.memory.model_copy(update={"pins_cost": tables.summary["pins_cost"]})
    tables = tables.noting(seconds=round(sum(each.result.seconds for each in revisions), 3))
    return Update(tables, events, memory.model_dump_json(), any(each.replanned for each in revisions))


def what_if(state: FleetState, scenario: Scenario, effort: "Effort") -> PlanTables:
    """The same past, and the rest planned freely for another contract or capacity."""
    from models.rolling.replan import replan

    situation = replace(state.situation, problem=scenario.apply(state.problem))
    result = replan(situation, effort, change_cost=0.0)
    tables = tabulate(situation.problem, result, state.basis.timeline, extra_spares=scenario.extra_spares)
    return tables.noting(stale=state.stale)


def _unchanged(state: FleetState) -> bool:
    memory = state.memory
    return bool(
        memory and memory.settled and (memory.inputs, memory.news) == (state.basis.inputs, state.news)
    )


def _revision(state: FleetState, effort: "Effort", keep_only: bool = False) -> _Revision:
    from models.rolling.replan import keep, priced, replan

    situation, memory, basis = state.situation, state.memory, state.basis
    same_inputs = memory is not None and memory.inputs in (None, basis.inputs)
    holds = keep_only or (state.reschedule and same_inputs and not situation.calls_for_replan)
    # Confirmations only narrow the choice, so what was proven before still is.
    confirmed = holds and not situation.surprises and not situation.pressing
    if memory and (_unchanged(state) or confirmed):
        result = priced(situation.problem, situation.plan, memory.bound, effort.gap, memory.settled)
    elif holds:
        result = keep(situation, effort)
    else:
        result = replan(situation, effort, state.frozen_steps, basis.fleet.settings.plan.change_cost)

    plan = _since_register(state, result.plan)
    remembered = Memory(
        origin=basis.calendar.start_of(1),
        step=basis.calendar.step,
        start=basis.calendar.start_of(basis.first),
        end=basis.calendar.end,
        now=state.now,
        plan=plan,
        objective=result.evaluation.objective,
        bound=result.bound,
        settled=result.status is not Status.NO_PLAN and not result.interrupted,
        pins_cost=memory.pins_cost if memory else None,
        inputs=basis.inputs,
        news=state.news,
        register_read=basis.register(state.whole.problem, plan, memory),
    )
    return _Revision(state, result, remembered, replanned=not holds and not _unchanged(state))


def _since_register(state: FleetState, plan: Plan) -> Plan:
    return stitch(before(state.whole.plan, state.basis.first), plan, state.basis.first)


def _explained(revision: _Revision, effort: "Effort") -> PlanTables:
    """The plan's tables, with what it assumes, what its pins cost, and the remedies if it is not sound."""
    from models.rolling.replan import pins_cost_ahead, remedies_ahead

    state, result = revision.state, revision.result
    calendar, solved = state.basis.calendar, replace(state.situation, plan=result.plan)
    pins_cost, remedies = revision.memory.pins_cost, []
    if not result.interrupted:
        effort = replace(effort, time_limit=effort.time_limit / 2, on_progress=None)
        if revision.replanned or pins_cost is None:
            settings = state.basis.fleet.settings.plan
            pins_cost = pins_cost_ahead(
                solved, effort, state.frozen_steps, settings.change_cost if state.memory else 0.0
            )
        name = calendar.from_step(state.whole.now).name
        remedies = [
            {"kind": each.kind, "message": each.message(name), "proven": each.proven}
            for each in remedies_ahead(solved, result, effort)
        ]
    tables = tabulate(state.problem, result, state.basis.timeline).adding(
        remedies=remedies, assumptions=assumptions(state), earlier_work=earlier_work(state)
    )
    return tables.warning(*state.warnings).noting(
        pins_cost=pins_cost,
        now=state.now.astimezone(calendar.zone),
        stale=state.now > state.stale_after,
        frozen_until=calendar.start_of(state.whole.now + state.frozen_steps) if state.frozen_steps else None,
        rolled_from=calendar.start_of(1) if state.basis.first > 1 else None,
    )
