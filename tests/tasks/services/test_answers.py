"""What to budget and to order, how each workshop does, and which what-if is cheaper.

A1 is free on each of the 61 days from 1 March 2027, at 10 an occasion. Its pump P1 is due on 21 March. A
replacement costs 40, and a repair takes 20 days and costs 500. With no spare, a pump is lacking from 21 March
until P1 is back on 10 April, which is 21 days with both.
"""

from datetime import date

import pytest
from pytest import approx

import rotable
from data.assembly.load import load_fleet
from data.results.what_ifs import difference
from data.store import Store
from tasks.services.context import Request, replan_context
from tasks.services.what_ifs import named_what_ifs, read_what_ifs
from tests.commands import run
from tests.folders import write_folder
from tests.stores import publish
from tests.tasks.services.nights import EXACT, Runs, event, march, write_fleet

REGISTER = "serial,type,state,system,since\nP1,pump,installed,A1,2026-12-11"
SPARE = "\nP2,pump,serviceable,,2027-02-01"
OFFER = "type,workshop,repair_time,cost\npump,workshop,20,{}"


def pump_fleet(folder, spares="", columns="purchase_cost", values="5000", **tables):
    own = {
        "timetable": None,
        "systems": "system,occasion_cost,hours_per_day\nA1,10,10",
        "workshops": "workshop,lines\nworkshop,",
        "interval_costs": None,
        "component_types": f"type,max_interval,replacement_cost,{columns}\npump,100,40,{values}",
        "repair_options": OFFER.format(500),
        "components": REGISTER + spares,
    }
    toml = "[plan]\nmargin = 0\n[solver]\ngap = 0\n"
    return write_folder(folder, {"steps": 61, "look_ahead": 0}, "", toml, **own | tables)


def ordered(tables):
    return tables["orders"].select("kind", "order_by", "needed_from", "needed_until", "cost").rows()


def budgeted(tables, category):
    return tables["budget"].filter(category=category).select("month", "amount").rows()


def test_the_budget_has_the_plans_cash_and_the_expected_failures_by_month(tmp_path):
    register = "serial,type,state,system,since\nP1,pump,installed,A1,2027-02-28"
    tables = rotable.solve(pump_fleet(tmp_path, columns="mtbur", values="50d", components=register))

    # Nothing is due. A fiftieth of a failure a day, at 10 + 40 + 500, is 11 a day.
    assert tables["budget"].rows() == [
        (date(2027, 3, 1), "pump", "unscheduled work", 341),
        (date(2027, 4, 1), "pump", "unscheduled work", 330),
    ]
    assert (tables.summary["spend"], tables.summary["budget"]) == (0, 671)


@pytest.mark.parametrize(
    ("lead_time", "lease_rate", "order"),
    [
        (15, 100, ("lease", date(2027, 3, 21), date(2027, 3, 21), date(2027, 4, 10), 2100)),
        (15, 300, ("buy", date(2027, 3, 6), date(2027, 3, 21), None, 5000)),
        (30, 300, ("lease", date(2027, 3, 21), date(2027, 3, 21), date(2027, 4, 10), 6300)),
        (30, "", ("buy", date(2027, 3, 1), date(2027, 3, 21), None, 5000)),
    ],
    ids=["leasing is cheaper", "buying is cheaper", "buying is too slow", "there is only buying"],
)
def test_a_shortage_is_met_in_the_cheaper_way_that_is_in_time(tmp_path, lead_time, lease_rate, order):
    folder = pump_fleet(tmp_path, "", "purchase_cost,lead_time,lease_rate", f"5000,{lead_time},{lease_rate}")
    tables = rotable.solve(folder, time_limit=600)

    assert not tables.sound and ordered(tables) == [order]
    assert "A1 would stand still from 21 March" in tables["orders"]["reason"].item()
    assert ("comes only on 31 March" in tables["orders"]["reason"].item()) == (lease_rate == "")
    paid = budgeted(tables, "rent" if order[0] == "lease" else "purchases")
    assert sum(amount for _, amount in paid) == order[-1]


def test_todays_list_has_the_order_that_falls_due(tmp_path):
    folder = pump_fleet(tmp_path, "", "purchase_cost,lead_time", "5000,15")
    publish(folder, rotable.solve(folder, time_limit=600))

    def listed(day):
        return " ".join(run("today", folder, "--now", f"2027-03-{day}").stdout.split())

    assert "order pump supplier a new one, needed on 2027-03-21" in listed("06")
    assert "order pump" not in listed("05")


def retiring(folder, more=""):
    """P1 has 200 of its hours since new left, and uses 10 a day."""
    return pump_fleet(
        folder,
        component_types="type,max_hours,life_hours,replacement_cost,purchase_cost,mtbur\npump,1000,3000,40,5000,40d",
        components="serial,type,state,system,since,hours,total_hours,ready\nP1,pump,installed,A1,2027-02-01,0,2800,\n"
        f"P2,pump,serviceable,,2027-02-01,0,0,\n{more}",
    )


def test_a_part_that_is_retired_and_not_replaced_is_ordered_and_budgeted(tmp_path):
    tables = rotable.solve(retiring(tmp_path))

    assert tables.sound and tables["purchases"].is_empty()
    assert ordered(tables) == [("buy", date(2027, 3, 21), date(2027, 3, 21), None, 5000)]
    assert budgeted(tables, "purchases") == [(date(2027, 3, 1), 5000)]


def test_one_that_is_on_order_already_is_not_ordered_again(tmp_path):
    assert ordered(rotable.solve(retiring(tmp_path, "P3,pump,on_order,,,0,0,2027-04-15"))) == []


def test_size_counts_a_retirement_and_an_order_by_their_dates(tmp_path):
    answer = rotable.size(retiring(tmp_path / "fleet", "P3,pump,on_order,,,0,0,2027-04-15"), fill_rate=0.9)

    assert [(each["date"], each["reason"], each["spares"]) for each in answer["spares_by_date"]] == [
        (date(2027, 3, 21), "retired", 0),
        (date(2027, 4, 15), "ordered", 1),
    ]
    # The pipeline is 20 x (1 / 40 + 1 / 61) = 0.83. Two spares fill 80%, and three 95%.
    (pump,) = answer["for_fill_rate"]["purchases"]
    assert (pump["spares"], pump["buy"], pump["needed_from"]) == (1, 2, date(2027, 3, 1))


def test_size_says_from_when_a_lacking_spare_is_needed(tmp_path):
    answer = rotable.size(pump_fleet(tmp_path, "", "purchase_cost,lead_time", "5000,15"), time_limit=600)

    assert answer["min_spares"] == {"pump": 1}
    assert [(each["order_by"], each["needed_from"]) for each in answer["orders"]] == [
        (date(2027, 3, 6), date(2027, 3, 21))
    ]


def test_a_workshops_statement_keeps_reported_work_apart_and_outlasts_the_register(tmp_path):
    runs = Runs(write_fleet(tmp_path / "fleet"))
    runs.edit("fleet.toml", "[plan]\n", '[plan]\ncontract = "turnaround_per_repair"\n')
    runs.plan()
    # A came off on the 2nd and was due back on the 4th. It is a day late, at 1 a day. C is planned on time.
    late = [
        event("e1", "03", "repair_estimate", "A", repair_time="3d"),
        event("e2", "05", "repair_done", "A"),
    ]
    tables = runs.report(*late, now=march(5, 12))
    columns = "basis, repairs, share_on_time, days_late, penalty"
    reported = ("reported", 1, 0, 1, 1)
    assert tables["workshop_statements"].select(columns.split(", ")).rows() == [
        reported,
        ("planned", 1, 1, 0, 0),
    ]

    publish(runs.folder, tables, tmp_path / "store")
    runs.export(
        "07",
        "B,pump,installed,S,2027-03-02",
        "A,pump,installed,R,2027-03-06",
        "C,pump,serviceable,,2027-03-07",
    )
    publish(runs.folder, runs.plan(now=march(7)), tmp_path / "store")
    record = Store(tmp_path / "store").query(
        f"select {columns} from workshop_record where basis = 'reported'"
    )
    assert record.rows() == [reported]


def what_ifs_of(folder):
    fleet = load_fleet(folder)
    context = replan_context(fleet, Request())
    return named_what_ifs(context, fleet.settings.scenarios.grid(), read_what_ifs(folder, None))


def test_a_cheaper_offer_is_proven_cheaper_by_its_price_for_the_life_that_is_used(tmp_path):
    folder = pump_fleet(tmp_path, SPARE)
    (folder / "scenarios/cheap").mkdir(parents=True)
    (folder / "scenarios/cheap/repair_options.csv").write_text(OFFER.format(300))
    what_if = what_ifs_of(folder)["scenarios/cheap"]
    summary = what_if.beside(rotable.solve(folder), what_if.solve(EXACT)).summary

    # Both repair P1 once, for 200 less. The 61 days use 0.61 of a stay.
    assert (summary["what_if"], summary["budget_difference"]) == ("cheap", -200)
    assert (summary["difference"], summary["difference_proven"]) == (approx(-122), True)


@pytest.mark.parametrize(("gap", "proven"), [(19, True), (21, False)])
def test_a_difference_within_the_gap_is_not_proven(gap, proven):
    plan = {"sound": True, "contract": "availability", "budget": 0, "total_cost": 500, "objective": 100}
    found = difference(plan | {"bound": 100 - gap}, plan | {"total_cost": 480, "bound": 95})

    assert (found["difference_at_least"], found["difference_at_most"]) == (-25, gap - 20)
    assert found["difference_proven"] == proven


def test_a_replacement_within_a_group_keeps_both_part_numbers(tmp_path):
    folder = pump_fleet(
        tmp_path,
        component_types="type,max_interval,replacement_cost,repair_time,interchangeable\n"
        "44-1,100,40,20,pump\n44-3,100,40,20,pump",
        repair_options=None,
        components="serial,type,state,system,since\nP1,44-1,installed,A1,2026-12-11\nP2,44-3,serviceable,,2027-02-01",
    )
    tables = rotable.solve(folder)
    publish(folder, tables)

    assert tables["replacements"].select("type", "part_number_out", "part_number_in").rows() == [
        ("pump", "44-1", "44-3")
    ]
    assert "P1 (44-1) P2 (44-3)" in " ".join(run("today", folder, "--now", "2027-03-21").stdout.split())
