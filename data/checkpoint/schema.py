"""What one run leaves for the next."""

from datetime import timedelta
from typing import Any
from zoneinfo import ZoneInfo

from pydantic import AwareDatetime, BaseModel, field_validator

from data.time.calendar import Calendar
from models.domain.plan import Plan
from models.domain.problem import Component
from models.domain.programme import DISCARD, OVERHAUL
from models.domain.result import Job


class RegisterSnapshot(BaseModel):
    """The register and timetable that a plan rested on, for the next ones to be compared with."""

    time: AwareDatetime
    checksum: str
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
    """Of the published horizon."""
    now: AwareDatetime
    plan: Plan
    """Every decision since the register, stitched."""
    objective: float
    bound: float | None = None
    settled: bool = True
    """Whether a solve finished with this plan and its bound, or with a proof that no plan is sound."""
    pins_cost: float | None = None
    inputs: str | None = None
    """A checksum of the problem and the settings."""
    news: str | None = None
    """A checksum of the events and of what had begun."""
    register_read: RegisterSnapshot | None = None

    def as_json(self) -> str:
        return self.model_dump_json(exclude_defaults=True)

    def calendar(self, zone: ZoneInfo) -> Calendar:
        return Calendar(self.origin, self.step, 0, zone)

    def plan_in(self, calendar: Calendar) -> Plan:
        """By date, so that the plan outlives a change of the step."""
        own = self.calendar(calendar.zone)

        def moved(step: int) -> int:
            return calendar.step_of(own.start_of(step))

        plan = Plan(
            tuple(each._replace(step=moved(each.step)) for each in self.plan.replacements),
            tuple(each._replace(start=moved(each.start)) for each in self.plan.repairs),
        )
        return Plan(
            tuple(each for each in plan.replacements if each.step in range(1, calendar.steps + 1)),
            tuple(each for each in plan.repairs if each.start <= calendar.steps),
        )
