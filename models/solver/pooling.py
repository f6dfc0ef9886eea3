"""How the pooled model sees each type, when it takes any spare to be as good as another.

That is exact for most simple types. Where serials differ, there are two views instead: a *guide*, which
guesses what a spare will be like, and a *relaxation*, which never costs more than any real plan.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from models.domain.problem import (
    Component,
    ComponentType,
    Contract,
    Key,
    Position,
    Problem,
    RepairOption,
    State,
)
from models.domain.programme import LEAST_RUN
from models.domain.result import Interval
from models.domain.terms import Guarantee, Terms
from models.solve_params import WarmStart
from models.solver.limits import NO_LIMIT, Deadline, SerialState, SystemMeters
from models.solver.visits import ShopVisit, condition_when_ready, has_exchange

SUPPLIED = (State.SERVICEABLE, State.FROM_WORKSHOP, State.IN_REPAIR)
"""Components in these states reach the shelf whatever the plan does."""


class Supplier(NamedTuple):
    """A way to turn any removal into a new spare, which holds no line and takes no time."""

    first_step: int
    cost: float


@dataclass(frozen=True)
class PooledType:
    """What is taken to hold for every spare and every repair of one type."""

    options: tuple[RepairOption, ...]
    late_penalty: float
    early_penalty: float
    lasts: SerialState
    """The limits of a spare, by the step in which it goes on."""
    priced: SerialState
    """The limits whose life left is charged when that spare comes off again."""
    run_price: float | None
    """What a full stay left in it then costs. None: its stays cost what the type's own prices say."""
    prices_first_visits: bool = False
    supplier: Supplier | None = None
    credit: float = 0.0
    """What its spares may save by having less life to lose than a new one."""


class StayGroup(NamedTuple):
    """The stay of the component that a position begins with, or all its later ones."""

    position: Position
    first: bool


@dataclass(frozen=True)
class Pooling:
    """A view of every type."""

    types: Mapping[str, PooledType]
    tracked: frozenset[str] = frozenset()
    """The types whose serials differ."""
    is_guide: bool = False
    every_position: bool = False
    """Whether the tracked types' positions are planned even if their components outlast the horizon."""
    waived: frozenset[StayGroup] = field(default_factory=frozenset)
    """The stays that need not keep their margin."""
    ends: Mapping[Position, int] = field(default_factory=dict)
    """The positions that are planned only up to a step of the look-ahead."""


def exact_pooling(problem: Problem) -> Pooling:
    """The view in which each spare is as new, and each repair makes it so again."""
    steps = np.arange(problem.steps + 2)
    types = {}
    for name, kind in problem.types.items():
        new = SerialState.as_new(problem.programme(name), steps)
        charged = problem.contract is not Contract.AVAILABILITY and kind.turnaround_due is not None
        run_price = kind.price if kind.life_priced and kind.interval_costs is None else None
        types[name] = PooledType(
            kind.options, kind.late_penalty * charged, kind.early_penalty * charged, new, new, run_price
        )
    return Pooling(types)


def tracked_types(problem: Problem, start: WarmStart) -> frozenset[str]:
    """The types for which it matters which serial goes where."""
    meters = {name: SystemMeters(problem, name) for name in problem.systems}
    tracked = {
        name
        for name in problem.types
        if not problem.programme(name).renews or has_exchange(problem.types[name])
    }
    tracked |= _with_own_terms(problem)
    spares = defaultdict(list)
    for each in problem.components:
        own_tasks = problem.programme(*each.key) is not problem.programme(each.type)
        if own_tasks or each.condemned or each.borrowed or each.ordered is not None:
            tracked.add(each.type)
        elif each.state in SUPPLIED and each.type not in tracked:
            spares[each.type].append(_when_ready(problem, each))
    replaced_twice = _replaced_twice(problem, start, meters)
    for name in problem.types.keys() - tracked:
        kind, programme = problem.types[name], problem.programme(name)
        new = SerialState.as_new(programme, 1)
        ages = new.last_on_shelf < NO_LIMIT
        differing = [spare for spare in spares[name] if ages or spare[0] != new] + [(new, 1)] * ages
        netted = problem.contract is Contract.TURNAROUND and kind.late_penalty + kind.early_penalty > 0
        # A spare that nothing would take off again is as good as any other.
        may_come_off = kind.interval_costs is not None or name in replaced_twice
        may_come_off |= netted and kind.fastest.least_turnaround < (kind.turnaround_due or 0)
        may_come_off |= any(name in system.return_conditions for system in problem.systems.values())
        if differing and (may_come_off or any(_runs_out(problem, kind, meters, *each) for each in differing)):
            tracked.add(name)
    return frozenset(tracked)


def spares_that_run_out(problem: Problem, tracked: frozenset[str]) -> list[Key]:
    """The part-used spares that may not last the horizon, of the types whose every visit is the same."""
    meters, short = {name: SystemMeters(problem, name) for name in problem.systems}, []
    for each in problem.components:
        programme = problem.programme(each.type)
        if each.type in tracked and programme.renews and each.state is State.SERVICEABLE:
            condition, step = _when_ready(problem, each)
            is_used = condition != SerialState.as_new(programme, step)
            if is_used and _runs_out(problem, problem.types[each.type], meters, condition, step):
                short.append(each.key)
    return short


def _when_ready(problem: Problem, spare: Component) -> tuple[SerialState, int]:
    return condition_when_ready(problem, spare), min(max(spare.since, 1), problem.steps + 1)


def _with_own_terms(problem: Problem) -> set[str]:
    """The types for which some workshop or serial is fined otherwise than the type and the plan say."""
    names = set()
    own = (each.key for each in problem.components if each.guarantee != Guarantee())
    for name, serial in [*((name, "") for name in problem.types), *own]:
        kind = problem.types[name]
        usual = Terms(problem.contract, kind.turnaround_due, kind.late_penalty, kind.early_penalty)
        all_terms = {usual, *(problem.terms((name, serial), option.workshop) for option in kind.options)}
        if len(all_terms) > 1 and any(terms.fined for terms in all_terms):
            names.add(name)
    return names


def _runs_out(
    problem: Problem,
    kind: ComponentType,
    meters: Mapping[str, SystemMeters],
    condition: SerialState,
    step: int,
) -> bool:
    programme = problem.programme(kind.name)
    return any(
        each.safe_step(kind, each.limits(kind, programme, condition, step, step), step) <= problem.steps
        for each in meters.values()
    )


def _replaced_twice(problem: Problem, start: WarmStart, meters: Mapping[str, SystemMeters]) -> set[str]:
    """The types in which a pin, or a frozen step, may take off a spare that the plan has fitted."""
    forced = {(pin.position, pin.step) for pin in problem.pins if pin.replace}
    forced |= {
        (each.position, each.step) for each in start.plan.replacements if each.step <= start.frozen_steps
    }
    counts, installed, names = Counter(position for position, _ in forced), problem.installed, set()
    for position, step in forced:
        if component := installed.get(position):
            kind, own = problem.types[position.type], meters[position.system]
            limits = own.limits(
                kind,
                problem.programme(*component.key),
                SerialState.of(problem, component),
                0,
                component.since,
            )
            if counts[position] > 1 or 1 < step > own.last_step(limits):
                names.add(position.type)
    return names


def guide(problem: Problem, tracked: frozenset[str]) -> Pooling:
    """The view that plans begin from: a spare is as new, and its most frequent task is done at each visit."""
    types = dict(exact_pooling(problem).types)
    for name in tracked:
        pooled, programme = types[name], problem.programme(name)
        frequent = programme.done_with([min(programme.shop, key=programme.life).name])
        usual_time = np.average(
            [task.repair_time for task in programme.shop],
            weights=[1 / max(programme.life(task), 1) for task in programme.shop],
        )
        value = sum(programme.values.get(task, 0.0) for task in frequent)
        types[name] = replace(
            pooled,
            options=tuple(
                replace(
                    each,
                    repair_time=max(each.repair_time, round(usual_time), programme.repair_time(frequent))
                    * (not each.exchange),
                )
                for each in pooled.options
            ),
            priced=SerialState(tuple(_nearest_by_meter(pooled.priced))),
            run_price=None if pooled.run_price is None else pooled.run_price + value,
            prices_first_visits=pooled.run_price is not None,
        )
    return Pooling(types, tracked, is_guide=True, every_position=True)


def _nearest_by_meter(condition: SerialState) -> list[Deadline]:
    return list(
        {each.meter: each for each in sorted(condition.deadlines, key=lambda each: -each.size)}.values()
    )


def relaxation(problem: Problem, tracked: frozenset[str], stays: Iterable[Interval] = ()) -> Pooling:
    """The view whose optimum no plan beats. A good plan's `stays` help to choose the tighter one.

    First stays and first visits are exact. A later spare lasts as long as any serial could, and its stay and
    its visit are free."""
    later_costs: dict[str, float] = defaultdict(float)
    for stay in stays:
        later_costs[stay.position.type] += stay.cost * (stay.start >= 1)
    types, serials = dict(exact_pooling(problem).types), defaultdict(list)
    for component in problem.components:
        serials[component.type].append(component)
    most_use, own_terms = _most_use(problem), _with_own_terms(problem)
    for name in tracked:
        bounds = _TypeBounds(problem, name, serials[name], most_use)
        if name in own_terms:
            types[name] = replace(types[name], late_penalty=0.0, early_penalty=0.0)
        types[name] = bounds.relaxed(types[name], later_costs[name])
    return Pooling(types, tracked)


def _most_use(problem: Problem) -> dict[str, float]:
    """What a component could use within the horizon, if it were always on the busiest system."""
    usages = defaultdict(list)
    for system in problem.systems.values():
        for meter, usage in system.usage.items():
            usages[meter].append(np.diff(usage))
    return {meter: float(np.max(each, axis=0).sum()) for meter, each in usages.items()}


class _TypeBounds:
    """What holds for every serial of one type, whatever the plan does."""

    def __init__(
        self, problem: Problem, name: str, serials: list[Component], most_use: Mapping[str, float]
    ) -> None:
        self._problem, self._kind, self._most_use, self._serials = (
            problem,
            problem.types[name],
            most_use,
            serials,
        )
        self._programme = problem.programme(name)
        self._conditions = [
            (problem.programme(*each.key), condition_when_ready(problem, each)) for each in serials
        ]
        self._conditions.append((self._programme, SerialState.as_new(self._programme, 1)))

    def relaxed(self, pooled: PooledType, later_cost: float) -> PooledType:
        kind, end = self._kind, self._problem.steps + 1
        worn = [
            ShopVisit(kind, programme, condition.after_use(self._most_use, None), end)
            for programme, condition in self._conditions
            if programme.discards
        ]
        supplier = self._supplier(worn) if kind.can_be_bought and worn else None
        # A component that leaves the pool owes no turn-around.
        owes = not (
            supplier
            or any(each.spent[0] for each in worn)
            or any(each.condemned or each.borrowed for each in self._serials)
        )
        credit = self._credit() if pooled.run_price is not None else np.inf
        as_new = credit < later_cost
        # A curve's cost depends on the spare's wear and limits, so all that is known is that it is no gain.
        unknown = kind.interval_costs is not None and (kind.life_priced or kind.wear_meter is not None)
        unknown |= any(each.borrowed for each in self._serials)
        return replace(
            pooled,
            late_penalty=pooled.late_penalty * owes,
            early_penalty=pooled.early_penalty * owes * (not any(task.repair_time for task in kind.tasks)),
            lasts=SerialState(tuple(self._loosest(pooled.lasts))),
            run_price=kind.price * as_new if pooled.run_price is not None or unknown else None,
            prices_first_visits=True,
            supplier=supplier,
            credit=credit if as_new else 0.0,
        )

    def _supplier(self, worn: list[ShopVisit]) -> Supplier:
        kind = self._kind
        ordered = min([1, *(each.ordered for each in self._serials if each.ordered is not None)])
        first_step = ordered + (kind.lead_time or 0)
        if not kind.life_priced:
            return Supplier(first_step, (kind.purchase_cost or 0.0) * (ordered >= 1))
        # A first removal has paid for its cheapest way on already, so only what a discard adds is certain.
        certain = min(float(each.discard_left[0]) for each in worn) * self._programme.discard_value
        own_tasks = any(programme is not self._programme for programme, _ in self._conditions)
        uncertain = own_tasks or has_exchange(kind) or any(each.spent[0] for each in worn)
        return Supplier(first_step, 0.0 if uncertain else max(certain - kind.price * (1 - LEAST_RUN), 0.0))

    def _loosest(self, new: SerialState) -> list[Deadline]:
        """An extension, or a serial's own task, may allow more than the type does."""
        loosest = {
            (each.task, each.meter): each
            for each in new.deadlines
            if not self._programme.tasks[each.task].once
        }
        for programme, condition in self._conditions:
            for key, usual in list(loosest.items()):
                if programme.tasks[usual.task] is not self._programme.tasks[usual.task]:
                    del loosest[key]
            for each in condition.deadlines:
                if usual_one := loosest.get((each.task, each.meter)):
                    loosest[each.task, each.meter] = usual_one._replace(
                        reading=np.maximum(usual_one.reading, each.reading)
                    )
        return list(loosest.values())

    def _credit(self) -> float:
        """Where every repair renews a component, later stays cost as a new one's, but for the life that the
        spares have used already. Infinite for any other type, and where dates pass on the shelf."""
        run_lost = 0.0
        for component, (programme, condition) in zip_longest(self._serials, self._conditions):
            renews = (
                programme is self._programme and programme.renews and not (component and component.borrowed)
            )
            if not renews or condition.last_on_shelf < NO_LIMIT:
                return np.inf
            if component and component.state in SUPPLIED:
                run_lost += 1 - min([1.0, *(each.reading / each.size for each in condition.deadlines)])
        return run_lost * self._kind.price
