"""What the plan saves, and how long it takes to show: `python -m benchmarks.simulation [FOLDER] [OPTIONS]`.

Without a folder it takes the example fleet. The options are those of `rotable simulate`.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import polars as pl

from data.example import write_example


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        arguments, out = sys.argv[1:], Path(scratch) / "out"
        if not arguments or arguments[0].startswith("-"):
            write_example(Path(scratch) / "example")
            arguments.insert(0, f"{scratch}/example")
        command = [Path(sys.executable).with_name("rotable"), "simulate", *arguments, "--out", out]
        began = time.perf_counter()
        subprocess.run(command, check=True, stdout=sys.stderr)
        seconds = time.perf_counter() - began
        runs = pl.read_csv(out / "runs.csv")["run"].max()
        savings = pl.read_csv(out / "savings.csv").filter(measure="objective")
    print(f"{Path(arguments[0]).name}: {runs} runs in {seconds:.0f} s\n")
    print("| against | saving in objective | 95% interval | share |\n|---|--:|--:|--:|")
    for row in savings.to_dicts():
        print("| {policy} | {mean:.1f} | {low:.1f} to {high:.1f} | {share:.1%} |".format(**row))


if __name__ == "__main__":
    main()
