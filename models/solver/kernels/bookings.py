"""What the heuristic has booked, and what one more booking is charged."""

from typing import NamedTuple

import numpy as np

from models.solver.kernels.arrays import NONE, Graph, Jobs, Scratch
from models.solver.kernels.jit import (
    FloatCube,
    Floats,
    FloatTable,
    Integers,
    IntegerTable,
    inlined,
    inner,
)
from models.solver.kernels.repairs import job_penalty, price_jobs, ready_step


class Usage(NamedTuple):
    """By row of `Resources` and step."""

    over: FloatTable
    """The units booked beyond those that there are."""
    price: FloatTable
    penalty_weight: Floats
    """By row: its share of the penalty."""
    charge: FloatTable
    """For one more unit."""
    value: FloatTable
    """What a unit really costs, for the shelves' rows."""
    floor: FloatTable
    risk_saved: FloatCube


class Routes(NamedTuple):
    """The paths as they stand. All but `cost` are by node."""

    choice: Integers
    """Its job's, or none."""
    cost: Floats
    published: Integers
    """The choice of the starting plan, or none."""
    share: Floats
    reduced_cost: Floats
    best_choice: Integers
    price: Floats
    """Of the best choice, when its path last had its turn."""
    other_choice: Integers
    other_cost: Floats
    """These two are the path that a move puts in its place, and then the one that it replaced."""


class Occasions(NamedTuple):
    """By system and step, or in the numbering of `Shares`."""

    cost: FloatTable
    rows: IntegerTable
    sharing: IntegerTable
    """The replacements in it."""
    first: Integers
    nodes: Integers
    path: Integers
    """By node."""
    node_at: IntegerTable
    """By position and step."""
    moved: Integers
    """Room for the paths that one move changes."""


class SearchState(NamedTuple):
    """All that one run of the heuristic reads and changes."""

    graph: Graph
    jobs: Jobs
    usage: Usage
    routes: Routes
    occasions: Occasions
    scratch: Scratch


class IterationParams(NamedTuple):
    """What changes from one sweep to the next, and what the starting plan asks."""

    penalty: float
    """The charge for each unit overbooked."""
    fixed_cost_weight: float
    """How far an occasion's charge has gone from the relaxation's share to what it really costs."""
    temperature: float
    reach: float
    """The greatest reduced cost at which a position tries a newly opened occasion."""
    frozen_steps: int
    loyalty: float
    """What keeping a published repair is worth."""


@inlined
def unit_charge(usage: Usage, row: int, step: int, penalty: float) -> float:
    """For one more unit: its price, the penalty for overbooking, and what it really costs."""
    charge = max(
        usage.price[row, step] + penalty * usage.penalty_weight[row] * (usage.over[row, step] + 0.5), 0.0
    )
    if row < len(usage.value):
        charge += usage.value[row, step]
        left = max(int(usage.floor[row, step] - usage.over[row, step]) - 1, 0)
        if left < usage.risk_saved.shape[2]:
            charge += usage.risk_saved[row, step, left]
    return charge


@inlined
def hold(usage: Usage, row: int, first: int, stop: int, units: float, penalty: float) -> float:
    """Books a unit of a row for some steps, or frees one, and returns its charge."""
    charged = 0.0
    for step in range(first, stop if row != NONE else first):
        before = usage.charge[row, step]
        usage.over[row, step] += units
        usage.charge[row, step] = unit_charge(usage, row, step, penalty)
        charged += before if units > 0 else usage.charge[row, step]
    return charged


@inlined
def opening_charge(state: SearchState, system: int, step: int) -> float:
    """For an occasion, and what it holds."""
    charge = state.occasions.cost[system, step]
    for row in state.occasions.rows[system]:
        if row != NONE:
            charge += state.usage.charge[row, step]
    return charge


@inlined
def occasion_charge(state: SearchState, system: int, node: int, params: IterationParams) -> float:
    """What a replacement at the node pays of its occasion."""
    step, weight = state.graph.step[node], params.fixed_cost_weight
    if system == NONE:
        return 0.0
    sharing = 1.0 + state.occasions.sharing[system, step]
    if weight >= 1 and sharing > 1:
        return 0.0
    opening = opening_charge(state, system, step)
    if weight >= 1:
        return opening
    # A cost that falls as others join draws positions together before any of them pays in full.
    return (1 - weight) * state.routes.share[node] + weight * opening / (sharing * np.sqrt(sharing))


@inlined
def job_cost(state: SearchState, node: int, source: int, choice: int, params: IterationParams) -> float:
    """Of the repair and its turn-around, without the resources."""
    jobs, kind = state.jobs, state.jobs.source_type[source]
    loyalty = params.loyalty * (choice == state.routes.published[node])
    return jobs.cost[kind, choice] + job_penalty(jobs, source, ready_step(jobs, source, choice)) - loyalty


@inner
def hold_job(state: SearchState, kind: int, step: int, choice: int, units: float, penalty: float) -> float:
    """Books a job's shelf and lines, or frees them, and returns their charge."""
    jobs, steps = state.jobs, len(state.scratch.price) - 2
    back = min(jobs.ready[kind, choice], steps + 1)
    charged = hold(state.usage, kind, step, back, units, penalty)
    if choice < jobs.cost.shape[1] - 1:
        for row in jobs.rows[kind * (len(jobs.rows) // len(jobs.due)) + choice // steps]:
            charged += hold(state.usage, row, choice % steps + 1, jobs.end[kind, choice], units, penalty)
    return charged


@inner
def update_usage(state: SearchState, path: int, units: float, params: IterationParams) -> float:
    """Books a path (1) or takes it off (-1). Returns the change in costs and charges."""
    graph, jobs, usage, routes, occasions, _ = state
    system, charged = graph.system[path], routes.cost[path]
    for node in range(graph.first[path], graph.first[path + 1]):
        if routes.choice[node] == NONE:
            continue
        step, choice = graph.step[node], routes.choice[node]
        source = graph.source[path] + step
        kind = jobs.source_type[source]
        charged += job_cost(state, node, source, choice, params)
        charged += hold_job(state, kind, step, choice, units, params.penalty)
        if system != NONE:
            occasions.sharing[system, step] += int(units)
            if occasions.sharing[system, step] == (units > 0):
                charged += occasions.cost[system, step]
                for row in occasions.rows[system]:
                    charged += hold(usage, row, step, step + 1, units, params.penalty)
    return units * charged


@inner
def _keep_published(state: SearchState, node: int, source: int, rank: int, params: IterationParams) -> None:
    """Takes the published repair in place of the cheapest, if it is frozen or hardly dearer."""
    s, choice, step = state.scratch, state.routes.published[node], state.graph.step[node]
    kind, steps = state.jobs.source_type[source], len(s.price) - 2
    price = job_cost(state, node, source, choice, params)
    price += hold_job(state, kind, step, choice, 1.0, params.penalty)
    hold_job(state, kind, step, choice, -1.0, params.penalty)
    if price <= s.price[rank] or (
        choice < state.jobs.cost.shape[1] - 1 and choice % steps < params.frozen_steps
    ):
        s.price[rank], s.choice[rank] = price, choice


@inner
def price_nodes(state: SearchState, path: int, first: int, stop: int, params: IterationParams) -> None:
    """Finds the best repair after each of these nodes of a path, which are off the books."""
    graph, jobs, usage, routes, _, s = state
    if first < stop:
        price_jobs(jobs, usage.charge, graph.source[path], graph.step[first:stop], params.frozen_steps + 1, s)
    for rank, node in enumerate(range(first, stop)):
        if routes.published[node] != NONE:
            _keep_published(state, node, graph.source[path] + graph.step[node], rank, params)
        routes.price[node], routes.best_choice[node] = s.price[rank] + graph.node_cost[node], s.choice[rank]
