"""What a run tells its caller."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from data.results import PlanTables


@dataclass(frozen=True)
class Published:
    """What a run left in the store."""

    run_id: int | None
    """It is None if there was nothing for a run to do, or if it was left to `rotable serve`."""
    plan: PlanTables | None
    """The plan in force."""
    what_ifs: Sequence[Mapping[str, Any]] = ()
    """These are their rows of `plans`."""
    events: Sequence[Mapping[str, Any]] = ()
    """These are rows of `events`."""
