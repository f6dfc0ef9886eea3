"""The copy in PostgreSQL, against a real server that listens only on a socket of its own."""

import os
import shutil
import subprocess
import tempfile
from datetime import date
from itertools import count
from pathlib import Path
from urllib.parse import quote

import psycopg
import pytest

from data.assembly.load import read_fleet
from data.store import Store, layout, postgres
from data.store.backup import restore_backup, write_backup
from data.store.sql import identifier
from tests.commands import run as run_command
from tests.data.harbour import harbour
from tests.stores import publish, released_fleet, write_small_fleet
from tests.waiting import wait_for

PASSWORD = "only for this test"
_databases = count()


class PostgresServer:
    def __init__(self, programs, home):
        self.programs, self.home = programs, home
        # PostgreSQL refuses to run as root.
        self.user = "nobody" if os.geteuid() == 0 else None
        (home / "password").write_text(PASSWORD)
        if self.user:
            shutil.chown(home, self.user)
        self._run(
            "initdb", "--no-sync", "-U", "planner", "-A", "scram-sha-256", "--pwfile=password", "-E", "UTF8"
        )

    def _run(self, program, *arguments):
        command = [self.programs / program, "-D", "data", *arguments]
        subprocess.run(command, cwd=self.home, user=self.user, check=True, stdout=subprocess.DEVNULL)

    def start(self):
        self._run("pg_ctl", "start", "-l", "log", "-o", f"-F -h '' -p 5432 -k {self.home}")

    def stop(self):
        self._run("pg_ctl", "stop", "-m", "fast")

    def url(self, database):
        return f"postgresql://planner@{quote(str(self.home), safe='')}:5432/{database}"


@pytest.fixture(scope="module")
def server():
    found = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    if found is None or os.name != "posix":
        pytest.skip("PostgreSQL is not installed")
    with tempfile.TemporaryDirectory() as home:
        server = PostgresServer(Path(found).resolve().parent, Path(home))
        server.start()
        yield server
        server.stop()


@pytest.fixture
def url(server, monkeypatch):
    """Of a new, empty database."""
    monkeypatch.setenv("PGPASSWORD", PASSWORD)
    name = f"fleet_{next(_databases)}"
    ask(server.url("postgres"), f"create database {name}")
    return server.url(name)


def ask(url, sql):
    with psycopg.connect(url, autocommit=True) as connection:
        answer = connection.execute(sql)
        return answer.fetchall() if answer.description else None


def night(folder, url, store=None, zone="America/Phoenix"):
    # The server's zone files may be too old for Vancouver's rules. Phoenix has long had the same clocks.
    tables = harbour(
        folder, ("America/Vancouver", zone), ("[plan]", f'[publish]\ndatabase = "{url}"\n[plan]')
    )
    odd = [
        {"message": text}
        for text in ("", None, 'a "quote", a \\ and\na line', "\\.", "Åre'); drop table runs")
    ]
    return publish(folder, tables.adding(remedies=odd), store)


def assert_same(store, url):
    def plain(rows):
        return sorted(
            repr([float(f"{each:.9g}") if isinstance(each, float) else str(each) for each in row])
            for row in rows
        )

    with store.read() as here, psycopg.connect(url) as there:
        here.execute("set timezone = 'UTC'")
        there.execute("set timezone = 'UTC'")
        for name, table in {
            **layout.STORED,
            **{name: view for name, (view, _) in layout.ALL_VIEWS.items()},
        }.items():
            columns = (
                f"cast({identifier(column)} as double precision)" if kind == "number" else identifier(column)
                for column, (kind, _) in table.columns.items()
            )
            query = f"select {', '.join(columns)} from {name}"
            assert plain(there.execute(query).fetchall()) == plain(here.sql(query).fetchall()), name


def test_every_table_and_view_is_copied_and_caught_up_after_the_server_was_down(server, url, tmp_path):
    # An older store's history goes along.
    store = night(tmp_path / "harbour", url, released_fleet(tmp_path) / "store")
    ask(url, "create publication everything for all tables")
    assert store.catch_up() == []
    assert_same(store, url)

    server.stop()
    try:
        night(tmp_path / "harbour", url, store.folder)
        (warning,) = store.catch_up()
    finally:
        server.start()
    assert "is behind" in warning and PASSWORD not in warning
    assert (store.current().summary["run_id"], ask(url, "select run_id from current_plan")) == (4, [(3,)])

    assert store.catch_up() == store.catch_up() == []
    for status in ("rejected", "applied"):
        with store.run("reschedule", publish=False) as run:
            run.add_inputs(read_fleet(tmp_path / "harbour"))
            run.add_events([{"id": "it's 100%", "status": status}])
            assert run.revise_plan(run.current().noting(seconds=float(run.id)))
        assert store.catch_up() == []
    assert_same(store, url)
    assert ask(url, "select obj_description('runs'::regclass)") == [(layout.about(layout.STORED["runs"]),)]


def test_a_copy_that_fails_halfway_or_is_refused_changes_nothing(url, tmp_path, monkeypatch):
    store = night(tmp_path / "a", url)
    ask(url, "create table events (own text); insert into events values ('mine')")
    assert "tables of its own that are named as the store's (events)" in store.catch_up()[0]
    assert ask(url, "select own from events") == [("mine",)]

    ask(url, "drop table events")
    assert store.catch_up() == []
    assert "runs of another store" in night(tmp_path / "b", url).catch_up()[0]
    ask(url, "create schema other")
    assert night(tmp_path / "b", f"{url}?options=-csearch_path%3Dother").catch_up() == []
    assert ask(url, "select run_id from other.current_plan") == [(2,)]

    ask(url, "alter table steps add check (plan_id = 1)")
    assert "violates check constraint" in night(tmp_path / "a", url).catch_up()[0]
    assert ask(url, "select count(*), max(plan_id) from plans, runs where is_current") == [(1, 1)]

    monkeypatch.setenv("PGPASSWORD", "wrong")
    assert "password authentication failed" in store.catch_up()[0]


def test_the_copy_follows_a_restored_store_and_has_summer_time_in_cet(url, tmp_path):
    store = night(tmp_path / "a", url, zone="CET")
    write_backup(tmp_path / "a", store, tmp_path / "saved.zip")
    assert night(tmp_path / "a", url, zone="CET").catch_up() == []

    restore_backup(tmp_path / "saved.zip", tmp_path / "a", store, {}, keep_users=True)

    assert store.catch_up() == []
    assert ask(url, "select kind from runs order by run_id") == [("plan",), ("restore",)]
    # In July, 22:30 UTC is half past midnight there.
    day = "select cast(timezone(timezone, timestamptz '2027-07-01 22:30Z') as date) from current_plan"
    assert ask(url, day) == [(date(2027, 7, 2),)]


def test_a_commit_that_stalls_is_called_off_but_slow_work_is_not(server, url, tmp_path, monkeypatch):
    def wait_for_standby(name):
        ask(url, f"alter system set synchronous_standby_names = '{name}'")
        ask(url, "select pg_reload_conf()")
        wait_for(lambda: ask(url, "show synchronous_standby_names") == [(name,)])

    store = night(tmp_path / "a", url)
    monkeypatch.setattr(postgres, "STALL_SECONDS", 2)
    wait_for_standby("missing")
    try:
        (warning,) = store.catch_up()
    finally:
        wait_for_standby("")

    assert "did not answer for 2 s" in warning and "standby" in warning

    ask(
        url,
        "create function slow() returns trigger language plpgsql "
        "as 'begin perform pg_sleep(3); return null; end'",
    )
    ask(url, "create trigger slow after insert on runs execute function slow()")
    with store.run("reschedule", publish=False):
        pass
    assert store.catch_up() == []


def test_a_planning_run_that_fails_is_copied_at_once(prefect_server, url, tmp_path):
    folder = write_small_fleet(
        tmp_path, ("P2,pump", "P2,pomp"), ("[workshop]", f'[publish]\ndatabase = "{url}"\n[workshop]')
    )

    assert run_command("plan", folder).exit_code == 2

    assert ask(url, "select status, error like '%pomp%' from runs") == [("failed", True)]


def test_an_encoding_that_cannot_hold_a_name_is_named(server, url, tmp_path):
    ask(url, "create database narrow encoding 'LATIN1' locale 'C' template template0")
    store = night(tmp_path / "a", server.url("narrow"))
    with store.run("reschedule", publish=False) as run:
        run.add_events([{"id": "Łódź"}])

    assert "created with ENCODING 'UTF8'" in store.catch_up()[0]


def test_a_store_with_no_database_or_no_run_has_nothing_to_catch_up(store, tmp_path):
    assert store.catch_up() == Store(tmp_path / "nowhere").catch_up() == []
