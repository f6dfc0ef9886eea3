"""How far past its horizon a plan must look."""

from collections import defaultdict
from collections.abc import Iterator
from math import inf
from typing import NamedTuple

from data.assembly.timetable import Timetable, has_only_cost_tables
from data.extract.formats.toml import FILE
from data.settings import size_limits
from data.time.units import DAY
from expectations.findings import InputError, error
from models.domain.interval_costs import TabulatedCosts
from models.domain.life import full_life, last_allowed, limits, until_return
from models.domain.problem import Component, ComponentType, Problem
from models.domain.workscopes import Workscopes

SEASON = 90 * DAY
"""Work moves by weeks to share a stop, so a plan looks on for a quarter of its length, up to this."""
YEAR = 365 * DAY
"""If no later window is known for some work, the next is taken to come this long after the last."""
FURTHEST = 3 * YEAR
"""Checks that are listed for later than this after the horizon are not searched for."""


class Need(NamedTuple):
    """How far a plan must look for one installed component."""

    steps: int
    component: Component
    last_window: int | None
    """The last window that is known for its replacement, if there is none past the horizon."""


def steps_ahead(problem: Problem, timetable: Timetable) -> int:
    """Give the setting in steps, or else the least that shows every decision that cannot wait."""
    calendar, stated = timetable.calendar, timetable.fleet.settings.horizon.look_ahead
    if has_only_cost_tables(timetable.fleet):
        return 0
    if stated is not None:
        if (steps := calendar.steps_in(stated, "up")) > size_limits.STEPS:
            message = f"horizon.look_ahead is {steps:,} steps, and the limit is {size_limits.STEPS:,}"
            raise InputError([error(FILE, message, "size")])
        return steps
    least = min(timetable.fleet.calendar.steps // 4, calendar.steps_in(SEASON, "up"))
    return min(max([least, *(each.steps for each in needs(problem, timetable))]), size_limits.STEPS)


def needs(problem: Problem, timetable: Timetable) -> Iterator[Need]:
    """Find the components that may have to come off before a spare that is set going now can be back.

    That is so if one is due before its first window after that time."""
    calendar, last = timetable.calendar, problem.steps
    by_type = defaultdict(list)
    for each in problem.components:
        by_type[each.type].append(each)
    supply = {name: _supply_time(problem, kind, by_type[name]) for name, kind in problem.types.items()}
    later = _LaterWindows(timetable, max(supply.values()))
    for position, each in problem.installed.items():
        kind, system = problem.types[each.type], problem.systems[position.system]
        programme = problem.programme(*each.key)
        found = limits(kind, programme, system, problem.life_of(each), each.since, 0, 0)
        due = last_allowed(until_return(found, system, kind.name, 0))
        if each.return_by is not None:
            due = each.return_by if due is None else min(due, each.return_by)
        if due is None or system.has_left(last + 1) or isinstance(kind.interval_costs, TabulatedCosts):
            continue
        # One that comes off within the horizon has a successor, which may have gone on in the first step.
        soonest = due if due > last else full_life(problem, kind, system) or inf
        soonest = soonest / (1 + problem.margin) - kind.margin_steps
        if soonest - last > supply[kind.name] + later.furthest:
            continue
        window, last_window = later.first(position.system, kind.work_time, supply[kind.name]), None
        if window is None:
            usable = [step for step in system.windows if system.gaps.get(step, inf) >= kind.work_time]
            last_window = max(usable, default=None)
            assumed = last_window + calendar.steps_in(YEAR, "up") - last if last_window else 0
            window = max(assumed, supply[kind.name])
        if system.leaves is not None:
            window = min(window, system.leaves - last)
        if soonest < last + window:
            yield Need(
                min(window, due + 1 - last) if due > last else window,
                each,
                last_window if due > last else None,
            )


def _supply_time(problem: Problem, kind: ComponentType, components: list[Component]) -> int:
    """Give the steps from a decision to a spare on the shelf: by the cheapest repair, or by a purchase."""
    option = kind.cheapest
    repair_time = max(option.repair_time, *(task.repair_time for task in kind.tasks))
    in_shop = problem.workshops[option.workshop].repair_end(problem.steps, repair_time) - problem.steps
    by_repair = option.transport_in + in_shop + option.transport_out
    if not kind.can_be_bought or (kind.lead_time or 0) <= by_repair:
        return by_repair
    lead_time = kind.lead_time or 0
    soonest = min((_steps_to_discard(problem, each) for each in components), default=inf)
    return lead_time if soonest <= problem.steps + lead_time else by_repair


def _steps_to_discard(problem: Problem, component: Component) -> float:
    """Give the steps of mean use until less than half a stay is left of the component's life."""
    programme = problem.programme(*component.key)
    runs = Workscopes(problem.types[component.type], programme, problem.life_of(component), 0).runs
    stays = min((runs[task.name] for task in programme.discards), default=inf)
    return (stays - 0.5) * programme.full_stay / (1 + problem.margin)


class _LaterWindows:
    """Searches the steps after the horizon: first the near ones, and the rest only if need be."""

    def __init__(self, timetable: Timetable, longest_supply: int) -> None:
        calendar, checks = timetable.calendar, timetable.checks
        listed_until = max([calendar.end + YEAR, *checks["end"], *timetable.rows["end"].tail(1)])
        self.furthest = calendar.steps_in(min(listed_until - calendar.end, FURTHEST), "up")
        lengths = calendar.steps_in(SEASON, "up"), self.furthest
        self._lengths = [min(longest_supply + length, size_limits.STEPS) for length in lengths]
        self._timetable, self._ahead = timetable, dict[int, Timetable]()
        self._gaps: dict[tuple[int, str], dict[int, float]] = {}

    def first(self, system: str, work_time: float, after: int) -> int | None:
        """Give the first step past `after` with a window that is long enough."""
        for length in self._lengths:
            usable = (
                step
                for step, hours in self._windows(length, system).items()
                if step > after and hours >= work_time
            )
            if step := next(usable, None):
                return step
        return None

    def _windows(self, length: int, system: str) -> dict[int, float]:
        if length not in self._ahead:
            self._ahead[length] = self._timetable.ahead(length)
        if (length, system) not in self._gaps:
            ahead = self._ahead[length]
            gaps = ahead.gap_hours(system)
            self._gaps[length, system] = {step: gaps.get(step, inf) for step in sorted(ahead.windows[system])}
        return self._gaps[length, system]
