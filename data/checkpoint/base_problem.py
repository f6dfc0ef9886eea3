"""The register as a problem that runs from the register's step to the end of the published horizon."""

from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property

import polars as pl

from data.assembly import timetable_and_problem
from data.assembly.load import Fleet
from data.checkpoint import checksums
from data.checkpoint.losses import row_counts, timetable_rows
from data.checkpoint.orders import EarlierOrders
from data.checkpoint.origins import Origins
from data.checkpoint.register_diff import Difference, differences, with_dropped_days
from data.checkpoint.schema import Checkpoint, RegisterSnapshot
from data.time.calendar import Calendar
from models.domain.plan import Plan
from models.domain.problem import Problem
from models.fleet.transitions import replay


@dataclass(frozen=True)
class BaseProblem:
    """The fleet as its files have it, before any event or assumption."""

    fleet: Fleet
    origins: Origins
    problem: Problem
    """It counts its steps from the register."""
    orders: EarlierOrders = field(default_factory=EarlierOrders)

    @classmethod
    def of(
        cls, fleet: Fleet, horizon: Calendar, origin: datetime, checkpoint: Checkpoint | None = None
    ) -> "BaseProblem":
        """Build the problem for a register that is taken to hold at `origin`."""
        origins = Origins.of(horizon, origin)
        calendar = origins.register
        base = cls(fleet, origins, timetable_and_problem(fleet, calendar)[1])
        last = checkpoint and checkpoint.register_read
        if checkpoint and last and last.timetable_start and checkpoint.origin == calendar.start_of(1):
            now_from = base.timetable_start or calendar.end
            if now_from > last.timetable_start:
                kept = with_dropped_days(
                    base.problem, last, checkpoint.plan_in(calendar), calendar.step_of(now_from)
                )
                base = replace(base, problem=kept)
        if checkpoint and (checkpoint.orders or checkpoint.plan.purchases):
            orders = EarlierOrders.of(checkpoint, base.problem, calendar, base.has_new_register(checkpoint))
            base = replace(base, problem=orders.in_problem(base.problem), orders=orders)
        return base

    @property
    def timetable_start(self) -> datetime | None:
        """Return the time at which the timetable's first row begins."""
        return self.fleet.tables["timetable"].select(pl.col("start").min()).item()

    @cached_property
    def inputs(self) -> str:
        """Return a checksum of the problem, its dates and the settings that a plan depends on."""
        settings, dates = self.fleet.settings, self.origins.dates
        return checksums.of_values(self.problem, dates, settings.plan, settings.solver)

    @cached_property
    def _register_checksum(self) -> str:
        return checksums.of_register(self.fleet.tables["components"])

    def has_new_input(self, checkpoint: Checkpoint) -> bool:
        """Tell whether the checkpoint's plan is known to have been made from other input."""
        return checkpoint.inputs not in (None, self.inputs)

    def has_new_register(self, checkpoint: Checkpoint) -> bool:
        """Tell whether the checkpoint's plan is known to rest on another register."""
        if (last := checkpoint.register_read) is None:
            return False
        return last.time != self.fleet.register_time or last.rows_checksum not in (
            None,
            self._register_checksum,
        )

    def differences(self, checkpoint: Checkpoint | None) -> list[Difference]:
        """List where a new register is not as the last plan had it."""
        if not checkpoint or not checkpoint.register_read or not self.has_new_register(checkpoint):
            return []
        return list(differences(checkpoint, checkpoint.register_read, self.problem, self.origins.register))

    def published(self, checkpoint: Checkpoint | None) -> Plan:
        """Return the last plan, less the work in a new register's own step that the register settles."""
        if checkpoint is None:
            return Plan()
        plan = self.orders.in_plan(checkpoint.plan_in(self.origins.register), self.problem)
        if not self.has_new_register(checkpoint):
            return plan
        windows, installed = self._window_times, self.problem.installed
        over = {
            system
            for (system, step), (_, end) in windows.items()
            if step == 1 and end <= self.fleet.register_time
        }
        to_come = (
            each
            for each in plan.replacements
            if each.position in installed
            and not (
                each.step == 1
                and (each.position.system in over or installed[each.position].serial != each.serial_out)
            )
        )
        return replace(plan, replacements=tuple(to_come))

    @cached_property
    def _window_times(self) -> dict[tuple[str, int], tuple[datetime, datetime]]:
        timetable, _ = timetable_and_problem(self.fleet, self.origins.register)
        return timetable.window_times()

    def begun(self, now: datetime) -> set[tuple[str, int]]:
        """Return the windows that have begun: in now's step, and those of the next that begin on its eve."""
        step = self.origins.register.step_of(now)
        if now == self.origins.register.start_of(step):
            return set()
        times = self._window_times
        return {
            (system, at)
            for (system, at), (start, _) in times.items()
            if start <= now and (at == step or (at == step + 1 and (system, step) not in times))
        }

    def register(self, amended: Problem, plan: Plan, checkpoint: Checkpoint | None) -> RegisterSnapshot:
        """Describe the register and the timetable for the next checkpoint."""
        last = (
            checkpoint.register_read
            if checkpoint and checkpoint.origin == self.origins.register.start_of(1)
            else None
        )
        starts = (self.timetable_start, last.timetable_start if last else None)
        return RegisterSnapshot(
            time=self.fleet.register_time,
            rows_checksum=self._register_checksum,
            row_counts=row_counts(self.fleet),
            timetable_rows=(timetabled := timetable_rows(self.fleet)),
            components=amended.components,
            jobs=tuple(
                trip.job(amended, trip.ready)
                for trip in replay(amended, plan)[0].trips
                if trip.ready is not None
            ),
            timetabled=tuple(timetabled),
            timetable_start=min(filter(None, starts), default=None),
            usage={name: dict(system.usage) for name, system in self.problem.systems.items()},
        )
