import csv
import json
from datetime import UTC, date, datetime
from types import SimpleNamespace

import duckdb
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from data.assembly import build_problem
from data.assembly.load import load_fleet, read_fleet
from data.results.schema import PLAN_TABLES
from data.store import Store, exporting
from data.store.layout import STORED
from expectations.findings import InputError
from models.domain.scenario import Scenario
from tests.folders import write_folder
from tests.stores import plan_replacing_in, publish, tables_of, write_small_fleet


def rows(store, sql):
    return store.query(sql).rows()


def test_a_plain_client_sees_the_plan(store):
    with duckdb.connect(store.database, read_only=True) as client:
        found = client.sql("select date, serial_out, serial_in from current_replacements").fetchall()

    assert found == [(date(2027, 3, 27), "007", "P2")]


def test_the_current_plan_comes_back_as_it_went_in(store, tables):
    current = store.current()

    assert current.summary.items() >= tables.summary.items()
    for name in tables.frames.keys() & PLAN_TABLES.keys():
        assert_frame_equal(current[name], tables[name])


def test_only_the_plans_own_settings_make_the_current_plan(store, folder, tables):
    what_if = tables_of(folder, scenario=Scenario(lines=2))
    with store.run("plan") as run:
        run.add_plan(tables)
        run.add_what_if(what_if)
        run.add_failure(build_problem(load_fleet(folder)), "the solver crashed")
    with store.run("reschedule") as run:
        run.add_plan(tables_of(folder, plan_replacing_in(4)))
    with store.run("study") as run:
        run.add_front([(what_if, SimpleNamespace(gap=0.01, recommended=True, weight=None))])

    assert rows(
        store, "select role, status, is_current, outdated, previous_plan_id from plans order by plan_id"
    ) == [
        ("plan", "feasible", False, True, None),
        ("plan", "feasible", False, True, 1),
        ("what_if", "feasible", False, True, None),
        ("what_if", "failed", False, True, None),
        ("plan", "feasible", True, False, 2),
        ("front_point", "feasible", False, False, None),
    ]
    assert rows(store, "select current_plan_id from runs order by run_id") == [(1,), (2,), (5,), (5,)]
    assert rows(store, "select step from current_replacements") == [(4,)]
    assert rows(store, "select plan_id, point, lines, maintenance_cost from pareto_points") == [
        (6, 1, 2, 105)
    ]
    for name, table in STORED.items():
        if table.key:
            assert store.query(f"from {name}").select(table.key).is_unique().all(), name


def test_every_file_names_its_run_and_long_tables_wait_for_the_night(store, folder, tables, monkeypatch):
    def exported(name):
        return pl.read_parquet_metadata(store.folder / "parquet" / f"{name}.parquet")["run_id"]

    # Two plans have 16 steps, and the plan in force 8.
    monkeypatch.setattr(exporting, "LONG", 10)
    with store.run("reschedule") as run:
        run.add_plan(tables)
    assert [exported(name) for name in ("steps", "current_steps", "plans")] == ["1", "2", "2"]

    publish(folder, tables, store.folder)

    assert json.loads((store.folder / "plan/summary.json").read_text())["run_id"] == 3
    assert next(csv.DictReader((store.folder / "plan/repairs.csv").read_text().splitlines()))["run_id"] == "3"
    for name in STORED:
        assert exported(name) == "3"
        assert (
            pl.read_parquet(store.folder / "parquet" / f"{name}.parquet").height
            == store.query(f"from {name}").height
        )


def test_unchanged_inputs_are_stored_once(store, tmp_path, tables):
    publish(write_small_fleet(tmp_path / "fleet", ("Ash,5", "Ash,6")), tables, store.folder)

    assert rows(store, "select count(*) from input_components") == [(3,)]
    read = "select run_id, occasion_cost from input_systems join run_inputs using (input_id) order by run_id"
    assert rows(store, read) == [(1, 5), (2, 6)]
    assert rows(store, "select occasion_cost from current_input_systems") == [(6,)]
    assert rows(store, "select file_row, repair_time_days from current_input_component_types") == [(2, 2)]


def test_every_column_that_is_read_is_stored_and_a_declared_meter_as_rows(store, tmp_path):
    types = "type,repair_time,max_km,weibull_shape,weibull_scale,replacement_cost,failure_cost,mtbur\n"
    folder = write_folder(
        tmp_path / "fleet",
        toml='[meters]\nnames = ["km"]',
        systems="system,occasion_cost,km_per_day\nA1,10,300",
        component_types=types + "pump,2,9000,3,2w,5,50,4000 km",
        components="serial,type,state,system,since,km\nP1,pump,installed,A1,2027-02-25,1200\n"
        "P2,pump,serviceable,,2027-02-20,",
    )
    raw = read_fleet(folder)

    with store.run("plan") as run:
        run.add_inputs(raw)

    read = "join run_inputs as read using (input_id) where run_id = 2"
    meters = f"select read.name, file_row, meter.name, value from input_meters as meter {read} order by all"
    assert rows(store, meters) == [
        ("component_types", 2, "max_km", 9000),
        ("components", 2, "km", 1200),
        ("systems", 2, "km_per_day", 300),
    ]
    quantities = f"select weibull_scale_days, mtbur, mtbur_unit, mtbur_days from input_component_types {read}"
    assert rows(store, quantities) == [(14, 4000, "km", None)]
    for name, sheet in raw.sheets.items():
        stored = STORED[f"input_{name}"].columns
        for column in (each for each in sheet.frame.columns if each != "row" and "km" not in each):
            assert column in stored or f"{column}_days" in stored


def test_an_events_meters_are_rows_of_the_store_and_columns_of_the_plan_folder(store):
    event = {"id": "e1", "kind": "reading", "sender": "maria", "km": 1300.0}
    with store.run("reschedule") as run:
        run.add_events([{**event, "status": "applied", "record": json.dumps(event)}])

    assert rows(store, "select id, sender, name, value from events join event_meters using (id)") == [
        ("e1", "maria", "km", 1300)
    ]
    assert pl.read_csv(store.folder / "plan/events.csv")["km"].to_list() == [1300]


def test_a_run_can_fail_and_still_publish_what_it_added(store, tables):
    with store.run("plan") as run:
        run.add_what_if(tables)
        run.fail("the solver crashed")

    assert rows(store, "select status, error from runs where run_id = 2") == [
        ("failed", "the solver crashed")
    ]
    assert rows(store, "select role from plans where run_id = 2") == [("what_if",)]
    assert rows(store, "select finished_at from runs where run_id = 1") == [(store.last_planned(),)]


def test_a_failed_run_keeps_its_evidence_and_nothing_else(store, tmp_path, tables):
    broken = write_small_fleet(tmp_path / "fleet", ("P2,pump", "P2,pomp"))

    with pytest.raises(InputError), store.run("plan") as run:
        run.add_inputs(read_fleet(broken))
        run.add_plan(tables)
        run.add_events([{"id": "e1", "status": "applied"}])
        run.keep_checkpoint("state")
        load_fleet(broken)

    assert rows(store, "select status, current_plan_id, error like '%pomp%' from runs where run_id = 2") == [
        ("failed", 1, True)
    ]
    assert rows(store, "select run_id, file_row, column_name, value from validation_results") == [
        (2, 3, "type", "pomp")
    ]
    assert rows(store, "select count(*) from input_components") == [(6,)]
    assert rows(store, "select (select count(*) from plans), (select count(*) from events)") == [(1, 0)]
    assert store.query("from replanning_state").is_empty()


def test_an_event_keeps_its_place_when_its_status_changes(store, tables):
    at = datetime(2027, 3, 26, 9, tzinfo=UTC)
    quote = "'; drop table events; --"
    with store.run("reschedule") as run:
        run.add_events([{"id": quote, "at": at, "status": "rejected"}, {"id": "e2", "status": "rejected"}])
        run.keep_checkpoint("first")
    with store.run("plan") as run:
        assert run.checkpoint() == "first"
        run.add_events([{"id": "e2", "status": "rejected"}, {"id": "e3"}, {"id": quote, "status": "applied"}])
        run.keep_checkpoint("second")

    assert rows(store, 'select id, "at", status, arrival, run_id from events order by arrival') == [
        (quote, at, "applied", 1, 3),
        ("e2", None, "rejected", 2, 2),
        ("e3", None, None, 3, 3),
    ]
    assert store.current()["events"]["id"].to_list() == [quote]
    assert rows(store, "select state from replanning_state") == [("second",)]


def test_a_run_takes_what_was_prepared_only_if_no_other_has_committed_since(store):
    def prepared():
        return list((store.folder / ".private").glob("prepared-*"))

    def add(name):
        with store.run("reschedule", publish=False) as run:
            run.add_events([{"id": name}])

    store.prepare_next_run()
    [first] = prepared()
    before_e1 = first.read_bytes()
    add("e1")
    assert not prepared()

    # One that is out of date lacks e1.
    first.write_bytes(before_e1)
    add("e2")
    store.prepare_next_run()
    [damaged] = prepared()
    damaged.write_bytes(b"not a database")
    add("e3")

    assert rows(store, "select id, run_id from events order by arrival") == [("e1", 2), ("e2", 3), ("e3", 4)]
    assert rows(store, "select step, serial_in from current_replacements") == [(3, "P2")]


def test_only_the_very_input_of_a_planning_run_counts_as_planned_from(store, folder, tmp_path):
    other_table = read_fleet(write_small_fleet(tmp_path / "table", ("Ash,5", "Ash,6")))
    other_settings = read_fleet(write_small_fleet(tmp_path / "settings", ("lines = 1", "lines = 2")))
    with store.run("reschedule", publish=False) as run:
        run.add_inputs(other_table)

    assert store.has_planned_from(read_fleet(folder))
    assert not store.has_planned_from(other_table)
    assert not store.has_planned_from(other_settings)
    assert not Store(tmp_path / "no store").has_planned_from(other_table)
