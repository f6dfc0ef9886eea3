"""The proven gap against time, beside two baselines: `python -m benchmarks.solver [PATTERN ...]`.

A pattern picks trials by `kind/contract`, such as `main/*` or `*/availability`. Each is run on five fresh
fleets, one run to a process. Runs are added to a log, and those that it holds already are not repeated.
"""

import argparse
import json
import math
import multiprocessing
import re
import time
from collections.abc import Iterator
from dataclasses import replace
from fnmatch import fnmatch
from itertools import count, islice
from multiprocessing.connection import Connection
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from benchmarks import baselines, carriers, generate
from benchmarks.gap_curves import Run, plot, tables
from data.assembly import build_problem
from data.assembly.load import load_fleet
from models.domain.problem import Contract, Problem
from models.domain.result import Status, relative_gap
from models.solve_params import Progress, SolveParams
from models.solver import solve

AVAILABILITY, NETTED, PER_REPAIR = Contract
CASES = Path(__file__).parent / "cases"
GRACE_SECONDS = 10
"""Beyond its limit, before a run is stopped: the baselines cannot be cut short while they build."""


class Trial(NamedTuple):
    """A kind of fleet, or a named case, and when its runs end."""

    kind: str
    contract: Contract
    baseline_fleets: int = 0
    """On how many of the fleets the baselines run too. Each run of theirs takes the whole limit."""
    seconds: float = 60
    gap: float = 0


TRIALS = [
    *(Trial("main", contract, baseline_fleets=5) for contract in Contract),
    Trial("table3-c", AVAILABILITY, 1),
    Trial("large", NETTED, 1),
    Trial("squadron", AVAILABILITY, 1),
    Trial("squadron", NETTED),
    Trial("squadron", PER_REPAIR),
    Trial("airline", AVAILABILITY, 1),
    Trial("300-systems", AVAILABILITY, seconds=600, gap=0.01),
    Trial("orp-100", AVAILABILITY, 1),
    Trial("orp-125", AVAILABILITY),
    Trial("carrier-12", AVAILABILITY),
    Trial("carrier-12", NETTED),
    Trial("carrier-60", AVAILABILITY),
]


def rotable(problem: Problem, params: SolveParams) -> baselines.Figures:
    result = solve(problem, params)
    return (result.evaluation.objective, result.bound) if result.evaluation.sound else (None, None)


SOLVERS = {"rotable": rotable, "paper": baselines.paper, "cp-sat": baselines.cp_sat}


def fleets(trial: Trial, first_seed: int, named: bool) -> Iterator[tuple[int, Problem]]:
    """By seed. Only those that are proven to have no sound plan are passed over."""
    kind, with_terms = trial.kind, trial.contract is not AVAILABILITY
    if named or kind not in generate.KINDS | carriers.KINDS:
        for number, folder in enumerate(sorted(CASES.glob(f"{kind}*"))):
            yield -number, build_problem(load_fleet(folder))
        return
    for seed in count(first_seed):
        if kind in carriers.KINDS:
            with TemporaryDirectory() as scratch:
                carriers.write_carrier(Path(scratch), carriers.KINDS[kind], seed, turnaround=with_terms)
                yield seed, build_problem(load_fleet(Path(scratch)))
        else:
            problem = generate.generate(generate.KINDS[kind], seed)
            if solve(problem, SolveParams(20, math.inf)).status is not Status.INFEASIBLE:
                yield seed, problem


def measure(solver: str, problem: Problem, trial: Trial, answer: Connection) -> None:
    """Sends the seconds and the gap each time it narrows, and then the memory used."""
    rotable(generate.generate(generate.KINDS["main"]), SolveParams(1))  # Loads the libraries.
    began, curve = time.monotonic(), [(0.0, math.inf)]

    def note(objective: float | None, bound: float | None) -> None:
        if None not in (objective, bound) and (gap := relative_gap(objective, bound)) < curve[-1][1]:
            curve.append((time.monotonic() - began, gap))

    def hear(progress: Progress) -> None:
        note(progress.objective, progress.bound)

    answer.send("ready")
    note(*SOLVERS[solver](problem, SolveParams(trial.seconds, trial.gap, on_progress=hear)))
    # Unlike `ru_maxrss`, this peak does not start at the parent's.
    peak = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]
    answer.send((curve[1:], int(peak) / 1024))


def in_own_process(solver: str, problem: Problem, trial: Trial) -> tuple[list[tuple[float, float]], float]:
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=measure, args=(solver, problem, trial, theirs))
    process.start()
    theirs.close()
    ours.recv()
    figures = ours.recv() if ours.poll(trial.seconds + GRACE_SECONDS) else ([], 0.0)
    process.kill()
    process.join()
    return figures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("patterns", nargs="*", default=["*"])
    parser.add_argument("--solvers", nargs="*", choices=SOLVERS, default=list(SOLVERS))
    parser.add_argument("--fleets", type=int, default=5)
    parser.add_argument("--seed", type=int, default=2001, help="of the first fleet")
    parser.add_argument("--named", action="store_true", help="the kind's folders in `cases` instead")
    parser.add_argument("--log", type=Path, default=Path("solver-runs.jsonl"))
    parser.add_argument("--plot", type=Path, help="a PNG file to write")
    parser.add_argument("--seconds", type=float, help="in place of each trial's own limit")
    options = parser.parse_args()
    options.log.touch()
    runs = [Run(**json.loads(line)) for line in options.log.read_text().splitlines()]
    for trial in TRIALS if options.solvers else []:
        name = f"{trial.kind}/{trial.contract}"
        trial = trial._replace(seconds=options.seconds or trial.seconds)
        if not any(fnmatch(name, each) for each in options.patterns):
            continue
        chosen = islice(fleets(trial, options.seed, options.named), options.fleets)
        for number, (seed, fleet) in enumerate(chosen):
            for solver in options.solvers:
                wanted = solver == "rotable" or number < trial.baseline_fleets
                if wanted and not any(run[:3] == (name, seed, solver) for run in runs):
                    weight = fleet.weight or float(trial.contract is not AVAILABILITY)
                    problem = replace(fleet, contract=trial.contract, weight=weight)
                    runs.append(Run(name, seed, solver, *in_own_process(solver, problem, trial)))
                    with options.log.open("a") as log:
                        print(json.dumps(runs[-1]._asdict()), file=log)
    print(*tables(runs), sep="\n")
    if options.plot:
        plot(runs, options.plot)


if __name__ == "__main__":
    main()
