"""The calendars in which replanning counts its steps, and the ways from one to another."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Self

from data.time.calendar import Calendar
from models.domain.plan import Plan
from models.domain.result import OnWingTask
from models.replanning.horizon import shifted_task, stitch
from models.replanning.reconciliation import Reconciliation


@dataclass(frozen=True)
class Origins:
    """A step's number means something only with its calendar, so no offset between two leaves this class.

    All of them end with the published horizon."""

    register: Calendar
    """Its first step holds the register. Events are reconciled in it, and the checkpoint keeps its plan."""
    horizon: Calendar
    """Its first step is the first that is published. The result tables count in it."""

    @classmethod
    def of(cls, horizon: Calendar, register_time: datetime) -> Self:
        """Reach back from the horizon to the register, if that is older."""
        earlier = max(1 - horizon.step_of(register_time), 0)
        return cls(horizon.from_step(1 - earlier, horizon.steps + earlier), horizon)

    def remaining(self, now: datetime) -> Calendar:
        """Return the calendar of what is left to solve, whose first step holds `now`."""
        step = self.horizon.step_of(now)
        return self.horizon.from_step(step, self.horizon.steps - step + 1)

    @property
    def rolled_from(self) -> datetime | None:
        """Return the beginning of the register's step, if that lies before the horizon."""
        return self.register.start_of(1) if self._first > 1 else None

    @property
    def dates(self) -> dict[str, Any]:
        """Return the fields by which a checkpoint remembers these calendars."""
        start, end = self.horizon.start_of(1), self.horizon.end
        return {"origin": self.register.start_of(1), "step": self.horizon.step, "start": start, "end": end}

    def in_horizon(self, since_register: Reconciliation) -> Reconciliation:
        """Return the same state as the published horizon sees it."""
        return since_register.after(self._first)

    def before_horizon(self, since_register: Plan) -> Plan:
        """Return the work between register and horizon, in the horizon's steps, which are 0 or less."""
        return since_register.before(self._first).shifted(1 - self._first)

    def since_register(self, before_horizon: Plan, in_horizon: Plan) -> Plan:
        """Join two plans that count in the horizon's steps into one that counts from the register."""
        return stitch(before_horizon.shifted(self._first - 1), in_horizon, self._first)

    def tasks_since_register(self, in_horizon: Iterable[OnWingTask]) -> tuple[OnWingTask, ...]:
        """Count the horizon's on-wing tasks from the register."""
        return tuple(shifted_task(each, self._first - 1) for each in in_horizon)

    @property
    def _first(self) -> int:
        return self.register.step_of(self.horizon.start_of(1))
