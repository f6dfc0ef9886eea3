"""A fleet whose serials differ, as a user of CP-SAT would model it.

Each position has a few optional stays. Each stay takes its part from a spare or from an earlier visit, and
each visit chooses its tasks, its workshop and its start. Shortage risk is taken weekly, and a spare that
expires on the shelf stays there. The checker prices the plan that comes out.

It knows no margin, look-ahead, contract, hangar or floor, and no task of a single serial.
"""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from models.domain.plan import Plan, Purchase, Repair, Replacement, placeholder
from models.domain.problem import Component, Position, Problem, RepairOption, State
from models.domain.programme import LEAST_RUN
from models.reliability.stockout import expected_backorders, pipeline_mean
from models.solver.limits import SerialState, SystemMeters
from models.solver.visits import condition_when_ready, ready_step

WHOLE = 10**7
"""A share of 1, since CP-SAT counts in integers."""
FAR = 10**5
"""More than any reading or step."""
WEEK = 7

Limit = tuple[str, str | None]
"""A task and a meter. No meter is the calendar."""
Readings = dict[Limit, Any]
"""What is left of each meter, and the last step of each date."""


class Visit(NamedTuple):
    removed: Any
    start: Any
    tasks: dict[str, Any]
    options: dict[RepairOption, Any]
    discarded: Any


class Supply(NamedTuple):
    """A part that may reach the shelf. It is a component of the register, or what a stay gives back."""

    origin: "Component | Stay"
    exists: Any
    ready: Any
    readings: Readings
    visit: Visit | None = None


class Stay(NamedTuple):
    position: Position
    start: Any
    end: Any
    exists: Any
    readings: Readings
    first: Component | None
    sources: list[tuple[Any, Supply]]


class SerialModel:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.model, self.end = problem, cp_model.CpModel(), problem.steps + 1
        self.costs: list[Any] = []
        self.on_lines: dict[str, list] = defaultdict(list)
        self.occasions: dict[tuple[str, int], Any] = {}
        self.types = [TypeModel(self, name) for name in problem.types]
        for name, intervals in self.on_lines.items():
            self.model.add_cumulative(intervals, [1] * len(intervals), problem.workshops[name].lines)
        self.model.minimize(sum(self.costs))

    def integer(self, least: int = 0, most: int = FAR) -> Any:
        return self.model.new_int_var(least, most, "")

    def choice(self) -> Any:
        return self.model.new_bool_var("")

    def least_of(self, terms: list) -> Any:
        least = self.integer(-FAR * WHOLE, WHOLE)
        self.model.add_min_equality(least, [WHOLE, *terms])
        return least

    def pay(self, price: float, share: Any, when: Any) -> None:
        paid = self.integer(0, WHOLE)
        self.model.add(paid >= share).only_enforce_if(when)
        self.costs.append(price / WHOLE * paid)

    def occasion(self, system: str, step: int) -> Any:
        if (system, step) not in self.occasions:
            self.occasions[system, step] = opened = self.choice()
            self.costs.append(self.problem.systems[system].occasion_costs[step - 1] * opened)
        return self.occasions[system, step]

    def plan(self, solver: cp_model.CpSolver) -> Plan:
        decisions = [each for kind in self.types for each in kind.decisions(solver)]
        kinds = Replacement, Repair, Purchase
        return Plan(*(tuple(each for each in decisions if isinstance(each, kind)) for kind in kinds))


class TypeModel:
    def __init__(self, fleet: SerialModel, name: str) -> None:
        self.fleet, self.model, problem = fleet, fleet.model, fleet.problem
        self.kind, self.programme = problem.types[name], problem.programme(name)
        states = {
            each.serial: (each, condition_when_ready(problem, each))
            for each in problem.components
            if each.type == name
        }
        self.new = SerialState.as_new(self.programme, 0)
        known = [self.new, *(state for _, state in states.values())]
        self.limits = {each[:2]: each for state in reversed(known) for each in state.deadlines}
        self.stays: list[Stay] = []
        self.supplies: list[Supply] = []
        for component, state in states.values():
            readings = self.readings_of(state)
            if component.position:
                self.define_stays(component, state)
            elif component.state in (State.UNSERVICEABLE, State.TO_WORKSHOP):
                self.define_visit(component, 1, self.model.new_constant(1), readings)
            else:
                self.supplies.append(Supply(component, 1, ready_step(problem, component), readings))
        self.define_spares()
        if self.kind.has_shortage_risk:
            self.define_risk()

    def readings_of(self, state: SerialState) -> Readings:
        return dict.fromkeys(self.limits, FAR // 2) | {
            each[:2]: int(each.reading) for each in state.deadlines
        }

    def define_stays(self, component: Component, state: SerialState) -> None:
        fleet, model, position = self.fleet, self.model, component.position
        meters = SystemMeters(fleet.problem, position.system)
        last = int(meters.last_step(meters.limits(self.kind, self.programme, state, 0, component.since)))
        if last >= fleet.end:
            return
        system, stay_length = meters.system, self.programme.full_stay
        windows = [step for step in system.windows if system.gaps.get(step, np.inf) >= self.kind.work_time]
        removals = 2 + int((fleet.end - last) / stay_length)
        start, exists, readings = 0, model.new_constant(1), self.readings_of(state)
        at_start = dict.fromkeys(system.usage, 0)
        for rank in range(removals + 1):
            latest = 0 if rank == removals else last + 2 * rank * stay_length
            steps = [*sorted(step for step in windows if 1 <= step <= min(latest, fleet.end - 1)), fleet.end]
            ends = [fleet.choice() for _ in steps]
            model.add_exactly_one(ends)
            for step, ends_then in zip(steps[:-1], ends, strict=False):
                model.add_implication(ends_then, fleet.occasion(position.system, step))
            at_end = {meter: fleet.integer() for meter in (None, *system.usage)}
            for meter, reading in at_end.items():
                by_step = meters[meter][steps].round().astype(int).tolist()
                model.add(reading == cp_model.LinearExpr.weighted_sum(ends, by_step))
            end, comes_off = at_end[None], ~ends[-1]
            model.add(end >= start + 1 - ends[-1])
            worn = {
                (task, meter): left - (at_end[meter] - at_start[meter] if meter in at_start else 0)
                for (task, meter), left in readings.items()
            }
            for (_, meter), left in worn.items():
                model.add(left >= (0 if meter else end))
            self.stays.append(Stay(position, start, end, exists, readings, None if rank else component, []))
            if rank < removals:
                runs = self.define_visit(self.stays[-1], end, comes_off, worn)
                fleet.pay(self.kind.price, fleet.least_of(runs), comes_off)
            start, exists = end, comes_off
            at_start = {meter: at_end[meter] for meter in system.usage}
            readings = {limit: fleet.integer() for limit in self.limits}

    def define_visit(self, origin: Component | Stay, removed: Any, exists: Any, worn: Readings) -> list:
        """Returns the run that each limit has left."""
        fleet, model, kind, programme = self.fleet, self.model, self.kind, self.programme
        tasks = {task.name: fleet.choice() for task in programme.shop}
        options, discarded = {option: fleet.choice() for option in kind.options}, fleet.choice()
        model.add(sum(options.values()) + discarded == exists)
        model.add(discarded <= len(programme.discards))
        done = tasks | {task.name: discarded for task in programme.discards}
        shares, runs, leaving_run = defaultdict(list), [], fleet.integer(round(LEAST_RUN * WHOLE), WHOLE)
        for (task, meter), limit in self.limits.items():
            left = worn[task, meter] - (0 if meter else removed)
            shares[task].append(round(WHOLE / limit.size) * left)
            runs.append(round(WHOLE * limit.stays / limit.size) * left)
            model.add(leaving_run <= runs[-1]).only_enforce_if(exists, ~done[task])
        fleet.pay(kind.price, WHOLE - leaving_run, exists)
        for task in programme.shop:
            fleet.pay(programme.values[task.name], fleet.least_of(shares[task.name]), tasks[task.name])
            model.add_implication(exists if task.free else discarded, tasks[task.name])
            for name in task.includes:
                model.add_implication(tasks[task.name], tasks[name])
        life_left = [share for task in programme.discards for share in shares[task.name]]
        fleet.pay(programme.discard_value, fleet.least_of(life_left), discarded)

        visit = Visit(removed, fleet.integer(1, 2 * fleet.end), tasks, options, discarded)
        end, ready = self.define_turnaround(visit)
        readings, as_new = {limit: fleet.integer() for limit in self.limits}, self.readings_of(self.new)
        for (task, meter), reading in readings.items():
            model.add(reading == as_new[task, meter] + (0 if meter else end)).only_enforce_if(done[task])
            model.add(reading == worn[task, meter]).only_enforce_if(~done[task])
        self.supplies.append(Supply(origin, exists, ready, readings, visit))
        return runs

    def define_turnaround(self, visit: Visit) -> tuple[Any, Any]:
        """Returns the step in which the work ends, and that in which the part is on the shelf."""
        fleet, model, kind = self.fleet, self.model, self.kind
        end, ready, horizon = fleet.integer(), fleet.integer(), range(2 * fleet.end + 1)
        for option, chosen in visit.options.items():
            workshop, days = fleet.problem.workshops[option.workshop], fleet.integer(0, fleet.end)
            times = [task.repair_time * visit.tasks[task.name] for task in self.programme.shop]
            model.add_max_equality(days, [option.repair_time, *times])
            for task in self.programme.shop:
                if task.workshop not in (None, option.workshop):
                    model.add_implication(chosen, ~visit.tasks[task.name])
            own_end = visit.start + days
            if workshop.closed:
                open_steps = [step for step in range(6 * fleet.end) if step not in workshop.closed]
                rank, own_end = fleet.integer(0, len(horizon)), fleet.integer()
                first_open = fleet.integer()
                model.add_element(rank, open_steps, first_open)
                model.add(first_open == visit.start).only_enforce_if(chosen)
                model.add_element(rank + days - 1, [step + 1 for step in open_steps], own_end)
            model.add(visit.start >= visit.removed + option.transport_in).only_enforce_if(chosen)
            model.add(end == own_end).only_enforce_if(chosen)
            model.add(ready == end + option.transport_out).only_enforce_if(chosen)
            fleet.costs.append((option.cost - kind.cheapest.cost) * chosen)
            if workshop.lines is not None:
                interval = model.new_optional_interval_var(visit.start, fleet.integer(), end, chosen, "")
                fleet.on_lines[option.workshop].append(interval)
        lead_time = kind.lead_time or 0 if kind.can_be_bought else 2 * fleet.end
        model.add(visit.start >= visit.removed - lead_time).only_enforce_if(visit.discarded)
        model.add(end == visit.start + lead_time).only_enforce_if(visit.discarded)
        model.add(ready == end).only_enforce_if(visit.discarded)
        return end, ready

    def define_spares(self) -> None:
        model, uses = self.model, defaultdict(list)
        for stay in (each for each in self.stays if each.first is None):
            for number, supply in enumerate(self.supplies):
                if supply.origin is not stay:
                    stay.sources.append((takes := self.fleet.choice(), supply))
                    uses[number].append(takes)
                    model.add(supply.ready <= stay.start).only_enforce_if(takes)
                    for limit, reading in stay.readings.items():
                        model.add(reading == supply.readings[limit]).only_enforce_if(takes)
            model.add(sum(takes for takes, _ in stay.sources) == stay.exists)
        for number, takers in uses.items():
            model.add(sum(takers) <= self.supplies[number].exists)

    def define_risk(self) -> None:
        fleet, model = self.fleet, self.model
        means = pipeline_mean(self.kind, fleet.problem.steps)
        for step in range(WEEK // 2, fleet.end, WEEK):
            stock = []
            for supply in self.supplies:
                stock.append(is_back := fleet.choice())
                model.add(is_back <= supply.exists)
                model.add(supply.ready <= step).only_enforce_if(is_back)
            for stay in (each for each in self.stays if each.first is None):
                stock.append(-(is_fitted := fleet.choice()))
                model.add(stay.start > step).only_enforce_if(~is_fitted)
            spares = sum(isinstance(each.origin, Component) for each in self.supplies)
            risks = (
                WEEK * self.kind.shortage_cost * expected_backorders(means[step - 1], np.arange(spares + 1))
            )
            covers = [fleet.choice() for _ in range(spares)]
            model.add(sum(covers) <= sum(stock))
            fleet.costs += [risks[0], cp_model.LinearExpr.weighted_sum(covers, np.diff(risks).tolist())]

    def decisions(self, solver: cp_model.CpSolver) -> list[Replacement | Repair | Purchase]:
        def on_wing(stay: Stay) -> str:
            if stay.first:
                return stay.first.serial
            return on_shelf(next(supply for takes, supply in stay.sources if solver.value(takes)))

        def taken_off(supply: Supply) -> str:
            return on_wing(supply.origin) if isinstance(supply.origin, Stay) else supply.origin.serial

        def on_shelf(supply: Supply) -> str:
            bought = supply.visit and solver.value(supply.visit.discarded)
            return placeholder(taken_off(supply)) if bought else taken_off(supply)

        name, found = self.kind.name, []
        for before, stay in zip(self.stays, self.stays[1:], strict=False):
            if stay.first is None and solver.value(stay.exists):
                found.append(
                    Replacement(solver.value(stay.start), stay.position, on_wing(before), on_wing(stay))
                )
        for supply in self.supplies:
            visit = supply.visit
            if (
                visit
                and solver.value(supply.exists)
                and (start := solver.value(visit.start)) < self.fleet.end
            ):
                tasks = tuple(sorted(task for task, done in visit.tasks.items() if solver.value(done)))
                for option in (option for option, chosen in visit.options.items() if solver.value(chosen)):
                    found.append(Repair(start, name, taken_off(supply), option.workshop, tasks=tasks))
                if solver.value(visit.discarded) and self.kind.can_be_bought:
                    found.append(Purchase(start, name, on_shelf(supply), taken_off(supply)))
        return found
