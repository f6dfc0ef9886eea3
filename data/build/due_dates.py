"""What was understood, in the fleet's terms: each type's limits, and when each component is due."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

from data.build.timetable import Timetable
from data.time.units import DAY, written
from data.validation.fleet import Fleet
from models.domain.life import Limit, limits
from models.domain.problem import Component, Problem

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
    """The column that sets it."""
    left: str
    """At the register's time, so that it can be compared with the export."""


def first_limits(problem: Problem) -> Iterator[tuple[Component, Limit]]:
    """For each installed component that has any, if it is left where it is."""
    for position, each in problem.installed.items():
        kind, system = problem.types[each.type], problem.systems[position.system]
        if found := limits(
            kind, problem.programme(*each.key), system, problem.life_of(each), each.since, 0, 0
        ):
            yield each, min(found, key=lambda limit: limit.last_step)


def columns_of(limit: Limit) -> tuple[str, str]:
    """The column that sets a limit, and the register's column that counts against it."""
    dated = {"interval": ("max_interval", "since"), "age": ("max_age", "overhauled"), "due": ("due", "due")}
    if limit.name.startswith("life_"):
        return limit.name, f"total_{limit.name.removeprefix('life_')}"
    return dated.get(limit.name, (f"max_{limit.name}", limit.name))


def next_due(problem: Problem, timetable: Timetable, count: int) -> list[Due]:
    """The first components to reach a limit, within the horizon or after it."""
    calendar = timetable.calendar
    today = calendar.step_of(timetable.fleet.register_time)
    dated = (pair for pair in first_limits(problem) if abs(pair[1].last_step) < FURTHEST / calendar.step)
    found = []
    for each, limit in sorted(dated, key=lambda pair: (pair[1].last_step, pair[0].position))[:count]:
        assert each.position
        day: date | None = calendar.start_of(int(limit.last_step)).date()
        left = written((limit.last_step - today) * calendar.step)
        if limit.name not in ("interval", "age", "due"):
            day = day if limit.last_step >= 1 else None
            meter = limit.name.removeprefix("life_")
            left = _amount(limit.left + timetable.used_since_register(each.position.system, meter), meter)
        found.append(Due(day, *each.position, each.serial, columns_of(limit)[0], left))
    return found


def type_limits(fleet: Fleet, problem: Problem) -> list[dict[str, Any]]:
    """Each type's numbers of components, and its limits in words."""
    installed, spares = dict.fromkeys(problem.types, 0), dict.fromkeys(problem.types, 0)
    for each in problem.components:
        (installed if each.position else spares)[each.type] += 1
    dated = {each.type for each in problem.components if each.due is not None}
    rows = []
    for row in fleet.tables["component_types"].iter_rows(named=True):
        name, kind = row["type"], problem.types[row["type"]]
        times: dict[str, timedelta | None] = {
            "installed": row["max_interval"],
            "since overhaul": row["max_age"],
        }
        said = [f"{written(length)} {since}" for since, length in times.items() if length]
        said += [f"{_amount(most, meter)} since overhaul" for meter, most in kind.limits.items()]
        said += [f"{_amount(most, meter)} since new" for meter, most in kind.life_limits.items()]
        said += ["due dates"] if name in dated and not kind.max_age else []
        rows.append({"type": name, "installed": installed[name], "spares": spares[name], "limits": said})
    return rows


def _amount(amount: float, meter: str) -> str:
    return f"{f'{amount:,.1f}'.removesuffix('.0')} {meter}"
