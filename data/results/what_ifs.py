"""How a what-if differs from the plan, and whether the two gaps prove it."""

from collections.abc import Mapping
from typing import Any

from data.results.schema import Row

_NEGLIGIBLE = 0.005
"""It would print as 0.00."""


def difference(plan: Mapping[str, Any], what_if: Mapping[str, Any]) -> Row:
    """Compare two summaries. The best plan of each lies between its bound and its objective.

    Only two sound plans under one contract have total costs that mean the same."""
    figures = {"budget_difference": round(what_if["budget"] - plan["budget"], 2)}
    if not (plan["sound"] and what_if["sound"] and plan["contract"] == what_if["contract"]):
        return figures
    found = round(what_if["total_cost"] - plan["total_cost"], 2)
    if plan["bound"] is None or what_if["bound"] is None:
        return figures | {"difference": found, "difference_proven": False}
    least = found - (what_if["objective"] - what_if["bound"])
    most = found + (plan["objective"] - plan["bound"])
    return figures | {
        "difference": found,
        "difference_at_least": least,
        "difference_at_most": most,
        "difference_proven": least > _NEGLIGIBLE or most < -_NEGLIGIBLE or most - least < _NEGLIGIBLE,
    }
