"""What a store of an earlier version may hold, since it had no limits on names."""

import re
from datetime import date

from icalendar import Calendar
from openpyxl import load_workbook

from data.reports.calendar_file import write_calendar
from data.reports.crews import CrewWork
from data.reports.workbook import write_workbook
from data.store import Store
from tests.stores import tables_of, write_small_fleet


def test_the_workbook_and_the_calendar_stay_whole(tmp_path):
    tables, store = tables_of(write_small_fleet(tmp_path)), Store(tmp_path / "store")
    odd = tables["replacements"].to_dicts()[0] | {"serial_in": "P\x07\x1b2"}
    with store.run("plan", publish=False) as run:
        run.add_plan(tables.adding(replacements=[odd]))
        run.add_events(
            {"id": name, "status": "rejected", "unsettled": True}
            for name in ("x" * 40_000, "y", "z" * 40_000)
        )

    with store.read() as connection:
        write_workbook(connection, tmp_path / "plan.xlsx")
        write_calendar(connection, tmp_path / "week.ics")
        write_calendar(connection, tmp_path / "empty.ics", CrewWork.read(connection, 1, date(2027, 3, 25)))

    values = [row[4] for row in load_workbook(tmp_path / "plan.xlsx")["Input"].values]
    assert sorted(text[0] for text in values[1:]) == ["x", "y", "z"]
    week = (tmp_path / "week.ics").read_bytes()
    assert b"P  2" in week and not re.search(rb"[\x00-\x09\x0b\x0c\x0e-\x1f]", week)
    # RFC 5545, section 3.6: a calendar has at least one component.
    empty = Calendar.from_ical((tmp_path / "empty.ics").read_bytes())
    assert [each.name for each in empty.subcomponents] == ["VTIMEZONE"]
