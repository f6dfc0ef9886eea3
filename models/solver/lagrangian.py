"""A lower bound without an LP: Lagrangian multipliers on everything that ties positions together.

Each position pays a share of an occasion's cost, and each job pays for the stock and the lines that it uses.
Then every position is a shortest path on its own, and any multipliers at all give a valid bound.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from models.solve_params import Objective
from models.solver.kernels.arrays import Scratch
from models.solver.kernels.paths import shortest_paths
from models.solver.kernels.repairs import price_sources
from models.solver.kernels.shares import MOMENTUM, Shares, move_shares
from models.solver.net_prices import NetPrices
from models.solver.scales import multiplier_scales, typical_cost
from models.solver.shortest_paths import Labels, Network

FIRST_RATE, LATER_RATE = 0.5, 0.25
"""Of a multiplier's scale, for the first step, so that a few cross its range. It then falls to nothing.
A climb from good multipliers begins lower, and a short one lower still, or it could not get back."""
OWN_SCALE = 0.5
"""Of a price, added to its scale, since a scarce spare may be worth a thousand occasions."""
NODES_A_THREAD = 20_000
"""For fewer, handing work to a thread takes as long as doing it."""


class Multipliers(NamedTuple):
    """All but the shares."""

    resources: np.ndarray
    """By row and step."""
    netting: np.ndarray
    """By type: a rate between -early and late, which never charges a sum more than the contract does."""
    nets: np.ndarray
    """Those of `NetPrices`, which take the rates' place. Empty until then."""
    cap: np.ndarray
    """One number, added to the contract's weight."""


@dataclass(frozen=True)
class Relaxation:
    """Multipliers and what follows from them."""

    network: Network
    bound: float
    multipliers: Multipliers
    share: np.ndarray
    """By node."""
    job_price: np.ndarray
    """By source."""
    opening: np.ndarray
    """By occasion, its cost and the price of what it holds."""
    opened: np.ndarray | None = None
    """By occasion, whether its system has it when solved whole."""

    @cached_property
    def labels(self) -> Labels:
        """No plan that uses an arc is cheaper than the bound plus its reduced cost."""
        return Labels(self.network, self.share, self.job_price)


class Subproblems(NamedTuple):
    """Their solutions at some prices."""

    cost: float
    visited: np.ndarray
    """The nodes."""
    occasions: np.ndarray
    """How much of each is used."""
    sharing: np.ndarray
    """The nodes that the positions would visit for their shares."""


class LagrangianDual:
    """Climbs by subgradient steps, scaled as in Adam, with a falling rate. A climb starts from the best."""

    def __init__(
        self,
        network: Network,
        objective: Objective,
        threads: int = 1,
        guide: Relaxation | None = None,
        nets: NetPrices | None = None,
    ) -> None:
        """It begins at the multipliers of the `guide`, which may be of another instance of the same problem.

        With `nets`, they price netting in place of one rate for each type, and a cap keeps its price."""
        self._network, self._objective, instance = network, objective, network.instance
        self._nets, self._unpriced = nets, network
        self._instance, loop, nodes = instance, instance.loop, len(network.path)
        self._occasion_cost = objective.cost_weight * instance.intervals.occasion_cost
        self._occasion_rows = instance.resources.occasion_rows()
        self._risky = np.flatnonzero(instance.risk_saved.any(axis=(1, 2)) & bool(objective.cost_weight))
        self._risk_saved = instance.risk_saved[self._risky]
        # By type, step and stock: what all further spares would save.
        self._risk_left = np.pad(self._risk_saved, ((0, 0), (0, 0), (0, 1)))[..., ::-1].cumsum(axis=2)[
            ..., ::-1
        ]
        self._given_net = np.array([sum(each) for each in loop.given_deviations()]) * instance.netted
        self._jobs = network.jobs(objective.cost_weight, loop.late.copy(), loop.early.copy())
        self._lengths, self._visited = np.zeros(len(network.graph.system)), np.zeros(nodes, int)
        self._choice, self._horizon = np.zeros(len(loop.removed), int), np.arange(1, loop.steps + 1)

        # Each thread has its own paths and occasions, so their number changes no result.
        parts = np.linspace(0, nodes, max(min(threads, nodes // NODES_A_THREAD), 1) + 1)[1:-1]
        self._paths = [0, *network.graph.first.searchsorted(parts).tolist(), len(self._lengths)]
        self._occasions = [
            0,
            *network.first_of_occasion.searchsorted(parts).tolist(),
            self._occasion_cost.size,
        ]
        self._scratch = [network.scratch() for _ in self._paths[1:]]
        self._threads = len(self._scratch)
        self._map: Callable[..., Iterator] = map

        scale = typical_cost(instance) if objective.cost_weight or objective.contract_weight else 1.0
        sharers = np.maximum(np.diff(network.first_of_occasion), 1)
        self._share_scale = self._occasion_cost.ravel() / np.sqrt(sharers) + 0.05 * scale
        self._scales = Multipliers(*multiplier_scales(instance, scale))
        shapes = instance.resources.capacity.shape, (len(loop.kinds),), (0,), (1,)
        zeros = Multipliers(*(np.zeros(shape) for shape in shapes))
        free = np.zeros(nodes), np.zeros(len(loop.removed)), self._occasion_cost.ravel()
        self.best, self._warm = Relaxation(network, -np.inf, zeros, *free), guide is not None
        if guide:
            netting = np.clip(guide.multipliers.netting, -loop.early, loop.late) * instance.netted
            share = network.carried_over(guide.network, guide.share)
            self.best = replace(
                self.best, multipliers=guide.multipliers._replace(netting=netting), share=share
            )
        if nets and not (multipliers := self.best.multipliers).nets.size:
            values = nets.at_rates(multipliers.netting, objective.contract_weight + multipliers.cap[0])
            self.best = replace(self.best, multipliers=multipliers._replace(nets=values))

    def climb(self, passes: int, time_used: Callable[[], float]) -> Relaxation:
        """It hurries through its rates if its time would run out first."""
        network, multipliers, loop = self._network, self.best.multipliers, self._instance.loop
        visits, slope, square = np.zeros((3, len(self._visited)))
        shares = Shares(network.first_of_occasion, network.by_occasion, self.best.share.copy(), slope, square)
        means, squares = ([np.zeros_like(each) for each in multipliers] for _ in range(2))
        first_rate = LATER_RATE * min(passes / 500, 1) if self._warm else FIRST_RATE
        rate, warmth, self._warm = 0.0, 1.0, True
        with self._side_by_side():
            for done in range(passes):
                opening = (self._occasion_cost + self._occasion_rows.T @ multipliers.resources).ravel()
                self._move_shares(shares, visits, opening, rate, warmth)
                bound, slopes, visited, job_price = self._evaluate(multipliers, shares.share, opening)
                if bound > self.best.bound:
                    self.best = Relaxation(
                        self._network, bound, multipliers, shares.share.copy(), job_price, opening
                    )
                if time_used() >= 1:
                    break
                rate = first_rate * max(1 - max(done / passes, 1.1 * time_used() - 0.1), 0) ** 2
                visits[:], warmth, moved = 0, 1 - 0.98 ** (done + 1), []
                visits[visited] = 1
                for value, slope, scale, mean, square in zip(
                    multipliers, slopes, self._scales, means, squares, strict=True
                ):
                    mean += (1 - MOMENTUM) * (slope - mean)
                    square += 0.02 * (slope**2 - square)
                    step = rate * (scale + OWN_SCALE * abs(value))
                    moved.append(value + step * mean / (np.sqrt(square / warmth) + 0.05))
                netting = np.clip(moved[1], -loop.early, loop.late)
                multipliers = Multipliers(*(np.maximum(each, 0) for each in moved))._replace(netting=netting)
        return self.best

    @contextmanager
    def _side_by_side(self) -> Iterator[None]:
        with ThreadPoolExecutor(self._threads) as pool:
            self._map = pool.map if self._threads > 1 else map
            yield

    def _move_shares(
        self, shares: Shares, visits: np.ndarray, opening: np.ndarray, rate: float, warmth: float
    ) -> None:
        def move(first: int, stop: int) -> None:
            own, room = shares._replace(first=shares.first[first : stop + 1]), np.zeros(len(self._lengths))
            move_shares(own, visits, opening[first:stop], rate * self._share_scale[first:stop], warmth, room)

        list(self._map(move, self._occasions, self._occasions[1:]))

    def _shortest_paths(self, share: np.ndarray, job_price: np.ndarray) -> np.ndarray:
        graph = self._network.graph

        def visit(first: int, stop: int, scratch: Scratch) -> np.ndarray:
            visited = self._visited[graph.first[first] :]
            return visited[
                : shortest_paths(graph, first, stop, share, job_price, self._lengths, visited, scratch)
            ]

        return np.concatenate(list(self._map(visit, self._paths, self._paths[1:], self._scratch)))

    def _subproblems(self, share: np.ndarray, job_price: np.ndarray, opening: np.ndarray) -> Subproblems:
        visited, occasion = self._shortest_paths(share, job_price), self._network.occasion
        replacing = visited[visited < len(occasion)]
        paid = np.bincount(occasion[replacing], share[replacing], len(opening)) / (opening + 1e-9)
        return Subproblems(self._lengths.sum(), visited, paid, visited)

    def _evaluate(
        self, multipliers: Multipliers, share: np.ndarray, opening: np.ndarray
    ) -> tuple[float, Multipliers, np.ndarray, np.ndarray]:
        """The bound, its slope in each multiplier, the nodes visited and the price of each source's job."""
        instance, network, objective, jobs = self._instance, self._network, self._objective, self._jobs
        loop, resources, netted = instance.loop, instance.resources, instance.netted
        weight, shelves = objective.contract_weight + multipliers.cap[0], resources.shelves
        at_a_rate = netted & (not self._nets)
        rates = multipliers.netting * at_a_rate
        late, early = np.where(at_a_rate, rates, loop.late), np.where(at_a_rate, -rates, loop.early)
        jobs.late[:], jobs.early[:] = weight * late, weight * early
        charge, job_price = multipliers.resources.copy(), np.zeros(len(self._choice))
        charge[:shelves] += weight * instance.stock_value
        price_sources(jobs, charge, self._horizon, job_price, self._choice, self._scratch[0])
        entering = 0.0
        if self._nets:
            self._network, entering = self._nets.price(multipliers.nets, weight, jobs, charge, job_price)
        elif instance.intervals.to_get_back:
            self._network, stays_off = self._unpriced.with_first_visits(job_price, self._never_prices(charge))
        length, visited, occasions, sharing = self._subproblems(share, job_price, opening)
        source = network.source[visited]
        kind, choice = loop.source_type[source], self._choice[source]
        shortfall = self._nets.slopes(visited, choice) if self._nets else multipliers.nets

        if instance.intervals.to_get_back:
            choice[stays_off[visited] & network.first_on_their_paths(visited)] = loop.never
        used = resources.used_by_jobs(source, choice)
        allowed, risk = self._best_stock(multipliers.resources)
        given = float(instance.given_terms[~netted].sum() + rates @ self._given_net)
        constant = network.constant + risk + weight * given
        # No dot product, as BLAS would keep a thread spinning on every core for it.
        credit = (multipliers.resources * allowed).sum() + multipliers.cap[0] * (
            objective.contract_cap or 0.0
        )

        net, above_cap = np.zeros(len(netted)), 0.0
        if not self._nets and (netted.any() or objective.contract_cap is not None):
            deviation = loop.deviation(source, choice)
            net = (np.bincount(kind, deviation, len(netted)) + self._given_net) * netted
            penalty = np.maximum(late[kind] * deviation, -early[kind] * deviation).sum()
            term = given + (instance.stock_value * used[:shelves]).sum() + penalty
            above_cap = 0.0 if objective.contract_cap is None else term - objective.contract_cap
        excess = used + self._occasion_rows @ occasions.reshape(self._occasion_cost.shape) - allowed
        bound = float(length + constant + entering - credit)
        return bound, Multipliers(excess, net, shortfall, np.array([above_cap])), sharing, job_price

    def _never_prices(self, charge: np.ndarray) -> np.ndarray:
        """By source, what a job pays that is never started."""
        loop, jobs = self._instance.loop, self._jobs
        kind, deviation = loop.source_type, loop.ready_if_never - loop.removed - loop.due[loop.source_type]
        to_the_end = charge[: len(loop.kinds), -2::-1].cumsum(axis=1)[:, ::-1]
        return to_the_end[kind, loop.away_from] + np.maximum(
            jobs.late[kind] * deviation, -jobs.early[kind] * deviation
        )

    def _best_stock(self, prices: np.ndarray) -> tuple[np.ndarray, float]:
        """The units of each resource that jobs may have, and the risk at that stock: a shelf keeps a spare
        for as long as it saves more risk than its price."""
        instance, risky = self._instance, self._risky
        allowed = instance.resources.capacity.astype(float)
        if not len(risky):
            return allowed, instance.given_risk * bool(self._objective.cost_weight)
        worth_keeping = (self._risk_saved > prices[risky, :, None]).sum(axis=2)
        stock = np.clip(worth_keeping, instance.floor[risky], instance.pool[risky])
        allowed[risky] = instance.pool[risky] - stock
        levels = np.clip(stock, 0, self._risk_saved.shape[2]).astype(int)[..., None]
        return allowed, instance.given_risk + float(np.take_along_axis(self._risk_left, levels, axis=2).sum())
