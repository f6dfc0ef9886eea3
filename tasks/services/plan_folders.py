"""Events and plan folders, with no store: what `replan` and `check` do."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from data.assembly.load import Fleet
from data.assembly.overrides import Overrides
from data.checkpoint.base_problem import BaseProblem
from data.checkpoint.schema import Checkpoint
from data.events import Record
from data.events.log import EventLog, EventStatus
from data.results import PlanTables, read_plan_folder, tabulate
from data.results.folder_history import read_checkpoint, read_earlier_work, read_reflected_events
from data.results.reading import Summary
from data.results.schema import Row
from models.checker import check
from models.domain.plan import Plan
from models.domain.result import Result, Status
from models.replanning.contradictions import contradictions
from models.replanning.diff import changes
from models.solve_params import SolveParams
from tasks.services.context import ReplanContext, clock
from tasks.services.explanations import with_assumptions, with_reported_work
from tasks.services.reconciling import reconcile_fleet
from tasks.services.replan import update_plan


@dataclass(frozen=True)
class PlanFolder:
    """A plan folder, as if a store had published it."""

    plan: Plan
    """These are the decisions as they are written, in the horizon's steps."""
    context: ReplanContext
    """Its now is the plan's own, and the new events are still to come."""
    warnings: tuple[object, ...]


def open_plan_folder(
    fleet: Fleet, folder: Path, arrived: Sequence[Record], overrides: Overrides
) -> PlanFolder:
    """Read a plan folder. It raises InputError if that does not fit the fleet, or an id is reused.

    The schedule files decide what the plan is. The checkpoint adds what is known about it, if it is there."""
    plan, horizon, warnings = read_plan_folder(folder, fleet)
    summary, reflected = Summary.of(folder), read_reflected_events(folder, fleet)
    log = EventLog.of(reflected.rows, arrived, fleet.settings, strict=True)
    # `solve` takes an older register to hold at the plan's start, which will do until an event falls between.
    between = any(fleet.register_time <= each.at < horizon.start for each in log.reports())
    origin = fleet.register_time if summary.rolled_from or between else horizon.start
    stored = read_checkpoint(folder)
    base = BaseProblem.of(fleet, horizon, origin, stored)
    base = replace(base, problem=overrides.apply(fleet, base.problem))

    origins = base.origins
    earlier = (
        origins.before_horizon(stored.plan_in(origins.register))
        if stored
        else read_earlier_work(folder, fleet)
    )
    whole = origins.since_register(_with_work_under_way(earlier, plan), plan)
    times = (horizon.start_of(1), summary.now, *(each.at for each in reflected.reports(EventStatus.APPLIED)))
    now = max(at for at in times if at and at < horizon.end)
    checkpoint = Checkpoint(**origins.dates, now=now, plan=whole, settled=False)
    if stored and stored.inputs == base.inputs and not changes(stored.plan, whole):
        checkpoint = stored.model_copy(update={"plan": whole, "now": now})
    elif stored:
        remembered = {name: getattr(stored, name) for name in ("page_pins", "held_pins", "deliveries")}
        checkpoint = checkpoint.model_copy(
            update={**remembered, "revisions": stored.revisions_in(origins.register)}
        )
    if not checkpoint.on_wing and any(base.problem.programme(name).on_wing for name in base.problem.types):
        checkpoint.on_wing = tuple(check(base.problem, whole).on_wing)
    context = ReplanContext(base, checkpoint, log, now, pins=checkpoint.page_pins, clock_time=clock())
    return PlanFolder(plan, context.at_event_times(), (*fleet.warnings, *warnings))


def _with_work_under_way(earlier: Plan, plan: Plan) -> Plan:
    """The schedule lists the repairs and orders that are under way when it begins, and tells their lines."""
    repairs = {repair.identity: repair for repair in (*earlier.repairs, *plan.before(1).repairs)}
    orders = dict.fromkeys((*earlier.purchases, *plan.before(1).purchases))
    return Plan(earlier.replacements, tuple(repairs.values()), tuple(orders))


def replan_folder(
    fleet: Fleet, folder: Path, arrived: Sequence[Record], overrides: Overrides, params: SolveParams
) -> PlanTables:
    """Return the stitched plan over the same steps. Its warnings name the events that are not applied."""
    if overrides.frozen is not None:
        fleet = _planning_with(fleet, frozen=overrides.frozen)
    found = open_plan_folder(fleet, folder, arrived, overrides)
    update = update_plan(found.context, params, always_publish=True)
    assert update.tables is not None
    return update.tables.warning(*found.warnings, *_not_applied(update.events))


def check_folder(fleet: Fleet, folder: Path, arrived: Sequence[Record], overrides: Overrides) -> PlanTables:
    """Check the plan as it is written, against the fleet as the events leave it."""
    found = open_plan_folder(_planning_with(fleet, opportunistic=False), folder, arrived, overrides)
    context, base = found.context, found.context.base
    situation = reconcile_fleet(replace(context, now=max([context.now, *context.later]), pins=()))
    is_amended = base.origins.rolled_from is not None or bool(situation.log.reports(EventStatus.APPLIED))
    problem = situation.problem if is_amended else base.problem
    evaluation = check(problem, found.plan)
    if is_amended:
        denied = contradictions(found.plan, situation.in_horizon, evaluation.violations)
        violations = sorted([*evaluation.violations, *denied], key=lambda each: each.step)
        evaluation = replace(evaluation, violations=tuple(violations))
    result = Result(Status.FEASIBLE, found.plan, evaluation, bound=None, gap=None, seconds=0.0)
    tables = with_assumptions(tabulate(problem, result, situation.timeline), situation)
    tables = with_reported_work(tables, situation, evaluation).adding(
        unsettled_events=situation.log.unsettled
    )
    return tables.warning(*found.warnings, *_not_applied(situation.log.rows))


def _planning_with(fleet: Fleet, **settings: object) -> Fleet:
    plan = fleet.settings.plan.model_copy(update=settings)
    return replace(fleet, settings=fleet.settings.model_copy(update={"plan": plan}))


def _not_applied(events: Sequence[Row]) -> Iterator[str]:
    for event in events:
        if event["status"] == EventStatus.WAITING:
            yield f"event {event['id']} is not applied: it lies after the plan's horizon"
        elif event["status"] not in (EventStatus.APPLIED, EventStatus.WITHDRAWN):
            yield f"event {event['id']} is {event['status']}: {event['reason']}"
