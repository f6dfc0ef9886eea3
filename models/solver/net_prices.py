"""Netting in the Lagrangian bound: the flow of `mip/netting_network.py`, relaxed at its shelves.

A type's shelf is split by the net deviation of its components, and no part may fall below zero. Multipliers
on that give each component a value by step and net. An interval then takes whichever net suits it best.
"""

from copy import copy

import numpy as np

from models.solver.instance import Instance
from models.solver.kernels.arrays import NONE, Jobs
from models.solver.kernels.nets import price_netted_intervals, price_netted_jobs
from models.solver.shortest_paths import Network

EARLY_JOBS = 6
"""The nets that are told apart reach what so many early jobs sum to. With 4 the bound is lower than one
rate's, and 8 add a twentieth to its gain."""
MOST_WORK = 2**22
"""Netted types x steps squared x nets, for one pass: a few milliseconds."""


def widest_net(instance: Instance) -> int:
    """The K of the nets -K..K. 0 if nothing is netted, or if so many nets would take too long."""
    widest = EARLY_JOBS * int(instance.loop.most_early[instance.netted].max(initial=1))
    work = np.count_nonzero(instance.netted) * instance.loop.steps**2 * 2 * widest
    return widest if not instance.pooling.tracked and 0 < work <= MOST_WORK else 0


class NetPrices:
    """Prices the netted types' intervals at some multipliers, and then reads their slopes off the paths.

    Multipliers are by netted type, step and net."""

    def __init__(self, network: Network, widest: int) -> None:
        self._network, instance = network, network.instance
        self._loop, self._kinds = loop, kinds = instance.loop, np.flatnonzero(instance.netted)
        self._nets, self._rank = np.arange(-widest, widest + 1), np.cumsum(instance.netted) - 1
        self._sources = [np.flatnonzero(loop.source_type == kind) for kind in kinds]
        self._scratch, self._shape = network.scratch(), (len(kinds), loop.steps + 2, len(self._nets))
        self._charges = loop.charge(kinds[:, None], self._nets) * (self._nets > -widest)

        # Each component enters with the net that it has, and pays at once for what lies beyond the widest.
        holders = [*instance.intervals.components, *loop.waiting]
        entries = [(each, 0, 0) for each in holders] + loop.supplies
        kind, step, net = np.array(
            [(loop.type_index[each.type], ready, each.deviation + job) for each, ready, job in entries]
        ).T
        netted, column = instance.netted[kind], np.clip(net, -widest, widest) + widest
        self._beyond = float((loop.late[kind] * np.maximum(net - widest, 0))[netted].sum())
        supplied = netted & (step > 0)
        self._supplies = (
            self._rank[kind[supplied]],
            np.minimum(step[supplied], loop.steps + 1),
            column[supplied],
        )
        self._first_column = column[: len(holders)]
        """By path."""
        self._netted_nodes = netted[network.path]
        positions = np.flatnonzero(netted[: len(network.graph.profile)])
        self._tables, table = np.unique(
            [self._rank[kind[positions]], column[positions]], axis=1, return_inverse=True
        )
        """The type's rank and the first net of each table of surcharges."""
        self._table = np.full(len(holders), NONE)
        self._table[positions] = table

    def at_rates(self, rates: np.ndarray, weight: float) -> np.ndarray:
        """The multipliers that charge each type's deviations at one rate."""
        multipliers = np.zeros(self._shape)
        multipliers[:, -2] = weight * np.maximum(self._charges - rates[self._kinds, None] * self._nets, 0)
        return multipliers

    def price(
        self, multipliers: np.ndarray, weight: float, jobs: Jobs, charge: np.ndarray, job_price: np.ndarray
    ) -> tuple[Network, float]:
        """The network with the netted jobs' prices moved onto its arcs, and what the paths leave out."""
        loop, network = self._loop, copy(self._network)
        self._value = value = weight * self._charges[:, None] - multipliers[:, ::-1].cumsum(axis=1)[:, ::-1]
        prices = np.full((len(job_price), len(self._nets)), np.inf)
        self._choices, self._ending = np.zeros(prices.shape, int), value.copy()
        """By type, step and net: what a component costs from the end of its interval on."""
        for sources, own, ending in zip(self._sources, value, self._ending, strict=True):
            price_netted_jobs(jobs, charge, sources, own, prices, self._choices, self._scratch)
            ending[1:-1], job_price[sources] = prices[sources[: loop.steps]], 0
        surcharges = np.full((len(value), loop.steps + 2, loop.steps + 2), np.inf)
        price_netted_intervals(value, self._ending.transpose(0, 2, 1).copy(), surcharges)
        waiting = self._netted_nodes & (self._table[network.path] == NONE)
        source = network.source[waiting]
        job_price[source] = prices[source, self._first_column[network.path[waiting]]]

        rank, first = self._tables
        surcharges = surcharges[rank]
        surcharges[:, 0] = self._ending[rank, :, first]
        graph, table = network.graph, self._table[network.path]
        outer = np.zeros((2, len(table)))
        if len(surcharges):
            outer = np.where(
                table != NONE, [surcharges[table, 0, graph.step], surcharges[table, graph.step, -1]], 0
            )
        network.graph = graph._replace(
            table=self._table,
            surcharges=surcharges,
            opening=graph.opening + outer[0],
            closing=graph.closing + outer[1],
        )
        return network, weight * self._beyond + float(value[self._supplies].sum())

    def slopes(self, visited: np.ndarray, choice: np.ndarray) -> np.ndarray:
        """Minus the stock of each net, if the paths visit those nodes. Corrects their jobs' `choice`."""
        network, loop = self._network, self._loop
        order = np.argsort(visited)
        order = order[self._netted_nodes[visited[order]]]
        nodes = visited[order]
        path, step, source = network.path[nodes], network.graph.step[nodes], network.source[nodes]
        kind, goes_on = loop.source_type[source], np.append(path[1:] == path[:-1], False)[: len(path)]
        rank, head = self._rank[kind], np.where(goes_on, np.roll(step, -1), -1)
        fitted = (self._ending[rank, head] - self._value[rank, step]).argmin(axis=1)
        removed = np.where(np.roll(goes_on, 1), np.roll(fitted, 1), self._first_column[path])
        choice[order] = self._choices[source, removed]
        last = len(self._nets) - 1
        back = np.where(
            removed % last, np.clip(removed + loop.deviation(source, choice[order]), 0, last), removed
        )

        moves = np.zeros(self._shape)
        np.add.at(moves, (rank, step, fitted), self._table[path] != NONE)
        np.add.at(moves, (rank, loop.back[kind, choice[order]], back), -1)
        np.add.at(moves, self._supplies, -1)
        slopes = moves.cumsum(axis=1)
        slopes[:, -1] = 0
        return slopes
