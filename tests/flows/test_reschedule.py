import json
import shutil
import signal
import subprocess
import sys
import threading
from datetime import datetime
from zoneinfo import ZoneInfo

import duckdb
import pytest

import rotable
from data.events.inbox import Inbox
from data.events.pins import DatedPin, write_pins
from data.store import Store
from flows.reschedule import reschedule
from tests.commands import run
from tests.flows.running import emitted, events_file, post, received, rows, small_fleet, unique_name
from tests.rotable.web.served import take_inbox

NOW = "2027-03-25T12:00"
STOCK_AT_THE_END = "select serviceable from current_stock_levels where step = 8"
# Without events the shelf ends with P3 and 007, and each pump that is received adds one.
USUAL_STOCK = 2


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    folder = small_fleet(tmp_path_factory.mktemp("planned"))
    take_inbox(folder, reschedule=False)
    return folder


@pytest.fixture
def folder(prefect_server, planned, tmp_path):
    """With a plan in force."""
    return shutil.copytree(planned, tmp_path / unique_name())


def send(folder, *events):
    return run("event", folder, events_file(folder.parent / "events.json", *events), "--now", NOW, "--json")


def statuses(folder):
    return dict(rows(folder, "select id, status from events"))


def test_a_burst_with_repeats_disorder_and_nonsense_is_one_run_that_applies_each_once(folder):
    scrapped = {"id": "gone", "at": "2027-03-25T11:00", "kind": "scrapped", "serial": "N0"}
    unknown = {"id": "odd", "at": "2027-03-25T09:00", "kind": "repair_done", "serial": "nobody"}
    for event in [scrapped, unknown, *(received(f"N{number % 50}") for number in range(100))]:
        Inbox(folder / "store").put([event])

    assert send(folder, received("N1")).exit_code == 0

    assert rows(folder, STOCK_AT_THE_END) == [(USUAL_STOCK + 50 - 1,)]
    assert statuses(folder) == {f"N{number}": "applied" for number in range(50)} | {
        "gone": "applied",
        "odd": "rejected",
    }
    assert rows(folder, "select count(*) from runs") == [(2,)]
    assert "nobody" in emitted(folder, "rotable.event.rejected")[0]["message"]
    assert not Inbox(folder / "store").waiting()


def test_posted_events_that_no_trigger_saw_are_swept_from_the_log_once(folder, prefect_server):
    # More than one page of the log.
    post(
        prefect_server,
        folder,
        *(received(f"N{number}") for number in range(60)),
        {"id": "bad", "kind": "exploded"},
    )
    emitted(folder, "rotable.event", count=61)

    send(folder, received("sent"))

    assert rows(folder, STOCK_AT_THE_END) == [(USUAL_STOCK + 61,)]
    assert statuses(folder)["bad"] == "rejected"
    assert reschedule(folder).run_id is None


def test_an_event_that_leaves_no_sound_plan_publishes_the_least_bad_and_says_so(folder):
    gone = [
        {"id": name, "at": "2027-03-25T11:00", "kind": "scrapped", "serial": name} for name in ("P2", "P3")
    ]

    result = send(folder, *gone)

    assert result.exit_code == 3
    assert json.loads(result.stdout)["status"] == "infeasible"
    assert "007" in emitted(folder, "rotable.rules.broken")[0]["message"]


def test_an_accepted_pin_is_stored_with_its_sender_unless_its_system_has_left(folder):
    day = datetime(2027, 3, 28, tzinfo=ZoneInfo("Europe/Stockholm"))
    Inbox(folder / "store").put([])
    write_pins(
        folder / "store", [DatedPin(each, "pump", "1", day, "replace", "Anna") for each in ("Ash", "Oak")]
    )

    reschedule(folder)

    assert rows(folder, "select step from current_replacements") == [(4,)]
    assert rows(folder, "select system, sender from current_input_pins") == [("Ash", "Anna")]


def test_an_event_that_changes_nothing_says_so(folder):
    unknown = {"id": "odd", "at": "2027-03-25T09:00", "kind": "repair_done", "serial": "nobody"}

    result = run("event", folder, events_file(folder.parent / "odd.json", unknown))

    assert "The plan in force is still that of run 1." in result.stdout


def test_a_reading_that_changes_no_work_stores_no_plan(folder):
    send(folder, received("N1"))

    send(folder, {"id": "read", "at": NOW, "kind": "reading", "serial": "007", "hours": 12})

    assert statuses(folder)["read"] == "applied"
    assert rows(folder, "select run_id, revised_in from plans order by 1") == [(1, None), (2, 3)]


def test_ctrl_c_keeps_the_plan_in_force_and_the_event_waiting(folder, monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    with monkeypatch.context() as patched:
        patched.setattr("models.solver.search._run", interrupt)
        result = send(
            folder, {"id": "late", "at": NOW, "kind": "repair_estimate", "serial": "P3", "repair_time": "4d"}
        )

    assert (result.exit_code, "stays in force" in result.stderr) == (130, True)
    assert rows(folder, "select error from runs where run_id = 2") == [("interrupted",)]
    assert rows(folder, "select run_id from current_plan") == [(1,)]
    assert "The last run was interrupted." in (folder / "store" / "report.html").read_text()
    assert len(Inbox(folder / "store").waiting()) == 1


def test_a_malformed_file_records_nothing(tmp_path):
    folder = small_fleet(tmp_path)

    result = send(folder, received("N1"), received("N2", at="yesterday"))

    assert result.exit_code == 2
    assert "events.json, row 2, column at, value 'yesterday'" in result.stderr
    assert not Inbox(folder / "store").waiting()


def test_events_outlast_a_fleet_that_cannot_be_read(folder):
    shutil.move(folder / "systems.csv", folder.parent)
    assert send(folder, received("N1")).exit_code == 2

    shutil.move(folder.parent / "systems.csv", folder)
    reschedule(folder)

    assert statuses(folder) == {"N1": "applied"}


def test_an_event_is_recorded_during_another_run_and_applied_after_it_beside_a_reader(folder):
    waiting, outcome = threading.Event(), []
    file = events_file(folder.parent / "events.json", received("N1"))

    def note(stage):
        if stage.startswith("Waiting"):
            waiting.set()

    sender = threading.Thread(
        target=lambda: outcome.append(rotable.event(folder, file, now=NOW, on_stage=note))
    )
    with duckdb.connect() as reader:
        reader.execute(f"attach '{folder / 'store' / 'rotable.duckdb'}' as held (read_only)")
        with Store(folder / "store").run("study"):
            sender.start()
            assert waiting.wait(300)
            Inbox(folder / "store").put([received("N2")])
        sender.join()
        assert reader.execute("select count(*) from held.runs").fetchall() == [(1,)]

    assert [event["id"] for event in outcome[0].events] == ["N1", "N2"]
    assert rows(folder, "select kind from runs order by run_id") == [
        ("plan",),
        ("study",),
        ("reschedule",),
    ]


DIE = """
import os, signal, sys
import rotable
from data.events.inbox import Inbox

folder, file, now, moment = sys.argv[1:]
die = lambda *_: os.kill(os.getpid(), signal.SIGKILL)
replace = os.replace
if moment == "published":
    Inbox.remove = die
if moment == "publishing":
    os.replace = lambda source, to: die() if str(to).endswith("report.html") else replace(source, to)
rotable.event(folder, file, now=now, on_stage=lambda stage: stage == moment and die())
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
def test_kills_before_during_and_after_publishing_lose_no_event_and_count_none_twice(folder):
    moments = ["Applying the events", "publishing", "published"]
    for number, moment in enumerate(moments):
        file = events_file(folder.parent / "events.json", received(f"N{number}"))
        killed = subprocess.run([sys.executable, "-c", DIE, folder, file, NOW, moment])
        assert killed.returncode == -signal.SIGKILL
        assert rows(folder, "select sound from current_plan") == [(True,)]

    reschedule(folder)

    assert statuses(folder) == {"N0": "applied", "N1": "applied", "N2": "applied"}
    assert rows(folder, STOCK_AT_THE_END) == [(USUAL_STOCK + 3,)]
    assert rows(folder, "select run_id from runs where status = 'failed'") == [(2,)]
    assert rows(folder, "select count(*) from runs") == [(5,)]
    assert not Inbox(folder / "store").waiting()


def test_a_full_disk_fails_the_run_and_keeps_its_events_for_the_next(folder):
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    # Room for an event, but not for a database.
    resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, limits[1]))
    try:
        result = send(folder, received("N1"))
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert result.exit_code == 1
    assert rows(folder, STOCK_AT_THE_END) == [(USUAL_STOCK,)]

    reschedule(folder)

    assert rows(folder, STOCK_AT_THE_END) == [(USUAL_STOCK + 1,)]
    assert rows(folder, "select status from runs order by run_id") == [
        ("succeeded",),
        ("failed",),
        ("succeeded",),
    ]
