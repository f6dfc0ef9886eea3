"""The anytime search: prices for a bound, negotiation for a first plan, then HiGHS on parts and on the whole.

Every choice depends on counted work and never on the clock, which only ends the search. So a run that ends on
its gap ends on the same plan each time.
"""

import os
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from models.checker import check
from models.checker.rules import thawed
from models.plan import Evaluation, Plan, Rule, relative_gap
from models.solver.intervals import Arcs
from models.solver.matrix import TOLERANCE, Answer, Attempt, Matrix
from models.solver.neighbourhoods import Neighbourhoods, Shape
from models.solver.prices import Relaxation, relax
from models.solver.request import Effort
from models.solver.routing import Negotiation
from models.solver.serials import make_plan
from models.solver.task import Draft, Task
from models.solver.walk import Walk, published_draft

R = dict(small=6000, core=60, rounds=100, patience=25, depth=2, provable=40000, nodes=50)
PART_OPTIONS = {
    "mip_max_nodes": 50,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_pscost_minreliable": 0,
}
WHOLE_OPTIONS = {"mip_heuristic_run_feasibility_jump": False}
DEBUG = os.environ.get("DBG")


@dataclass(frozen=True)
class Candidate:
    draft: Draft
    plan: Plan
    evaluation: Evaluation
    score: np.ndarray
    """The formulation's measures, as the checker finds them."""


def better(score: np.ndarray, than: np.ndarray) -> bool:
    differences = (score - than)[np.abs(score - than) > TOLERANCE]
    return len(differences) > 0 and differences[0] < 0


def acceptable(score: np.ndarray) -> bool:
    """Whether a plan keeps the rules and the cap. Frozen decisions may have given."""
    return bool((score[:-2] <= TOLERANCE).all())


class Search:
    def __init__(self, task: Task, effort: Effort, report: Callable[[float | None, float], None]) -> None:
        self.task, self.effort, self._report = task, effort, report
        self._began = time.monotonic()
        self._deadline = self._began + effort.time_limit
        self.bound, self.impossible, self.interrupted, self._settled = -np.inf, False, False, False
        self.best = self._judge(Walk(task, published_draft(task)).draft)
        # Keep time in hand to finish the last plan.
        self._deadline -= 3 * (time.monotonic() - self._began)
        self._point: tuple[Matrix, np.ndarray] | None = None
        self._score = self.best.score

    def log(self, *what: object) -> None:
        if DEBUG:
            print(
                f"{time.monotonic() - self._began:6.1f} cpu {time.process_time():6.1f}",
                self._score[:-1].round(1),
                round(self._score[-1], 2),
                round(self.bound, 2),
                f"{relative_gap(self._score[-1], self.bound):.3%}",
                *what,
                flush=True,
            )

    def seconds_left(self) -> float:
        return self._deadline - time.monotonic()

    def offer(self, draft: Draft) -> None:
        candidate = self._judge(Walk(self.task, draft).draft)
        self._keep(candidate)

    def run(self) -> None:
        with ThreadPoolExecutor(self.effort.threads) as self._pool:
            try:
                self._run()
            except KeyboardInterrupt:
                self.interrupted = True
            self._deadline = 0.0
        self._harvest()

    def _run(self) -> None:
        task, intervals = self.task, self.task.intervals
        arcs, keepable = task.best_kept_arcs()
        self.impossible = not keepable or bool(
            (task.reachable_floor() < task.loop.floor[:, None])[:, 1:-1].any()
        )
        self._explore(arcs, task.arc_costs(arcs), widest=False)
        if not self._over() and self._score[:-1].any():
            # Positions cannot all do their best at once: let each break its own rules too.
            self.bound, self._settled = -np.inf, False
            small = len(intervals.positions) * intervals.end**2 < 8 * R["provable"]
            arcs = intervals.arcs(leeway=np.iinfo(np.int16).max if small else 3)
            self._explore(arcs, task.arc_costs(arcs), widest=True)

    def _over(self) -> bool:
        return self._settled or self.seconds_left() <= 0 or self._closes_gap(self._score, self.bound)

    def _closes_gap(self, score: np.ndarray, bound: float) -> bool:
        return not score[:-1].round(5).any() and relative_gap(score[-1], bound) <= self.effort.gap

    def _explore(self, arcs: Arcs, costs: np.ndarray, widest: bool) -> None:
        small = len(arcs) <= R["small"]
        share = time.monotonic() + self.seconds_left() / 3
        relaxation = relax(
            self.task, arcs, costs, lambda: time.monotonic() > share, passes=150 if small else 500
        )
        self._raise_bound(relaxation.bound)
        self.log("prices", len(arcs))
        if not widest and not self._over():
            share = time.monotonic() + self.seconds_left() / 2
            self.offer(
                Negotiation(self.task, relaxation).run(
                    R["rounds"] // (3 if small else 1), lambda: time.monotonic() > share
                )
            )
            self.log("negotiated")
        size = max(R["core"] * len(self.task.intervals.positions), R["small"])
        while not self._over():
            needed = self._worth_trying(relaxation)
            complete = len(needed) <= size
            matrix = self._load(needed if complete else relaxation.core(size), complete)
            self.log("loaded", len(matrix), complete)
            if self._point is None:
                return
            if not (small and complete):
                self._improve_parts(matrix, lambda failures: failures >= R["patience"])
            if complete and not self._over():
                return self._solve_whole(matrix, widest)
            if not widest and not complete and self._score[:2].any() and size > 2 * R["provable"]:
                return
            self._harvest()
            size *= 2

    def _worth_trying(self, relaxation: Relaxation) -> Arcs:
        """The arcs that a better plan could use."""
        if self._score[:-1].round(5).any():
            return relaxation.arcs
        return relaxation.arcs.where(relaxation.bound + relaxation.regrets <= self._score[-1] + TOLERANCE)

    def _load(self, arcs: Arcs, exact: bool) -> Matrix:
        self._harvest()
        in_use = self.task.intervals.path_through(self.task.replaced(self.best.draft))
        matrix = Matrix(self.task, arcs.union(in_use), None if exact else R["depth"])
        # HiGHS keeps its thread count for each calling thread, and fails if that changes: use our own.
        values = self._pool.submit(matrix.values_of, self.best.draft, Attempt(self.seconds_left)).result()
        if values is not None:
            self._move_to(matrix, values)
        return matrix

    def _improve_parts(
        self, matrix: Matrix, give_up: Callable[[int], bool], threads: int | None = None
    ) -> None:
        """Parts are solved side by side, and taken up in the order in which they were set."""
        neighbourhoods, failures = Neighbourhoods(matrix), 0
        attempt = Attempt(self.seconds_left, PART_OPTIONS)
        under_way: deque[tuple[Shape, np.ndarray, Future[Answer]]] = deque()
        while not self._over() and not give_up(failures):
            assert self._point
            values = self._point[1]
            while len(under_way) < 2 * (threads or self.effort.threads) - 1:
                shape, free = neighbourhoods.choose(values)
                under_way.append((shape, values, self._pool.submit(matrix.improve, values, free, attempt)))
            shape, base, future = under_way.popleft()
            answer, before = future.result(), matrix.score(values)
            merged = values + answer.values - base
            for found in [merged, answer.values] if matrix.holds(merged) else [answer.values]:
                if not better(matrix.score(self._point[1]), matrix.score(found)):
                    self._move_to(matrix, found)
            gain = matrix.score(base) - matrix.score(answer.values)
            neighbourhoods.learn(
                shape, max(gain[-1], 0) + 10 * gain[:-1].max(), answer.iterations, answer.finished
            )
            failures = 0 if better(matrix.score(self._point[1]), before) else failures + 1
            if DEBUG == "2":
                self.log(
                    shape.systems,
                    shape.types,
                    shape.steps,
                    round(shape.share, 3),
                    answer.iterations,
                    answer.finished,
                    round(gain[-1], 2),
                )
        for _, _, future in under_way:
            future.cancel()
        self.log("parts done")

    def _solve_whole(self, matrix: Matrix, widest: bool) -> None:
        """HiGHS on the whole model, while any other thread goes on with parts in case it does not finish."""
        assert self._point
        start, price_bound = self._point[1], self.bound

        def good_enough(objective: float, bound: float) -> bool:
            if acceptable(self._score):
                self._report(min(objective, self._score[-1]), max(bound, price_bound))
            return relative_gap(objective, max(bound, price_bound)) <= self.effort.gap

        attempt = Attempt(self.seconds_left, WHOLE_OPTIONS, good_enough)
        proof = self._pool.submit(matrix.improve, start, np.ones(len(matrix), bool), attempt)
        if self.effort.threads > 1 and len(matrix) > R["small"] / 3:
            self._improve_parts(matrix, lambda _: proof.done(), self.effort.threads - 1)
        answer = proof.result()
        score = matrix.score(answer.values)
        ended_in_time = self.seconds_left() > 0
        if ended_in_time or better(score, self._score):
            self._score = self.best.score
            self._move_to(matrix, answer.values)
        if widest or not self.task.start.frozen_steps:
            self.impossible |= bool((answer.bounds[:-2] > TOLERANCE).any())
        if acceptable(score):
            self._raise_bound(answer.bounds[-1])
        # Where only the floor or the cap gives, breaking limits or pins cannot be better.
        self._settled = ended_in_time and (
            widest or not (score[:2].any() or (self.task.start.frozen_steps and score[:-1].any()))
        )
        self.log("whole", answer.finished, answer.iterations)

    def _move_to(self, matrix: Matrix, values: np.ndarray) -> None:
        self._point = matrix, values
        self._note(matrix.score(values))

    def _note(self, score: np.ndarray) -> None:
        if better(score, self._score):
            self._score = score
        self._raise_bound(self.bound)

    def _raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, bound)
        self._report(self._score[-1] if acceptable(self._score) else None, self.bound)

    def _harvest(self) -> None:
        """Turns the model's best values into a checked plan."""
        if self._point:
            (matrix, values), self._point = self._point, None
            self._keep(self._judge(matrix.draft(values)))

    def _keep(self, candidate: Candidate) -> None:
        if better(candidate.score, self.best.score):
            self.best = candidate
        self._note(candidate.score)

    def _judge(self, draft: Draft) -> Candidate:
        plan = make_plan(self.task, draft)
        evaluation = check(self.task.problem, plan)
        return Candidate(draft, plan, evaluation, score_of(self.task, plan, evaluation))


def score_of(task: Task, plan: Plan, evaluation: Evaluation) -> np.ndarray:
    goal, start = task.goal, task.start
    term = -evaluation.availability if task.by_stock else evaluation.turnaround_penalty
    kept = {(each.position, each.step) for each in plan.replacements}
    moved = sum(
        start.frozen_steps < step <= task.problem.steps
        and position in task.intervals.index
        and (position, step) not in kept
        for step, position, _, _ in start.plan.replacements
    )
    return np.array(
        [
            *(
                sum(each.amount for each in evaluation.violations if each.rule is rule)
                for rule in (Rule.LIMIT, Rule.PIN, Rule.MIN_STOCK)
            ),
            0.0 if goal.contract_cap is None else max(term - goal.contract_cap, 0.0),
            sum(each.amount for each in thawed(plan, start.plan, start.frozen_steps)),
            goal.cost_weight * evaluation.maintenance_cost
            + goal.contract_weight * term
            + start.change_cost * moved,
        ]
    )
