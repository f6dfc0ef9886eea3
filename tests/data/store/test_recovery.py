"""Whatever ends a run, the store stays whole and the next run goes on from it."""

import os
import shutil
import signal
import subprocess
import sys
import threading
from pathlib import Path

import polars as pl
import pytest

from data.store import KILLED, Store
from data.store.copies import Seal, last_run_in, stamp
from data.store.sql import connect
from expectations.findings import InputError
from tests.stores import publish

resource = pytest.importorskip("resource", reason="these tests use POSIX signals and limits")

KILLED_AT_A_MOVE = """
import os, signal, sys
from pathlib import Path
from data.store import Store

move = Path.replace
def die_before(source, target):
    if target.name == sys.argv[2]:
        os.kill(os.getpid(), signal.SIGKILL)
    return move(source, target)
Path.replace = die_before

with Store(sys.argv[1]).run("plan") as run:
    run.add_plan(run.current().noting(seconds=2.0))
"""

HOLDING_IT_OPEN = """
import duckdb, sys
client = duckdb.connect(sys.argv[1])
client.execute("delete from replacements")
print("open", flush=True)
sys.stdin.read()
"""


def runs(store):
    return store.query("select status, error from runs order by run_id").rows()


@pytest.mark.parametrize(
    ("file", "second_run"),
    [("recent.duckdb", ("failed", KILLED)), ("plans.parquet", ("succeeded", None))],
)
def test_a_kill_leaves_neither_half_a_run_nor_a_lock(store, file, second_run):
    killed = subprocess.run([sys.executable, "-c", KILLED_AT_A_MOVE, store.folder, file])

    assert killed.returncode == -signal.SIGKILL
    assert store.current().summary["run_id"] == (1 if second_run[0] == "failed" else 2)
    assert store.running() is None

    with store.run("reschedule", on_wait=pytest.fail):
        pass

    assert runs(store) == [("succeeded", None), second_run, ("succeeded", None)]
    assert pl.read_parquet(store.folder / "parquet/plans.parquet").height == store.query("from plans").height
    assert not (store.folder / ".private/draft").exists()


@pytest.mark.parametrize("room", [-100_000, 100_000])
def test_a_full_disk_loses_nothing_and_is_recorded_later(store, tables, room):
    before = (store.folder / ".private/recent.duckdb").read_bytes()
    bulky = tables.adding(remedies=pl.select(message=pl.int_range(300_000).hash().cast(pl.String)))
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (len(before) + room, limits[1]))
    try:
        with pytest.raises(OSError, match="File too large"), store.run("plan") as run:
            run.add_plan(bulky)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)

    assert store.current().summary["run_id"] == 1
    with store.run("reschedule"):
        pass
    assert [status for status, _ in runs(store)] == ["succeeded", "failed", "succeeded"]
    assert "File too large" in runs(store)[1][1]


def test_two_runs_at_once_take_turns(store, tables):
    waiting = threading.Event()

    def second():
        with Store(store.folder).run("reschedule", on_wait=waiting.set) as run:
            run.add_plan(tables)

    thread = threading.Thread(target=second)
    with store.run("plan") as run:
        thread.start()
        assert waiting.wait(60)
        assert store.running()["kind"] == "plan"
        run.add_plan(tables)
    thread.join()

    assert store.query("select run_id, previous_plan_id from plans order by 1").rows() == [
        (1, None),
        (2, 1),
        (3, 2),
    ]


def test_a_client_that_holds_the_database_and_writes_to_it_harms_nothing(store, folder, tables):
    command = [sys.executable, "-c", HOLDING_IT_OPEN, store.database]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as client:
        assert client.stdout.readline() == "open\n"
        assert store.current()["replacements"].height == 1
        publish(folder, tables, store.folder)
        assert store.query("select plan_id from replacements order by 1").rows() == [(1,), (2,)]


def test_the_published_database_alone_restores_a_store(store, folder, tables, tmp_path):
    shutil.copy(store.database, tmp_path)

    assert runs(publish(folder, tables, tmp_path)) == [("succeeded", None)] * 2


def flip_a_byte_in_each_block(path):
    """The headers stay, and so does the file's time, as when a disk decays."""
    content, before = bytearray(path.read_bytes()), path.stat()
    content[-1:200_000:-262_144] = bytes(byte ^ 1 for byte in content[-1:200_000:-262_144])
    path.write_bytes(content)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def flip_a_byte_of_an_old_row(path):
    """The file still opens, and no run asks for the row."""
    content = bytearray(path.read_bytes())
    content[content.rindex(b"Ash") + 1] ^= 1
    path.write_bytes(content)


def truncate(path):
    os.truncate(path, path.stat().st_size // 2)


@pytest.mark.parametrize(
    ("name", "spoil"),
    [
        (".private/history.duckdb", flip_a_byte_of_an_old_row),
        (".private/history.duckdb", truncate),
        (".private/recent.duckdb", truncate),
        ("rotable.duckdb", flip_a_byte_in_each_block),
        (".private/seal.json", truncate),
    ],
)
def test_any_one_damaged_file_is_made_again_from_the_others(store, tables, name, spoil):
    for _ in range(2):
        with store.run("reschedule") as run:
            run.add_plan(tables)
    spoil(store.folder / name)
    spoiled = (store.folder / name).read_bytes()

    with store.run("reschedule") as run:
        run.add_plan(tables)

    for copy in (store.database, store.folder / ".private/history.duckdb"):
        assert last_run_in(copy, read_all=True) >= 3
    with connect(store.database) as client:
        assert client.sql("select plan_id from replacements order by 1").fetchall() == [
            (1,),
            (2,),
            (3,),
            (4,),
        ]
    if name.startswith(".private") and name.endswith(".duckdb"):
        assert f"{name}: was damaged" in run.warnings[0]
        assert (store.folder / ".private/damaged" / Path(name).name).read_bytes() == spoiled


def test_decay_that_leaves_no_trace_is_never_published_by_a_planning_run(store, folder, tables):
    publish(folder, tables, store.folder)
    twin = store.folder / ".private/history.duckdb"
    flip_a_byte_of_an_old_row(twin)
    Seal.read(store.folder).model_copy(update={"stamps": [stamp(twin), stamp(store.database)]}).write(
        store.folder
    )

    publish(folder, tables, store.folder)

    assert last_run_in(store.database, read_all=True) == 3


def test_with_no_whole_copy_the_error_names_the_way_out_and_nothing_is_overwritten(store):
    for name in (".private/history.duckdb", "rotable.duckdb"):
        (store.folder / name).write_text("damaged")

    with (
        pytest.raises(InputError, match=r"rotable\.duckdb: cannot be read.*rotable restore"),
        store.run("plan"),
    ):
        pass

    assert store.database.read_text() == (store.folder / ".private/history.duckdb").read_text() == "damaged"


def test_a_damaged_note_is_recorded_as_a_failed_run(store):
    (store.folder / ".private/unfinished/2.json").write_text('{"run_id": 2, "ki')

    with store.run("plan"):
        pass

    assert [status for status, _ in runs(store)] == ["succeeded", "failed", "succeeded"]
    assert "2.json was damaged" in runs(store)[1][1]


def test_a_file_that_is_being_copied_never_changes(store, tables):
    with store.run("reschedule"):
        pass
    with store.database.open("rb") as copying:
        before = store.database.read_bytes()
        for _ in range(3):
            with store.run("reschedule") as run:
                run.add_plan(tables)
        assert copying.read() == before
    assert last_run_in(store.database) == 5


def test_a_fault_in_a_document_does_not_hold_back_the_plan(store, folder, tables):
    def count_runs(connection, path):
        path.write_text(str(connection.sql("select count(*) from runs").fetchall()[0][0]))

    (store.folder / "report.html").write_text("an older plan")
    with pytest.raises(ZeroDivisionError):
        publish(folder, tables, store.folder, {"report.html": lambda *_: 1 / 0, "runs.txt": count_runs})

    assert runs(store)[1:] == [("succeeded", "report.html could not be written: division by zero")]
    assert store.current().summary["run_id"] == 2
    assert (store.folder / "runs.txt").read_text() == "2"
    assert not (store.folder / "report.html").exists()


def test_files_that_another_program_holds_wait_beside_their_place(store, folder, tables, monkeypatch):
    """Windows refuses to replace a file that is open in Excel, or in a BI tool."""
    held, move = {"plan.xlsx", "repairs.csv", "rotable.duckdb"}, Path.replace

    def refusing(source, target):
        if target.name in held and store.folder in target.parents[:2]:
            raise PermissionError(13, "Access is denied")
        return move(source, target)

    monkeypatch.setattr(Path, "replace", refusing)
    workbook = store.folder / "plan.xlsx"
    workbook.write_text("old")
    publish(folder, tables, store.folder, {"plan.xlsx": lambda _, path: path.write_text("new")})

    assert runs(store) == [("succeeded", None)] * 2
    assert '"run_id": 2' in (store.folder / "plan/summary.json").read_text()
    assert (workbook.read_text(), (store.folder / "plan.waiting.xlsx").read_text()) == ("old", "new")
    warnings = store.catch_up()
    assert len(warnings) == 3 and any("plan.xlsx could not be replaced" in each for each in warnings)

    held.clear()
    assert store.catch_up() == []
    assert workbook.read_text() == "new"
    assert not list(store.folder.rglob("*.waiting.*"))
