"""What a planner would want to hear about input that is well formed, before any plan is made."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

import polars as pl
from polars import col

from data.build import problem_on
from data.build.due_dates import columns_of, first_limits
from data.build.periods import micros
from data.build.pins import pinned_steps
from data.build.register import INSTALLED, READY_TO_FIT, broken_promise, register, unknown_lives
from data.build.size import too_large
from data.build.timetable import Timetable
from data.extract.formats.toml import FILE
from data.time.calendar import INSTANT
from data.time.units import DAY
from data.validation.fleet import Fleet
from expectations.columns import LEFT_OUT, ON_ORDER
from expectations.findings import Finding, InputError, Severity, shortened, warning
from models.domain.life import shelf_life
from models.domain.problem import Key, Problem, State, Workshop


def review(fleet: Fleet) -> list[Finding]:
    """Warnings, and the errors that show only once the problem is built."""
    try:
        timetable = Timetable(fleet)
        problem = problem_on(fleet, timetable)
    except InputError as fault:
        return list(fault.findings)
    return too_large(problem) or [
        *_timetable(fleet, timetable, problem),
        *_daily_use(fleet, timetable, problem),
        *_left_out(fleet),
        *_unknown(fleet),
        *_due(fleet, problem),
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
    calendar, file = fleet.calendar, fleet.sheets["timetable"].file
    if len(timetable.rows):
        first, last = timetable.span
        beyond = "has no window" if timetable.lists_windows else "is taken to be free"
        if last < micros(calendar.start_of(calendar.steps)):
            ends, horizon = timetable.moment(last - 1).date(), (calendar.end - INSTANT).date()
            message = f"ends on {ends}, before the horizon does ({horizon})"
            yield warning(file, f"{message}; after that every system {beyond}", "timetable_ends")
        if first >= micros(calendar.end):
            message = (
                f"begins on {timetable.moment(first):%Y-%m-%d}, after the horizon, so every system {beyond}"
            )
            yield warning(file, message, "timetable_begins")
        metered = any(system.usage for system in problem.systems.values())
        if metered and timetable.begins_late:
            message = "begins after the register's time, so the use in between is taken at its mean rate"
            yield warning(file, message, "timetable_begins")
    closed = [system for system, windows in timetable.windows.items() if not windows]
    message = "has no window in the horizon; min_window under [horizon] sets the shortest gap that counts"
    yield from _warn(fleet, "systems", col("system").is_in(closed), "system", message, "no_window")


def _daily_use(fleet: Fleet, timetable: Timetable, problem: Problem) -> Iterator[Finding]:
    days = problem.steps * (fleet.calendar.step / DAY)
    for meter, default in (("hours", "its duration"), ("cycles", "one cycle")):
        column = f"{meter}_per_day"
        stated = dict(fleet.tables["systems"].select("system", column).drop_nulls().iter_rows())
        fewer = [
            name
            for name in stated.keys() & timetable.silent_on[meter]
            if (used := problem.systems[name].usage.get(meter)) and used[-1] < (days - 1) * stated[name]
        ]
        message = (
            f"is not used: each of the system's rows in the timetable counts as {default}, "
            f"which comes to less; give the timetable a column {meter}"
        )
        yield from _warn(fleet, "systems", col("system").is_in(fewer), column, message, "usage")


def _left_out(fleet: Fleet) -> Iterator[Finding]:
    register = fleet.sheets["components"]
    if len(serials := register.frame.filter(state=LEFT_OUT)["serial"]):
        listed = shortened(", ".join(serials.head(20)), 100)
        yield warning(
            register.file, f"{len(serials):,} left out as scrapped, BER or quarantined: {listed}", "left_out"
        )


def _unknown(fleet: Fleet) -> Iterator[Finding]:
    rows = register(fleet)

    def warn(where: pl.Expr, column: str, message: str, check: str) -> list[Finding]:
        found = rows.filter(where)["row"]
        return fleet.sheets["components"].point_at(found, column, message, check, Severity.WARNING)

    lives = dict(unknown_lives(fleet))
    for column, unknown in lives.items():
        message = "is unknown, so the component is due in its system's first window"
        yield from warn(unknown & INSTALLED, column, message, "unknown_age")
        message = "is unknown, so this spare is left out: it may have no life left"
        yield from warn(unknown & ~INSTALLED, column, message, "part_used")
    ordered, state = col("state") == ON_ORDER, col("state")
    undated = READY_TO_FIT & ~ordered & col("overhauled").is_null() & col("max_age").is_not_null()
    message = "is blank, so max_age counts from when the spare entered its state"
    yield from warn(undated & ~lives["overhauled"], "overhauled", message, "unknown_age")
    away = ~state.is_in([State.INSTALLED.value, State.SERVICEABLE.value, ON_ORDER, LEFT_OUT])
    message = "is unknown, so it is taken to be the register's time"
    yield from warn(away & col("since").is_null(), "since", message, "unknown_since")
    for which, outcome in ((away, "the usual times count"), (ordered, "the order is left out")):
        message = f"has passed, so {outcome} until there is a new date"
        yield from warn(which & broken_promise(fleet), "ready", message, "overdue")


def _on_rows(fleet: Fleet, found: Mapping[tuple[str, str], list[Key]], check: str) -> Iterator[Finding]:
    """Warnings about components, listed by column and message."""
    sheet = fleet.sheets["components"]
    rows = {(kind, serial): row for row, kind, serial in sheet.frame.select("row", "type", "serial").rows()}
    for (column, message), keys in found.items():
        yield from sheet.point_at(
            pl.Series(rows[key] for key in keys), column, message, check, Severity.WARNING
        )


def _due(fleet: Fleet, problem: Problem) -> Iterator[Finding]:
    past, stuck = defaultdict(list), defaultdict(list)
    for each, limit in first_limits(problem):
        assert each.position
        kind, system = problem.types[each.type], problem.systems[each.position.system]
        setting, column = columns_of(limit)
        if limit.last_step < 1 and limit.left <= 0:
            past[
                column, f"the component is already past its {'due date' if setting == 'due' else setting}"
            ].append(each.key)
        elif kind.work_time and limit.last_step <= problem.steps:
            gaps = (
                system.gaps.get(step, kind.work_time) for step in system.windows if step <= limit.last_step
            )
            if max(gaps, default=0) < kind.work_time:
                day = fleet.calendar.name(int(limit.last_step))
                stuck[
                    "system", f"has no gap as long as the work_time of {kind.name} by {day}, when it is due"
                ].append(each.key)
    for each in problem.components:
        if (
            each.state is State.SERVICEABLE
            and shelf_life(problem.programme(*each.key), problem.life_of(each)) < 1
        ):
            column = "due" if each.due is not None and each.due < 1 else "overhauled"
            past[column, "the spare has expired on the shelf, and needs a repair before it is fitted"].append(
                each.key
            )
    yield from _on_rows(fleet, past, "past_limit")
    yield from _on_rows(fleet, stuck, "work_time")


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
    free = [name for name, kind in problem.types.items() if not (kind.price or kind.interval_costs)]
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
