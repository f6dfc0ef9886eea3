"""Puts the repairs of a stitched plan on lines, since an overrun can take the line that one was to have."""

from collections import defaultdict
from itertools import count

from models.checker import check
from models.plan import Plan, Repair
from models.problem import Problem


def on_free_lines(problem: Problem, plan: Plan) -> Plan:
    """Each repair keeps its line if that exists and is free, and takes the lowest free one if not."""
    starts: dict[tuple[int, str], list[tuple[Repair, int]]] = defaultdict(list)
    for job in check(problem, plan).jobs:
        if job.start is not None and job.end is not None and job.workshop is not None:
            repair = Repair(job.start, job.type, job.serial, job.workshop, job.line)
            starts[job.start, job.workshop].append((repair, job.end))

    free_from: dict[tuple[str, int], int] = {}
    placed: dict[tuple, Repair] = {}
    for (start, workshop), repairs in sorted(starts.items()):
        lines = max(problem.workshops[workshop].lines, problem.workshops[workshop].lines_at(start))
        for may_move in (False, True):
            for repair, end in repairs:
                own = [repair.line] if repair.line and repair.line <= lines else []
                choices = count(1) if may_move else own
                line = next((n for n in choices if free_from.get((workshop, n), start) <= start), None)
                if line and repair[:3] not in placed:
                    free_from[workshop, line] = end
                    placed[repair[:3]] = repair._replace(line=line)

    # Those that the checker refuses stay in the plan, for it to report.
    refused = [repair for repair in plan.repairs if repair[:3] not in placed and repair.start >= 1]
    return Plan(
        tuple(sorted(plan.replacements, key=lambda replacement: replacement.step)),
        tuple(sorted([*placed.values(), *refused], key=lambda repair: repair[:3])),
    )
