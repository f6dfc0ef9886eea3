"""Takes in events from a sender who is there to be told if one must be refused."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

from data.events import Record
from data.events.inbox import Inbox
from data.events.log import EventLog
from data.settings.schema import Settings
from data.store import Store


def record_events(
    store: Path, records: Sequence[Record], settings: Settings, now: datetime | None = None
) -> Path | None:
    """Put the events that the store lacks into the inbox, and return their delivery, or None if it has all.

    It raises ReusedId, and records nothing, if an id is known with other content."""
    stored = refuse_reused_ids(store, records, settings)
    new = [record for record in records if record["id"] not in stored]
    return Inbox(store).put(new, now) if new else None


def refuse_reused_ids(store: Path, records: Sequence[Record], settings: Settings) -> set[str]:
    """Raise ReusedId if an id is known with other content. Otherwise return the ids that the store has.

    Should two senders race for one id, the run rejects the second."""
    ids = {record["id"] for record in records}
    # The inbox is read first, since an event leaves it only once the store has it.
    waiting = (record for delivery in Inbox(store).deliveries() for record in delivery.records)
    queued = EventLog.of((), (record for record in waiting if str(record.get("id")) in ids), settings).rows
    known = "select id, record, status, reason from events where id in (select unnest(?::varchar[]))"
    stored = Store(store).query(known, [sorted(ids)]).to_dicts() if Store(store).edition() else []
    EventLog.of([*queued, *stored], records, settings, strict=True)
    return {row["id"] for row in stored}
