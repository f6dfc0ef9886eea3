"""A maintenance programme: the tasks that a component needs, and how far it has come towards each."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from typing import NamedTuple

LEAST_RUN = 0.1
"""No component leaves a workshop with less than this share of a full stay to give."""
ENDLESS = 1e6
"""The life, in steps, of a task whose limits are never reached."""
OVERHAUL, DISCARD = "overhaul", "discard"
"""The names of the two tasks that a type's limit columns stand for."""


class Action(StrEnum):
    """What is done when a task is due."""

    SHOP = "shop"
    DISCARD = "discard"
    ON_WING = "on_wing"


@dataclass(frozen=True)
class Task:
    """One requirement of a component type. It is due at the first of its limits since it was last done."""

    name: str
    action: Action = Action.SHOP
    limits: Mapping[str, float] = field(default_factory=dict)
    """The most of each meter."""
    max_age: int | None = None
    """The most steps, on the shelf too."""
    dated_ages: Mapping[int, int] = field(default_factory=dict)
    """Months differ: `max_age` from a step, if not the usual. A later start never ends sooner."""
    cost: float = 0.0
    """The price of doing it, with all that it includes."""
    repair_time: int = 0
    """A visit that does it takes at least so many steps."""
    workshop: str | None = None
    """The only workshop that can do it, if there is such a limit."""
    includes: frozenset[str] = frozenset()
    serial: str | None = None
    """The only serial that it applies to. For that serial it takes the place of a task of the same name."""
    once: bool = False
    work_time: float = 0.0
    """The hours of gap that an on-wing task needs."""

    @property
    def free(self) -> bool:
        """Whether a visit does it with no further price, time or condition."""
        return self.action is Action.SHOP and not (self.cost or self.repair_time or self.workshop)


class Clock(NamedTuple):
    """How far one component has come towards one task."""

    used: Mapping[str, float]
    """What it has used of each meter since the task was last done. An extension makes that negative."""
    done: int
    """The step in which the task was last done, or else the one from which `due` was counted down."""
    due: int | None = None
    """The task's last step, in place of the one that `max_age` gives. Doing the task clears it."""
    closed: bool = False
    """The task is not repeated, and has been done."""


Life = Mapping[str, Clock]
"""A component's clocks, by task."""
Workscope = tuple[str, ...]
"""The names of the tasks that one visit does, in alphabetical order."""


@dataclass(frozen=True, eq=False)
class Programme:
    """The tasks that apply to one component, and what follows from their prices and lives."""

    tasks: Mapping[str, Task]
    rates: Mapping[str, float]
    """Each meter's mean use in a step, over the systems that hold the type."""
    max_interval: int | None
    """The most steps from an installation. It counts as a limit of the overhaul."""
    discard_cost: float
    """The price of a new component, less that of the type's cheapest visit."""

    def _of(self, action: Action) -> tuple[Task, ...]:
        return tuple(task for task in self.tasks.values() if task.action is action)

    @cached_property
    def shop(self) -> tuple[Task, ...]:
        """The tasks that a workshop does."""
        return self._of(Action.SHOP)

    @cached_property
    def discards(self) -> tuple[Task, ...]:
        """The tasks that end the component's life."""
        return self._of(Action.DISCARD)

    @cached_property
    def on_wing(self) -> tuple[Task, ...]:
        """The tasks that are done where the component is."""
        return self._of(Action.ON_WING)

    @cached_property
    def off_wing(self) -> tuple[Task, ...]:
        """The tasks for which the component comes off."""
        return self.shop + self.discards

    @cached_property
    def overhaul(self) -> Task:
        """The shop task that use "since overhaul" refers to: the one that includes most, then the dearest."""
        return max(
            self.shop,
            key=lambda task: (
                not task.once,
                task.name == OVERHAUL,
                len(self.done_with([task.name])),
                task.cost,
            ),
        )

    @cached_property
    def renews(self) -> bool:
        """Whether every visit does the same free work, and gives the component back as new."""
        return len(self.off_wing) == 1 and self.overhaul.free and not self.overhaul.once

    @cached_property
    def free_workscope(self) -> Workscope:
        """What a visit does if it names no task."""
        return self.done_with(task.name for task in self.shop if task.free)

    @cached_property
    def all_shop_work(self) -> Workscope:
        """The workscope of a visit that does every shop task."""
        return self.done_with(task.name for task in self.shop)

    def done_with(self, names: Iterable[str]) -> Workscope:
        """These tasks and all that they include. Names that do not apply to the component are dropped."""
        named = tuple(names)
        if named not in self._closures:
            self._closures[named] = self._closure(named)
        return self._closures[named]

    @cached_property
    def _closures(self) -> dict[tuple[str, ...], Workscope]:
        return {}

    def _closure(self, names: tuple[str, ...]) -> Workscope:
        done, pending = set[str](), list(names)
        while pending:
            name = pending.pop()
            if name in self.tasks and name not in done and self.tasks[name].action is not Action.DISCARD:
                done.add(name)
                pending += self.tasks[name].includes
        return tuple(sorted(done))

    def price(self, workscope: Workscope) -> float:
        """The cash for these tasks. One that another of them includes is in that one's price."""
        included = {name for each in workscope for name in self.tasks[each].includes}
        return sum(self.tasks[name].cost for name in workscope if name not in included)

    def repair_time(self, workscope: Workscope) -> int:
        """The longest of these tasks' times."""
        return max((self.tasks[name].repair_time for name in workscope), default=0)

    def can_do(self, workshop: str, workscope: Workscope) -> bool:
        """Whether none of these tasks is reserved for another workshop."""
        return all(self.tasks[name].workshop in (None, workshop) for name in workscope)

    @cached_property
    def values(self) -> Mapping[str, float]:
        """What a whole life of each shop task is worth (v): its cost less the values that it includes."""
        values: dict[str, float] = {}
        for task in sorted(self.shop, key=lambda task: len(self.done_with([task.name]))):
            included = sum(values.get(name, 0.0) for name in self.done_with(task.includes))
            values[task.name] = 0.0 if task.once else max(task.cost - included, 0.0)
        return values

    @cached_property
    def discard_value(self) -> float:
        """What a whole life of the component is worth beyond its shop tasks."""
        return max(self.discard_cost - sum(self.values.values()), 0.0)

    def life(self, task: Task) -> float:
        """The steps to the task's first limit, at the mean use."""
        by_meter = (most / self.rates[meter] for meter, most in task.limits.items() if self.rates.get(meter))
        installed = self.max_interval if task is self.overhaul else None
        return min([*by_meter, task.max_age or ENDLESS, installed or ENDLESS, ENDLESS])

    @cached_property
    def full_stay(self) -> float:
        """The shortest life of the repeated tasks for which the component comes off."""
        return min((self.life(task) for task in self.off_wing if not task.once), default=ENDLESS)

    @cached_property
    def stays(self) -> Mapping[str, float]:
        """The number of full stays that each task's life holds (k)."""
        return {name: self.life(task) / self.full_stay for name, task in self.tasks.items()}

    def stays_in(self, task: Task, clock: Clock) -> float:
        """Return the number of full stays that a task's life holds.

        A task with no limit but a date has the life that its clock counts down."""
        if (
            clock.due is not None
            and self.life(task) == ENDLESS
            and not task.limits
            and self.full_stay < ENDLESS
        ):
            return max(clock.due - clock.done, 1) / self.full_stay
        return self.stays[task.name]

    def complete(self, clocks: Life, since: int) -> Life:
        """These clocks, and for every other task one that began in step `since`."""
        if clocks.keys() == self.tasks.keys():
            return clocks
        return {name: clocks.get(name) or Clock({}, since) for name in self.tasks}

    def after_visit(self, life: Life, workscope: Workscope, end: int) -> Life:
        """The clocks once a visit that does these tasks has ended in step `end`."""
        after = dict(life)
        for name in workscope:
            after[name] = Clock({}, end, None, self.tasks[name].once)
        return after
