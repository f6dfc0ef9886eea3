"""A good plan from the multipliers: an augmented Lagrangian, solved one position at a time.

Positions take turns to choose their best path, given all the others. Shared resources may be overbooked, at a
charge that starts at the relaxation's prices and rises until nothing is. Systems meanwhile try their
occasions in other steps, as in simulated annealing. Under netting a second schedule then chooses the serials.
"""

from collections.abc import Callable
from copy import deepcopy
from math import inf

import numpy as np

from models.solver.heuristics.construction import construct
from models.solver.heuristics.netting import first_in_first_out, serials_by_node
from models.solver.heuristics.schedules import COLD, HOT, NETTING, CoolingSchedule, between, progress_of
from models.solver.heuristics.search_state import decisions_of, empty_state, overbooking_paths, solution_of
from models.solver.incumbent import rest_of
from models.solver.instance import PooledSolution
from models.solver.kernels.arrays import NONE
from models.solver.kernels.bookings import IterationParams
from models.solver.kernels.retiming import Chains, retime
from models.solver.kernels.sweep import sweep
from models.solver.lagrangian import Relaxation
from models.solver.scales import typical_cost

SWEEPS_TO_COOL = 400
"""A shorter run has no time for the hot schedule, and nor has any over a long horizon."""
SWEEPS_TO_SOFTEN, USUAL_STEPS = 100, 60
"""Over more steps than usual, moving a job by one costs less, so overbooking for one must too. Else the first
conflicts settle where they fall. Softer runs take longer to end them, so a first plan does without."""
PRICE_STEP = 5.0
"""Over the root of the sweeps: in a long run, larger steps would only set the prices swinging."""
FEWEST_SWEEPS = 20
"""A shorter run moves its prices no faster than one of so many."""
SETTLING_FROM = 0.6
"""From here a price falls more slowly than it rises. Else the last conflicts are only passed round."""
SETTLING_PATHS = 600
"""While the last conflicts are settled, about so many paths that have no part in them get a turn."""
DESCENT_SWEEPS = 3
"""At the real costs, to end with. The first gains most."""
MOST_CAP_PRICE = 1e4
"""In typical costs. A cap out of reach would otherwise drive its price up until it overflows."""
PER_JOB = (0.1, 0.4, 0.15)
"""Until serials are followed, netting is taken to lie so far from the relaxation's one rate towards a charge
for each job. The best differs by fleet, so runs take turns."""
NETTING_SWEEPS = 60
"""Enough for most of the gain. A long run has half its own number, if that is more."""
RETIMINGS = 3
"""For each job in a sweep, which then takes about twice as long as one of the first schedule."""
LOYALTY = 0.05
"""Of the change cost: a repair is cheaper to move than a replacement, but does not move for nothing."""


class AugmentedLagrangian:
    """One run of the heuristic."""

    def __init__(self, relaxation: Relaxation, seed: int, schedule: CoolingSchedule = COLD) -> None:
        self.network, self.instance = relaxation.network, relaxation.network.instance
        self.state = state = empty_state(relaxation, shifting=schedule.shifts > 0)
        self._scale, self._draw = typical_cost(self.instance), np.random.default_rng(seed)
        loop, rate = self.instance.loop, relaxation.multipliers.netting
        self._followed = self.instance.netted & (not self.instance.pooling.is_guide)
        per_job = np.where(self._followed, PER_JOB[seed % len(PER_JOB)], 1.0)
        self._late = per_job * loop.late + (1 - per_job) * rate
        self._early = per_job * loop.early - (1 - per_job) * rate
        self._set_cap_price(float(relaxation.multipliers.cap[0]))

        # A step is worth a try where some position would pay much of its occasion.
        site, cost = self.network.occasion, state.occasions.cost.ravel()
        appeal = np.zeros(len(cost))
        np.maximum.at(appeal, site, np.minimum(relaxation.share[: len(site)] / (cost[site] + 1e-9) + 0.15, 1))
        self._appeal = np.cumsum(appeal)
        self._sites, self._priced = np.count_nonzero(appeal), False
        self._best, self._decisions = (inf, inf, inf), state.routes.choice
        self._seed, self._schedule, self._job_weight = seed, schedule, 1.0
        self._turns = np.arange(len(state.routes.cost))
        self._share_in_settling = min(SETTLING_PATHS / max(len(self._turns), 1), 1.0)
        self._chains: Chains | None = None
        self._best_chains: Chains | None = None

    def run(
        self, sweeps: int, time_used: Callable[[], float], start: PooledSolution | None = None
    ) -> PooledSolution:
        """The plan that overbooks least. It hurries through the sweeps if its time would run out first.

        From a `start` it mends what is overbooked, with no prices to move anything else."""
        netting, mending, serials = bool(self._followed.any()), start is not None, {}
        thorough = self._schedule.shifts > 0
        if start is not None:
            self._load(decisions_of(self.network, start))
        elif sweeps >= SWEEPS_TO_SOFTEN:
            self._job_weight = min(USUAL_STEPS / self.instance.loop.steps, 1.0)
            if sweeps >= SWEEPS_TO_COOL and self._seed % 2 and self.instance.loop.steps < 2 * USUAL_STEPS:
                self._schedule = HOT
        self._anneal(sweeps, lambda: time_used() * (1 + netting), mending)
        if netting:
            serials = self._follow_serials()
            self._anneal(max(sweeps // 2, min(sweeps, NETTING_SWEEPS)), rest_of(time_used), mending)
        if not any(self._best[:2]) and self.instance.objective.contract_cap is None:
            self._descend(time_used, DESCENT_SWEEPS if thorough else 1)
        solution = solution_of(self.network, self._decisions)
        if self._best_chains:
            fitted = serials_by_node(self._best_chains)[self._decisions != NONE]
            for job, number in zip(solution, fitted.tolist(), strict=True):
                job.serial_in = serials.get(number)
        return solution

    def _anneal(self, sweeps: int, time_used: Callable[[], float], mending: bool) -> None:
        usage, (penalties, temperatures, _, settling_sweeps) = self.state.usage, self._schedule
        held_by_jobs = ~self.instance.resources.occasion_rows().any(axis=1)
        for progress in progress_of(sweeps, settling_sweeps, time_used):
            usage.penalty_weight[held_by_jobs] = self._job_weight ** np.clip(2 - progress, 0, 1)
            params = self._params(
                penalty=between(*penalties, max(progress, 0.5 + progress / 2) if mending else progress),
                fixed_cost_weight=1 if mending or self._chains else 2 * progress,
                temperature=between(*temperatures, 2 if mending else progress),
            )
            self._sweep(params, self._share_in_settling if progress >= 1 else 1.0)
            if time_used() >= 1 or (progress >= 1 and self._settled()):
                break
            step = (
                PRICE_STEP
                / max(sweeps, FEWEST_SWEEPS) ** 0.5
                * min(params.penalty, 2 * penalties[1] * self._scale)
            )
            excess = usage.over if progress < SETTLING_FROM else np.maximum(usage.over, -0.5)
            np.maximum(usage.price + step * usage.penalty_weight[:, None] * excess, 0, out=usage.price)

    def _settled(self) -> bool:
        """Whether a plan fits, and ending the conflicts that are left could not give a better one."""
        return not any(self._best[:2]) and self.weigh()[0] >= self._best[2] - 1e-6

    def _follow_serials(self) -> dict[int, str]:
        """From here on, the netted types' replacements are held and their nets charged as they are."""
        network, state, loop, followed = self.network, self.state, self.instance.loop, self._followed
        prices, self._best, self._schedule = state.usage.price.copy(), (inf, inf, inf), NETTING
        possible = decisions_of(network, construct(self.instance, solution_of(network, self._decisions)))
        self._chains, serials = first_in_first_out(network, possible, followed)
        self._turns = np.flatnonzero(~followed[loop.source_type[network.graph.source + 1]])
        self._late[followed], self._early[followed] = loop.late[followed], loop.early[followed]
        self._set_cap_price(self._cap_price)
        self._load(possible)
        state.usage.price[:] = prices
        return serials

    def _params(
        self, penalty: float, fixed_cost_weight: float = 1.0, temperature: float = 0.0
    ) -> IterationParams:
        """Penalty and temperature are in typical costs."""
        start = self.instance.start
        loyalty = LOYALTY * start.change_cost
        return IterationParams(
            penalty * self._scale,
            float(fixed_cost_weight),
            temperature * self._scale,
            self._scale,
            start.frozen_steps,
            loyalty,
        )

    def _load(self, decisions: np.ndarray) -> None:
        """Books them in place of what there is, and drops all prices."""
        _, _, usage, routes, occasions, _ = self.state
        usage.over[:], usage.price[:], occasions.sharing[:] = -self.instance.resources.capacity, 0, 0
        routes.choice[:], routes.cost[:], self._priced = decisions, inf, False
        self._sweep(self._params(penalty=0.0))

    def _descend(self, time_used: Callable[[], float], sweeps: int) -> None:
        """Takes what each position can still gain at the real costs, with nothing overbooked."""
        self._chains, self.state.usage.penalty_weight[:] = deepcopy(self._best_chains), 1
        self._load(self._decisions)
        for _ in range(sweeps):
            if time_used() < 1:
                self._sweep(self._params(penalty=1e4))

    def _sweep(self, params: IterationParams, share: float = 1.0) -> None:
        """Gives a turn to every path that overbooks something, and to that share of the others."""
        state, draw, cap = self.state, self._draw, self.instance.objective.contract_cap
        shifting = params.fixed_cost_weight >= 1 and self._priced
        shifts = round(share * self._schedule.shifts * self._sites) * shifting
        uniforms = draw.random((3, shifts))
        sites = np.searchsorted(self._appeal, uniforms[0] * self._appeal[-1:])
        paths = self._turns if params.penalty else np.arange(len(state.routes.cost))
        if share < 1:
            paths = paths[overbooking_paths(self.network, state)[paths] | (draw.random(len(paths)) < share)]
        turns = draw.permutation(np.append(np.arange(shifts), shifts + paths))
        sweep(state, turns, sites, uniforms, params)
        if self._chains and params.penalty:
            retime(state, self._chains, draw.random((RETIMINGS * len(self._chains.kind), 4)), params)
        self._priced = params.penalty > 0
        overbooked = np.maximum(state.usage.over[:, 1:-1], 0).sum()
        if overbooked <= self._best[0] or cap is not None:
            objective, term = self.weigh()
            above_cap = 0.0 if cap is None else term - cap
            if (score := (overbooked, max(above_cap, 0), round(objective, 6))) < self._best:
                self._best, self._best_chains = score, deepcopy(self._chains)
                self._decisions = state.routes.choice.copy()
            if above_cap:
                price = self._cap_price
                self._set_cap_price(price * 1.03 + 1e-3 if above_cap > 0 else price / 1.015)

    def _set_cap_price(self, price: float) -> None:
        self._cap_price = min(price, MOST_CAP_PRICE * self._scale)
        weight, jobs = self.instance.objective.contract_weight + self._cap_price, self.state.jobs
        jobs.late[:], jobs.early[:] = weight * self._late, weight * self._early
        self.state.usage.value[:] = weight * self.instance.stock_value

    def weigh(self) -> tuple[float, float]:
        """The objective and the contract's term of what is booked. Netting is guessed at first."""
        instance, loop, (_, jobs, usage, routes, occasions, _) = self.instance, self.instance.loop, self.state
        nodes = np.flatnonzero(routes.choice != NONE)
        source, choice = self.network.source[nodes], routes.choice[nodes]
        kind, stock = loop.source_type[source], instance.floor - usage.over[: len(instance.floor)]
        cost = (
            routes.cost.sum() + np.vdot(occasions.cost, occasions.sharing > 0) + jobs.cost[kind, choice].sum()
        )
        cost += self.network.constant + instance.risk(stock)
        term = guided = np.vdot(instance.stock_value, instance.pool - stock) + instance.given_terms.sum()
        if loop.late.any() or loop.early.any():
            deviation = loop.deviation(source, choice)
            if self._chains:
                heads, alone = np.unique(self._chains.serial), ~self._followed[kind]
                kind = np.append(kind[alone], self._chains.kind[heads])
                deviation = np.append(deviation[alone], self._chains.net[heads])
                term -= instance.given_terms[self._followed].sum()
            guided = term + np.maximum(self._late[kind] * deviation, -self._early[kind] * deviation).sum()
            term += loop.charge(kind, deviation).sum()
        return cost + instance.objective.contract_weight * guided, term
