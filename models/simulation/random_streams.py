"""The random draws of one run, which every policy meets alike."""

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np

from models.domain.life import full_life
from models.domain.problem import ComponentType, Position, Problem, System
from models.fleet.component import Stay
from models.reliability.weibull import WeibullCosts, failure_chance


@dataclass(frozen=True)
class Risks:
    """What a fleet's files do not say about how things go wrong."""

    overrun_chance: float
    """That a repair overruns, by anything from one step to its whole time again."""
    early_failure_chance: float
    """That a component with no Weibull life and no MTBUR fails before its first limit, at a steady rate."""

    def early_chance(self, problem: Problem, kind: ComponentType, system: System) -> float:
        """The same for one step."""
        life = full_life(problem, kind, system)
        return 0.0 if life is None else 1 - (1 - self.early_failure_chance) ** (1 / max(life, 1))


class RandomStreams:
    """Failures are drawn for each position and step, and overruns for each type's first, second, ... repair,
    so two policies differ in their draws no more than their decisions make them."""

    def __init__(self, problem: Problem, risks: Risks, seed: tuple[int, ...]) -> None:
        self._problem, self._risks = problem, risks
        draw = np.random.default_rng(seed)
        positions = sorted(problem.installed)
        self._draws = dict(zip(positions, draw.random((len(positions), problem.steps)), strict=True))
        self._repair_seeds = dict(zip(sorted(problem.types), draw.spawn(len(problem.types)), strict=True))
        self._repair_draws: dict[str, list[np.ndarray]] = {name: [] for name in problem.types}
        self._usage: dict[tuple[str, str | None], np.ndarray] = {
            (name, meter): np.array(usage[1:])
            for name, system in problem.systems.items()
            for meter, usage in [*system.usage.items(), (None, _steps_in_fleet(system))]
        }
        self._exposure: Counter[str] = Counter()
        for position in positions:
            used = self._used(position, problem.types[position.type].removal_meter)
            self._exposure[position.type] += used[-1] - used[0]
        self._steady: dict[Position, list[int]] = {}

    def failure_step(self, stay: Stay) -> int | None:
        """Return the step at the end of which the component fails, if it is left on."""
        kind, first = stay.part.kind, max(stay.start, 1)
        if not isinstance(life := kind.interval_costs, WeibullCosts):
            return next((step for step in self._steady_failures(stay.position) if step >= first), None)
        used = self._used(stay.position, kind.wear_meter)[first - 1 :]
        before = (
            stay.life[stay.part.programme.overhaul.name].used.get(kind.wear_meter, 0.0)
            if kind.wear_meter
            else first - stay.since
        )
        chances = failure_chance(life.shape, life.scale, before + used[:-1] - used[0], np.diff(used))
        failures = np.flatnonzero(self._draws[stay.position][first - 1 :] < chances)
        return first + int(failures[0]) if len(failures) else None

    def repair_time(self, type_name: str, number: int, usual: int) -> int:
        """Return the time of a type's repair with that number. The first has the number 0."""
        draws = self._repair_draws[type_name]
        while len(draws) <= number:
            draws.append(self._repair_seeds[type_name].random(2))
        overruns, size = draws[number]
        return usual + (math.floor(size * usual) + 1 if overruns < self._risks.overrun_chance else 0)

    def _steady_failures(self, position: Position) -> list[int]:
        """The steps in which whatever is there fails. A type's removals fall where its meter runs."""
        if position not in self._steady:
            kind = self._problem.types[position.type]
            chances: np.ndarray | float
            if kind.removal_rate:
                each = kind.removal_rate * self._problem.steps / (self._exposure[kind.name] or 1)
                chances = each * np.diff(self._used(position, kind.removal_meter))
            else:
                system = self._problem.systems[position.system]
                in_fleet = np.diff(self._used(position, None))
                chances = self._risks.early_chance(self._problem, kind, system) * in_fleet
            self._steady[position] = (np.flatnonzero(self._draws[position] < chances) + 1).tolist()
        return self._steady[position]

    def _used(self, position: Position, meter: str | None) -> np.ndarray:
        """Return what a position has used by each step 1..T+1. With no meter, count its steps in the
        fleet."""
        unused = np.zeros(self._problem.steps + 1)
        return self._usage.get((position.system, meter), unused)


def _steps_in_fleet(system: System) -> tuple[float, ...]:
    """Count the system's time in the fleet as if it were a meter, by steps 0..T+1."""
    steps = system.steps_in_fleet
    return tuple(max(min(step, steps.stop), steps.start) for step in range(len(system.occasion_costs) + 2))
