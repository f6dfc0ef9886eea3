"""Each position's shortest path through its windows."""

import numpy as np

from models.solver.kernels.arrays import NONE, Graph, Scratch
from models.solver.kernels.jit import Floats, Integers, IntegerTable, compiled, inlined, inner


@inlined
def overrun(graph: Graph, path: int, tail: int, head: int) -> int:
    """The steps by which an interval passes its limit; negative if it ends before."""
    return head - (graph.last_end[graph.profile[path], tail] if tail else graph.first_end[path])


@inlined
def arc_cost(graph: Graph, path: int, tail: int, head: int) -> float:
    """Between two steps, of which the first may be 0 and the second T+1."""
    cost, table = interval_cost(graph, path, tail, head), graph.table[path]
    return cost if table == NONE else cost + graph.surcharges[table, tail, head]


@inlined
def interval_cost(graph: Graph, path: int, tail: int, head: int) -> float:
    """As `arc_cost`, without surcharges."""
    profile, past_limit = graph.profile[path], overrun(graph, path, tail, head)
    if past_limit > 0:
        return graph.overrun_cost * past_limit
    if not tail:
        return graph.first_cost[path, head]
    margin = graph.margin_price[path] * (head > graph.safe_end[profile, tail])
    if head == graph.last_end.shape[1] - 1:
        return margin + graph.weight * graph.last_cost[profile, tail]
    if graph.first_term[profile] == graph.first_term[profile + 1]:
        return margin + graph.weight * graph.curves[graph.curve_at[profile, tail] + head]
    left = np.inf
    for term in range(graph.first_term[profile], graph.first_term[profile + 1]):
        left = min(left, graph.at_tail[term, tail] - graph.at_head[term, head])
    return margin + graph.weight * left


@inner
def _through_windows(graph: Graph, path: int, at: Integers, s: Scratch) -> None:
    """Adds the intervals between two windows. The tails within a head's reach are one range, so the best
    under each limit is a sliding minimum, and the best of those past their limits a running one."""
    profile, weight, oldest, late, late_from = graph.profile[path], graph.weight, 0, np.inf, NONE
    first_term, margin_price, oldest_safe = graph.first_term[profile], graph.margin_price[path], 0
    surcharged = graph.table[path] != NONE
    terms = (graph.first_term[profile + 1] - first_term) * (not surcharged)
    queues = terms * (2 if margin_price > 0 else 1)
    for queue in range(queues):
        s.queue[queue, -2] = s.queue[queue, -1] = 0
    for rank in range(len(at)):
        head, least, best = at[rank], s.distance[rank], NONE
        while oldest < rank and graph.last_end[profile, at[oldest]] < head:
            length = s.distance[oldest] - graph.overrun_cost * graph.last_end[profile, at[oldest]]
            if length < late:
                late, late_from = length, oldest
            oldest += 1
        if late + graph.overrun_cost * head < least:
            least, best = late + graph.overrun_cost * head, late_from
        oldest_safe = max(oldest_safe, oldest)
        while margin_price > 0 and oldest_safe < rank and graph.safe_end[profile, at[oldest_safe]] < head:
            oldest_safe += 1
        if surcharged:
            for earlier in range(oldest, rank):
                length = s.distance[earlier] + arc_cost(graph, path, at[earlier], head)
                if length < least:
                    least, best = length, earlier
        elif not terms:
            for earlier in range(oldest, oldest_safe):
                length = (
                    s.distance[earlier] + margin_price + weight * graph.curves[s.curve_at[earlier] + head]
                )
                if length < least:
                    least, best = length, earlier
            for tail in range(np.uint64(oldest_safe), np.uint64(rank)):
                length = s.distance[tail] + weight * graph.curves[np.uint64(s.curve_at[tail] + head)]
                if length < least:
                    least, best = length, int(np.int64(tail))
            s.curve_at[rank] = graph.curve_at[profile, head]
        for queue in range(queues):
            safe, front = queue < terms, s.queue[queue, -2]
            while front < s.queue[queue, -1] and s.queue[queue, front] < (oldest_safe if safe else oldest):
                front += 1
            s.queue[queue, -2] = front
            if front < s.queue[queue, -1]:
                term = first_term + (queue if safe else queue - terms)
                length = (
                    s.queued[queue, front] - weight * graph.at_head[term, head] + margin_price * (not safe)
                )
                if length < least:
                    least, best = length, s.queue[queue, front]
        s.distance[rank], s.predecessor[rank] = least + s.price[rank], best
        for queue in range(queues):
            back, term = s.queue[queue, -1], first_term + (queue if queue < terms else queue - terms)
            length = s.distance[rank] + weight * graph.at_tail[term, head]
            while back > s.queue[queue, -2] and s.queued[queue, back - 1] >= length:
                back -= 1
            s.queue[queue, back], s.queued[queue, back], s.queue[queue, -1] = rank, length, back + 1


@inner
def shortest_path(graph: Graph, path: int, at: Integers, s: Scratch) -> tuple[float, int]:
    """Its length and its last node's rank. The scratch has each node's price, and its two outer arcs."""
    if path >= len(graph.profile):
        s.predecessor[0] = NONE
        return s.price[0], 0
    least = arc_cost(graph, path, 0, len(s.price) - 1)
    if graph.repeats[path]:
        _through_windows(graph, path, at, s)
    else:
        for rank in range(len(at)):
            s.distance[rank], s.predecessor[rank] = s.distance[rank] + s.price[rank], NONE
    last = NONE
    for rank in range(len(at) - 1, -1, -1):
        if s.distance[rank] + s.closing[rank] < least:
            least, last = s.distance[rank] + s.closing[rank], rank
    return least, last


@inlined
def load_node(graph: Graph, node: int, rank: int, price: float, s: Scratch) -> None:
    """Puts a node in the scratch, for `shortest_path`."""
    s.price[rank], s.distance[rank], s.closing[rank] = price, graph.opening[node], graph.closing[node]


@inner
def _priced_path(graph: Graph, path: int, share: Floats, job_price: Floats, s: Scratch) -> tuple[float, int]:
    first, stop, source = graph.first[path], graph.first[path + 1], graph.source[path]
    for node in range(first, stop):
        price = graph.node_cost[node] + share[node] + job_price[source + graph.step[node]]
        load_node(graph, node, node - first, price, s)
    return shortest_path(graph, path, graph.step[first:stop], s)


@compiled
def shortest_paths(
    graph: Graph,
    first: int,
    stop: int,
    share: Floats,
    job_price: Floats,
    lengths: Floats,
    visited: Integers,
    s: Scratch,
) -> int:
    """Fills in some paths' lengths, lists the nodes that they visit, and returns the number of those."""
    count = 0
    for path in range(first, stop):
        lengths[path], rank = _priced_path(graph, path, share, job_price, s)
        while rank != NONE:
            node, rank = graph.first[path] + rank, s.predecessor[rank]
            visited[count], count = node, count + 1
    return count


@compiled
def label(graph: Graph, share: Floats, job_price: Floats, before: Floats, after: Floats, s: Scratch) -> None:
    """Fills in the shortest way to each node and on from it, both with the node's own price."""
    for path in range(len(graph.profile)):
        at, first = graph.step[graph.first[path] : graph.first[path + 1]], graph.first[path]
        _priced_path(graph, path, share, job_price, s)
        for rank in range(len(at) - 1, -1, -1):
            least = arc_cost(graph, path, at[rank], len(s.price) - 1)
            for later in range(rank + 1, len(at) if graph.repeats[path] else 0):
                least = min(least, arc_cost(graph, path, at[rank], at[later]) + after[first + later])
            before[first + rank], after[first + rank] = s.distance[rank], least + s.price[rank]


@compiled
def list_arcs(
    graph: Graph,
    path: int,
    before: Floats,
    after: Floats,
    longest: float,
    arcs: IntegerTable,
    lengths: Floats,
) -> int:
    """Lists tail and head of the arcs on paths no longer than `longest`. Returns their number, even if there
    is no room for all."""
    first, stop, count = graph.first[path], graph.first[path + 1], 0
    for tail in range(first - 1, stop):
        begins, so_far = (graph.step[tail], before[tail]) if tail >= first else (0, 0.0)
        for head in range(tail + 1 if tail < first or graph.repeats[path] else stop, stop + 1):
            ends, rest = (
                (graph.step[head], after[head]) if head < stop else (graph.last_end.shape[1] - 1, 0.0)
            )
            length = so_far + arc_cost(graph, path, begins, ends) + rest
            if length <= longest:
                if count < len(lengths):
                    arcs[0, count], arcs[1, count], lengths[count] = begins, ends, length
                count += 1
    return count
