"""Pooled plans for a fleet whose serials differ.

The pooled heuristic is far better than annealing by serial at sharing out occasions and lines, but it takes
every spare to be as new. A plan by serial tells it where the part-used ones go.
"""

from dataclasses import replace

from models.domain.plan import Plan, Replacement
from models.domain.problem import Key, Pin
from models.solver import pooling
from models.solver.instance import Instance


def with_spares_placed(guide: Instance, plan: Plan) -> Instance:
    """The guide, in which each spare that may run out serves the first stay that it has in this plan.

    It reaches the shelf only as it goes on, so that no other position counts on it."""
    problem, short = guide.problem, pooling.spares_that_run_out(guide.problem, guide.pooling.tracked)
    fitted: dict[Key, Replacement] = {}
    removed: dict[Key, Replacement] = {}
    for each in sorted(plan.replacements):
        fitted.setdefault((each.position.type, each.serial_in), each)
        removed.setdefault((each.position.type, each.serial_out), each)
    placed = {key: fitted[key] for key in short if key in fitted}
    ends = [*placed.values(), *(removed[key] for key in placed if key in removed)]
    components = tuple(
        replace(each, since=placed[each.key].step) if each.key in placed else each
        for each in problem.components
        if each.key in placed or each.key not in short
    )
    pins = dict.fromkeys([*problem.pins, *(Pin(each.position, each.step, True) for each in ends)])
    problem = replace(problem, components=components, pins=tuple(pins))
    instance = Instance(problem, guide.objective, guide.start, guide.pooling)
    instance.published_serials |= {(each.position, each.step): each.serial_in for each in placed.values()}
    return instance


def guessed_types(guide: Instance) -> frozenset[str]:
    """Those whose visits differ, so that the guide only guesses their work."""
    return frozenset(name for name in guide.pooling.tracked if not guide.problem.programme(name).renews)
