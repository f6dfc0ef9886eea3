"""What a planner would want to hear about input that is well formed, before any plan is made."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from math import inf

import polars as pl
from polars import col

from data.assembly import timetable_and_problem
from data.assembly.compliance import Cell, Compliance, Serial, Standing
from data.assembly.due_dates import first_limits, origin_of
from data.assembly.look_ahead import needs
from data.assembly.periods import FOREVER, micros
from data.assembly.pins import pinned_steps
from data.assembly.register import IN_REPAIR_LOOP, broken_promise
from data.assembly.remembering import remembered
from data.assembly.returns import impossible_conditions
from data.assembly.size import too_large
from data.assembly.timetable import Timetable
from data.assembly.types import lacks_lead_time
from data.extract.formats.toml import FILE
from data.time.calendar import INSTANT
from data.time.units import DAY
from data.validation.fleet import Fleet
from expectations.columns import LEFT_OUT, ON_ORDER
from expectations.findings import Finding, InputError, Severity, shortened, warning
from models.domain.life import last_by_date
from models.domain.problem import Key, Problem, State, Workshop
from models.domain.programme import Action


@remembered
def review(fleet: Fleet) -> list[Finding]:
    """Warnings, and the errors that show only once the problem is built."""
    try:
        timetable, problem = timetable_and_problem(fleet, fleet.calendar)
    except InputError as fault:
        return list(fault.findings)
    compliance = Compliance(fleet, fleet.calendar)
    return too_large(problem) or [
        *impossible_conditions(fleet, problem),
        *_loans(fleet),
        *_timetable(fleet, timetable, problem),
        *_last_windows(fleet, timetable, problem),
        *_left_out(fleet),
        *_unknown_lives(fleet, compliance),
        *_unknown_times(fleet),
        *_due(fleet, problem, compliance),
        *_purchases(fleet, compliance),
        *_overdue_repairs(fleet, problem),
        *_unpriced(fleet, problem),
        *_unpriced_overruns(fleet, problem),
        *_workshops(fleet, problem),
        *_pins(fleet, problem),
    ]


def _warn(fleet: Fleet, table: str, where: pl.Expr, column: str, message: str, check: str) -> list[Finding]:
    sheet = fleet.sheets[table]
    return sheet.point_at(sheet.frame.filter(where)["row"], column, message, check, Severity.WARNING)


def _timetable(fleet: Fleet, timetable: Timetable, problem: Problem) -> Iterator[Finding]:
    if timetable.lists_windows:
        yield from _end_of_windows(fleet, timetable)
    else:
        yield from _unlisted(fleet, timetable, problem)
    closed = [
        system
        for system, windows in timetable.windows.items()
        if not windows and problem.systems[system].steps_in_fleet
    ]
    message = "has no window in the horizon; min_window under [horizon] sets the shortest gap that counts"
    yield from _warn(fleet, "systems", col("system").is_in(closed), "system", message, "no_window")


def _end_of_windows(fleet: Fleet, timetable: Timetable) -> Iterator[Finding]:
    calendar, last = fleet.calendar, timetable.rows.select(col("end").max()).item()
    if last and last < calendar.start_of(calendar.steps):
        ends, horizon = (last - INSTANT).astimezone(calendar.zone).date(), (calendar.end - INSTANT).date()
        message = (
            f"ends on {ends}, before the horizon does ({horizon}); after that every system has no window"
        )
        yield warning(fleet.sheets["timetable"].file, message, "timetable_ends")


def _unlisted(fleet: Fleet, timetable: Timetable, problem: Problem) -> Iterator[Finding]:
    """Say where the systems are taken to do what no row lists, if that is for a day or more."""
    day, stretches = DAY // INSTANT, defaultdict(list)
    first, last = micros(min(fleet.register_time, fleet.calendar.start)), timetable.step_edges[-1]
    for system in timetable.systems:
        goes_on = system in timetable.kept_busy
        for start, end in timetable.activity.coverage_of(system).unlisted:
            matters = goes_on or problem.systems[system].usage or start > first
            in_fleet = timetable.while_in_fleet(system, [(max(start, first), min(end, last))])
            if matters and any(until - since >= day for since, until in in_fleet):
                stretches["begins" if start == -FOREVER else "ends", goes_on].append((system, start, end))
    for (side, goes_on), found in stretches.items():
        named = shortened(", ".join(f"{system} {_stretch(timetable, *span)}" for system, *span in found), 200)
        outcome = "each is taken to go on as in its listed days" if goes_on else "each is taken to be free"
        message = (
            f"has no rows for {named}; there {outcome}. A system that stands still needs a row in checks"
        )
        yield warning(fleet.sheets["timetable"].file, message, f"timetable_{side}")


def _stretch(timetable: Timetable, start: int, end: int) -> str:
    after = [f"after {timetable.moment(start - 1):%Y-%m-%d}"] if start > -FOREVER else []
    before = [f"before {timetable.moment(end):%Y-%m-%d}"] if end < FOREVER else []
    return " and ".join(after + before)


def _last_windows(fleet: Fleet, timetable: Timetable, problem: Problem) -> Iterator[Finding]:
    """Name the components that come off early because no later window for them is known."""
    if not problem.ahead or fleet.settings.horizon.look_ahead is not None:
        return
    early = defaultdict(list)
    for _, component, last_window in needs(problem, timetable):
        if last_window and component.position and problem.systems[component.position.system].leaves is None:
            message = (
                f"is due after the horizon, but its system's last known window for it is on "
                f"{fleet.calendar.name(last_window)}, so it comes off by then; list the later checks"
            )
            early["serial", message].append(component.key)
    yield from _on_rows(fleet, early, "last_window")


def _loans(fleet: Fleet) -> Iterator[Finding]:
    away = col("state").is_in([state.value for state in IN_REPAIR_LOOP])
    message = "makes it a loan, which is not repaired at the fleet's cost, so it is left out with its rent"
    yield from _warn(fleet, "components", away & col("return_by").is_not_null(), "return_by", message, "loan")
    dated = fleet.tables["components"].drop_nulls("return_by").select("row", "return_by").rows()
    passed = col("row").is_in([row for row, day in dated if fleet.calendar.last_step_by(day) < 1])
    outcomes = {State.INSTALLED: "must come off at once", State.SERVICEABLE: "is never fitted"}
    for state, outcome in outcomes.items():
        message = f"has passed, so the component {outcome}"
        yield from _warn(
            fleet, "components", passed & (col("state") == state.value), "return_by", message, "loan"
        )


def _left_out(fleet: Fleet) -> Iterator[Finding]:
    register = fleet.sheets["components"]
    if len(serials := register.frame.filter(state=LEFT_OUT)["serial"]):
        listed = shortened(", ".join(serials.head(20)), 100)
        yield warning(
            register.file, f"{len(serials):,} left out as scrapped, BER or quarantined: {listed}", "left_out"
        )


def _unknown_lives(fleet: Fleet, compliance: Compliance) -> Iterator[Finding]:
    found: dict[tuple[str, str], list[Cell]] = defaultdict(list)
    for serial in compliance.serials:
        if serial.is_installed and serial.row["max_interval"] and not serial.row["since"]:
            message = "is unknown, so the component is due in its system's first window"
            found[message, "unknown_age"].append(Cell("components", serial.row["row"], "since"))
        for standing in serial.standings:
            if cells := standing.unknown:
                found[_unknown_means(serial, standing)] += cells
            elif standing.age_is_assumed:
                message = "is blank, so max_age counts from when the spare entered its state"
                found[message, "unknown_age"].append(
                    Cell("components", standing.own_row["row"], "overhauled")
                )
    for (message, check), cells in found.items():
        yield from _on_cells(fleet, cells, message, check)


def _unknown_means(serial: Serial, standing: Standing) -> tuple[str, str]:
    """Give the message and the check for a task whose standing is not known."""
    task = standing.requirement.task
    has_cell = standing.compliance or standing.requirement.is_short_form
    fault = "is unknown" if has_cell else f"has no row in compliance for {task.name}"
    if serial.disqualifies(standing):
        spare = "the spare that it is built into" if standing.own_row["parent"] else "this spare"
        if standing.compliance:  # A due list's row may be another serial's.
            spare = f"the spare {serial.row['serial']}"
        return f"{fault}, so {spare} is left out: it may have no life left", "part_used"
    if serial.is_installed:
        what = "the task" if task.action is Action.ON_WING else "the component"
        return f"{fault}, so {what} is due in its system's first window", "unknown_age"
    return f"{fault}, so the task is taken to be due", "unknown_age"


def _unknown_times(fleet: Fleet) -> Iterator[Finding]:
    ordered = col("state") == ON_ORDER
    away = ~col("state").is_in([State.INSTALLED.value, State.SERVICEABLE.value, ON_ORDER, LEFT_OUT])
    message = "is unknown, so it is taken to be the register's time"
    yield from _warn(fleet, "components", away & col("since").is_null(), "since", message, "unknown_since")
    for which, outcome in ((away, "the usual times count"), (ordered, "the order is left out")):
        message = f"has passed, so {outcome} until there is a new date"
        yield from _warn(fleet, "components", which & broken_promise(fleet), "ready", message, "overdue")


def _on_cells(fleet: Fleet, cells: list[Cell], message: str, check: str) -> Iterator[Finding]:
    rows = defaultdict(list)
    for table, row, column in dict.fromkeys(cells):
        rows[table, column].append(row)
    for (table, column), own in rows.items():
        yield from fleet.sheets[table].point_at(pl.Series(own), column, message, check, Severity.WARNING)


def _on_rows(fleet: Fleet, found: Mapping[tuple[str, str], list[Key]], check: str) -> Iterator[Finding]:
    """Warnings about components, listed by column and message."""
    sheet = fleet.sheets["components"]
    rows = {(kind, serial): row for row, kind, serial in sheet.frame.select("row", "type", "serial").rows()}
    for (column, message), keys in found.items():
        yield from sheet.point_at(
            pl.Series(rows[key] for key in keys), column, message, check, Severity.WARNING
        )


def _due(fleet: Fleet, problem: Problem, compliance: Compliance) -> Iterator[Finding]:
    past, stuck = defaultdict(list), defaultdict(list)
    for each, limit in first_limits(problem):
        assert each.position
        kind, system = problem.types[each.type], problem.systems[each.position.system]
        if limit.last_step < 1 and limit.left <= 0:
            name, cell = origin_of(limit, compliance.of(each.key))
            past[f"the component is already past its limit ({name})"].append(cell)
        elif kind.work_time and limit.last_step <= problem.steps:
            gaps = (system.gaps.get(step, inf) for step in system.windows if step <= limit.last_step)
            if max(gaps, default=0) < kind.work_time:
                day = fleet.calendar.name(int(limit.last_step))
                message = f"has no gap as long as the work_time of {kind.name} by {day}, when it is due"
                stuck["system", message].append(each.key)
    for each in problem.components:
        is_spare = each.state is State.SERVICEABLE and each.clocks
        for standing in compliance.of(each.key).standings if is_spare else ():
            task = problem.programme(*each.key).tasks[standing.requirement.task.name]
            last = last_by_date(task, each.clocks[task.name])
            if last is not None and last < 1 and task.action is not Action.ON_WING:
                outcome = (
                    "needs a repair before it is fitted" if task.action is Action.SHOP else "is never fitted"
                )
                past[f"the spare has expired on the shelf, and {outcome}"].append(standing.cell(None))
    for message, cells in past.items():
        yield from _on_cells(fleet, cells, message, "past_limit")
    yield from _on_rows(fleet, stuck, "work_time")


def _purchases(fleet: Fleet, compliance: Compliance) -> list[Finding]:
    programmes, rows = compliance.by_type(), fleet.tables["component_types"].iter_rows(named=True)
    untimed = [row["type"] for row in rows if lacks_lead_time(row, programmes[row["type"]])]
    message = "has no lead_time, so a new one is taken to arrive on the day that it is ordered"
    return _warn(fleet, "component_types", col("type").is_in(untimed), "type", message, "no_lead_time")


def _overdue_repairs(fleet: Fleet, problem: Problem) -> Iterator[Finding]:
    overdue = []
    for each in problem.components:
        if each.state is State.IN_REPAIR and not each.repair_ends:
            option = problem.types[each.type].option(each.workshop)
            if problem.workshops[option.workshop].repair_end(each.since, option.repair_time) < 1:
                overdue.append(each.key)
    message = "the repair is overdue; with no newer estimate, it is taken to need its whole time again"
    yield from _on_rows(fleet, {("since", message): overdue}, "overdue")


def _unpriced(fleet: Fleet, problem: Problem) -> list[Finding]:
    planned = {each.type for each in problem.components}
    free = [
        name
        for name, kind in problem.types.items()
        if name in planned
        and not (kind.price or kind.interval_costs or any(task.cost for task in kind.tasks))
    ]
    message = "has no price, so its life is free to waste; give it a replacement_cost"
    return _warn(fleet, "component_types", col("type").is_in(free), "type", message, "no_price")


def _unpriced_overruns(fleet: Fleet, problem: Problem) -> Iterator[Finding]:
    priced = any(kind.shortage_cost for kind in problem.types.values())
    if fleet.settings.workshop.overrun_chance and not priced:
        message = "workshop.overrun_chance changes nothing, as no type has a shortage_cost"
        yield warning(FILE, message, "unpriced_overruns")


def _workshops(fleet: Fleet, problem: Problem) -> Iterator[Finding]:
    def works(workshop: Workshop) -> bool:
        return any(workshop.lines_at(step) and step not in workshop.closed for step in problem.horizon)

    listed = fleet.sheets["workshops"]
    idle = [name for name, workshop in problem.workshops.items() if not works(workshop)]
    message = "is never open in the horizon: in every step it is closed or has no lines"
    if idle and listed.frame.is_empty():
        yield warning(FILE, f"the workshop {message}", "never_open")
        return
    yield from _warn(fleet, "workshops", col("workshop").is_in(idle), "workshop", message, "never_open")
    stranded = [
        name for name, kind in problem.types.items() if all(each.workshop in idle for each in kind.options)
    ]
    message = "no workshop that is open in the horizon repairs it"
    yield from _warn(fleet, "component_types", col("type").is_in(stranded), "type", message, "never_repaired")
    if len(listed.frame) and fleet.settings.workshop.lines not in (None, listed.frame["lines"][0]):
        yield warning(
            FILE, f"lines under [workshop] is not used, because {listed.file} gives them", "settings"
        )


def _pins(fleet: Fleet, problem: Problem) -> Iterator[Finding]:
    forced = fleet.tables["pins"].filter(rule="replace").select("row", "system", "date").rows()
    steps = {row: pinned_steps(date, fleet.calendar) for row, _, date in forced}
    passed = [
        row
        for row, date in fleet.tables["pins"].select("row", "date").rows()
        if fleet.calendar.last_step_by(date) < 1 and not pinned_steps(date, fleet.calendar)
    ]
    message = f"has passed, so the pin does nothing: the horizon begins on {fleet.calendar.start:%Y-%m-%d}"
    yield from _warn(fleet, "pins", col("row").is_in(passed), "date", message, "pin_passed")
    shut = [
        row
        for row, system, _ in forced
        if steps[row] and problem.systems[system].windows.isdisjoint(steps[row])
    ]
    yield from _warn(
        fleet, "pins", col("row").is_in(shut), "date", "the system has no window then", "pin_window"
    )
