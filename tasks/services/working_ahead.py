"""Work that a run will find done, for a process that would otherwise be waiting."""

from contextlib import suppress
from datetime import datetime
from importlib import import_module
from pathlib import Path

from data.assembly.load import load_fleet, read_fleet
from data.results import Timeline
from data.store import Store, rows
from tasks.services.context import Request, replan_context


def build_ahead(folder: Path, store: Path, now: datetime | None = None, reschedule: bool = True) -> None:
    """Read the fleet and build its problem. Both are remembered by content, so no run gets a stale one."""
    # The run meets any fault again, and reports it.
    with suppress(Exception):
        fleet, checkpoint_json = load_fleet(folder, now), None
        if Store(store).edition():
            with Store(store).read(only_recent=True) as connection:
                checkpoint_json = rows.checkpoint(connection)
        context = replan_context(fleet, Request(checkpoint_json, now=now, reschedule=reschedule))
        Timeline.of(context.base.fleet, context.base.origins.horizon)


def load_validator_ahead(folder: Path, store: Path, now: datetime | None) -> None:
    """Import Great Expectations, if the planning run is going to need it."""
    with suppress(Exception):
        if not Store(store).has_planned_from(read_fleet(folder, now)):
            import_module("expectations.suites")
