"""A good plan from the prices, by negotiation.

Positions take turns to choose their best path, given all the others. Stock, lines and hangar slots may be
overbooked, at a charge that starts at the relaxation's prices and stiffens until nothing is: an augmented
Lagrangian, solved one position at a time. Systems meanwhile try their occasions in other steps.
"""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from math import inf
from threading import Event

import numpy as np

from models.parallel import result_of
from models.solver.board import empty_board
from models.solver.netting import choose_serials
from models.solver.prices import Relaxation
from models.solver.routing import NONE, Graph, Mood, take_turns
from models.solver.standing import Standing
from models.solver.task import Draft, Job, Task
from models.solver.walk import Walk

STIFFNESS, TEMPERATURE = (0.005, 0.15), (0.1, 0.01)
"""First and last, as shares of a typical cost."""
PRICE_STEP = 5.0
"""Over the root of the rounds: in a long negotiation, larger steps would only set the prices swinging."""
SETTLING_ROUNDS = 150
MOST_CAP_PRICE = 1e4
"""In typical costs. A cap out of reach would otherwise drive its price up until it overflows."""
PER_JOB = (0.4, 0.1, 0.6, 0.2)
"""Netting lies somewhere between a charge for each job (1) and the relaxation's linear one (0)."""


def negotiate(
    standing: Standing, relaxation: Relaxation, graph: Graph, rounds: int, seeds: Iterable[int]
) -> Draft:
    """Offers the outcome of one negotiation for each seed, side by side, and returns the best of them."""
    if standing.done():
        return standing.draft
    task, time_used, ended = standing.task, standing.allowance(0.6), Event()

    def outcome(seed: int) -> Draft:
        before = min(time_used(), 0.99)
        wishes = _Negotiation(task, relaxation, graph, seed).run(
            rounds, lambda: 1.0 if ended.is_set() else (time_used() - before) / (1 - before)
        )
        choose_serials(task, draft := Walk(task, wishes).draft)
        return draft

    pool, outcomes = ThreadPoolExecutor(standing.effort.threads), []
    try:
        for future in [pool.submit(outcome, seed) for seed in seeds]:
            outcomes.append((standing.offer(draft := result_of(future)), draft))
            if standing.done() or time_used() >= 1:
                break
    finally:
        ended.set()
        pool.shutdown(wait=False, cancel_futures=True)
    return min(outcomes, key=lambda each: each[0])[1]


class _Negotiation:
    def __init__(self, task: Task, relaxation: Relaxation, graph: Graph, seed: int) -> None:
        self.task, self._scale, self._draw = task, relaxation.scale, np.random.default_rng(seed)
        self._board = board = empty_board(task, relaxation, graph)
        loop, kind, per_job = task.loop, task.loop.source_type, PER_JOB[seed % len(PER_JOB)]
        netted = (
            per_job * task.penalty + (1 - per_job) * relaxation.prices.netting[kind, None] * loop.deviation
        )
        self._terms = np.where(task.netted[kind, None], netted, task.penalty)
        self._repair_cost = np.where(loop.allowed, task.goal.cost_weight * loop.cost[kind], inf)
        self._set_cap_price(float(relaxation.prices.cap[0]))

        # A step is worth a try where some position would pay much of its occasion.
        appeal, system = np.zeros(board.occasions.cost.shape), task.intervals.system
        np.maximum.at(appeal, system, board.routes.share / (board.occasions.cost[system] + 1e-9))
        self._appeal = np.cumsum(np.minimum(appeal + 0.15, 1) * task.intervals.window)

    def run(self, rounds: int, time_used: Callable[[], float]) -> Draft:
        """The plan that overbooks least. It hurries through the rounds if its time would run out first."""
        resources, cap = self._board.resources, self.task.goal.contract_cap
        best, choices = (inf, inf, inf), self._board.routes.choice
        for progress in _schedule(rounds, time_used):
            mood = Mood(
                stiffness=self._scale * _between(*STIFFNESS, progress),
                blend=2 * progress,
                temperature=self._scale * _between(*TEMPERATURE, progress),
            )
            self._play_round(mood)
            overbooked = np.maximum(resources.over, 0).sum()
            if overbooked <= best[0] or cap is not None:
                goal, term = self._weigh()
                above_cap = 0.0 if cap is None else term - cap
                if (score := (overbooked, max(above_cap, 0), goal)) < best:
                    best, choices = score, self._board.routes.choice.copy()
                if above_cap:
                    price = self._cap_price
                    self._set_cap_price(price * 1.03 + 1e-3 if above_cap > 0 else price / 1.015)
            if time_used() >= 1 or (progress >= 1 and not any(best[:2])):
                break
            rise = PRICE_STEP / rounds**0.5 * mood.stiffness * resources.over
            np.maximum(resources.price + rise, 0, out=resources.price)
        positions, sources = len(self.task.intervals.positions), self._board.routes.source.tolist()
        return [
            Job(path if path < positions else None, sources[path] + step, choices.item(path, step))
            for path, step in np.argwhere(choices != NONE).tolist()
        ]

    def _play_round(self, mood: Mood) -> None:
        draw, paths = self._draw, len(self._board.routes.kind)
        shifts = len(self._board.occasions.cost) * (mood.blend >= 1)
        luck = draw.random((3, shifts))
        occasions = np.searchsorted(self._appeal, luck[0] * self._appeal[-1:])
        take_turns(self._board, draw.permutation(paths + shifts), occasions, luck, mood)

    def _set_cap_price(self, price: float) -> None:
        self._cap_price = min(price, MOST_CAP_PRICE * self._scale)
        weight = self.task.goal.contract_weight + self._cap_price
        self._board.jobs.cost[:] = self._repair_cost + weight * self._terms
        self._board.resources.value[: len(self.task.stock_value)] = weight * self.task.stock_value

    def _weigh(self) -> tuple[float, float]:
        """The goal but for a constant, and the contract's term if no job is netted."""
        task, (_, _, resources, routes, occasions, _) = self.task, self._board
        path, step = np.nonzero(routes.choice != NONE)
        jobs = routes.source[path] + step, routes.choice[path, step]
        away = np.vdot(task.stock_value, resources.over[: len(task.stock_value)] + task.spare)
        cost = (
            routes.cost.sum() + np.vdot(occasions.cost, occasions.sharing > 0) + self._repair_cost[jobs].sum()
        )
        goal = cost + task.goal.contract_weight * (away + self._terms[jobs].sum())
        return goal, away + task.penalty[jobs].sum() + task.given_terms.sum()


def _schedule(rounds: int, time_used: Callable[[], float]) -> Iterator[float]:
    """From 0 to 1, and then beyond for as long as there may be conflicts to settle."""
    for done in count():
        if (progress := max(done / rounds, 1.25 * time_used() - 0.1)) >= 1:
            break
        yield progress
    yield from np.linspace(1, 2.4, SETTLING_ROUNDS).tolist()


def _between(first: float, last: float, progress: float) -> float:
    return first * (last / first) ** progress
