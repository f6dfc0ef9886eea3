"""The tables of an operator's plan. The arithmetic is in tests/data/harbour.py."""

import csv
from datetime import UTC, date, datetime
from math import exp
from xml.etree import ElementTree

import pytest
from pytest import approx

from data.assembly.load import load_fleet
from data.results import read_plan_folder, write_plan_folder
from rotable.cli.summary import show_plan
from tests.data.harbour import LIFE_LOST, PLAN, SHORTAGE_RISK, harbour
from tests.stores import tables_of, write_small_fleet

EMPTY_SHELF = "shelf empty; 18% chance of a removal before the next is back"  # 1 - exp(-0.2)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("harbour")


@pytest.fixture(scope="module")
def tables(folder):
    return harbour(folder)


def reasons(tables):
    return dict(tables["repairs"].select("serial", "reason").rows())


def test_the_summary_gives_the_money(tables):
    figures = [tables.summary[name] for name in ("spend", "life_lost", "shortage_risk", "maintenance_cost")]

    assert tables.sound
    assert figures == approx([1590, LIFE_LOST, SHORTAGE_RISK, 200 + LIFE_LOST])


def test_each_kind_of_limit_has_what_is_left_and_its_last_day(tables):
    columns = "driving_limit", "life_left", "life_left_share", "last_day", "life_lost"

    assert tables["replacements"].select(columns).rows() == [
        ("life_hours", approx(10), approx(0.01), date(2027, 1, 30), approx(100)),
        ("due", 5, 5 / 19, date(2027, 2, 3), approx(200 * 5 / 19)),
        ("age", 2, 0.02, date(2027, 2, 4), approx(2)),
    ]
    assert tables["intervals"].filter(type="seat").select(columns[:4]).rows() == [(None,) * 4]


def test_a_limit_that_lies_past_the_calendar_has_no_date(tmp_path):
    tables = harbour(tmp_path, ("A1,100,10", "A1,100,0.000001"))

    assert tables["intervals"].filter(serial="E2")["last_day"].to_list() == [None]


def test_a_retirement_has_its_date_and_the_price_of_a_new_one(tables):
    assert tables["retirements"].rows() == [
        ("engine", "E1", 5, date(2027, 1, 29), "A1", 50000, None, approx(410), None)
    ]


def test_a_vendor_has_a_price_and_a_day_to_ship_but_no_lines(tables):
    repair = tables["repairs"].filter(workshop="vendor").select("line", "cost", "added_cost", "ship")

    assert repair.rows() == [(None, 180, 0, datetime(2027, 1, 29, 7, tzinfo=UTC))]
    assert tables["workshop_load"].filter(workshop="vendor")["lines"].count() == 0


def test_the_risk_and_the_load_of_unscheduled_removals(tables):
    chances = tables["stock_levels"].filter(type="battery")["stockout_chance"]
    load = tables["workshop_load"].filter(workshop="own")["unscheduled_lines"]

    assert chances[:3].to_list() == approx([1 - exp(-0.1), 1 - exp(-0.2), 1 - 1.2 * exp(-0.2)])
    assert load[:3].to_list() == approx([0.1, 0.2, 0.2])
    assert tables["stock_levels"].filter(type="slide")["stockout_chance"].count() == 0


def test_each_repair_has_its_reason(tables):
    assert reasons(tables) == {
        "B3": f"{EMPTY_SHELF}; then needed for A1 on 2 February",
        "S1": "back to the shelf for the work after this plan",
        "B1": EMPTY_SHELF,
    }


def test_a_small_risk_is_given_only_if_no_system_needs_the_part(tmp_path):
    found = reasons(harbour(tmp_path, ("T1,", "B2,battery,serviceable,,2027-01-20,,2027-01-20, T1,")))

    assert found["B3"] == "needed for A1 on 2 February"
    # 1 - 1.2 exp(-0.2)
    assert found["B1"] == "1 on the shelf; 2% chance of more removals than that before the next is back"


@pytest.mark.parametrize(
    ("edit", "expected"),
    [
        (
            ("lines = 1", "lines = 1"),
            ["already under way", "one more on the shelf, which the contract rewards"],
        ),
        # 007 came off on the 27th, and is due in 2 days.
        (
            ("lines = 1", 'lines = 1\n[plan]\ncontract = "turnaround"'),
            ["already under way", "due back on 29 March under the contract"],
        ),
        # P2 goes on in step 3, when P3 is back.
        (
            ("early_penalty\npump,2,1,6,2,7,0", "min_stock\npump,2,1,6,2,7,1"),
            [
                "keeps the shelf at its floor of 1 from 27 March",
                "one more on the shelf, which the contract rewards",
            ],
        ),
    ],
)
def test_a_floor_or_a_contract_is_a_reason_too(tmp_path, edit, expected):
    assert tables_of(write_small_fleet(tmp_path, edit))["repairs"]["reason"].to_list() == expected


def test_the_plan_folder_has_the_fleets_own_clock_and_reads_back(tables, folder, tmp_path):
    write_plan_folder(tmp_path, tables)
    fleet = load_fleet(folder)

    first = next(csv.DictReader((tmp_path / "repairs.csv").read_text().splitlines()))
    assert first["start"] == "2027-01-25T00:00:00-07:00"
    assert "E1,5,2027-01-29,A1" in (tmp_path / "retirements.csv").read_text()
    assert read_plan_folder(tmp_path, fleet) == (PLAN, fleet.calendar, [])


def test_the_terminal_gives_the_money_and_the_retirements(tables, capsys):
    show_plan(tables.noting(when_due_cost=200 + LIFE_LOST + SHORTAGE_RISK + 100))

    said = " ".join(capsys.readouterr().out.split())
    assert (
        "Spend 1,590 Maintenance cost 764.63 Life thrown away 564.63 Shortage risk 177.46 Saving 100 " in said
    )
    assert "2027-01-29 engine E1, off A1" in said


def test_a_notebook_draws_the_timeline_and_names_stay_text(tmp_path):
    tables = harbour(tmp_path)
    renamed = {
        name: tables[name].with_columns(system=tables[name]["system"] + "<b>&")
        for name in ("replacements", "intervals")
    }

    drawing = ElementTree.fromstring(f"<div>{tables.adding(**renamed)._repr_html_()}</div>")

    assert [each.text for each in drawing.findall("svg/circle/title")] == [
        "A1<b>&, 2027-01-29\nengine 1: E1 off, E2 on\nslide 1: S1 off, S2 on",
        "A1<b>&, 2027-02-02\nbattery 1: B1 off, B3 on",
    ]
    assert len(drawing.findall("svg/rect")) == 2 + 2 + 3  # the days in repair
