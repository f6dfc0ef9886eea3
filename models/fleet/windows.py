"""Which windows are long enough for some work, within the horizon and just after it."""

from math import inf

from models.domain.life import TOLERANCE
from models.domain.problem import Position, Problem, System


def long_windows(system: System, work_time: float) -> list[int]:
    """List the system's windows whose gap holds so many hours of work, in order."""
    return sorted(step for step in system.windows if system.gaps.get(step, inf) >= work_time - TOLERANCE)


def can_wait(problem: Problem, position: Position, last: float) -> bool:
    """Whether a component that must be off by step `last` can be left until after the horizon."""
    ahead = problem.ahead
    steps_past_end = last - problem.steps
    kind = problem.types[position.type]
    if ahead is None or kind.interval_costs or not 0 < steps_past_end <= ahead.steps:
        return steps_past_end > 0
    windows = long_windows(ahead.systems[position.system], kind.work_time)
    return bool(windows) and windows[0] <= steps_past_end
