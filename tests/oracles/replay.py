"""A second statement of the paper's rules, which shares no code with FleetState: its oracle."""

from dataclasses import dataclass, replace

from models.domain.plan import Plan, Repair, Replacement
from models.domain.problem import Component, Failure, Key, Position, Problem, RepairOption, State
from models.domain.programme import OVERHAUL, Clock
from models.domain.result import Interval, Job, Rule, Violation


@dataclass(frozen=True)
class _Waiting:
    removed: int
    leaves_from: int
    """The first step in which it can set off for a workshop."""
    sent: bool = False
    workshop: str | None = None


class Replay:
    """A decision that cannot be carried out is reported and, as far as it makes sense, carried out anyway,
    so that one slip in an edited plan gives one violation."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        self.problem = problem
        self.violations: list[Violation] = []
        self.intervals: list[Interval] = []
        self.jobs: list[Job] = []
        self.occasions: dict[tuple[str, int], None] = {}
        self.reported_occasions: set[tuple[str, int]] = set()
        self.replaced: set[tuple[Position, int]] = set()
        self.new_repairs: list[Repair] = []
        """Those that the plan starts, as against those under way or reported."""
        self.serviceable = {name: [0] * problem.steps for name in problem.types}
        self.unserviceable = {name: [0] * problem.steps for name in problem.types}
        self.load = {name: [0] * problem.steps for name in problem.workshops}
        self.load_under_way = {name: [0] * problem.steps for name in problem.workshops}

        self._components = {component.key: component for component in problem.components}
        self._installed: dict[Position, Component] = {}
        self._waiting: dict[Key, _Waiting] = {}
        self._ready: dict[Key, int] = {}

        under_way = {repair.key: repair for repair in plan.repairs if self._is_under_way(repair)}
        for component in problem.components:
            self._begin(component, under_way.get(component.key))
        # Replacements come first in a step: with no transport, what comes off can start repair at once.
        decisions: list[Replacement | Repair] = [*plan.replacements]
        decisions += [repair for repair in plan.repairs if not self._is_under_way(repair)]
        for decision in sorted(decisions, key=lambda decision: decision[0]):
            if isinstance(decision, Replacement):
                self._replace(decision)
            else:
                self._start_repair(decision)
        self._finish()

    def _is_under_way(self, repair: Repair) -> bool:
        component = self._components.get(repair.key)
        return (
            component is not None
            and component.state in (State.IN_REPAIR, State.FROM_WORKSHOP)
            and repair.start <= max(component.since if component.state is State.IN_REPAIR else 0, 0)
        )

    def _begin(self, component: Component, listed: Repair | None) -> None:
        option = self.problem.types[component.type].option(component.workshop)
        removed = self.problem.removal_step(component)
        if component.position:
            self._installed[component.position] = component
        elif component.state is State.SERVICEABLE:
            self._ready[component.key] = component.since
        elif component.state is State.UNSERVICEABLE:
            self._waiting[component.key] = _Waiting(removed, max(1, component.since))
        elif component.state is State.TO_WORKSHOP:
            self._waiting[component.key] = _Waiting(removed, component.since, True, component.workshop)
        elif component.state is State.IN_REPAIR:
            end = self.problem.end_of_repair_under_way(component)
            job = self._job(component.key, removed, end + option.transport_out, after=0)
            line = listed.line if listed else None
            self._hold_line(replace(job, start=component.since, end=end, workshop=option.workshop, line=line))
            self._add(self.load_under_way[option.workshop], 1, end, component)
        else:
            job = self._job(component.key, removed, max(1, component.since + option.transport_out), after=0)
            self.jobs.append(replace(job, workshop=option.workshop))
            self._ready[component.key] = job.ready

    def _replace(self, replacement: Replacement) -> None:
        step, position, serial_out, serial_in = replacement

        def report(rule: Rule, serial: str, *text: str | int) -> None:
            self.violations.append(Violation(rule, step, 1, text, position.system, position.type, serial))

        old, new = self._installed.get(position), self._components.get((position.type, serial_in))
        if old is None:
            return report(
                Rule.COMPONENT,
                serial_out,
                f"{position.system} has no position {position.name} for {position.type}",
            )
        if step not in self.problem.horizon:
            return report(
                Rule.WINDOW, serial_out, f"{serial_out} comes off on ", step, ", outside the horizon"
            )
        if new is None:
            return report(Rule.COMPONENT, serial_in, f"there is no {position.type} with serial {serial_in}")
        if step in new.fitted:
            self.reported_occasions.add((position.system, step))
        elif (position, step) in self.replaced:
            report(
                Rule.COMPONENT, serial_in, f"{position.type} on {position.system} is replaced twice on ", step
            )
        if step not in self.problem.systems[position.system].windows:
            report(
                Rule.WINDOW,
                serial_out,
                f"{position.system} has no window on ",
                step,
                f" to remove {serial_out}",
            )
        if old.serial != serial_out:
            report(
                Rule.COMPONENT,
                serial_out,
                f"{position.system} holds {old.serial} on ",
                step,
                f", not {serial_out}",
            )
        ready = self._ready.pop(new.key, None)
        if new.scrapped is not None and new.scrapped < step:
            report(
                Rule.COMPONENT,
                serial_in,
                f"{serial_in} goes on {position.system} on ",
                step,
                " but is scrapped",
            )
        elif ready is None or ready > step:
            until: tuple[str | int, ...] = () if ready is None else (" until ", ready)
            text = (f"{serial_in} goes on {position.system} on ", step, " but is not serviceable", *until)
            report(Rule.COMPONENT, serial_in, *text)
        if ready is not None:
            self._add(self.serviceable[new.type], ready, step, new)

        self._close_interval(position, step)
        self._installed[position] = replace(
            new, since=step, clocks={OVERHAUL: Clock(self._usage_offset(position, step), step)}
        )
        self._waiting[old.key] = _Waiting(step, step)
        self.replaced.add((position, step))
        self.occasions[position.system, step] = None

    def _usage_offset(self, position: Position, step: int) -> dict[str, float]:
        """What `used` must be for a component that is fresh at `step`."""
        return {meter: -usage[step] for meter, usage in self.problem.systems[position.system].usage.items()}

    def _close_interval(self, position: Position, end: int) -> None:
        component, kind = self._installed[position], self.problem.types[position.type]
        system = self.problem.systems[position.system]
        limits = kind.tasks[0].limits
        left = {"interval": float(kind.max_interval - (end - component.since))}
        last_step = {"interval": component.since + kind.max_interval}
        for meter, limit in limits.items():
            usage = system.usage.get(meter, (0.0,) * (end + 1))
            life = limit - self.problem.life_of(component)[OVERHAUL].used.get(meter, 0.0)
            left[meter] = round(life - usage[end], 6)
            last_step[meter] = sum(round(life - used, 6) >= 0 for used in usage[1 : end + 1])
        full_life = {"interval": kind.max_interval, **limits}
        closest = min(
            left, key=lambda name: (min(last_step[name], end), left[name] / max(full_life[name], 1e-9))
        )

        free = end > self.problem.steps and not self.problem.end_cost
        cost = 0.0 if free else kind.interval_costs.cost(component.since, end)
        self.intervals.append(
            Interval(position, component.serial, component.since, end, cost, closest, left[closest])
        )
        if last_step[closest] < end:
            self._report_limit(self.intervals[-1], last_step[closest])
        if component.failure and component.since <= component.failure.step:
            self._report_failure(self.intervals[-1], component.failure)

    def _report_failure(self, interval: Interval, failure: Failure) -> None:
        if interval.end <= min(failure.first_spare, self.problem.steps):
            return
        system, type_name, _ = interval.position
        text: list[str | int] = [f"{interval.serial} on {system} has failed"]
        if failure.first_spare > self.problem.steps:
            text += [" and no spare comes in time"]
        else:
            text += [" and does not get the first spare, on ", failure.first_spare]
        text += [f". {system} must stand still from ", failure.step]
        step = max(failure.step, 1)
        self.violations.append(
            Violation(Rule.LIMIT, step, interval.end - step, tuple(text), system, type_name, interval.serial)
        )

    def _report_limit(self, interval: Interval, reached: int) -> None:
        system, type_name, _ = interval.position
        limit = "limit" if interval.limit == "interval" else f"{interval.limit} limit"
        text: list[str | int] = [f"{interval.serial} on {system} "]
        text += [f"reaches its {limit} on ", reached] if reached >= 1 else [f"is already past its {limit}"]
        windows = sorted(step for step in self.problem.systems[system].windows if step > interval.start)
        if not windows:
            text += ["; it has no window"]
        elif windows[0] > reached:
            text += ["; its first window is ", windows[0]]
        elif interval.end > self.problem.steps:
            text += ["; it is not replaced"]
        else:
            text += ["; it is not replaced until ", interval.end]
        text += [f". {system} must stand still from ", max(reached, 1)]
        self.violations.append(
            Violation(
                Rule.LIMIT,
                max(reached, 1),
                interval.end - reached,
                tuple(text),
                system,
                type_name,
                interval.serial,
            )
        )

    def _start_repair(self, repair: Repair) -> None:
        start, type_name, serial, workshop_name, line, _ = repair

        def report(rule: Rule, *text: str | int) -> None:
            message = (f"{serial} starts repair on ", start, *text)
            self.violations.append(Violation(rule, start, 1, message, None, type_name, serial))

        key = (type_name, serial)
        if key not in self._waiting:
            return report(Rule.COMPONENT, " but is not waiting for one")
        if start not in self.problem.horizon:
            return report(Rule.WORKSHOP, ", outside the horizon")
        component, waiting = self._components[key], self._waiting.pop(key)
        option = self.problem.types[type_name].option(workshop_name)
        workshop = self.problem.workshops[option.workshop]
        arrives = waiting.leaves_from + option.transport_in
        reported = start in component.repair_ends
        if option.workshop != workshop_name:
            report(Rule.WORKSHOP, f" at {workshop_name}, which does not repair {type_name}")
        elif component.scrapped is not None and component.scrapped < start:
            report(Rule.COMPONENT, " but is scrapped")
        elif not reported and waiting.workshop not in (None, workshop_name):
            report(Rule.WORKSHOP, f" at {workshop_name} but was sent to {waiting.workshop}")
        elif not reported and start in workshop.closed:
            report(Rule.WORKSHOP, f", when {workshop_name} is closed")
        elif not reported and start < arrives:
            report(Rule.COMPONENT, " but reaches the workshop on ", arrives)

        self._wait(component, waiting, option, start)
        end = component.repair_ends.get(start, workshop.repair_end(start, option.repair_time))
        job = self._job(key, waiting.removed, end + option.transport_out, after=start)
        if reported:
            self._add(self.load_under_way[option.workshop], start, end, component)
        else:
            self.new_repairs.append(repair._replace(workshop=option.workshop))
        self._hold_line(
            replace(
                job,
                start=start,
                end=end,
                workshop=option.workshop,
                line=line,
                cost=option.cost,
                price=option.cost,
            )
        )

    def _wait(self, component: Component, waiting: _Waiting, option: RepairOption, start: int) -> None:
        # One that was sent already waits at the workshop's door; the others wait before they travel.
        delay = option.transport_in if waiting.sent else 0
        leaves = start - option.transport_in + delay
        self._add(self.unserviceable[component.type], waiting.leaves_from + delay, leaves, component)

    def _job(self, key: Key, removed: int, ready: int, after: int) -> Job:
        ready = min([ready, *(step for step in self._components[key].fitted if step > after)])
        scrapped = self._components[key].scrapped
        never_returns = scrapped is not None and scrapped < ready
        deviation = 0 if never_returns else ready - removed - self.problem.types[key[0]].turnaround_due
        return Job(
            *key, removed=removed, start=None, end=None, ready=ready, deviation=deviation, tasks=(OVERHAUL,)
        )

    def _hold_line(self, job: Job) -> None:
        assert job.start is not None and job.end is not None and job.workshop is not None
        component = self._components[job.type, job.serial]
        self._add(self.load[job.workshop], job.start, job.end, component)
        if component.scrapped is not None:
            job = replace(job, end=min(job.end, max(component.scrapped, job.start)))
        self.jobs.append(job)
        self._ready[component.key] = job.ready

    def _finish(self) -> None:
        after = self.problem.steps + 1
        for position in self._installed:
            self._close_interval(position, after)
        for key, ready in self._ready.items():
            self._add(self.serviceable[key[0]], ready, after, self._components[key])
        for key, waiting in self._waiting.items():
            option = self.problem.types[key[0]].option(waiting.workshop)
            start = max(after, waiting.removed + option.transport_in)
            end = self.problem.workshops[option.workshop].repair_end(start, option.repair_time)
            self.jobs.append(self._job(key, waiting.removed, end + option.transport_out, after=start))
            self._wait(self._components[key], waiting, option, after + option.transport_in)

    def _add(self, levels: list[int], first: int, stop: int, component: Component) -> None:
        """Counts a component in steps first..stop-1, for as long as it is in the pool."""
        if component.scrapped is not None:
            stop = min(stop, component.scrapped)
        for step in range(max(first, 1), min(stop, self.problem.steps + 1)):
            levels[step - 1] += 1
