"""How many lines and spares a fleet needs, and which spares to buy."""

import math
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from data.assembly import build_problem
from data.assembly.load import load_fleet
from data.assembly.overrides import Overrides
from data.results.sizes import summarise_purchases, summarise_sizes, write_size_folder
from expectations.findings import InputError, error
from models.analysis.budget import Budget
from models.analysis.sizing import find_sizes
from models.domain.problem import Problem
from models.domain.result import Result
from models.solve_params import SolveParams
from tasks.services.time_budgets import ANSWER_SECONDS, limits


def size(
    folder: str | Path | Mapping[str, Any],
    out: str | Path | None = None,
    *,
    budget: float | None = None,
    fill_rate: float | None = None,
    contract: str | None = None,
    lines: int | None = None,
    min_stock: int | None = None,
    time_limit: float | None = None,
    gap: float | None = None,
    on_stage: Callable[[str], None] = lambda stage: None,
) -> dict[str, Any]:
    """Find the fewest lines and spares that work, or which spares to buy.

    With `budget` or `fill_rate` it answers only the second question, for the types that have a
    `purchase_cost`.

    Args:
        folder: A fleet folder, or a dict of Polars or pandas frames by table name, with the content of
            `fleet.toml` as a dict under `"settings"`.
        out: A folder to write the answer's files in. Without it nothing is written.
        budget: The money that may be spent on spares.
        fill_rate: The share of removals that should find a spare on the shelf, such as 0.95.
        contract: `"availability"`, `"turnaround"` or `"turnaround_per_repair"`, in place of the contract
            in `fleet.toml`.
        lines: The number of repair lines in the first workshop, in place of the fleet's own.
        min_stock: A stock floor for every type, in place of the fleet's own.
        time_limit: The most seconds that one solve may take.
        gap: The search ends when the plan is proven to be this close to the best. A gap of 0.01 is 1%.
        on_stage: A function that is called with a few words as each stage of the work begins.

    Returns:
        What `rotable size --json` prints.

    Raises:
        InputError: The fleet's files or an option cannot be used.
    """
    if budget is not None and not 0 <= budget < math.inf:
        raise InputError([error(f"--budget {budget:g}", "is not an amount of 0 or more", "option")])
    if fill_rate is not None and not 0 < fill_rate < 1:
        message = "is not between 0 and 1: write 0.95 for 95%"
        raise InputError([error(f"--fill-rate {fill_rate:g}", message, "option")])
    overrides = Overrides.given(contract, lines, min_stock, time_limit, gap)
    fleet = load_fleet(folder if isinstance(folder, Mapping) else Path(folder))
    problem = overrides.apply(fleet, build_problem(fleet))
    warnings = [str(each) for each in fleet.warnings]
    unpriced = [name for name, kind in problem.types.items() if kind.purchase_cost is None]
    buying = budget is not None or fill_rate is not None
    priced = len(unpriced) < len(problem.types)
    if buying and not priced:
        message = "no type has a `purchase_cost`, which --budget and --fill-rate need"
        raise InputError([error("component_types", message, "columns")])
    if out is not None:
        Path(out).mkdir(parents=True, exist_ok=True)

    summary: dict[str, Any] = {}
    if not buying:
        on_stage("Sizing")
        shared = Budget(*limits(fleet, overrides, ANSWER_SECONDS), lambda text: on_stage(f"Sizing: {text}"))
        summary |= summarise_sizes(problem, find_sizes(problem, shared), fleet.calendar)
    if priced:
        on_stage("Counting the planned removals")
        result = _plan_for_demand(problem, overrides.solve_params(fleet))
        summary = summarise_purchases(problem, result, fleet.calendar, budget, fill_rate) | summary
        if not result.evaluation.sound:
            warnings.append(
                "even with more spares no sound plan was found, so planned removals may be missed"
            )
        if unpriced:
            warnings.append(f"left out of the purchases for want of a purchase_cost: {', '.join(unpriced)}")
    summary["warnings"] = warnings
    if out is not None:
        write_size_folder(Path(out), summary)
    return summary


def _plan_for_demand(problem: Problem, params: SolveParams) -> Result:
    """Plan with a further spare for every position, so that no removal is put off for want of one."""
    for name, positions in Counter(position.type for position in problem.installed).items():
        problem = problem.with_spares(name, positions + problem.types[name].min_stock)
    result = Budget(replace(params, quick=True)).solve(problem, solves_left=1)
    if result.interrupted:
        raise KeyboardInterrupt
    return result
