"""Shortest paths for all positions at once."""

import numpy as np

from models.solver.intervals import Arcs


class Paths:
    """Arcs laid out in one padded block for each step, so that a pass is a few array operations a step."""

    def __init__(self, arcs: Arcs, costs: np.ndarray, shape: tuple[int, int]) -> None:
        self.arcs, self.costs, self.shape = arcs, costs, shape
        self._blocks = []
        by_head = np.lexsort((arcs.position, arcs.head))
        for block in np.split(by_head, np.flatnonzero(np.diff(arcs.head[by_head])) + 1) if len(arcs) else ():
            positions, first, row = np.unique(arcs.position[block], return_index=True, return_inverse=True)
            column = np.arange(len(block)) - first[row]
            tails = np.zeros((len(positions), column.max() + 1), np.intp)
            prices = np.full(tails.shape, np.inf)
            tails[row, column] = arcs.position[block] * shape[1] + arcs.tail[block]
            prices[row, column] = costs[block]
            heads = positions.astype(np.intp) * shape[1] + arcs.head[block[0]]
            self._blocks.append((heads, tails, prices, np.arange(len(positions)) * tails.shape[1]))

    def _forward(self, node_costs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        distance, previous = np.full(self.shape, np.inf), np.zeros(self.shape, np.intp).ravel()
        distance[:, 0] = 0.0
        flat, tolls = distance.ravel(), node_costs.ravel()
        for heads, tails, prices, row_starts in self._blocks:
            via = flat.take(tails)
            via += prices
            best = via.argmin(axis=1) + row_starts
            flat[heads] = via.take(best) + tolls.take(heads)
            previous[heads] = tails.take(best)
        return distance, previous

    def shortest(self, node_costs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each position's least cost, and the steps in which its path replaces it."""
        distance, previous = self._forward(node_costs)
        positions, width = self.shape
        replaced = np.zeros(positions * width, bool)
        nodes = previous[np.arange(1, positions + 1) * width - 1]
        while len(nodes := nodes[nodes % width > 0]):
            replaced[nodes] = True
            nodes = previous[nodes]
        return distance[:, -1], replaced.reshape(self.shape)

    def regrets(self, node_costs: np.ndarray) -> np.ndarray:
        """For each arc, how much more the best path through it costs than its position's best."""
        position, tail, head = self.arcs
        last = self.shape[1] - 1
        mirrored = Paths(Arcs(position, last - head, last - tail), self.costs, self.shape)
        before, _ = self._forward(node_costs)
        after, _ = mirrored._forward(node_costs[:, ::-1])
        return before[position, tail] + self.costs + after[position, last - head] - before[position, last]
