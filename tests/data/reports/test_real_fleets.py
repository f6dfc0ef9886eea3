"""An operator's plan in the report, the workbook, the calendar and `rotable today`."""

import json
from datetime import UTC, date, datetime

import pytest
from icalendar import Calendar
from openpyxl import load_workbook

from data.assembly.load import read_fleet
from data.reports import DOCUMENTS
from data.results.published import Published
from data.store import Store
from rotable.cli.published import show_published
from tests.commands import run
from tests.data.harbour import LIFE_LOST, SHORTAGE_RISK, harbour
from tests.data.reports.fleet import words

EVENTS = [
    {
        "id": "e1",
        "at": datetime(2027, 1, 25, 16, tzinfo=UTC),
        "kind": "repair_started",
        "serial": "B3",
        "status": "applied",
    },
    {
        "id": "e4",
        "at": datetime(2027, 2, 2, 3, tzinfo=UTC),
        "kind": "failure",
        "serial": "B1",
        "status": "applied",
    },
    {"id": "e2", "kind": "failure", "status": "rejected", "reason": "there is no X9", "unsettled": True},
    {"id": "e3", "kind": "capacity", "status": "rejected", "reason": "there is no shop", "unsettled": False},
]


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    folder = tmp_path_factory.mktemp("harbour")
    tables = harbour(folder).noting(when_due_cost=2 * (200 + LIFE_LOST + SHORTAGE_RISK))
    with Store(folder / "store").run("plan", DOCUMENTS) as night:
        night.add_inputs(read_fleet(folder))
        night.add_events(EVENTS)
        night.add_plan(tables)
    return Store(folder / "store")


def test_the_report_opens_with_what_is_unsettled_and_then_with_money(store):
    text = words(store.folder / "report.html")

    assert text.index("1 rejected event to settle. e2: there is no X9. Send") < text.index(
        "The plan is sound."
    )
    budget = dict(store.query("select category, sum(amount) from current_budget group by 1").rows())
    unscheduled = budget.pop("unscheduled work")
    # The plan's 1,590, and a new engine for the one that is retired.
    assert budget == {"occasions": 200, "planned work": 1390, "purchases": 50_000}
    assert (
        text.index(f"Budget {51_590 + unscheduled:,.0f}")
        < text.index("Life thrown away 564.6")
        < text.index("Maintenance cost")
    )
    assert "Saving 942.1 Against replacing each part when due, or at the check before: 50%" in text
    assert "51.5k Jan ’27" in words(store.folder / "report.html", "months")  # noqa: RUF001
    assert "Turn-around penalty" not in text


def test_the_report_gives_risks_retirements_and_reasons(store):
    report = store.folder / "report.html"

    assert "battery: 18% in the week of Mon 25 Jan" in words(report, "at-risk")
    assert "engine E1: off A1 on Fri 29 Jan" in words(report, "at-risk")
    assert words(report, "stockouts").endswith("25 Jan 1 Feb battery 18%")
    assert "then needed for A1 on 2 February" in words(report, "work")


def test_the_charts_show_a_vendor_the_load_of_failures_and_a_retirement(store, open_report):
    page = open_report(store.folder / "report.html")

    def traces(section, chart):
        found = (
            page.locator(f"[data-figures={section}] .js-plotly-plot")
            .nth(chart)
            .evaluate("chart => chart.data")
        )
        return {trace["name"]: trace for trace in found}

    assert traces("workshop", 1)["repairs"]["text"] == ["S1"]
    assert traces("load", 0)["With failures"]["y"][:3] == [1.1, 1.2, 0.2]
    assert list(traces("load", 1)) == ["In repair"]
    page.select_option("[name=serial]", label="E1")
    assert page.locator("#journey tbody tr").last.inner_text() == "Fri 29 Jan to Sun 7 Feb\tRetired\t"


def test_the_workbook_opens_with_each_crews_week_on_a_page_of_its_own(store):
    sheet = load_workbook(store.folder / "plan.xlsx").worksheets[0]
    rows = [[cell for cell in row if cell is not None] for row in sheet.values]
    friday, saturday = datetime(2027, 1, 29), datetime(2027, 1, 30)

    assert rows[0] == ["Work for 25 January 2027 to 31 January 2027, as of run 1"]
    assert "e2: there is no X9" in rows[1][0]
    assert [friday, "A1", "engine", "1", "E1", "E2", friday, saturday, saturday, "10 hours left"] in rows
    assert [friday, "ship", "slide", "S1", "vendor"] in rows
    assert [rows[page.id] for page in sheet.row_breaks.brk] == [["Stores"], ["Workshop"]]


def test_the_workbook_has_the_money_the_risk_and_the_retirements(store):
    book = load_workbook(store.folder / "plan.xlsx")

    assert dict(book["Summary"].values)["Spend"] == "1,590"
    assert [row[1:4] for row in book["Spend"].values][1:] == [(1390, 270, 1120), (200, 90, 110)]
    assert sum(row[4] for row in list(book["Spend"].values)[1:]) == pytest.approx(
        100 + 200 * 5 / 19 + 2 + 410
    )
    assert list(book["Risk"].values) == [
        ("Chance of running out, %", "25 Jan 2027", "1 Feb 2027"),
        ("battery", 18, 18),
    ]
    assert list(book["Retirements"].values)[1] == (datetime(2027, 1, 29), "engine", "E1", "A1", 50000, "no")


def test_each_crew_has_its_tasks_in_order(store):
    tasks = store.query(
        "select day(date), crew, task, serial, place, done from crew_work order by crew, sequence"
    )

    assert tasks.filter(crew="stores").drop("crew", "done").rows() == [
        (25, "ship", "B3", "own"),
        (27, "receive", "B3", "own"),
        (29, "issue", "E2", "A1"),
        (29, "issue", "S2", "A1"),
        (29, "ship", "S1", "vendor"),
        (29, "retire", "E1", "A1"),
        (29, "order", "E1", "supplier"),
        (2, "receive", "S1", "vendor"),
        (2, "issue", "B3", "A1"),
        (2, "ship", "B1", "own"),
        (4, "receive", "B1", "own"),
    ]
    assert tasks.filter(crew="workshop").select("serial", "done").rows() == [("B3", True), ("B1", False)]


def test_today_lists_the_days_asked_for_and_writes_them_as_a_calendar(store, tmp_path):
    result = run(
        "today", store.folder.parent, "--now", "2027-01-29", "--days", 5, "--ics", tmp_path / "a.ics"
    )

    assert result.exit_code == 0
    said = " ".join(result.stdout.split())
    assert "Fri 29 Jan A1 slide 1 S1 S2 Wed 3 Feb 5 days left 00:00-24:00" in said
    assert "Tue 2 Feb 1 own 1 battery B1 Thu 4 Feb shelf empty" in said
    assert "e2: there is no X9" in result.stderr
    entries = Calendar.from_ical((tmp_path / "a.ics").read_bytes()).walk("VEVENT")
    assert [(each["summary"], each.decoded("dtstart")) for each in entries] == [
        ("A1: 2 replacements", datetime(2027, 1, 29, 7, tzinfo=UTC)),
        ("A1: 1 replacement", datetime(2027, 2, 2, 7, tzinfo=UTC)),
        ("Stores: 5 tasks", date(2027, 1, 29)),
        ("Stores: 3 tasks", date(2027, 2, 2)),
        ("own: 1 repair", date(2027, 2, 2)),
    ]
    assert (
        entries[1]["description"]
        == "battery 1: B1 off, B3 on; by 1 February 2027 at the latest; it has failed"
    )
    published = Calendar.from_ical((store.folder / "today.ics").read_bytes()).walk("VEVENT")
    assert published[0]["uid"] == entries[0]["uid"]


def test_today_is_one_day_and_refuses_one_outside_the_plan(store):
    # Still the 27th in Vancouver.
    answer = json.loads(run("today", store.folder, "--now", "2027-01-28T06:30Z", "--json").stdout)

    assert (answer["first"], answer["hangar"], answer["workshop"]) == ("2027-01-27", [], [])
    assert [(task["task"], task["serial"]) for task in answer["stores"]] == [("receive", "B3")]
    for bad in ("2027-02-08", "2027-01-24", "soon"):
        assert run("today", store.folder, "--now", bad).exit_code == 2


def test_a_run_ends_with_what_is_unsettled_though_it_took_no_event(store, capsys):
    show_published(Published(2, store.current()), store.folder, as_json=False)

    complaints = capsys.readouterr().err
    assert "event e2 is rejected and not settled: there is no X9" in complaints
    assert "e3" not in complaints
