"""Lays an instance out in the arrays that the heuristic works on, and reads a solution off them."""

import numpy as np

from models.solver.heuristics.construction import published_solution
from models.solver.instance import PooledSolution, RepairAssignment
from models.solver.kernels.arrays import NONE
from models.solver.kernels.bookings import Occasions, Routes, SearchState, Usage
from models.solver.lagrangian import Relaxation
from models.solver.shortest_paths import Network

PULL, MANY_SYSTEM_STEPS = 0.3, 3000
"""How far the shares are drawn to the occasions of whole systems. The more systems and steps there are, the
more nearly those fit together; with few, runs gain more by differing."""


def empty_state(relaxation: Relaxation, shifting: bool) -> SearchState:
    """With nothing booked, and the relaxation's prices. The contract's weight is left to the caller.

    Only a run that is `shifting` occasions needs the reduced costs."""
    network, instance = relaxation.network, relaxation.network.instance
    resources, weight = instance.resources, instance.objective.cost_weight
    graph = network.graph
    nodes, paths = len(graph.step), len(graph.system)
    price = relaxation.multipliers.resources.copy()
    if instance.risk_saved.size:
        # The heuristic pays the risk itself, so only what the last spare is worth beyond that is a price.
        last = np.clip(instance.floor, 0, instance.risk_saved.shape[2] - 1)[..., None]
        saved = np.take_along_axis(instance.risk_saved, last, axis=2)[..., 0]
        price[: resources.shelves] = np.maximum(price[: resources.shelves] - saved, 0)
    usage = Usage(
        over=-resources.capacity.astype(float),
        price=price,
        penalty_weight=np.ones(len(price)),
        charge=np.zeros(price.shape),
        value=np.zeros(instance.pool.shape),
        floor=instance.floor.astype(float),
        risk_saved=instance.risk_saved,
    )
    routes = Routes(
        choice=np.full(nodes, NONE),
        cost=np.full(paths, np.inf),
        published=decisions_of(network, published_solution(instance) if instance.start.plan.repairs else []),
        share=_shares(relaxation),
        reduced_cost=relaxation.labels.reduced_costs if shifting else np.zeros(nodes),
        best_choice=np.zeros(nodes, int),
        price=np.zeros(nodes),
        other_choice=np.zeros(nodes, int),
        other_cost=np.zeros(paths),
    )
    cost = weight * instance.intervals.occasion_cost
    occasions = Occasions(
        cost=cost,
        rows=resources.of_occasion,
        sharing=np.zeros(cost.shape, int),
        first=network.first_of_occasion,
        nodes=network.by_occasion,
        path=network.path,
        node_at=network.node_at,
        moved=np.zeros(paths, int),
    )
    jobs = network.jobs(weight, *np.zeros((2, len(instance.loop.kinds))))._replace(
        due=instance.loop.due.copy()
    )
    return SearchState(graph, jobs, usage, routes, occasions, network.scratch())


def _shares(relaxation: Relaxation) -> np.ndarray:
    shares, occasion = relaxation.share.copy(), relaxation.network.occasion
    if relaxation.opened is not None:
        pull = PULL * min(len(relaxation.opened) / MANY_SYSTEM_STEPS, 1)
        target = np.where(relaxation.opened, 0, relaxation.opening)[occasion]
        shares[: len(occasion)] += pull * (target - shares[: len(occasion)])
    return shares


def decisions_of(network: Network, solution: PooledSolution) -> np.ndarray:
    """The choice by node, for the jobs that the network has and the workshops can take."""
    loop, choice = network.instance.loop, np.full(len(network.path), NONE)
    for job in solution:
        if job.position is None:
            node = len(choice) + job.source - loop.waiting_sources.stop
        else:
            node = network.node_at[job.position, loop.removed[job.source]]
        if node != NONE:
            choice[node] = job.choice if loop.allowed(job.source, job.choice) else loop.never
    return choice


def solution_of(network: Network, decisions: np.ndarray) -> PooledSolution:
    """The jobs of the nodes that have a choice."""
    nodes, positions = np.flatnonzero(decisions != NONE), len(network.graph.profile)
    jobs = (each[nodes].tolist() for each in (network.path, network.source, decisions))
    return [
        RepairAssignment(path if path < positions else None, source, choice)
        for path, source, choice in zip(*jobs, strict=True)
    ]


def overbooking_paths(network: Network, state: SearchState) -> np.ndarray:
    """By path, whether it holds a shelf, a line or a slot in a step in which that is overbooked."""
    loop, resources = network.instance.loop, network.instance.resources
    # A last row that is never overbooked stands for `NONE`.
    steps_over = np.pad(state.usage.over > 0, ((0, 1), (1, 0))).cumsum(axis=1)

    def meets(rows: np.ndarray, first: np.ndarray, stop: np.ndarray) -> np.ndarray:
        return (steps_over[rows, stop[:, None]] > steps_over[rows, first[:, None]]).any(axis=1)

    nodes = np.flatnonzero(state.routes.choice != NONE)
    path, step, choice = network.path[nodes], network.graph.step[nodes], state.routes.choice[nodes]
    kind, system = loop.source_type[network.source[nodes]], network.graph.system[path]
    overbooks = meets(kind[:, None], step, loop.back[kind, choice])
    overbooks |= meets(resources.rows_of(kind, choice), loop.start[kind, choice], loop.end[kind, choice])
    overbooks |= meets(resources.of_occasion[system], step, step + 1) & (system != NONE)
    return np.bincount(path[overbooks], minlength=len(network.graph.system)) > 0
