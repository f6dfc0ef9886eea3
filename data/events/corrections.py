"""How one report takes back, corrects or repeats another."""

from collections.abc import Iterable, Mapping
from difflib import SequenceMatcher, get_close_matches

from data.events.records import DatedEvent, Record, kind_word
from models.domain.events import Kind

ALIKE = 0.75
"""The share of two names that must agree: one wrong character in four."""


def withdrawals(events: Mapping[str, DatedEvent | None]) -> tuple[dict[str, DatedEvent], dict[str, str]]:
    """Return the withdrawal that takes back each withdrawn id, and why each faulty withdrawal is so.

    `events` are in order of arrival, with None for an unreadable one. A withdrawal may itself be withdrawn
    by a later one, so the latest are settled first."""
    withdrawn: dict[str, DatedEvent] = {}
    faulty: dict[str, str] = {}
    later: set[str] = set()
    for name, event in reversed(list(events.items())):
        if event is None or event.event is None:
            continue
        later.add(name)
        if event.event not in events:
            faulty[name] = f"there is no event {event.event} to withdraw"
        elif event.event in later:
            faulty[name] = "a withdrawal can only be taken back by a later one"
        elif name not in withdrawn:
            withdrawn[event.event] = event
    return withdrawn, faulty


def corrected_readings(events: Iterable[DatedEvent]) -> dict[str, DatedEvent]:
    """Return the correction of each reading that is followed by one of the same meters for the same time.

    `events` are in order of arrival."""
    corrected: dict[str, DatedEvent] = {}
    earlier: dict[tuple, list[DatedEvent]] = {}
    for event in events:
        subject = event.at, event.serial, event.system
        if event.kind is Kind.METER_CHANGED:
            earlier.pop(subject, None)
        elif event.kind is Kind.READING:
            for each in earlier.setdefault(subject, []):
                same_type = each.type in (None, event.type) or event.type is None
                covers = each.readings.keys() <= event.readings.keys()
                if same_type and covers and each.readings != event.readings:
                    corrected.setdefault(each.id, event)
            earlier[subject].append(event)
    return corrected


def corrects(event: DatedEvent, rejected: DatedEvent | Record) -> bool:
    """Tell whether an event is a rejected one sent again: of its kind, about its subject or its moment."""
    if not isinstance(rejected, DatedEvent):
        meant = get_close_matches(kind_word(rejected.get("kind")), list(Kind), n=1, cutoff=ALIKE)
        subject = {str(rejected.get(name)).strip() for name in ("serial", "system") if rejected.get(name)}
        same_subject = event.kind is Kind.CAPACITY or (event.serial or event.system) in subject
        return meant == [event.kind] and same_subject
    # Many things are reported for one bare date, so a mistyped serial must also look like the right one.
    alike = SequenceMatcher(None, event.serial or "", rejected.serial or "").ratio() >= ALIKE
    same_subject = (event.serial, event.system, event.event) == (
        rejected.serial,
        rejected.system,
        rejected.event,
    )
    return event.kind is rejected.kind and (same_subject or (event.at == rejected.at and alike))


def repeats(event: DatedEvent, recorded: DatedEvent) -> bool:
    """Tell whether an event says nothing that the recorded one does not, but for its time."""
    known = recorded.content
    unsaid = ("at",) if recorded.type else ("at", "type")
    return all(known.get(name) == value for name, value in event.content.items() if name not in unsaid)
