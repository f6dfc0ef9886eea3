"""Sizes and purchases as rows, and the folder that holds them."""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl

from data.atomic_files import staged
from data.results.csv_files import write_csv
from data.results.money import order_rows
from data.time.calendar import Calendar
from models.analysis.orders import purchase
from models.analysis.purchases import (
    SparesPool,
    for_fill_rate,
    purchase_curve,
    spares_pools,
    totals,
    within_budget,
)
from models.analysis.sizing import Size, Sizing
from models.analysis.spare_counts import SpareCounts
from models.domain.problem import Problem
from models.domain.result import Result


def summarise_sizes(problem: Problem, sizing: Sizing, calendar: Calendar) -> dict[str, Any]:
    """The fewest lines and spares, as size.json has them."""
    result, first = sizing.result, next(iter(sizing.lines), None)
    violations = result.evaluation.violations
    return {
        "status": str(result.status),
        "cause": violations[0].message(calendar.name) if violations else None,
        "objective": result.evaluation.objective,
        "gap": result.gap,
        "min_lines": first and first.fewest,
        "min_lines_proven": first and first.proven,
        "min_spares": {size.name: size.fewest for size in sizing.spares},
        "sizes": [_row("lines", size) for size in sizing.lines]
        + [_row("spares", size) | {"at_end": sizing.counts.at_end(size.name)} for size in sizing.spares],
        "spares_by_date": _spares_by_date(sizing.counts, calendar),
        "orders": order_rows(problem, sizing.orders, calendar),
    }


def _spares_by_date(counts: SpareCounts, calendar: Calendar) -> list[dict[str, Any]]:
    return [
        {
            "date": calendar.start_of(each.step).date(),
            "type": each.type,
            "serial": each.serial,
            "change": each.change,
            "reason": each.reason,
            "spares": counts.levels(each.type)[each.step],
        }
        for each in counts.changes
    ]


def _row(resource: str, size: Size) -> dict[str, Any]:
    worth = size.worth
    return {
        "resource": resource,
        "name": size.name,
        "current": size.current,
        "fewest": size.fewest,
        "fewest_proven": size.proven,
        "worth": worth and round(worth.found, 6),
        "worth_at_least": worth and round(worth.at_least, 6),
        "worth_at_most": worth and round(worth.at_most, 6),
        "worth_proven": worth and worth.proven,
        "cost_saved": worth and round(float(worth.cost_saved), 6),
    }


def summarise_purchases(
    problem: Problem, result: Result, calendar: Calendar, budget: float | None, fill_rate: float | None
) -> dict[str, Any]:
    """The curve, and what to buy for each question that was asked."""
    counts = SpareCounts(problem, result.evaluation)
    pools, answers = spares_pools(problem, result.plan, counts), {}
    if budget is not None:
        answers["for_budget"] = _answer(pools, within_budget(pools, budget))
    if fill_rate is not None:
        answers["for_fill_rate"] = _answer(pools, for_fill_rate(pools, fill_rate))
    for row in (row for answer in answers.values() for row in answer["purchases"]):
        row |= _dates(problem, counts, calendar, row["type"], row["buy"])
    curve, bought = [], Counter[str | None]()
    for point in purchase_curve(pools):
        bought[point.type] += 1
        curve.append(point._asdict() | {"bought": bought[point.type] if point.type else None})
    return answers | {"curve": curve, "spares_by_date": _spares_by_date(counts, calendar)}


def _dates(
    problem: Problem, counts: SpareCounts, calendar: Calendar, name: str, buy: int
) -> dict[str, date | None]:
    """The first of a purchase is needed once the pool is below the size that the purchase is to give it."""
    if not buy:
        return {"needed_from": None, "order_by": None}
    order = purchase(problem, name, counts.first_below(name, counts.at_end(name) + buy))
    return {
        "needed_from": calendar.start_of(order.first or 1).date(),
        "order_by": calendar.start_of(order.step).date(),
    }


def _answer(pools: Sequence[SparesPool], bought: Mapping[str, int]) -> dict[str, Any]:
    _, money, backorders, fill_rate = totals(pools, bought)
    purchases = [
        {
            "type": pool.name,
            "spares": pool.spares,
            "buy": bought[pool.name],
            "money": bought[pool.name] * pool.purchase_cost,
            "pipeline": pool.pipeline,
            "planned_share": pool.planned / pool.demand if pool.demand else 0.0,
            "backorders": pool.backorders(bought[pool.name]),
            "fill_rate": pool.fill_rate(bought[pool.name]),
        }
        for pool in pools
    ]
    return {"money": money, "backorders": backorders, "fill_rate": fill_rate, "purchases": purchases}


def write_size_folder(folder: Path, summary: dict[str, Any]) -> None:
    """size.json, and a CSV file for each table that the summary has."""
    purchases = [
        {"question": question, **row}
        for question in ("budget", "fill_rate")
        for row in summary.get(f"for_{question}", {}).get("purchases", ())
    ]
    tables = {"size": summary.get("sizes"), "curve": summary.get("curve"), "purchases": purchases}
    tables |= {name: summary.get(name) for name in ("spares_by_date", "orders")}
    with staged(folder) as scratch:
        for name, rows in tables.items():
            if rows:
                write_csv(pl.DataFrame(rows, infer_schema_length=None), scratch / f"{name}.csv")
        (scratch / "size.json").write_text(
            json.dumps(summary, indent=2, default=date.isoformat) + "\n", encoding="utf-8"
        )
