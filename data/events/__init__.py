"""Events, from the sender's file to the run that takes them."""

from data.events.dated import DatedEvent, Record
from data.events.reading import read_events

__all__ = ["DatedEvent", "Record", "read_events"]
