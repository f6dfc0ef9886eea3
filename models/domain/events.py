"""What the fleet and the workshops report, in whole steps."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum


class Kind(StrEnum):
    """What an event reports."""

    REPAIR_ESTIMATE = "repair_estimate"
    REPAIR_STARTED = "repair_started"
    REPAIR_DONE = "repair_done"
    REPLACED = "replaced"
    NOT_REPLACED = "not_replaced"
    SCRAPPED = "scrapped"
    RECEIVED = "received"
    FAILURE = "failure"
    CAPACITY = "capacity"
    READING = "reading"
    METER_CHANGED = "meter_changed"
    WITHDRAW = "withdraw"
    """It takes back another event. The log settles that, so neither reaches the fleet's state."""


@dataclass(frozen=True)
class Event:
    """One report. Each kind uses only some of the fields."""

    id: str
    step: int
    kind: Kind
    serial: str = ""
    type: str | None = None
    serial_in: str = ""
    repair_time: int = 0
    """The whole repair takes so many steps in which its workshop is open (the paper's p-bar). An estimate
    that gives a finishing date has 0."""
    lines: int = 0
    during: range = range(0)
    """The steps that have so many lines, or those that a repair still takes."""
    workshop: str | None = None
    before_register: bool = False
    """The register is newer, so the event counts only if it still holds."""
    system: str = ""
    """Whose meters a reading gives, if not a serial's."""
    meters: Mapping[str, float] = field(default_factory=dict, hash=False)
    """A serial's use since its overhaul, or a system's running totals."""
    total: Mapping[str, float] = field(default_factory=dict, hash=False)
    """A serial's use since new."""
    serviceable: bool = False
    """The component that came off needs no repair."""
    tasks: tuple[str, ...] = ()
    """A finished repair did these, if the report names them."""
    replaces: str = ""
    """A received component fills the order or the exchange for this serial. Reconciling works that out."""
    part_number: str | None = None
    """The report's own name for the type, if that belongs to a group. Reconciling works that out too."""
