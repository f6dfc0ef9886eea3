"""Parts of a plan to solve again: some systems and types over a stretch of time."""

from dataclasses import dataclass

import numpy as np

from models.solver.matrix import Answer, Matrix
from models.solver.standing import Score

Q = dict(work=2500, first=60, margin=6, columns=250)


@dataclass
class Shape:
    """A way to cut a part out. The exponents say how the part's smallness is spread over the three axes."""

    systems: float
    types: float
    steps: float
    share: float = 1.0
    """Of the whole plan; adapted so that a part takes a set amount of work."""
    gain: float = 1.0
    """Recent improvement for the work spent."""


SHAPES = ((0, 0, 1), (0, 1, 0), (0.5, 0, 0.5), (0, 0.5, 0.5), (0.8, 0, 0.4))


class Neighbourhoods:
    def __init__(self, matrix: Matrix, seed: int) -> None:
        self.matrix, self.task = matrix, matrix.task
        self.draw = np.random.default_rng(seed)
        share = min(0.3, Q["first"] * 10 / max(matrix.index["replaced"].shape[1], 1))
        sizes = len(self.task.problem.systems), len(self.task.loop.kinds), self.task.loop.steps
        shapes = [
            each
            for each in SHAPES
            if all(size > 1 or not exponent for size, exponent in zip(sizes, each, strict=True))
        ]
        self.shapes = [Shape(*each, share) for each in shapes or SHAPES[:1]]

    def choose(self, values: np.ndarray) -> tuple[Shape, np.ndarray]:
        gains = np.array([shape.gain for shape in self.shapes])
        odds = gains + 0.15 * gains.max() + 1e-12
        shape = self.shapes[self.draw.choice(len(odds), p=odds / odds.sum())]
        intervals, steps = self.task.intervals, self.task.loop.steps
        system, kind, step = self._trouble(values)
        systems = self._some(len(intervals.window), shape.share**shape.systems, system)
        types = self._some(len(self.task.loop.kinds), shape.share**shape.types, kind)
        length = max(round(steps * shape.share**shape.steps), 3)
        last = (
            self.draw.integers(length // 2, steps + length // 2 + 1)
            if step is None
            else step + self.draw.integers(length // 2 + 1)
        )
        last = min(max(last, length), steps)
        return shape, self._free(
            values,
            systems[intervals.system] & types[intervals.type],
            types,
            range(last - length + 1, last + 1),
        )

    def learn(self, shape: Shape, before: Score, answer: Answer) -> None:
        too_hard = answer.iterations > Q["work"] or not answer.finished
        shape.share = min(shape.share * (0.85 if too_hard else 1.15), 1.0)
        *mended, saved = np.subtract(before, answer.score)
        gain = max(saved, 0) + 10 * max(mended)
        shape.gain += 0.3 * (gain * Q["work"] / (answer.iterations + Q["work"] / 3) - shape.gain)

    def _some(self, count: int, share: float, wanted: int | None) -> np.ndarray:
        rank = self.draw.permutation(count).astype(float)
        if wanted is not None:
            rank[wanted] = -1
        return np.argsort(np.argsort(rank)) < max(int(count * share + self.draw.random()), 1)

    def _trouble(self, values: np.ndarray) -> tuple[int | None, int | None, int | None]:
        """Most of the time, the system, type and step of a broken rule, if there is one."""
        matrix, intervals = self.matrix, self.task.intervals
        broken = (matrix.measures[:-1].sum(axis=0) * values) > 0.5
        spots: list[tuple[int | None, int | None, int | None]] = [
            (
                intervals.system[position],
                intervals.type[position],
                min(head, intervals.last_end[position, tail]),
            )
            for position, tail, head in matrix.index["interval"].T[broken[matrix.columns["interval"]]]
        ]
        for name in ("shortfall", "thawed"):
            index = matrix.index[name].T[broken[matrix.columns[name]]]
            spots += [(None, kind, step % self.task.loop.steps or None) for kind, step in index]
        return (
            spots[self.draw.integers(len(spots))]
            if spots and self.draw.random() < 0.7
            else (None, None, None)
        )

    def _free(self, values: np.ndarray, positions: np.ndarray, types: np.ndarray, steps: range) -> np.ndarray:
        matrix, loop = self.matrix, self.task.loop
        replaced = matrix.replaced(values)
        movable = np.zeros(replaced.shape, bool)
        movable[positions, steps.start : steps.stop] = True
        settled = replaced & ~movable
        settled[:, [0, -1]] = True
        so_far, possible = settled.cumsum(axis=1), settled | movable
        position, tail, head = matrix.arcs

        free = np.ones(len(matrix), bool)
        for name in ("stock", "shortfall", "direct", "joins", "sent", "queue", "moved", "thawed"):
            free[matrix.columns[name]] = types[matrix.index[name][0]]
        kind, choice = matrix.index["starts"][:2]
        start = loop.start[kind, choice]
        free[matrix.columns["starts"]] = (
            types[kind] & (start >= steps.start - Q["margin"]) & (start < steps.stop + Q["margin"])
        )
        free[matrix.columns["replaced"]] = movable[tuple(matrix.index["replaced"][:2])]
        free[matrix.columns["interval"]] = (
            positions[position]
            & (head >= steps.start)
            & (tail < steps.stop)
            & possible[position, tail]
            & possible[position, head]
            & (so_far[position, head - 1] == so_far[position, tail])
        )
        return free & matrix.worth_trying(values, Q["columns"] * len(positions))
