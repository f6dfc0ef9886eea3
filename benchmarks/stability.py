"""How much a surprise changes a plan, and what holding still costs: `python -m benchmarks.stability FOLDER`.

Each surprise (a failure, an overrun or a missed replacement, in turn) strikes the same published plan in the
first third of its horizon. It is mended as `rotable replan` does, at several change prices, and compared with
the best plan that a free search finds after it. Changes at the surprise's own position do not count.
"""

import argparse
import random
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from data.assembly import build_problem
from data.assembly.load import load_fleet
from models.checker import check
from models.domain.events import Event, Kind
from models.domain.plan import Plan
from models.domain.problem import Position, Problem
from models.replanning.diff import changes
from models.replanning.reconcile import reconcile
from models.replanning.replan import replan
from models.replanning.stability import OCCASION_SHARE, default_change_cost
from models.solve_params import SolveParams
from models.solver import solve


def surprises(problem: Problem, plan: Plan, seed: int) -> Iterator[tuple[Event, Position | None]]:
    """Without end, each with the position that it strikes."""
    draw, latest = random.Random(seed), max(problem.steps // 3, 2)
    intervals = check(problem, plan).intervals
    repairs = [each for each in plan.repairs if 1 <= each.start <= latest]
    replacements = [each for each in plan.replacements if each.step <= latest]
    while True:
        step = draw.randint(2, latest)
        stay = draw.choice([each for each in intervals if each.start < step < each.end])
        yield Event("e", step, Kind.FAILURE, stay.serial, stay.position.type), stay.position
        start, type_name, serial, workshop, *_ = draw.choice(repairs)
        usual = problem.types[type_name].option(workshop).repair_time
        longer = usual + max(round(usual * draw.uniform(0.3, 1.0)), 1)
        yield Event("e", start + 1, Kind.REPAIR_ESTIMATE, serial, type_name, repair_time=longer), None
        step, position, serial, _ = draw.choice(replacements)
        yield Event("e", step, Kind.NOT_REPLACED, serial, position.type), position


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--surprises", type=int, default=9)
    parser.add_argument(
        "--shares", type=float, nargs="*", default=[0.02, OCCASION_SHARE], help="of an occasion"
    )
    parser.add_argument("--first-limit", type=float, default=15, help="seconds for the published plan")
    parser.add_argument("--free-limit", type=float, default=4, help="seconds for each free search")
    options = parser.parse_args()
    problem = build_problem(load_fleet(options.folder))
    published = solve(problem, SolveParams(options.first_limit)).plan
    occasion = default_change_cost(problem) / OCCASION_SHARE

    rows: dict[float, list[tuple[float, ...]]] = {share: [] for share in (0.0, *options.shares)}
    for _, (event, own) in zip(range(options.surprises), surprises(problem, published, 0), strict=False):
        free = None
        for share, found in rows.items():
            began = time.perf_counter()
            params = SolveParams(options.free_limit, quick=share > 0)
            result = replan(reconcile(problem, published, [event], event.step), params, 0, share * occasion)
            seconds, evaluation = time.perf_counter() - began, result.evaluation
            free = free or evaluation
            others = [each for each in changes(published, result.plan) if own is None or each.position != own]
            days = sum(each.what == "replacement" and each.change != "altered" for each in others)
            dearer = 100 * (evaluation.objective - free.objective) / abs(free.objective)
            worse = len(evaluation.violations) > len(free.violations)
            found.append((days, len(others) - days, dearer, seconds, worse))

    print(f"{len(published.replacements)} replacements are published; {options.surprises} surprises")
    print(
        "| change price, in occasions | replacements changed: median | ninth decile "
        "| spares and repairs changed: median "
        "| cost above free, %: mean | worst | median seconds | less sound than free |"
    )
    print("|---" * 8 + "|")
    for share, found in rows.items():
        days, rest, dearer, seconds, worse = np.array(found, dtype=float).T
        print(
            f"| {share or 'free'} | {np.median(days):g} | {np.quantile(days, 0.9):.1f} | {np.median(rest):g} "
            f"| {dearer.mean():.2f} | {dearer.max():.2f} | {np.median(seconds):.2f} | {worse.sum():g} |"
        )


if __name__ == "__main__":
    main()
