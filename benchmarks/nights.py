"""Whether planning night by night puts work off: `python -m benchmarks.nights [FOLDER] [--nights N]`.

Each night's first step is carried out as published. What was done, followed by the last night's plan, is
compared with one plan made for all those steps at once, which has no horizon's end to distort it.
"""

import argparse
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import fmean

from data.assembly.load import Fleet, load_fleet
from data.checkpoint.schema import Checkpoint
from data.example import write_example
from models.checker import check
from models.domain.problem import Contract, Problem
from models.domain.result import Evaluation
from models.solve_params import SolveParams
from models.solver import solve
from tasks.services.context import Request, replan_context
from tasks.services.replan import update_plan


@dataclass(frozen=True)
class Rolled:
    """What so many nights of planning came to."""

    problem: Problem
    """Over all the nights and the last horizon, with each step worth what it is in a night's plan."""
    evaluation: Evaluation
    sound_nights: int
    put_off: int
    """How often a replacement within the coming week moved to a later step."""
    brought_forward: int
    changed: int
    """Replacements moved or dropped anywhere in the horizon, over all the nights."""


def roll(fleet: Fleet, nights: int, params: SolveParams) -> Rolled:
    memory, sound, changed, moves = None, 0, 0, []
    for night in range(1, nights + 1):
        now = fleet.calendar.start_of(night)
        context = replan_context(fleet, Request(memory, now=now))
        update = update_plan(context, params)
        memory, sound = update.checkpoint_json, sound + update.tables.sound
        changes = update.tables["plan_changes"].filter(what="replacement")
        moved = changes.filter(change="moved")
        changed += moved.height + changes.filter(change="dropped").height
        moves += [
            new > old for old, new in moved["from_time", "to_time"].rows() if (min(old, new) - now).days < 7
        ]
    problem = context.base.problem
    if problem.contract is Contract.AVAILABILITY:
        problem = replace(problem, weight=problem.weight * problem.steps / fleet.calendar.steps)
    evaluation = check(problem, Checkpoint.model_validate_json(memory).plan)
    return Rolled(problem, evaluation, sound, moves.count(True), moves.count(False), changed)


def carried_out(evaluation: Evaluation, nights: int) -> tuple[int, int, float]:
    """Replacements, repairs started, and the mean interval of what came off."""
    ended = [each.end - each.start for each in evaluation.intervals if each.end <= nights]
    return len(ended), sum(1 <= (job.start or 0) <= nights for job in evaluation.jobs), fmean(ended or [0])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="default: the example fleet")
    parser.add_argument("--nights", type=int, default=20)
    parser.add_argument("--contract", type=Contract, nargs="*", default=[Contract.AVAILABILITY])
    parser.add_argument("--time-limit", type=float, default=2, help="for each night")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        fleet = load_fleet(options.folder or write_example(Path(scratch))[0].parent)

    print(
        "| contract | planned | sound nights | replacements | repairs | mean interval "
        "| put off | brought forward | moved or dropped | objective |"
    )
    print("|---" * 10 + "|")
    for contract in options.contract:
        plan_settings = fleet.settings.plan.model_copy(update={"contract": contract})
        fleet = replace(fleet, settings=fleet.settings.model_copy(update={"plan": plan_settings}))
        rolled = roll(fleet, options.nights, SolveParams(options.time_limit, gap=0.01))
        at_once = solve(rolled.problem, SolveParams(5 * options.time_limit, gap=0.005))
        rows = (
            (
                "night by night",
                rolled.sound_nights,
                rolled.evaluation,
                f"{rolled.put_off} | {rolled.brought_forward} | {rolled.changed}",
                "",
            ),
            (
                "at once",
                "",
                at_once.evaluation,
                " | | ",
                f" (bound {at_once.bound:,.0f})" if at_once.bound else "",
            ),
        )
        for name, sound, evaluation, moves, bound in rows:
            work = "{} | {} | {:.1f}".format(*carried_out(evaluation, options.nights))
            print(
                f"| {contract} | {name} | {sound} | {work} | {moves} | {evaluation.objective:,.0f}{bound} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
