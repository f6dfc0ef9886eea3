"""HiGHS on the whole exact model: the bound of its LP, and branching for a proof."""

import numpy as np

from models.solver.mip.compiled import CompiledModel, MipResult
from models.solver.mip.decode import decode
from models.solver.mip.highs import MipLimits, in_new_thread
from models.solver.tracker import IncumbentTracker


def bound_by_lp(tracker: IncumbentTracker, model: CompiledModel) -> None:
    """Raises the bound to that of the model's LP."""
    in_new_thread(lambda: model.relax(MipLimits(tracker.seconds_left)))
    tracker.note(bound=min(model.rounded_up(model.bound), tracker.score.objective))


def branch_and_bound(tracker: IncumbentTracker, model: CompiledModel, checks: int, conclusive: bool) -> bool:
    """Whether HiGHS came to an end. `conclusive` is whether every sound plan lies within the model."""
    improving: list[np.ndarray] = []

    def good_enough(goal: float, bound: float) -> bool:
        tracker.show(goal, bound)
        return tracker.within_gap(goal, bound)

    def solve_whole() -> MipResult | None:
        threads = tracker.params.threads
        values = model.values_of(tracker.solution, MipLimits(tracker.seconds_left, threads=threads))
        budget = MipLimits(tracker.seconds_left, checks, threads, good_enough, improving.append)
        return None if values is None else model.improve(values, model.worth_trying(values), budget)

    try:
        answer = in_new_thread(solve_whole)
    except KeyboardInterrupt:
        for values in [each for each in improving if model.is_whole(each)][-1:]:
            tracker.offer(decode(model, values))
        raise
    if answer is None:
        return False
    score = tracker.offer(decode(model, answer.values))
    tracker.incumbent.impossible |= conclusive and not answer.bounds.feasible_but_for_frozen
    if score.feasible_but_for_frozen:
        tracker.note(bound=min(answer.bounds.objective, tracker.score.objective))
    if answer.finished and model.networks and not model.whole_flows and not tracker.done():
        model.whole_flows = True
        return branch_and_bound(tracker, model, checks, conclusive)
    return answer.finished
