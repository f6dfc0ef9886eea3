"""A good first plan from the prices, by negotiation.

Positions take turns to choose their best path, given all the others. Stock, lines and hangar slots may be
overbooked, at a charge that starts at the relaxation's prices and stiffens until nothing is (an augmented
Lagrangian, solved one position at a time).
"""

import random
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from models.solver.prices import Relaxation
from models.solver.task import Draft, Job, Task

P = dict(first=0.004, last=0.2, step=0.4, blend=1.5, net=0.5, arcs=60)


class Negotiation:
    def __init__(self, task: Task, relaxation: Relaxation) -> None:
        self.task, self.loop, self.scale = task, task.loop, relaxation.scale
        intervals, loop, prices = task.intervals, task.loop, relaxation.prices
        weight = task.goal.contract_weight + prices.cap[0]
        kind = loop.source_type
        terms = np.where(
            task.netted[kind, None],
            P["net"] * task.penalty + (1 - P["net"]) * prices.netting[kind, None] * loop.deviation,
            task.penalty,
        )
        self._job_costs = np.where(
            loop.allowed, task.goal.cost_weight * loop.cost[kind] + weight * terms, np.inf
        )
        self._stock_value = weight * task.stock_value
        self._occasion_cost = task.goal.cost_weight * intervals.occasion_cost
        self._shares = prices.shares
        self._prices = [prices.stock.copy(), prices.lines.copy(), prices.hangar.copy()]
        # How far each resource is overbooked; negative while some is left.
        self._over = [
            task.reachable_floor() - loop.pool,
            -loop.free_lines,
            np.full(loop.steps + 2, -task.slots),
        ]
        self._at_occasion = np.zeros(intervals.window.shape, int)
        self._jobs: dict[int, list[Job]] = {}
        self._graphs = self._list_arcs(relaxation)
        self._stiffness = self._blend = 0.0

    def _list_arcs(self, relaxation: Relaxation) -> list[tuple[np.ndarray, list]]:
        """For each position its steps, and for each of those the arcs into it as (tail, cost)."""
        count, arcs = len(self.task.intervals.positions), relaxation.core(P["arcs"])
        into: list[dict[int, list]] = [{} for _ in range(count)]
        for position, tail, head, cost in zip(
            *(each.tolist() for each in (*arcs, self.task.arc_costs(arcs))), strict=True
        ):
            into[position].setdefault(head, []).append((tail, cost))
        return [(np.array(sorted(each)[:-1], int), sorted(each.items())) for each in into]

    def run(self, rounds: int, seed: int, stop: Callable[[], bool]) -> Draft:
        """The plan that overbooks least. It goes on past `rounds`, for as long again, while any does."""
        draw = random.Random(seed)
        # A negative number stands for a component that is already waiting.
        turns = [*range(len(self._graphs)), *(-1 - source for source in self.loop.waiting_sources)]
        best: tuple[tuple[int, float], Draft] = ((np.iinfo(int).max, 0.0), [])
        self._path_costs: dict[int, float] = {}
        for done in range(2 * rounds):
            progress = done / rounds
            self._stiffness = self.scale * P["first"] * (P["last"] / P["first"]) ** progress
            self._blend = min(progress * P["blend"], 1.0)
            draw.shuffle(turns)
            for turn in turns:
                self._take_turn(turn)
            overbooked = sum(int(np.maximum(over, 0).sum()) for over in self._over)
            if (score := (overbooked, self._cost())) < best[0]:
                best = score, [replace(job) for jobs in self._jobs.values() for job in jobs]
            if stop() or (done >= rounds and best[0][0] == 0):
                break
            for prices, over in zip(self._prices, self._over, strict=True):
                np.maximum(prices + P["step"] * self._stiffness * over, 0, out=prices)
        return best[1]

    def _cost(self) -> float:
        jobs = sum(self._job_costs[job.source, job.choice] for jobs in self._jobs.values() for job in jobs)
        stock = (self._stock_value * self._over[0]).sum()
        return float(
            sum(self._path_costs.values()) + jobs + stock + self._occasion_cost[self._at_occasion > 0].sum()
        )

    def _charge(self, resource: int, row: int | slice) -> np.ndarray:
        """The price of one more unit of a resource in each step."""
        return np.maximum(
            self._prices[resource][row] + self._stiffness * (self._over[resource][row] + 0.5), 0
        )

    def _take_turn(self, turn: int) -> None:
        loop = self.loop
        self._book(self._jobs.get(turn, []), -1)
        kind = self.task.intervals.type[turn] if turn >= 0 else loop.source_type[-1 - turn]
        stock, lines = self._charge(0, kind) + self._stock_value[kind], self._charge(1, slice(None))
        stock, lines = stock.cumsum() - stock, lines.cumsum(axis=1) - lines
        workshop = loop.workshop[kind]
        by_choice = (
            stock[loop.back[kind]] + lines[workshop, loop.end[kind]] - lines[workshop, loop.start[kind]]
        )
        if turn < 0:
            jobs = [Job(None, -1 - turn, int((self._job_costs[-1 - turn] + by_choice).argmin()))]
        else:
            steps = self._graphs[turn][0]
            sources = loop.source(kind, 0) + steps
            costs = self._job_costs[sources] + by_choice
            tolls = costs.min(axis=1) - stock[steps] + self._occasion_charge(turn)[steps]
            jobs = [
                Job(turn, int(sources[node]), int(costs[node].argmin()))
                for node in self._best_path(turn, tolls)
            ]
        self._jobs[turn] = jobs
        self._book(jobs, 1)

    def _occasion_charge(self, position: int) -> np.ndarray:
        """From the relaxation's share, by degrees, to what joining or opening the occasion really costs."""
        system = self.task.intervals.system[position]
        others = self._at_occasion[system]
        opening = self._occasion_cost[system] + self._charge(2, slice(None))
        return (1 - self._blend) * self._shares[position] + self._blend * opening / (1 + others) ** P.get(
            "pow", 1.5
        )

    def _best_path(self, position: int, tolls: np.ndarray) -> list[int]:
        graph = self._graphs[position][1]
        distance = [np.inf] * (self.loop.steps + 2)
        distance[0] = 0.0
        came_by: dict[int, tuple[int, int, float]] = {}
        for node, ((head, arcs), toll) in enumerate(zip(graph, [*tolls.tolist(), 0.0], strict=True)):
            least = np.inf
            for tail, cost in arcs:
                if distance[tail] + cost < least:
                    least, came_by[head] = distance[tail] + cost, (node, tail, cost)
            distance[head] = least + toll
        nodes, step, self._path_costs[position] = [], self.loop.steps + 1, 0.0
        while step:
            node, step, cost = came_by[step]
            nodes.append(node)
            self._path_costs[position] += cost
        return nodes[1:]

    def _book(self, jobs: list[Job], units: int) -> None:
        loop, (stock, lines, hangar) = self.loop, self._over
        for job in jobs:
            chosen = kind, _ = loop.source_type[job.source], job.choice
            step = loop.away_from[job.source]
            stock[kind, step : loop.back[chosen]] += units
            lines[loop.workshop[chosen], loop.start[chosen] : loop.end[chosen]] += units
            if job.position is not None:
                occasion = self.task.intervals.system[job.position], step
                self._at_occasion[occasion] += units
                hangar[step] += units * (self._at_occasion[occasion] == (units > 0))
