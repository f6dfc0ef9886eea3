"""The decisions of a plan."""

from collections.abc import Container
from dataclasses import dataclass
from typing import NamedTuple

from models.domain.problem import Key, Position
from models.domain.programme import Workscope


class Replacement(NamedTuple):
    """One component off a position and another on, in the same step."""

    step: int
    position: Position
    serial_out: str
    serial_in: str


class Repair(NamedTuple):
    """The start of one component's repair."""

    start: int
    type: str
    serial: str
    workshop: str
    line: int | None = None
    """Numbered from 1 in each workshop. An edited plan may leave it out."""
    tasks: Workscope | None = None
    """They count as done when it ends. None is the cheapest workscope; no task at all is the free ones."""

    @property
    def key(self) -> Key:
        """The component's type and serial."""
        return self.type, self.serial

    @property
    def identity(self) -> tuple[int, str, str]:
        """It is the same repair on any line and at any workshop."""
        return self.start, self.type, self.serial

    @property
    def without_line(self) -> "Repair":
        """The same repair, on whichever line."""
        return self._replace(line=None)


class Purchase(NamedTuple):
    """The order of a new component, in place of one that is discarded when it last comes off or expires."""

    order_step: int
    type: str
    serial: str
    """A placeholder, until the component is received."""
    replaces: str


def placeholder(replaces: str) -> str:
    """What a plan calls the new component that takes a serial's place."""
    return f"new for {replaces}"


@dataclass(frozen=True)
class Plan:
    """The decisions alone. Repairs under way when the horizon begins are listed too, with their lines."""

    replacements: tuple[Replacement, ...] = ()
    repairs: tuple[Repair, ...] = ()
    purchases: tuple[Purchase, ...] = ()
    """Orders placed before the horizon are listed too, while the old component is in the pool."""

    @property
    def appointments(self) -> set[tuple[int, Position]]:
        """The step and position of each replacement, whichever serials it exchanges."""
        return {(each.step, each.position) for each in self.replacements}

    def shifted(self, steps: int) -> "Plan":
        """The same work, so many steps later."""
        return Plan(
            tuple(each._replace(step=each.step + steps) for each in self.replacements),
            tuple(each._replace(start=each.start + steps) for each in self.repairs),
            tuple(each._replace(order_step=each.order_step + steps) for each in self.purchases),
        )

    def of_types(self, types: Container[str]) -> "Plan":
        """The work on these component types."""
        return Plan(
            tuple(each for each in self.replacements if each.position.type in types),
            tuple(each for each in self.repairs if each.type in types),
            tuple(each for each in self.purchases if each.type in types),
        )

    def joined(self, other: "Plan") -> "Plan":
        """Return the work of both, in the order of its steps."""
        replacements = sorted(self.replacements + other.replacements, key=lambda each: each.step)
        repairs = sorted(self.repairs + other.repairs, key=lambda each: each.identity)
        return Plan(tuple(replacements), tuple(repairs), tuple(sorted(self.purchases + other.purchases)))

    def before(self, step: int) -> "Plan":
        """The work that begins before `step`."""
        return Plan(
            tuple(each for each in self.replacements if each.step < step),
            tuple(each for each in self.repairs if each.start < step),
            tuple(each for each in self.purchases if each.order_step < step),
        )
