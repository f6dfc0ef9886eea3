"""A fleet to plan, in whole steps 1..T. Earlier steps are 0 or less."""

from collections import defaultdict
from collections.abc import Container, Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cached_property
from itertools import count, islice
from math import inf
from typing import TYPE_CHECKING, NamedTuple

from models.domain.programme import OVERHAUL, Life, Programme, Task, Workscope
from models.domain.terms import Contract, Guarantee, Terms

if TYPE_CHECKING:  # It loads NumPy, which `rotable --help` need not wait for.
    from models.domain.interval_costs import IntervalCosts

Key = tuple[str, str]
"""A component's type and serial."""


class State(StrEnum):
    """Where a component is."""

    INSTALLED = "installed"
    SERVICEABLE = "serviceable"
    UNSERVICEABLE = "unserviceable"
    TO_WORKSHOP = "to_workshop"
    IN_REPAIR = "in_repair"
    FROM_WORKSHOP = "from_workshop"


class Position(NamedTuple):
    """A place on a system that always holds one component of one type (the paper's (i, k))."""

    system: str
    type: str
    name: str = "1"


class ReturnCondition(NamedTuple):
    """What each limit of a component must have left when its system leaves the fleet."""

    meters: Mapping[str, float]
    steps: int = 0


@dataclass(frozen=True)
class System:
    """An aircraft, a train or a machine, with its timetable."""

    name: str
    windows: frozenset[int]
    """The steps in which it may be worked on (z-bar)."""
    occasion_costs: tuple[float, ...]
    """One for each step 1..T (d)."""
    usage: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    """For each meter ("hours", "cycles"), what the timetable has used since the horizon began, indexed by
    step 0..T+1: up to the moment of a replacement in a window, up to the step's beginning otherwise.
    It never falls, and is 0 at index 0."""
    rates: Mapping[str, float] = field(default_factory=dict)
    """Each meter's mean use in a step. It stays as it is when the horizon moves."""
    gaps: Mapping[int, float] = field(default_factory=dict)
    """The hours of the gap that opens each window. One that is not listed is long enough for any work."""
    meters: Mapping[str, float] = field(default_factory=dict)
    """Its own running totals when the horizon begins, where known. A reading is compared with them."""
    joins: int | None = None
    """Its first step in the fleet. It has no window and no use before that."""
    leaves: int | None = None
    """The first step in which it is gone, with its components. From then on it has no window and no use."""
    return_conditions: Mapping[str, ReturnCondition] = field(default_factory=dict)
    """By type. They bind only if it leaves."""

    def in_fleet(self, step: int) -> bool:
        """Whether it has joined by that step, and has not left."""
        return (self.joins is None or self.joins <= step) and not self.has_left(step)

    @property
    def steps_in_fleet(self) -> range:
        """The steps of the horizon in which it belongs to the fleet."""
        after = len(self.occasion_costs) + 1
        return range(max(self.joins or 1, 1), after if self.leaves is None else min(self.leaves, after))

    def has_left(self, step: float) -> bool:
        """Whether it is gone when that step begins."""
        return self.leaves is not None and self.leaves <= step

    def with_use(self, factor: float, now: int) -> "System":
        """Return the system with all its use from step `now` on scaled."""
        usage = {
            meter: (*used[:now], *(used[now - 1] + factor * (each - used[now - 1]) for each in used[now:]))
            for meter, used in self.usage.items()
        }
        rates = {meter: factor * self.rate(meter) for meter in (*self.usage, *self.rates)}
        return replace(self, usage=usage, rates=rates)

    def rate(self, meter: str) -> float:
        """The use in a step past the horizon, and for a wear-out that is measured in this meter."""
        if meter in self.rates:
            return self.rates[meter]
        usage = self.usage.get(meter)
        return usage[-1] / (len(usage) - 2) if usage else 0.0


@dataclass(frozen=True)
class Workshop:
    """An own shop with parallel repair lines, or a vendor."""

    name: str
    lines: int | None
    """None is a vendor, which has no limit and no line numbers."""
    dated_lines: Mapping[int, int] = field(default_factory=dict)
    """Steps that have another number of lines."""
    closed: frozenset[int] = frozenset()
    """Steps in which no repair starts or advances, also before and after the horizon."""
    contract: Contract | None = None
    """It takes the place of the plan's for the jobs done here."""

    def lines_at(self, step: int) -> float:
        """Return the number of lines in a step. A vendor's is infinite, unless that step has a number."""
        return self.dated_lines.get(step, inf if self.lines is None else self.lines)

    def highest_line(self, step: int) -> float:
        """Return the highest line on which a repair may start. A cut leaves open which lines remain."""
        return inf if self.lines is None else max(self.lines, self.lines_at(step))

    def first_open(self, step: int) -> int:
        """The first step from `step` on in which it is not closed."""
        while step in self.closed:
            step += 1
        return step

    def repair_end(self, start: int, repair_time: int) -> int:
        """The first step in which a repair no longer holds its line."""
        if not self.closed:
            return start + repair_time
        end = start
        for _ in range(repair_time):
            end = self.first_open(end) + 1
        return end


@dataclass(frozen=True)
class RepairOption:
    """One workshop's terms for one type (the paper's p, delta_a and delta_b)."""

    workshop: str
    repair_time: int
    transport_in: int = 0
    transport_out: int = 0
    cost: float = 0.0
    guarantee: Guarantee = field(default_factory=Guarantee)
    exchange: bool = False
    """The serial leaves for good when its repair starts, and a placeholder with every clock new arrives
    `transport_out` later, which is at least 1. Its `repair_time` and `transport_in` are 0."""

    @property
    def least_turnaround(self) -> int:
        """Steps from removal to the shelf, with no queue and no closed day."""
        return self.transport_in + self.repair_time + self.transport_out


@dataclass(frozen=True)
class ComponentType:
    """Interchangeable components: their limits, prices and repairs."""

    name: str
    options: tuple[RepairOption, ...]
    """At most one for each workshop."""
    max_interval: int | None
    """The most steps from an installation."""
    interval_costs: "IntervalCosts | None"
    """None is flat, at `replacement_cost`."""
    tasks: tuple[Task, ...] = (Task(OVERHAUL),)
    """Its maintenance programme. At least one task is for the workshop and applies to every serial."""
    min_stock: int = 0
    availability_weight: float = 1.0
    turnaround_due: int | None = None
    """None is no guarantee: its jobs are never late or early."""
    late_penalty: float = 0.0
    early_penalty: float = 0.0
    delay_threshold: int = 1
    dated_intervals: Mapping[int, int] = field(default_factory=dict)
    """Months differ: `max_interval` when counted from a step, if not the usual."""
    margins: Mapping[str, float] = field(default_factory=dict)
    """What a plan keeps in hand of each meter's limits, beyond the problem's own margin."""
    margin_steps: int = 0
    """The steps that a plan keeps in hand before any limit."""
    work_time: float = 0.0
    """The hours of gap that a replacement needs."""
    replacement_cost: float = 0.0
    """Of the work of one replacement. Interval costs include it."""
    life_priced: bool = False
    """Its intervals cost the life thrown away, and its repairs what they cost above the cheapest."""
    wear_meter: str | None = None
    """The meter in which its Weibull scale is given, if that is not in steps."""
    removal_rate: float = 0.0
    """The unscheduled removals in a step, over all its positions (r)."""
    removal_meter: str | None = None
    """The meter to which they are proportional; None for calendar time."""
    shortage_cost: float = 0.0
    """Of being one short for a step."""
    purchase_cost: float | None = None
    lead_time: int | None = None
    """The steps from an order to the shelf. Without it, or a `purchase_cost`, a plan buys nothing."""
    overrun_rate: float = 0.0
    """The further removals in a step that would keep as many away as repairs that overrun do."""
    lease_rate: float | None = None
    """The price of borrowing one more for a step."""
    part_numbers: tuple[str, ...] = ()
    """Those of its members, if it is a group of interchangeable ones."""

    @property
    def has_shortage_risk(self) -> bool:
        """Whether its stock has a term in the objective."""
        return bool(self.shortage_cost and (self.removal_rate or self.overrun_rate))

    @property
    def can_be_bought(self) -> bool:
        """Whether a plan may order a new component in place of one that it discards."""
        return self.purchase_cost is not None and self.lead_time is not None

    @cached_property
    def cheapest(self) -> RepairOption:
        """The fastest of the options that cost least. It is an exchange only if all are."""
        return min(self.options, key=lambda option: (option.exchange, option.cost, option.least_turnaround))

    @property
    def price(self) -> float:
        """What a whole life costs (P)."""
        return self.replacement_cost + self.cheapest.cost

    @cached_property
    def fastest(self) -> RepairOption:
        """The option with the least turnaround. It is an exchange only if all are."""
        return min(self.options, key=lambda option: (option.exchange, option.least_turnaround))

    def option(self, workshop: str | None) -> RepairOption:
        """The terms at `workshop`; the fastest if it is unknown."""
        for option in self.options:
            if option.workshop == workshop:
                return option
        return self.fastest


class Failure(NamedTuple):
    """A failed component that waits on its system for a spare."""

    step: int
    first_spare: int
    """The step in which the first spare can replace the failed component; T+1 if none comes in time."""


@dataclass(frozen=True)
class Component:
    """One serial-numbered component, as it stands when the horizon begins.

    A position that was emptied for another holds a stand-in, which is condemned and has failed. Until
    then that is `installed` with no position."""

    type: str
    serial: str
    state: State
    since: int
    """The step in which it entered its state. A serviceable one may join the pool in a later step."""
    position: Position | None = None
    clocks: Life = field(default_factory=dict)
    """By task. One that is left out began at `since`. For a component that waits for repair or is in one,
    they stand as they did when it came off."""
    removed: int | None = None
    """The step in which it came off, if it is in the repair loop and that is known."""
    workshop: str | None = None
    """Where it is going to, is repaired or comes from; None: the type's fastest."""
    deviations: Mapping[str, int] = field(default_factory=dict)
    """By workshop, the summed deviations of its earlier jobs, which `turnaround` nets against."""
    repair_ends: Mapping[int, int] = field(default_factory=dict)
    """Reported repairs: for a start step, the first step in which the line is free again."""
    workscope: Workscope | None = None
    """The tasks of the repair under way. If they are not known, it does the least that releases it."""
    ordered: int | None = None
    """The step in which a new component was ordered in its place, if that is before the horizon."""
    off_by: int | None = None
    """The last step of its present stay, whatever its limits allow."""
    condemned: bool = False
    """It is installed, and leaves the pool when it comes off."""
    guarantee: Guarantee = field(default_factory=Guarantee)
    return_by: int | None = None
    """It is borrowed until this step. It leaves the pool when it comes off, or after that step."""
    rent: float = 0.0
    """The price of keeping a borrowed one for a step."""
    part_number: str | None = None
    """Its own, if its type is a group of interchangeable ones."""
    # The rest is history, for the checker: the solver takes none of it.
    scrapped: int | None = None
    """The step in which it left the pool."""
    fitted: frozenset[int] = frozenset()
    """Past steps in which it went on, so was back by then."""
    failure: Failure | None = None
    """If it has failed and is still installed."""
    readings: Mapping[int, Life] = field(default_factory=dict)
    """Its life as reported in past steps."""
    exchanged_for: str | None = None
    """It was received in exchange for this serial, and has no place until that is sent."""
    moved: frozenset[int] = frozenset()
    """Past steps in which it came off serviceable, to go on at another position."""

    @property
    def key(self) -> Key:
        """Its type and serial, which together name it."""
        return self.type, self.serial

    @property
    def borrowed(self) -> bool:
        """Whether it is a loan, which is never repaired or bought anew."""
        return self.return_by is not None

    @property
    def deviation(self) -> int:
        """The sum of its earlier deviations, at all workshops."""
        return sum(self.deviations.values())


class Pin(NamedTuple):
    """A replacement that the planner forces (`replace`) or forbids."""

    position: Position
    step: int
    replace: bool


class Outlook(NamedTuple):
    """The steps after the horizon, numbered from 1 again, for which a plan must leave the fleet ready."""

    steps: int
    systems: Mapping[str, System]


@dataclass(frozen=True)
class Problem:
    """All that a plan is made from and checked against."""

    steps: int
    systems: Mapping[str, System]
    types: Mapping[str, ComponentType]
    workshops: Mapping[str, Workshop]
    components: tuple[Component, ...]
    contract: Contract = Contract.AVAILABILITY
    weight: float = 1.0
    end_cost: bool = True
    """Whether the interval that the horizon cuts off is paid, for the types that are not `life_priced`."""
    hangar_slots: int | None = None
    pins: tuple[Pin, ...] = ()
    now: int = 1
    """For the checker: earlier steps are history, and carry no shortage risk."""
    room_for_failures: bool = False
    """Lines are still to be held back for unscheduled removals, which is done once `now` is known."""
    margin: float = 0.0
    """Where it can, a plan keeps its limits even if every system uses this share more from now on."""
    ahead: Outlook | None = None
    """The solver plans these steps too, and then drops their work. The checker does not read them."""
    use: float = 1.0
    """The factor by which a what-if has scaled all flying. It is only a label."""

    @property
    def horizon(self) -> range:
        """The steps 1..T."""
        return range(1, self.steps + 1)

    @property
    def installed(self) -> dict[Position, Component]:
        """The component at each position when the horizon begins."""
        return {component.position: component for component in self.components if component.position}

    @cached_property
    def _programmes(self) -> dict[tuple[str, str | None], Programme]:
        holders = defaultdict(set)
        for position in self.installed:
            holders[position.type].add(position.system)
        programmes: dict[tuple[str, str | None], Programme] = {}
        for name, kind in self.types.items():
            systems = [self.systems[system] for system in sorted(holders[name])]
            meters = {meter for task in kind.tasks for meter in task.limits} if systems else set()
            rates = {meter: sum(each.rate(meter) for each in systems) / len(systems) for meter in meters}
            discard_cost = (kind.purchase_cost or 0.0) - kind.cheapest.cost
            tasks: dict[str | None, dict[str, Task]] = defaultdict(dict)
            for task in kind.tasks:
                tasks[task.serial][task.name] = task
            for serial, own in tasks.items():
                programmes[name, serial] = Programme(
                    tasks[None] | own, rates, kind.max_interval, discard_cost
                )
        return programmes

    def programme(self, type_name: str, serial: str | None = None) -> Programme:
        """The tasks of one serial, or those that every serial of the type has."""
        return self._programmes.get((type_name, serial)) or self._programmes[type_name, None]

    def type_of(self, name: str) -> str:
        """Return the group that a part number belongs to. Any other name is returned as it is."""
        return next((kind.name for kind in self.types.values() if name in kind.part_numbers), name)

    def life_of(self, component: Component) -> Life:
        """The component's clock for each of its tasks."""
        return self.programme(*component.key).complete(component.clocks, component.since)

    def visit_time(self, key: Key, workshop: str | None, workscope: Workscope | None) -> int:
        """The open steps that a repair takes: the longest of its option's time and its tasks' times."""
        programme = self.programme(*key)
        option = self.types[key[0]].option(workshop)
        if not workscope or option.exchange:
            return option.repair_time
        return max(option.repair_time, programme.repair_time(programme.done_with(workscope)))

    @cached_property
    def _guarantees(self) -> dict[Key, Guarantee]:
        return {each.key: each.guarantee for each in self.components if each.guarantee != Guarantee()}

    @cached_property
    def _terms(self) -> dict[tuple[str, str | None, Guarantee | None, Contract | None], Terms]:
        return {}

    def terms(self, key: Key, workshop: str | None, contract: Contract | None = None) -> Terms:
        """Return the terms of a serial's job at a workshop; at its type's fastest if that is None.

        Each is the serial's, else the repair option's, else the type's. The contract is the workshop's,
        else the one given here, else the plan's."""
        own = self._guarantees.get(key)
        if (asked := (key[0], workshop, own, contract)) not in self._terms:
            kind = self.types[key[0]]
            option = kind.option(workshop)
            stated = {"due": kind.turnaround_due, "late": kind.late_penalty, "early": kind.early_penalty}
            for each in (option.guarantee, own or Guarantee()):
                stated |= {name: value for name, value in each._asdict().items() if value is not None}
            in_force = self.workshops[option.workshop].contract or contract or self.contract
            self._terms[asked] = Terms(in_force, **stated)  # type: ignore[arg-type]
        return self._terms[asked]

    def of_types(self, names: Container[str]) -> "Problem":
        """Return the problem with these component types alone."""
        return replace(
            self,
            types={name: kind for name, kind in self.types.items() if name in names},
            components=tuple(each for each in self.components if each.type in names),
            pins=tuple(pin for pin in self.pins if pin.position.type in names),
        )

    def with_spares(self, type_name: str, amount: int) -> "Problem":
        """The problem with more new spares of a type on the shelf."""
        taken = {component.serial for component in self.components if component.type == type_name}
        serials = (serial for number in count(1) if (serial := f"extra spare {number}") not in taken)
        spares = (Component(type_name, serial, State.SERVICEABLE, 0) for serial in islice(serials, amount))
        return replace(self, components=(*self.components, *spares))

    def removal_step(self, component: Component) -> int:
        """Return the step in which a component in the repair loop came off.

        If that was not reported, it is the latest step that fits the component's state."""
        if component.removed is not None:
            return component.removed
        option = self.types[component.type].option(component.workshop)
        before = {
            State.IN_REPAIR: option.transport_in,
            State.FROM_WORKSHOP: option.transport_in + option.repair_time,
        }
        return component.since - before.get(component.state, 0)

    def end_of_repair_under_way(self, component: Component) -> int:
        """An overdue repair with no estimate that still holds needs its whole time again from step 1."""
        workshop = self.workshops[self.types[component.type].option(component.workshop).workshop]
        time = self.visit_time(component.key, workshop.name, component.workscope)
        end = component.repair_ends.get(component.since, workshop.repair_end(component.since, time))
        return end if end >= 1 else workshop.repair_end(1, time)
