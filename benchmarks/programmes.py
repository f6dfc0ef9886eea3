"""Fresh fleets with a maintenance programme: `python -m benchmarks.programmes KIND FOLDER [--seed N]`.

Engines have a hot-section inspection, an overhaul and life-limited disks. Other parts have a check, and most
have an overhaul or a discard limit. Each type gets just the spares with which a planner's rule of thumb keeps
all the rules, so the fleet is tight and has a sound plan.
"""

import argparse
import math
import random
from bisect import bisect_right
from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from heapq import heappop, heappush
from itertools import count
from pathlib import Path
from typing import NamedTuple

from benchmarks.carriers import AIRLINE, TRANSPORT, Schedule, Tables, day_of, draw_system, write_fleet
from models.domain.plan import Plan, Purchase, Repair, Replacement, placeholder
from models.domain.problem import Position

AGE = "age"
RATES = {AGE: 1, **AIRLINE}
"""What a day of operation adds towards each kind of limit."""
BUILD_GOAL = 0.5
"""The rule of thumb does every task that would end the next stay before this share of a full one."""


class ProgrammeSize(NamedTuple):
    """What to generate. One type in twelve is an engine."""

    systems: int
    types: int
    steps: int = 365
    disks: int = 6
    """The life-limited parts in an engine."""


KINDS = {
    "programme-3": ProgrammeSize(3, 5, steps=240),
    "programme-12": ProgrammeSize(12, 24),
    "programme-40": ProgrammeSize(40, 48),
    "engines-20": ProgrammeSize(20, 1, steps=1825),
    "engines-20-llp-35": ProgrammeSize(20, 1, steps=1825, disks=35),
}


class _Task(NamedTuple):
    name: str
    limits: dict[str, int]
    cost: int | None = None
    days: int = 0
    workshop: str | None = None
    includes: str | None = None

    @property
    def life(self) -> float:
        return min(most / RATES[unit] for unit, most in self.limits.items())


@dataclass
class _PartNumber:
    name: str
    tasks: list[_Task]
    is_engine: bool
    vendor_days: int
    own_days: int | None = None
    lead_time: int = 0


@dataclass(frozen=True)
class _Serial:
    """A component, with what is left of each task's limits as of `step`."""

    name: str
    step: int
    left: dict[tuple[str, str], int]

    def after(self, step: int, used: dict[str, int] | None = None) -> "_Serial":
        spent = (used or {}) | {AGE: step - self.step}
        left = {(task, unit): amount - spent.get(unit, 0) for (task, unit), amount in self.left.items()}
        return _Serial(self.name, step, left)

    @property
    def expires(self) -> float:
        return self.step + min(
            (left for (_, unit), left in self.left.items() if unit == AGE), default=math.inf
        )


def _whole(tasks: list[_Task]) -> dict[tuple[str, str], int]:
    return {(task.name, unit): most for task in tasks for unit, most in task.limits.items()}


def write_programme(folder: Path, size: ProgrammeSize, seed: int = 0) -> Plan:
    """Write a fleet folder, and return the sound plan that the rule of thumb makes for it."""
    airline = _Airline(size, seed)
    plans = [airline.add_type(number) for number in range(size.types)]
    write_fleet(folder, airline.tables, size.steps)
    return Plan(
        tuple(sorted(each for plan in plans for each in plan.replacements)),
        tuple(each for plan in plans for each in plan.repairs if each.start <= size.steps),
        tuple(each for plan in plans for each in plan.purchases),
    )


class _Airline:
    """Draws the tables, one type at a time."""

    def __init__(self, size: ProgrammeSize, seed: int) -> None:
        self.size, self.draw = size, random.Random(seed)
        self.tables: Tables = defaultdict(list)
        self.lines = max(round(size.systems * size.types / 70), 1)
        self.lines_in_use: Counter[int] = Counter()
        self.tables["workshops"] = [{"workshop": "own", "lines": self.lines}, {"workshop": "vendor"}]
        names = [f"A{number:03}" for number in range(1, size.systems + 1)]
        self.schedules = {
            name: draw_system(name, size.steps, AIRLINE, self.draw, self.tables) for name in names
        }

    def add_type(self, number: int) -> Plan:
        part = self._engine(f"E{number + 1:03}") if number % 12 == 0 else self._accessory(f"P{number + 1:03}")
        self.tables["requirements"] += [
            {"type": part.name, "task": task.name, "action": "discard" if task.name == "discard" else "shop"}
            | {f"max_{unit}": most for unit, most in task.limits.items()}
            | {"cost": task.cost, "repair_time": task.days or None}
            | {"workshop": task.workshop, "includes": task.includes}
            for task in part.tasks
        ]
        serials = (f"{part.name}-{serial:04}" for serial in count(1))
        places = 2 if part.is_engine else self.draw.choice([1, 1, 2, 2, 2, 4])
        positions = [
            Position(on, part.name, str(place + 1)) for on in self.schedules for place in range(places)
        ]
        installed = {position: self._part_used(part, next(serials)) for position in positions}
        spares: list[_Serial] = []
        while not spares or not (rule := _RuleOfThumb(self, part, spares)).keeps_flying(installed):
            spares.append(self._spare(part, next(serials)))
        self.lines_in_use = rule.lines_in_use
        for position, serial in [*installed.items(), *((None, each) for each in spares)]:
            self._register(part, serial, position)
        return Plan(tuple(rule.replacements), tuple(rule.repairs), tuple(rule.purchases))

    def _engine(self, name: str) -> _PartNumber:
        """Draw an engine whose disks together are worth about as much as its overhaul."""
        draw, disks = self.draw, self.size.disks
        hours, overhaul_cost = draw.randint(3800, 5500), draw.randrange(550_000, 900_000, 500)
        overhaul = {"hours": 2 * hours, AGE: round(6 * hours / RATES["hours"])}
        tasks = [
            _Task("hot section", {"hours": hours}, overhaul_cost // 5),
            _Task("overhaul", overhaul, overhaul_cost, 60, includes="hot section"),
        ]
        for disk in range(1, disks + 1):
            cost = int(round(overhaul_cost / disks * draw.uniform(0.5, 1.4), -1))
            tasks.append(_Task(f"disk {disk}", {"cycles": draw.randrange(10_000, 30_001, 500)}, cost, 45))
        self.tables["component_types"].append({"type": name, "replacement_cost": 18_000, "work_time": "24h"})
        self._offer(name, "vendor", 30, 45_000)
        return _PartNumber(name, tasks, True, 30)

    def _accessory(self, name: str) -> _PartNumber:
        draw = self.draw
        days, unit = math.exp(draw.uniform(math.log(125), math.log(1500))), draw.choice(list(RATES))
        interval, cost = round(days * RATES[unit]), int(round(days * math.exp(draw.uniform(0, 2.5)), -1))
        tasks = [_Task("check", {unit: interval}, cost)]
        if draw.random() < 0.7:
            limit, price = round(interval * draw.choice([2, 2.6, 3])), cost * draw.randint(3, 5)
            workshop = draw.choice([None, None, "vendor"])
            tasks.append(_Task("overhaul", {unit: limit}, price, draw.randint(5, 9), workshop, "check"))
        row = {"type": name, "replacement_cost": draw.choice([80, 150, 400])}
        own_days = draw.randint(2, 8) if draw.random() < 0.65 else None
        part = _PartNumber(name, tasks, False, own_days + 14 if own_days else draw.randint(15, 35), own_days)
        if draw.random() < 0.6:
            unit = draw.choice([AGE, "cycles"])
            tasks.append(_Task("discard", {unit: round(days * RATES[unit] * draw.uniform(4, 7))}))
            part.lead_time = draw.randint(30, 90)
            row |= {"purchase_cost": cost * draw.randint(8, 13), "lead_time": part.lead_time}
        self.tables["component_types"].append(row)
        self._offer(name, "vendor", part.vendor_days, 0.6 * cost + 100)
        if own_days:
            self._offer(name, "own", own_days, 0.3 * cost)
        return part

    def _offer(self, name: str, workshop: str, days: int, cost: float) -> None:
        transport = TRANSPORT if workshop == "vendor" else 0
        self.tables["repair_options"].append(
            {"type": name, "workshop": workshop, "repair_time": days, "cost": int(round(cost, -1))}
            | {"transport_in": transport, "transport_out": transport}
        )

    def _part_used(self, part: _PartNumber, name: str) -> _Serial:
        """Draw a component that has time to reach a window, and whose overhaul did what it includes."""
        reach = 70 if part.is_engine else 12
        days = {task.name: self.draw.randint(1, int(task.life) - reach) for task in part.tasks}
        for task in part.tasks:
            days[task.name] = min(days[task.name], days.get("discard", days[task.name]))
            if task.includes:
                days[task.includes] = min(days[task.includes], days[task.name])
        whole = _whole(part.tasks)
        return _Serial(
            name, 0, {(task, unit): most - days[task] * RATES[unit] for (task, unit), most in whole.items()}
        )

    def _spare(self, part: _PartNumber, name: str) -> _Serial:
        """Draw an unused spare that has lain for a while, so that the spares do not all expire together."""
        shelved = self.draw.randint(0, min(int(0.6 * min(task.life for task in part.tasks)), 120))
        return _Serial(name, -shelved, _whole(part.tasks)).after(0)

    def _register(self, part: _PartNumber, serial: _Serial, position: Position | None) -> None:
        key = {"type": part.name, "serial": serial.name}
        place = {"system": position.system, "position": position.name} if position else {}
        state = "installed" if position else "serviceable"
        self.tables["components"].append(key | {"state": state, "since": day_of(0), **place})
        for task in part.tasks:
            used = {unit: most - serial.left[task.name, unit] for unit, most in task.limits.items()}
            done = {"done": day_of(-used.pop(AGE))} if AGE in used else {}
            self.tables["compliance"].append(key | {"task": task.name, **done, **used})


class _RuleOfThumb:
    """Takes each part of one type off in its last window, and sends it for repair at once."""

    def __init__(self, airline: _Airline, part: _PartNumber, spares: list[_Serial]) -> None:
        self.airline, self.part, self.shelf = airline, part, list(spares)
        self.lines_in_use = airline.lines_in_use.copy()
        self.replacements: list[Replacement] = []
        self.repairs: list[Repair] = []
        self.purchases: list[Purchase] = []

    def keeps_flying(self, installed: dict[Position, _Serial]) -> bool:
        """Make the plan, and tell whether there was a spare every time."""
        removals: list[tuple[float, Position, _Serial]] = []
        for position, serial in installed.items():
            heappush(removals, (self._last_window(position, serial), position, serial))
        while removals[0][0] < math.inf:
            last_window, position, old = heappop(removals)
            step, use = int(last_window), self._schedule(position).use
            self._restore_expired(step)
            ready = (each for each in self.shelf if each.step <= step)
            lasting = [each for each in ready if self._last_window(position, each.after(step)) > step]
            if not lasting:
                return False
            new = min(lasting, key=lambda each: each.step)
            self.shelf.remove(new)
            self.replacements.append(Replacement(step, position, old.name, new.name))
            self._restore(
                old.after(step, {meter: use[meter][step] - use[meter][old.step] for meter in AIRLINE})
            )
            heappush(removals, (self._last_window(position, new.after(step)), position, new.after(step)))
        return True

    def _schedule(self, position: Position) -> Schedule:
        return self.airline.schedules[position.system]

    def _last_window(self, position: Position, serial: _Serial) -> float:
        """Give the last window for a part that goes on in its step; infinite if it outlasts the horizon."""
        schedule, last = self._schedule(position), serial.expires
        for (_, unit), left in serial.left.items():
            if unit != AGE:
                last = min(last, bisect_right(schedule.use[unit], schedule.use[unit][serial.step] + left) - 1)
        if last > self.airline.size.steps:
            return math.inf
        windows = schedule.checks if self.part.is_engine else schedule.windows
        return max((step for step in windows if step <= last), default=0)

    def _restore_expired(self, step: int) -> None:
        while expired := [each for each in self.shelf if each.expires < step]:
            self.shelf.remove(expired[0])
            self._restore(expired[0].after(int(expired[0].expires) + 1))

    def _restore(self, serial: _Serial) -> None:
        """Repair a part that has come off, or order a new one, and shelve it for when it is back."""
        part, step = self.part, serial.step
        goal = BUILD_GOAL * min(task.life for task in part.tasks) + part.vendor_days
        names = {task for (task, unit), left in serial.left.items() if left / RATES[unit] < goal}
        if "discard" in names:
            order = Purchase(max(step - part.lead_time, 1), part.name, placeholder(serial.name), serial.name)
            self.purchases.append(order)
            self.shelf.append(
                _Serial(order.serial, max(order.order_step + part.lead_time, step), _whole(part.tasks))
            )
            return
        names = names or {part.tasks[0].name}
        names |= {task.includes for task in part.tasks if task.name in names and task.includes}
        tasks = [task for task in part.tasks if task.name in names]
        longest = max(task.days for task in tasks)
        in_own_shop = range(step, step + max(part.own_days or 0, longest))
        has_line = all(self.lines_in_use[each] < self.airline.lines for each in in_own_shop)
        if part.own_days and has_line and not any(task.workshop for task in tasks):
            self.lines_in_use.update(in_own_shop)
            workshop, start, end, way_back = "own", step, in_own_shop.stop, 0
        else:
            start = step + TRANSPORT
            workshop, end, way_back = "vendor", start + max(part.vendor_days, longest), TRANSPORT
        self.repairs.append(Repair(start, part.name, serial.name, workshop, tasks=tuple(sorted(names))))
        released = serial.after(end)
        self.shelf.append(replace(released, left=released.left | _whole(tasks)).after(end + way_back))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", choices=KINDS)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seed", type=int, default=0)
    asked = parser.parse_args()
    write_programme(asked.folder, KINDS[asked.kind], asked.seed)


if __name__ == "__main__":
    main()
