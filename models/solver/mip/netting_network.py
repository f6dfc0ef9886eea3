"""The `turnaround` contract without individual components.

All that tells two components of a type apart is the deviation that each has summed so far. So anonymous
components flow over nodes (place, step, net deviation), and pay for their net when they leave the horizon.
Splitting the flow into paths gives the serials back.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from math import ceil
from typing import NamedTuple

import numpy as np

from models.solver.instance import Instance, PooledSolution, RepairAssignment

LinkKey = tuple[str, int, int]
"""What the pooled model counts too: (serves, tail, head), (stays, position, head) or (repair, choice, 0)."""


class Node(NamedTuple):
    """Where a component is, and what it has summed so far."""

    place: str
    """"shelf" or "queue" at a step, "installed" at a position, or "removed" at a source that has no queue."""
    where: int
    net: int
    """In the queue it includes the job in hand, as if repaired as fast as can be from now."""


class Arc(NamedTuple):
    """One move of a component, and the pooled variable that counts it too."""

    tail: Node
    head: Node | None
    """None leaves the horizon."""
    price: float
    link: LinkKey | None


class NettingNetwork:
    """The nodes and arcs that one type's components can reach."""

    def __init__(self, instance: Instance, kind: int, links: Sequence[LinkKey]) -> None:
        self.instance, self.loop, self.kind = instance, instance.loop, kind
        terms = self.loop.kinds[kind]
        self._least, self._transport = terms.fastest.least_turnaround, terms.fastest.transport_in
        self._best_deviation, self._late = self._least - self.loop.due.item(kind), self.loop.late.item(kind)
        self._heads: dict[tuple[str, int], list[int]] = defaultdict(list)
        for what, begins, ends in links:
            self._heads[what, begins].append(ends)
        self._ready = self.loop.ready[kind].tolist()
        self._departures = defaultdict(list)
        for choice in np.flatnonzero(self.loop.usable[kind]).tolist():
            self._departures[int(self.loop.departs[kind, choice])].append(choice)
        self._last_departure = max(self.loop.steps + 1 - self._transport, *self._departures, 0)

        self.entries = dict(self._entries())
        self.moves: list[Arc] = []
        unexplored = list(dict.fromkeys(self.entries.values()))
        seen: set[Node | None] = {None, *unexplored}
        for node in unexplored:
            for reached, link in self._ways_on(node):
                head, price = self._settle(reached)
                self.moves.append(Arc(node, head, price, link))
                if head and head not in seen:
                    seen.add(head)
                    unexplored.append(head)

    @staticmethod
    def service(position: int, tail: int, head: int) -> LinkKey:
        """The link of an interval."""
        return ("serves", tail, head) if tail else ("stays", position, head)

    @staticmethod
    def repair(choice: int) -> LinkKey:
        """The link of a repair start."""
        return "repair", choice, 0

    def _entries(self) -> Iterator[tuple[str, Node]]:
        name = self.loop.kinds[self.kind].name
        for position, component in enumerate(self.instance.intervals.components):
            if component.type == name:
                yield component.serial, Node("installed", position, component.deviation)
        for component, source in zip(self.loop.waiting, self.loop.waiting_sources, strict=True):
            if component.type == name:
                yield component.serial, Node("removed", source, component.deviation)
        for component, ready, deviation in self.loop.supplies:
            if component.type == name:
                yield component.serial, Node("shelf", ready, component.deviation + deviation)

    def _ways_on(self, node: Node) -> Iterator[tuple[Node, LinkKey | None]]:
        loop, (place, where, net) = self.loop, node
        after, ready = loop.steps + 1, self._ready
        if place == "shelf":
            yield Node("shelf", where + 1, net), None
        if place in ("shelf", "installed"):
            what = "serves" if place == "shelf" else "stays"
            for head in self._heads[what, where]:
                yield self._comes_off(head, net), (what, where, head)
        elif place == "removed":
            for choice in np.flatnonzero(loop.allowed(where, loop.choices)).tolist():
                link = self.repair(choice) if choice != loop.never else None
                yield Node("shelf", ready[choice], net + int(loop.deviation(where, choice))), link
        else:
            for choice in self._departures[where]:
                yield (
                    Node("shelf", ready[choice], net + ready[choice] - where - self._least),
                    self.repair(choice),
                )
            if where + self._transport == after:
                yield Node("shelf", after, net + ready[loop.never] - where - self._least), None
            if where < self._last_departure:
                yield Node("queue", where + 1, net + 1), None

    def _comes_off(self, step: int, net: int) -> Node:
        if step > self.loop.steps:
            return Node("shelf", step, net)
        if step + self._transport > self.loop.steps + 1:
            return Node("removed", self.loop.source(self.kind, step), net)
        return Node("queue", step, net + self._best_deviation)

    def _settle(self, node: Node) -> tuple[Node | None, float]:
        """Charges at once the lateness that the jobs still possible cannot cancel."""
        place, where, net = node
        if place == "removed":
            return node, 0.0
        if place == "shelf" and where > self.loop.steps:
            return None, float(self.loop.charge(self.kind, net))
        steps_left = self.loop.steps - where - (self._least if place == "queue" else 0)
        curable = max(-self._best_deviation, 0) * max(ceil(steps_left / (self._least + 1)), 0)
        return Node(place, where, min(net, curable)), self._late * max(net - curable, 0)

    def solution(self, flows: np.ndarray, intervals: list[tuple[int, int, int]]) -> PooledSolution:
        """Follows each component through the flow, and finds it a position for each interval it serves."""
        positions_serving = defaultdict(list)
        for interval in intervals:
            positions_serving[self.service(*interval)].append(interval[0])
        ways: dict[Node, list[Arc]] = defaultdict(list)
        for number in np.flatnonzero(flows):
            ways[self.moves[number].tail] += [self.moves[number]] * int(flows[number])
        loop, solution = self.loop, []
        installs: dict[tuple[int, int], str] = {}
        for serial, entry in self.entries.items():
            node: Node | None = entry
            if entry.place == "removed":
                solution.append(RepairAssignment(None, entry.where, loop.never))
            while node:
                _, node, _, link = ways[node].pop()
                if link and link[0] == "repair":
                    solution[-1].choice = link[1]
                elif link:
                    position = positions_serving[link].pop()
                    if link[0] == "serves":
                        installs[position, loop.source(self.kind, link[1])] = serial
                    if link[2] <= loop.steps:
                        solution.append(
                            RepairAssignment(position, loop.source(self.kind, link[2]), loop.never)
                        )
        for job in solution:
            job.serial_in = None if job.position is None else installs[job.position, job.source]
        return solution
