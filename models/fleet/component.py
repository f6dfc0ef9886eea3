"""One serial's place and life, and the stays and trips that make up its history."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import inf

from models.domain.life import shelf_life
from models.domain.plan import Purchase, Repair
from models.domain.problem import Component, ComponentType, Position, Problem, RepairOption, State
from models.domain.programme import Life, Programme, Workscope
from models.domain.result import Job
from models.domain.workscopes import Workscopes

TAKEN = " (taken from "


def stand_in_serial(serial: str, position: Position) -> str:
    """What a plan calls the empty place that a component left when it was taken for another."""
    place = position.system if position.name == "1" else f"{position.system} {position.name}"
    return f"{serial}{TAKEN}{place})"


@dataclass(slots=True, eq=False)
class ComponentState:
    """It is installed (`position`), waits for repair, is serviceable from `ready`, or has left the pool."""

    component: Component
    kind: ComponentType
    programme: Programme
    life: Life
    """While it is installed, its stay has the newer figures."""
    scrapped: int | None
    condemned: bool
    readings: Mapping[int, Life]
    position: Position | None = None
    ready: int | None = None
    trips: tuple["Trip", ...] = ()
    trip: "Trip | None" = None
    """Its latest, until that is known to be over."""
    moved: frozenset[int] = frozenset()
    aged_from: int | None = None
    """The step from which its interval counts, if it came off serviceable."""
    exposed: Mapping[str, float] = field(default_factory=dict)
    """What it has used since now, in the stays that have ended. The margin applies to that."""
    order: Purchase | None = None
    """The order of its successor. It is then discarded when it next comes off or expires."""
    bought: bool = False
    """The plan has ordered it, or gets it by an exchange."""
    delivered: int | None = None
    """The step in which it reached the shelf, if the plan bought it."""
    _expiry: tuple[Life | None, float] = (None, inf)

    @property
    def stand_in(self) -> bool:
        """It only marks a position from which the component was taken."""
        return self.condemned and TAKEN in self.component.serial

    @property
    def awaits_its_order(self) -> bool:
        """Whether the problem lists it only for its history, and no order has brought it into the pool."""
        listed = self.component
        return listed.state is State.INSTALLED and not (listed.position or self.stand_in or self.bought)

    @property
    def repair(self) -> Repair | None:
        """The repair of its current trip, once that is booked."""
        return self.trip.repair if self.trip else None

    @property
    def expires(self) -> float:
        """The last step in which it is serviceable, if it stays on the shelf."""
        if self._expiry[0] is not self.life:
            last = shelf_life(self.programme, self.life)
            return_by = self.component.return_by
            self._expiry = self.life, last if return_by is None else min(last, return_by)
        return self._expiry[1]

    @property
    def worn_out(self) -> bool:
        """Whether it waits for a repair, but has too little life left for any visit, and no exchange."""
        waits = self.trip is not None and self.trip.ready is None and not self.programme.renews
        waits = waits and not any(option.exchange for option in self.kind.options)
        return bool(waits and self.trip and self.trip.workscopes.cheapest is None)

    @property
    def exchanged(self) -> bool:
        """Whether it has been sent away for good, in exchange for another."""
        return self.trip is not None and self.trip.is_exchange

    def delivery(self, leaves: int) -> int:
        """Return the step in which its successor is on the shelf, if it leaves the pool in `leaves`."""
        assert self.order is not None
        return max(self.order.order_step + (self.kind.lead_time or 0), leaves)

    def in_pool(self, step: int) -> bool:
        """A step's work comes before its scrapping."""
        return self.scrapped is None or step <= self.scrapped

    def on_shelf(self, step: int) -> bool:
        """Whether it is a serviceable spare in that step."""
        return self.scrapped is None and self.ready is not None and self.ready <= step <= self.expires

    def place(self, step: int) -> State | None:
        """Return its state in a step, or None if it has left the pool.

        One that waits for repair is `unserviceable`, whether or not it is on its way."""
        if not self.in_pool(step + 1):
            return None
        if self.position:
            return State.INSTALLED
        if self.ready is None or step > self.expires:
            return State.UNSERVICEABLE
        if self.trip and self.trip.repair and self.trip.end > step:
            return State.IN_REPAIR
        return State.SERVICEABLE if self.ready <= step else State.FROM_WORKSHOP


@dataclass(slots=True, eq=False)
class Stay:
    """A component's time at a position."""

    position: Position
    part: ComponentState
    start: int
    since: int
    """The step from which its interval counts: earlier than `start` if it came from another position."""
    life: Life
    read: int
    """The step in which it had that life; 0 is the horizon's beginning."""
    end: int
    """T+1 until it comes off."""
    planned: bool = False
    """It began with a replacement, rather than in the register."""
    exposed: Mapping[str, float] = field(default_factory=dict)
    """What the component had used since now when the stay began."""


@dataclass(slots=True, eq=False)
class Trip:
    """A component's way from its removal back to the shelf."""

    part: ComponentState
    removed: int
    leaves_from: int
    """The first step in which it can set off for a workshop."""
    life: Life
    """As it came off."""
    stay: Stay | None = None
    sent: bool = False
    workshop: str | None = None
    """Where it is bound for, is repaired or comes from, if that is known."""
    expired: bool = False
    """It went out of date on the shelf, so no turn-around is owed."""
    repair: Repair | None = None
    reported: bool = False
    """Its repair is under way or has happened, so is not the plan's to choose."""
    end: int = 0
    ready: int | None = None
    """None while it waits."""
    _workscopes: tuple[Life, Workscopes] | None = None

    @property
    def option(self) -> RepairOption:
        """The way of repair at its workshop."""
        return self.part.kind.option(self.workshop)

    @property
    def is_exchange(self) -> bool:
        """Whether an exchange is booked, so that another serial comes back in its place."""
        return self.repair is not None and self.option.exchange

    @property
    def workscopes(self) -> Workscopes:
        """What a visit could do to the component."""
        if self._workscopes is None or self._workscopes[0] is not self.life:
            part = self.part
            self._workscopes = self.life, Workscopes(part.kind, part.programme, self.life, self.removed)
        return self._workscopes[1]

    @property
    def tasks(self) -> Workscope:
        """What its repair does, once that is booked."""
        return (self.repair and self.repair.tasks) or self.part.programme.free_workscope

    @property
    def line_free(self) -> int:
        """The repair's end, unless the component is scrapped before it. An exchange holds no line."""
        scrapped = self.part.scrapped
        if self.repair and self.is_exchange:
            return self.repair.start
        return (
            self.end
            if scrapped is None or not self.repair
            else min(self.end, max(scrapped, self.repair.start))
        )

    def job(self, problem: Problem, ready: int) -> Job:
        """The job without its prices, if it is back in step `ready`."""
        part, repair = self.part, self.repair
        terms = problem.terms(part.component.key, self.workshop)
        exchange = self.is_exchange
        owed = not self.expired and (exchange or part.in_pool(ready))
        deviation = terms.deviation(ready - self.removed) if owed else 0
        start, end, line = (repair.start, self.line_free, repair.line) if repair else (None, None, None)
        workshop = None if self.ready is None else self.workshop
        job = Job(*part.component.key, self.removed, start, end, ready, deviation, workshop, line)
        job.tasks, job.exchange, job.guaranteed = self.tasks, exchange, terms.due is not None
        return job
