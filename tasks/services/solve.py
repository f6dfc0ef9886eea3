"""One plan or one front for a validated fleet, with no store: what `solve` and `front` do."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from data.assembly import build_problem
from data.assembly.load import Fleet
from data.assembly.overrides import Overrides
from data.checkpoint.base_problem import BaseProblem
from data.checkpoint.schema import Checkpoint
from data.events.pins import DatedPin
from data.results import PlanTables, Timeline, tabulate, write_plan_folder
from data.results.plans import remedy_rows
from data.results.writing import make_plan_folder
from models.clock import monotonic
from models.domain.plan import Plan
from models.domain.result import Status
from models.reliability.stockout import leave_room
from models.replanning.reconciliation import Reconciliation
from models.solve_params import Progress
from tasks.services.ordering import with_shortages
from tasks.services.pin_states import with_pins
from tasks.services.time_budgets import front_seconds, limits

if TYPE_CHECKING:
    from data.results.fronts import FrontTables


def solve_fleet(
    fleet: Fleet,
    overrides: Overrides,
    out: Path | None = None,
    *,
    pins: Sequence[DatedPin] = (),
    began: float | None = None,
    on_stage: Callable[[str], None] = lambda stage: None,
    on_progress: Callable[[Progress], None] | None = None,
) -> PlanTables:
    """Make one checked plan, with its remedies or the cost of its pins, all within the time limit.

    `pins` are a store's, from the web page. `began` is the reading of `models.clock` from which the limit
    counts, if reading the fleet has used some of it."""
    began = monotonic() if began is None else began
    base = BaseProblem.of(fleet, fleet.calendar, fleet.calendar.start)
    base, timeline = replace(base, problem=overrides.apply(fleet, base.problem)), Timeline.of(fleet)
    untouched = Reconciliation(leave_room(base.problem), Plan(), Plan(), now=1)
    pinned, pin_states = with_pins(untouched, fleet.calendar, pins)
    problem = pinned.problem
    if out is not None:
        make_plan_folder(out)

    from models.analysis.budget import half_the_time_left, leaving_time_to_explain, time_left
    from models.analysis.pin_cost import pins_cost
    from models.analysis.remedies import find_remedies
    from models.simulation.when_due import is_quick, when_due_cost
    from models.solver import solve

    on_stage("Solving")
    params = overrides.solve_params(fleet)
    baseline = when_due_cost(problem) if is_quick(problem, params.time_limit) else None
    result = solve(
        problem, replace(leaving_time_to_explain(problem, time_left(params, began)), on_progress=on_progress)
    )
    tables = tabulate(problem, replace(result, seconds=monotonic() - began), timeline)
    with suppress(KeyboardInterrupt):
        if not result.interrupted and not tables.sound:
            on_stage("Looking for remedies")
            tables = with_shortages(
                tables, pinned, result, timeline.calendar, half_the_time_left(params, began)
            )
            remedies = find_remedies(problem, result, time_left(params, began))
            tables = tables.adding(remedies=remedy_rows(remedies, timeline.calendar))
        elif not result.interrupted and problem.pins:
            on_stage("Pricing the pins")
            tables = tables.noting(pins_cost=pins_cost(problem, result, time_left(params, began)))
    seconds = monotonic() - began
    tables = tables.noting(when_due_cost=baseline, seconds=round(seconds, 3))
    tables = tables.warning(*_about_time(tables, bool(problem.pins), seconds, params.time_limit))
    checkpoint = Checkpoint(
        **base.origins.dates,
        now=fleet.calendar.start_of(1),
        plan=result.plan,
        objective=result.evaluation.objective,
        bound=result.bound,
        settled=result.status is not Status.NO_PLAN and not result.interrupted,
        pins_cost=tables.summary.get("pins_cost"),
        inputs=base.inputs,
        on_wing=tuple(result.evaluation.on_wing),
        page_pins=tuple(pins),
        held_pins=tuple(each.held for each in pin_states if not each.lapsed),
    )
    tables = tables.adding(
        pins=[each.row for each in pin_states], replanning_state=[{"state": checkpoint.as_json()}]
    ).warning(*(each.row["message"] for each in pin_states if each.lapsed))
    if out is not None:
        write_plan_folder(out, tables)
    return tables.warning(*fleet.warnings)


def _about_time(tables: PlanTables, pinned: bool, seconds: float, limit: float) -> Iterator[str]:
    if tables.summary["interrupted"]:
        return
    if not tables.sound and tables["remedies"].is_empty():
        yield "no remedy was found in time" if seconds > limit / 2 else "no remedy was found"
    if tables.sound and pinned and tables.summary.get("pins_cost") is None:
        yield "no time was left to price the pins"
    if seconds > max(1.1 * limit, limit + 2):
        yield f"this took {seconds:.0f} s: a first plan for this fleet needs more than {limit:g} s"


def front_of_fleet(
    fleet: Fleet,
    overrides: Overrides,
    points: int | None = 10,
    out: Path | None = None,
    *,
    on_step: Callable[[str], None] | None = None,
) -> "FrontTables":
    """Find one Pareto front of so many points, or of all with None. Ctrl-C keeps those found so far."""
    from data.results.fronts import FrontTables, write_front_folder
    from models.analysis.budget import Budget
    from models.analysis.front import find_front

    problem = overrides.apply(fleet, build_problem(fleet))
    if out is not None:
        out.mkdir(parents=True, exist_ok=True)
    budget = Budget(*limits(fleet, overrides, front_seconds(problem, points), exact=points is None), on_step)
    front = find_front(problem, points, budget)
    warnings = [*map(str, fleet.warnings)]
    if budget.interrupted:
        warnings.append("interrupted; these are the points so far")
    elif budget.spent and 0 < len(front.points) < (points or 0) and not front.complete:
        warnings.append(f"time ran out before point {len(front.points) + 1}; --time-limit gives each its own")
    tables = replace(FrontTables.of(problem, front, Timeline.of(fleet)), warnings=tuple(warnings))
    if out is not None:
        write_front_folder(out, tables)
    return tables
