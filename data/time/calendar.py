"""Where dates become steps, and steps dates."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime, time, timedelta
from typing import Literal
from zoneinfo import ZoneInfo

from data.time.units import DAY, after, months_in

INSTANT = timedelta(microseconds=1)


@dataclass(frozen=True)
class Calendar:
    """Steps of whole days follow the local calendar, so one may last 23 or 25 hours. Others are exact."""

    start: datetime
    step: timedelta
    steps: int
    zone: ZoneInfo

    @property
    def whole_days(self) -> bool:
        """Whether steps follow the local calendar."""
        return not self.step % DAY

    @property
    def end(self) -> datetime:
        """The first instant after the last step."""
        return self.start_of(self.steps + 1)

    def step_of(self, moment: datetime) -> int:
        """The step that holds a moment; 0 or less before the horizon."""
        return (self._on_grid(moment) - self._on_grid(self.start)) // self.step + 1

    def start_of(self, step: int) -> datetime:
        """Return the moment at which a step begins, in the fleet's zone."""
        moment = self._on_grid(self.start) + (step - 1) * self.step
        return moment.replace(tzinfo=self.zone if self.whole_days else UTC).astimezone(self.zone)

    def steps_in(self, duration: timedelta, rounding: Literal["up", "down"]) -> int:
        """A duration as whole steps. A month is the mean one here."""
        return -(-duration // self.step) if rounding == "up" else duration // self.step

    def steps_from(self, step: int, limit: timedelta) -> int:
        """The whole steps in a limit that counts from `step`. Months and years follow the calendar."""
        if months_in(limit):
            return self.step_of(after(self.start_of(step), limit)) - step
        return self.steps_in(limit, "down")

    def first_step_from(self, moment: datetime) -> int:
        """The first step that begins no earlier than `moment`."""
        return self.step_of(moment.astimezone(UTC) - INSTANT) + 1

    def last_step_by(self, moment: datetime) -> int:
        """The last step that is over by `moment`. A bare date includes its day."""
        local = moment.astimezone(self.zone)
        return self.step_of(local + DAY if local.time() == time() else local) - 1

    def steps_between(self, start: datetime | None, end: datetime | None) -> range:
        """The steps 1..T+1 that overlap a period, which excludes `end`. None leaves a side open."""
        first = self.step_of(start) if start else 1
        last = self.step_of(end.astimezone(UTC) - INSTANT) if end else self.steps + 1
        return range(max(first, 1), min(last, self.steps + 1) + 1)

    def from_step(self, step: int, steps: int | None = None) -> "Calendar":
        """The same grid, with `step` as its first."""
        return replace(self, start=self.start_of(step), steps=self.steps if steps is None else steps)

    def name(self, step: int) -> str:
        """Name a step, as in "9 March".

        The year is added if the step is far off, and the time if steps are not calendar days."""
        moment = self.start_of(step)
        year = f" {moment.year}" if abs(step - 1) * self.step > 300 * DAY else ""
        clock = "" if self.whole_days and self.start_of(1).time() == time() else f" {moment:%H:%M}"
        return f"{moment.day} {moment:%B}{year}{clock}"

    def _on_grid(self, moment: datetime) -> datetime:
        aware = moment if moment.tzinfo else moment.replace(tzinfo=self.zone)
        return aware.astimezone(self.zone if self.whole_days else UTC).replace(tzinfo=None)
