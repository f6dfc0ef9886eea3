"""The pins that planners set on the web page. The store keeps them, so that no export overwrites one."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import UTC
from hashlib import sha256
from pathlib import Path
from typing import Literal, NamedTuple

import polars as pl
from pydantic import AwareDatetime, TypeAdapter

from data.atomic_files import staged
from data.own_files import naming_damage
from data.validation.fleet import Fleet
from models.domain.problem import Position

FILE = "pins.json"


class DatedPin(NamedTuple):
    """One wish of a planner's. As a change, one with no rule takes away the pin that it is a copy of."""

    system: str
    type: str
    position: str
    date: AwareDatetime
    rule: Literal["replace", "keep"] | None
    sender: str
    serial: str | None = None
    """The component that the pin belongs to. To be replaced on a day, it must stay on until then."""
    until: AwareDatetime | None = None
    """A pin to keep may last from `date` to this day."""
    made: AwareDatetime | None = None

    @property
    def place(self) -> Position:
        return Position(self.system, self.type, self.position)

    @property
    def id(self) -> str:
        """Return a short name, which depends only on the place, the component and the days."""
        days = (each and each.astimezone(UTC).isoformat() for each in (self.date, self.until))
        return sha256(repr((*self.place, self.serial, *days)).encode()).hexdigest()[:12]

    def gives_way_to(self, newer: "DatedPin") -> bool:
        """Tell whether a newer wish takes this one's place: the same again, or one that contradicts it."""
        if self.id == newer.id:
            return True
        if self.place != newer.place or newer.rule is None or self.serial not in (None, newer.serial):
            return False
        if self.rule == newer.rule:
            return self.rule == "replace" and self.serial is not None
        ban, day = (self, newer.date) if self.rule == "keep" else (newer, self.date)
        return ban.date <= day <= (ban.until or ban.date)


def read_pins(store: Path) -> list[DatedPin]:
    """Return the pins that the store keeps. A damaged file raises InputError, as no plan may ignore them."""
    path = store / FILE
    if not path.exists():
        return []
    with naming_damage(path, "the web page's pins are then lifted; the view current_pins lists them"):
        return TypeAdapter(list[DatedPin]).validate_python(json.loads(path.read_bytes()))


def write_pins(store: Path, pins: Iterable[DatedPin]) -> None:
    """Keep these in place of all that the store has."""
    with staged(store) as scratch:
        (scratch / FILE).write_text(json.dumps([pin._asdict() for pin in pins], default=str, indent=1))


def changed(pins: Iterable[DatedPin], changes: Iterable[DatedPin]) -> list[DatedPin]:
    """Return the pins after these changes."""
    result = list(pins)
    for change in changes:
        result = [pin for pin in result if not pin.gives_way_to(change)] + [change] * bool(change.rule)
    return result


def with_pins_on_record(fleet: Fleet, pins: Sequence[DatedPin]) -> Fleet:
    """Add the pins to the `pins` table for the store's record of a run's input, and not for planning.

    Those whose day has gone by, or whose position has left, are passed over."""
    positions = set(fleet.tables["components"].select("system", "type", "position").rows())
    since = fleet.calendar.start_of(fleet.calendar.step_of(fleet.register_time))
    rows = [pin._asdict() for pin in pins if pin.place in positions and (pin.until or pin.date) >= since]
    if not rows:
        return fleet
    sheet = fleet.sheets["pins"]
    frame = pl.concat([sheet.frame, pl.DataFrame(rows, schema=sheet.frame.schema)])
    headers = sheet.headers or {name: name for name in DatedPin._fields if name in frame.columns}
    return replace(fleet, sheets=fleet.sheets | {"pins": replace(sheet, frame=frame, headers=headers)})
