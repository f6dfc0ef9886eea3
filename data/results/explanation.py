"""Why a serial is replaced when it is, and how two plans differ in cost: as rows and in a planner's words."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

from data.results.schema import Row
from data.time.calendar import Calendar
from data.time.units import DAY
from models.analysis.other_days import NEAREST, other_days
from models.analysis.workscope_reasons import workscope_reasons
from models.checker import check
from models.domain.life import RETURN
from models.domain.plan import Plan, Repair, Replacement
from models.domain.problem import Component, Contract
from models.domain.programme import DISCARD, OVERHAUL
from models.domain.result import Evaluation, Interval
from models.replanning.reconciliation import Reconciliation

TERMS = {
    "occasion_cost": "occasions",
    "life_lost": "life thrown away",
    "interval_cost": "interval costs",
    "repair_cost": "repairs",
    "maintenance_cost": "maintenance cost",
    "shortage_risk": "shortage risk",
    "availability": "availability",
    "turnaround_penalty": "turn-around penalty",
    "objective": "objective",
    "spend": "cash spent",
}
"""The figures of a plan, and what a planner calls them. The first four make up the fifth."""
_LIMITS = {"interval": "limit on time installed", "age": "limit on time since overhaul", "due": "due date"}
_DONE = "It is reported, has begun or follows a failure, so its day is not the plan's to choose."
_NEGLIGIBLE = 0.005
"""It would print as 0.00."""


def limit_in_words(stay: Interval) -> str:
    """Name a stay's nearest limit as a planner would."""
    if stay.limit.startswith(RETURN):
        return "return condition"
    meter = stay.limit.removeprefix("life_")
    if stay.task not in ("", OVERHAUL, DISCARD):
        limit = "date" if stay.limit in _LIMITS else f"limit in {meter}"
        return f"{limit} for {stay.task}"
    if stay.limit in _LIMITS:
        return _LIMITS[stay.limit]
    return f"limit in {meter}" if meter == stay.limit else f"limit in {meter} since new"


def differences(before: Mapping[str, Any], after: Mapping[str, Any]) -> list[Row]:
    """Compare two summaries in each term that both have."""
    old, new = _with_interval_cost(before), _with_interval_cost(after)
    return [
        {"term": term, "before": old[term], "after": new[term], "difference": round(new[term] - old[term], 6)}
        for term in TERMS
        if old.get(term) is not None and new.get(term) is not None
    ]


def _with_interval_cost(summary: Mapping[str, Any]) -> Mapping[str, Any]:
    whole, *parts = (
        summary.get(name) for name in ("maintenance_cost", "occasion_cost", "life_lost", "repair_cost")
    )
    if whole is None or None in parts:
        return summary
    return {**summary, "interval_cost": round(whole - sum(part or 0 for part in parts), 6)}


@dataclass(frozen=True)
class Explanation:
    """What a plan has in store for one serial, and why."""

    type: str
    serial: str
    message: str
    """Where it is when the horizon ends."""
    replacements: list[Row]
    """Each one to come that takes it off or puts it on, with its `reasons` and its `other_days`."""
    repairs: list[Row]
    """These are its visits to come that have a choice of `tasks`, each with why it is done or left out."""


class Explainer:
    """Answers for the serials of one plan. `reconciled` says what is done, and so cannot move."""

    def __init__(
        self, reconciled: Reconciliation, plan: Plan, calendar: Calendar, nearest: int = NEAREST
    ) -> None:
        self._nearest = nearest
        self._problem, self._plan, self._calendar = reconciled.problem, plan, calendar
        self._now, self._closed, self._done = reconciled.now, reconciled.closed, reconciled.done.replacements
        self._evaluation = check(self._problem, plan)
        self._ended = {(each.position, each.end): each for each in self._evaluation.intervals}

    def explain(self, component: Component) -> Explanation:
        """Each replacement costs a few checks of a part of the plan."""
        own = (
            each
            for each in sorted(self._plan.replacements)
            if each.position.type == component.type and component.serial in (each.serial_out, each.serial_in)
        )
        rows = [
            self._row(each)
            for each in own
            if each.step >= self._now and (each.position, each.step) in self._ended
        ]
        visits = (
            each for each in self._plan.repairs if each.key == component.key and each.start >= self._now
        )
        repairs = [
            row for row in map(self._visit, sorted(visits, key=lambda each: each.start)) if row["tasks"]
        ]
        return Explanation(*component.key, self._outlook(component), rows, repairs)

    def _visit(self, repair: Repair) -> Row:
        name = self._calendar.name
        tasks = [
            {
                **each._asdict(),
                "message": f"{each.task} is {'done' if each.done else 'left out'}: {each.reason}.",
            }
            for each in workscope_reasons(self._problem, self._plan, repair, name)
        ]
        return {
            "date": self._date(repair.start),
            "step": repair.start,
            "workshop": repair.workshop,
            "message": f"{name(repair.start)}: {repair.serial} starts repair at {repair.workshop}",
            "tasks": tasks,
        }

    def _date(self, step: int | None) -> date | None:
        """A limit that is a century off, at a system's slight use, has no date."""
        return (
            None
            if step is None or abs(step) > 36_500 * DAY / self._calendar.step
            else self._calendar.start_of(step).date()
        )

    def _outlook(self, component: Component) -> str:
        serial, name = component.serial, self._calendar.name
        for stay in self._evaluation.intervals:
            if (stay.position.type, stay.serial) == component.key and stay.end > self._problem.steps:
                return f"{serial} is on {stay.position.system} when the horizon ends. {self._limit(stay)}"
            if (stay.position.type, stay.serial) == component.key and stay.returned:
                return f"{serial} leaves the fleet with {stay.position.system} on {name(stay.end - 1)}."
        if component.return_by is not None:
            return f"{serial} is borrowed, and goes back by {name(component.return_by)}."
        for order in self._plan.purchases:
            if (order.type, order.replaces) == component.key:
                return f"{serial} is discarded. A new one is ordered on {name(order.order_step)}."
        for retired in self._evaluation.retirements:
            if (retired.type, retired.serial) == component.key:
                return (
                    f"{serial} is retired on {name(retired.step)}: too little of its life since new is left."
                )
        if component.scrapped is not None:
            return f"{serial} is scrapped on {name(component.scrapped)}."
        jobs = (job for job in self._evaluation.jobs if (job.type, job.serial) == component.key)
        job = max(jobs, key=lambda each: each.removed, default=None)
        if job is None or job.workshop is None:
            return f"{serial} {'waits for repair' if job else 'is on the shelf'} when the horizon ends."
        if job.exchange:
            return f"{serial} is exchanged at {job.workshop}. Another comes on {name(job.ready)}."
        start = "" if job.start is None else f" from {name(job.start)}"
        return f"{serial} is repaired at {job.workshop}{start}, and is back on {name(job.ready)}."

    def _limit(self, stay: Interval) -> str:
        if not stay.limit:
            return "It has no limit."
        limit = limit_in_words(stay)
        if stay.last_step is None or self._date(stay.last_step) is None:
            return f"Its {limit} is never reached at this use."
        return f"Its {limit} lets it stay until {self._calendar.name(stay.last_step)}."

    def _row(self, replacement: Replacement) -> Row:
        step, position, serial_out, serial_in = replacement
        stay, done = self._ended[position, step], replacement in self._done
        group = [
            each
            for (at, end), each in self._ended.items()
            if (at.system, end) == (position.system, step) and each is not stay
        ]
        return {
            "date": self._date(step),
            "step": step,
            "system": position.system,
            "position": position.name,
            "serial_out": serial_out,
            "serial_in": serial_in,
            "message": f"{self._calendar.name(step)}: {serial_out} off {position.system}, {serial_in} on",
            "driving_limit": "days" if stay.limit == "interval" else stay.limit or None,
            "last_date": self._date(stay.last_step),
            "cost": stay.cost,
            "grouped_with": [each.serial for each in group],
            "reasons": [_DONE] if done else list(self._reasons(stay, group)),
            "other_days": [] if done else list(self._other_days(replacement)),
        }

    def _reasons(self, stay: Interval, group: list[Interval]) -> Iterator[str]:
        position, name = stay.position, self._calendar.name
        kind, system = self._problem.types[position.type], self._problem.systems[position.system]
        if (position, stay.end, True) in self._problem.pins:
            yield "It is pinned to this day."
        if any(each.key == (kind.name, stay.serial) and each.failure for each in self._problem.components):
            yield f"{stay.serial} has failed, and is replaced by the first spare."
        yield self._limit(stay).replace("Its", f"{stay.serial}'s", 1)
        if kind.life_priced and not kind.interval_costs and stay.limit:
            limit = stay.limit.removeprefix(RETURN)
            in_days = limit in _LIMITS
            left = stay.life_left * (self._calendar.step / DAY) if in_days else stay.life_left
            unit = "days" if in_days else limit.removeprefix("life_")
            yield f"It comes off with {left:,.0f} {unit} left, worth {stay.cost:,.2f}."
        if kind.work_time:
            yield f"The work needs a window of {kind.work_time:g} hours."
        cost, dearest = system.occasion_costs[stay.end - 1], max(system.occasion_costs)
        occasion = f"The occasion costs {cost:,.2f}"
        if cost < dearest:
            occasion += f", against up to {dearest:,.2f} on other days"
        if not group:
            yield f"{occasion}. Nothing else is replaced then."
            return
        yield f"{occasion}. It is shared with {', '.join(each.serial for each in group)}."
        due = [(each.last_step, each.serial) for each in (stay, *group) if each.last_step is not None]
        last_step, first = min(due, key=lambda each: each[0], default=(0, stay.serial))
        if first != stay.serial and self._date(last_step):
            yield f"Of these, {first} is due first, on {name(last_step)}."

    def _other_days(self, replacement: Replacement) -> Iterator[Row]:
        first = self._now + (replacement.position.system in self._closed)
        for day in other_days(self._problem, self._plan, replacement, first, self._nearest):
            terms = differences(_figures(day.before), _figures(day.after))
            changes = {row["term"]: row["difference"] for row in terms}
            breaks = [each.message(self._calendar.name) for each in day.breaks]
            yield {
                "date": self._date(day.step),
                "step": day.step,
                "joins_an_occasion": day.joins,
                "difference": changes,
                "breaks": breaks,
                "message": f"{self._calendar.name(day.step)}: "
                + (f"breaks a rule. {breaks[0]}" if breaks else self._cost_in_words(changes)),
            }

    def _cost_in_words(self, changes: Mapping[str, float]) -> str:
        costs = {TERMS[term]: changes[term] for term in (*list(TERMS)[:4], "shortage_risk")}
        contract = "availability lost" if self._problem.contract is Contract.AVAILABILITY else "penalties"
        costs[contract] = changes["objective"] - sum(costs.values())
        parts = ", ".join(f"{name} {cost:+,.2f}" for name, cost in costs.items() if abs(cost) >= _NEGLIGIBLE)
        total = changes["objective"]
        verdict = (
            f"{abs(total):,.2f} {'more' if total > 0 else 'less'}"
            if abs(total) >= _NEGLIGIBLE
            else "the same"
        )
        return f"costs {verdict}" + f" ({parts})" * bool(parts)


def _figures(evaluation: Evaluation) -> dict[str, float]:
    return {term: getattr(evaluation, term) for term in TERMS if term != "interval_cost"}
