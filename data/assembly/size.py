"""Refuses a problem that the solver has no memory for, and says what to shorten."""

from collections import Counter

from data.extract.formats.toml import FILE
from data.settings import size_limits
from expectations.findings import Finding, error
from models.domain.problem import Problem


def too_large(problem: Problem) -> list[Finding]:
    """Give an error if the problem and its look-ahead need too much memory."""
    installed = problem.installed
    positions = Counter(position.system for position in installed)
    planned = [problem.systems, *([problem.ahead.systems] if problem.ahead else [])]
    windows = sum(
        count * len(each[system].windows) for system, count in positions.items() for each in planned
    )
    curves = {
        (kind.name, position.system if kind.life_priced else None)
        for position in installed
        if (kind := problem.types[position.type]).interval_costs
    }
    linear = size_limits.BYTES_FOR_A_WINDOW * windows
    square = size_limits.BYTES_FOR_AN_INTERVAL * len(curves) * problem.steps**2
    if linear + square <= size_limits.SOLVER_BYTES:
        return []
    shares = (steps / problem.steps for steps in range(problem.steps, 0, -1))
    share = next((each for each in shares if linear * each + square * each**2 <= size_limits.SOLVER_BYTES), 0)
    other = (
        "raise min_window so that fewer gaps are windows"
        if linear >= square
        else "price types by replacement_cost alone, without a cost table or a life distribution"
    )
    other += "; or shorten look_ahead" if problem.ahead else ""
    message = (
        f"{len(installed):,} positions over {problem.steps:,} steps would need about "
        f"{(linear + square) / 1e9:,.1f} GB, and the limit is {size_limits.SOLVER_BYTES / 1e9:g} GB. "
        f"Under [horizon], set steps to at most {round(share * problem.steps)} "
        f"(a longer step keeps the period); or {other}; or plan fewer systems in one folder"
    )
    return [error(FILE, message, "size")]
