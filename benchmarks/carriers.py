"""Fresh operators' fleets as fleet folders: `python -m benchmarks.carriers KIND FOLDER [--seed N]`.

Lives are of months and years, prices range from a few hundred to a million, and repairs go to an own shop or
to vendors. Each fleet gets just the spares and hangar slots with which replacing every part when it is due
keeps all the rules, so it is tight and has a sound plan.
"""

import argparse
import csv
import math
import random
from bisect import bisect_right
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date, timedelta
from itertools import accumulate, count
from pathlib import Path
from typing import Any, NamedTuple

from models.domain.plan import Plan, Repair, Replacement
from models.domain.problem import Position

START = date(2027, 3, 1)
AIRLINE, RAILWAY = {"hours": 7, "cycles": 6}, {"km": 900}
"""Each meter's use in a day of operation."""
OCCASION_COST, CHECK_COST = 1500, 200
"""An occasion costs less during a check, when the system is opened up anyway."""
TRANSPORT = 2
"""Days to a vendor, and back."""

Tables = dict[str, list[dict[str, Any]]]


class CarrierSize(NamedTuple):
    """What to generate. A system has about two positions of each type."""

    systems: int
    types: int
    steps: int = 365
    on_condition: int = 0
    """More types, with no limit. If there are any, half of the others have unscheduled removals too."""
    rail: bool = False


KINDS = {
    "carrier-3": CarrierSize(3, 5, steps=120),
    "carrier-12": CarrierSize(12, 24),
    "carrier-12-risk": CarrierSize(12, 24, on_condition=12),
    "rail-40": CarrierSize(40, 20, steps=730, rail=True),
    "carrier-60": CarrierSize(60, 100),
}


def write_carrier(folder: Path, size: CarrierSize, seed: int = 0, *, turnaround: bool = False) -> Plan:
    """Writes a fleet folder, and returns a sound plan for it. `turnaround` adds those contracts' terms."""
    carrier = _Carrier(size, seed, turnaround)
    slots = max(round(size.systems / 5), 1)
    while (removals := carrier.removals_when_due(slots)) is None:
        slots += 1
    plan = carrier.supply(removals)
    meters = '\n[meters]\nnames = ["km"]\n' if size.rail else ""
    write_fleet(folder, carrier.tables, size.steps, int(turnaround), f"\n[hangar]\nslots = {slots}\n{meters}")
    return plan


def write_fleet(folder: Path, tables: Tables, steps: int, weight: int = 0, more_settings: str = "") -> None:
    """Write the tables, and settings with no margin and no look-ahead, which known answers assume."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, rows in tables.items():
        with (folder / f"{name}.csv").open("w", newline="") as file:
            writer = csv.DictWriter(file, list(dict.fromkeys(key for row in rows for key in row)))
            writer.writeheader()
            writer.writerows(rows)
    (folder / "fleet.toml").write_text(
        f'[horizon]\nstart = {START}\nsteps = {steps}\nmin_window = "6h"\nlook_ahead = 0\n\n'
        f"[plan]\nmargin = 0\nweight = {weight}\n{more_settings}"
    )


@dataclass
class Schedule:
    """One system's windows, and its use of each meter before each step."""

    windows: list[int] = field(default_factory=list)
    checks: list[int] = field(default_factory=list)
    use: dict[str, list[int]] = field(default_factory=dict)


def draw_system(
    name: str, steps: int, rates: dict[str, int], draw: random.Random, tables: Tables
) -> Schedule:
    """Add a system with spells of one to four days, nights between, and two days' check in seven weeks."""
    schedule = Schedule()
    daily = {meter: [0] * (steps + 2) for meter in rates}
    tables["systems"].append({"system": name, "occasion_cost": OCCASION_COST})
    step, next_check = 0, draw.randint(3, 45)
    while step <= steps + 3:
        days = draw.randint(1, 4) if step else 1
        use = {meter: round(rate * days * draw.uniform(0.75, 1.25)) for meter, rate in rates.items()}
        times = {"start": f"{day_of(step)} 06:00", "end": f"{day_of(step + days - 1)} 22:00"}
        tables["timetable"].append({"system": name, **times, **use})
        for meter in daily if 1 <= step <= steps else ():
            daily[meter][step + 1] = use[meter]
        step += days
        if next_check <= step <= steps:
            dates = {"start": day_of(step), "end": day_of(min(step + 2, steps))}
            tables["occasion_costs"].append({"system": name, **dates, "cost": CHECK_COST})
            schedule.checks += [step, step + 1, step + 2]
            schedule.windows += [step, step + 1]
            step, next_check = step + 2, step + draw.randint(42, 56)
        schedule.windows.append(step)
    schedule.use = {meter: list(accumulate(amounts)) for meter, amounts in daily.items()}
    schedule.use["interval"] = list(range(-1, steps + 1))
    return schedule


@dataclass
class _PartNumber:
    """A type, with its limits by meter, and in days as "interval"."""

    name: str
    limits: dict[str, int]
    heavy: bool
    vendor_days: int
    own_days: int | None
    least_spares: int


class _Carrier:
    def __init__(self, size: CarrierSize, seed: int, turnaround: bool) -> None:
        self.size, self.draw, self.turnaround = size, random.Random(seed), turnaround
        self.rates = RAILWAY if size.rail else AIRLINE
        self.tables: Tables = defaultdict(list)
        self.lines = max(round(size.systems * (size.types + size.on_condition) / 70), 1)
        self.tables["workshops"] = [{"workshop": "own", "lines": self.lines}, {"workshop": "vendor"}]
        names = [f"{'U' if size.rail else 'A'}{number:03}" for number in range(1, size.systems + 1)]
        self.schedules = {
            name: draw_system(name, size.steps, self.rates, self.draw, self.tables) for name in names
        }
        self.parts = {part.name: part for part in map(self._type, range(size.types + size.on_condition))}
        self.serials = {name: (f"{number:04}" for number in count(1)) for name in self.parts}
        self.installed: dict[Position, tuple[str, dict[str, int]]] = {}
        for part in self.parts.values():
            places = 2 if part.heavy else self.draw.choice([1, 1, 2, 2, 2, 4])
            for position in (Position(on, part.name, str(n + 1)) for on in names for n in range(places)):
                self._install(position, part)

    def _type(self, number: int) -> _PartNumber:
        """One in twelve is heavy, like an engine. A longer life costs more to restore."""
        draw, limited = self.draw, number < self.size.types
        heavy = limited and number % 12 == 0
        days = draw.uniform(1300, 3200) if heavy else math.exp(draw.uniform(math.log(125), math.log(3000)))
        rates = {"interval": 1, **self.rates}
        meters = draw.sample(list(rates), draw.choice([1, 1, 2])) if limited else []
        limits = {meter: round(days * rates[meter] * draw.uniform(1, 1.15)) for meter in meters}
        own_days = None if heavy or (limited and draw.random() < 0.45) else draw.randint(2, 8)
        vendor_days = draw.randint(48, 70) if heavy else own_days + 14 if own_days else draw.randint(15, 35)
        cost = draw.uniform(150_000, 900_000) if heavy else days * math.exp(draw.uniform(0.5, 3.3))
        name = f"P{number + 1:03}" if limited else f"C{number + 1 - self.size.types:03}"
        row: dict[str, Any] = {"type": name, "replacement_cost": draw.choice([80, 150, 400])}
        row |= {f"max_{meter}": most for meter, most in limits.items()}
        row |= {"work_time": "24h"} if heavy else {}
        fails = bool(self.size.on_condition) and not heavy and (not limited or draw.random() < 0.5)
        if fails:
            hours = draw.randrange(4000, 19000, 10) if limited else draw.randrange(2000, 9000, 10)
            row["mtbur"] = f"{hours // 7}d" if self.size.rail else hours
            row["shortage_cost"] = draw.choice([300, 1000, 4000])
        # Drawn in any case, so that a seed gives the same fleet with and without these terms.
        slack, penalty = draw.randint(-3, 5), draw.choice([10, 20, 50])
        if self.turnaround:
            due = (own_days + 3 if own_days else vendor_days + 2 * TRANSPORT) + slack
            row |= {"turnaround_due": due, "late_penalty": penalty, "early_penalty": penalty // 5}
        self.tables["component_types"].append(row)
        offers = [("own", own_days, 0, cost), ("vendor", vendor_days, TRANSPORT, 1.25 * cost + 100)]
        self.tables["repair_options"] += [
            {"type": name, "workshop": workshop, "repair_time": time, "cost": int(round(price, -1))}
            | {"transport_in": transport, "transport_out": transport}
            for workshop, time, transport, price in offers
            if time
        ]
        return _PartNumber(name, limits, heavy, vendor_days, own_days, draw.randint(1, 2) if fails else 1)

    def _install(self, position: Position, part: _PartNumber) -> None:
        """Of any age that leaves it time to reach a window."""
        rates = {"interval": 1, **self.rates}
        life = min((most / rates[meter] for meter, most in part.limits.items()), default=1000)
        age = self.draw.randint(1, int(life) - (70 if part.heavy else 12))
        used = {meter: age * rates[meter] for meter in part.limits}
        place = {"system": position.system, "position": position.name}
        self.installed[position] = self._component(part, "installed", 1 - age, used, **place), used

    def _component(
        self, part: _PartNumber, state: str, since: int, used: dict[str, int], **place: str
    ) -> str:
        serial = f"{part.name}-{next(self.serials[part.name])}"
        row = {"serial": serial, "type": part.name, "state": state, **place, "since": day_of(since)}
        self.tables["components"].append(row | {m: used.get(m, 0) for m in part.limits if m in self.rates})
        return serial

    def removals_when_due(self, slots: int) -> list[tuple[int, Position]] | None:
        """Each in its last window that has a slot, heavy types first. None if the slots are too few."""
        in_hangar: dict[int, set[str]] = defaultdict(set)
        removals = []
        for position in sorted(self.installed, key=lambda each: not self.parts[each.type].heavy):
            part, schedule = self.parts[position.type], self.schedules[position.system]
            step, ends = 0, {m: part.limits[m] - used for m, used in self.installed[position][1].items()}
            while (
                ends
                and (last := min(bisect_right(schedule.use[m], ends[m]) - 1 for m in ends)) <= self.size.steps
            ):
                windows = schedule.checks if part.heavy else schedule.windows
                free = (t for t in reversed(windows) if step < t <= last)
                step = next((t for t in free if len(in_hangar[t] | {position.system}) <= slots), 0)
                if not step:
                    return None
                in_hangar[step].add(position.system)
                removals.append((step, position))
                ends = {meter: schedule.use[meter][step] + most for meter, most in part.limits.items()}
        return sorted(removals)

    def supply(self, removals: list[tuple[int, Position]]) -> Plan:
        """Repairs each part at once, in the own shop if a line is free, and buys a spare when none is back.
        Some types then get a part-used spare as well."""
        holders = {position: serial for position, (serial, _) in self.installed.items()}
        shelves = {
            name: [(1, self._component(part, "serviceable", -9, {})) for _ in range(part.least_spares)]
            for name, part in self.parts.items()
        }
        line_free, replacements, repairs = [1] * self.lines, [], []
        for step, position in removals:
            part, shelf, old = self.parts[position.type], shelves[position.type], holders[position]
            shelf.sort()
            new = shelf.pop(0)[1] if shelf[0][0] <= step else self._component(part, "serviceable", -9, {})
            holders[position] = new
            replacements.append(Replacement(step, position, old, new))
            if part.own_days and min(line_free) <= step:
                line_free[line_free.index(min(line_free))] = ready = step + part.own_days
                repairs.append(Repair(step, part.name, old, "own"))
            else:
                ready = step + part.vendor_days + 2 * TRANSPORT
                repairs.append(Repair(step + TRANSPORT, part.name, old, "vendor"))
            shelf.append((ready, old))
        for part in self.parts.values():
            if self.draw.random() < 0.4:
                share = self.draw.uniform(0.05, 0.7)
                self._component(
                    part, "serviceable", -9, {m: int(share * most) for m, most in part.limits.items()}
                )
        return Plan(tuple(replacements), tuple(each for each in repairs if each.start <= self.size.steps))


def day_of(step: int) -> date:
    """Give the date of a step."""
    return START + timedelta(days=step - 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", choices=KINDS)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--turnaround", action="store_true", help="add the turn-around contracts' terms")
    asked = parser.parse_args()
    write_carrier(asked.folder, KINDS[asked.kind], asked.seed, turnaround=asked.turnaround)


if __name__ == "__main__":
    main()
