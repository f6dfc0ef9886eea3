"""`rotable solve` beside the paper's model on HiGHS, and CP-SAT: `python -m benchmarks.peers [FOLDER ...]`.

Each is timed as a whole process, from the files to the same gap. A folder must set `margin` and `look_ahead`
to 0, since the peers know neither.
"""

import argparse
import json
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from data.assembly import build_problem
from data.assembly.load import load_fleet
from models.domain.problem import Contract
from models.domain.result import relative_gap
from models.solve_params import SolveParams

CASES = Path(__file__).parent / "cases"
USUAL_CASES = ("main-10-lines", "main-7-lines", "main-5-lines", "carrier-tiny")
PEERS = ("paper", "cp_sat")
GRACE_SECONDS = 15
"""Beyond its limit, before a run is stopped: a peer cannot be cut short while it builds."""


def solve_as_peer(options: argparse.Namespace) -> None:
    from benchmarks import baselines

    problem = replace(build_problem(load_fleet(options.folders[0])), contract=Contract(options.contract))
    objective, bound = getattr(baselines, options.peer)(problem, SolveParams(options.time_limit, options.gap))
    gap = None if objective is None else relative_gap(objective, bound)
    print(json.dumps({"objective": objective, "gap": gap}))


def timed(command: list, options: argparse.Namespace) -> str:
    """Returns the seconds to the gap, or else how far the run got."""
    asked = ["--contract", options.contract, "--gap", options.gap, "--time-limit", options.time_limit]
    began = time.monotonic()
    try:
        ran = subprocess.run(
            [sys.executable, "-m", *map(str, command + asked)],
            stdout=subprocess.PIPE,
            timeout=options.time_limit + GRACE_SECONDS,
        )
    except subprocess.TimeoutExpired:
        return "no plan"
    seconds, found = time.monotonic() - began, json.loads(ran.stdout)
    if found["gap"] is None:
        return "no plan"
    if found["gap"] <= options.gap + 1e-6:
        return f"{seconds:.1f} s, {found['objective']:,.0f}"
    return f"gap {found['gap']:.1%}, {found['objective']:,.0f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folders", nargs="*", type=Path, default=[CASES / name for name in USUAL_CASES])
    parser.add_argument("--contract", default="availability")
    parser.add_argument("--gap", type=float, default=0.001)
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--peers", nargs="*", choices=PEERS, default=PEERS)
    parser.add_argument("--peer", choices=PEERS, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.peer:
        return solve_as_peer(options)
    print(f"| case | contract | rotable solve | {' | '.join(options.peers)} |")
    print("|---|---|--:|" + "--:|" * len(options.peers))
    for folder in options.folders:
        with TemporaryDirectory() as scratch:
            commands = [["rotable", "solve", folder, "--out", Path(scratch, "plan"), "--json"]]
            commands += [["benchmarks.peers", folder, "--peer", peer] for peer in options.peers]
            cells = [timed(command, options) for command in commands]
        print(f"| {folder.name} | {options.contract} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
