from pathlib import Path

import duckdb
import pytest

from data.results.schema import VIEWS
from data.store import Store, dictionary, layout
from data.store.sql import connect
from expectations.findings import InputError

COLUMNS = "select table_name, column_name, data_type from duckdb_columns() where not internal order by all"


def test_a_store_of_the_first_format_becomes_a_current_one(folder, tmp_path):
    """Fails when a table changes with no migration. format_1.sql itself never changes."""
    old = Store(tmp_path)
    with connect(old.database, write=True) as connection:
        connection.execute(Path(__file__).with_name("format_1.sql").read_text())

    with old.run("plan"):
        pass

    assert old.query(COLUMNS).rows() == Store(folder / "store").query(COLUMNS).rows()


@pytest.fixture
def scripts(tmp_path, monkeypatch):
    monkeypatch.setattr(layout, "MIGRATIONS", tmp_path)
    monkeypatch.setattr(layout, "FORMAT", layout.FORMAT + 2)
    return [tmp_path / f"{layout.FORMAT - 1}.sql", tmp_path / f"{layout.FORMAT}.sql"]


def test_migrations_run_once_each_in_order_and_keep_the_history(store, scripts):
    scripts[0].write_text("alter table run_inputs add column crew integer default 1;")
    scripts[1].write_text("update run_inputs set crew = crew + 1;")

    for _ in range(2):
        with store.run("plan"):
            pass

    assert store.query("select distinct run_id, crew from run_inputs").rows() == [(1, 2)]
    assert store.query("from store_format").item() == layout.FORMAT


def test_a_failed_migration_changes_nothing(store, scripts):
    scripts[0].write_text("delete from replacements;")
    scripts[1].write_text("select error('a bad script');")
    before = store.database.read_bytes()

    with pytest.raises(Exception, match="a bad script"), store.run("plan"):
        pass

    assert store.database.read_bytes() == before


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


def test_the_docs_hold_the_data_dictionary():
    assert (
        (Path(__file__).parents[3] / "docs/store.md")
        .read_text(encoding="utf-8")
        .endswith(dictionary.markdown())
    )
