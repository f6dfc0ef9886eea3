"""What failures are expected to add to a plan's cash, and what the fleet's use costs under any plan."""

from collections import defaultdict
from collections.abc import Sequence
from math import expm1
from statistics import fmean
from typing import NamedTuple

import numpy as np

from models.domain.interval_costs import LONGEST_LIFE
from models.domain.problem import ComponentType, Problem, System
from models.domain.programme import ENDLESS, Programme
from models.domain.result import Evaluation, Interval
from models.reliability.weibull import WeibullCosts


class _UnscheduledVisit(NamedTuple):
    """The usual visit of a component that has failed."""

    price: float
    renewal: float
    """The share of the life used since the last planned visit that it gives back."""


def _visit_after_failure(kind: ComponentType, programme: Programme) -> _UnscheduledVisit:
    """A task is done if v x left < P x (1 - k x left), and a failure finds any share left equally likely."""
    chances = {
        name: 1.0
        if programme.tasks[name].free
        else min(kind.price / (value + kind.price * programme.stays[name]), 1.0)
        for name, value in programme.values.items()
        if value or programme.tasks[name].free
    }
    price = kind.cheapest.cost + sum(programme.values[name] * chance for name, chance in chances.items())
    first_due = min(programme.shop, key=programme.life)
    return _UnscheduledVisit(price, 1 - (1 - chances.get(first_due.name, 0.0)) ** 2)


def expected_cash(problem: Problem, evaluation: Evaluation) -> dict[str, np.ndarray]:
    """Return what failures from now on add to the plan's cash, for each type that has any and steps 1..T.

    A failure costs an occasion, a replacement and a visit. It also renews the component, which puts off the
    planned visits at its position. That saving is taken off all steps alike, so that none is negative."""
    stays = defaultdict(list)
    for each in evaluation.intervals:
        stays[each.position.type].append(each)
    prices = {(job.type, job.serial, job.removed): job.price for job in evaluation.jobs}
    cash = {}
    for name, kind in problem.types.items():
        if not (kind.removal_rate or isinstance(kind.interval_costs, WeibullCosts)) or not stays[name]:
            continue
        failures = _Failures(problem, kind, stays[name])
        visits = {each: prices.get((name, each.serial, each.end), 0.0) for each in failures.removals}
        gross = failures.cash()
        net = gross.sum() + failures.change_in_planned_cash(visits)
        if net > 0 and gross.any():
            cash[name] = gross * net / gross.sum()
    return cash


class _Failures:
    """The failures that one type is expected to have under a plan."""

    def __init__(self, problem: Problem, kind: ComponentType, stays: Sequence[Interval]) -> None:
        self._problem = problem
        self._kind = kind
        self._programme = problem.programme(kind.name)
        self._visit = _visit_after_failure(kind, self._programme)
        self.removals = [
            each for each in stays if problem.now <= each.end <= problem.steps and not each.returned
        ]
        self._registered = {each.position: each for each in problem.components if each.type == kind.name}
        self._expected = {each.position: np.zeros(problem.steps) for each in stays}
        """By position, the failures in each step."""
        if isinstance(kind.interval_costs, WeibullCosts):
            for stay in stays:
                self._add_wear_out(stay, kind.interval_costs)
        else:
            self._add_steady_rate()
        for expected in self._expected.values():
            expected[: problem.now - 1] = 0.0

    def _add_steady_rate(self) -> None:
        """The type's removals fall where and when its meter runs."""
        problem, meter = self._problem, self._kind.removal_meter
        systems = {position.system for position in self._expected}
        use = {name: _use_by_step(problem.systems[name], meter) for name in systems}
        whole = sum(use[position.system].sum() for position in self._expected)
        for position, expected in self._expected.items():
            expected += use[position.system] * self._kind.removal_rate * problem.steps / (whole or 1)

    def _add_wear_out(self, stay: Interval, life: WeibullCosts) -> None:
        first, meter = max(stay.start, 1), self._kind.wear_meter
        if meter:
            life = life.at_rate(max(self._problem.systems[stay.position.system].rate(meter), 1e-9))
        age, steps = self._age_when_horizon_begins(stay), stay.end - first
        counting = WeibullCosts(life.shape, life.scale, replacement_cost=0.0, failure_cost=1.0)
        self._expected[stay.position][first - 1 : stay.end - 1] = np.diff(
            counting.row(1 - age, age + steps)[age:]
        )

    def _age_when_horizon_begins(self, stay: Interval) -> int:
        """Return the steps that the component has run by then. One that the plan fits is as good as new."""
        meter = self._kind.wear_meter
        if stay.start >= 1 or not meter:
            return max(1 - stay.start, 0)
        clock = self._problem.life_of(self._registered[stay.position])[self._programme.overhaul.name]
        rate = self._problem.systems[stay.position.system].rate(meter)
        return min(round(max(clock.used.get(meter, 0.0), 0.0) / rate), LONGEST_LIFE) if rate > 0 else 0

    def cash(self) -> np.ndarray:
        """Return the cash for the failures in each step. A visit is paid when the component arrives."""
        kind, steps = self._kind, self._problem.steps
        life = kind.interval_costs
        on_the_spot = life.failure_cost if isinstance(life, WeibullCosts) else kind.replacement_cost
        cash, delay = np.zeros(steps), min(kind.cheapest.transport_in, steps)
        for position, expected in self._expected.items():
            cash += expected * (on_the_spot + np.array(self._problem.systems[position.system].occasion_costs))
            cash[delay:] += expected[: steps - delay] * self._visit.price
        return cash

    def change_in_planned_cash(self, visits: dict[Interval, float]) -> float:
        """A planned removal stands only if no failure has renewed its position. After one that has, the
        removals come a usual stay apart, until the next. `visits` has the price that follows each removal."""
        if not visits:
            return 0.0
        replacement, length = self._kind.replacement_cost, self._usual_stay()
        renewals = {at: self._visit.renewal * expected for at, expected in self._expected.items()}
        so_far = {at: np.cumsum(each) for at, each in renewals.items()}
        put_off = sum(
            -expm1(-so_far[stay.position][stay.end - 1]) * (replacement + price)
            for stay, price in visits.items()
        )
        chances = np.array([*renewals.values()])
        sums = np.array([*so_far.values()])
        later = sum(
            (chances[:, :-apart] * np.exp(sums[:, :-apart] - sums[:, apart:])).sum()
            for apart in range(length, self._problem.steps, length)
        )
        return float(later * (replacement + fmean(visits.values())) - put_off)

    def _usual_stay(self) -> int:
        """Return the steps after which the plan takes off a component that went on as new."""
        if isinstance(self._kind.interval_costs, WeibullCosts) or self._programme.full_stay >= ENDLESS:
            steps = fmean(
                each.end - max(each.start, 1) + self._age_when_horizon_begins(each) for each in self.removals
            )
        else:
            left = fmean(min(max(each.share_left or 0.0, 0.0), 1.0) for each in self.removals)
            steps = self._programme.full_stay * (1 - left)
        return max(round(steps), 1)


def _use_by_step(system: System, meter: str | None) -> np.ndarray:
    steps = len(system.occasion_costs)
    if meter is None:
        return np.array([system.in_fleet(step) for step in range(1, steps + 1)], dtype=float)
    return np.diff(system.usage[meter][1:]) if meter in system.usage else np.zeros(steps)


def cost_of_use(problem: Problem) -> float:
    """Return what the fleet's use consumes within the horizon, under whatever plan.

    Where life is priced, the objective leaves this out. Two fleets with other prices or other use can be
    compared only with it."""
    holders = defaultdict(list)
    for position in problem.installed:
        holders[position.type].append(problem.systems[position.system])
    by_step = (
        _cost_of_a_step(kind, problem.programme(name), holders[name])
        for name, kind in problem.types.items()
        if holders[name]
    )
    return float(sum(by_step) * problem.steps)


def _cost_of_a_step(kind: ComponentType, programme: Programme, holders: Sequence[System]) -> float:
    """Price each task and each stay over its whole life, and add the stays that failures cut short."""
    visit = _visit_after_failure(kind, programme)
    occasion = fmean(fmean(system.occasion_costs) for system in holders)
    failures = kind.removal_rate * (occasion + kind.replacement_cost + visit.price)
    rate = sum(task.cost / programme.life(task) for task in programme.on_wing if not task.once)
    if not kind.life_priced:
        return failures + len(holders) * rate
    rate += sum(value / programme.life(programme.tasks[name]) for name, value in programme.values.items())
    if programme.discards:
        rate += programme.discard_value / min(map(programme.life, programme.discards))
    if kind.interval_costs is not None:
        return failures + len(holders) * (rate + _best_rate(kind, programme, holders))
    # With renewals at a rate r, a position has r / (exp(r x L) - 1) planned removals in a step.
    renewals = visit.renewal * kind.removal_rate / len(holders)
    stay = programme.full_stay
    planned = renewals / expm1(min(renewals * stay, 700)) if renewals else 1 / stay
    return failures + len(holders) * (rate + kind.price * planned)


def _best_rate(kind: ComponentType, programme: Programme, holders: Sequence[System]) -> float:
    """Return the least cost of a step over all lengths of stay, for a type with a curve."""
    curve = kind.interval_costs
    assert curve is not None
    if kind.wear_meter:
        curve = curve.at_rate(max(fmean(each.rate(kind.wear_meter) for each in holders), 1e-9))
    longest = max(int(min(programme.full_stay, curve.span(), LONGEST_LIFE)), 1)
    return float(((curve.row(1, longest)[1:] + kind.cheapest.cost) / np.arange(1, longest + 1)).min())
