"""Each job's cheapest repair, at the resources' prices."""

import numpy as np

from models.solver.kernels.arrays import NONE, Jobs, Scratch
from models.solver.kernels.jit import Floats, FloatTable, Integers, compiled, inlined, inner


@inlined
def ready_step(jobs: Jobs, source: int, choice: int) -> int:
    """In which the job is back, though that may be past the horizon."""
    started = choice < jobs.cost.shape[1] - 1
    return jobs.ready[jobs.source_type[source], choice] if started else jobs.ready_if_never[source]


@inlined
def job_penalty(jobs: Jobs, source: int, ready: int) -> float:
    """What the contract charges if the job is back in that step."""
    kind = jobs.source_type[source]
    deviation = ready - jobs.removed[source] - jobs.due[kind]
    return max(jobs.late[kind] * deviation, -jobs.early[kind] * deviation)


@inlined
def sum_shelf_charges(jobs: Jobs, charge: FloatTable, kind: int, first: int, s: Scratch) -> None:
    """What being away from the shelf costs, from `first` up to each step."""
    away = 0.0
    for step in range(first, len(s.price)):
        s.away_before[step] = away
        away += charge[kind, step]


@inner
def price_starts(jobs: Jobs, charge: FloatTable, kind: int, option: int, first: int, s: Scratch) -> None:
    """What each start from `first` on pays for its repair, its resources and the shelf until it is back."""
    steps, rows = len(s.price) - 2, jobs.rows[kind * (len(jobs.rows) // len(jobs.due)) + option]
    held = 0.0
    for step in range(first, steps + 2):
        s.held_before[step] = held
        for row in rows:
            if row != NONE:
                held += charge[row, step]
    for start in range(first, steps + 1):
        choice = option * steps + start - 1
        s.start_price[start] = (
            jobs.cost[kind, choice]
            + s.away_before[min(jobs.ready[kind, choice], steps + 1)]
            + (s.held_before[jobs.end[kind, choice]] - s.held_before[start])
        )


@inner
def price_jobs(jobs: Jobs, charge: FloatTable, base: int, at: Integers, earliest: int, s: Scratch) -> None:
    """The cheapest repair choice, and its price, for a job in each of the steps `at`.

    The starts that are late for one job are late for all before it, so their least price is kept running."""
    steps, kind = len(s.price) - 2, jobs.source_type[base + at[0]]
    late, early = jobs.late[kind], jobs.early[kind]
    sum_shelf_charges(jobs, charge, kind, at[0], s)
    for rank in range(len(at)):
        source = base + at[rank]
        s.price[rank] = s.away_before[steps + 1] + job_penalty(jobs, source, jobs.ready_if_never[source])
        s.choice[rank] = jobs.cost.shape[1] - 1
    for option in range(jobs.options[kind]):
        price_starts(jobs, charge, kind, option, at[0], s)
        offset, start, least, best = option * steps - 1, steps, np.inf, 0
        transport = 1 - jobs.departs[kind, offset + 1]
        for rank in range(len(at) - 1, -1, -1):
            source = base + at[rank]
            if jobs.sent_to[source] != NONE and jobs.sent_to[source] != option:
                continue
            soonest, on_time = (
                max(jobs.leaves[source] + transport, earliest),
                jobs.removed[source] + jobs.due[kind],
            )
            while start >= soonest and (late + early == 0 or jobs.ready[kind, offset + start] >= on_time):
                price = s.start_price[start] + late * jobs.ready[kind, offset + start]
                if price <= least:
                    least, best = price, start
                start -= 1
            cheapest, chosen = least - late * on_time, best
            for sooner in range(start, soonest - 1, -1):
                price = s.start_price[sooner] + early * (on_time - jobs.ready[kind, offset + sooner])
                if price <= cheapest:
                    cheapest, chosen = price, sooner
            if cheapest <= s.price[rank]:
                s.price[rank], s.choice[rank] = cheapest, offset + chosen
    for rank in range(len(at)):
        s.price[rank] -= s.away_before[at[rank]]


@compiled
def price_sources(
    jobs: Jobs, charge: FloatTable, horizon: Integers, price: Floats, choice: Integers, s: Scratch
) -> None:
    """Fills in each source's cheapest repair choice and its price."""
    source = 0
    while source < len(price):
        count = len(horizon) if source < len(jobs.due) * len(horizon) else 1
        price_jobs(jobs, charge, source - 1, horizon[:count], horizon[0], s)
        for rank in range(count):
            price[source + rank], choice[source + rank] = s.price[rank], s.choice[rank]
        source += count
