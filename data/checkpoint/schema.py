"""What one run leaves for the next."""

from datetime import timedelta
from functools import cache, partial
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from pydantic import AwareDatetime, BaseModel, field_validator

from data.events.pins import DatedPin
from data.time.calendar import Calendar
from models.domain.plan import Plan, Purchase
from models.domain.problem import Component, Position
from models.domain.programme import DISCARD, OVERHAUL
from models.domain.result import Job, OnWingTask, relative_gap
from models.replanning.undoing import Revision


class TimetableRows(NamedTuple):
    """How many rows a system has in the timetable, and the end times of an even sample of them."""

    total: int
    sampled_ends: tuple[AwareDatetime | None, ...]


class HeldPin(NamedTuple):
    """A pin that a plan keeps, for the next run to see whether it was lifted."""

    id: str
    position: Position
    until: AwareDatetime


class RegisterSnapshot(BaseModel):
    """The register and timetable that a plan rested on, for the next ones to be compared with."""

    time: AwareDatetime
    rows_checksum: str | None = None
    """Without it, only another time shows that a register is new."""
    row_counts: dict[str, int] = {}
    timetable_rows: dict[str, TimetableRows] = {}
    components: tuple[Component, ...]
    """Those received since are included."""
    jobs: tuple[Job, ...]
    timetabled: tuple[str, ...]
    timetable_start: AwareDatetime | None
    usage: dict[str, dict[str, tuple[float, ...]]]

    @field_validator("components", mode="before")
    @classmethod
    def _with_clocks(cls, components: Any) -> Any:
        """Store formats 1 and 2 hold one use since overhaul and one since new, in place of use by task."""
        return [_migrated(each) if isinstance(each, dict) else each for each in components]


def _migrated(component: dict[str, Any]) -> dict[str, Any]:
    def clocks(used: Any, total: Any, due: int | None, overhauled: int | None) -> dict[str, Any]:
        done = component["since"] if overhauled is None else overhauled
        return {OVERHAUL: (used or {}, done, due), DISCARD: (total or {}, component["since"])}

    readings = {
        step: clocks(*life) if isinstance(life, list) else life
        for step, life in component.get("readings", {}).items()
    }
    old = [component.get(name) for name in ("used", "total", "due", "overhauled")]
    return {"clocks": clocks(*old)} | component | {"readings": readings}


class Checkpoint(BaseModel):
    """The last plan and what it rested on. It is stored as JSON: a field may be added, but not changed."""

    origin: AwareDatetime
    """The beginning of the register's step, which is step 1 of `plan`."""
    step: timedelta
    start: AwareDatetime
    end: AwareDatetime
    """The published horizon runs from `start` to `end`."""
    now: AwareDatetime
    plan: Plan
    """Every decision since the register, stitched."""
    objective: float | None = None
    """It is None for a plan that was read from its schedule files alone."""
    bound: float | None = None
    settled: bool = True
    """A solve finished with this plan and its bound, or with a proof that no plan is sound."""
    pins_cost: float | None = None
    inputs: str | None = None
    """A checksum of the problem and the settings."""
    news: str | None = None
    """A checksum of the events and of what had begun."""
    register_read: RegisterSnapshot | None = None
    searched: bool = True
    """The plan comes from a full solve, and nothing but confirmations has come since."""
    page_pins: tuple[DatedPin, ...] = ()
    held_pins: tuple[HeldPin, ...] = ()
    revisions: tuple[Revision, ...] = ()
    on_wing: tuple[OnWingTask, ...] = ()
    """These tasks were published beside the plan, or assumed done, since the register."""
    orders: tuple[Purchase, ...] = ()
    """These were placed before the register, which does not show them."""
    deliveries: dict[str, str] = {}
    """For each event that filled an order, this has the serial for which that was placed."""

    @property
    def gap(self) -> float | None:
        """Return the share of the objective that a better plan could save, if that is known."""
        if self.objective is None or self.bound is None:
            return None
        return relative_gap(self.objective, self.bound)

    def as_json(self) -> str:
        """Return it as it is stored."""
        return self.model_dump_json(exclude_defaults=True)

    def calendar(self, zone: ZoneInfo) -> Calendar:
        """Return the calendar in which its own steps count."""
        return Calendar(self.origin, self.step, 0, zone)

    def plan_in(self, calendar: Calendar) -> Plan:
        """Return its plan in another calendar's steps."""
        return self._moved(self.plan, calendar)

    def on_wing_in(self, calendar: Calendar) -> tuple[OnWingTask, ...]:
        """Return its on-wing tasks in another calendar's steps."""
        return tuple(
            each._replace(step=self._step_in(each.step, calendar), due=self._step_in(each.due, calendar))
            for each in self.on_wing
        )

    def orders_in(self, calendar: Calendar) -> tuple[Purchase, ...]:
        """Return its orders, the earlier ones and the plan's, in another calendar's steps."""
        return self._moved(Plan(purchases=self.orders + self.plan.purchases), calendar).purchases

    def revisions_in(self, calendar: Calendar) -> tuple[Revision, ...]:
        """Return its revisions in another calendar's steps."""
        return tuple(
            Revision(
                each.events,
                self._step_in(each.now, calendar),
                self._moved(each.before, calendar),
                self._moved(each.after, calendar),
            )
            for each in self.revisions
        )

    def _step_in(self, step: int, calendar: Calendar) -> int:
        """Steps cross over by date, so that a plan outlives a change of their length."""
        return calendar.step_of(self.calendar(calendar.zone).start_of(step))

    def _moved(self, plan: Plan, calendar: Calendar) -> Plan:
        moved = cache(partial(self._step_in, calendar=calendar))
        replacements = (each._replace(step=moved(each.step)) for each in plan.replacements)
        repairs = (each._replace(start=moved(each.start)) for each in plan.repairs)
        orders = (each._replace(order_step=moved(each.order_step)) for each in plan.purchases)
        return Plan(
            tuple(each for each in replacements if 1 <= each.step <= calendar.steps),
            tuple(each for each in repairs if each.start <= calendar.steps),
            tuple(each for each in orders if each.order_step <= calendar.steps),
        )
