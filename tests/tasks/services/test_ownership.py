"""Exchanges, groups and lease returns from one run to the next."""

from tests.tasks.services.nights import REGISTER, event, flying_fleet, march, swaps


def test_an_exchange_within_a_group_is_remembered(tmp_path):
    runs = flying_fleet(
        tmp_path,
        component_types="type,max_hours,replacement_cost,interchangeable\npump,1000,1000,\npump B,1000,,pump",
        workshops="workshop,lines\nOwn,1\nPool,",
        repair_options="type,workshop,repair_time,transport_out,cost,exchange\npump,Own,30,,,\npump,Pool,,2,50,yes",
    )
    runs.edit("components.csv", "D,pump,serviceable", "D,pump B,unserviceable")
    runs.plan()
    runs.report(event("out", "01", "repair_started", "D", type="pump B", workshop="Pool"), now=march(2))
    runs.report(event("in", "04", "received", "N", type="pump B"), now=march(4))
    tables = runs.plan(now=march(5))
    assert set(runs.statuses.values()) == {"applied"} and tables.sound
    # A and C come off at their limits, and the own shop brings neither back in time.
    assert [each[:2] for each in swaps(tables)] == [(11, "A"), (16, "C")]
    assert {each[2] for each in swaps(tables)} == {"B", "N"}


def test_systems_that_have_left_are_no_truncated_export(tmp_path):
    runs = flying_fleet(
        tmp_path, systems="system,occasion_cost,hours_per_day,leaves\nS,1,10,2027-03-03\nR,1,10,"
    )
    assert [each[1] for each in swaps(runs.plan())] == ["C"]
    rows = "C,pump,installed,R,2026-12-01,890", "B,pump,serviceable,,2027-02-01,0"
    lines = [f"{REGISTER.strip()},hours,as_of", *(f"{row},2027-03-05" for row in rows)]
    (tmp_path / "components.csv").write_text("\n".join(lines))
    assert swaps(runs.plan(now=march(5))) == [(16, "C", "B")]
