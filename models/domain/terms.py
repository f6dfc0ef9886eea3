"""What a workshop has promised for a job, and what it pays if it does not keep to that."""

from enum import StrEnum
from typing import NamedTuple


class Contract(StrEnum):
    """What the operator and the workshop have agreed to measure."""

    AVAILABILITY = "availability"
    TURNAROUND = "turnaround"
    TURNAROUND_PER_REPAIR = "turnaround_per_repair"


FINING = (Contract.TURNAROUND, Contract.TURNAROUND_PER_REPAIR)
"""The contracts under which a job is fined."""


class Guarantee(NamedTuple):
    """The terms that one serial or one repair option has of its own. None leaves a term to the type."""

    due: int | None = None
    late: float | None = None
    early: float | None = None


class Terms(NamedTuple):
    """The terms of one job. Under `turnaround`, a serial's jobs with equal terms are netted."""

    contract: Contract
    due: int | None
    """The steps from removal to the shelf. None is no guarantee: the job is never late or early."""
    late: float
    """The penalty for each step late."""
    early: float

    @property
    def fined(self) -> bool:
        """Whether a job that misses its due time costs anything."""
        has_penalty = self.due is not None and bool(self.late or self.early)
        return has_penalty and self.contract is not Contract.AVAILABILITY

    def deviation(self, turnaround: int) -> int:
        """Return the steps by which a job that takes so long is late; negative if it is early."""
        return 0 if self.due is None else turnaround - self.due

    def fine(self, deviation: int) -> float:
        """Return the penalty for one job's deviation, or for a netted one."""
        return max(self.late * deviation, -self.early * deviation) if self.fined else 0.0
