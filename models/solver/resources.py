"""One table of all that positions share, read by the MIP, the bound, the heuristic and the construction."""

from collections.abc import Iterable

import numpy as np

from models.solver.kernels.arrays import NONE
from models.solver.repair_loop import RepairLoop


class Resources:
    """A row of capacity by step for each resource. The first rows are the types' shelves.

    A job is away from its shelf until it is back, and holds one unit of each of its option's rows while it is
    repaired. An occasion holds one unit of each of its system's rows."""

    def __init__(self, loop: RepairLoop, pool: np.ndarray) -> None:
        self._loop, problem = loop, loop.problem
        self._capacities: list[np.ndarray] = list(pool)
        self.shelves = len(loop.kinds)
        self._of_repair: list[list[int]] = [[] for _ in range(len(loop.kinds) * loop.most_options)]
        self._of_occasion: list[list[int]] = [[] for _ in problem.systems]
        self.define_workshop_lines()
        self.define_hangar_slots()
        self.capacity = np.array(self._capacities, int).reshape(-1, loop.steps + 2)
        self.of_repair, self.of_occasion = _padded(self._of_repair), _padded(self._of_occasion)
        """The rows held: by type x `most_options` + option, and by system."""
        loop.usable &= self.fits(np.arange(len(loop.kinds))[:, None], loop.choices, self.capacity)

    def define_workshop_lines(self) -> None:
        """(2): the lines that repairs under way leave free. A vendor has no row."""
        loop = self._loop
        for workshop, under_way in zip(loop.problem.workshops.values(), loop.under_way, strict=True):
            if workshop.lines is not None or workshop.dated_lines:
                lines = np.array([workshop.lines_at(step) for step in range(loop.steps + 2)])
                options = [
                    number * loop.most_options + rank
                    for number, kind in enumerate(loop.kinds)
                    for rank, option in enumerate(kind.options)
                    if option.workshop == workshop.name
                ]
                self._add(np.clip(lines - under_way, 0, len(loop.problem.components)), options=options)

    def define_hangar_slots(self) -> None:
        """At most so many systems have an occasion in one step."""
        problem = self._loop.problem
        if problem.hangar_slots is not None:
            self._add(np.full(problem.steps + 2, problem.hangar_slots), systems=range(len(problem.systems)))

    def _add(self, capacity: np.ndarray, options: Iterable[int] = (), systems: Iterable[int] = ()) -> None:
        for holder in [
            *(self._of_repair[each] for each in options),
            *(self._of_occasion[k] for k in systems),
        ]:
            holder.append(len(self._capacities))
        self._capacities.append(capacity)

    def rows_of(self, kind: np.ndarray | int, choice: np.ndarray | int) -> np.ndarray:
        """The rows that repairs hold, padded along a last axis; for no time, if they never start."""
        loop = self._loop
        return self.of_repair[kind * loop.most_options + np.minimum(choice, loop.never - 1) // loop.steps]

    def fits(self, kind: np.ndarray | int, choice: np.ndarray, free: np.ndarray) -> np.ndarray:
        """Whether each repair finds a unit free throughout."""
        rows, full = self.rows_of(kind, choice), np.zeros((len(free) + 1, free.shape[1] + 1), int)
        shared = slice(self.shelves, len(free))
        np.cumsum(free[shared] <= 0, axis=1, out=full[shared, 1:])
        start, end = self._loop.start[kind, choice, None], self._loop.end[kind, choice, None]
        return (full[rows, end] == full[rows, start]).all(axis=-1)

    def has_room(self, kind: int, choice: int, free: np.ndarray) -> bool:
        """As `fits`, for one repair."""
        held = slice(self._loop.start[kind, choice], self._loop.end[kind, choice])
        return all((free[row, held] > 0).all() for row in self.rows_of(kind, choice) if row != NONE)

    def hold(self, kind: int, choice: int, free: np.ndarray, units: int = 1) -> None:
        """Takes one repair's units off `free`."""
        for row in self.rows_of(kind, choice):
            if row != NONE:
                free[row, self._loop.start[kind, choice] : self._loop.end[kind, choice]] -= units

    def used_by_jobs(self, source: np.ndarray, choice: np.ndarray) -> np.ndarray:
        """By row and step."""
        loop, kind = self._loop, self._loop.source_type[source]
        spans = [(kind, loop.away_from[source], loop.back[kind, choice])]
        spans += [
            (row, loop.start[kind, choice], loop.end[kind, choice]) for row in self.rows_of(kind, choice).T
        ]
        row, first, stop = map(np.concatenate, zip(*spans, strict=True))
        width, size = self.capacity.shape[1], self.capacity.size
        place = np.where(row == NONE, size, row * width)
        changes = np.bincount(place + first, minlength=size + width) - np.bincount(
            place + stop, minlength=size + width
        )
        return changes[:size].reshape(self.capacity.shape).cumsum(axis=1)

    def occasion_rows(self) -> np.ndarray:
        """By row and system: 1 where the system's occasions hold it."""
        return (self.of_occasion == np.arange(len(self.capacity))[:, None, None]).sum(axis=2)


def _padded(lists: list[list[int]]) -> np.ndarray:
    width = max([1, *map(len, lists)])
    return np.array([each + [NONE] * (width - len(each)) for each in lists], int).reshape(-1, width)
