"""A fleet played forward under every policy, here or on its cluster."""

import math
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from data.assembly import problem_on
from data.assembly.load import load_fleet
from data.assembly.overrides import Overrides
from data.assembly.timetable import Timetable
from data.atomic_files import staged
from data.reports.simulation import write_page
from data.results.simulation import tabulate_simulation, write_simulation
from data.validation.fleet import Fleet
from expectations.findings import InputError, error
from models.parallel import cores
from models.simulation.experiment import Experiment, run_experiment
from models.simulation.planner_policy import Replanning
from models.simulation.random_streams import Risks
from models.solve_params import SolveParams
from tasks.services.cluster import executor_for
from tasks.services.worker import WorkerPool

POSITION_STEPS_A_SECOND = 1500
"""There are hundreds of replans, so a small fleet's do not spend a live one's time on a hopeless search."""
POSITION_STEPS_A_PAUSE = 9000
"""For so many, replans are a step further apart. That keeps a simulated year near half a minute."""
LONGEST_PAUSE = 30
"""Steps. A plan that is older no longer tells the dispatcher much."""


def simulate(
    folder: str | Path | Mapping[str, Any],
    out: str | Path | None = None,
    *,
    runs: int = 30,
    seed: int = 0,
    overrun_chance: float = 0.2,
    early_failure_chance: float = 0.05,
    replan_every: int | None = None,
    workers: int | None = None,
    contract: str | None = None,
    lines: int | None = None,
    min_stock: int | None = None,
    time_limit: float | None = None,
    gap: float | None = None,
    on_stage: Callable[[str], None] = lambda stage: None,
    on_count: Callable[[int, int], None] = lambda done, total: None,
) -> dict[str, Any]:
    """Play the planner and simple policies under the same random failures and repair overruns.

    Args:
        folder: A fleet folder, or a dict of Polars or pandas frames by table name, with the content of
            `fleet.toml` as a dict under `"settings"`.
        out: A folder to write the tables and `simulation.html` in. Without it nothing is written.
        runs: How many times the horizon is played under each policy.
        seed: The same seed gives the same random draws.
        overrun_chance: The chance that a repair takes longer than planned, up to twice its time.
        early_failure_chance: The chance that a component fails before its limit, if its type has no
            Weibull life or MTBUR.
        replan_every: The fewest steps between two replans. With 1, every surprise gets a replan. The
            default grows with the fleet's size.
        workers: The number of processes. By default the fleet's cluster is used, or else one process for
            each core.
        contract: `"availability"`, `"turnaround"` or `"turnaround_per_repair"`, in place of the contract
            in `fleet.toml`.
        lines: The number of repair lines in the first workshop, in place of the fleet's own.
        min_stock: A stock floor for every type, in place of the fleet's own.
        time_limit: The most seconds that one replan may take. Without it a replan is one quick pass, so
            that a seed always gives the same runs.
        gap: The search ends when the plan is proven to be this close to the best. A gap of 0.01 is 1%.
        on_stage: A function that is called with a few words as each stage of the work begins.
        on_count: A function that is called with the number of runs done and the number in all.

    Returns:
        What `rotable simulate --json` prints.

    Raises:
        InputError: The fleet's files or an option cannot be used.
    """
    _require("runs", runs, 2, 100_000)
    _require("seed", seed, 0)
    _require("overrun-chance", overrun_chance, 0, 1)
    _require("early-failure-chance", early_failure_chance, 0, 1)
    _require("replan-every", replan_every, 1)
    _require("workers", workers, 1)
    overrides = Overrides.given(contract, lines, min_stock, time_limit, gap)
    fleet = load_fleet(folder if isinstance(folder, Mapping) else Path(folder))
    experiment = _experiment(fleet, overrides, Risks(overrun_chance, early_failure_chance), runs, seed)
    if replan_every:
        experiment = replace(experiment, replanning=replace(experiment.replanning, every=replan_every))
    if out is not None:
        Path(out).mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        cluster = None if workers else stack.enter_context(executor_for(fleet.settings))
        at_once = min(workers or cores(), runs)
        executor = cluster or (stack.enter_context(WorkerPool(at_once)) if at_once > 1 else None)
        result = run_experiment(experiment, executor, on_stage, on_count)
    summary, by_run = tabulate_simulation(experiment, result)
    summary["warnings"] = [str(each) for each in fleet.warnings]
    if out is not None:
        with staged(Path(out)) as scratch:
            write_simulation(scratch, summary, by_run)
            write_page(summary, scratch / "simulation.html")
    return summary


def _require(option: str, value: float | None, least: float, most: float = math.inf) -> None:
    if value is not None and not least <= value <= most:
        span = f"{least} or more" if most == math.inf else f"between {least} and {most}"
        raise InputError([error(f"--{option} {value}", f"is not {span}", "option")])


def _experiment(fleet: Fleet, overrides: Overrides, risks: Risks, runs: int, seed: int) -> Experiment:
    """Set up the runs. Unless a time limit is given, a replan is one quick pass, so that seeds repeat."""
    problem = overrides.apply(fleet, problem_on(fleet, Timetable(fleet)))
    gap = overrides.solve_params(fleet).gap
    solver, plan = fleet.settings.solver, fleet.settings.plan
    size = len(problem.installed) * problem.steps
    by_size = min(max(size / POSITION_STEPS_A_SECOND, 1.0), solver.event_time_limit, solver.time_limit)
    seconds = overrides.time_limit or by_size
    quick = overrides.time_limit is None
    first_plan_seconds = max(seconds, min(10 * seconds, solver.time_limit))
    first = SolveParams(first_plan_seconds, gap, quick=quick)
    replanning = Replanning(
        SolveParams(seconds, gap, threads=1, quick=quick),
        fleet.calendar.steps_in(plan.frozen, "up"),
        plan.change_cost,
        every=min(max(math.ceil(size / POSITION_STEPS_A_PAUSE), 1), LONGEST_PAUSE),
        opportunistic=plan.opportunistic,
    )
    return Experiment(problem, first, replanning, risks, runs, seed)
