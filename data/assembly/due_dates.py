"""What was understood, in the fleet's terms: each type's limits, each system's use, and what is due next."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any

from data.assembly.compliance import Cell, Compliance, Serial
from data.assembly.requirements import Requirement
from data.assembly.systems import build_uses
from data.assembly.timetable import Timetable
from data.assembly.use import UseSource, use_of
from data.time.units import DAY, written
from data.validation.fleet import Fleet
from models.domain.life import DUE, INTERVAL, Limit, limits
from models.domain.problem import Component, Problem
from models.domain.programme import Action

FURTHEST = 36_500 * DAY
"""A system that is hardly used reaches a limit later than a date can say."""


@dataclass(frozen=True)
class Due:
    """An installed component, and the first limit that it reaches."""

    date: date | None
    """The last day on which it can come off. None if a meter has passed its limit already."""
    system: str
    type: str
    position: str
    serial: str
    limit: str
    """The task, or else the column that sets it."""
    left: str
    """At the time of its reading, so that it can be compared with the export."""


def first_limits(problem: Problem) -> Iterator[tuple[Component, Limit]]:
    """Give the first limit of each installed component that reaches any, if it is left where it is."""
    for position, each in problem.installed.items():
        kind, system, programme = (
            problem.types[each.type],
            problem.systems[position.system],
            problem.programme(*each.key),
        )
        if found := limits(kind, programme, system, problem.life_of(each), each.since, 0, 0):
            first = min(found, key=lambda limit: limit.last_step)
            if not system.has_left(max(first.last_step, 1)):
                yield each, first


def origin_of(limit: Limit, serial: Serial) -> tuple[str, Cell]:
    """Give the task or the column that sets a limit, and the cell that counts against it."""
    if limit.name == INTERVAL:
        return "max_interval", Cell("components", serial.row["row"], "since")
    standing = next(each for each in serial.standings if each.requirement.task.name == limit.task)
    cell = standing.cell(limit.meter)
    if not standing.requirement.is_short_form or standing.own_row["parent"]:
        return limit.task, cell
    if limit.name == DUE:
        return cell.column, cell
    return limit.name if limit.name.startswith("life_") else f"max_{limit.name}", cell


def next_due(problem: Problem, timetable: Timetable, count: int) -> list[Due]:
    """List the first components to reach a limit, within the horizon or after it."""
    calendar = timetable.calendar
    today, compliance = calendar.step_of(timetable.fleet.register_time), Compliance(timetable.fleet, calendar)
    dated = (pair for pair in first_limits(problem) if abs(pair[1].last_step) < FURTHEST / calendar.step)
    found = []
    for each, limit in sorted(dated, key=lambda pair: (pair[1].last_step, pair[0].position))[:count]:
        assert each.position
        serial = compliance.of(each.key)
        day: date | None = calendar.start_of(int(limit.last_step)).date()
        left = written((limit.last_step - today) * calendar.step)
        if meter := limit.meter:
            day = day if limit.last_step >= 1 else None
            since_reading = use_of(timetable, each.position.system, meter).since(serial.row["as_of"])
            left = _amount(limit.left + since_reading, meter)
        found.append(Due(day, *each.position, each.serial, origin_of(limit, serial)[0], left))
    return found


def daily_use(problem: Problem, timetable: Timetable) -> list[dict[str, Any]]:
    """List each system's daily use of every meter that a limit depends on, and where it came from."""
    calendar = timetable.calendar
    return [
        {"system": system, "meter": meter, "per_day": round(use.per_step * (DAY / calendar.step), 2)}
        | {"source": use.described(calendar)}
        for system, uses in build_uses(timetable, problem.types).items()
        for meter, use in uses.items()
        if use.sources[0] is not UseSource.UNKNOWN
    ]


def type_limits(fleet: Fleet, problem: Problem) -> list[dict[str, Any]]:
    """List each type's numbers of components, and its limits in words."""
    counts = Counter((each.type, bool(each.position)) for each in problem.components)
    programmes, rows = Compliance(fleet, fleet.calendar).by_type(), []
    dated = {
        each.type
        for each in problem.components
        if any(clock.due is not None for clock in each.clocks.values())
    }
    for name, longest_stay in fleet.tables["component_types"].select("type", "max_interval").iter_rows():
        said = [f"{written(longest_stay)} installed"] if longest_stay else []
        shared = [each for each in programmes[name] if not each.task.serial]
        said += [words for each in shared for words in _in_words(each)]
        if own := sum(bool(each.task.serial) and not each.is_short_form for each in programmes[name]):
            said.append(f"{own} for single serials")
        if name in dated and not any(each.max_age for each in shared):
            said.append("due dates")
        rows.append(
            {"type": name, "installed": counts[name, True], "spares": counts[name, False], "limits": said}
        )
    return rows


def _in_words(requirement: Requirement) -> list[str]:
    task = requirement.task
    amounts = [written(requirement.max_age)] if requirement.max_age else []
    amounts += [_amount(most, meter) for meter, most in task.limits.items()]
    if requirement.is_short_form:
        return [
            f"{amount} since {'new' if task.action is Action.DISCARD else 'overhaul'}" for amount in amounts
        ]
    action = "" if task.action in (Action.SHOP, task.name) else f" ({task.action.replace('_', ' ')})"
    when = "once, at" if task.once else "at" if task.action is Action.DISCARD else "every"
    return [f"{task.name}{action} {when} {' or '.join(amounts)}" if amounts else f"{task.name}{action}"]


def _amount(amount: float, meter: str) -> str:
    return f"{f'{amount:,.1f}'.removesuffix('.0')} {meter}"
