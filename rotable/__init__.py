"""Replacement and workshop planning for repairable components in fleets."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rotable.api import (
        Finding,
        InputError,
        PlanTables,
        Published,
        check,
        current_plan,
        event,
        init,
        plan,
        query,
        replan,
        solve,
        validate,
    )

__all__ = [
    "Finding",
    "InputError",
    "PlanTables",
    "Published",
    "check",
    "current_plan",
    "event",
    "init",
    "plan",
    "query",
    "replan",
    "solve",
    "validate",
]


def __getattr__(name: str) -> Any:
    """The API loads on first use, so that the command line starts quickly."""
    if name not in __all__:
        raise AttributeError(f"module 'rotable' has no attribute {name!r}")
    from rotable import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return __all__
