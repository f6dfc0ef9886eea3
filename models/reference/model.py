"""The reference model. Numbers in brackets are the paper's equations.

It is amended for ages, positions, jobs under way and the rules of real fleets. A component has one copy of
its variables for each condition that it can come to be in, so part-used life is exact. A type with no limit
that outlives a repair needs no copies, and has the paper's variables. Every workscope is tried, and every
day for an order. The model knows no margin, look-ahead or on-wing task.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from math import inf
from typing import Any, NamedTuple

import pyomo.environ as pyo

from models.domain.problem import Component, ComponentType, Contract, Position, Problem, RepairOption, State
from models.domain.terms import Guarantee, Terms
from models.reference.arithmetic import (
    Condition,
    IntervalArc,
    OffWingTasks,
    RemovalPrices,
    Scope,
    shortage_risk,
)


class ImpossibleRule(Exception):
    """A constraint fails whatever is decided."""


class Reference:
    """The Pyomo model, with the sums that tie its components together."""

    def __init__(self, problem: Problem, pooled: bool = False) -> None:
        self.problem, self.model = problem, pyo.ConcreteModel()
        self.model.counts = pyo.VarList(domain=pyo.NonNegativeIntegers)
        self.model.amounts = pyo.VarList(domain=pyo.NonNegativeReals)
        self.model.rules = pyo.ConstraintList()
        self.cost: Any = 0
        self.term: Any = 0
        self.removed: dict[tuple, Any] = defaultdict(int)  # by position and step
        self.installed: dict[tuple, Any] = defaultdict(int)
        self.load: dict[tuple, Any] = defaultdict(int)  # l, by workshop and step
        self.under_way: Counter[tuple] = Counter()
        self.stock: dict[tuple, Any] = defaultdict(int)  # b summed over a type, by step
        self.windows = {position: self.windows_for(position) for position in problem.installed}

        # (5): occasions z exist in windows alone.
        self.occasion = {
            (system.name, t): self.count() for system in problem.systems.values() for t in system.windows
        }
        self.cost += sum(
            problem.systems[name].occasion_costs[t - 1] * z for (name, t), z in self.occasion.items()
        )
        self.nets = any(
            (each.contract or problem.contract) is Contract.TURNAROUND for each in problem.workshops.values()
        )
        groups = defaultdict(list)
        for each in problem.components:
            is_special = self.nets or each.borrowed or each.guarantee != Guarantee()
            groups[each.type if pooled and not is_special else each.key].append(each)
        for group in groups.values():
            ComponentFlow(self, group).define()
        self.define_positions()
        self.define_shared_limits()
        self.define_shortage_risk()
        self.model.objective = pyo.Objective(expr=self.cost + problem.weight * self.term)

    def count(self, most: int = 1) -> Any:
        """A new whole-numbered variable."""
        variable = self.model.counts.add()
        variable.setub(most)
        return variable

    def require(self, rule: Any) -> None:
        """Adds a constraint, which may have turned out to be a constant."""
        if rule is False:
            raise ImpossibleRule
        if rule is not True:
            self.model.rules.add(rule)

    def windows_for(self, position: Position) -> list[int]:
        """Return the windows that are long enough for the work at a position."""
        system = self.problem.systems[position.system]
        hours = self.problem.types[position.type].work_time
        return sorted(t for t in system.windows if system.gaps.get(t, hours) >= hours)

    def define_positions(self) -> None:
        """(1), (7): a position always holds one component, which changes only at an occasion."""
        for position, windows in self.windows.items():
            for t in windows:
                self.require(self.removed[position, t] == self.installed[position, t])
                self.require(self.removed[position, t] <= self.occasion[position.system, t])
        for pin in self.problem.pins:
            self.require(self.removed[pin.position, pin.step] == int(pin.replace))

    def define_shared_limits(self) -> None:
        """(2), (4c), (8), and the hangar."""
        problem = self.problem
        for t in problem.horizon:
            for name, workshop in problem.workshops.items():
                free = min(workshop.lines_at(t) - self.under_way[name, t], len(problem.components))
                self.require(self.load[name, t] <= max(free, 0))
            for name, kind in problem.types.items():
                self.require(self.stock[name, t] >= kind.min_stock)
                if problem.contract is Contract.AVAILABILITY:
                    self.term -= kind.availability_weight * self.stock[name, t] / problem.steps
            if problem.hangar_slots is not None:
                self.require(
                    sum(z for (_, step), z in self.occasion.items() if step == t) <= problem.hangar_slots
                )

    def define_shortage_risk(self) -> None:
        """The risk is convex in the stock, so it is the highest of its chords."""
        owned = Counter(component.type for component in self.problem.components)
        for name, kind in self.problem.types.items():
            for t in self.problem.horizon if kind.has_shortage_risk else ():
                risk = self.model.amounts.add()
                self.cost += risk
                for level in range(owned[name] + 1):
                    here = shortage_risk(kind, t, level)
                    above = shortage_risk(kind, t, level + 1)
                    self.require(risk >= here + (above - here) * (self.stock[name, t] - level))


class Unserviceable(NamedTuple):
    """Components that begin to wait for a repair."""

    removed: int | None
    """None for one that expired on the shelf, which has no deviation."""
    leaves: int
    """The first step in which it can set off."""
    options: tuple[RepairOption, ...]
    condition: Condition
    happens: Any


class ComponentFlow:
    """(3), (4), (6), (9): one component, or a pool of them, from systems to workshops to the shelf and back.
    It is built forward in time, so that it holds only the conditions that can be reached."""

    def __init__(self, reference: Reference, components: Sequence[Component]) -> None:
        self.reference = reference
        self.problem = reference.problem
        self.components = components
        self.kind: ComponentType = self.problem.types[components[0].type]
        serials = {None, *(task.serial for task in self.kind.tasks)}
        self.requirements = {serial: OffWingTasks(self.problem, self.kind, serial) for serial in serials}
        self.comes_off: dict[int, dict[Condition, Any]] = defaultdict(lambda: defaultdict(int))  # alpha
        self.arrives: dict[int, dict[Condition, Any]] = defaultdict(lambda: defaultdict(int))
        self.deviations: dict[tuple[int, Terms], list[tuple[int, Any]]] = defaultdict(list)
        """By generation and terms."""
        self.return_by = components[0].return_by
        self.tells_generations_apart = reference.nets or components[0].guarantee != Guarantee()
        self.waits: Any = 0  # a
        first_task, *other_tasks = self.kind.tasks
        self.as_in_paper = (
            len(self.kind.options) == 1
            and first_task.free
            and not (first_task.once or other_tasks)
            and not self.kind.options[0].exchange
            and self.terms(0, self.kind.options[0]).contract is not Contract.TURNAROUND_PER_REPAIR
        )

    def terms(self, generation: int, option: RepairOption) -> Terms:
        """Return the terms of a job. A serial's own do not pass to the one that takes its place."""
        serial = "" if generation else self.components[0].serial
        return self.problem.terms((self.kind.name, serial), option.workshop)

    def successor(self, condition: Condition, ready: int) -> Condition:
        """Return the condition of a new component that takes this one's place."""
        return Condition.new(
            self.requirements[None], ready, condition.generation + self.tells_generations_apart
        )

    def count(self) -> Any:
        """Add a variable that counts up to all of its components."""
        return self.reference.count(len(self.components))

    def define(self) -> None:
        """Adds all its variables and constraints, step by step."""
        at_start = [waiting for component in self.components for waiting in self.begin(component)]
        shelf: dict[Condition, Any] = {}
        for t in range(min([1, *(each.leaves for each in at_start)]), self.problem.steps + 1):
            waiting = [each for each in at_start if each.leaves == t]
            waiting += [Unserviceable(t, t, self.kind.options, *each) for each in self.comes_off[t].items()]
            (self.repairs_from_stock if self.as_in_paper else self.repairs_by_job)(t, waiting)
            # A component that is bought for one which expires now may arrive in this step too.
            while self.arrives[t] or any(each.has_expired(t) for each in shelf):
                for condition, arriving in self.arrives.pop(t).items():
                    shelf[condition] = shelf.get(condition, 0) + arriving
                expired = [(each, shelf.pop(each)) for each in list(shelf) if each.has_expired(t)]
                if self.return_by is None:
                    self.repairs_by_job(
                        t, [Unserviceable(None, t, self.kind.options, *each) for each in expired]
                    )
            if self.return_by is not None and t > self.return_by:
                shelf = {}
            shelf = {condition: self.fit(condition, t, before) for condition, before in shelf.items()}
        self.charge_deviations()

    def begin(self, component: Component) -> Iterator[Unserviceable]:
        """Puts a component where the register has it."""
        problem, kind = self.problem, self.kind
        requirements = self.requirements.get(component.serial, self.requirements[None])
        condition = Condition.of(component, requirements)
        own = kind.option(component.workshop)
        came_off = problem.removal_step(component)
        for workshop, steps in component.deviations.items():
            if (terms := self.terms(0, kind.option(workshop))).contract is Contract.TURNAROUND:
                self.deviations[0, terms].append((steps, 1))
        if component.position:
            chosen = self.stays(component.position, condition, component.since, 0, component.off_by)
            self.reference.require(chosen == 1)
        elif component.state is State.SERVICEABLE:
            self.arrives[max(component.since, 1)][condition] += 1
        elif component.state is State.UNSERVICEABLE:
            yield Unserviceable(came_off, max(component.since, 1), kind.options, condition, 1)
        elif component.state is State.TO_WORKSHOP:
            options = (own,) if component.workshop else kind.options
            yield Unserviceable(came_off, component.since, options, condition, 1)
        else:
            end = component.since
            if component.state is State.IN_REPAIR:
                scope = requirements.closure(component.workscope or ()) or requirements.free
                if component.workscope is None:
                    scope = min(RemovalPrices(condition, came_off).scopes, key=len, default=scope)
                end = problem.end_of_repair_under_way(component)
                condition = condition.repaired(scope, end)
                self.reference.under_way.update((own.workshop, t) for t in range(1, end))
            ready = max(end + own.transport_out, 1)
            self.arrives[ready][condition] += 1
            self.deviate(Unserviceable(came_off, end, (own,), condition, 1), own, ready, 1)

    def stays(
        self, position: Position, condition: Condition, since: int, start: int, off_by: int | None = None
    ) -> Any:
        """(3a), (4a): x for each interval from `start` that keeps the limits. Returns their sum."""
        reference = self.reference
        system = self.problem.systems[position.system]
        chosen = 0
        after = self.problem.steps + 1
        last = min((step for step in (off_by, self.return_by) if step is not None), default=inf)
        goes = system.leaves is not None and system.leaves <= after
        for end in reference.windows[position] if goes else (*reference.windows[position], after):
            stay = IntervalArc(self.kind, system, condition, since, start, end)
            if start < end <= last and stay.allowed:
                x = reference.count()
                chosen += x
                reference.removed[position, end] += x
                if self.return_by is None:
                    reference.cost += stay.cost(self.problem) * x
                    self.comes_off[end][stay.condition_at_end.as_a_workshop_sees_it()] += x
                elif end < after:
                    reference.cost += self.kind.replacement_cost * x
        if goes:  # The last stay ends, free, when the system leaves.
            stay = IntervalArc(self.kind, system, condition, since, start, max(system.leaves or 0, 1))
            may_stay_on = stay.end == 1 or (self.return_by is None and stay.end <= last)
            if may_stay_on and stay.can_be_handed_back:
                chosen += reference.count()
        return chosen

    def fit(self, condition: Condition, t: int, before: Any) -> Any:
        """(4b): the stock b that is left after step t's installations."""
        reference, on_shelf = self.reference, self.count()
        for position, windows in reference.windows.items():
            if position.type == self.kind.name and t in windows:
                fitted = self.stays(position, condition, t, t)
                reference.installed[position, t] += fitted
                before = before - fitted
        reference.require(on_shelf == before)
        reference.stock[self.kind.name, t] += on_shelf
        return on_shelf

    def repairs_from_stock(self, t: int, waiting: list[Unserviceable]) -> None:
        """(3b), (9a): repairs u draw on the unserviceable stock a. Deviations are right only in their sum."""
        (option,), requirements = self.kind.options, self.requirements[None]
        before, self.waits, sent = self.waits, self.count(), 0
        condition = Condition.new(requirements, t, 0)
        cost = RemovalPrices(condition, t).visit_cost(requirements.free, option)
        for ready, sent in self.starts(option, [t + option.transport_in], condition, requirements.free, cost):
            self.deviations[0, self.terms(0, option)].append(
                (ready - self.ready_if_never_started(option, -option.transport_in), sent)
            )
        self.reference.require(self.waits == before + sum(each.happens for each in waiting) - sent)
        for each in waiting:
            self.deviate(each, option, self.ready_if_never_started(option, each.removed or 0), each.happens)

    def repairs_by_job(self, t: int, waiting: list[Unserviceable]) -> None:
        """Beyond the paper: where a job has its own price, workshop or life, u also names its removal."""
        for job in waiting:
            removal = RemovalPrices(job.condition, t if job.removed is None else job.removed)
            ways = [*self.visits(job, removal), *self.exchanges(job, removal), *self.purchases(job, removal)]
            if job.condition.ordered is None:
                ways.append(self.left_waiting(job, removal))
            self.reference.require(sum(ways) == job.happens)

    def visits(self, job: Unserviceable, removal: RemovalPrices) -> Iterator[Any]:
        """Yield a variable for each workscope, workshop and start."""
        for scope in removal.scopes:
            for option in job.condition.requirements.options(scope, job.options):
                steps = range(job.leaves + option.transport_in, self.problem.steps + 1)
                cost = removal.visit_cost(scope, option)
                for ready, u in self.starts(option, steps, job.condition, scope, cost):
                    self.deviate(job, option, ready, u)
                    yield u

    def exchanges(self, job: Unserviceable, removal: RemovalPrices) -> Iterator[Any]:
        """Yield a variable for each exchange and each step in which the component can be sent."""
        for option in (each for each in job.options if each.exchange):
            closed = self.problem.workshops[option.workshop].closed
            for sent in sorted(set(range(max(job.leaves, 1), self.problem.steps + 1)) - closed):
                u, ready = self.count(), sent + option.transport_out
                self.reference.cost += removal.exchange_cost(option) * u
                self.arrives[ready][self.successor(job.condition, ready)] += u
                self.deviate(job, option, ready, u)
                yield u

    def purchases(self, job: Unserviceable, removal: RemovalPrices) -> Iterator[Any]:
        """Yield a variable for each step in which a new component can arrive in this one's place."""
        kind, condition = self.kind, job.condition
        if not (kind.can_be_bought and condition.requirements.has_discard):
            return
        orders = self.problem.horizon if condition.ordered is None else [condition.ordered]
        is_charged = condition.ordered is None and not kind.life_priced
        cost = removal.discard_cost() + (kind.purchase_cost or 0.0) * is_charged
        for ready in sorted({max(order + (kind.lead_time or 0), job.leaves, 1) for order in orders}):
            bought = self.count()
            self.reference.cost += cost * bought
            self.arrives[ready][self.successor(condition, ready)] += bought
            yield bought

    def left_waiting(self, job: Unserviceable, removal: RemovalPrices) -> Any:
        """Return the variable for leaving it be. One with no visit or exchange is retired, and not late."""
        unstarted = self.count()
        self.reference.cost += removal.cost_if_left_waiting() * unstarted
        if removal.scopes or any(option.exchange for option in self.kind.options):
            fastest = min(job.options, key=lambda option: (option.exchange, option.least_turnaround))
            self.deviate(job, fastest, self.ready_if_never_started(fastest, job.removed or 0), unstarted)
        return unstarted

    def deviate(self, job: Unserviceable, option: RepairOption, ready: int, happens: Any) -> None:
        """Notes the deviation that a job has if it is back in step `ready`."""
        if job.removed is not None:
            terms = self.terms(job.condition.generation, option)
            self.deviations[job.condition.generation, terms].append(
                (terms.deviation(ready - job.removed), happens)
            )

    def starts(
        self, option: RepairOption, steps: Iterable[int], condition: Condition, scope: Scope, cost: float
    ) -> Iterator[tuple[int, Any]]:
        """Yield the ready step and a repair start u, for each of the steps in which one can start."""
        workshop = self.problem.workshops[option.workshop]
        time = condition.requirements.repair_time(scope, option)
        for start in steps:
            if start in self.problem.horizon and start not in workshop.closed:
                u, end = self.count(), workshop.repair_end(start, time)
                for t in range(start, end):
                    self.reference.load[workshop.name, t] += u
                self.reference.cost += cost * u
                self.arrives[end + option.transport_out][condition.repaired(scope, end)] += u
                yield end + option.transport_out, u

    def ready_if_never_started(self, option: RepairOption, removal: int) -> int:
        """It counts as started once the horizon is over."""
        start = max(self.problem.steps + 1, removal + option.transport_in)
        end = self.problem.workshops[option.workshop].repair_end(start, option.repair_time)
        return end + option.transport_out

    def charge_deviations(self) -> None:
        """(9). Beside the availability, which has the weight, fines are plain costs."""
        reference, fines = self.reference, 0
        for (_, terms), deviations in self.deviations.items():
            if terms.due is None or terms.contract is Contract.AVAILABILITY:
                continue
            if terms.contract is Contract.TURNAROUND:
                late = reference.model.amounts.add()
                early = reference.model.amounts.add()
                reference.require(late - early == sum(steps * u for steps, u in deviations))
                fines += terms.late * late + terms.early * early
            else:
                fines += sum(max(terms.late * steps, -terms.early * steps) * u for steps, u in deviations)
        if self.problem.contract is Contract.AVAILABILITY:
            reference.cost += fines
        else:
            reference.term += fines
