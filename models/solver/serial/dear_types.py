"""The few types, such as engines, that decide most of a plan's cost."""

from collections import defaultdict

from models.solver.incumbent import Incumbent

MOST_TYPES, LEAST_SHARE = 3, 0.2


def dear_types(incumbent: Incumbent, tracked: frozenset[str]) -> list[str]:
    """Those of the tracked types that lose most life in the best plan, the dearest first."""
    evaluation, lost = incumbent.best.evaluation, defaultdict[str, float](float)
    for stay in evaluation.intervals:
        lost[stay.position.type] += stay.cost
    for job in evaluation.jobs:
        lost[job.type] += job.life_lost
    for retirement in evaluation.retirements:
        lost[retirement.type] += retirement.life_lost
    dear = [name for name in sorted(tracked) if matters(lost[name], incumbent)]
    return sorted(dear, key=lambda name: -lost[name])[:MOST_TYPES]


def matters(cost: float, incumbent: Incumbent) -> bool:
    """Whether it is a large share of what is still unproven."""
    return cost > LEAST_SHARE * (incumbent.best.goal - incumbent.bound)
