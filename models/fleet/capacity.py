"""The resources that work shares. Outside the solver and the reference model, only this states them."""

from collections import defaultdict
from collections.abc import Callable, Container, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from math import inf

import numpy as np

from models.domain.problem import Problem
from models.domain.result import Evaluation, Rule, Violation

Text = tuple[str | int, ...]
OCCASION_RULES = {Rule.HANGAR}
"""Those of the resources that an occasion holds."""


@dataclass
class Resource:
    """How much of it there is, and how much is held, in each step 1..T."""

    limit: np.ndarray
    complain: Callable[[int, list[int], "Resource"], Iterator[Violation]]
    """Words a run of steps with too much load, given its first step and its excesses."""

    def __post_init__(self) -> None:
        self.load = np.zeros(len(self.limit), dtype=int)
        self.reported = np.zeros(len(self.limit), dtype=int)
        """The part of the load that is under way or has happened, and so may pass the limit."""

    def hold(self, first: int, stop: int, reported: bool = False, amount: int = 1) -> None:
        """Take `amount` of the resource in the steps first..stop-1."""
        self.load[_steps(first, stop)] += amount
        if reported:
            self.reported[_steps(first, stop)] += amount

    def has_room(self, first: int, stop: int) -> bool:
        """Whether a unit is free in each of the steps first..stop-1."""
        steps = _steps(first, stop)
        return bool((self.load[steps] < self.limit[steps]).all())

    def overloads(self) -> Iterator[Violation]:
        """The load past the limit, but for what was reported."""
        excess = self.load - np.maximum(self.limit, self.reported)
        if excess.max(initial=0) > 0:
            for first, amounts in spells(np.maximum(excess, 0).astype(int).tolist()):
                yield from self.complain(first, amounts, self)


class Capacity:
    """What occasions hold, which is the hangar's slots, and each workshop's lines."""

    def __init__(self, problem: Problem) -> None:
        self.occasions: dict[int, dict[str, bool]] = defaultdict(dict)
        """The systems worked on in each step, and whether that work was reported."""
        self.slots: list[tuple[Resource, Container[str]]] = []
        """Each resource of which an occasion holds one unit, and the systems that need it."""
        if problem.hangar_slots is not None:
            hangar = Resource(np.full(problem.steps, float(problem.hangar_slots)), _hangar_full)
            self.slots.append((hangar, problem.systems))
        self.lines: dict[str, Resource] = {}
        for name, workshop in problem.workshops.items():
            limit = np.full(problem.steps, inf if workshop.lines is None else float(workshop.lines))
            for step, lines in workshop.dated_lines.items():
                limit[_steps(step, step + 1)] = lines
            self.lines[name] = Resource(limit, partial(_lines_full, name))

    def has_slot(self, system: str, step: int) -> bool:
        """Whether the system is worked on in that step already, or could be."""
        return system in self.occasions[step] or all(
            resource.has_room(step, step + 1) for resource, systems in self.slots if system in systems
        )

    def take_slot(self, system: str, step: int, reported: bool = False) -> None:
        """The system is worked on in that step, room or not. Further work on it then takes no more."""
        inside = self.occasions[step]
        for resource, systems in self.slots:
            if system in systems and 1 <= step <= len(resource.load):
                if system not in inside:
                    resource.load[step - 1] += 1
                if reported and not inside.get(system):
                    resource.reported[step - 1] += 1
        inside[system] = reported or inside.get(system, False)

    def overloads(self) -> Iterator[Violation]:
        """Yield the overloads of every resource."""
        for resource in (*self.lines.values(), *(resource for resource, _ in self.slots)):
            yield from resource.overloads()


def crowded_steps(evaluation: Evaluation) -> set[int]:
    """Return the steps that have more occasions than there is room for."""
    return {each.step for each in evaluation.violations if each.rule in OCCASION_RULES}


def _steps(first: int, stop: int) -> slice:
    return slice(max(first - 1, 0), max(stop - 1, 0))


def _lines_full(workshop: str, first: int, excess: list[int], _: Resource) -> Iterator[Violation]:
    text = (f"{workshop} has up to {max(excess)} more repairs than lines", *during(first, len(excess)))
    yield Violation(Rule.LINES, first, sum(excess), text)


def _hangar_full(first: int, excess: list[int], hangar: Resource) -> Iterator[Violation]:
    for step in range(first, first + len(excess)):
        count, slots = int(hangar.load[step - 1]), int(hangar.limit[step - 1])
        text = (f"{count} systems are worked on, with {slots} hangar slots, on ", step)
        yield Violation(Rule.HANGAR, step, count - slots, text)


def spells(excess: Sequence[int]) -> Iterator[tuple[int, list[int]]]:
    """The first step and the amounts of each run of steps with something in excess."""
    for broken, group in groupby(enumerate(excess, start=1), key=lambda entry: entry[1] > 0):
        if broken:
            steps, amounts = zip(*group, strict=True)
            yield steps[0], list(amounts)


def during(first: int, steps: int) -> Text:
    """The end of a message about a run of steps."""
    return (" on ", first) if steps == 1 else (" from ", first, " to ", first + steps - 1)
