"""Fix and optimise: some systems and types are solved again over a stretch of time, with the rest held."""

from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from models.domain.ranking import LexicographicCost
from models.parallel import result_of
from models.solver.instance import PooledSolution
from models.solver.mip.compiled import LAST_SECONDS, CompiledModel, MipResult
from models.solver.mip.decode import decode
from models.solver.mip.highs import MipLimits, in_new_thread
from models.solver.tracker import IncumbentTracker

PATIENCE = 30
"""Parts in a row that give nothing."""
ITERATIONS, CHECKS = 2500, 100
"""Parts grow or shrink to take about so many simplex iterations, and are cut off after so many checks."""
FIRST_REPLACEMENTS = 600
"""The candidate replacements in a part, before anything is learnt."""
REPAIR_MARGIN = 6
"""Steps on either side of a part in which repairs may move as well."""
COLUMNS_A_POSITION = 250
"""Those of least reduced cost. The rest are seldom of use, and slow every solve."""


def fix_and_optimise(
    tracker: IncumbentTracker, model: CompiledModel, start: PooledSolution, epoch: int
) -> PooledSolution:
    """Parts are solved side by side, and taken up in the order in which they were set.

    Odd epochs follow one that has stalled, so their parts are larger."""
    size = 1 + 2 * (epoch % 2) * (1 + epoch // 4)
    threads, budget = tracker.params.threads, MipLimits(tracker.seconds_left, size * CHECKS)
    values = in_new_thread(lambda: model.values_of(start, MipLimits(tracker.seconds_left)))
    if values is None:
        return start
    pool, selector, failures = (
        ThreadPoolExecutor(threads),
        NeighbourhoodSelector(model, epoch, size, tracker.elite_pool()),
        0,
    )
    under_way: deque[tuple[Neighbourhood, np.ndarray, Future[MipResult]]] = deque()
    try:
        while failures < PATIENCE and not tracker.done():
            while len(under_way) < 2 * threads - 1:
                neighbourhood, free = selector.choose(values)
                under_way.append((neighbourhood, values, pool.submit(model.improve, values, free, budget)))
            neighbourhood, base, future = under_way.popleft()
            answer = result_of(future, too_late=lambda: tracker.seconds_left() < -LAST_SECONDS)
            before = model.score(values)
            neighbourhood.learn(model.score(base), answer, size * ITERATIONS)
            # Other parts may have moved on meanwhile; changes far apart simply add up.
            merged = values + answer.values - base
            found = merged if model.program.holds(merged) else answer.values
            if not before.beats(model.score(found)):
                values = found
            failures = 0 if model.score(values).beats(before) else failures + 1
            tracker.note(model.score(values))
    except TimeoutError:  # HiGHS can go for seconds without a look at its clock.
        pass
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        tracker.offer(improved := decode(model, values))
    return improved


@dataclass
class Neighbourhood:
    """A way to cut a part out. The exponents say how the part's smallness is spread over the three axes."""

    systems: float
    types: float
    steps: float
    share: float = 1.0
    """Of the whole plan; adapted so that a part takes a set amount of work."""
    gain: float = 1.0
    """Recent improvement for the work spent."""
    overwork: float = 1.0
    """Its recent work over what was wanted. One type's network cannot be made smaller."""
    blends: bool = False
    """It moves only replacements on which the best plans disagree, and so can span far more."""

    def learn(self, before: LexicographicCost, answer: MipResult, iterations: int) -> None:
        """Adapts its size to the work that a solve took, and its gain to what that saved."""
        too_hard = answer.iterations > iterations or not answer.finished
        self.share = min(self.share * (0.85 if too_hard else 1.15), 1.0)
        self.overwork += 0.5 * (max(answer.iterations / iterations, 1) - self.overwork)
        *mended, saved = np.subtract(before, answer.score)
        gain = max(saved, 0) + 10 * max(mended)
        self.gain += 0.3 * (gain * ITERATIONS / (answer.iterations + ITERATIONS / 3) - self.gain)


EXPONENTS = ((0, 0, 1), (0, 1, 0), (0.5, 0, 0.5), (0, 0.5, 0.5), (0.8, 0, 0.4))
"""A stretch of time, some types, and mixtures: each mends what the others cannot."""


class NeighbourhoodSelector:
    """Draws the columns to free, favouring the neighbourhoods that have lately paid."""

    def __init__(self, model: CompiledModel, seed: int, size: int, elite_pool: list[np.ndarray]) -> None:
        self.model, self.instance, self.elite_pool = model, model.instance, np.array(elite_pool)
        self.draw = np.random.default_rng(seed)
        share = min(0.3, FIRST_REPLACEMENTS / max(model.index["replaced"].shape[1], 1)) * min(size, 1.5)
        sizes = len(self.instance.problem.systems), len(self.instance.loop.kinds), self.instance.loop.steps
        exponents = [
            each
            for each in EXPONENTS
            if all(size > 1 or not exponent for size, exponent in zip(sizes, each, strict=True))
        ]
        self.neighbourhoods = [
            Neighbourhood(systems, types, steps, share)
            for systems, types, steps in exponents or EXPONENTS[:1]
        ]
        if len(elite_pool) > 1:
            self.neighbourhoods.append(
                Neighbourhood(*EXPONENTS[0], share=min(4 * share, 1), gain=3, blends=True)
            )

    def choose(self, values: np.ndarray) -> tuple[Neighbourhood, np.ndarray]:
        """A neighbourhood, and the columns that it frees this time."""
        gains = np.array([neighbourhood.gain for neighbourhood in self.neighbourhoods])
        odds = gains + (0.15 * gains.max() + 1e-12) / np.array(
            [each.overwork for each in self.neighbourhoods]
        )
        neighbourhood = self.neighbourhoods[self.draw.choice(len(odds), p=odds / odds.sum())]
        intervals, steps = self.instance.intervals, self.instance.loop.steps
        system, kind, step = self._violation(values)
        systems = self._some(len(intervals.occasion_cost), neighbourhood.share**neighbourhood.systems, system)
        types = self._some(len(self.instance.loop.kinds), neighbourhood.share**neighbourhood.types, kind)
        # A netting network is far larger than the rest of its type, so a part has only one.
        networks = self.draw.permutation(
            [each for each in self.model.networks if types[each] and each != kind]
        ).astype(int)
        types[networks[kind not in self.model.networks :]] = False
        length = max(round(steps * neighbourhood.share**neighbourhood.steps), 3)
        last = (
            self.draw.integers(length // 2, steps + length // 2 + 1)
            if step is None
            else step + self.draw.integers(length // 2 + 1)
        )
        last = min(max(last, length), steps)
        stretch, movable = range(last - length + 1, last + 1), np.zeros(intervals.shape, bool)
        movable[systems[intervals.system] & types[intervals.type], stretch.start : stretch.stop] = True
        if neighbourhood.blends:
            movable &= (self.elite_pool != self.model.replaced(values)).any(axis=0)
        return neighbourhood, self._free(values, movable, types, stretch)

    def _some(self, count: int, share: float, wanted: int | None) -> np.ndarray:
        rank = self.draw.permutation(count).astype(float)
        if wanted is not None:
            rank[wanted] = -1
        return np.argsort(np.argsort(rank)) < max(int(count * share + self.draw.random()), 1)

    def _violation(self, values: np.ndarray) -> tuple[int | None, int | None, int | None]:
        """Most of the time, the system, type and step of a broken rule, if there is one."""
        model, intervals = self.model, self.instance.intervals
        broken = (model.measures[:-1].sum(axis=0) * values) > 0.5
        spots: list[tuple[int | None, int | None, int | None]] = [
            (
                intervals.system[position],
                intervals.type[position],
                min(head, int(intervals.last_end(position, tail))),
            )
            for position, tail, head in model.index["interval"].T[broken[model.columns["interval"]]]
        ]
        for name in ("shortfall", "thawed"):
            index = model.index[name].T[broken[model.columns[name]]]
            spots += [(None, kind, step % self.instance.loop.steps or None) for kind, step in index]
        return (
            spots[self.draw.integers(len(spots))]
            if spots and self.draw.random() < 0.7
            else (None, None, None)
        )

    def _free(self, values: np.ndarray, movable: np.ndarray, types: np.ndarray, steps: range) -> np.ndarray:
        model, loop = self.model, self.instance.loop
        settled = model.replaced(values) & ~movable
        settled[:, [0, -1]] = True
        so_far, possible = settled.cumsum(axis=1), settled | movable
        position, tail, head = model.arcs

        free = np.ones(len(model), bool)
        for name in (
            "stock",
            "shortfall",
            "direct",
            "joins",
            "sent",
            "queue",
            "moved",
            "thawed",
            "cover",
        ):
            free[model.columns[name]] = types[model.index[name][0]]
        kind, choice = model.index["starts"][:2]
        start = loop.start[kind, choice]
        free[model.columns["starts"]] = (
            types[kind] & (start >= steps.start - REPAIR_MARGIN) & (start < steps.stop + REPAIR_MARGIN)
        )
        free[model.columns["replaced"]] = movable[tuple(model.index["replaced"][:2])]
        free[model.columns["interval"]] = (
            (movable.sum(axis=1) > 0)[position]
            & (head >= steps.start)
            & (tail < steps.stop)
            & possible[position, tail]
            & possible[position, head]
            & (so_far[position, head - 1] == so_far[position, tail])
        )
        return free & model.worth_trying(values, COLUMNS_A_POSITION * len(movable))
