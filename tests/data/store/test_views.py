from datetime import UTC, date, datetime, timedelta

from data.store import Store
from models.domain.plan import Plan
from tests.stores import plan_replacing_in, publish, tables_of, write_small_fleet

HISTORY = (
    "select cast(happens as date), activity, place from serial_history where serial = ? order by sequence"
)


def test_this_week_and_today_are_the_plans_own_when_the_clock_is_outside_the_horizon(tmp_path):
    folder = write_small_fleet(tmp_path, ("2027", "2021"))  # the same weekdays, and long past
    store = publish(folder, tables_of(folder))

    assert store.query("select date, work, place, serial from this_week").sort("work").rows() == [
        (date(2021, 3, 27), "repair", "workshop", "007"),
        (date(2021, 3, 27), "replacement", "Ash", "007"),
    ]
    assert store.query("from today").is_empty()
    with store.run("reschedule") as run:
        run.add_plan(
            tables_of(folder).noting(now=datetime(2021, 3, 26, 23, 30, tzinfo=UTC))
        )  # the 27th there
    assert store.query("select task, serial from today").rows() == [
        ("replace", "007"),
        ("receive", "P3"),
        ("issue", "P2"),
        ("ship", "007"),
        ("repair", "007"),
    ]


def test_a_serials_history_follows_the_plan_in_force_at_the_time(store, folder, tmp_path):
    publish(folder, tables_of(folder, plan_replacing_in(4)), store.folder)
    later = write_small_fleet(
        tmp_path / "later",
        ("start = 2027-03-25", "start = 2027-03-29"),
        ("007,pump,installed,Ash,2027-03-23", "007,pump,in_repair,,2027-03-28"),
        ("P2,pump,serviceable,,2027-03-20", "P2,pump,installed,Ash,2027-03-28"),
    )
    publish(later, tables_of(later, Plan()), store.folder)

    assert store.query(HISTORY, ["007"]).rows() == [
        (date(2027, 3, 23), "installed", "Ash"),
        (date(2027, 3, 28), "removed", "Ash"),
        (date(2027, 3, 28), "repair_started", "workshop"),
        (date(2027, 3, 31), "serviceable", None),
    ]


def test_a_history_drops_what_a_later_register_disproves_and_marks_what_it_shows(folder, tmp_path):
    # 007 was to come off on the 27th, but the register of the 28th has it still on Ash.
    store = publish(folder, tables_of(folder), tmp_path / "store")
    later = write_small_fleet(
        tmp_path / "later",
        ("start = 2027-03-25", "start = 2027-03-28"),
        ("P3,pump,in_repair", "P3,pump,serviceable"),
    )
    publish(later, tables_of(later, Plan(plan_replacing_in(1).replacements)), store.folder)

    history = (
        "select day(happens), activity, confirmed from serial_history where serial = '007' order by sequence"
    )
    assert store.query(history).rows() == [(23, "installed", True), (28, "removed", False)]


def test_kpis_and_turnaround(folder):
    store = Store(folder / "store")

    assert store.query("select run_id, maintenance_cost, availability from kpis_by_night").rows() == [
        (1, 105, 1.375)
    ]
    # Two jobs of 2 days' repair and 1 of transport, due in 2.
    assert store.query("from turnaround_by_workshop").rows() == [("pump", "workshop", 2, 3, 3, 0)]


def test_a_query_can_give_a_span_of_time(folder):
    spans = Store(folder / "store").query(
        "select finish - start from current_repairs where serial = ?", ["P3"]
    )

    assert spans.item() == timedelta(days=2)
