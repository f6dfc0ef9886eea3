import duckdb
import pytest
from polars.testing import assert_frame_equal

from data.assembly.load import load_fleet
from data.reports import DOCUMENTS
from data.results import read_plan_folder
from data.results.schema import VIEWS
from data.store import Store, layout
from data.store.sql import connect
from expectations.findings import InputError
from flows.reschedule import reschedule
from rotable.web.users import Users
from tests.stores import released_fleet

COLUMNS = "select table_name, column_name, data_type from duckdb_columns() where not internal order by all"


@pytest.mark.parametrize(("format", "news"), [(1, "MW-1442 failed (e2)"), (2, "nobody")])
def test_a_store_of_a_released_format_becomes_a_current_one_and_keeps_every_row(
    folder, tmp_path, format, news
):
    old = Store(released_fleet(tmp_path, format) / "store")
    with connect(old.database) as connection:
        columns = connection.sql(COLUMNS).fetchall()
        names = [name for (name,) in connection.sql("select table_name from duckdb_tables()").fetchall()]
        before = {name: connection.sql(f"from {name}").pl() for name in names if name != "store_format"}

    with old.run("plan", DOCUMENTS):
        pass

    with connect(old.database) as connection:
        assert set(columns) < set(connection.sql(COLUMNS).fetchall())
        assert connection.sql(COLUMNS).fetchall() == Store(folder / "store").query(COLUMNS).rows()
        assert connection.sql("select version from store_format").fetchall() == [(3,)]
        for name, rows in before.items():
            after = connection.sql(f"from {name}").pl().select(rows.columns)
            assert_frame_equal(after.head(rows.height) if name == "runs" else after, rows)
    assert news in (old.folder / "report.html").read_text(encoding="utf-8")


def test_a_store_of_the_first_format_is_read_before_any_run_and_left_as_it_is(tmp_path):
    fleet = released_fleet(tmp_path)
    old = Store(fleet / "store")
    written = old.database.read_bytes()

    current = old.current()

    assert current["events"]["id"].to_list() == ["e1", "e2", "e4", "e5"]
    assert current.plan == read_plan_folder(old.folder / "plan", load_fleet(fleet))[0]
    assert old.database.read_bytes() == written


def test_a_store_of_the_second_format_keeps_its_pins_users_and_events_and_replans(prefect_server, tmp_path):
    fleet = released_fleet(tmp_path, 2)
    store = Store(fleet / "store")
    assert Users(store.folder).by_token("rotable_" + "0" * 64) == ("planner", "planner")
    assert store.current()["unsettled_events"]["id"].to_list() == ["e2"]

    reschedule(fleet)

    assert store.query("select id, status from events order by arrival").rows() == [
        ("e1", "applied"),
        ("e2", "rejected"),
        ("e3\nsecond line", "applied"),
        ("e4", "applied"),
    ]
    assert store.query("select run_id, previous_plan_id, sound from current_plan").rows() == [(3, 2, True)]
    # The pin holds 007 to step 4. The shelf ends with P3, 007 and the three new pumps.
    assert store.query("select step, serial_out from current_replacements").rows() == [(4, "007")]
    assert store.query("select serviceable from current_stock_levels where step = 8").item() == 5
    assert store.query("select sender from current_input_pins").item() == "planner"


def test_a_newer_store_is_refused(store, monkeypatch):
    monkeypatch.setattr(layout, "FORMAT", layout.FORMAT - 1)

    with pytest.raises(InputError, match="upgrade"), store.run("plan"):
        pass


def test_the_file_stays_in_the_storage_format_of_duckdb_1_0(store):
    with store.run("plan"):
        pass

    # The header is a checksum, "DUCK" and the storage version, which is 64 from DuckDB 0.9 to 1.1.
    assert store.database.read_bytes()[8:20] == b"DUCK" + (64).to_bytes(8, "little")


def test_every_table_view_and_column_has_a_comment(folder):
    store = Store(folder / "store")

    for catalog in ("duckdb_tables()", "duckdb_views()", "duckdb_columns()"):
        comments = store.query(f"select comment from {catalog} where not internal")["comment"]
        assert len(comments) and all(comments)


def test_views_have_the_columns_and_types_that_they_are_described_with(folder):
    for name, view in VIEWS.items():
        found = (
            Store(folder / "store").query(f"select column_name, column_type from (describe {name})").rows()
        )
        assert found == [
            (column, str(duckdb.sqltype(layout.SQL_TYPES[kind])))
            for column, (kind, _) in view.columns.items()
        ]
