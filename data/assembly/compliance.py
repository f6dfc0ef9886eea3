"""How far each serial has come towards each of its tasks, as the files have it."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime
from math import isnan
from typing import NamedTuple

from data.assembly.register import BEFORE_REPAIR, IN_REPAIR_LOOP, register
from data.assembly.requirements import DUE_DATE, EXPIRY, INTERVAL, Requirement, Requirements, Row
from data.time.calendar import Calendar
from data.time.units import after
from data.validation.fleet import Fleet
from expectations.columns import LEFT_OUT, ON_ORDER
from models.domain.problem import Key, State
from models.domain.programme import OVERHAUL, Action


class Cell(NamedTuple):
    """A place in the input that a warning can point at."""

    table: str
    row: int
    column: str


@dataclass
class Standing:
    """Where one serial stands with one task. A meter or date that is None is not known."""

    requirement: Requirement
    own_row: Row
    """The register's row of the part that the task is for, which may be built into the serial."""
    compliance: Row | None = None
    used: dict[str, float | None] = field(default_factory=dict)
    done: datetime | None = None
    due: datetime | None = None
    at_latest: datetime | None = None
    """The day by which it is due in any case, where its age is not known."""
    closed: bool = False
    age_is_assumed: bool = False
    """No date is given, so a spare's age counts from when it entered its state."""

    @property
    def lacks_date(self) -> bool:
        """Whether the task is due by a date that is not known."""
        task = self.requirement.task
        needs_one = self.requirement.max_age or (task.once and not task.limits)
        return bool(needs_one) and not (self.closed or self.done or self.due)

    @property
    def unknown(self) -> list[Cell]:
        """The cells that should have said how far it has come."""
        limits = () if self.closed else self.requirement.task.limits
        cells = [self.cell(None)] * self.lacks_date
        cells += [self.cell(meter) for meter in limits if self.used.get(meter) is None]
        return list(dict.fromkeys(cells))

    def cell(self, meter: str | None) -> Cell:
        """Give the cell that has the use of a meter, or with None the task's date."""
        row, task = self.own_row, self.requirement.task
        if self.compliance:
            return Cell("compliance", self.compliance["row"], meter or ("due" if self.due else "done"))
        if not self.requirement.is_short_form:
            column = "serial"
        elif task.action is Action.DISCARD:
            column = f"total_{meter}" if meter else "expires"
        elif task.name.endswith(INTERVAL):
            column = "since"
        else:
            column = meter or ("due" if self.due else "overhauled")
        return Cell("components", row["row"], column)


@dataclass
class Serial:
    """A row of the register that is not built into another, with its tasks and those of its children."""

    row: Row
    standings: list[Standing]

    @property
    def is_installed(self) -> bool:
        """Whether it is on a system."""
        return self.row["state"] == State.INSTALLED

    def disqualifies(self, standing: Standing) -> bool:
        """Tell whether not knowing this keeps it out of the pool, since it may have no life left."""
        action = standing.requirement.task.action
        can_be_put_right = action is Action.ON_WING or (
            action is Action.SHOP and self.row["state"] in BEFORE_REPAIR
        )
        return bool(standing.unknown) and not self.is_installed and not can_be_put_right

    @property
    def is_in_pool(self) -> bool:
        """Whether it is planned with. An overdue order is not, and nor is a loan that needs repair."""
        overdue = self.row["state"] == ON_ORDER and self.row["ready"] is None
        broken_loan = self.row["return_by"] and self.row["state"] in IN_REPAIR_LOOP
        return not (overdue or broken_loan) and not any(map(self.disqualifies, self.standings))


class Compliance:
    """The register beside the programme."""

    def __init__(self, fleet: Fleet, calendar: Calendar) -> None:
        self.requirements = Requirements(fleet, calendar)
        self._zone, self._meters = calendar.zone, fleet.settings.meters.all
        self._rows = fleet.tables["compliance"].rows_by_key(
            ["type", "serial", "task"], named=True, unique=True
        )
        rows = [row for row in register(fleet).iter_rows(named=True) if row["state"] != LEFT_OUT]
        self._children: dict[str, list[Row]] = defaultdict(list)
        for row in rows:
            if row["parent"]:
                self._children[row["parent"]].append(row)
        self.serials = [self._serial(row) for row in rows if not row["parent"]]
        """Every serial that is not scrapped or built into another."""
        self.pool = [each for each in self.serials if each.is_in_pool]
        self._by_key = {(each.row["type"], each.row["serial"]): each for each in self.pool}

    def of(self, key: Key) -> Serial:
        """Give the serial that a component was built from."""
        return self._by_key[key]

    def by_type(self) -> dict[str, list[Requirement]]:
        """List each type's own tasks, and then those of single serials in its pool."""
        programmes = {name: list(tasks.values()) for name, tasks in self.requirements.of_type.items()}
        for serial in self.pool:
            own = (each.requirement for each in serial.standings if each.requirement.task.serial)
            programmes[serial.row["type"]] += own
        return programmes

    def _serial(self, row: Row) -> Serial:
        standings = [
            self._standing(each, row, row["state"]) for each in self.requirements.of_serial(row).values()
        ]
        for child in self._built_into(row["serial"]):
            own = [
                self._standing(each, child, row["state"])
                for each in self.requirements.of_child(child).values()
            ]
            limited = [
                each for each in own if each.requirement.task.limits or each.requirement.max_age or each.due
            ]
            prefix = f"{child['type']} {child['serial']}".replace(";", ",")
            names = {each.requirement.task.name: f"{prefix} {each.requirement.task.name}" for each in limited}
            standings += [
                replace(
                    each,
                    requirement=self.requirements.for_parent(each.requirement, child, names, row["serial"]),
                )
                for each in limited
            ]
        return Serial(row, standings)

    def _built_into(self, serial: str) -> Iterator[Row]:
        for child in self._children.get(serial, ()):
            yield child
            yield from self._built_into(child["serial"])

    def _standing(self, requirement: Requirement, row: Row, state: str) -> Standing:
        """Read a task's row of `compliance`, and fill in what the register says of it."""
        task = requirement.task
        standing = Standing(requirement, row, self._rows.get((row["type"], row["serial"], task.name)))
        if standing.compliance:
            self._read_compliance(standing, standing.compliance)
        if task.action is Action.DISCARD:
            self._read_since_new(standing)
        elif requirement.is_short_form and task.name.startswith(DUE_DATE):
            standing.due, standing.closed = row["due"], state in BEFORE_REPAIR
        elif requirement.is_short_form and task.name.startswith(INTERVAL):
            standing.done = row["since"]
        elif requirement.is_short_form:
            self._read_short_overhaul(standing, state)
        elif task.name.casefold() == OVERHAUL:
            self._read_since_overhaul(standing)
        if state == ON_ORDER and not standing.compliance:
            _take_as_new(standing)
        return standing

    def _read_compliance(self, standing: Standing, given: Row) -> None:
        task = standing.requirement.task
        standing.done, standing.due = given["done"], given["due"]
        lefts = {
            meter: left for meter in self._meters if (left := _known(given[f"{meter}_left"])) is not None
        }
        standing.used = {meter: _known(given[meter]) for meter in self._meters}
        if task.once and (
            own_limits := {m: max(left, 1.0) for m, left in lefts.items() if m not in task.limits}
        ):
            task = replace(task, limits={**task.limits, **own_limits}, serial=standing.own_row["serial"])
            standing.requirement = replace(standing.requirement, task=task)
        standing.used |= {meter: most - lefts[meter] for meter, most in task.limits.items() if meter in lefts}
        standing.closed = task.once and bool(standing.done) and not (standing.due or lefts)

    def _read_since_new(self, standing: Standing) -> None:
        row, requirement = standing.own_row, standing.requirement
        for meter in requirement.task.limits:
            if standing.used.get(meter) is None:
                standing.used[meter] = _known(row[f"total_{meter}"])
        if requirement.max_age or (requirement.is_short_form and requirement.task.name.startswith(EXPIRY)):
            self._end_by(standing, row["expires"])

    def _read_since_overhaul(self, standing: Standing) -> None:
        row = standing.own_row
        standing.done = standing.done or row["overhauled"]
        for meter in self._meters:
            if standing.used.get(meter) is None:
                standing.used[meter] = _known(row[meter])

    def _read_short_overhaul(self, standing: Standing, state: str) -> None:
        """A repair to come clears it, and blank use on a spare means that it was overhauled at `since`."""
        row = standing.own_row
        if state in BEFORE_REPAIR and not row["parent"]:
            standing.used, standing.done = dict.fromkeys(self._meters, 0.0), row["entered"]
            return
        self._read_since_overhaul(standing)
        if state != State.INSTALLED and state not in BEFORE_REPAIR:
            is_part_used = any(row[meter] for meter in self._meters)
            standing.used |= {m: 0.0 for m in self._meters if standing.used[m] is None and row[m] is None}
            if standing.lacks_date and row["since"] and not is_part_used and state != ON_ORDER:
                standing.done, standing.age_is_assumed = row["since"], True
        # The date is beside the age limit and not in its place, so an unknown age stays unknown.
        if not standing.lacks_date:
            self._end_by(standing, row["due"])
        else:
            standing.at_latest = row["due"]

    def _end_by(self, standing: Standing, last: datetime | None) -> None:
        """Make the task due by `last`, unless its age limit comes first."""
        age = standing.requirement.max_age
        by_age = standing.due or (
            after(standing.done.astimezone(self._zone), age) if standing.done and age else None
        )
        if last and (by_age is None or last < by_age):
            standing.due = last


def _take_as_new(standing: Standing) -> None:
    """Fill the blanks of a part on order: it has used nothing, and is built to every bulletin."""
    row, requirement = standing.own_row, standing.requirement
    for meter in requirement.task.limits:
        column = f"total_{meter}" if requirement.task.action is Action.DISCARD else meter
        if standing.used.get(meter) is None and row[column] is None:
            standing.used[meter] = 0.0
    standing.closed = requirement.task.once and not requirement.is_short_form and not requirement.task.serial
    if standing.lacks_date and not any(standing.used.values()):
        standing.done = row["ready"] or row["entered"]


def _known(amount: float | None) -> float | None:
    return None if amount is None or isnan(amount) else amount
