"""The paper's rescheduling experiment (section 4.4): `python -m benchmarks.overruns [--draws N]`.

Under the availability contract with no stock floor, four repairs turn out, as they start, to take two to
four steps longer. Each causes a replan. The same fleet is run with 10 lines and with 7.
"""

import argparse
import random
import time
from pathlib import Path
from statistics import fmean

from data.assembly import build_problem
from data.assembly.load import load_fleet
from models.analysis.comparison import compare
from models.domain.events import Event, Kind
from models.domain.problem import Problem
from models.domain.result import Result
from models.domain.scenario import Scenario
from models.replanning.reconcile import reconcile
from models.replanning.replan import replan
from models.solve_params import SolveParams
from models.solver import solve

OVERRUNS = 4
PARAMS = SolveParams(time_limit=10)


def with_overruns(problem: Problem, result: Result, seed: int) -> tuple[Result, list[float]]:
    """The stitched plan, and the seconds of each replan. One overrun falls in each fifth of the horizon."""
    draw, events, seconds = random.Random(seed), [], []
    for number in range(OVERRUNS):
        earliest = max([number * problem.steps // (OVERRUNS + 1) + 1, *(each.step for each in events)])
        hit = {(each.step, each.serial) for each in events}
        repairs = [
            each
            for each in result.plan.repairs
            if each.start >= earliest and (each.start, each.serial) not in hit
        ]
        start, type_name, serial, workshop, *_ = draw.choice(repairs[:5])
        longer = problem.types[type_name].option(workshop).repair_time + draw.randint(2, 4)
        seen = {each.id for each in events}
        events.append(Event(str(number), start, Kind.REPAIR_ESTIMATE, serial, type_name, repair_time=longer))
        began = time.perf_counter()
        result = replan(reconcile(problem, result.plan, events, start, seen=seen), PARAMS)
        seconds.append(time.perf_counter() - began)
    return result, seconds


def row(name: str, problem: Problem, results: list[Result], seconds: list[float]) -> str:
    figures = [compare(problem, each.evaluation) for each in results]
    means = (
        fmean(each.evaluation.maintenance_cost for each in results),
        fmean(each.evaluation.availability for each in results),
        fmean(each.mean_stock for each in figures),
        fmean(each.steps_at_full_load for each in figures),
        fmean(seconds),
    )
    sound = f"{sum(each.evaluation.sound for each in results)} of {len(results)}"
    return f"| {name} | {sound} | {' | '.join(f'{each:.1f}' for each in means)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=3)
    draws = parser.parse_args().draws
    fleet = build_problem(load_fleet(Path(__file__).parent / "cases" / "main-10-lines"))
    print(
        "| lines | plan | sound | cost | availability | mean stock | steps at full load | seconds a solve |"
    )
    print("|---" * 8 + "|")
    for lines in (10, 7):
        problem = Scenario(lines=lines, min_stock=0).apply(fleet)
        first = solve(problem, PARAMS)
        print(row(f"{lines} | undisturbed", problem, [first], [first.seconds]))
        results, seconds = zip(*(with_overruns(problem, first, seed) for seed in range(draws)), strict=True)
        print(
            row(f"{lines} | four overruns", problem, list(results), [fmean(each) for each in seconds]),
            flush=True,
        )


if __name__ == "__main__":
    main()
