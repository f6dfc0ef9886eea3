"""The anytime search: prices for a bound, negotiation for plans, then HiGHS on parts and on the whole.

Every choice depends on counted work. The clock only cuts things short, so a run that ends on its gap with
time to spare ends on the same plan each time.
"""

from itertools import count, islice
from math import ceil

import numpy as np

from models.solver.board import negotiable_graph
from models.solver.intervals import Arcs
from models.solver.matrix import Matrix
from models.solver.negotiation import negotiate
from models.solver.parts import improve_parts
from models.solver.prices import proves_impossible, relax
from models.solver.proof import bound_by_lp, prove
from models.solver.standing import TOLERANCE, Standing
from models.solver.task import Draft

SMALL_ARCS = 4_000
"""Up to here, a proof is tried straight away."""
PROVABLE_ARCS = 40_000
"""Up to here, the exact model is built."""
CORE_ARCS, NETTED_CORE_ARCS = 1.5, 1.0
"""For each position and step, in the model whose parts are solved."""
FIRST_ROUNDS, ROUNDS = 30, (100, 400, 1600)
NEGOTIATED_POSITIONS = 300
"""Negotiations are repeated until they have covered so many, since their results vary."""
WARM_UP_PARTS = 40
SECONDS_A_COLUMN = 6e-5


def improve(standing: Standing) -> None:
    task = standing.task
    try:
        arcs, keepable = task.best_kept_arcs()
        standing.impossible = not keepable or not task.floor_is_reachable()
        try:
            enough = _Search(standing, arcs, widest=False).run()
        finally:
            if task.start.frozen_steps and not standing.score.flawless:
                # That bound took the frozen steps for granted.
                standing.bound = -np.inf
        if not enough and not standing.done():
            # Positions cannot all do their best at once, so let each break its own rules further.
            few = len(task.intervals.positions) * task.intervals.end**2 < 2 * PROVABLE_ARCS
            arcs = task.intervals.arcs(leeway=np.iinfo(np.int16).max if few else 3)
            _Search(standing, arcs, widest=True).run()
    except KeyboardInterrupt:
        standing.interrupted = True


class _Search:
    """Over one set of arcs."""

    def __init__(self, standing: Standing, arcs: Arcs, widest: bool) -> None:
        self.standing, self.task, self.widest = standing, standing.task, widest
        self.small = len(arcs) <= SMALL_ARCS
        self.conclusive = widest or not self.task.start.frozen_steps
        """Whether every sound plan lies within the arcs."""
        self.relaxation = relax(self.task, arcs, standing.allowance(0.3), passes=150 if self.small else 500)
        standing.note(bound=self.relaxation.bound)
        self._graph, self._seeds = negotiable_graph(self.task, self.relaxation), count()
        self._exact: Matrix | None = None

    def run(self) -> bool:
        """Whether more arcs would be of no use."""
        standing = self.standing
        self._first_plans()
        for epoch in count():
            if standing.done():
                break
            before = standing.score
            # By turns: the best plan, in ever larger parts, and a fresh one.
            afresh = epoch > 0 and epoch % 2 == 0
            start = self._negotiate(ROUNDS[-1] * epoch) if afresh else standing.draft
            self._improve(start if before.flawless else standing.draft, epoch)
            if epoch & (epoch - 1) == 0 and (exact := self._exact_model()):
                checks = (10_000 if self.small else 100) * (epoch + 1) ** 2
                promising = len(exact.arcs) <= SMALL_ARCS or epoch > 2 or not standing.score.acceptable
                if (self.small or promising) and prove(standing, exact, checks, self.conclusive):
                    return self.widest or not self._more_arcs_may_help()
            stuck = not standing.score._replace(goal=before.goal).beats(before)
            if stuck and not self.widest and self._more_arcs_may_help():
                return False
        return True

    def _more_arcs_may_help(self) -> bool:
        """Where only the floor or the cap gives, breaking limits or pins cannot make a better plan."""
        score = self.standing.score
        return score.limit + score.pin > 0 or not (self.conclusive or score.flawless)

    def _first_plans(self) -> None:
        standing = self.standing
        negotiate(standing, self.relaxation, self._graph, FIRST_ROUNDS, [next(self._seeds)])
        self._negotiate(ROUNDS[0])
        if self.small:
            return
        if self.conclusive and not (standing.score.acceptable or standing.impossible):
            standing.impossible = proves_impossible(self.task, self.relaxation.arcs, standing.allowance(0.2))
        for rounds in ROUNDS[1:]:
            self._negotiate(rounds)

    def _negotiate(self, rounds: int) -> Draft:
        positions, arcs = max(len(self.task.intervals.positions), 30), len(self.relaxation.arcs)
        seeds = islice(self._seeds, 2 if self.small else 2 * ceil(NEGOTIATED_POSITIONS / 2 / positions))
        return negotiate(self.standing, self.relaxation, self._graph, min(rounds, FIRST_ROUNDS + arcs), seeds)

    def _improve(self, start: Draft, epoch: int) -> None:
        """Solves parts again until that stops paying; a small model only briefly, before its first proof."""
        standing, brief = self.standing, self.small and not epoch
        netting, exact = bool(self.task.netted.any()), self._exact_model()
        if netting and exact:
            start = start if exact.covers(start) else standing.draft
            improve_parts(standing, exact, start, epoch, WARM_UP_PARTS if brief else np.inf)
        elif not (brief or standing.done()):
            size = (NETTED_CORE_ARCS if netting else CORE_ARCS) * max(self.task.loop.steps, 40)
            core = self.relaxation.core(round(size) * (1 if standing.score.flawless else 1 + epoch))
            if matrix := self._model(core, start):
                improve_parts(standing, matrix, start, epoch)

    def _exact_model(self) -> Matrix | None:
        """Over every arc that a better plan could use. None if that is too large, or no longer needed."""
        standing, relaxation = self.standing, self.relaxation
        if not standing.done() and not (self._exact and self._exact.covers(standing.draft)):
            slack = standing.score.goal - relaxation.bound if standing.score.flawless else np.inf
            arcs = relaxation.arcs.where(relaxation.regrets <= slack + TOLERANCE)
            self._exact = self._model(arcs, standing.draft) if len(arcs) <= PROVABLE_ARCS else None
            if self._exact and standing.score.flawless:
                bound_by_lp(standing, self._exact)
        return None if standing.done() else self._exact

    def _model(self, arcs: Arcs, start: Draft) -> Matrix | None:
        """None if building it, which cannot be cut short, would pass the time limit."""
        columns_an_arc = 1 + 8 * self.task.netted.mean() if len(arcs) else 0
        if len(arcs) * columns_an_arc * SECONDS_A_COLUMN > self.standing.seconds_left():
            return None
        for replaced in self.task.replaced(start), *self.standing.rivals():
            arcs = arcs.union(self.task.intervals.path_through(replaced))
        return Matrix(self.task, arcs)
