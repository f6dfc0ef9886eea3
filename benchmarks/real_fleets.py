"""`rotable plan` on real fleets: `python -m benchmarks.real_fleets [KIND ...] [--cases DIR] [--seed N]`.

A kind is read from the folder of its name in `--cases`, or else generated from the seed. The command runs as
a user runs it. The first sound plan is timed by a solve of its own."""

import argparse
import math
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil

import rotable
from benchmarks.carriers import KINDS, write_carrier
from data.assembly import build_problem
from data.assembly.load import load_fleet
from models.solve_params import SolveParams
from models.solver import solve

GOALS = {
    "carrier-12": (0.01, 60),
    "carrier-12-risk": (0.01, 60),
    "rail-40": (0.03, 120),
    "carrier-60": (0.02, 300),
}
"""The gap asked, and the time limit."""


def first_plan(folder: Path, seconds: float) -> tuple[int, float]:
    """The positions, and the seconds from the files to a sound plan."""
    began = time.monotonic()
    problem = build_problem(load_fleet(folder))
    sound = solve(problem, SolveParams(seconds, gap=math.inf)).evaluation.sound
    return len(problem.installed), time.monotonic() - began if sound else math.nan


def run(command: list[str]) -> tuple[float, float]:
    """Its seconds, and the peak megabytes of all its processes together."""
    began, process, peak = time.monotonic(), psutil.Popen(command, stdout=subprocess.DEVNULL), 0
    while process.poll() is None:
        with suppress(psutil.Error):
            peak = max(
                peak, sum(each.memory_info().rss for each in [process, *process.children(recursive=True)])
            )
        time.sleep(0.25)
    return time.monotonic() - began, peak / 2**20


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("kinds", nargs="*", default=list(GOALS))
    parser.add_argument("--cases", type=Path)
    parser.add_argument("--seed", type=int, default=101)
    options = parser.parse_args()
    print(
        "| fleet | positions | first plan (s) | objective | gap | when due | solve (s) | command (s) | MB |"
    )
    print("|---|--:|--:|--:|--:|--:|--:|--:|--:|")
    for kind in options.kinds:
        with TemporaryDirectory() as scratch:
            (gap, limit), store = GOALS[kind], Path(scratch, "store")
            folder = (options.cases or Path(scratch)) / kind
            if not options.cases:
                write_carrier(folder, KINDS[kind], options.seed)
            positions, first = first_plan(folder, limit)
            asked = ["--store", str(store), "--gap", str(gap), "--time-limit", str(limit)]
            seconds, megabytes = run([sys.executable, "-m", "rotable", "plan", str(folder), *asked])
            plan = rotable.current_plan(store).summary
            proven = plan["status"] if plan["gap"] is None else f"{plan['gap']:.2%}"
            print(
                f"| {kind} | {positions:,} | {first:.1f} | {plan['objective']:,.0f} | {proven} | "
                f"{plan['when_due_cost'] or math.nan:,.0f} | "
                f"{plan['seconds']:.0f} | {seconds:.0f} | {megabytes:,.0f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
