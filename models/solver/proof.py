"""HiGHS on the whole exact model: the bound of its LP, and branching for a proof."""

import numpy as np

from models.solver.drafting import draft_of
from models.solver.highs import Attempt, in_new_thread
from models.solver.matrix import Answer, Matrix
from models.solver.standing import Standing


def bound_by_lp(standing: Standing, matrix: Matrix) -> None:
    in_new_thread(lambda: matrix.relax(Attempt(standing.seconds_left)))
    standing.note(bound=min(matrix.rounded_up(matrix.bound), standing.score.goal))


def prove(standing: Standing, matrix: Matrix, checks: int, conclusive: bool) -> bool:
    """Whether HiGHS came to an end. `conclusive` is whether every sound plan lies within the model."""
    improving: list[np.ndarray] = []

    def good_enough(goal: float, bound: float) -> bool:
        standing.show(goal, bound)
        return standing.within_gap(goal, bound)

    def solve_whole() -> Answer | None:
        threads = standing.effort.threads
        values = matrix.values_of(standing.draft, Attempt(standing.seconds_left, threads=threads))
        attempt = Attempt(standing.seconds_left, checks, threads, good_enough, improving.append)
        return None if values is None else matrix.improve(values, matrix.worth_trying(values), attempt)

    try:
        answer = in_new_thread(solve_whole)
    except KeyboardInterrupt:
        for values in [each for each in improving if matrix.is_whole(each)][-1:]:
            standing.offer(draft_of(matrix, values))
        raise
    if answer is None:
        return False
    score = standing.offer(draft_of(matrix, answer.values))
    standing.impossible |= conclusive and not answer.bounds.acceptable
    if score.acceptable:
        standing.note(bound=answer.bounds.goal)
    if answer.finished and matrix.ledgers and not matrix.whole_ledger and not standing.done():
        matrix.whole_ledger = True
        return prove(standing, matrix, checks, conclusive)
    return answer.finished
