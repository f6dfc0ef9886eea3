"""What the intervals that begin within the horizon cost, without listing them.

A year has some 50,000 for each position. Their costs are kept by first and last step instead, and the
positions of one type on one system share that *profile*.
"""

import numpy as np

from models.domain.problem import ComponentType, Problem
from models.domain.stay_costs import stay_costs
from models.solver.limits import NO_LIMIT, SystemMeters
from models.solver.pooling import PooledType


class Profiles:
    """Arrays by profile and first step.

    An interval that ends in a replacement costs the least, over its profile's terms, of `at_tail` less
    `at_head`: the life left of each limit. With no terms it has a curve:
    `curves[curve_at + head]`."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._steps = problem, np.arange(problem.steps + 2)
        self._rows: list[tuple[np.ndarray, ...]] = []
        self._terms: list[list[tuple[np.ndarray, np.ndarray]]] = []
        self._curves, self._curves_length = [np.zeros(len(self._steps))], len(self._steps)
        self._stays: dict[tuple, tuple[int, float]] = {}
        self._by_length: dict[tuple, tuple[int, np.ndarray]] = {}

    def add(self, kind: ComponentType, pooled: PooledType, meters: SystemMeters, end: int) -> int:
        """Returns the new profile's number. A stay that can reach step `end` has no limit."""
        steps, programme = self._steps, self._problem.programme(kind.name)
        limits = meters.limits(kind, programme, pooled.lasts, steps, steps)
        # A later start never ends sooner, which the shortest paths rely on.
        limit, last_end, safe_end = (
            np.minimum.accumulate(ends[::-1])[::-1]
            for ends in (meters.last_step(limits) + 0 * steps, *meters.ends(kind, limits, steps, end))
        )
        last_cost, curve_at, terms = np.zeros(len(steps)), np.zeros(len(steps), int), []
        if pooled.run_price is not None:
            priced = meters.limits(kind, programme, pooled.priced, steps, steps) if pooled.run_price else []
            for each in priced:
                rate = pooled.run_price * each.stays / each.size
                terms.append((rate * each.reading + 0.0 * steps, rate * meters[each.meter]))
            if not any(each.stays <= 1 for each in priced):
                terms.append((pooled.run_price + 0.0 * steps, 0.0 * steps))
        elif kind.interval_costs is not None:
            for step in self._problem.horizon:
                if step in meters.system.windows:
                    curve_at[step], last_cost[step] = self._stay(kind, meters, step, limit.item(step))
        else:
            terms = [(flat_cost(kind) + 0.0 * steps, 0.0 * steps)]
            last_cost += flat_cost(kind) * pays_at_the_end(self._problem, kind)
        last_cost *= meters.leaves is None
        self._rows.append((last_end, last_cost, curve_at, safe_end))
        self._terms.append(terms)
        return len(self._rows) - 1

    def _stay(
        self, kind: ComponentType, meters: SystemMeters, start: int, last_end: int
    ) -> tuple[int, float]:
        """Where the stay's costs stand in `curves`, and its cut-off cost. Most starts share one row."""
        aging = kind.wear_meter and meters.system.name
        shape = kind.name, aging, kind.life_priced and last_end - start
        if (shape, start) not in self._stays:
            costs = curve_costs(self._problem, kind, meters, start, 0.0, last_end)
            row = costs[start:-1]
            place, known = self._by_length.get(shape, (0, row[:0]))
            if not np.array_equal(known[: len(row)], row):
                place, _ = self._by_length[shape] = self._curves_length, row
                self._curves.append(row)
                self._curves_length += len(row)
            self._stays[shape, start] = place - start, costs[-1]
        return self._stays[shape, start]

    def close(self) -> None:
        """Turns what has been added into arrays."""
        width, terms = len(self._steps), [term for each in self._terms for term in each]
        self.last_end = np.array([row[0] for row in self._rows], int).reshape(-1, width)
        self.last_cost = np.array([row[1] for row in self._rows], float).reshape(-1, width)
        self.curve_at = np.array([row[2] for row in self._rows], int).reshape(-1, width)
        self.safe_end = np.array([row[3] for row in self._rows], int).reshape(-1, width)
        self.first_term = np.cumsum([0, *map(len, self._terms)])
        self.at_tail, self.at_head = (
            np.array([term[column] for term in terms], float).reshape(-1, width) for column in range(2)
        )
        self.curves = np.concatenate([*self._curves, [0.0]])
        del self._rows, self._terms, self._curves, self._stays, self._by_length

    def cost(self, profile: np.ndarray, tail: np.ndarray, head: np.ndarray) -> np.ndarray:
        """Of intervals whose tails are windows."""
        first, count = self.first_term[profile], np.diff(self.first_term)[profile]
        costs = np.where(count > 0, np.inf, self.curves[self.curve_at[profile, tail] + head])
        for rank in range(count.max(initial=0)):
            term = np.minimum(first + rank, len(self.at_tail) - 1)
            left = np.maximum(self.at_tail[term, tail] - self.at_head[term, head], 0)
            costs = np.where(rank < count, np.minimum(costs, left), costs)
        return np.where(head == len(self._steps) - 1, self.last_cost[profile, tail], costs)


def flat_cost(kind: ComponentType) -> float:
    """Of an interval of a type with no curve, where no limit gives its life a value."""
    return kind.price if kind.life_priced else kind.replacement_cost


def pays_at_the_end(problem: Problem, kind: ComponentType) -> bool:
    """Whether the interval that the horizon cuts off costs as any other."""
    return problem.end_cost and not kind.life_priced


def curve_costs(
    problem: Problem,
    kind: ComponentType,
    meters: SystemMeters,
    start: int,
    wear: float,
    last: int,
) -> np.ndarray:
    """By end step, for a type with a curve."""
    costs = stay_costs(
        kind, meters.system, start, {kind.wear_meter or "": wear}, None if last >= NO_LIMIT // 2 else last
    )
    return costs if kind.life_priced or problem.end_cost else np.append(costs[:-1], 0.0)
