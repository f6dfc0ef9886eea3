"""The crews' work as an iCalendar file (RFC 5545)."""

import re
from datetime import UTC, datetime, timedelta
from pathlib import Path
from uuid import NAMESPACE_URL, uuid5

from duckdb import DuckDBPyConnection

from data.reports.crews import CrewWork
from data.reports.wording import dated
from data.results.schema import Row
from data.words import counted

_TASKS = {
    "replace": "{type} {position}: {serial} off, {serial_in} on",
    "receive": "Receive {type} {serial} from {place}",
    "issue": "Issue {type} {serial} to {place}",
    "ship": "Ship {type} {serial} to {place}",
    "retire": "Retire {type} {serial}",
    "repair": "Start {type} {serial} on line {line}",
    "on_wing": "{type} {position}, {serial}: {tasks}",
    "order": "Order a new {type}",
    "lease": "Lease one more {type}",
}


def write_calendar(connection: DuckDBPyConnection, path: Path, work: CrewWork | None = None) -> None:
    """An entry for each occasion, at its window, and a whole day's entry for the stores and each workshop."""
    from icalendar import Calendar, Event, Timezone, TimezoneStandard

    work = work or CrewWork.read(connection)
    tasks, run = work.with_part_numbers(), work.run
    calendar = Calendar()
    calendar.add("prodid", "-//Rotable//Work lists//EN")
    calendar.add("version", "2.0")
    calendar.add("x-wr-calname", _text(f"Maintenance of {run['fleet'] or 'the fleet'}"))
    # A calendar must have a component even in a week with no work, and no program shows this one.
    always = TimezoneStandard()
    always.add("dtstart", datetime(1970, 1, 1))
    always.add("tzoffsetfrom", timedelta(0))
    always.add("tzoffsetto", timedelta(0))
    zone = Timezone(tzid="UTC")
    zone.add_component(always)
    calendar.add_component(zone)
    entries: dict[tuple, list[Row]] = {}
    for task in tasks.to_dicts():
        place = "Stores" if task["crew"] == "stores" else task["place"]
        when = task["start"].astimezone(UTC) if task["crew"] == "hangar" else task["date"]
        entries.setdefault((task["crew"], place, when), []).append(task)
    for (crew, place, when), rows in entries.items():
        noun = {"hangar": "replacement", "stores": "task", "workshop": "repair"}[crew]
        if crew == "hangar" and any(row["task"] != "replace" for row in rows):
            noun = "task"
        entry = Event()
        entry.add("uid", str(uuid5(NAMESPACE_URL, repr((run["fleet"], crew, place, str(when))))))
        entry.add("dtstamp", run["written"].astimezone(UTC))
        entry.add("sequence", run["run_id"])
        entry.add("dtstart", when)
        entry.add(
            "dtend", rows[0]["finish"].astimezone(UTC) if crew == "hangar" else when + timedelta(days=1)
        )
        entry.add("summary", _text(f"{place}: {counted(len(rows), noun)}"))
        entry.add("description", "\n".join(_text(_in_words(row)) for row in rows))
        entry.add("categories", [crew])
        calendar.add_component(entry)
    path.write_bytes(calendar.to_ical())


def _text(line: str) -> str:
    """The format allows no control character in a text."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", line)


def _in_words(task: Row) -> str:
    latest = task["last_day"] and f"by {dated(task['last_day'])} at the latest"
    workscope = task.get("tasks") if task["task"] != "on_wing" else None
    words = _TASKS[task["task"]].format_map(task)
    if task["task"] == "order" and task["serial"]:
        words += f" in place of {task['serial']}"
    return "; ".join(filter(None, [words, workscope, latest, task["reason"]]))
