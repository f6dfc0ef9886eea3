"""A due list as requirements and compliance."""

import pytest

from data.extract.fleet import read_fleet
from data.time.units import MONTH
from data.validation.validate import run_expectations
from expectations.findings import errors_in
from tests.data.extract.test_due_list import fleet_of
from tests.folders import utc

HEAD = "system,type,serial,task,interval,to_go,next_due"
SPARE = "type,serial\npump,S1"


class Read:
    """What the readers make of some rows for the system A1, which has flown 14,000 hours."""

    def __init__(self, folder, *rows, head=HEAD, **tables):
        self.fleet = read_fleet(fleet_of(folder, *(f"A1,{row}" for row in rows), head=head, **tables))
        self.findings = run_expectations(self.fleet, "polars")[0]
        self.errors = errors_in(self.findings)

    def rows(self, table, columns):
        assert self.errors == []
        return set(self.fleet.sheets[table].frame.select(columns.split()).rows())


@pytest.mark.parametrize(
    ("headers", "cells"),
    [
        # 13,100 + 1,000 - 14,000 leaves 100 hours, and 12 months from 20 March is 19 days after 1 March.
        ("Interval Hours,Interval Months,Last Done Hours,Last Done Date", "1000,12,13100,2026-03-20"),
        ("Interval (FH),Interval (YR),Remaining (FH),Remaining (days)", "1000,1,100,19"),
        ("FH limit,Months interval,Next due hours,Next due date", "1000,12,14100,2027-03-20"),
        ("Interval hrs,Interval days,Interval MO,Due in hours,Due date", "1000,,12,100,2027-03-20"),
        ("Interval,Interval months,Done at FH,Last done", "1000 FH,12,13100,2026-03-20"),
    ],
)
def test_each_unit_may_have_its_own_columns(tmp_path, headers, cells):
    read = Read(tmp_path, f"pump,P1,{cells}", head=f"system,type,serial,{headers}")
    assert read.rows("requirements", "task max_hours max_age") == {("overhaul", 1000, 12 * MONTH)}
    assert read.rows("compliance", "hours_left due") == {(100, utc("2027-03-20"))}


def test_calendar_months_since_last_done_end_with_the_month(tmp_path):
    read = Read(tmp_path, "pump,P1,24 calendar months,2025-04-03", head="system,type,serial,interval,done")
    assert read.rows("compliance", "due") == {(utc("2027-04-30"),)}


def test_a_first_interval_and_an_extension_stand(tmp_path):
    read = Read(tmp_path, "pump,P1,,100 FH,108,", "fan,F1,,6 MO,,2028-01-10")
    assert read.rows("compliance", "hours_left due") == {(108, None), (None, utc("2028-01-10"))}


def test_a_bare_number_is_in_the_miles_of_its_interval(tmp_path):
    fleet_of(tmp_path, "A1,tyre,T1,,5000 mi,1000,", head=HEAD)
    with (tmp_path / "fleet.toml").open("a") as settings:
        settings.write('[meters]\nnames = ["km"]')
    assert read_fleet(tmp_path).sheets["compliance"].frame["km_left"][0] == pytest.approx(1609.344)


def test_a_bare_number_beside_months_is_days_only_if_something_shows_it(tmp_path):
    rows = "fan,F1,,24 MO,19,", "pump,P1,,900 FH,50,"
    assert "constants.unit" in Read(tmp_path, *rows).errors[0].message
    assert (utc("2027-03-20"),) in Read(tmp_path, *rows, "fan,F2,,24 MO,300,").rows("compliance", "due")
    read = Read(tmp_path, *(f"{row},months" for row in rows), head=f"{HEAD},unit")
    assert read.rows("compliance", "hours_left due") == {(None, utc("2028-10-01")), (50, None)}


@pytest.mark.parametrize("name", ["Life raft inspection", "HP disk LLP discard", "LLP"])
def test_only_a_plain_word_has_an_obvious_action(tmp_path, name):
    rows = [f"pump,P{n},{task},900 FH,50," for n in (1, 2) for task in ("OVERHAUL", "Throw away", name)]
    assert [(each.row, each.value, each.check) for each in Read(tmp_path, *rows).errors] == [
        (4, name, "action")
    ]
    read = Read(tmp_path, *rows, requirements=f"type,task,action,cost\npump,{name.lower()},on wing,70")
    assert read.rows("requirements", "task action cost max_hours") == {
        ("OVERHAUL", "shop", None, 900),
        ("Throw away", "discard", None, 900),
        (name.lower(), "on_wing", 70, 900),
    }


def test_a_dated_discard_is_when_the_part_expires(tmp_path):
    rows = (
        "squib,Q1,Discard,10 years,,2027-03-20",
        "bottle,B1,Life limit,,,2027-04-02",
        "fan,F1,Test,1 YR,,2027-05-01",
    )
    assert Read(tmp_path, *rows).rows("components", "serial expires due") == {
        ("Q1", utc("2027-03-20"), None),
        ("B1", utc("2027-04-02"), None),
        ("F1", None, None),
    }


def test_no_interval_spreads_to_a_serial_or_task_that_did_not_have_it(tmp_path):
    rows = [f"pump,P{n},Overhaul,{most} FH,50," for n, most in enumerate((3000, 800, 3000))]
    read = Read(tmp_path, *rows, "pump,P0,Test,100 FH,20,", "pump,P2,Inspection,,30 FC,", stock=SPARE)
    assert read.rows("requirements", "task serial max_hours once") == {
        ("Overhaul", None, 3000, "no"),
        ("Overhaul", "P1", 800, "no"),
        ("Test", "P0", 100, "no"),
        ("Inspection", "P2", None, "yes"),
    }


def test_a_spare_takes_what_most_serials_have(tmp_path):
    read = Read(tmp_path, "pump,P1,,900 FH,5,", "pump,P2,,900 FH,5,", "pump,P3,,O/C,,", stock=SPARE)
    assert read.rows("requirements", "serial max_hours") == {("P1", 900), ("P2", 900), ("S1", 900)}


def test_a_part_whose_type_is_spelt_in_two_ways_is_refused(tmp_path):
    read = Read(tmp_path, "pump,P1,,900 FH,5,", "PUMP,P1,,24 MO,,2027-05-01")
    assert [each.value for each in read.errors] == ["pump", "PUMP"]


def test_two_intervals_in_one_unit_are_two_tasks(tmp_path):
    read = Read(tmp_path, "pump,P1,,3000 FH,2000,", "pump,P1,,500 FH,400,")
    assert read.rows("compliance", "task hours_left") == {
        ("overhaul (3000 hours)", 2000),
        ("overhaul (500 hours)", 400),
    }


def test_a_bulletin_holds_for_its_serial_and_goes_when_it_leaves_the_list(tmp_path):
    terms = "type,task,action,once,includes\npump,SB 12,shop,yes,\npump,Overhaul,,,SB 12"
    rows = "pump,P1,Overhaul,900 FH,50,", "pump,P1,SB 12,200 FH,20,"
    read = Read(tmp_path, *rows, requirements=terms, stock=SPARE)
    assert read.rows("requirements", "task serial includes") == {
        ("Overhaul", None, "SB 12"),
        ("SB 12", "P1", None),
    }
    read = Read(tmp_path, rows[0], requirements=terms, stock=SPARE)
    assert read.rows("requirements", "task serial includes") == {("Overhaul", None, None)}
    assert [each.value for each in read.findings if each.check == "unlisted"] == ["SB 12"]


def test_an_engine_s_tasks_count_from_its_overhaul_or_from_new(tmp_path):
    rows = [
        f"engine,{row},"
        for row in ("E1,Overhaul,8000 FH,5000", "E1,HSI,4000 FH,1000", "E2,Overhaul,8000 FH,700")
    ]
    rows += [f"engine,{serial},Disk,15000 FC,9000," for serial in ("E1", "E2")]
    terms = "type,task,action,includes\nengine,Overhaul,,HSI\nengine,HSI,shop,\nengine,Disk,shop,"
    stock = "type,serial,TSO,TSN,CSO,CSN\nengine,E3,300,3300,200,6200"
    read = Read(tmp_path, *rows, requirements=terms, stock=stock)
    assert read.rows("requirements", "task serial") == {("Overhaul", None), ("HSI", None), ("Disk", None)}
    assert read.rows("compliance", "serial task hours cycles hours_left") >= {
        ("E2", "HSI", None, None, 700),  # The list leaves it out, because the overhaul comes first.
        ("E3", "Overhaul", 300, None, None),
        ("E3", "HSI", 300, None, None),
        ("E3", "Disk", None, 6200, None),
    }
