"""Reads a draft off the model's values."""

from collections import defaultdict

import numpy as np
from scipy.optimize import linear_sum_assignment

from models.solver.matrix import Matrix
from models.solver.task import Draft, Job, Task


def draft_of(matrix: Matrix, values: np.ndarray) -> Draft:
    loop, types = matrix.task.loop, matrix.task.intervals.type.tolist()
    starts, flows, chosen = (
        values[matrix.columns[name]].round().astype(int) for name in ("starts", "moved", "interval")
    )
    started = np.repeat(matrix.index["starts"], starts, axis=1)
    intervals = defaultdict(list)
    for position, tail, head in np.stack(matrix.arcs.where(chosen > 0)).T.tolist():
        intervals[types[position]].append((position, tail, head))

    draft: Draft = []
    for kind in range(len(loop.kinds)):
        if kind in matrix.ledgers:
            draft += matrix.ledgers[kind].draft(flows[matrix.index["moved"][0] == kind], intervals[kind])
            continue
        jobs = [
            Job(None, each, loop.never) for each in loop.waiting_sources if loop.source_type[each] == kind
        ]
        jobs += [
            Job(position, loop.source(kind, step), loop.never)
            for position, step, _ in intervals[kind]
            if step
        ]
        draft += _match(matrix.task, jobs, started[1][started[0] == kind])
    return draft


def _match(task: Task, jobs: Draft, choices: np.ndarray) -> Draft:
    """Gives each repair start to a job: at the least penalty, then first come, first served."""
    loop = task.loop
    choices = np.append(choices, np.full(len(jobs) - len(choices), loop.never))
    pairs = np.ix_(np.array([job.source for job in jobs], int), choices)
    waited = (loop.deviation[pairs] / (loop.steps + np.abs(loop.deviation[pairs]).max(initial=0))) ** 2
    costs = task.penalty[pairs] + 1e-4 * waited / max(len(jobs), 1)
    for row, column in zip(*linear_sum_assignment(np.where(loop.allowed[pairs], costs, np.inf)), strict=True):
        jobs[row].choice = int(choices[column])
    return jobs
