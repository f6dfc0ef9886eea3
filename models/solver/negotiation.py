"""A good plan from the prices, by negotiation.

Positions take turns to choose their best path, given all the others. Stock, lines and hangar slots may be
overbooked, at a charge that starts at the relaxation's prices and stiffens until nothing is: an augmented
Lagrangian, solved one position at a time.
"""

import random
from collections.abc import Callable
from math import inf
from typing import NamedTuple

import numpy as np

from models.solver.prices import Relaxation
from models.solver.task import Draft, Job, Task
from models.solver.walk import published_draft

FIRST_STIFFNESS, LAST_STIFFNESS = 0.004, 0.2
"""The charge for each unit overbooked, as a share of a typical cost."""
SETTLING_ROUNDS = 60


class _Style(NamedTuple):
    """No one style suits every fleet, so they vary with the seed."""

    price_step: float
    """Small suits a full workshop."""
    per_job: float
    """Netting lies somewhere between a charge for each job (1) and the relaxation's linear one (0)."""
    shake: float
    """Chance in the occasions' costs, which helps where the relaxation points the wrong way."""
    arcs: int

    @classmethod
    def of(cls, seed: int, positions: int) -> "_Style":
        shaken = seed > 4 and seed % 3 > 0 and positions < 40
        arcs = 6000 // max(positions, 1) if shaken else 60
        return cls((1.0, 0.4)[seed % 2], 0.5 if seed % 4 < 2 else 0.15, 0.3 * shaken, arcs)


def negotiate(task: Task, relaxation: Relaxation, rounds: int, seed: int, stop: Callable[[], bool]) -> Draft:
    """The plan that overbooks least. While all do, those in conflict go on past `rounds`."""
    return _Negotiation(task, relaxation, seed).run(rounds, stop)


class _Resource:
    def __init__(self, prices: np.ndarray, capacity: np.ndarray) -> None:
        self.prices, self.over = prices.copy(), -capacity.astype(float)

    def charge(self, stiffness: float, row: int | slice = slice(None)) -> np.ndarray:
        """For one more unit in each step."""
        return np.maximum(self.prices[row] + stiffness * (self.over[row] + 0.5), 0)


class _Negotiation:
    def __init__(self, task: Task, relaxation: Relaxation, seed: int) -> None:
        self._style, self._draw = _Style.of(seed, len(task.intervals.positions)), random.Random(seed)
        self.task, self.loop, self.relaxation = task, task.loop, relaxation
        loop, prices = task.loop, relaxation.prices
        self._stock = _Resource(prices.stock, loop.pool - task.reachable_floor())
        self._lines = _Resource(prices.lines, loop.free_lines)
        self._hangar = _Resource(prices.hangar, np.full(loop.steps + 2, task.slots))
        self._occasion_cost = task.goal.cost_weight * task.intervals.occasion_cost
        self._at_occasion = np.zeros(self._occasion_cost.shape)
        luck = np.random.default_rng(seed).normal(0, self._style.shake, self._occasion_cost.shape)
        self._shares = prices.shares + (luck * self._occasion_cost)[task.intervals.system]
        self._graphs = self._list_arcs()
        self._jobs: dict[int, list[Job]] = {}
        self._path_costs = [0.0] * len(self._graphs)

        # Repairs in the frozen steps are not up for negotiation.
        frozen = loop.start <= min(task.start.frozen_steps, loop.steps)
        self._told = {
            (job.position, job.source): job.choice
            for job in published_draft(task)
            if frozen[loop.source_type[job.source], job.choice] and loop.allowed[job.source, job.choice]
        }
        kind = loop.source_type
        self._repair_cost = np.where(
            loop.allowed & ~frozen[kind], task.goal.cost_weight * loop.cost[kind], inf
        )
        netted = (
            self._style.per_job * task.penalty
            + (1 - self._style.per_job) * prices.netting[kind, None] * loop.deviation
        )
        self._terms = np.where(task.netted[kind, None], netted, task.penalty)

    def _list_arcs(self) -> list[tuple[np.ndarray, list]]:
        """For each position its steps, and for each of those and the horizon the arcs in, as (tail, cost)."""
        arcs, intervals = self.relaxation.core(self._style.arcs), self.task.intervals
        costs = self.task.guiding_costs(arcs) + 10 * self.relaxation.scale * intervals.frozen.missed(arcs)
        into: list[dict[int, list]] = [{} for _ in intervals.positions]
        for position, tail, head, cost in zip(*(each.tolist() for each in (*arcs, costs)), strict=True):
            into[position].setdefault(head, []).append((tail, cost))
        return [(np.array(sorted(each)[:-1], int), sorted(each.items())) for each in into]

    def run(self, rounds: int, stop: Callable[[], bool]) -> Draft:
        draw, goal = self._draw, self.task.goal
        # A negative number stands for a component that is already waiting.
        turns = [*range(len(self._graphs)), *(-1 - source for source in self.loop.waiting_sources)]
        best: tuple[tuple[float, float, float], Draft] = ((inf, inf, inf), [])
        cap_price = float(self.relaxation.prices.cap[0])
        for done in range(rounds + SETTLING_ROUNDS):
            self._stiffness = (
                self.relaxation.scale
                * FIRST_STIFFNESS
                * (LAST_STIFFNESS / FIRST_STIFFNESS) ** min(done / rounds, 1)
            )
            self._stiffness *= 1.1 ** max(done - rounds, 0)
            self._blend = min(1.5 * done / rounds, 1.0)
            self._stock_value = (goal.contract_weight + cap_price) * self.task.stock_value
            self._job_costs = self._repair_cost + (goal.contract_weight + cap_price) * self._terms
            draw.shuffle(turns)
            for turn in turns:
                if done < rounds or self._overbooks(turn) or draw.random() < 0.15:
                    self._take_turn(turn)

            draft = [job for jobs in self._jobs.values() for job in jobs]
            overbooked, cost, term = self._weigh(draft)
            above_cap = 0.0 if goal.contract_cap is None else term - goal.contract_cap
            if (score := (overbooked, max(above_cap, 0), cost + goal.contract_weight * term)) < best[0]:
                best = score, draft
            if stop() or (done >= rounds and not any(best[0][:2])):
                break
            for resource in (self._stock, self._lines, self._hangar):
                resource.prices = np.maximum(
                    resource.prices + self._style.price_step * self._stiffness * resource.over, 0
                )
            if above_cap:
                cap_price = cap_price * 1.03 + 1e-3 if above_cap > 0 else cap_price / 1.015
        return best[1]

    def _weigh(self, draft: Draft) -> tuple[float, float, float]:
        """What is overbooked, the cost, and the contract's term if no job is netted."""
        task, loop = self.task, self.loop
        source, choice = np.array([(job.source, job.choice) for job in draft], int).reshape(-1, 2).T
        overbooked = sum(np.maximum(each.over, 0).sum() for each in (self._stock, self._lines, self._hangar))
        cost = sum(self._path_costs) + self._occasion_cost[self._at_occasion > 0].sum()
        cost += task.goal.cost_weight * loop.cost[loop.source_type[source], choice].sum()
        term = (task.stock_value * loop.usage(source, choice)[0]).sum() + task.penalty[source, choice].sum()
        return overbooked, cost, term + task.given_terms.sum()

    def _overbooks(self, turn: int) -> bool:
        loop = self.loop
        for job in self._jobs[turn]:
            chosen = kind, _ = loop.source_type[job.source], job.choice
            step = loop.away_from[job.source]
            stock = self._stock.over[kind, step : loop.back[chosen]]
            lines = self._lines.over[loop.workshop[chosen], loop.start[chosen] : loop.end[chosen]]
            if max([self._hangar.over[step], *stock.tolist(), *lines.tolist()]) > 0:
                return True
        return False

    def _take_turn(self, turn: int) -> None:
        loop = self.loop
        self._book(self._jobs.get(turn, []), -1)
        kind = self.task.intervals.type[turn] if turn >= 0 else loop.source_type[-1 - turn]
        stock = self._stock.charge(self._stiffness, kind) + self._stock_value[kind]
        lines = self._lines.charge(self._stiffness).ravel()
        stock, lines = stock.cumsum() - stock, lines.cumsum() - lines
        line_of = loop.workshop[kind] * len(stock)
        by_choice = (
            stock[loop.back[kind]] + lines[line_of + loop.end[kind]] - lines[line_of + loop.start[kind]]
        )
        if turn < 0:
            chosen = {-1 - turn: (self._job_costs[-1 - turn] + by_choice).argmin()}
        else:
            steps = self._graphs[turn][0]
            sources = loop.source(kind, 0) + steps
            costs = self._job_costs[sources] + by_choice
            tolls = costs.min(axis=1) + (self._occasion_charge(turn) - stock)[steps]
            chosen = {int(sources[node]): costs[node].argmin() for node in self._best_path(turn, tolls)}
        position = turn if turn >= 0 else None
        self._jobs[turn] = [
            Job(position, source, self._told.get((position, source), int(choice)))
            for source, choice in chosen.items()
        ]
        self._book(self._jobs[turn], 1)

    def _occasion_charge(self, position: int) -> np.ndarray:
        """From the relaxation's share, by degrees, to a cost that falls as others share the occasion."""
        system = self.task.intervals.system[position]
        opening = self._occasion_cost[system] + self._hangar.charge(self._stiffness)
        shared = opening / (1 + self._at_occasion[system]) ** 1.5
        return (1 - self._blend) * self._shares[position] + self._blend * shared

    def _best_path(self, position: int, tolls: np.ndarray) -> list[int]:
        distance = [0.0] + [inf] * (self.loop.steps + 1)
        came_by: dict[int, tuple[int, int, float]] = {}
        for node, ((head, arcs), toll) in enumerate(
            zip(self._graphs[position][1], [*tolls.tolist(), 0.0], strict=True)
        ):
            least = inf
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
        loop = self.loop
        for job in jobs:
            chosen = kind, _ = loop.source_type.item(job.source), job.choice
            step = loop.away_from.item(job.source)
            self._stock.over[kind, step : loop.back.item(chosen)] += units
            self._lines.over[loop.workshop.item(chosen), loop.start.item(chosen) : loop.end.item(chosen)] += (
                units
            )
            if job.position is not None:
                occasion = self.task.intervals.system.item(job.position), step
                self._at_occasion[occasion] = sharing = self._at_occasion.item(occasion) + units
                if sharing == (units > 0):
                    self._hangar.over[step] += units
