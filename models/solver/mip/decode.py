"""Reads a pooled solution off the model's values."""

from collections import defaultdict

import numpy as np
from scipy.optimize import linear_sum_assignment

from models.solver.instance import Instance, PooledSolution, RepairAssignment
from models.solver.mip.compiled import CompiledModel


def decode(model: CompiledModel, values: np.ndarray) -> PooledSolution:
    """The jobs that whole values stand for."""
    loop, types = model.instance.loop, model.instance.intervals.type.tolist()
    starts, flows, chosen = (
        values[model.columns[name]].round().astype(int) for name in ("starts", "moved", "interval")
    )
    started = np.repeat(model.index["starts"], starts, axis=1)
    intervals = defaultdict(list)
    for position, tail, head in np.stack(model.arcs.where(chosen > 0)).T.tolist():
        intervals[types[position]].append((position, tail, head))

    solution: PooledSolution = []
    for kind in range(len(loop.kinds)):
        if kind in model.networks:
            solution += model.networks[kind].solution(flows[model.index["moved"][0] == kind], intervals[kind])
            continue
        jobs = [
            RepairAssignment(None, each, loop.never)
            for each in loop.waiting_sources
            if loop.source_type[each] == kind
        ]
        jobs += [
            RepairAssignment(position, loop.source(kind, step), loop.never)
            for position, step, _ in intervals[kind]
            if step
        ]
        solution += _match(model.instance, jobs, started[1][started[0] == kind])
    return solution


def _match(instance: Instance, jobs: PooledSolution, choices: np.ndarray) -> PooledSolution:
    """Gives each repair start to a job: at the least penalty, then first come, first served."""
    loop = instance.loop
    choices = np.append(choices, np.full(len(jobs) - len(choices), loop.never))
    pairs = np.ix_(np.array([job.source for job in jobs], int), choices)
    waited = (loop.deviation(*pairs) / (loop.steps + np.abs(loop.deviation(*pairs)).max(initial=0))) ** 2
    costs = loop.penalty(*pairs) + 1e-4 * waited / max(len(jobs), 1)
    for row, column in zip(
        *linear_sum_assignment(np.where(loop.allowed(*pairs), costs, np.inf)), strict=True
    ):
        jobs[row].choice = int(choices[column])
    return jobs
