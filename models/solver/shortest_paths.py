"""The positions' graphs, their labels under some prices, and the arcs of low reduced cost."""

from copy import copy
from functools import cached_property
from typing import NamedTuple

import numpy as np

from models.solver.instance import Instance
from models.solver.intervals import Arcs
from models.solver.kernels import paths
from models.solver.kernels.arrays import NONE, Graph, Jobs, Scratch
from models.solver.kernels.jit import Floats, Integers

MOST_ARCS_A_POSITION = 2**19
"""Room to list: all there are between 1,000 windows."""


class RuleCosts(NamedTuple):
    """What a path pays where a rule gives. A sound plan pays nothing, so any costs leave a bound valid."""

    frozen: float
    pin: float
    overrun: float


class Network:
    """An instance as the compiled loops take it."""

    def __init__(self, instance: Instance, rules: RuleCosts, every_window: bool) -> None:
        """Unless `every_window`, a position that needs one replacement has none past its limit."""
        self.instance, intervals, loop = instance, instance.intervals, instance.loop
        profiles, steps, waiting = intervals.profiles, np.arange(intervals.end + 1), len(loop.waiting)
        wanted = sum(
            each.replace.any(axis=1) for each in (intervals.pins, intervals.frozen, intervals.changes)
        )
        once = intervals.only_at_limit & (wanted == 0)
        once &= ((profiles.safe_end[intervals.profile] >= intervals.end) | ~intervals.window).all(axis=1)
        in_time = intervals.window & (steps <= intervals.first_end[:, None])
        free = in_time & (intervals.pins.keep + intervals.frozen.keep == 0)
        usable = np.where((once & free.any(axis=1) & (not every_window))[:, None], in_time, intervals.window)

        self._node = position, step = np.nonzero(usable)
        self.path = np.append(position, len(once) + np.arange(waiting))
        """By node."""
        system = np.append(intervals.system, np.full(waiting, NONE))
        self.graph = Graph(
            first=self.path.searchsorted(np.arange(len(system) + 1)),
            step=np.append(step, np.ones(waiting, int)),
            **dict.fromkeys(("node_cost", "opening", "closing"), np.zeros(len(self.path))),
            source=np.append(loop.source(intervals.type, 0), np.array(loop.waiting_sources, int) - 1),
            system=system,
            repeats=(~once).astype(int),
            profile=intervals.profile,
            first_end=intervals.first_end,
            first_cost=intervals.first_cost,
            margin_price=np.zeros(len(once)),
            table=np.full(len(system), NONE),
            surcharges=np.zeros((0, 0, 0)),
            weight=0.0,
            overrun_cost=0.0,
            **{name: getattr(profiles, name) for name in Graph._fields if hasattr(profiles, name)},
        )
        self.source = self.graph.source[self.path] + self.graph.step
        self.occasion = intervals.system[position] * len(steps) + step
        """By node of a position."""
        self.by_occasion = np.argsort(self.occasion, kind="stable")
        self.first_of_occasion = self.occasion[self.by_occasion].searchsorted(
            np.arange(intervals.occasion_cost.size + 1)
        )
        self._price(rules, instance.objective.cost_weight, steering=1.0)

    def _price(self, rules: RuleCosts, weight: float, steering: float) -> None:
        """`steering` weighs what only steers a plan: its margins, and its changes to the starting one."""
        intervals, node_cost = self.instance.intervals, np.zeros(len(self.path))
        self.rules = rules
        self._surcharged: np.ndarray | None = None
        """Room for the first costs with their surcharges, since a copy in each pass would be slow."""
        self.constant = weight * self.instance.given_cost
        """What the paths' lengths leave out."""
        for cost, each in (
            (rules.frozen, intervals.frozen),
            (rules.pin, intervals.pins),
            (steering, intervals.changes),
        ):
            node_cost[: len(self.occasion)] += cost * (each.keep[self._node] - each.replace[self._node])
            self.constant += cost * each.replace.sum()
        position, step = self._node
        profiles, profile = intervals.profiles, intervals.profile[position]
        first_price, later_price = (
            steering * self.instance.margin_price[intervals.type] * intervals.margin_counts
        )
        first_cost = weight * intervals.first_cost
        if first_price.any():
            first_cost += first_price[:, None] * (
                np.arange(intervals.end + 1) > intervals.first_safe_end[:, None]
            )
        last_cost = weight * profiles.last_cost[profile, step]
        last_cost += later_price[position] * (intervals.end > profiles.safe_end[profile, step])

        def outer(cost: np.ndarray, overrun: np.ndarray) -> np.ndarray:
            return np.append(np.where(overrun > 0, rules.overrun * overrun, cost), node_cost[len(cost) :])

        self.graph = self.graph._replace(
            node_cost=node_cost,
            opening=outer(first_cost[position, step], step - intervals.first_end[position]),
            closing=outer(last_cost, intervals.end - profiles.last_end[profile, step]),
            first_cost=first_cost,
            margin_price=later_price,
            weight=float(weight),
            overrun_cost=float(rules.overrun),
        )

    def with_rules(self, rules: RuleCosts, alone: bool = False) -> "Network":
        """The same paths at other costs for the rules; if `alone`, nothing else costs."""
        other = copy(self)
        other._price(rules, 0.0 if alone else self.graph.weight, steering=0.0 if alone else 1.0)
        return other

    def with_first_visits(
        self, job_price: np.ndarray, never_price: np.ndarray
    ) -> tuple["Network", np.ndarray]:
        """The same paths, where a first component pays in full for its repair, or else stays off the shelf.

        Prices are by source. Also returns, by node, whether it would stay off."""
        other, intervals = copy(self), self.instance.intervals
        first_cost, opening, stays_off = (
            self.graph.first_cost,
            self.graph.opening.copy(),
            np.zeros(len(self.path), bool),
        )
        if self._surcharged is None:
            self._surcharged = first_cost.copy()
        for position, extra in intervals.to_get_back.items():
            nodes = slice(*self.graph.first[position : position + 2])
            steps, source = self.graph.step[nodes], self.source[nodes]
            by_repair = np.where(
                np.isinf(extra[steps]), np.inf, self.graph.weight * np.nan_to_num(extra[steps], posinf=0)
            )
            by_leaving = never_price[source] - job_price[source]
            stays_off[nodes], surcharge = by_leaving < by_repair, np.minimum(by_leaving, by_repair)
            self._surcharged[position, steps] = first_cost[position, steps] + surcharge
            opening[nodes] += surcharge
        other.graph = self.graph._replace(first_cost=self._surcharged, opening=opening)
        return other, stays_off

    def first_on_their_paths(self, visited: np.ndarray) -> np.ndarray:
        """Whether each visited node is its path's first. `shortest_paths` lists a path from its end."""
        path = self.path[visited]
        return np.append(path[1:] != path[:-1], True)[: len(path)]

    def jobs(self, weight: float, late: np.ndarray, early: np.ndarray) -> Jobs:
        """With these weights on a repair's cost, and on each step late and early by type."""
        loop, resources = self.instance.loop, self.instance.resources
        cost = np.where(loop.usable | (loop.choices == loop.never), weight * loop.cost, np.inf)
        return Jobs(
            options=loop.options,
            late=late,
            early=early,
            cost=cost,
            rows=resources.of_repair,
            **{name: getattr(loop, name) for name in (*Jobs._fields[:5], "due", "departs", "end", "ready")},
        )

    def scratch(self) -> Scratch:
        """Each thread needs its own."""
        width, terms = self.instance.intervals.end + 1, np.diff(self.graph.first_term).max(initial=1)
        kinds = {Floats: float, Integers: int}
        return Scratch(
            **{
                name: np.zeros(width, kinds[hint])
                for name, hint in Scratch.__annotations__.items()
                if hint in kinds
            },
            queue=np.zeros((2 * terms, width + 2), int),
            queued=np.zeros((2 * terms, width)),
        )

    @cached_property
    def node_at(self) -> np.ndarray:
        """By position and step; none where it cannot be replaced."""
        nodes = np.full(self.instance.intervals.shape, NONE)
        nodes[self._node] = np.arange(len(self.occasion))
        return nodes

    def carried_over(self, other: "Network", values: np.ndarray) -> np.ndarray:
        """By node, from values by another network's; 0 where it has no such node."""
        theirs = other.instance.intervals.index
        position = np.array([theirs.get(each, NONE) for each in self.instance.intervals.positions], int)
        mine, step = self._node
        known = np.flatnonzero(position[mine] != NONE)
        node = np.full(len(self.path), NONE)
        node[known] = other.node_at[position[mine[known]], step[known]]
        return np.append(values, 0.0)[node]


class Labels:
    """The shortest ways to and from each node. A reduced cost is how much longer than its position's best the
    best path through a node or an arc is."""

    def __init__(self, network: Network, share: np.ndarray, job_price: np.ndarray) -> None:
        self._graph = graph = network.graph
        nodes, scratch = len(graph.step), network.scratch()
        self.lengths, self._before, self._after = (
            np.zeros(len(graph.system)),
            np.zeros(nodes),
            np.zeros(nodes),
        )
        unread = np.zeros(nodes, int)
        paths.shortest_paths(graph, 0, len(self.lengths), share, job_price, self.lengths, unread, scratch)
        paths.label(graph, share, job_price, self._before, self._after, scratch)
        own_price = graph.node_cost + share + job_price[network.source]
        self.reduced_costs = self._before + self._after - own_price - self.lengths[network.path]

    def of(self, arcs: Arcs, node_at: np.ndarray, costs: np.ndarray) -> np.ndarray:
        """The reduced costs of these intervals, given what they cost without prices."""
        position, tail, head = arcs
        before = np.where(tail > 0, self._before[node_at[position, tail]], 0.0)
        after = np.where(head < node_at.shape[1] - 1, self._after[node_at[position, head]], 0.0)
        return before + costs + after - self.lengths[position]

    def arcs(self, slack: float, most: float = np.inf, each: int | None = None) -> Arcs | None:
        """Those of reduced cost up to `slack`, or None if they are more than `most`.

        With `each`, only about so many of the best for a position. They form whole paths, since no arc on a
        path has a greater reduced cost than the path."""
        graph, parts, total = self._graph, [np.zeros((3, 0), int)], 0
        room = min((np.diff(graph.first).max(initial=0) + 2) ** 2 // 2, MOST_ARCS_A_POSITION)
        ends, lengths = np.zeros((2, room), int), np.zeros(room)
        for position in range(len(graph.profile)):
            shortest = self.lengths.item(position)
            own, margin = self.reduced_costs[graph.first[position] : graph.first[position + 1]], slack
            if each is not None and each < len(own):
                margin = min(slack, np.partition(own, each)[each])
            rounding = 1e-7 + 1e-14 * abs(shortest)
            longest = shortest + margin + rounding
            count = paths.list_arcs(graph, position, self._before, self._after, longest, ends, lengths)
            found = lengths[:count]
            if each is not None and each < len(found):
                longest = np.partition(found, each)[each] + rounding
            chosen = np.flatnonzero(found <= longest)
            if (total := total + len(chosen)) > most or (count > room and each is None):
                return None
            parts.append(np.vstack([np.full(len(chosen), position), ends[:, chosen]]))
        return Arcs(*np.concatenate(parts, axis=1))


def least_violating(network: Network) -> tuple[Labels, bool]:
    """Labels whose arcs of no reduced cost keep limits, pins and frozen steps as well as each position can on
    its own, and whether every position can keep its limits and pins."""
    instance = network.instance
    most = 2.0 * (instance.intervals.end + len(instance.problem.pins))
    rules = RuleCosts(frozen=1.0, pin=most, overrun=most**2)
    labels = Labels(
        network.with_rules(rules, alone=True),
        np.zeros(len(network.path)),
        np.zeros(len(instance.loop.removed)),
    )
    intervals = instance.intervals
    broken = labels.lengths[: len(intervals.positions)] + (
        most * intervals.pins.replace + intervals.frozen.replace
    ).sum(1)
    return labels, bool(broken.max(initial=0) < most)
