"""The tasks of each type and serial, from `requirements`, the limit columns and the register's dates."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Any

from data.time.calendar import Calendar
from data.time.units import HOUR
from data.validation.fleet import Fleet
from expectations.programme_tables import task_names
from models.domain.programme import DISCARD, OVERHAUL, Action, Task

Row = Mapping[str, Any]
EXPIRY, DUE_DATE, INTERVAL = "expiry", "due date", "interval"
"""The names of the tasks that `expires`, `due` and a built-in part's `max_interval` stand for."""


@dataclass(frozen=True)
class Requirement:
    """A task, with what only the files know of it."""

    task: Task
    max_age: timedelta | None = None
    """As it was written, since months differ in length."""
    is_short_form: bool = False
    """It stands for columns of `component_types` or `components`, and `requirements` has no row for it."""

    def with_task(self, **changes: Any) -> "Requirement":
        """Give the same requirement with these fields of its task changed."""
        return replace(self, task=replace(self.task, **changes))


class Requirements:
    """A fleet's maintenance programme, on a calendar."""

    def __init__(self, fleet: Fleet, calendar: Calendar) -> None:
        self._calendar, self._meters = calendar, fleet.settings.meters.all
        self._types = fleet.tables["component_types"].rows_by_key("type", named=True, unique=True)
        self._offers = fleet.tables["repair_options"].rows_by_key("type", named=True)
        self._listed: dict[tuple[str, str | None], dict[str, Requirement]] = defaultdict(dict)
        for row in fleet.tables["requirements"].iter_rows(named=True):
            self._listed[row["type"], row["serial"]][row["task"]] = self._from_row(row)
        self.of_type = {name: self._of_type(name, row) for name, row in self._types.items()}
        """The tasks that every serial of a type has, by name."""

    def of_serial(self, row: Row) -> dict[str, Requirement]:
        """Give the tasks of one row of the register, with one for each of its dates that no other covers."""
        tasks = self.of_type[row["type"]] | self._listed.get((row["type"], row["serial"]), {})
        dated = []
        if row["expires"] and not any(
            each.task.action is Action.DISCARD and each.max_age for each in tasks.values()
        ):
            dated.append(Task(EXPIRY, Action.DISCARD, serial=row["serial"], once=True))
        if row["due"] and not (OVERHAUL in tasks and tasks[OVERHAUL].is_short_form):
            dated.append(Task(DUE_DATE, serial=row["serial"], once=True))
        for task in dated:
            name = _unused(task.name, tasks)
            tasks[name] = Requirement(replace(task, name=name), is_short_form=True)
        return tasks

    def of_child(self, row: Row) -> dict[str, Requirement]:
        """Give the tasks of a part that is built into another. Its longest stay becomes one of them."""
        tasks = self.of_serial(row)
        if longest_stay := self._types[row["type"]]["max_interval"]:
            task = Task(_unused(INTERVAL, tasks), max_age=self._steps(longest_stay))
            tasks[task.name] = Requirement(task, longest_stay, is_short_form=True)
        return tasks

    def for_parent(self, own: Requirement, child: Row, names: Mapping[str, str], parent: str) -> Requirement:
        """Turn a child's task into one of its parent. `names` has the new names of all the child's tasks."""
        task, kind = own.task, self._types[child["type"]]
        offers = self._offers.get(child["type"]) or [{"cost": 0.0, "repair_time": kind["repair_time"]}]
        visit = min(offers, key=lambda offer: offer["cost"])
        cost, repair_time, includes = task.cost, task.repair_time, set(task.includes) & set(names)
        if task.action is Action.DISCARD:
            cost = (kind["purchase_cost"] or visit["cost"]) + (kind["replacement_cost"] or 0.0)
            includes = set() if own.task.once else set(names) - {task.name}
        elif task.action is Action.SHOP:
            cost += visit["cost"] + (kind["replacement_cost"] or 0.0)
            repair_time = max(
                repair_time, self._calendar.steps_in(visit["repair_time"] or visit["transport_out"], "up")
            )
        in_place = bool(kind["work_time"]) or task.action is Action.ON_WING
        return own.with_task(
            name=names[task.name],
            action=Action.ON_WING if in_place else Action.SHOP,
            cost=cost,
            repair_time=0 if in_place else repair_time,
            workshop=None,
            includes=frozenset(names[name] for name in includes),
            serial=parent,
            work_time=task.work_time if task.action is Action.ON_WING else _hours(kind["work_time"]),
        )

    def _steps(self, limit: timedelta | None) -> int | None:
        return self._calendar.steps_in(limit, "down") if limit else None

    def _limits(self, row: Row, prefix: str) -> dict[str, float]:
        return {meter: float(most) for meter in self._meters if (most := row[f"{prefix}_{meter}"])}

    def _from_row(self, row: Row) -> Requirement:
        action, time = Action(row["action"]), row["repair_time"] or timedelta(0)
        task = Task(
            row["task"],
            action,
            self._limits(row, "max"),
            self._steps(row["max_age"]),
            cost=row["cost"] or 0.0,
            repair_time=0 if action is Action.ON_WING else self._calendar.steps_in(time, "up"),
            workshop=row["workshop"],
            includes=frozenset(task_names(row["includes"])),
            serial=row["serial"],
            once=row["once"] == "yes",
            work_time=_hours(time) if action is Action.ON_WING else 0.0,
        )
        return Requirement(task, row["max_age"])

    def _of_type(self, name: str, row: Row) -> dict[str, Requirement]:
        """Join a type's listed tasks with its limit columns. Every type has a repeated task for the shop."""
        tasks = dict(self._listed.get((name, None), {}))
        overhaul = Task(OVERHAUL, limits=self._limits(row, "max"), max_age=self._steps(row["max_age"]))
        discard = Task(DISCARD, Action.DISCARD, self._limits(row, "life"))
        has_shop_task = any(each.task.action is Action.SHOP and not each.task.once for each in tasks.values())
        if overhaul.limits or overhaul.max_age or not has_shop_task:
            _add_short_form(tasks, Requirement(overhaul, row["max_age"], is_short_form=True))
        if discard.limits:
            _add_short_form(tasks, Requirement(discard, is_short_form=True))
        return tasks


def _add_short_form(tasks: dict[str, Requirement], short: Requirement) -> None:
    """Add a task of the limit columns. A listed task of the same name and action takes on its limits."""
    name = short.task.name
    listed = next((each for key, each in tasks.items() if key.casefold() == name), None)
    if listed is None or listed.task.action is not short.task.action or listed.task.once:
        name = _unused(name, tasks)
        tasks[name] = short.with_task(name=name)
        return
    limits = dict(listed.task.limits)
    for meter, most in short.task.limits.items():
        limits[meter] = min(most, limits.get(meter, most))
    sooner = min(listed, short, key=lambda each: each.max_age or timedelta.max)
    tasks[listed.task.name] = Requirement(
        replace(listed.task, limits=limits, max_age=sooner.task.max_age), sooner.max_age
    )


def _unused(name: str, tasks: Mapping[str, Requirement]) -> str:
    while name in tasks:
        name += "*"
    return name


def _hours(length: timedelta | None) -> float:
    return (length or timedelta(0)) / HOUR
