"""What the plan saves over a simulated year: `python -m benchmarks.simulation [FLEET...] [--runs N]`.

A fleet is a folder, `example`, or a kind of `benchmarks.carriers` such as `carrier-12-risk`.
"""

import argparse
import re
import shutil
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from benchmarks.carriers import KINDS, write_carrier
from data.example import write_example
from data.reports.simulation import grids
from tasks.services.simulating import simulate

KNOWN_OVERRUNS = "\n[workshop]\noverrun_chance = 0.2\n"
"""The chance is the simulation's default."""


def main() -> None:
    """Prints Markdown tables for each fleet."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("fleets", nargs="*", default=["example", "carrier-12-risk"])
    parser.add_argument("--runs", type=int, default=20)
    parser.add_argument("--seed", type=int, default=0, help="of the runs, and of a generated fleet")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--replan-every", type=int)
    parser.add_argument(
        "--free", action="store_true", help="the planner changes its mind as freely as rivals"
    )
    parser.add_argument(
        "--overruns", action="store_true", help="the planner is told how often repairs overrun"
    )
    options = vars(parser.parse_args())
    free, overruns = options.pop("free"), options.pop("overruns")
    for name in options.pop("fleets"):
        with tempfile.TemporaryDirectory() as scratch:
            folder, began = _folder(name, Path(scratch), options["seed"]), time.perf_counter()
            if overruns:
                with (folder / "fleet.toml").open("a") as settings:
                    settings.write(KNOWN_OVERRUNS)
            if free:
                _free_to_change(folder / "fleet.toml")
            summary = simulate(folder, **options, on_stage=lambda stage: print(stage, file=sys.stderr))
        print(f"\n## {name}: {summary['runs']} runs in {time.perf_counter() - began:.0f} s")
        for headers, rows, title in grids(summary):
            print(f"\n{title}\n")
            for cells in (headers, ["---", *["--:"] * (len(headers) - 1)], *rows):
                print(f"| {' | '.join(cells)} |")
        print(f"\n{_verdict(summary)}")


def _folder(name: str, scratch: Path, seed: int) -> Path:
    if name == "example":
        write_example(scratch / name)
    elif name in KINDS:
        write_carrier(scratch / name, KINDS[name], seed)
    else:
        return shutil.copytree(name, scratch / "fleet", copy_function=shutil.copyfile)
    return scratch / name


def _free_to_change(settings: Path) -> None:
    text = re.sub(r"(?m)^(frozen|change_cost)\b.*", "", settings.read_text())
    before, _, after = text.partition("[plan]")
    settings.write_text(f"{before}\n[plan]\nchange_cost = 0\n{after}")


def _verdict(summary: dict[str, Any]) -> str:
    means = {(row["measure"], row["policy"]): row["mean"] for row in summary["policies"]}
    savings = (row for row in summary["savings"] if row["measure"] == "avoidable_cost")
    best = min(savings, key=lambda row: row["mean"])
    rival, whole = best["policy"], means["avoidable_cost", best["policy"]]
    unforced = whole - means["forced_occasion_cost", rival]
    planner_days, rival_days = (
        means["waiting_steps", name] + means["steps_past_limit", name] for name in ("planner", rival)
    )
    return (
        f"Against the best rival ({rival}): {best['share']:.1%} less "
        f"({best['low'] / whole:.1%} to {best['high'] / whole:.1%}), "
        f"or {best['mean'] / unforced:.1%} of its cost without the occasions that failures force. "
        f"Systems stood for {planner_days:.0f} steps against {rival_days:.0f}."
    )


if __name__ == "__main__":
    main()
