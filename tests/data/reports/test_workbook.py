from datetime import datetime

from openpyxl import load_workbook

from data.reports import DOCUMENTS


def rows(fleet, sheet):
    return list(load_workbook(fleet.workbook)[sheet].values)


def march(day):
    return datetime(2027, 3, day)


def test_every_sheet_has_a_frozen_header_and_filters(published):
    workbook = load_workbook(published.workbook)
    assert workbook.sheetnames == [
        "Today",
        "Summary",
        "Replacements",
        "Workshop",
        "Budget",
        "Workshop statements",
        "Spend",
        "Stocks",
        "Changes",
        "KPIs",
        "Input",
    ]
    for sheet in workbook.worksheets[1:]:
        assert (sheet.freeze_panes, sheet.auto_filter.ref) == ("A2", sheet.dimensions)


def test_replacements_come_by_day_with_real_dates(published):
    # 007 went on on the 23rd and lasts 6 days; the valves went on on the 20th and last 30.
    assert rows(published, "Replacements")[1:] == [
        (
            march(25),
            "Birch",
            "valve",
            "1",
            "V1",
            "V2",
            march(25),
            march(26),
            25,
            "days",
            datetime(2027, 4, 19),
            None,
        ),
        (march(27), "Ash", "pump", "1", "007", "P2", march(27), march(28), 2, "days", march(29), None),
        (
            march(27),
            "Ash",
            "valve",
            "1",
            "V3",
            "V1",
            march(27),
            march(28),
            23,
            "days",
            datetime(2027, 4, 19),
            None,
        ),
    ]


def test_the_workshops_times_are_local_on_both_sides_of_a_clock_change(published):
    april = datetime(2027, 4, 1)
    assert [row[:9] for row in rows(published, "Workshop")[1:]] == [
        (march(24), "workshop", 1, "pump", "P3", None, march(26), march(27), 1),
        (march(26), "workshop", 1, "valve", "V1", "Birch", march(27), march(27), 0),
        (march(29), "workshop", 1, "pump", "007", "Ash", march(31), april, 3),
        (march(31), "workshop", 1, "valve", "V3", "Ash", april, april, 0),
    ]


def test_stocks_and_kpis_are_numbers(published):
    pumps = [(when.day, *levels) for when, kind, *levels in rows(published, "Stocks") if kind == "pump"]
    assert pumps == [(25, 1, 0, 0), (27, 1, 0, 1), (29, 1, 0, 0), (1, 2, 0, 0)]
    kpis = dict(zip(*rows(published, "KPIs"), strict=True))
    assert (kpis["Maintenance cost"], kpis["Availability"], kpis["Penalty, per repair"]) == (112, 1.25, 28)


def test_changes_say_from_when_to_when_and_why(replanned):
    assert rows(replanned, "Changes")[1:] == [
        ("replacement", "moved", "Ash", "pump", None, "007", march(27), march(28), "Ash is late", None, None)
    ]


def test_the_summary_warns_as_the_report_does_and_names_its_run(fleet):
    fleet.documents = DOCUMENTS
    summary = dict(rows(fleet.publish(fleet.tables(ash_step=None).noting(stale=True)), "Summary"))
    assert {"The plan is not sound.", "The plan is stale."} < summary.keys()
    assert summary["Broken rule"].startswith("007 on Ash reaches its limit on 29 March")
    assert summary["Written by"].startswith("Run 1,")


def test_names_stay_text(oddly_named):
    cells = [cell for sheet in load_workbook(oddly_named.workbook) for row in sheet for cell in row]
    assert {cell.value for cell in cells if cell.data_type == "s"} > set(oddly_named.names.values())
    assert not [cell for cell in cells if cell.data_type == "f" or cell.hyperlink]
