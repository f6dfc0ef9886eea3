"""The repair loop as arrays: where jobs come from, and each way to repair them.

A *source* is a type and a removal step, or one component that is waiting when the horizon begins. A *choice*
is a workshop and a start step; the last choice is never to start. Transport, closed days and several
workshops all end here, as the steps for which a choice holds a line and the step at which it is ready.
"""

from typing import Any, NamedTuple

import numpy as np

from models.domain.problem import Component, Contract, Problem, RepairOption, State
from models.solver.kernels.arrays import NONE
from models.solver.pooling import Pooling
from models.solver.visits import has_exchange, waiting_visit


class Supply(NamedTuple):
    """A component that reaches the shelf whatever the plan does."""

    component: Component
    ready: int
    deviation: int
    """Of the job that brings it there, if any."""


class RepairLoop:
    """Arrays by type and choice, and by source. Methods that take both broadcast."""

    def __init__(self, problem: Problem, pooling: Pooling) -> None:
        self.problem, self.steps = problem, problem.steps
        self.kinds = list(problem.types.values())
        self.type_index = {name: number for number, name in enumerate(problem.types)}
        self.workshops = list(problem.workshops)
        self.pooled = [pooling.types[name] for name in problem.types]
        self.options = np.array([len(each.options) + bool(each.supplier) for each in self.pooled], int)
        """By type, how many ways there are to get a spare back. A supplier is the last."""
        self.late = np.array([each.late_penalty for each in self.pooled], float)
        self.early = np.array([each.early_penalty for each in self.pooled], float)
        self.due = np.array([kind.turnaround_due or 0 for kind in self.kinds], int)
        self.most_early = np.maximum(
            self.due - [kind.fastest.least_turnaround for kind in self.kinds], 0
        ).astype(int)
        """By type, the steps by which the fastest job is early."""
        self.floor = np.array([kind.min_stock for kind in self.kinds], int)
        self.waiting = [c for c in problem.components if c.state in (State.UNSERVICEABLE, State.TO_WORKSHOP)]
        self._count_what_is_given()
        self._list_choices()
        self._list_sources()

    def source(self, type_number: Any, step: Any) -> Any:
        """Of a removal in the horizon."""
        return type_number * self.steps + step - 1

    @property
    def waiting_sources(self) -> range:
        """In the order of `waiting`."""
        return range(len(self.kinds) * self.steps, len(self.source_type))

    def charge(self, type_number: Any, deviation: Any) -> np.ndarray:
        """The contract's price of a deviation."""
        return np.maximum(self.late[type_number] * deviation, -self.early[type_number] * deviation)

    def allowed(self, source: Any, choice: Any) -> np.ndarray:
        """Whether the job can reach an open workshop by then."""
        kind, sent_to = self.source_type[source], self.sent_to[source]
        right_place = (sent_to == NONE) | (choice // self.steps == sent_to)
        in_time = self.departs[kind, choice] >= self.leaves[source]
        return (choice == self.never) | (self.usable[kind, choice] & in_time & right_place)

    def deviation(self, source: Any, choice: Any) -> np.ndarray:
        """The steps by which the job is late."""
        kind = self.source_type[source]
        ready = np.where(choice == self.never, self.ready_if_never[source], self.ready[kind, choice])
        return ready - self.removed[source] - self.due[kind]

    def penalty(self, source: Any, choice: Any) -> np.ndarray:
        """Of the job, if it is charged on its own."""
        return self.charge(self.source_type[source], self.deviation(source, choice))

    def _count_what_is_given(self) -> None:
        problem = self.problem
        self.under_way = np.zeros((len(self.workshops), self.steps + 2), int)
        """The lines that repairs hold which began before the horizon."""
        self.supplies: list[Supply] = []
        for component in problem.components:
            if component.state is State.SERVICEABLE:
                self.supplies.append(Supply(component, max(component.since, 1), 0))
            elif component.state in (State.IN_REPAIR, State.FROM_WORKSHOP):
                kind, leaves = problem.types[component.type], component.since
                option = kind.option(component.workshop)
                if component.state is State.IN_REPAIR:
                    leaves = problem.end_of_repair_under_way(component)
                    self.under_way[self.workshops.index(option.workshop), :leaves] += 1
                ready = max(leaves + option.transport_out, 1)
                deviation = (
                    ready - problem.removal_step(component) - self.due.item(self.type_index[kind.name])
                )
                self.supplies.append(Supply(component, ready, deviation))

        # The stock if no job were ever away: a waiting component counts as away from step 1.
        self.pool = np.zeros((len(self.kinds), self.steps + 2), int)
        for component, ready, _ in [*self.supplies, *(Supply(each, 1, 0) for each in self.waiting)]:
            self.pool[self.type_index[component.type], ready:] += 1

    def _repair_ends(self, option: RepairOption, starts: np.ndarray) -> np.ndarray:
        closed = self.problem.workshops[option.workshop].closed
        if not closed or not option.repair_time:
            return starts + option.repair_time
        steps = np.arange(starts.min(), starts.max() + option.repair_time + len(closed) + 1)
        open_steps = steps[~np.isin(steps, list(closed))]
        return open_steps[open_steps.searchsorted(starts) + option.repair_time - 1] + 1

    def _ready_if_never(self, option: RepairOption, removed: np.ndarray) -> np.ndarray:
        starts = np.maximum(removed + option.transport_in, self.steps + 1)
        return self._repair_ends(option, starts) + option.transport_out

    def _list_choices(self) -> None:
        """`end` and `back` stop at T+1."""
        self.most_options = int(self.options.max(initial=1))
        self.never = self.most_options * self.steps
        self.choices = np.arange(self.never + 1)
        shape, after, starts = (len(self.kinds), self.never + 1), self.steps + 1, np.arange(1, self.steps + 1)
        self.start, self.end, self.departs, self.ready = (np.full(shape, after) for _ in range(4))
        self.workshop, self.cost, self.usable = np.zeros(shape, int), np.zeros(shape), np.zeros(shape, bool)
        for number, (kind, pooled) in enumerate(zip(self.kinds, self.pooled, strict=True)):
            if pooled.supplier:
                bought = number, slice(len(pooled.options) * self.steps, self.options[number] * self.steps)
                self.start[bought] = self.departs[bought] = self.end[bought] = self.ready[bought] = starts
                self.cost[bought], self.usable[bought] = (
                    pooled.supplier.cost,
                    starts >= pooled.supplier.first_step,
                )
            for rank, option in enumerate(pooled.options):
                chosen = number, slice(rank * self.steps, (rank + 1) * self.steps)
                ends = self._repair_ends(option, starts)
                self.start[chosen], self.departs[chosen] = starts, starts - option.transport_in
                self.end[chosen], self.ready[chosen] = np.minimum(ends, after), ends + option.transport_out
                self.workshop[chosen] = self.workshops.index(option.workshop)
                self.cost[chosen] = option.cost - kind.cheapest.cost * kind.life_priced
                self.usable[chosen] = ~np.isin(starts, list(self.problem.workshops[option.workshop].closed))
            self.ready[number, self.never] = self._ready_if_never(kind.fastest, np.array([-after]))[0]
        self.back = np.minimum(self.ready, after)

    def _list_sources(self) -> None:
        """`sent_to` is an option's rank, or none if the job may go anywhere."""
        self.waiting_cost = 0.0
        """The least that the visits of the waiting components throw away."""
        steps = np.arange(1, self.steps + 1)
        any_option = np.full(self.steps, NONE)
        columns = [np.zeros((6, 0), int)]
        for number, kind in enumerate(self.kinds):
            never = self._ready_if_never(kind.fastest, steps)
            columns.append(np.stack([0 * steps + number, steps, steps, steps, any_option, never]))
        for each in self.waiting:
            kind, removed = self.problem.types[each.type], self.problem.removal_step(each)
            sent = each.state is State.TO_WORKSHOP
            option = kind.option(each.workshop if sent else None)
            leaves = each.since if sent else max(each.since, 1)
            pooled = self.pooled[self.type_index[each.type]]
            sent_to = kind.options.index(option) if sent and each.workshop and not pooled.supplier else NONE
            if pooled.prices_first_visits:
                visit = waiting_visit(self.problem, each)
                self.waiting_cost += visit.least_life_lost().item()
                if visit.spent[0] and not (kind.can_be_bought or has_exchange(kind)):
                    leaves = self.steps + 1
            never = self._ready_if_never(option, np.array([removed]))
            columns.append(np.array([[self.type_index[each.type], removed, 1, leaves, sent_to, *never]]).T)
        self.source_type, self.removed, self.away_from, self.leaves, self.sent_to, self.ready_if_never = (
            np.ascontiguousarray(np.concatenate(columns, axis=1))
        )

    def joins_queue(self, source: int, charged: bool) -> int | None:
        """The step from which a job is like any other in its type's queue: free to go to any workshop, priced
        like them if never started and, if `charged`, no longer able to be early."""
        kind = self.source_type[source]
        waiting = source - self.waiting_sources.start
        if waiting >= 0 and self.waiting[waiting].state is State.TO_WORKSHOP:
            return None
        if self.removed[source] + self.kinds[kind].fastest.transport_in > self.steps + 1:
            return None
        step = int(self.leaves[source])
        if charged:
            early = self.allowed(source, self.choices) & (self.deviation(source, self.choices) < 0)
            step = int(self.departs[kind][early].max(initial=step - 1)) + 1
        return step if step <= self.steps else None

    def given_deviations(self) -> list[list[int]]:
        """For each type, the deviations that no decision changes."""
        given: list[list[int]] = [[] for _ in self.kinds]
        for supply in self.supplies:
            given[self.type_index[supply.component.type]].append(supply.deviation)
        if self.problem.contract is Contract.TURNAROUND:
            for component in self.problem.components:
                given[self.type_index[component.type]].append(component.deviation)
        return given

    def netted_types(self) -> np.ndarray:
        """Where netting can matter. If nothing can be early, the sum is charged as its parts are."""
        if self.problem.contract is not Contract.TURNAROUND:
            return np.zeros(len(self.kinds), bool)
        earliest = np.array([min(given, default=0) for given in self.given_deviations()], int)
        fastest = np.array([kind.fastest.least_turnaround for kind in self.kinds], int)
        waited = np.minimum(self.leaves - self.removed, 0)
        np.minimum.at(earliest, self.source_type, waited + (fastest - self.due)[self.source_type])
        return (earliest < 0) & (self.late + self.early > 0)
