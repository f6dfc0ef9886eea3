"""The solver on fleets with a maintenance programme: `python -m benchmarks.programme_gaps [KIND ...]`.

A kind is read from the folder of its name in `--cases`, or else generated from each seed. `--without` solves
each fleet again with one stage left out, to show what that stage earns."""

import argparse
import math
import multiprocessing
import resource
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.programmes import KINDS, write_programme
from data.assembly import build_problem
from data.assembly.load import load_fleet
from models.checker import check
from models.simulation.when_due import when_due_plan
from models.solve_params import Progress, SolveParams
from models.solver import solve

HEADER = "| fleet | left out | positions x steps | first plan (s) | objective | gap | s | MB | saved |"


def measure(name: str, folder: Path, seconds: float, gap: float, without: str) -> str:
    """Solves one fleet, and returns its row of the table."""
    problem, sound_after = build_problem(load_fleet(folder)), [math.inf]

    def hear(progress: Progress) -> None:
        if progress.objective is not None:
            sound_after.append(progress.seconds)

    result = solve(problem, SolveParams(seconds, gap, on_progress=hear, without=frozenset([without])))
    megabytes, objective = (
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
        result.evaluation.objective,
    )
    when_due = None if without else check(problem, when_due_plan(problem))
    saving = f"{1 - objective / when_due.objective:.0%}" if when_due and when_due.sound else ""
    proven = result.status if result.gap is None else f"{result.gap:.2%}"
    return (
        f"| {name} | {without} | {len(problem.installed):,} x {problem.steps:,} | {min(sound_after):.1f} | "
        f"{objective:,.0f} | {proven} | {result.seconds:.0f} | {megabytes:,.0f} | {saving} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("kinds", nargs="*", default=list(KINDS))
    parser.add_argument("--cases", type=Path)
    parser.add_argument("--seeds", type=int, nargs="*", default=[3001])
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--gap", type=float, default=0.001)
    parser.add_argument("--without", nargs="*", default=[], help="names of stages")
    options = parser.parse_args()
    print(HEADER, "|---|---|--:|--:|--:|--:|--:|--:|--:|", sep="\n")
    # One run to a process, so that each has its own peak of memory.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        for kind in options.kinds:
            for seed in [None] if options.cases else options.seeds:
                with TemporaryDirectory() as scratch:
                    folder, name = (options.cases or Path(scratch)) / kind, kind
                    if seed is not None:
                        write_programme(folder, KINDS[kind], seed)
                        name = f"{kind}, seed {seed}"
                    for without in "", *options.without:
                        print(
                            pool.submit(
                                measure, name, folder, options.seconds, options.gap, without
                            ).result(),
                            flush=True,
                        )


if __name__ == "__main__":
    main()
