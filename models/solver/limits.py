"""When a component reaches its limits. This is the solver's own arithmetic, for the checker to catch."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from models.domain.problem import Component, ComponentType, Problem, State
from models.domain.programme import LEAST_RUN

NO_LIMIT = 10**9
"""A last step that no horizon reaches."""
SLACK = 1e-6
"""Meters are kept to six decimals."""


@dataclass(frozen=True)
class Wear:
    """What a component has behind it when it goes on. The default is as new."""

    used: Mapping[str, float] = field(default_factory=dict)
    total: Mapping[str, float] = field(default_factory=dict)
    overhauled: int | None = None
    due: int | None = None

    @classmethod
    def of(cls, component: Component) -> "Wear":
        """As the register has it."""
        overhauled = component.since if component.overhauled is None else component.overhauled
        return cls(component.used, component.total, overhauled, component.due)

    def repaired(self, end: int) -> "Wear":
        """After an overhaul that ends in that step."""
        return Wear(total=self.total, overhauled=end)

    def worn_out(self, kind: ComponentType) -> bool:
        """Whether too little is left of a limit since new to be worth a repair."""
        return any(
            most - self.total.get(meter, 0.0) < LEAST_RUN * min(most, kind.limits.get(meter, most)) - SLACK
            for meter, most in kind.life_limits.items()
        )


class Deadline(NamedTuple):
    """A limit is reached when its meter, or else the step, has this reading; `size` is the whole limit."""

    meter: str | None
    reading: Any
    size: Any


class SystemMeters:
    """One system's meters, and the limits of what is fitted to it."""

    def __init__(self, problem: Problem, system: str) -> None:
        self.system, self.end = problem.systems[system], problem.steps + 1
        self._readings: dict[str | None, np.ndarray] = {None: np.arange(self.end + 1.0)}
        self._readings |= {meter: np.array(each, float) for meter, each in self.system.usage.items()}

    def __getitem__(self, meter: str | None) -> np.ndarray:
        return self._readings[meter] if meter in self._readings else np.zeros(self.end + 1)

    def limits(self, kind: ComponentType, wear: Wear, fitted: Any, since: Any) -> Iterator[Deadline]:
        """For a step of fitting, or an array. What is on at the start has `fitted` 0 and its `since`."""
        for limits, used in (kind.limits, wear.used), (kind.life_limits, wear.total):
            for meter, most in limits.items():
                yield Deadline(meter, self[meter][fitted] + most - used.get(meter, 0.0), most)
        if kind.max_interval is not None:
            yield Deadline(None, _counted_from(kind, "interval", since, kind.max_interval), kind.max_interval)
        if kind.max_age is not None:
            overhauled = since if wear.overhauled is None else wear.overhauled
            yield Deadline(None, _counted_from(kind, "age", overhauled, kind.max_age), kind.max_age)
        if wear.due is not None:
            yield Deadline(None, wear.due, np.maximum(wear.due - since, 1))

    def last_step(self, limits: list[Deadline]) -> Any:
        """In which the component may come off. Past the horizon the system goes on at its mean rate."""
        last = np.int64(NO_LIMIT)
        for meter, deadline, _ in limits:
            if meter is not None:
                readings, rate = self[meter], self.system.rate(meter)
                left = deadline + SLACK - readings[-1]
                beyond = self.end + np.minimum(left / rate, NO_LIMIT) if rate > 0 else NO_LIMIT
                deadline = np.where(left < 0, readings[1:].searchsorted(deadline + SLACK, "right"), beyond)
            last = np.minimum(last, deadline)
        return last.astype(int)

    def after_service(self, wear: Wear, fitted: int, removed: int) -> Wear:
        """Only what counts since new matters once it is off."""
        used = {meter: self[meter][removed] - self[meter][fitted] for meter in self.system.usage}
        return replace(wear, total={meter: wear.total.get(meter, 0.0) + each for meter, each in used.items()})


def last_step_on_shelf(kind: ComponentType, wear: Wear) -> int:
    """Dates pass for a spare too."""
    last = NO_LIMIT if wear.due is None else wear.due
    if kind.max_age is None or wear.overhauled is None:
        return last
    return min(last, _counted_from(kind, "age", wear.overhauled, kind.max_age))


def is_worn(problem: Problem, component: Component) -> bool:
    """Whether it is a spare that has less left than a repair would give it."""
    kind = problem.types[component.type]
    return component.state in (State.SERVICEABLE, State.FROM_WORKSHOP) and (
        component.due is not None
        or any(component.used.get(meter or "") for meter in (*kind.limits, kind.wear_meter))
    )


def worn_spares(problem: Problem) -> Counter[str]:
    """Their number, by type."""
    return Counter(each.type for each in problem.components if is_worn(problem, each))


def mixed_types(problem: Problem) -> set[str]:
    """The types whose components differ even after a repair."""
    names = {name for name, kind in problem.types.items() if kind.life_limits or kind.max_age is not None}
    return names | {each.type for each in problem.components if each.condemned}


def _counted_from(kind: ComponentType, name: str, start: Any, usual: int) -> Any:
    if not kind.dated_lengths:
        return start + usual
    if np.ndim(start):
        return start + np.array([kind.dated_lengths.get((name, step), usual) for step in start.tolist()], int)
    return start + kind.dated_lengths.get((name, int(start)), usual)
