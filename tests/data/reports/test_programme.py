"""What the report and the crews' lists say of a programme, of the margin and of work that is in doubt."""

from datetime import date, datetime
from zoneinfo import ZoneInfo

import polars as pl

from data.reports.crews import CrewWork
from data.reports.wording import day
from tests.data.reports.fleet import words

ZONE = ZoneInfo("Europe/Stockholm")


def march(number):
    return datetime(2027, 3, number, tzinfo=ZONE)


def text(fleet, section=None):
    return words(fleet.report, section).replace("\xa0", " ")


def test_visits_orders_discards_and_on_wing_tasks_are_in_the_report_and_the_crews_lists(fleet):
    tables = fleet.tables()
    workscope = pl.when(serial="007").then(pl.lit("inspection; seal"))
    order = {"type": "valve", "serial": "new for V3", "replaces": "V3", "cost": 900.0}
    order |= {
        "order_step": 1,
        "order_date": date(2027, 3, 25),
        "ready_step": 5,
        "ready_date": date(2027, 3, 29),
    }
    to_order = {"type": "valve", "kind": "buy", "replaces": "V3", "cost": 900.0, "order_step": 1}
    to_order |= {"order_by": date(2027, 3, 25), "needed_from": date(2027, 3, 29), "reason": "in place of V3"}
    discard = {"type": "valve", "serial": "V3", "step": 3, "date": date(2027, 3, 27), "system": "Ash"}
    check = {
        "system": "Birch",
        "type": "valve",
        "position": "1",
        "serial": "V2",
        "task": "leak check",
        "step": 1,
    }
    check |= {"date": date(2027, 3, 25), "window_start": march(25), "window_end": march(26)}
    fleet.publish(
        tables.adding(
            repairs=tables["repairs"].with_columns(tasks=workscope),
            purchases=[order],
            orders=[to_order],
            retirements=[discard | {"replaced_by": "new for V3"}],
            on_wing_tasks=[check],
        )
    )

    programme = text(fleet, "programme")
    assert "Mon 29 Mar workshop pump 007 inspection; seal" in programme
    assert "Thu 25 Mar valve buy Mon 29 Mar 900 in place of V3" in text(fleet, "orders")
    assert "Sat 27 Mar valve V3 Ash yes" in programme
    assert "Thu 25 Mar Birch valve 1 V2 leak check" in programme
    assert "To order valve by Thu 25 Mar, in place of V3" in text(fleet, "at-risk")
    with fleet.store.read() as connection:
        lists = CrewWork.read(connection).lists()
    assert lists["Hangar"]["On-wing task"].drop_nulls().to_list() == ["leak check of V2"]
    assert lists["Stores"].filter(Task="order").select("Day", "Serial").rows() == [(date(2027, 3, 25), "V3")]
    assert lists["Stores"].filter(Serial="new for V3")["Day"].to_list() == [date(2027, 3, 29)]
    assert lists["Workshop"]["Tasks"].drop_nulls().to_list() == ["inspection; seal"]


def test_each_removal_says_what_it_has_left_and_a_position_without_its_margin_is_listed(fleet):
    tables = fleet.tables()
    fleet.publish(
        tables.adding(intervals=tables["intervals"].with_columns(short_of_margin=pl.col("serial") == "007"))
    )

    # 007 has been on for four of its six days.
    assert "Sat 27 Mar Ash pump 1 007 2 days" in text(fleet, "removals")
    assert "Cannot keep the margin Ash, pump (007): 2 days left on Sat 27 Mar" in text(fleet, "at-risk")


def test_unconfirmed_work_heads_the_report_and_is_listed_again_from_its_last_day(fleet):
    def hangar(now):
        fleet.publish(fleet.tables().noting(now=now))
        with fleet.run("reschedule") as run:
            run.note(now=now)
        with fleet.store.read() as connection:
            return CrewWork.read(connection).tasks.filter(crew="hangar")["serial"].to_list()

    # 007 was to come off on the 27th, and must by the 29th. The valves have weeks left.
    assert hangar(march(28)) == [] and "The plan is sound" in text(fleet)
    assert hangar(march(29)) == ["007"] and "The plan is sound" not in text(fleet)
    assert "Past the limit, and not confirmed: 1 replacement. pump 007 was to come off Ash" in text(fleet)


def test_a_job_with_no_due_time_is_neither_late_nor_counted(fleet):
    types = fleet.folder / "component_types.csv"
    types.write_text(types.read_text().replace("valve,1,0,30,5,7", "valve,1,0,30,,"))
    fleet.publish()

    # Both pumps are late, and the two valves no longer count as on time.
    assert " 0% of repairs are back on time" in text(fleet)
    shares = fleet.store.query("select type, share_on_time from turnaround_by_workshop order by type")
    assert shares.rows() == [("pump", 0), ("valve", None)]


def test_a_date_has_its_year_unless_that_is_obvious():
    present = date(2027, 12, 28)
    days = [date(2027, 11, 1), date(2028, 1, 3), date(2028, 3, 1), date(2027, 1, 4)]

    assert [day(each, present).split()[3:] for each in days] == [[], [], ["2028"], ["2027"]]
