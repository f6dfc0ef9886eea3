"""The anytime search: prices for a bound, negotiation for a first plan, then HiGHS on parts and on the whole.

Every choice depends on counted work. The clock only cuts things short, so a run that ends on its gap with
time to spare ends on the same plan each time.
"""

import os
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import count

import numpy as np

from models.solver.intervals import Arcs
from models.solver.matrix import Answer, Attempt, Matrix
from models.solver.neighbourhoods import Neighbourhoods, Shape
from models.solver.prices import Relaxation, proves_impossible, relax
from models.solver.negotiation import Negotiation
from models.solver.standing import TOLERANCE, Score, Standing
from models.solver.task import Draft
from models.solver.threads import in_new_thread, result_of
from models.solver.walk import Walk

R = dict(small=4000, core=60, rounds=100, patience=30, surrogate=0, narrow=20, smallparts=40, provable=40000, checks=100, tries=240, proof=100, restart=1)
PART_OPTIONS = {
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_find_analytic_centre": False,
    "mip_pscost_minreliable": 0,
    "mip_pool_soft_limit": 1,
    "mip_allow_cut_separation_at_nodes": False,
}
WHOLE_OPTIONS = dict(PART_OPTIONS)
LP_OPTIONS = {"solver": "ipx", "run_crossover": "off", "presolve": "off"}
DEBUG = os.environ.get("DBG")


def improve(standing: Standing) -> None:
    task = standing.task
    try:
        arcs, keepable = task.best_kept_arcs()
        standing.impossible = not keepable or not task.floor_is_reachable()
        if _Search(standing, arcs, widest=False).run() or standing.done():
            return
        # Positions cannot all do their best at once, so let each break its own rules further.
        standing.bound = -np.inf
        few = len(task.intervals.positions) * task.intervals.end**2 < 8 * R["provable"]
        _Search(standing, task.intervals.arcs(leeway=np.iinfo(np.int16).max if few else 3), widest=True).run()
    except KeyboardInterrupt:
        standing.interrupted = True


class _Search:
    """Over one set of arcs."""

    def __init__(self, standing: Standing, arcs: Arcs, widest: bool) -> None:
        self.standing, self.task, self.widest = standing, standing.task, widest
        self.small = len(arcs) <= R["small"]
        self.conclusive = widest or not self.task.start.frozen_steps
        """Whether every sound plan lies within the arcs."""
        self.t0 = time.monotonic()
        self.relaxation: Relaxation = relax(self.task, arcs, standing.allowance(0.3), 150 if self.small else 500)
        standing.note(bound=self.relaxation.bound)
        self.log("prices", len(arcs))

    def log(self, *what: object) -> None:
        if DEBUG:
            s = self.standing
            print(f"{time.monotonic() - self.t0:6.1f} cpu {time.process_time():6.1f}", sum(s.score[:-1]), round(s.score[-1], 2), round(s.bound, 2), f"{1 - s.bound / s.score[-1]:.3%}", *what, flush=True)

    def run(self) -> bool:
        """Whether more arcs would be of no use."""
        standing, core, exact, netted = self.standing, None, None, self.task.netted.any()
        tries = 0 if self.small else max(1, min(R["tries"] // max(len(self.task.intervals.positions), 1), 4))
        for seed, rounds in enumerate([R["rounds"] // 5, *[R["rounds"]] * tries]):
            if not standing.done():
                self._negotiate(rounds, seed)
        if self.conclusive and not (self.small or standing.score.acceptable or standing.impossible):
            standing.impossible = proves_impossible(self.task, self.relaxation.arcs, standing.allowance(0.2))
        for epoch in count():
            if standing.done():
                break
            before = standing.score
            start = self._negotiate(R["rounds"], 10 + epoch) if epoch and before.flawless and R["restart"] else standing.draft
            if epoch or not self.small:
                if core is None or not core.covers(start) or not before.flawless:
                    core = self._model(self.relaxation.core(R["core"] * (1 if before.flawless else 1 + epoch)), start, False)
                start = self._improve_parts(core, start, epoch, R["surrogate"] if netted else np.inf)
            if standing.done():
                break
            exact = self._exact_model(exact)
            if netted and not standing.done():
                if exact is None:
                    self._improve_parts(self._model(self.relaxation.core(R["narrow"]), start, True), start, epoch, np.inf)
                else:
                    self._improve_parts(exact, start if exact.covers(start) else standing.draft, epoch, R["smallparts"] if self.small else np.inf)
            if exact and epoch & (epoch - 1) == 0 and not standing.done():
                if self._prove(exact, checks=R["proof"] * (epoch + 1) ** 2):
                    return self.widest or not self._more_arcs_may_help()
            elif not self.widest and self._more_arcs_may_help() and not Score(*standing.score[:-1], before.goal).beats(before):
                return False
        return True

    def _exact_model(self, last: Matrix | None) -> Matrix | None:
        """Over every arc that a better plan could use, with its LP's bound. None if that is too large."""
        standing, arcs = self.standing, self._worth_trying()
        if last and last.covers(standing.draft):
            return last
        if len(arcs) > R["provable"]:
            return None
        matrix = self._model(arcs, standing.draft, True)
        if standing.score.flawless:
            in_new_thread(lambda: matrix.relax(Attempt(standing.seconds_left, LP_OPTIONS)))
            standing.note(bound=min(matrix.bound, standing.score.goal))
            self.log("lp", matrix.bound)
        return matrix

    def _more_arcs_may_help(self) -> bool:
        """Where only the floor or the cap gives, breaking limits or pins cannot make a better plan."""
        score = self.standing.score
        return score.limit + score.pin > 0 or (self.task.start.frozen_steps > 0 and not score.flawless)

    def _negotiate(self, rounds: int, seed: int) -> Draft:
        wishes = Negotiation(self.task, self.relaxation).run(rounds, seed, self.standing.allowance(0.6))
        draft = Walk(self.task, wishes).draft
        score = self.standing.offer(draft)
        self.log("negotiated", score)
        return draft

    def _worth_trying(self) -> Arcs:
        """The arcs that a better plan could use."""
        relaxation, score = self.relaxation, self.standing.score
        if not score.flawless:
            return relaxation.arcs
        return relaxation.arcs.where(relaxation.bound + relaxation.regrets <= score.goal + TOLERANCE)

    def _model(self, arcs: Arcs, start: Draft, netting: bool) -> Matrix:
        matrix = Matrix(self.task, arcs.union(self.task.intervals.path_through(self.task.replaced(start))), netting)
        self.log("model", len(matrix))
        return matrix

    def _improve_parts(self, matrix: Matrix, start: Draft, seed: int, parts: float) -> Draft:
        """Until they stop giving. Parts are solved side by side, and taken up in the order in which they were set."""
        standing, threads = self.standing, self.standing.effort.threads
        pool, neighbourhoods = ThreadPoolExecutor(threads), Neighbourhoods(matrix, seed)
        attempt = Attempt(standing.seconds_left, PART_OPTIONS, R["checks"])
        under_way: deque[tuple[Shape, np.ndarray, Future[Answer]]] = deque()
        values, failures = None, 0
        try:
            values = in_new_thread(lambda: matrix.values_of(start, Attempt(standing.seconds_left)))
            while values is not None and failures < R["patience"] and (parts := parts - 1) >= 0 and not standing.done():
                while len(under_way) < 2 * threads - 1:
                    shape, free = neighbourhoods.choose(values)
                    under_way.append((shape, values, pool.submit(matrix.improve, values, free, attempt)))
                shape, base, future = under_way.popleft()
                answer, before = result_of(future), matrix.score(values)
                neighbourhoods.learn(shape, matrix.score(base), answer)
                # Other parts may have moved on meanwhile; changes far apart simply add up.
                merged = values + answer.values - base
                found = merged if matrix.holds(merged) else answer.values
                if not before.beats(matrix.score(found)):
                    values = found
                failures = 0 if matrix.score(values).beats(before) else failures + 1
                standing.note(matrix.score(values))
                if DEBUG == "2":
                    self.log(shape, answer.iterations, answer.finished)
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
            if values is not None:
                self.log("parts done", standing.offer(start := matrix.draft(values)))
        return start

    def _prove(self, matrix: Matrix, checks: int) -> bool:
        """HiGHS on the exact model. Whether it came to an end."""
        standing, improving = self.standing, []
        if not matrix.covers(standing.draft):
            return False

        def good_enough(goal: float, bound: float) -> bool:
            standing.show(goal, bound)
            return standing.within_gap(goal, bound)

        options = WHOLE_OPTIONS | {"threads": standing.effort.threads}

        def solve_whole() -> Answer | None:
            values = matrix.values_of(standing.draft, Attempt(standing.seconds_left, options))
            if values is None:
                return None
            free = matrix.worth_trying(values)
            self.log("proving", free.sum())
            budget = checks * (100 if self.small or free.sum() < R["small"] else 1)
            return matrix.improve(values, free, Attempt(standing.seconds_left, options, budget, good_enough, improving.append))

        try:
            answer = in_new_thread(solve_whole)
        except KeyboardInterrupt:
            for values in improving[-1:]:
                standing.offer(matrix.draft(values))
            raise
        if answer is None:
            return False
        score = standing.offer(matrix.draft(answer.values))
        if self.conclusive:
            standing.impossible |= not answer.bounds.acceptable
        if score.acceptable and score.frozen <= standing.score.frozen:
            standing.note(bound=answer.bounds.goal)
        self.log("whole", answer.finished, answer.iterations, matrix.dbg)
        if answer.finished and answer.score.beats(score) and not matrix.whole_ledger and not standing.done():
            matrix.whole_ledger = True
            return self._prove(matrix, checks)
        return answer.finished
