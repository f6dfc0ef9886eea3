"""Fronts and studies, as the commands make them: `python -m benchmarks.fronts [tiny] [study] [large]`.

`tiny` compares whole fronts with cases/fronts.csv. `study` is the paper's, on main-10-lines, with the start
of a Prefect server. `large` is ten points on that case. They take up to five minutes and one minute.
"""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import polars as pl

CASES = Path(__file__).parent / "cases"
PAPER = "--contract availability --contract turnaround --lines 7 --lines 10 --min-stock 0 --min-stock 1"


def rotable(*arguments: object) -> tuple[dict[str, Any], float]:
    command = [sys.executable, "-m", "rotable", *map(str, arguments), "--json"]
    began = time.perf_counter()
    printed = subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout
    return json.loads(printed), time.perf_counter() - began


def row(name: str, points: list[dict[str, Any]], seconds: float | None, note: str = "") -> str:
    gaps = pl.Series([point["gap"] for point in points])
    took = "" if seconds is None else f"{seconds:.0f}"
    return f"| {name} | {len(points)} | {gaps.median():.2%} | {gaps.max():.2%} | {took} | {note} |"


def tiny(scratch: Path) -> Iterator[str]:
    for (case, contract), known in pl.read_csv(CASES / "fronts.csv").group_by(
        "case", "contract", maintain_order=True
    ):
        front, seconds = rotable(
            "front", CASES / case, "--out", scratch, "--contract", contract, "--points", "all"
        )
        second = "availability" if contract == "availability" else "turnaround_penalty"
        found = [(point["maintenance_cost"], round(point[second], 4)) for point in front["points"]]
        same = found == known.select("maintenance_cost", "second_objective").rows()
        yield row(f"{case}, {contract}", front["points"], seconds, "as known" if same else "DIFFERS")


def study(scratch: Path) -> Iterator[str]:
    found, seconds = rotable("study", CASES / "main-10-lines", "--store", scratch, *PAPER.split())
    for front in found["scenarios"]:
        costs = [point["maintenance_cost"] for point in front["points"]]
        yield row(front["scenario"], front["points"], None, f"cost {costs[0]:.0f} to {costs[-1]:.0f}")
    yield row(
        "the whole study", [point for front in found["scenarios"] for point in front["points"]], seconds
    )


def large(scratch: Path) -> Iterator[str]:
    front, seconds = rotable("front", CASES / "large", "--out", scratch, "--points", 10)
    yield row("large, availability", front["points"], seconds)


def main() -> None:
    parts = {part.__name__: part for part in (tiny, study, large)}
    chosen = [parts[name] for name in sys.argv[1:] or parts]
    print("| front | points | median gap | worst gap | seconds | |\n|---|--:|--:|--:|--:|---|")
    for part in chosen:
        with tempfile.TemporaryDirectory() as scratch:
            for line in part(Path(scratch)):
                print(line, flush=True)


if __name__ == "__main__":
    main()
