"""What Python users get from `rotable`. The commands call the same functions."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import polars as pl
from data.fleet import load_fleet

from data.building import build_problem
from data.overrides import Overrides
from data.results import PlanTables, Timeline, read_plan_folder, tabulate, write_plan_folder
from data.results.reading import Summary
from data.results.writing import make_plan_folder
from expectations.findings import InputError as InputError
from models import checker
from models.plan import Result, Status

if TYPE_CHECKING:
    from models.solver.request import Progress


def solve(
    folder: str | Path,
    out: str | Path | None = None,
    *,
    contract: str | None = None,
    lines: int | None = None,
    min_stock: int | None = None,
    time_limit: float | None = None,
    gap: float | None = None,
    on_stage: Callable[[str], None] = lambda stage: None,
    on_progress: "Callable[[Progress], None] | None" = None,
) -> PlanTables:
    """One checked plan for the fleet in `folder`, also written to the plan folder `out` if that is given."""
    began = time.monotonic()
    overrides = Overrides.given(contract, lines, min_stock, time_limit, gap)
    fleet = load_fleet(Path(folder))
    problem, timeline = overrides.apply(fleet, build_problem(fleet)), Timeline.of(fleet)
    if out is not None:
        make_plan_folder(Path(out))
    building = time.monotonic() - began

    from models import solver
    from models.decisions.remedies import find_remedies
    from models.rolling.replan import pins_cost

    on_stage("Solving")
    effort = overrides.effort(fleet)
    time_left = max(effort.time_limit - building, effort.time_limit / 2)
    result = solver.solve(problem, replace(effort, time_limit=time_left, on_progress=on_progress))
    result = replace(result, seconds=result.seconds + building)
    tables = tabulate(problem, result, timeline)
    with suppress(KeyboardInterrupt):
        if not result.interrupted and not tables.sound:
            on_stage("Looking for remedies")
            tables = tabulate(problem, result, timeline, find_remedies(problem, result, effort))
        elif not result.interrupted and problem.pins:
            on_stage("Pricing the pins")
            tables = tables.noting(pins_cost=pins_cost(problem, result, effort))
    if out is not None:
        write_plan_folder(Path(out), tables)
    return tables.warning(*fleet.warnings)


def check(
    folder: str | Path,
    plan: str | Path,
    *,
    contract: str | None = None,
    lines: int | None = None,
    min_stock: int | None = None,
) -> PlanTables:
    """Checks and prices the plan folder `plan`. The contract is the plan's own, unless another is given."""
    overrides = Overrides.given(contract or Summary.of(Path(plan)).contract, lines, min_stock)
    fleet = load_fleet(Path(folder))
    decisions, calendar, warnings = read_plan_folder(Path(plan), fleet)
    problem = overrides.apply(fleet, build_problem(fleet, calendar))
    evaluation = checker.check(problem, decisions)
    result = Result(Status.FEASIBLE, decisions, evaluation, bound=None, gap=None, seconds=0.0)
    tables = tabulate(problem, result, Timeline.of(fleet, calendar)).warning(*fleet.warnings, *warnings)
    return tables if tables.sound else tables.noting(status="unsound")


def current_plan(store: str | Path) -> PlanTables | None:
    """The plan in force in `store`, or in the store of that fleet folder."""
    from data.store import Store

    return Store.found_in(Path(store)).current()


def query(store: str | Path, sql: str, parameters: Sequence[object] = ()) -> pl.DataFrame:
    """Reads `store`, or the store of that fleet folder. Each `?` in `sql` takes one of `parameters`."""
    from data.store import Store

    return Store.found_in(Path(store)).query(sql, parameters)
