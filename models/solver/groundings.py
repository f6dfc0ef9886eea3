"""Of two plans that break the rules equally, the one in which a system stands still later is the better."""

from collections.abc import Iterator
from dataclasses import replace

from models.domain.plan import Plan, Replacement
from models.domain.ranking import RULES_THAT_GIVE
from models.solver.incumbent import Incumbent

MOST_TRIES = 4
"""Further ones are made only while there is time."""


def postpone_groundings(incumbent: Incumbent) -> None:
    """Fits a spare when the old component is due, even if the spare will then run out as well.

    The search counts only the steps past a limit, and those are the same if the spare is used last."""
    best = incumbent.best
    replacements = {(each.step, each.position): each for each in best.plan.replacements}
    late = sorted(
        (stay.last_step, replacements[stay.end, stay.position])
        for stay in best.evaluation.intervals
        if (stay.end, stay.position) in replacements
        and stay.last_step is not None
        and stay.start < stay.last_step < stay.end
        and stay.last_step in incumbent.request.problem.systems[stay.position.system].windows
    )
    plans = (plan for due, each in late for plan in _brought_forward(incumbent, each, due))
    for tries, plan in enumerate(plans):
        if tries >= MOST_TRIES and incumbent.seconds_left() <= 0:
            break
        checked = incumbent.request.evaluate(plan)
        breaks_more = incumbent.best.score._replace(objective=checked.score.objective).beats(checked.score)
        # The score counts a step for which a spare is fitted too soon like one past a limit.
        if not breaks_more and all(each.rule in RULES_THAT_GIVE for each in checked.evaluation.violations):
            incumbent.keep(checked)


def _brought_forward(incumbent: Incumbent, late: Replacement, due: int) -> Iterator[Plan]:
    """The best plan with that replacement alone moved, and then with the repair that follows it too."""
    plan, key = incumbent.best.plan, (late.position.type, late.serial_out)
    moved = sorted(each._replace(step=due) if each == late else each for each in plan.replacements)
    yield (plan := replace(plan, replacements=tuple(moved)))
    following = min(
        (each for each in plan.repairs if each.key == key and each.start >= late.step), default=None
    )
    if following and incumbent.best.plan == plan:
        sooner = following._replace(start=following.start - (late.step - due))
        yield replace(plan, repairs=tuple(sooner if each == following else each for each in plan.repairs))
