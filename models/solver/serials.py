"""Turns a pooled solution into a plan: hands out serials and lines, and starts early what is free to."""

from collections import Counter, defaultdict
from dataclasses import replace
from math import inf

import numpy as np

from models.domain.plan import Plan, Repair, Replacement
from models.domain.problem import Key, Position, Problem, State
from models.fleet.lines import hand_out_lines
from models.solver.instance import Instance, PooledSolution, RepairAssignment, sources_and_choices

Jobs = list[tuple[Key, RepairAssignment]]


def make_plan(instance: Instance, solution: PooledSolution) -> Plan:
    """The plan that a pooled solution stands for."""
    solution = [replace(job) for job in solution]
    replacements, jobs = _hand_out_serials(instance, solution)
    _start_early(instance, jobs)
    loop, repairs = instance.loop, []
    for key, job in jobs:
        if job.choice != loop.never:
            chosen = loop.source_type[job.source], job.choice
            repair = Repair(loop.start.item(chosen), *key, loop.workshops[loop.workshop[chosen]])
            repairs.append((repair, loop.end.item(chosen)))
    return Plan(tuple(replacements), on_lines(instance.problem, instance.start.plan, repairs))


def on_lines(problem: Problem, published: Plan, repairs: list[tuple[Repair, int]]) -> tuple[Repair, ...]:
    """These repairs, given with their ends, and those under way. Each keeps its published line if it can."""
    for component in problem.components:
        if component.state is State.IN_REPAIR:
            workshop = problem.types[component.type].option(component.workshop).workshop
            repair = Repair(component.since, *component.key, workshop, tasks=component.workscope)
            repairs.append((repair, problem.end_of_repair_under_way(component)))
    lines = {(repair.identity, repair.workshop): repair.line for repair in published.repairs}
    wishes = (
        (repair._replace(line=lines.get((repair.identity, repair.workshop))), end) for repair, end in repairs
    )
    return hand_out_lines(problem, wishes)


def _hand_out_serials(instance: Instance, solution: PooledSolution) -> tuple[list[Replacement], Jobs]:
    """First in, first out; but a serial stays where it was published, or where netting wants it."""
    loop, intervals, published = instance.loop, instance.intervals, instance.published_serials
    promised: dict[Key, list[int]] = defaultdict(list)
    for (position, step), serial in published.items():
        promised[position.type, serial].append(step)
    holder = [component.serial for component in intervals.components]
    shelves: dict[str, dict[str, int]] = defaultdict(dict)
    for component, ready, _ in sorted(loop.supplies, key=lambda supply: supply.component.since):
        shelves[component.type][component.serial] = ready
    stand_in: dict[Key, str] = {}
    replacements, jobs = [], []

    def spare_for(job: RepairAssignment, position: Position, step: int) -> str:
        name, shelf, told = position.type, shelves[position.type], published.get((position, step))
        netted = instance.netted[loop.type_index[name]]
        needed = stand_in.get((name, job.serial_in or ""), job.serial_in) if netted else None
        wishes = [told, needed] if step <= instance.start.frozen_steps else [needed, told]
        granted = [serial for serial in wishes if serial and shelf.get(serial, inf) <= step]
        serial_in = next(iter(granted), None)
        if not published:
            serial_in = serial_in or min(shelf, key=shelf.__getitem__)
        serial_in = serial_in or min(
            (serial for serial in shelf if shelf[serial] <= step),
            key=lambda serial: (
                -min((s for s in promised[name, serial] if s >= step), default=inf),
                shelf[serial],
            ),
        )
        if needed and needed in granted and needed != serial_in:
            _trade_futures(stand_in, name, needed, serial_in)
        return serial_in

    for job in sorted(
        solution, key=lambda job: (job.position is not None, loop.removed[job.source], job.position)
    ):
        kind = loop.source_type[job.source]
        if job.position is None:
            key = instance.first_to_come_off(job).key
        else:
            position, step = intervals.positions[job.position], loop.removed.item(job.source)
            key, serial_in = (position.type, holder[job.position]), spare_for(job, position, step)
            shelves[position.type].pop(serial_in, None)
            holder[job.position] = serial_in
            replacements.append(Replacement(step, position, key[1], serial_in))
        shelves[key[0]][key[1]] = loop.back[kind, job.choice]
        jobs.append((key, job))
    return replacements, jobs


def _trade_futures(stand_in: dict[Key, str], type_name: str, one: str, other: str) -> None:
    roles = {serial: role for (kind, role), serial in stand_in.items() if kind == type_name}
    stand_in[type_name, roles.get(one, one)], stand_in[type_name, roles.get(other, other)] = other, one


def _start_early(instance: Instance, jobs: Jobs) -> None:
    """No line stays idle while a component waits, unless starting it would cost something, or would move
    a published repair where changes cost."""
    loop, resources, start = instance.loop, instance.resources, instance.start
    source, choice = sources_and_choices([job for _, job in jobs])
    free = resources.capacity - resources.used_by_jobs(source, choice)
    net = Counter({component.key: component.deviation for component in instance.problem.components})
    net.update({supply.component.key: supply.deviation for supply in loop.supplies})
    for (key, _), deviation in zip(jobs, loop.deviation(source, choice).tolist(), strict=True):
        net[key] += deviation
    settled = {repair.identity for repair in start.plan.repairs if start.change_cost}

    def may_move(key: Key, job: RepairAssignment) -> bool:
        kind = loop.source_type[job.source]
        begins, soonest = loop.start.item(kind, job.choice), loop.leaves[job.source]
        at_once = job.choice != loop.never and loop.departs[kind, job.choice] == soonest and begins == soonest
        return not (at_once or (begins, *key) in settled)

    def move(key: Key, job: RepairAssignment) -> bool:
        kind, before = loop.source_type[job.source], job.choice
        starts, cost, back = loop.start[kind], loop.cost[kind], loop.back[kind]
        sooner = (
            (start.frozen_steps < starts)
            & (starts < starts[before])
            & (loop.departs[kind] >= loop.leaves[job.source])
        )
        sooner = np.flatnonzero(sooner & (cost <= cost[before]) & (back <= back[before]))
        if not len(sooner):
            return False
        deviations = loop.deviation(job.source, np.append(sooner, before))
        nets = net[key] + deviations - deviations[-1]
        penalties = loop.charge(kind, nets if instance.netted[kind] else deviations)
        resources.hold(kind, before, free, -1)
        no_worse = (penalties[:-1] <= penalties[-1]) & loop.allowed(job.source, sooner)
        if (possible := np.flatnonzero(no_worse & resources.fits(kind, sooner, free))).size:
            best = possible[starts[sooner[possible]].argmin()]
            job.choice, net[key] = sooner.item(best), nets[best]
        resources.hold(kind, job.choice, free)
        return job.choice != before

    movable = [each for each in jobs if may_move(*each)]
    while sum(move(key, job) for key, job in movable):
        pass
