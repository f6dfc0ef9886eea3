"""Which line each repair holds, and which are left."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace

import numpy as np

from models.domain.plan import Plan, Repair
from models.domain.problem import Problem, State, Workshop
from models.fleet.capacity import Capacity


def on_free_lines(problem: Problem, plan: Plan) -> Plan:
    """The plan in order, with a line for each repair: its own, unless other work has taken that."""
    placed = hand_out_lines(problem, with_ends(problem, plan.repairs))
    # Those that name no known component or workshop stay in the plan, for the checker to report.
    known = {repair.identity for repair in placed}
    unknown = [repair for repair in plan.repairs if repair.identity not in known and repair.start >= 1]
    return Plan(
        tuple(sorted(plan.replacements, key=lambda replacement: replacement.step)),
        tuple(sorted([*placed, *unknown], key=lambda repair: repair.identity)),
        plan.purchases,
    )


def with_ends(problem: Problem, repairs: Iterable[Repair]) -> Iterator[tuple[Repair, int]]:
    """These and the repairs under way, each with the first step in which its line is free again."""
    components = {component.key: component for component in problem.components}
    listed = {repair.identity: repair for repair in repairs}
    found = []
    for each in problem.components:
        if each.state is State.IN_REPAIR:
            workshop = problem.types[each.type].option(each.workshop).workshop
            known = listed.pop((each.since, *each.key), None)
            found.append(
                (
                    Repair(each.since, *each.key, workshop, known and known.line, known and known.tasks),
                    problem.end_of_repair_under_way(each),
                )
            )
    for repair in listed.values():
        if repair.start >= 1 and repair.type in problem.types and repair.workshop in problem.workshops:
            time = problem.visit_time(repair.key, repair.workshop, repair.tasks)
            usual = problem.workshops[repair.workshop].repair_end(repair.start, time)
            reported = components[repair.key].repair_ends if repair.key in components else {}
            found.append((repair, reported.get(repair.start, usual)))
    for repair, end in found:
        scrapped = components[repair.key].scrapped if repair.key in components else None
        if problem.types[repair.type].option(repair.workshop).exchange:
            end = repair.start
        yield repair, end if scrapped is None else min(end, max(scrapped, repair.start))


def hand_out_lines(problem: Problem, repairs: Iterable[tuple[Repair, int]]) -> tuple[Repair, ...]:
    """Each repair keeps its line if that exists and is free. If not, it takes the lowest free one that no
    later repair wants meanwhile, or else the one that is wanted last.

    They come with their ends. Those begun before step 1 keep a line whatever its number. A vendor has no
    numbers, and an exchange no line."""
    starting, placed = defaultdict(list), []
    wanted: dict[tuple[str, int | None], list[int]] = defaultdict(list)
    for repair, end in sorted(repairs, key=lambda each: each[0].identity):
        is_exchange = problem.types[repair.type].option(repair.workshop).exchange
        if is_exchange or problem.workshops[repair.workshop].lines is None:
            placed.append(repair._replace(line=None))
        else:
            starting[max(repair.start, 0), repair.workshop].append((repair, end))
            wanted[repair.workshop, repair.line].append(repair.start)

    free_from: dict[str, dict[int, int]] = defaultdict(dict)
    for (step, name), together in starting.items():
        lines = free_from[name]
        highest = problem.workshops[name].highest_line(step)
        moving = []
        for repair, end in together:
            if repair.line and (step < 1 or repair.line <= highest) and lines.get(repair.line, step) <= step:
                lines[repair.line] = end
                placed.append(repair)
            else:
                moving.append((repair, end))
        enough = len(lines) + len(wanted) + len(moving)
        free = [line for line in range(1, enough + 1) if lines.get(line, step) <= step] if moving else []
        for repair, end in moving:
            free_until: dict[int, int] = {}
            for line in free:
                if free_until and (line > highest or end in free_until.values()):
                    break
                free_until[line] = min([end, *(start for start in wanted[name, line] if start > step)])
            line = max(free_until, key=free_until.__getitem__)
            lines[line] = end
            if end > step:
                free.remove(line)
            placed.append(repair._replace(line=line))
    return tuple(sorted(placed, key=lambda repair: repair.identity))


def lines_left(problem: Problem, types: Collection[str], others: Plan) -> dict[str, Workshop]:
    """The workshops as these types find them, once the other types' repairs have their lines."""
    lines = {name: each for name, each in Capacity(problem).lines.items() if np.isfinite(each.limit).any()}
    for repair, end in with_ends(problem, (each for each in others.repairs if each.workshop in lines)):
        if repair.workshop in lines and repair.type not in types:
            lines[repair.workshop].hold(repair.start, end)
    workshops = dict(problem.workshops)
    for name, held in lines.items():
        taken = np.flatnonzero((held.load > 0) & np.isfinite(held.limit))
        left = np.maximum(held.limit - held.load, 0)[taken].astype(int)
        dated = dict(zip((taken + 1).tolist(), left.tolist(), strict=True))
        workshops[name] = replace(workshops[name], dated_lines={**workshops[name].dated_lines, **dated})
    return workshops
