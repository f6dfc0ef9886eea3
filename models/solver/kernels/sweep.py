"""The heuristic's moves: a new path for one position, and another step for one occasion."""

import numpy as np

from models.solver.kernels.arrays import NONE
from models.solver.kernels.bookings import (
    IterationParams,
    SearchState,
    occasion_charge,
    opening_charge,
    price_nodes,
    unit_charge,
    update_usage,
)
from models.solver.kernels.jit import FloatTable, Integers, compiled, inner
from models.solver.kernels.paths import interval_cost, load_node, shortest_path


@inner
def _path_cost(state: SearchState, path: int) -> float:
    graph, routes, cost, tail = state.graph, state.routes, 0.0, 0
    if path < len(graph.profile):
        for node in range(graph.first[path], graph.first[path + 1]):
            if routes.choice[node] != NONE:
                cost += interval_cost(graph, path, tail, graph.step[node]) + graph.node_cost[node]
                tail = graph.step[node]
        cost += interval_cost(graph, path, tail, graph.last_end.shape[1] - 1)
    return cost


@inner
def _reroute(state: SearchState, path: int, params: IterationParams) -> None:
    """Chooses the best route for a path that is off the books, given all the others."""
    graph, _, _, routes, _, s = state
    first, stop = graph.first[path], graph.first[path + 1]
    price_nodes(state, path, first, stop, params)
    for node in range(first, stop):
        price = routes.price[node] + occasion_charge(state, graph.system[path], node, params)
        load_node(graph, node, node - first, price, s)
        routes.choice[node] = NONE
    _, rank = shortest_path(graph, path, graph.step[first:stop], s)
    while rank != NONE:
        routes.choice[first + rank], rank = routes.best_choice[first + rank], s.predecessor[rank]


@inner
def _propose(state: SearchState, path: int, among: Integers, closed: int, must: bool) -> float:
    """Finds its best path `among` some steps but one, at the prices of its last turn, and returns the change
    that those promise. It is left as the other path if it is better or `must` be taken."""
    graph, _, _, routes, occasions, s = state
    count, now = 0, routes.cost[path]
    for step in among:
        node = occasions.node_at[path, step]
        if node != NONE:
            if routes.choice[node] != NONE:
                now += routes.price[node] - graph.node_cost[node]
            if step != closed:
                load_node(graph, node, count, routes.price[node], s)
                s.steps[count], s.nodes[count] = step, node
                count += 1
    length, rank = shortest_path(graph, path, s.steps[:count], s)
    if not must and length >= now - 1e-9:
        return 0.0
    for node in range(graph.first[path], graph.first[path + 1]):
        routes.other_choice[node] = NONE
    routes.other_cost[path] = length
    while rank != NONE:
        node, rank = s.nodes[rank], s.predecessor[rank]
        routes.other_choice[node] = (
            routes.best_choice[node] if routes.choice[node] == NONE else routes.choice[node]
        )
        routes.other_cost[path] -= routes.price[node] - graph.node_cost[node]
    return length - now


@inner
def _take_other(state: SearchState, path: int, params: IterationParams) -> float:
    """Swaps a path for its other one, and returns the change."""
    routes, change = state.routes, update_usage(state, path, -1.0, params)
    routes.cost[path], routes.other_cost[path] = routes.other_cost[path], routes.cost[path]
    for node in range(state.graph.first[path], state.graph.first[path + 1]):
        routes.choice[node], routes.other_choice[node] = routes.other_choice[node], routes.choice[node]
    return change + update_usage(state, path, 1.0, params)


@inner
def _shift_occasion(
    state: SearchState, site: int, direction: int, allowance: float, params: IterationParams
) -> None:
    """Closes the site's occasion, or opens one there in place of the next in a direction, if any.

    No position would do that alone, so all try it together, and a loss up to the allowance is accepted."""
    _, _, _, routes, occasions, s = state
    width = len(s.price)
    system, step = site // width, site % width
    sharing = occasions.sharing[system]
    opened, closed = 0 if sharing[step] else step, step
    while direction and 0 < closed < width - 1 and not sharing[closed]:
        closed += direction
    closed, steps, count = closed if sharing[closed] else 0, 0, 0
    for step in range(width):
        s.open_steps[steps] = step
        steps += sharing[step] > 0 or 0 < step == opened
    change = opening_charge(state, system, opened) * (opened > 0)
    change -= opening_charge(state, system, closed) * (closed > 0)
    for step in (closed, opened):
        for index in range(
            occasions.first[system * width + step], occasions.first[system * width + step + 1]
        ):
            path = occasions.path[occasions.nodes[index]]
            evicted = occasions.node_at[path, closed]
            leaves = evicted != NONE and routes.choice[evicted] != NONE
            drawn = not leaves and routes.reduced_cost[occasions.nodes[index]] <= params.reach
            if leaves if step == closed else drawn:
                gain = _propose(state, path, s.open_steps[:steps], closed, leaves)
                occasions.moved[count] = path
                change, count = change + gain, count + (leaves or gain < 0)
    # The promised change was at old prices: make the move, and take it back if it has not come true.
    for attempt in range(2):
        if (change > allowance) != attempt:
            return
        change = 0.0
        for rank in range(count):
            change += _take_other(state, occasions.moved[rank], params)


@compiled
def sweep(
    state: SearchState,
    turns: Integers,
    sites: Integers,
    uniforms: FloatTable,
    params: IterationParams,
) -> None:
    """The first numbers in `turns` stand for shifts of the occasions in `sites`, the rest for paths.

    A path of infinite cost is not yet booked. With no penalty, it is booked with the choices that it has."""
    _, _, usage, routes, _, _ = state
    for row in range(usage.over.shape[0]):
        for step in range(usage.over.shape[1]):
            usage.charge[row, step] = unit_charge(usage, row, step, params.penalty)
    for turn in turns:
        if turn < len(sites):
            allowance = -params.temperature * np.log(uniforms[2, turn])
            _shift_occasion(state, sites[turn], int(3 * uniforms[1, turn]) - 1, allowance, params)
            continue
        path = turn - len(sites)
        if routes.cost[path] < np.inf:
            update_usage(state, path, -1.0, params)
        if params.penalty:
            _reroute(state, path, params)
        routes.cost[path] = _path_cost(state, path)
        update_usage(state, path, 1.0, params)
