"""Moves the beginning of a horizon forward, and joins a later plan to the decisions before it."""

from collections import defaultdict
from dataclasses import replace

from models.checker import check
from models.plan import Interval, Job, Plan, Repair
from models.problem import Component, Contract, Failure, Problem, State, System, Workshop


def stitch(done: Plan, later: Plan, step: int) -> Plan:
    """`later` is a plan for the problem that `advance` gave for `step`."""
    later = later.shifted(step - 1)
    started = {repair.identity for repair in done.repairs}
    repairs = [repair for repair in later.repairs if repair.start >= step and repair.identity not in started]
    return Plan(done.replacements + later.replacements, done.repairs + tuple(repairs))


def advance(problem: Problem, plan: Plan, step: int, done: Plan | None = None) -> tuple[Problem, Plan]:
    """The problem and the plan that are left when `step` becomes step 1.

    `done` are the decisions carried out: by default those before `step`, though some in it may be too.
    Whatever is decided from then on, the objective differs from the stitched plan's by one constant."""
    done = plan.before(step) if done is None else done
    made, started = set(done.replacements), {repair.identity for repair in done.repairs}
    future = Plan(
        tuple(each for each in plan.replacements if each.step >= step and each not in made),
        tuple(each for each in plan.repairs if each.start >= step and each.identity not in started),
    )
    components = _Stocktake(problem, done, future, step).components()
    in_repair = {(each.since, *each.key) for each in components if each.state is State.IN_REPAIR}
    under_way = tuple(repair for repair in done.repairs if repair.identity in in_repair)

    past, steps = step - 1, problem.steps - step + 1
    worked_on = {each.position for each in done.replacements if each.step == step}
    paid = {position.system for position in worked_on}
    # Availability is a mean over the steps, so each step keeps its worth only if the weight shrinks too.
    share = steps / problem.steps if problem.contract is Contract.AVAILABILITY else 1
    rest = replace(
        problem,
        steps=steps,
        systems={name: _system_after(each, past, name in paid) for name, each in problem.systems.items()},
        types={
            name: replace(kind, interval_costs=kind.interval_costs.after(past))
            for name, kind in problem.types.items()
        },
        workshops={name: _workshop_after(each, past) for name, each in problem.workshops.items()},
        components=tuple(_component_after(each, past) for each in components),
        weight=problem.weight * share,
        pins=tuple(
            pin._replace(step=pin.step - past)
            for pin in problem.pins
            if pin.step > step or (pin.step == step and pin.position not in worked_on)
        ),
    )
    return rest, Plan(future.replacements, under_way + future.repairs).shifted(-past)


def _system_after(system: System, past: int, paid: bool) -> System:
    costs = system.occasion_costs[past:]
    return replace(
        system,
        windows=frozenset(step - past for step in system.windows if step > past),
        occasion_costs=(0, *costs[1:]) if paid else costs,
        usage={
            meter: tuple(each - used[past] for each in used[past:]) for meter, used in system.usage.items()
        },
    )


def _workshop_after(workshop: Workshop, past: int) -> Workshop:
    return replace(
        workshop,
        dated_lines={step - past: lines for step, lines in workshop.dated_lines.items() if step > past},
        closed=frozenset(step - past for step in workshop.closed),
    )


def _component_after(component: Component, past: int) -> Component:
    failure = component.failure
    return replace(
        component,
        since=component.since - past,
        removed=None if component.removed is None else component.removed - past,
        repair_ends={start - past: end - past for start, end in component.repair_ends.items()},
        scrapped=None if component.scrapped is None else component.scrapped - past,
        fitted=frozenset(step - past for step in component.fitted if step > past),
        failure=failure and Failure(failure.step - past, failure.first_spare - past),
    )


class _Stocktake:
    """Where each component is at the beginning of a step, read from the checker's replay of the past."""

    def __init__(self, problem: Problem, done: Plan, future: Plan, step: int) -> None:
        self.problem, self.step = problem, step
        replay = check(problem, done)
        self.stays = {
            (stay.position.type, stay.serial): stay for stay in replay.intervals if stay.end > problem.steps
        }
        self.jobs: dict[tuple[str, str], list[Job]] = defaultdict(list)
        for job in replay.jobs:
            self.jobs[job.type, job.serial].append(job)
        self.fitted = {(each.position.type, each.serial_in) for each in done.replacements}
        self.next_repair: dict[tuple[str, str], Repair] = {}
        for repair in sorted(future.repairs, key=lambda repair: repair.start):
            self.next_repair.setdefault(repair.key, repair)

    def components(self) -> list[Component]:
        in_pool = [each for each in self.problem.components if (each.scrapped or self.step) >= self.step]
        return [self._component(each) for each in in_pool]

    def _component(self, component: Component) -> Component:
        jobs, stay = self.jobs[component.key], self.stays.get(component.key)
        if not jobs and not stay:
            return component
        away = not stay and (jobs[-1].workshop is None or jobs[-1].ready > self.step)
        blank = replace(
            component,
            position=None,
            used={},
            removed=jobs[-1].removed if away else None,
            workshop=None,
            deviation=component.deviation + sum(job.deviation for job in (jobs[:-1] if away else jobs)),
            repair_ends={start: end for start, end in component.repair_ends.items() if start >= self.step},
        )
        if stay:
            used = self._used(component, stay)
            return replace(blank, state=State.INSTALLED, since=stay.start, position=stay.position, used=used)
        if not away:
            return replace(blank, state=State.SERVICEABLE, since=jobs[-1].ready)
        if jobs[-1].workshop is None:
            return self._waiting(blank, component, first_job=len(jobs) == 1 and not component.position)
        return self._started(blank, jobs[-1])

    def _used(self, component: Component, stay: Interval) -> dict[str, float]:
        usage = self.problem.systems[stay.position.system].usage
        if component.key in self.fitted:
            return {meter: used[self.step - 1] - used[stay.start] for meter, used in usage.items()}
        since_start = {
            meter: used[self.step - 1] + component.used.get(meter, 0) for meter, used in usage.items()
        }
        return {**component.used, **since_start}

    def _waiting(self, component: Component, at_first: Component, first_job: bool) -> Component:
        """A component sets off for its workshop as late as its repair allows."""
        assert component.removed is not None
        waited_at_first = first_job and component.key not in self.fitted
        if waited_at_first and at_first.state is State.TO_WORKSHOP:
            return replace(component, workshop=at_first.workshop)
        since = at_first.since if waited_at_first else component.removed
        if repair := self.next_repair.get(component.key):
            transport = self.problem.types[component.type].option(repair.workshop).transport_in
            leaves = max(repair.start - transport, since, 1)
            if leaves < self.step:
                return replace(component, state=State.TO_WORKSHOP, since=leaves, workshop=repair.workshop)
        return replace(component, state=State.UNSERVICEABLE, since=since)

    def _started(self, component: Component, job: Job) -> Component:
        component = replace(component, workshop=job.workshop)
        if job.start is None or job.end is None:
            return component
        # The job of one that is to be scrapped ends then, but it would have come back later.
        end = max(job.end, job.ready - self.problem.types[job.type].option(job.workshop).transport_out)
        if end <= self.step:
            return replace(component, state=State.FROM_WORKSHOP, since=end)
        ends = {**component.repair_ends, job.start: end}
        return replace(component, state=State.IN_REPAIR, since=job.start, repair_ends=ends)
