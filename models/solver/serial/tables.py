"""Lays a problem out in the records that the compiled loops work on."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from models.domain.problem import Component, ComponentType, Contract, Key, ReturnCondition, State
from models.domain.programme import Action, Programme
from models.domain.terms import Terms
from models.solver.instance import Instance
from models.solver.intervals import is_stand_in
from models.solver.kernels.arrays import NONE
from models.solver.limits import SerialState, counted_from
from models.solver.profiles import pays_at_the_end
from models.solver.serial.kernels import records
from models.solver.serial.kernels.records import NEVER, SerialFleet
from models.solver.visits import condition_when_ready, earlier_deviations, has_exchange, ready_step

Row = Mapping[str, Any]


def as_records(dtype: np.dtype, rows: list[Row]) -> np.ndarray:
    """An array with one record for each row. Fields that the rows leave out are 0."""
    array = np.zeros(len(rows), dtype)
    for name in rows[0] if rows else ():
        array[name] = [row[name] for row in rows]
    return array


class FleetTables:
    """The guide's positions, and a chain for each component that is on one of them or on none."""

    def __init__(self, guide: Instance) -> None:
        self.guide, self.problem = guide, guide.problem
        self._meters = [
            None,
            *sorted({meter for each in self.problem.systems.values() for meter in each.usage}),
        ]
        self._steps = np.arange(self.problem.steps + 2)
        self._ages: dict[tuple, int] = {}
        self._age_rows = [self._steps]
        self._tasks: list[Row] = []
        self._included: list[int] = []
        self._first_task: dict[Programme, int] = {}
        self._limits: list[Row] = []
        self._options: list[Row] = []
        self._terms: list[Row] = []
        self._reserves: list[list[float]] = []

        index, types = guide.intervals.index, guide.loop.type_index
        planned = (
            each
            for each in self.problem.components
            if each.position in index or each.state is not State.INSTALLED
        )
        self.components = sorted(planned, key=lambda each: types[each.type])
        """Each chain's first."""
        self.chain_of = {each.key: number for number, each in enumerate(self.components)}
        self._kind_of_chain = np.array([types[each.type] for each in self.components], int)
        serials = [
            self._serial(
                each.key, condition_when_ready(self.problem, each), earlier_deviations(self.problem, each)
            )
            for each in self.components
        ]
        for name in self.problem.types:
            serials.append(self._serial((name, ""), SerialState.as_new(self.problem.programme(name), 0), {}))
        kinds = as_records(
            records.KIND, [self._kind(number, kind) for number, kind in enumerate(guide.loop.kinds)]
        )
        self.fleet = self._fleet(kinds, as_records(records.SERIAL, serials))
        self.chains = as_records(records.CHAIN, [self._chain(kinds, each) for each in self.components])

    def _fleet(self, kinds: np.ndarray, serials: np.ndarray) -> SerialFleet:
        guide, intervals, profiles = self.guide, self.guide.intervals, self.guide.intervals.profiles
        open_before, open_steps = self._open_steps()
        pins, frozen, changes = (
            each.keep - each.replace for each in (intervals.pins, intervals.frozen, intervals.changes)
        )
        positions = [self._position(place) for place in range(len(intervals.positions))]
        return SerialFleet(
            kinds=kinds,
            options=as_records(records.OPTION, self._options),
            serials=serials,
            terms=as_records(records.TERMS, self._terms),
            reserves=np.array([*self._reserves, [0.0] * (len(self._meters) + 1)], float),
            tasks=as_records(records.TASK, self._tasks),
            included=np.array(self._included, int),
            limits=as_records(records.LIMIT, self._limits),
            positions=as_records(records.POSITION, positions),
            usage=self._usage(),
            ages=np.array(self._age_rows, int),
            open_before=open_before,
            open_steps=open_steps,
            window=intervals.window,
            node_cost=changes + 1e-4,
            node_broken=records.PIN * pins + records.FROZEN * frozen,
            occasion_cost=guide.objective.cost_weight * intervals.occasion_cost,
            occasion_rows=guide.resources.of_occasion,
            capacity=guide.resources.capacity,
            risk_saved=guide.risk_saved,
            first_curve=intervals.first_cost,
            curves=profiles.curves,
            curve_at=profiles.curve_at,
            last_cost=profiles.last_cost,
        )

    def _age_row(self, usual: int, dated: Mapping[int, int]) -> int:
        if (key := (usual, id(dated) if dated else None)) not in self._ages:
            self._ages[key] = len(self._age_rows)
            self._age_rows.append(counted_from(self._steps, usual, dated))
        return self._ages[key]

    def _serial(self, key: Key, condition: SerialState, nets: Mapping[Terms, int]) -> Row:
        type_name, programme = key[0], self.problem.programme(*key)
        names, first_limit = [task.name for task in programme.off_wing], len(self._limits)
        if programme not in self._first_task:
            self._first_task[programme] = len(self._tasks)
            self._add_tasks(self.problem.types[type_name], programme, names)
        for each in condition.deadlines:
            task = programme.tasks[each.task]
            if task.once or not (each.meter or task.max_age):
                renewed = NONE
            else:
                renewed = 0 if each.meter else self._age_row(task.max_age or 0, task.dated_ages)
            known = each.meter in self._meters
            self._limits.append(
                {
                    "reading": each.reading,
                    "size": each.size,
                    "rate": each.stays / each.size,
                    "margin": self.problem.types[type_name].margins.get(each.meter or "", 0.0) * known,
                    "task": names.index(each.task),
                    "meter": self._meters.index(each.meter) if known else len(self._meters),
                    "renewed": renewed,
                }
            )
        return {
            "discard_value": programme.discard_value,
            "first_limit": first_limit,
            "limits": len(condition.deadlines),
            "first_task": self._first_task[programme],
            "tasks": len(names),
            "first_terms": self._add_terms(key, nets),
            "discards": bool(programme.discards),
        }

    def _add_terms(self, key: Key, nets: Mapping[Terms, int]) -> int:
        first, options = len(self._terms), self.problem.types[key[0]].options
        by_option = [self.problem.terms(key, option.workshop) for option in options]
        self._terms += (
            {
                "late": terms.late * terms.fined,
                "early": terms.early * terms.fined,
                "due": terms.due or 0,
                "net": by_option.index(terms),
                "first_net": nets.get(terms, 0),
                "netted": terms.contract is Contract.TURNAROUND,
            }
            for terms in by_option
        )
        return first

    def _add_tasks(self, kind: ComponentType, programme: Programme, names: list[str]) -> None:
        if len(names) > records.MOST_TASKS:
            raise ValueError(f"{kind.name} has more than {records.MOST_TASKS} tasks for one component")
        for task in programme.off_wing:
            first_included, workshops = len(self._included), self.guide.loop.workshops
            self._included += [names.index(name) for name in {task.name, *programme.done_with([task.name])}]
            self._tasks.append(
                {
                    "value": task.cost
                    if task.once and not kind.life_priced
                    else programme.values.get(task.name, 0.0),
                    "repair_time": task.repair_time,
                    "workshop": NONE if task.workshop is None else workshops.index(task.workshop),
                    "first_included": first_included,
                    "stop_included": len(self._included),
                    "free": task.name in programme.free_workscope,
                    "discard": task.action is Action.DISCARD,
                }
            )

    def _kind(self, number: int, kind: ComponentType) -> Row:
        guide, loop, first_option = self.guide, self.guide.loop, len(self._options)
        for rank, option in enumerate(kind.options):
            self._options.append(
                {
                    "cost": option.cost - kind.cheapest.cost * kind.life_priced,
                    "workshop": loop.workshops.index(option.workshop),
                    "row": guide.resources.of_repair[number * loop.most_options + rank, 0],
                    "repair_time": option.repair_time,
                    "transport_in": option.transport_in,
                    "transport_out": option.transport_out,
                    "exchange": option.exchange,
                }
            )
        programme, flat_cost = (
            self.problem.programme(kind.name),
            kind.replacement_cost * (not kind.life_priced),
        )
        interval = kind.max_interval
        return {
            "price": kind.price * kind.life_priced,
            "flat_cost": flat_cost,
            "end_cost": flat_cost * pays_at_the_end(self.problem, kind),
            "purchase": (kind.purchase_cost or 0.0) * (not kind.life_priced),
            "loan_cost": kind.replacement_cost,
            "stock_value": guide.stock_value[number, 1],
            "margin_price": guide.margin_price[number],
            "interval_rate": programme.stays[programme.overhaul.name] / max(interval or 1, 1),
            "interval_row": NONE if interval is None else self._age_row(interval, kind.dated_intervals),
            "floor": kind.min_stock,
            "lead_time": kind.lead_time or 0,
            "margin_steps": kind.margin_steps,
            "first_option": first_option,
            "stop_option": len(self._options),
            "fastest": first_option + kind.options.index(kind.fastest),
            "first_chain": self._kind_of_chain.searchsorted(number),
            "stop_chain": self._kind_of_chain.searchsorted(number + 1),
            "new_serial": len(self.components) + number,
            "life_priced": kind.life_priced,
            "curved": kind.interval_costs is not None,
            "has_exchange": has_exchange(kind),
            "watched": kind.min_stock > 0 or guide.risk_saved[number].any(),
            "can_buy": kind.can_be_bought,
            "has_purchase_cost": kind.purchase_cost is not None,
        }

    def _position(self, place: int) -> Row:
        intervals = self.guide.intervals
        component, kind = intervals.components[place], self.guide.loop.kinds[intervals.type[place]]
        position, returns = intervals.positions[place], NONE
        until, meters = self.guide.pooling.ends.get(position, NEVER), intervals.meters[position.system]
        if meters.leaves and meters.leaves <= until:
            asked = meters.system.return_conditions.get(kind.name, ReturnCondition({}))
            until, returns = meters.leaves, len(self._reserves)
            self._reserves.append(
                [asked.steps, *(asked.meters.get(each or "", 0.0) for each in self._meters[1:]), 0.0]
            )
        return {
            "system": intervals.system[place],
            "kind": intervals.type[place],
            "profile": intervals.profile[place],
            "first_last": counted_from(component.since, kind.max_interval or 0, kind.dated_intervals),
            "off_by": meters.off_by(component),
            "until": until,
            "returns": returns,
            "is_empty": is_stand_in(component) or meters.leaves == 1,
        }

    def _chain(self, kinds: np.ndarray, component: Component) -> Row:
        problem, number = self.problem, self.guide.loop.type_index[component.type]
        kind, state = problem.types[component.type], component.state
        option = kind.option(component.workshop)
        sent = state is State.TO_WORKSHOP and component.workshop
        return {
            "kind": number,
            "stays": 1,
            "return_by": NEVER if component.return_by is None else component.return_by,
            "ready": ready_step(problem, component),
            "removed": problem.removal_step(component),
            "leaves": component.since if state is State.TO_WORKSHOP else max(component.since, 1),
            "sent_to": kinds[number]["first_option"] + kind.options.index(option) if sent else NONE,
            "ordered": NEVER if component.ordered is None else component.ordered,
            "waiting": state in (State.UNSERVICEABLE, State.TO_WORKSHOP),
            "condemned": component.condemned,
        }

    def _usage(self) -> np.ndarray:
        """Past the horizon a system goes on at its mean rate. The last meter is one that nothing uses."""
        past = np.arange(1, 2 + max((kind.margin_steps for kind in self.problem.types.values()), default=0))
        usage = np.zeros((len(self.problem.systems), len(self._meters) + 1, len(self._steps) + len(past)))
        for own, system in zip(usage, self.problem.systems.values(), strict=True):
            for meter, used in system.usage.items():
                own[self._meters.index(meter)] = np.append(used, used[-1] + system.rate(meter) * past)
        return usage

    def _open_steps(self) -> tuple[np.ndarray, np.ndarray]:
        kinds, workshops = self.problem.types.values(), self.problem.workshops.values()
        longest = max(
            (option.transport_in + option.repair_time for kind in kinds for option in kind.options), default=0
        )
        longest += max((task.repair_time for kind in kinds for task in kind.tasks), default=0)
        steps = np.arange(self.problem.steps + longest + 4)
        is_open = [~np.isin(steps, list(workshop.closed)) for workshop in workshops]
        reach = np.arange(2 * len(steps) + max(len(workshop.closed) for workshop in workshops))
        open_steps = [
            reach[~np.isin(reach, list(workshop.closed))][: 2 * len(steps)] for workshop in workshops
        ]
        return np.array([each.cumsum() - each for each in is_open], int), np.array(open_steps, int)
