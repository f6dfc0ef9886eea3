"""Runs work on the recent part of the history alone, and readers still find all of it."""

import random
import sys
from datetime import UTC, datetime

import pytest

from data.assembly.load import read_fleet
from data.store import layout
from data.store.copies import RECENT
from data.store.sql import connect
from tests.stores import plan_replacing_in, publish, tables_of, write_small_fleet

BEFORE_THE_REGISTER = datetime(2027, 3, 1, tzinfo=UTC)
NEVER = datetime(2100, 1, 1, tzinfo=UTC)


def contents(connection):
    connection.execute("set timezone = 'UTC'")
    ordered = {
        name: ", ".join(f'"{column}"' for column in table.columns) for name, table in layout.STORED.items()
    }
    ordered |= dict.fromkeys(("serial_history", "kpis_by_night", "crew_work", "current_input_systems"), "*")
    return {
        name: connection.sql(f"select {columns} from {name} order by all").fetchall()
        for name, columns in ordered.items()
    }


def test_any_mix_of_runs_reads_the_same_before_and_after_it_is_published(store, folder, tables, tmp_path):
    rng, plans = random.Random(1), [tables, tables_of(folder, plan_replacing_in(4))]
    inputs = [read_fleet(folder), read_fleet(write_small_fleet(tmp_path / "dearer", ("Ash,5", "Ash,6")))]
    statuses, stored_plans = {}, 1
    for round in range(4):
        for number in range(rng.randint(1, 3)):
            with store.run("reschedule", publish=False) as run:
                run.add_inputs(inputs[round % 2])
                name, status = f"e{rng.randrange(4)}", rng.choice(["applied", "rejected"])
                run.events_in_play(NEVER, [name])
                run.add_events([{"id": name, "at": BEFORE_THE_REGISTER, "status": status, "in_play": False}])
                statuses[name] = status
                plan = plans[round // 2].noting(seconds=float(number))
                if not run.revise_plan(plan):
                    run.add_plan(plan)
                    run.add_what_if(plan)
                    stored_plans += 2
        with store.read() as connection:
            before = contents(connection)
        assert store.publish({}) == []
        with connect(store.database) as client:
            assert contents(client) == before

    # The first round repeats the plan in force. Each later one has other inputs, and so stores two plans.
    assert store.query("from plans").height == stored_plans == 1 + 3 * 2
    assert store.query("select id, status, arrival from events order by arrival").rows() == [
        (name, status, arrival) for arrival, (name, status) in enumerate(statuses.items(), start=1)
    ]
    assert store.query("select count(distinct input_id) from input_systems").item() == 2


def test_a_plan_with_the_same_work_keeps_its_id_and_takes_the_new_figures(store, folder, tables):
    with store.run("reschedule") as run:
        run.add_inputs(read_fleet(folder))
        assert not run.revise_plan(tables_of(folder, plan_replacing_in(4)))
        assert run.revise_plan(tables.noting(life_lost=7.0))

    assert store.query("select plan_id, run_id, revised_in, is_current, life_lost from plans").rows() == [
        (1, 1, 2, True, 7)
    ]
    assert store.query("from steps").height == 8


def test_what_runs_work_on_does_not_grow_and_the_history_is_not_copied(store, tables):
    sizes, files = [], set()
    for number in range(6):
        with store.run("reschedule") as run:
            old = {"id": f"e{number}", "at": BEFORE_THE_REGISTER, "status": "applied", "in_play": False}
            assert run.events_in_play(NEVER, []) == []
            run.add_events([old])
            run.add_plan(tables)
        with connect(store.folder / RECENT) as connection:
            sizes.append(sum(map(len, (connection.sql(f"from {name}") for name in layout.STORED))))
        files.add(store.database.stat().st_ino)

    assert sizes[-1] == sizes[-2] == sizes[-3]
    assert len(files) == 2 or sys.platform != "linux"
    with store.run("reschedule") as run:
        assert [event["arrival"] for event in run.events_in_play(NEVER, ["e0"])] == [1]
        assert len(run.events_in_play(BEFORE_THE_REGISTER, [])) == 6
    assert store.query("select count(*), count(distinct id) from events").row(0) == (6, 6)


@pytest.mark.parametrize(
    ("setting", "whole_plans"), [("", [1, 2, 3, 4]), ('[store]\nthin_after = "0d"\n', [1, 3, 4])]
)
def test_only_a_setting_thins_superseded_plans(store, tables, tmp_path, setting, whole_plans):
    folder = write_small_fleet(tmp_path / "fleet", ("[workshop]", f"{setting}[workshop]"))
    for _ in range(2):
        with store.run("reschedule", publish=False) as run:
            run.add_plan(tables)
    history = store.query("select serial, happens, activity from serial_history order by all")

    publish(folder, tables, store.folder)

    # The first plan has the last word on the time before it, and the report compares the last two.
    assert store.query("select distinct plan_id from steps order by 1")["plan_id"].to_list() == whole_plans
    assert store.query("from plans").height == 4
    assert store.query("select serial, happens, activity from serial_history order by all").equals(history)
