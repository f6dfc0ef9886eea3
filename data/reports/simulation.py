"""A simulation's results in words and tables, for the terminal and for simulation.html."""

from pathlib import Path
from typing import Any, NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined

from models.domain.problem import Contract

POLICIES = {
    "planner": "Planner",
    "run_to_limit": "Run to limit",
    "fixed_interval": "Fixed interval",
    "grouped": "Grouped",
    "emptiest_first": "Emptiest first",
}
MEASURES = {
    "avoidable_cost": "Avoidable cost",
    "occasion_cost": "Occasions",
    "forced_occasion_cost": "Occasions after a failure",
    "life_lost": "Life thrown away",
    "repair_cost": "Repair charges",
    "waiting_cost": "Waiting",
    "spend": "Total spending",
    "cost": "Cost without waiting",
    "objective": "Objective",
    "availability": "Availability",
    "turnaround_penalty": "Turn-around penalty",
    "replacements": "Replacements",
    "failures": "Failures",
    "waiting_steps": "Steps waiting for a spare",
    "steps_past_limit": "Steps past a limit",
    "stock_outs": "Stock-outs",
    "steps_below_floor": "Steps below the floor",
    "plan_changes": "Plan changes",
    "replans_out_of_time": "Replans out of time",
}
_SAVINGS = ("avoidable_cost", "objective", "spend", "waiting_steps")

Summary = dict[str, Any]


class Grid(NamedTuple):
    """A table of text."""

    headers: list[str]
    rows: list[list[str]]
    title: str


def grids(summary: Summary) -> list[Grid]:
    """The means, and the savings."""
    means = {(row["measure"], row["policy"]): _with_margin(row) for row in summary["policies"]}
    savings = {(row["measure"], row["policy"]): _saving(row) for row in summary["savings"]}
    return [
        Grid(
            ["", *POLICIES.values()],
            [
                [label, *(means.get((name, policy), "") for policy in POLICIES)]
                for name, label in _measures(summary).items()
            ],
            "Means of {runs} runs of {steps} steps, with 95% confidence intervals".format(**summary),
        ),
        Grid(
            ["Against", *(MEASURES[name] for name in _SAVINGS)],
            [
                [label, *(savings[name, policy] for name in _SAVINGS)]
                for policy, label in POLICIES.items()
                if ("cost", policy) in savings
            ],
            "What the planner saves, run for run",
        ),
    ]


def remarks(summary: Summary) -> list[str]:
    """The verdict, and what it rests on."""
    closest = min(_rows(summary["savings"], "objective"), key=lambda row: row["mean"])
    rival = f"the best simple policy ({POLICIES[closest['policy']].lower()})"
    if closest["low"] > 0:
        said = [f"The planner's objective is lower than that of {rival}."]
    elif closest["high"] < 0:
        said = [f"The planner's objective is higher than that of {rival}."]
    else:
        said = [f"These runs do not tell the planner's objective from that of {rival}."]
    said.append(f"{summary['overrun_chance'] * 100:g}% of repairs overrun.")
    if names := summary["types_without_life"]:
        listed = ", ".join(names[:5]) + (f" and {len(names) - 5} more" if len(names) > 5 else "")
        chance = f"{summary['early_failure_chance'] * 100:g}%"
        said.append(f"No Weibull life or MTBUR for {listed}: {chance} fail before their limit.")
    if (every := summary["replan_every"]) > 1:
        said.append(f"The planner replans every {every} steps, and dispatches between.")
    if any(row["mean"] for row in _rows(summary["policies"], "replans_out_of_time")):
        said.append("Some replans found no sound plan in time; a longer --time-limit may do better.")
    if summary["first_plan_status"] not in ("optimal", "feasible"):
        said.append("Even the first plan breaks rules; `rotable solve` says which.")
    return said


def write_page(summary: Summary, path: Path) -> None:
    """One page with no script: a chart for each measure, then the tables."""
    templates = Environment(loader=PackageLoader("data.reports"), autoescape=True, undefined=StrictUndefined)
    charts = {f"{MEASURES[name]} saved against": _rows(summary["savings"], name) for name in _SAVINGS[:2]}
    charts |= {label: _rows(summary["policies"], name) for name, label in _measures(summary).items()}
    page = templates.get_template("simulation.html").render(
        grids=grids(summary),
        remarks=remarks(summary),
        charts=charts,
        policies=POLICIES,
        with_margin=_with_margin,
    )
    path.write_text(page, encoding="utf-8")


def _rows(table: list[dict[str, Any]], measure: str) -> list[dict[str, Any]]:
    return [row for row in table if row["measure"] == measure]


def _measures(summary: Summary) -> dict[str, str]:
    """Return the measures that the contract prices, and that are not 0 throughout."""
    unpriced = "turnaround_penalty" if summary["contract"] == Contract.AVAILABILITY else "availability"
    shown = {row["measure"] for row in summary["policies"] if row["mean"]} | {"waiting_steps"}
    return {name: label for name, label in MEASURES.items() if name in shown - {unpriced}}


def _with_margin(row: dict[str, Any]) -> str:
    digits = 0 if abs(row["mean"]) >= 1000 else 1
    return f"{row['mean']:,.{digits}f} ± {row['high'] - row['mean']:,.{digits}f}"


def _saving(row: dict[str, Any]) -> str:
    return _with_margin(row) + ("" if row["share"] is None else f" ({row['share']:.1%})")
