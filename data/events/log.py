"""The events that may bear on the plan, once each, and what became of them."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from enum import StrEnum
from hashlib import sha256
from typing import Any, Self

from pydantic import ValidationError

from data.events.corrections import corrected_readings, corrects, repeats, withdrawals
from data.events.names import admitted, tamed
from data.events.records import NEW_ID, DatedEvent, Record, faults, printable
from data.settings.schema import Settings
from expectations.findings import InputError, error
from models.domain.events import Event, Kind
from models.replanning.reconciliation import Reconciliation

CORRECTED = "a later reading for the same time corrects it"
NOT_DUE = "its time has not come"


class ReusedId(InputError):
    """An event has the id of an earlier one, but reports something else."""


class EventStatus(StrEnum):
    """What became of an event."""

    APPLIED = "applied"
    REJECTED = "rejected"
    SUPERSEDED = "superseded"
    WAITING = "waiting"
    WITHDRAWN = "withdrawn"


@dataclass(frozen=True)
class Entry:
    """One event in the log."""

    id: str
    record: Record
    event: DatedEvent | None
    """It is None if the record is not an event."""
    status: EventStatus = EventStatus.WAITING
    reason: str | None = NOT_DUE
    settled: bool = False
    """If it is rejected, this says whether newer knowledge has made up for it."""
    is_new: bool = True
    """It arrived in this run."""
    in_play: bool = True
    """It may still bear on the plan, so the next run must read it again."""

    @classmethod
    def of(cls, record: Record, settings: Settings) -> Self:
        """Read a record. One that is not an event is rejected, with the reason."""
        reason = record.get("unreadable")
        if reason is None:
            try:
                event = DatedEvent.parse(record, settings)
                return cls(event.id, event.record, event)
            except ValidationError as invalid:
                reason = "; ".join(map(str, faults(invalid, "the event")))
        return cls(
            printable(str(record.get("id")).strip()),
            record,
            None,
            EventStatus.REJECTED,
            printable(str(reason)),
        )

    @property
    def row(self) -> dict[str, Any]:
        """Return its row of the `events` table."""
        if self.event:
            fields = self.event.model_dump(by_alias=True)
        else:
            names = ("kind", "serial", "system", "sender")
            fields = {name: tamed(self.record[name]) for name in names if self.record.get(name)}
        record = json.dumps(self.record, default=str)
        outcome = {"status": str(self.status), "reason": self.reason, "unsettled": self.unsettled}
        return {**fields, "id": self.id, **outcome, "in_play": self.in_play, "record": record}

    @property
    def unsettled(self) -> bool:
        """Someone reported something that the plan does not know, so the state may be wrong."""
        return self.status is EventStatus.REJECTED and not self.settled

    @property
    def taken_back(self) -> bool:
        """It is withdrawn or corrected, so the state is worked out as if it had never come."""
        return self.status is EventStatus.WITHDRAWN or self.reason == CORRECTED

    def differs_from(self, other: "Entry") -> bool:
        """Tell whether two records with one id report different things."""
        return (self.event and self.event.content) != (other.event and other.event.content)

    def as_reuse_of(self, first: "Entry") -> "Entry":
        """Return its rejection under a name of its own, which is the same however often it is sent."""
        content = json.dumps(self.event and self.event.content, sort_keys=True)
        name = f"{self.id[:150]} (again, {sha256(content.encode()).hexdigest()[:6]})"
        reason = f"an earlier event has the id {self.id}, and reports something else; {NEW_ID}"
        record = {**self.record, "id": name, "unreadable": reason}
        only_repeats = bool(self.event and first.event and repeats(self.event, first.event))
        return Entry(name, record, None, EventStatus.REJECTED, reason, settled=only_repeats)


@dataclass(frozen=True)
class EventLog:
    """The stored events that are still in play, and those that have just arrived."""

    entries: tuple[Entry, ...]
    """They are in order of arrival."""

    @classmethod
    def of(
        cls,
        stored: Iterable[Mapping[str, Any]],
        arrived: Iterable[Record],
        settings: Settings,
        strict: bool = False,
    ) -> Self:
        """Join rows of `events` and new records. A record that is known already is passed over.

        One that reuses an id for other content is rejected or, if `strict`, raises ReusedId."""
        entries = {
            row["id"]: replace(
                Entry.of(json.loads(row["record"]), settings),
                status=EventStatus(row["status"]),
                reason=row["reason"],
                settled=row["status"] == EventStatus.REJECTED and row.get("unsettled") is False,
                is_new=False,
            )
            for row in stored
        }
        refusals = []
        for record in arrived:
            entry = Entry.of(admitted(record), settings)
            first = entries.setdefault(entry.id, entry)
            if entry.differs_from(first):
                rejection = entry.as_reuse_of(first)
                entries.setdefault(rejection.id, rejection)
                refusals.append(error(f"event {entry.id}", rejection.reason or "", "reused_id"))
        if strict and refusals:
            raise ReusedId(refusals)
        return cls(tuple(entries.values()))

    @property
    def rows(self) -> list[dict[str, Any]]:
        """Return the rows of `events`."""
        return [entry.row for entry in self.entries]

    @property
    def unsettled(self) -> list[dict[str, Any]]:
        """Return the rows of `unsettled_events`."""
        names = ("id", "at", "kind", "serial", "sender", "reason")
        rows = (each.row for each in self.entries if each.unsettled)
        return [{name: row.get(name) for name in names} for row in rows]

    def reports(self, *statuses: EventStatus) -> list[DatedEvent]:
        """Return the events that bear on the fleet's state: all, or those with one of these statuses.

        They are in time order, and equal times keep their order of arrival."""
        chosen = (
            each.event
            for each in self.entries
            if each.event and each.event.kind is not Kind.WITHDRAW and not each.taken_back
            if not statuses or each.status in statuses
        )
        return sorted(chosen, key=lambda event: event.at)

    def ids(self, status: EventStatus) -> frozenset[str]:
        """Return the ids of the events with this status."""
        return frozenset(entry.id for entry in self.entries if entry.status is status)

    def taken_back(self) -> dict[str, DatedEvent]:
        """For each event that is withdrawn or corrected, return the event that does so."""
        withdrawn, _ = withdrawals({each.id: each.event for each in self.entries})
        standing = (
            each.event
            for each in self.entries
            if each.event and each.id not in withdrawn and each.status is not EventStatus.REJECTED
        )
        return corrected_readings(standing) | withdrawn

    def with_withdrawals(self) -> Self:
        """Mark what is withdrawn or corrected, and put back what no longer is.

        A withdrawal counts from its arrival, whatever its time, since the event was never true."""
        _, faulty = withdrawals({each.id: each.event for each in self.entries})
        taken_back = self.taken_back()
        named = {each.event.event for each in self.entries if each.event}

        def marked(entry: Entry) -> Entry:
            if by := taken_back.get(entry.id):
                if by.kind is not Kind.WITHDRAW:
                    return replace(entry, status=EventStatus.SUPERSEDED, reason=CORRECTED)
                reason = f"withdrawn by {by.sender}" if by.sender else "withdrawn"
                return replace(entry, status=EventStatus.WITHDRAWN, reason=reason)
            if entry.event and entry.event.kind is Kind.WITHDRAW:
                # What an applied withdrawal names may have gone out of play, and so be missing here.
                if entry.id in faulty and entry.status is not EventStatus.APPLIED:
                    return replace(entry, status=EventStatus.REJECTED, reason=faulty[entry.id])
                return replace(entry, status=EventStatus.APPLIED, reason=None)
            if entry.reason == CORRECTED or (entry.status is EventStatus.WITHDRAWN and entry.id in named):
                if entry.event is None:
                    reason = printable(str(entry.record.get("unreadable", "it could not be read")))
                    return replace(entry, status=EventStatus.REJECTED, reason=reason)
                return replace(entry, status=EventStatus.WAITING, reason=NOT_DUE)
            return entry

        return replace(self, entries=tuple(map(marked, self.entries)))

    def judged(self, reconciled: Reconciliation, tried: Iterable[Event]) -> Self:
        """Give each event that was tried its status. One that a newer register has taken in stays applied."""
        is_older = {event.id: event.before_register for event in tried}

        def verdict(entry: Entry) -> Entry:
            if entry.id not in is_older or (is_older[entry.id] and entry.status is EventStatus.APPLIED):
                return entry
            if entry.id in reconciled.rejected:
                return replace(entry, status=EventStatus.REJECTED, reason=reconciled.rejected[entry.id])
            if entry.id not in reconciled.superseded:
                return replace(entry, status=EventStatus.APPLIED, reason=None)
            if entry.status is EventStatus.REJECTED:
                return entry
            return replace(entry, status=EventStatus.SUPERSEDED, reason="the register is newer")

        return replace(self, entries=tuple(map(verdict, self.entries)))

    def settling(self, register_time: datetime, new_register: bool) -> Self:
        """Settle each rejected event that a newer register or a correction makes up for, or that only
        repeats what is recorded. One that has no time is settled by the next new register."""
        applied = self.reports(EventStatus.APPLIED)

        def only_repeats(event: DatedEvent) -> bool:
            about = [each for each in applied if event.serial in (each.serial, each.serial_in)]
            before = [each for each in about if each.at <= event.at][-1:]
            return any(repeats(event, each) for each in before or about[:1])

        def settled(number: int, entry: Entry) -> bool:
            if entry.event is None and new_register and not entry.is_new:
                return True
            if entry.event and (entry.event.at < register_time or only_repeats(entry.event)):
                return True
            later = (each for each in self.entries[number + 1 :] if each.status is EventStatus.APPLIED)
            return any(each.event and corrects(each.event, entry.event or entry.record) for each in later)

        entries = (
            replace(entry, settled=True) if entry.unsettled and settled(number, entry) else entry
            for number, entry in enumerate(self.entries)
        )
        return replace(self, entries=tuple(entries))

    def closing(self, register_time: datetime, holding: Iterable[str]) -> Self:
        """Take out of play what the register has made history, so that later runs need not read it.

        `holding` are the events that the state still rests on, whatever their age."""
        recent = {each.id for each in self.entries if each.event and each.event.at >= register_time}
        in_play = {*holding, *recent, *(each.id for each in self.entries if each.unsettled)}
        for entry in self.entries:
            if entry.event and entry.event.event in in_play:
                in_play.add(entry.id)
        return replace(
            self, entries=tuple(replace(each, in_play=each.id in in_play) for each in self.entries)
        )
