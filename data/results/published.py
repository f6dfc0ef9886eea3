"""What a run tells its caller."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from data.results import PlanTables


@dataclass(frozen=True)
class Published:
    """What a run left in the store."""

    run_id: int | None
    """The run's number. It is None if there was nothing to do, or if the work was left to `rotable serve`."""
    plan: PlanTables | None
    """The plan in force after the run. It is None if there is none, or if the events are only queued."""
    what_ifs: Sequence[Mapping[str, Any]] = ()
    """The what-ifs that the run solved, as their rows of the table `plans`."""
    events: Sequence[Mapping[str, Any]] = ()
    """The outcome of each event, as its row of the table `events`."""
