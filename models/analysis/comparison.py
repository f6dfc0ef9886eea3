"""The figures by which plans made under different contracts and capacities are compared."""

from dataclasses import dataclass
from math import inf
from statistics import fmean

from models.domain.problem import Contract, Problem
from models.domain.result import Evaluation


@dataclass(frozen=True)
class Comparison:
    """None of these depends on the contract that the plan was made for."""

    netted_penalty: float
    """The turn-around penalty under `turnaround`."""
    per_repair_penalty: float
    """The turn-around penalty under `turnaround_per_repair`."""
    mean_stock: float
    """Serviceable components of all types, over the steps."""
    lowest_stock: int
    """Of any one type in any step."""
    utilisation: float | None
    """The share of the lines of open steps that hold a repair. None with no lines, as at a vendor."""
    steps_at_full_load: int
    """Steps in which an open workshop has every one of its lines taken."""
    mean_queue: float
    """Unserviceable components of all types, over the steps."""
    mean_turnaround: float | None
    """Steps from removal to the shelf, over the jobs. None if there are none."""
    share_on_time: float | None
    """The share of the jobs with a due time that are not late. None if no job has one."""


def compare(problem: Problem, evaluation: Evaluation) -> Comparison:
    """The figures of one checked plan."""
    stocks = evaluation.serviceable_stock.values()
    queues = evaluation.unserviceable_stock.values()
    jobs = evaluation.jobs
    due_back = [job for job in jobs if job.guaranteed]
    open_steps = [
        (step, load, lines)
        for name, workshop in problem.workshops.items()
        for step, load in zip(problem.horizon, evaluation.workshop_load[name], strict=True)
        if step not in workshop.closed and 0 < (lines := workshop.lines_at(step)) < inf
    ]
    capacity = sum(lines for _, _, lines in open_steps)
    busy = sum(min(load, lines) for _, load, lines in open_steps)
    return Comparison(
        netted_penalty=evaluation.penalties[Contract.TURNAROUND],
        per_repair_penalty=evaluation.penalties[Contract.TURNAROUND_PER_REPAIR],
        mean_stock=sum(map(sum, stocks)) / problem.steps,
        lowest_stock=min(map(min, stocks), default=0),
        utilisation=busy / capacity if capacity else None,
        steps_at_full_load=len({step for step, load, lines in open_steps if load >= lines}),
        mean_queue=sum(map(sum, queues)) / problem.steps,
        mean_turnaround=fmean(job.ready - job.removed for job in jobs) if jobs else None,
        share_on_time=fmean(job.deviation <= 0 for job in due_back) if due_back else None,
    )
