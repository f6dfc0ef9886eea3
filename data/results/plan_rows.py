"""The rows of a plan's tables."""

from collections.abc import Iterator
from datetime import UTC, date, datetime, timedelta
from functools import cache
from math import isfinite

import numpy as np
import polars as pl

from data.results.part_numbers import part_numbers
from data.results.reasons import repair_reasons
from data.results.schema import TABLES, Row
from data.results.tables import workscope_text
from data.results.timeline import Timeline
from models.domain.life import AGE, DUE, INTERVAL, RETURN
from models.domain.problem import Position, Problem, State
from models.domain.result import Interval, Job, Result
from models.reliability.stockout import expected_backorders, pipeline_mean, stockout_chance, unscheduled_load

FARTHEST_DAYS = 36_525
"""A limit over a century off gets no date: on a system that hardly runs, it may lie past the calendar."""


class PlanRows:
    """One method for each table, named after it."""

    def __init__(self, problem: Problem, result: Result, timeline: Timeline) -> None:
        self._problem, self._result, self._timeline = problem, result, timeline
        self._evaluation, self._calendar = result.evaluation, timeline.calendar
        self._step_days = timeline.calendar.step / timedelta(days=1)
        self._start_of = cache(timeline.calendar.start_of)
        self._part_numbers = part_numbers(problem, result.plan)
        self._dates = pl.Series([self._date(step) for step in problem.horizon])

    def tables(self) -> dict[str, Iterator[Row] | pl.DataFrame]:
        """Return the rows of each table, by the table's name."""
        return {
            "replacements": self._replacements(),
            "repairs": self._repairs(),
            "purchases": self._purchases(),
            "on_wing_tasks": self._on_wing_tasks(),
            "retirements": self._retirements(),
            "violations": self._violations(),
            "intervals": self._intervals(),
            "jobs": self._jobs(),
            "spares": self._spares(),
            "part_numbers": (
                {"type": name, "serial": serial, "part_number": number}
                for (name, serial), number in sorted(self._part_numbers.items())
            ),
            "stock_levels": self._stock_levels(),
            "workshop_load": self._workshop_load(),
            "steps": self._steps(),
        }

    def _time(self, step: int | None) -> datetime | None:
        return None if step is None else self._start_of(step)

    def _date(self, step: int) -> date:
        return self._start_of(step).date()

    def _last_day(self, step: int | None) -> date | None:
        return None if step is None or abs(step) * self._step_days >= FARTHEST_DAYS else self._date(step)

    def _life(self, interval: Interval) -> Row:
        limit, left = interval.limit.removeprefix(RETURN), interval.life_left
        if not limit or not isfinite(left):
            return {"short_of_margin": interval.short_of_margin}
        return {
            "driving_limit": interval.limit.removesuffix(INTERVAL) + "days"
            if limit == INTERVAL
            else interval.limit,
            "driving_task": interval.task or None,
            "life_left": left * self._step_days if limit in (INTERVAL, AGE, DUE) else left,
            "life_left_share": interval.share_left,
            "last_day": self._last_day(interval.last_step),
            "short_of_margin": interval.short_of_margin,
        }

    def _stop(self, position: Position, step: int, hours: float) -> Row:
        """Return the columns that say where and when a crew works."""
        # A failure frees a system outside its timetable's windows: then the window is the step.
        whole_step = self._start_of(step), self._start_of(step + 1)
        opens, closes = self._timeline.window_times.get((position.system, step), whole_step)
        if (length := timedelta(hours=hours)) > self._calendar.step:
            # Long work begins on its own day, once its spare is there, and still ends within the gap.
            opens = max(opens, self._start_of(step)).astimezone(UTC)
            closes = max(closes, opens + length)
        return {
            "system": position.system,
            "type": position.type,
            "position": position.name,
            "step": step,
            "date": self._date(step),
            "window_start": opens,
            "window_end": closes,
        }

    def _replacements(self) -> Iterator[Row]:
        ended = {(interval.position, interval.end): interval for interval in self._evaluation.intervals}
        for step, position, serial_out, serial_in in sorted(self._result.plan.replacements):
            # An edited plan may name a type that the fleet does not have.
            stay, kind = ended.get((position, step)), self._problem.types.get(position.type)
            yield {
                **self._stop(position, step, kind.work_time if kind else 0.0),
                "serial_out": serial_out,
                "serial_in": serial_in,
                "part_number_out": self._part_numbers.get((position.type, serial_out)),
                "part_number_in": self._part_numbers.get((position.type, serial_in)),
                **(self._life(stay) if stay else {}),
                "life_lost": stay.cost if stay and kind and kind.life_priced else None,
            }

    def _trip(self, job: Job) -> Row:
        """Return the columns that `repairs` and `jobs` share."""
        has_choice = not all(task.free for task in self._problem.programme(job.type, job.serial).shop)
        return {
            "type": job.type,
            "serial": job.serial,
            "workshop": job.workshop,
            "line": job.line,
            "start_step": job.start,
            "start": self._time(job.start),
            "finish": self._time(job.end),
            "ready_step": job.ready,
            "ready": self._time(job.ready),
            "tasks": workscope_text(job.tasks if has_choice and not job.exchange else None),
            "exchange": job.exchange,
            "life_lost": job.life_lost if self._problem.types[job.type].life_priced else None,
        }

    def _repairs(self) -> Iterator[Row]:
        jobs = [job for job in self._evaluation.jobs if job.start is not None]
        jobs.sort(key=lambda job: (job.start, job.workshop, job.line or 0, job.serial))
        reasons = repair_reasons(self._problem, self._result, self._calendar, jobs)
        on_their_way = {
            (*each.key, self._problem.removal_step(each))
            for each in self._problem.components
            if each.state is State.TO_WORKSHOP
        }
        for job, reason in zip(jobs, reasons, strict=True):
            option, start = self._problem.types[job.type].option(job.workshop), job.start or 0
            has_left = start < 1 or (job.type, job.serial, job.removed) in on_their_way
            yield {
                **self._trip(job),
                "cost": job.price,
                "added_cost": job.cost,
                "ship": None if has_left else self._time(start - option.transport_in),
                "reason": reason,
                "part_number": self._part_numbers.get((job.type, job.serial)),
            }

    def _purchases(self) -> Iterator[Row]:
        for purchase, ready, price in sorted(self._evaluation.deliveries, key=lambda each: each.purchase):
            yield {
                **purchase._asdict(),
                "order_date": self._date(purchase.order_step),
                "ready_step": ready,
                "ready_date": None if ready is None else self._date(ready),
                "cost": price,
                "part_number": self._part_numbers.get((purchase.type, purchase.serial)),
            }

    def _on_wing_tasks(self) -> Iterator[Row]:
        for each in self._evaluation.on_wing:
            task = self._problem.programme(each.position.type, each.serial).tasks[each.task]
            yield {
                **self._stop(each.position, each.step, task.work_time),
                "serial": each.serial,
                "task": each.task,
                "last_day": self._last_day(each.due),
                "cost": each.price,
                "part_number": self._part_numbers.get((each.position.type, each.serial)),
            }

    def _retirements(self) -> Iterator[Row]:
        successors = {(each.type, each.replaces): each.serial for each in self._result.plan.purchases}
        systems = {
            (each.step, each.position.type, each.serial_out): each.position.system
            for each in self._result.plan.replacements
        }
        for retirement in sorted(self._evaluation.retirements):
            yield {
                "step": retirement.step,
                "type": retirement.type,
                "serial": retirement.serial,
                "date": self._date(retirement.step),
                "system": systems.get(retirement[:3]),
                "purchase_cost": self._problem.types[retirement.type].purchase_cost,
                "replaced_by": successors.get((retirement.type, retirement.serial)),
                "life_lost": retirement.life_lost,
                "part_number": self._part_numbers.get((retirement.type, retirement.serial)),
            }

    def _violations(self) -> Iterator[Row]:
        for violation in (*self._evaluation.violations, *self._result.frozen_violations):
            yield {
                "rule": str(violation.rule),
                "system": violation.system,
                "type": violation.type,
                "serial": violation.serial,
                "step": violation.step,
                "amount": violation.amount,
                "message": violation.message(self._calendar.name),
                "date": self._date(violation.step),
            }

    def _intervals(self) -> Iterator[Row]:
        for interval in sorted(self._evaluation.intervals, key=lambda each: (each.position, each.start)):
            yield {
                "system": interval.position.system,
                "type": interval.position.type,
                "position": interval.position.name,
                "serial": interval.serial,
                "start_step": interval.start,
                "start": self._time(interval.start),
                "end_step": interval.end,
                "finish": self._time(interval.end),
                "replaced": interval.end <= self._problem.steps and not interval.returned,
                "cost": interval.cost,
                **self._life(interval),
            }

    def _jobs(self) -> Iterator[Row]:
        for job in sorted(self._evaluation.jobs, key=lambda job: (job.type, job.serial, job.removed)):
            yield {
                **self._trip(job),
                "removed_step": job.removed,
                "removed": self._time(job.removed),
                "turnaround_days": (job.ready - job.removed) * self._step_days,
                "days_late": job.deviation * self._step_days if job.guaranteed else None,
            }

    def _spares(self) -> Iterator[Row]:
        for each in self._problem.components:
            if each.state is State.SERVICEABLE:
                yield {"type": each.type, "serial": each.serial, "since": self._time(each.since)}

    def _by_step(self, table: str, series: list[Row]) -> pl.DataFrame:
        """Each entry of `series` holds constants, and sequences with a value for each step."""
        horizon = {"step": np.array(self._problem.horizon), "date": self._dates}
        frames = [pl.DataFrame({**horizon, **each}, strict=False) for each in series]
        return pl.concat(frames, how="diagonal_relaxed") if frames else TABLES[table].frame()

    def _stock_levels(self) -> pl.DataFrame:
        series: list[Row] = []
        for name, kind in self._problem.types.items():
            stock, risk = np.array(self._evaluation.serviceable_stock[name]), {}
            if kind.removal_rate or kind.has_shortage_risk:
                mean = pipeline_mean(kind, self._problem.steps)
                risk["stockout_chance"] = stockout_chance(mean, stock)
                risk["expected_backorders"] = expected_backorders(mean, stock)
            queue = np.array(self._evaluation.unserviceable_stock[name])
            series.append(
                {
                    "type": name,
                    "serviceable": stock,
                    "unserviceable": queue,
                    "min_stock": kind.min_stock,
                    **risk,
                }
            )
        return self._by_step("stock_levels", series)

    def _workshop_load(self) -> pl.DataFrame:
        horizon, unscheduled = self._problem.horizon, unscheduled_load(self._problem)
        series: list[Row] = [
            {
                "workshop": name,
                "busy_lines": self._evaluation.workshop_load[name],
                "lines": [lines if isfinite(lines) else None for lines in map(workshop.lines_at, horizon)],
                "closed": [step in workshop.closed for step in horizon],
                "unscheduled_lines": unscheduled.get(name),
            }
            for name, workshop in self._problem.workshops.items()
        ]
        return self._by_step("workshop_load", series)

    def _steps(self) -> Iterator[Row]:
        spending = dict(enumerate(self._evaluation.spending, start=1))
        for step in self._problem.horizon:
            yield {
                "step": step,
                "date": self._date(step),
                "start": self._time(step),
                "finish": self._time(step + 1),
                "spend": spending.get(step),
            }
