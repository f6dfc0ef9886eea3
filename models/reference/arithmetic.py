"""The reference model's own arithmetic for life and risk. It shares none with the checker or the solver."""

from collections.abc import Iterable, Iterator
from itertools import combinations
from math import exp, floor, inf
from statistics import fmean
from typing import NamedTuple

from models.domain.problem import Component, ComponentType, Problem, RepairOption, System
from models.domain.programme import ENDLESS, LEAST_RUN, Action, Task
from models.domain.stay_costs import stay_costs

_TOLERANCE = 1e-6
"""By so much a meter may pass its limit, as sums of decimals are not exact."""

Scope = frozenset[str]


class OffWingTasks:
    """The tasks for which one component comes off, with their values and lives."""

    def __init__(self, problem: Problem, kind: ComponentType, serial: str | None) -> None:
        programme = problem.programme(kind.name, serial)
        self.kind = kind
        self.by_name = programme.tasks
        self.overhaul = programme.overhaul
        self.tasks = [task for task in self.by_name.values() if task.action is not Action.ON_WING]
        self.shop = [task for task in self.tasks if task.action is Action.SHOP]
        self.has_discard = len(self.shop) < len(self.tasks)
        holders = {position.system for position in problem.installed if position.type == kind.name}
        self._systems = [problem.systems[name] for name in sorted(holders)]
        self.lives = {task.name: self._life(task) for task in self.tasks}
        self.full_stay = min((self.lives[task.name] for task in self.tasks if not task.once), default=ENDLESS)
        self.values = {task.name: self._value(task) for task in self.shop}
        self.free = self.closure(task.name for task in self.shop if task.free)
        optional = [task.name for task in self.shop if task.name not in self.free]
        chosen = (names for size in range(len(optional) + 1) for names in combinations(optional, size))
        self.scopes = sorted({self.free | self.closure(names) for names in chosen}, key=sorted)
        """Every set of tasks that holds the free ones, and all that its members include."""

    def closure(self, names: Iterable[str]) -> Scope:
        """Return these tasks with all that they include."""
        own = frozenset(name for name in names if name in self.by_name)
        return own.union(*(self.closure(self.by_name[name].includes) for name in own))

    def meters(self, task: Task) -> list[str]:
        """List the meters that a task reads. The overhaul also keeps count of wear."""
        wear = [self.kind.wear_meter] if self.kind.wear_meter and task is self.overhaul else []
        return list(dict.fromkeys([*task.limits, *wear]))

    def _life(self, task: Task) -> float:
        lives = [ENDLESS, task.max_age or ENDLESS]
        if task is self.overhaul:
            lives.append(self.kind.max_interval or ENDLESS)
        for meter, most in task.limits.items():
            if self._systems and (rate := fmean(system.rate(meter) for system in self._systems)):
                lives.append(most / rate)
        return min(lives)

    def _value(self, task: Task) -> float:
        included = (each for each in self.shop if each.name in self.closure(task.includes))
        return 0.0 if task.once else max(task.cost - sum(map(self._value, included)), 0.0)

    def options(self, scope: Scope, among: Iterable[RepairOption]) -> list[RepairOption]:
        """List the repairs, as against exchanges, whose workshop may do all these tasks."""
        reserved = {self.by_name[name].workshop for name in scope} - {None}
        return [option for option in among if reserved <= {option.workshop} and not option.exchange]

    def repair_time(self, scope: Scope, option: RepairOption) -> int:
        """Return the open steps that the visit takes."""
        return max([option.repair_time, *(self.by_name[name].repair_time for name in scope)])

    def cash(self, scope: Scope) -> float:
        """Return the price of those tasks that no other of them includes."""
        included = self.closure(name for each in scope for name in self.by_name[each].includes)
        return sum(self.by_name[name].cost for name in scope - included)


class TaskProgress(NamedTuple):
    """How far a component has come towards one task."""

    used: tuple[float, ...]
    """It has one figure for each of `OffWingTasks.meters`."""
    done: int | None = None
    due: int | None = None


class Left(NamedTuple):
    """What is left of one limit."""

    task: Task
    amount: float
    whole: float
    meter: str | None
    """None is a limit in steps."""
    stays: float
    """How many full stays the task's life holds (k)."""

    @property
    def share(self) -> float:
        """The share of the whole limit that is left, and at least 0."""
        return max(self.amount, 0) / self.whole if self.whole else 0.0


class Condition(NamedTuple):
    """All that a component's future depends on, apart from where it is. What no limit reads is left out,
    so that components which are as good as each other have the same condition."""

    requirements: OffWingTasks
    progress: tuple[TaskProgress | None, ...]
    """It has an entry for each task, which is None once the task no longer limits the component."""
    ordered: int | None = None
    """The step before the horizon in which its successor was ordered."""
    generation: int = 0
    """The purchases and exchanges between it and the register's serial, if those are told apart."""

    @classmethod
    def of(cls, component: Component, requirements: OffWingTasks) -> "Condition":
        """Return the condition that the register gives."""
        progress: list[TaskProgress | None] = []
        for task in requirements.tasks:
            used, done, due, closed = component.clocks.get(task.name) or ({}, component.since, None, False)
            counters = tuple(used.get(meter, 0.0) for meter in requirements.meters(task))
            is_dated = task.max_age is not None or due is not None
            progress.append(None if closed else TaskProgress(counters, done if is_dated else None, due))
        return cls(requirements, tuple(progress), component.ordered)

    @classmethod
    def new(cls, requirements: OffWingTasks, ready: int, generation: int) -> "Condition":
        """Return the condition of a component that is delivered in step `ready`."""
        progress = tuple(_fresh(requirements, task, ready) for task in requirements.tasks)
        return cls(requirements, progress, None, generation)

    def _by_task(self) -> Iterator[tuple[Task, TaskProgress | None]]:
        return zip(self.requirements.tasks, self.progress, strict=True)

    def repaired(self, scope: Scope, end: int) -> "Condition":
        """Return the condition after a visit that does these tasks and ends in step `end`."""
        progress = [
            each if task.name not in scope else None if task.once else _fresh(self.requirements, task, end)
            for task, each in self._by_task()
        ]
        return self._replace(progress=tuple(progress))

    def flown(self, system: System, start: int, end: int) -> "Condition":
        """Return the condition after a stay on the system."""
        use = {meter: usage[end] - usage[start] for meter, usage in system.usage.items()}
        progress = []
        for task, each in self._by_task():
            if each:
                counters = zip(self.requirements.meters(task), each.used, strict=True)
                each = each._replace(
                    used=tuple(round(used + use.get(meter, 0), 6) for meter, used in counters)
                )
            progress.append(each)
        return self._replace(progress=tuple(progress))

    def as_a_workshop_sees_it(self) -> "Condition":
        """Forget the tasks that every visit does and whose life is worth nothing."""
        requirements = self.requirements
        forgotten = {name for name in requirements.free if not requirements.values.get(name)}
        progress = (None if task.name in forgotten else each for task, each in self._by_task())
        return self._replace(progress=tuple(progress))

    @property
    def wear(self) -> dict[str, float]:
        """What it has used since its overhaul."""
        overhaul = self.requirements.overhaul
        own = self.progress[self.requirements.tasks.index(overhaul)]
        return dict(zip(self.requirements.meters(overhaul), own.used, strict=True)) if own else {}

    def limits(self, step: int) -> Iterator[Left]:
        """Yield what is left of each limit in that step."""
        requirements = self.requirements
        for task, each in self._by_task():
            if each is None:
                continue
            life = requirements.lives[task.name]
            full_stay = requirements.full_stay
            if each.done is not None:
                last = each.due
                if last is None:
                    last = each.done + task.dated_ages.get(each.done, task.max_age or 0)
                whole = max(task.max_age or last - each.done, 1)
                if life == ENDLESS > full_stay and not task.limits:
                    life = whole
                yield Left(task, last - step, whole, None, life / full_stay)
            for (meter, most), used in zip(task.limits.items(), each.used, strict=False):
                yield Left(task, most - used, most, meter, life / full_stay)

    def has_expired(self, step: int) -> bool:
        """Whether one of its dates has passed by that step."""
        return any(left.amount < 0 for left in self.limits(step) if left.meter is None)


def _fresh(requirements: OffWingTasks, task: Task, step: int) -> TaskProgress:
    return TaskProgress((0.0,) * len(requirements.meters(task)), None if task.max_age is None else step)


class RemovalPrices:
    """The price of each way on for a component that came off, or expired, in some step."""

    def __init__(self, condition: Condition, step: int) -> None:
        self._requirements = condition.requirements
        self._kind = condition.requirements.kind
        self._limits = list(condition.limits(step))
        possible = (
            each for each in self._requirements.scopes if self._requirements.options(each, self._kind.options)
        )
        self.scopes = [each for each in possible if self._run(each) >= LEAST_RUN - _TOLERANCE]
        """The workscopes after which it may leave a workshop."""

    def _left(self, task: Task) -> float:
        return min((left.share for left in self._limits if left.task is task), default=1.0)

    def _run(self, scope: Scope) -> float:
        return min([1.0, *(left.share * left.stays for left in self._limits if left.task.name not in scope)])

    def _thrown_away(self, tasks: Iterable[Task]) -> float:
        return sum(self._requirements.values[task.name] * self._left(task) for task in tasks)

    def _life_lost(self, scope: Scope) -> float:
        thrown_away = self._thrown_away(task for task in self._requirements.shop if task.name in scope)
        return thrown_away + self._kind.price * (1 - self._run(scope))

    def visit_cost(self, scope: Scope, option: RepairOption) -> float:
        """Return v x left for each task, P x (1 - the run after), and the price above the cheapest."""
        kind = self._kind
        if not kind.life_priced:
            return option.cost + self._requirements.cash(scope)
        return self._life_lost(scope) + option.cost - kind.cheapest.cost

    def discard_cost(self) -> float:
        """Return the worth of the life that goes with the component."""
        kind, requirements = self._kind, self._requirements
        if not kind.life_priced:
            return 0.0
        value = max((kind.purchase_cost or 0) - kind.cheapest.cost - sum(requirements.values.values()), 0)
        lefts = (self._left(task) for task in requirements.tasks if task.action is Action.DISCARD)
        return self._thrown_away(requirements.shop) + value * min(lefts, default=0.0)

    def exchange_cost(self, option: RepairOption) -> float:
        """Return the worth of a discard and the price above the cheapest, or else the fee and every task."""
        kind, requirements = self._kind, self._requirements
        if kind.life_priced:
            return self.discard_cost() + option.cost - kind.cheapest.cost
        return option.cost + requirements.cash(requirements.closure(task.name for task in requirements.shop))

    def cost_if_left_waiting(self) -> float:
        """Return the least life that any way on throws away, which is what a repair never started costs."""
        if not self._kind.life_priced:
            return 0.0
        visit = min(map(self._life_lost, self.scopes), default=inf)
        has_a_price = self._kind.purchase_cost is not None and self._requirements.has_discard
        return min(visit, self.discard_cost()) if has_a_price or visit == inf else visit


class IntervalArc(NamedTuple):
    """A component on a system from step `since` to step `end`. Its meters run from step `start`."""

    kind: ComponentType
    system: System
    condition: Condition
    since: int
    start: int
    end: int

    @property
    def condition_at_end(self) -> Condition:
        """The component's condition when it comes off."""
        return self.condition.flown(self.system, self.start, self.end)

    def limits(self) -> Iterator[Left]:
        """Yield what is left of each limit at the end."""
        kind, requirements = self.kind, self.condition.requirements
        if kind.max_interval is not None:
            left = self.since + kind.dated_intervals.get(self.since, kind.max_interval) - self.end
            stays = requirements.lives[requirements.overhaul.name] / requirements.full_stay
            yield Left(requirements.overhaul, left, kind.max_interval, None, stays)
        yield from self.condition_at_end.limits(self.end)

    @property
    def allowed(self) -> bool:
        """Whether it keeps every limit."""
        return all(left.amount >= -_TOLERANCE for left in self.limits())

    @property
    def can_be_handed_back(self) -> bool:
        """Whether every limit has what the return condition asks. None binds a system that has gone."""
        meters, steps = self.system.return_conditions.get(self.kind.name) or ({}, 0)
        asked = ((left, meters.get(left.meter, 0.0) if left.meter else steps) for left in self.limits())
        return self.end == 1 or all(left.amount >= amount - _TOLERANCE for left, amount in asked)

    def last_step(self, steps: int) -> int | None:
        """Return the last step in which it may come off, at the system's mean use past the horizon."""
        at_end = self._replace(end=steps + 1)
        if not at_end.allowed:
            return max(end for end in range(self.end, steps + 1) if self._replace(end=end).allowed)
        rates = ((left, self.system.rate(left.meter) if left.meter else 1.0) for left in at_end.limits())
        more = [floor((left.amount + _TOLERANCE) / rate) for left, rate in rates if rate > 0]
        return steps + 1 + min(more) if more else None

    def cost(self, problem: Problem) -> float:
        """Return the paper's c, or P x the run that is thrown away."""
        kind, cut_off = self.kind, self.end > problem.steps
        if cut_off and not kind.life_priced and not problem.end_cost:
            return 0.0
        if kind.interval_costs and (kind.life_priced or kind.wear_meter):
            costs = stay_costs(
                kind, self.system, self.since, self.condition.wear, self.last_step(problem.steps)
            )
            return float(costs[self.end])
        if kind.interval_costs:
            return kind.interval_costs.cost(self.since, self.end)
        if not kind.life_priced:
            return kind.replacement_cost
        return (
            0.0 if cut_off else kind.price * min([1.0, *(left.share * left.stays for left in self.limits())])
        )


def shortage_risk(kind: ComponentType, step: int, stock: int) -> float:
    """`shortage_cost` x E[max(X - stock, 0)], which is E[X] - stock + E[max(stock - X, 0)]."""
    mean = (kind.removal_rate + kind.overrun_rate) * min(step, kind.cheapest.least_turnaround)
    chance, unused = exp(-mean), 0.0
    for removals in range(stock):
        unused += (stock - removals) * chance
        chance *= mean / (removals + 1)
    return kind.shortage_cost * (mean - stock + unused)
