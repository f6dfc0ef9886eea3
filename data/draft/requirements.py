"""Drafts the `requirements` table in which a due list's tasks get their actions."""

from pathlib import Path

import polars as pl

from data.extract.due_list.items import due_items
from data.extract.due_list.tasks import plain_action, task_of
from data.extract.fleet import read_fleet
from data.results.csv_files import write_csv
from expectations.findings import InputError

FILE = "requirements.csv"
_TO_FILL_IN = ("cost", "repair_time", "workshop", "includes", "once")


def draft_requirements(folder: Path) -> list[str]:
    """Write a row for each listed task if any needs an action, and return the names of the files written.

    No action is guessed, since a wrong one either scraps an engine or repairs a spent disk."""
    try:
        fleet = read_fleet(folder)
    except InputError:
        return []
    tasks: dict[tuple[str, str], tuple[str, str, str | None]] = {}
    for item in due_items(fleet.sheets["due_list"], fleet.sheets["systems"].frame, fleet.register_time):
        if item.has_limit or item.row["interval"]:
            kind, name = item.row["type"], task_of(item)
            tasks.setdefault((kind, name.casefold()), (kind, name, plain_action(name)))
    if all(action for _, _, action in tasks.values()) or (folder / FILE).exists():
        return []
    schema = dict.fromkeys(("type", "task", "action"), pl.String)
    frame = pl.DataFrame(list(tasks.values()), schema, orient="row").sort("type", maintain_order=True)
    write_csv(frame.with_columns(pl.lit(None, pl.String).alias(name) for name in _TO_FILL_IN), folder / FILE)
    return [FILE]
