"""One type's components as a flow through explicit states: on a system, in a queue, and on the shelf.

States multiply with each stay, so the network is cut in two ways that keep its optimum a bound. A way that
must cost more than the best plan is left out. And after so many stays a component becomes *anonymous*: from
then on it is a spare of the relaxation, which lasts as long as any and costs nothing to visit.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import replace
from functools import lru_cache
from heapq import heappop, heappush
from itertools import count, pairwise
from typing import Any, NamedTuple

import numpy as np

from models.domain.problem import Component, ComponentType, Contract, RepairOption, State
from models.domain.programme import Programme, Workscope
from models.domain.terms import Guarantee, Terms
from models.solver.instance import Instance
from models.solver.intervals import Arcs, is_stand_in
from models.solver.limits import NO_LIMIT, SerialState
from models.solver.profiles import curve_costs, flat_cost, pays_at_the_end
from models.solver.visits import (
    ShopVisit,
    condition_when_ready,
    deviation_under_way,
    earlier_deviations,
    has_exchange,
    ready_step,
    waiting_visit,
)

MOST_TASKS = 8
"""Every workscope is tried, and their number doubles with each task."""


class TooManyStates(Exception):
    """The network would have more moves than it may."""


class Part(NamedTuple):
    """All that tells a component from another. With no state it is anonymous."""

    programme: Programme
    state: SerialState | None
    nets: frozenset[tuple[Terms, int]] = frozenset()
    """Its summed deviations, by the terms under which they are netted."""
    serial: str = ""
    """Given only if it has terms of its own."""
    ordered: int | None = None
    return_by: int | None = None

    @property
    def fine(self) -> float:
        """What its nets cost, once it has no further job."""
        return sum(terms.fine(net) for terms, net in self.nets)

    @property
    def last_on_shelf(self) -> int:
        """The last step in which it is a spare."""
        due_back = NO_LIMIT if self.return_by is None else self.return_by
        return min(self.state.last_on_shelf if self.state else NO_LIMIT, due_back)


class Move(NamedTuple):
    """An arc of the network. Where it has no head, the component is followed no further."""

    tail: Hashable
    head: Hashable = None
    cost: float = 0.0
    """Weighted, with any lost margin."""
    fine: float = 0.0
    on: tuple[int, int] | None = None
    """The position and step at which it goes on."""
    off: tuple[int, int] | None = None
    joins_shelf: int | None = None
    leaves_shelf: int | None = None
    repair: tuple[str, int, int, Workscope] | None = None
    """The workshop, start, end and tasks."""
    order: int | None = None


class Label(NamedTuple):
    """The least with which any way reaches a node."""

    step: int
    excess: float = 0.0
    """What it has cost above the relaxation."""
    reduced_cost: float = 0.0
    """The greatest of its stays'. Those of one position do not add up."""
    stays: int = 0


class Queue(NamedTuple):
    """A component that has come off, and whose way on is chosen."""

    part: Part
    """With its tasks done as if in step 0, so that those which come out alike share a node."""
    workscope: Workscope | None
    """None is a purchase."""
    ways: tuple[RepairOption, ...]
    """With the time that the tasks take."""
    removed: int | None
    """None if no turn-around is owed."""
    leaves: int


class Removal(NamedTuple):
    """When and how a component leaves a system or the shelf."""

    removed: int
    leaves: int
    owed: bool = True
    sent_to: RepairOption | None = None


@lru_cache(maxsize=64)
def _workscopes(programme: Programme) -> list[Workscope]:
    if len(programme.shop) > MOST_TASKS:
        raise TooManyStates
    if programme.renews:
        return [programme.free_workscope]
    named: list[list[str]] = [[]]
    for task in programme.shop:
        named += [[*names, task.name] for names in named]
    return sorted({programme.done_with(names) if names else programme.free_workscope for names in named})


class StateNetwork:
    """Built forward in time from the register, over some of the relaxation's intervals."""

    def __init__(
        self,
        relaxed: Instance,
        name: str,
        arcs: Arcs,
        reduced_costs: np.ndarray,
        slack: float,
        depth: int,
        most: int,
    ) -> None:
        """A component is followed through `depth` stays. Raises TooManyStates at `most` moves."""
        self._relaxed, self._problem, self._intervals = relaxed, relaxed.problem, relaxed.intervals
        self._kind, self._number = self._problem.types[name], relaxed.loop.type_index[name]
        self._slack, self._most, self._end = slack, most, self._problem.steps + 1
        self._depth = depth if name in relaxed.pooling.tracked else NO_LIMIT
        self._weight = relaxed.objective.cost_weight
        self._anonymous = Part(self._problem.programme(name), None)
        own = self._intervals.type[arcs.position] == self._number
        self._arcs, self._reduced_costs = arcs.where(own), reduced_costs[own]
        self._relaxed_costs = relaxed.arc_costs(self._arcs)
        self.moves: dict[Move, None] = {}
        self.sources: list[Component] = []
        """Each is the tail of its own first moves, by its key."""
        self.is_exact = True
        """Whether no component becomes anonymous."""
        self._labels: dict[Part | Queue, Label] = {}
        self._open: list[tuple[int, int, Part | Queue]] = []
        self._order, self._shelf_steps = count(), defaultdict[Part, set[int]](set)
        self._lasting: set[int] = set()
        for component in self._problem.components:
            if component.type == name:
                self._begin(component)
        while self._open:
            node = heappop(self._open)[2]
            if isinstance(node, Queue):
                self._leave_queue(node, self._labels[node])
            else:
                self._leave_shelf(node, self._labels[node])
        for part, steps in self._shelf_steps.items():
            for step, later in pairwise(sorted(steps)):
                self._add(Move((part, step), (part, later)))

    def _add(self, move: Move) -> None:
        self.moves[move] = None
        if len(self.moves) > self._most:
            raise TooManyStates

    def _reach(self, node: Part | Queue, label: Label) -> None:
        # A component can come back to a state. Unrounded, each lap could seem a little cheaper for ever.
        known, label = self._labels.get(node), label._replace(excess=round(label.excess, 6))
        least = label if known is None else Label._make(map(min, known, label))
        if least != known:
            self._labels[node] = least
            heappush(self._open, (least.step, next(self._order), node))

    def _terms(self, part: Part, option: RepairOption) -> Terms:
        return self._problem.terms((self._kind.name, part.serial), option.workshop)

    def _owing(self, part: Part, option: RepairOption, turnaround: int) -> tuple[Part, float]:
        """The part after a job that takes so long, and what that job is fined at once."""
        terms = self._terms(part, option)
        if not (terms.fined and terms.contract is Contract.TURNAROUND):
            return part, terms.fine(terms.deviation(turnaround))
        nets = dict(part.nets)
        nets[terms] = nets.get(terms, 0) + terms.deviation(turnaround)
        return part._replace(nets=frozenset(nets.items())) if part.state else part, 0.0

    def _begin(self, component: Component) -> None:
        problem, state, first = self._problem, component.state, Move(component.key)
        part = Part(
            problem.programme(*component.key),
            condition_when_ready(problem, component),
            frozenset(earlier_deviations(problem, component).items()),
            component.serial if component.guarantee != Guarantee() else "",
            component.ordered,
            component.return_by,
        )
        self.sources.append(component)
        if component.position in self._intervals.index:
            own = (self._arcs.position == self._intervals.index[component.position]) & (self._arcs.tail == 0)
            self._serve(part, Label(0), np.flatnonzero(own), component)
        elif state is State.INSTALLED:
            self._add(first._replace(fine=part.fine))
        elif state in (State.UNSERVICEABLE, State.TO_WORKSHOP):
            sent, visit = state is State.TO_WORKSHOP, waiting_visit(problem, component)
            sent_to = self._kind.option(component.workshop) if sent and component.workshop else None
            leaves = component.since if sent else max(component.since, 1)
            label = Label(leaves, excess=-self._weight * visit.least_life_lost().item())
            removal = Removal(problem.removal_step(component), leaves, sent_to=sent_to)
            self._ways_on(first, part, removal, label, _VisitCosts(self._kind, visit, part), 0)
        else:
            ready, (terms, deviation) = (
                ready_step(problem, component),
                deviation_under_way(problem, component),
            )
            fine = terms.fine(deviation) * (terms.contract is not Contract.TURNAROUND)
            if self._depth == 1 and not (component.borrowed or self._runs_out(part, min(ready, self._end))):
                part = self._forgotten()
            self._arrive(first._replace(fine=fine), part, Label(ready))

    def _forgotten(self) -> Part:
        self.is_exact = False
        return self._anonymous

    def _runs_out(self, part: Part, step: int) -> bool:
        assert part.state is not None
        return any(
            each.safe_step(self._kind, each.limits(self._kind, part.programme, part.state, step, step), step)
            < self._end
            for each in self._intervals.meters.values()
        )

    def _arrive(self, move: Move, part: Part, label: Label) -> None:
        """The move brings the part to the shelf in the label's step."""
        ready = label.step
        if ready >= self._end:
            self._add(move._replace(fine=move.fine + part.fine))
        elif part.last_on_shelf < ready:
            node = (part, ready, "expired")
            self._add(move._replace(head=node))
            self._expire(Move(node), part, label)
        else:
            self._add(move._replace(head=(part, ready), joins_shelf=ready))
            self._shelf_steps[part].add(ready)
            self._reach(part, label)

    def _expire(self, move: Move, part: Part, label: Label) -> None:
        assert part.state is not None
        if part.return_by is not None:
            return self._add(move._replace(fine=part.fine))
        costs = _VisitCosts(self._kind, ShopVisit(self._kind, part.programme, part.state, label.step), part)
        self._ways_on(move, part, Removal(label.step, label.step, owed=False), label, costs, 0)

    def _leave_shelf(self, part: Part, label: Label) -> None:
        until = min(part.last_on_shelf + 1, self._end)
        self._shelf_steps[part].add(until)
        if until == self._end:
            self._add(Move((part, until), fine=part.fine))
        else:
            self._expire(Move((part, until), leaves_shelf=until), part, label._replace(step=until))
        on_shelf = (self._arcs.tail >= label.step) & (self._arcs.tail < until)
        possible = np.flatnonzero(on_shelf & (label.excess + self._reduced_costs <= self._slack))
        if part.state is None:
            return self._serve_anonymously(label, possible)
        systems = self._intervals.system[self._arcs.position[possible]]
        for system in np.unique(systems):
            self._serve(part, label, possible[systems == system], None)

    def _fitting(self, part: Part, place: int, tail: int) -> Move:
        self._shelf_steps[part].add(tail)
        return Move((part, tail), on=(place, tail), leaves_shelf=tail)

    def _serve_anonymously(self, label: Label, chosen: np.ndarray) -> None:
        """One that outlasts the horizon walks from window to window, which takes far fewer moves."""
        part, intervals, arcs = self._anonymous, self._intervals, self._arcs.where(chosen)
        lasts = intervals.profiles.safe_end[intervals.profile[arcs.position], arcs.tail] >= self._end
        lasts &= self._relaxed_costs[chosen] == 0
        for place, tail in set(zip(arcs.position[lasts].tolist(), arcs.tail[lasts].tolist(), strict=True)):
            self._add(self._fitting(part, place, tail)._replace(head=("on", place, tail)))
            if place not in self._lasting:
                self._lasting.add(place)
                for step, later in pairwise([*np.flatnonzero(intervals.window[place]).tolist(), self._end]):
                    self._add(Move(("on", place, step), ("on", place, later) if later < self._end else None))
                    if later < self._end:
                        self._anonymous_ways(Move(("on", place, step), off=(place, later)), later)
        for arc in chosen[~lasts].tolist():
            place, tail, head = (each.item(arc) for each in self._arcs)
            move = self._fitting(part, place, tail)._replace(cost=self._relaxed_costs.item(arc))
            if head == self._end:
                self._add(move)
            else:
                self._anonymous_ways(move._replace(off=(place, head)), head)

    def _anonymous_ways(self, move: Move, step: int) -> None:
        node = ("off", step)
        self._add(move._replace(head=node))
        if Move(node) not in self.moves:
            self._add(Move(node))
            self._join(Move(node), Queue(self._anonymous, (), self._kind.options, None, step), Label(step))
            if supplier := self._relaxed.loop.pooled[self._number].supplier:
                bought = Move(node, cost=self._weight * supplier.cost)
                self._arrive(bought, self._anonymous, Label(max(step, supplier.first_step)))

    def _serve(self, part: Part, label: Label, chosen: np.ndarray, first: Component | None) -> None:
        """The stays over these intervals, which are all on one system."""
        if not len(chosen):
            return
        assert part.state is not None
        chosen, costs = self._stay_costs(part, chosen, first)
        excess = label.excess + costs - self._relaxed_costs[chosen]
        reduced_costs = np.maximum(self._reduced_costs[chosen], label.reduced_cost)
        kept = excess + reduced_costs <= self._slack
        if not kept.any():
            return
        (places, tails, heads), costs = self._arcs.where(chosen[kept]), costs[kept]
        meters = self._intervals.meters[self._intervals.positions[places[0]].system]
        used = meters.used(tails, heads)
        visit = ShopVisit(self._kind, part.programme, part.state.after_use(used, None), heads)
        visit_costs = _VisitCosts(self._kind, visit, part)
        figures = (each.tolist() for each in (places, tails, heads, costs, excess[kept], reduced_costs[kept]))
        for column, (place, tail, head, cost, more, reduced_cost) in enumerate(zip(*figures, strict=True)):
            move = (Move(first.key) if first else self._fitting(part, place, tail))._replace(cost=cost)
            if head == self._end or (first and first.condemned) or part.return_by is not None:
                self._add(move._replace(off=(place, head) if head < self._end else None, fine=part.fine))
                continue
            worn = part
            if label.stays + 1 < self._depth:
                amounts = {meter: round(each.item(column), 6) for meter, each in used.items()}
                worn = part._replace(
                    state=self._rounded(part.state.after_use(amounts, self._kind.wear_meter))
                )
            after = Label(head, more, reduced_cost, label.stays + 1)
            self._ways_on(
                move._replace(off=(place, head)), worn, Removal(head, head), after, visit_costs, column
            )

    def _rounded(self, state: SerialState) -> SerialState:
        """So that states which differ by rounding, or by what no margin reads, are one."""
        counts = bool(self._problem.margin)
        deadlines = (
            each._replace(reading=round(each.reading, 6), exposed=round(each.exposed, 6) * counts)
            for each in state.deadlines
        )
        return SerialState(tuple(deadlines), round(state.wear, 6))

    def _stay_costs(
        self, part: Part, chosen: np.ndarray, first: Component | None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The intervals that keep the part's limits, and what each costs."""
        assert part.state is not None
        problem, kind, intervals = self._problem, self._kind, self._intervals
        if first and is_stand_in(first):
            return chosen, np.zeros(len(chosen))
        places, tails, heads = self._arcs.where(chosen)
        meters = intervals.meters[intervals.positions[places[0]].system]
        limits = meters.limits(kind, part.programme, part.state, tails, first.since if first else tails)
        last = meters.last_step(limits) + 0 * tails
        ends = [self._relaxed.pooling.ends.get(intervals.positions[place], NO_LIMIT) for place in places]
        last_end, safe_end = meters.ends(kind, limits, tails, np.array(ends))
        allowed, short = heads <= np.minimum(last_end, meters.due_back(part.return_by)), heads > safe_end
        if part.return_by is not None:
            costs = kind.replacement_cost * (heads < self._end) + 0.0
        elif kind.interval_costs is None:
            costs = flat_cost(kind) * meters.run_left(limits if kind.life_priced else [], heads)
            costs[heads == self._end] *= pays_at_the_end(problem, kind)
        else:
            starts = {
                tail: (first.since if first else tail, limit)
                for tail, limit in zip(tails.tolist(), last.tolist(), strict=True)
            }
            curves = {
                tail: curve_costs(problem, kind, meters, since, part.state.wear, limit)
                for tail, (since, limit) in starts.items()
            }
            costs = np.array(
                [curves[tail][head] for tail, head in zip(tails.tolist(), heads.tolist(), strict=True)]
            )
        costs[heads == self._end] *= meters.leaves is None
        costs = self._weight * costs + self._relaxed.margin_price[self._number] * short
        return chosen[allowed], costs[allowed]

    def _ways_on(
        self, move: Move, part: Part, removal: Removal, label: Label, costs: "_VisitCosts", column: int
    ) -> None:
        """Each workscope, a purchase, and leaving it as it is. Each is one move, with the stay before it."""
        assert part.state is not None
        weight, programme = self._weight, part.programme
        room = self._slack - label.excess - label.reduced_cost
        forgets = max(label.stays, 1) >= self._depth
        fined = any(self._terms(part, option).fined for option in self._kind.options)
        owed_from = removal.removed if removal.owed and fined else None
        cheapest: dict[Queue, float] = {}
        for workscope, ways, lost in costs.repairs:
            ways = tuple(
                each for each in ways if removal.sent_to is None or each.workshop == removal.sent_to.workshop
            )
            cost = weight * lost[column] if lost[column] < np.inf else np.inf
            if not ways or cost == np.inf or cost > room:
                continue
            if forgets:
                queue = Queue(
                    self._forgotten()._replace(serial=part.serial), (), ways, owed_from, removal.leaves
                )
            elif ways[0].exchange:
                queue = Queue(
                    part._replace(state=SerialState(())), workscope, ways, owed_from, removal.leaves
                )
            else:
                repaired = part._replace(state=part.state.after_visit(programme, workscope, 0))
                queue = Queue(repaired, workscope, ways, owed_from, removal.leaves)
            cheapest[queue] = min(cost, cheapest.get(queue, np.inf))
        for queue, cost in cheapest.items():
            self._join(
                move._replace(cost=move.cost + cost), queue, label._replace(excess=label.excess + cost)
            )
        supplier = self._relaxed.loop.pooled[self._number].supplier
        if (
            supplier
            and programme.discards
            and (more := weight * (costs.buying[column] - supplier.cost)) <= room
        ):
            new = self._forgotten() if forgets else Part(self._anonymous.programme, SerialState(()))
            buying = move._replace(cost=move.cost + weight * costs.buying[column], fine=part.fine)
            queue = Queue(new._replace(ordered=part.ordered), None, (), None, max(removal.leaves, 1))
            self._join(buying, queue, label._replace(excess=label.excess + more))
        as_dear = [queue for queue, cost in cheapest.items() if cost == weight * costs.leaving[column]]
        if forgets and as_dear and not fined:
            self._add(Move(as_dear[0]))  # To stay in the queue is one move for all the stays that lead there.
        elif weight * costs.leaving[column] <= room and part.ordered is None:
            left, fine, option = part, 0.0, removal.sent_to or self._kind.fastest
            if removal.owed and (not costs.spent[column] or has_exchange(self._kind)):
                start = max(self._end, removal.removed + option.transport_in)
                end = self._problem.workshops[option.workshop].repair_end(start, option.repair_time)
                left, fine = self._owing(part, option, end + option.transport_out - removal.removed)
            self._add(move._replace(cost=move.cost + weight * costs.leaving[column], fine=fine + left.fine))

    def _join(self, move: Move, queue: Queue, label: Label) -> None:
        self._add(move._replace(head=queue))
        self._reach(queue, label._replace(step=queue.leaves))

    def _leave_queue(self, queue: Queue, label: Label) -> None:
        part, kind = queue.part, self._kind
        if queue.workscope is None:
            for order, ready in self._orders(queue):
                state = part.state and SerialState.as_new(part.programme, ready)
                self._arrive(
                    Move(queue, order=order), Part(part.programme, state), label._replace(step=ready)
                )
        for option in queue.ways:
            cost = self._weight * (option.cost - kind.cheapest.cost * kind.life_priced)
            for start, end in self._starts(queue, option):
                ready, repaired, fine = end + option.transport_out, part, 0.0
                if queue.removed is not None:
                    repaired, fine = self._owing(part, option, ready - queue.removed)
                if part.state is None:
                    repaired = self._anonymous
                elif option.exchange:
                    programme = self._anonymous.programme
                    repaired, fine = (
                        Part(programme, SerialState.as_new(programme, ready)),
                        fine + repaired.fine,
                    )
                else:
                    repaired = repaired._replace(
                        state=part.state.after_visit(part.programme, queue.workscope or (), end)
                    )
                move = Move(
                    queue, cost=cost, fine=fine, repair=(option.workshop, start, end, queue.workscope or ())
                )
                self._arrive(move, repaired, label._replace(step=ready))

    def _orders(self, queue: Queue) -> Iterator[tuple[int, int]]:
        """With the step of arrival. A later one is of use only to a component that ages."""
        lead_time, ordered = self._kind.lead_time or 0, queue.part.ordered
        if ordered is not None:
            yield ordered, max(ordered + lead_time, queue.leaves)
            return
        ages = queue.part.state and any(task.max_age for task in queue.part.programme.off_wing)
        first = max(queue.leaves - lead_time, 1)
        for order in range(first, self._end if ages else first + 1):
            yield order, max(order + lead_time, queue.leaves)

    def _starts(self, queue: Queue, option: RepairOption) -> Iterator[tuple[int, int]]:
        """With its end. At a vendor a later start is of use only to a date, or against an early penalty."""
        workshop, tasks = self._problem.workshops[option.workshop], queue.part.programme.tasks
        renewed = tasks if option.exchange and queue.part.state else queue.workscope or ()
        dated = any(tasks[name].max_age for name in renewed)
        at_once = workshop.lines is None and not (
            workshop.dated_lines
            or dated
            or (queue.removed is not None and self._terms(queue.part, option).fine(-1))
        )
        at_once &= not (queue.part.state and queue.part.state.last_on_shelf < self._end)
        for start in range(max(queue.leaves + option.transport_in, 1), self._end):
            if start not in workshop.closed:
                yield start, workshop.repair_end(start, option.repair_time)
                if at_once:
                    return


class _VisitCosts:
    """What each way on costs a component, by its removal, before the workshop's own price."""

    def __init__(self, kind: ComponentType, visit: ShopVisit, part: Part) -> None:
        programme = part.programme
        self.repairs: list[tuple[Workscope, tuple[RepairOption, ...], Any]] = []
        least = np.full(len(visit.spent), np.inf)
        if (exchanges := tuple(each for each in kind.options if each.exchange)) and part.ordered is None:
            price = programme.price(programme.all_shop_work) * (not kind.life_priced)
            self.repairs.append((programme.all_shop_work, exchanges, (visit.discarding + price).tolist()))
        for workscope in _workscopes(programme):
            ways = tuple(
                replace(each, repair_time=max(each.repair_time, programme.repair_time(workscope)))
                for each in kind.options
                if programme.can_do(each.workshop, workscope) and not each.exchange
            )
            lost = visit.life_lost(workscope)
            self.repairs.append(
                (workscope, ways, (lost + programme.price(workscope) * (not kind.life_priced)).tolist())
            )
            least = np.minimum(least, lost if ways else np.inf)
        self.spent = np.isinf(least).tolist()
        paid = (kind.purchase_cost or 0.0) * (not kind.life_priced and part.ordered is None)
        self.buying = (visit.discarding + paid).tolist()
        self.leaving = (visit.if_left(least) * kind.life_priced).tolist()
