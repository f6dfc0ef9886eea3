import os
import shutil
from zipfile import ZipFile

import pytest

from data.events.inbox import Inbox
from data.store import Store
from rotable.web.users import Role, Users
from tests.commands import run


@pytest.fixture
def fleet(folder, tmp_path):
    return shutil.copytree(folder, tmp_path / "fleet")


def test_a_backup_made_during_a_run_brings_back_a_lost_fleet_with_all_that_was_committed(
    fleet, tables, tmp_path
):
    store, saved = Store(fleet / "store"), fleet / "saved.zip"
    token = Users(store.folder).add("planner", Role.PLANNER)
    (store.folder / "pins.json").write_text("[]")
    Inbox(store.folder).put([{"id": "waiting"}])
    with store.run("reschedule", publish=False) as unpublished:
        unpublished.add_plan(tables)

    with store.turn():
        assert run("backup", fleet, saved).exit_code == 0
    assert "up to run 2" in run("backup", fleet, saved).stdout
    assert run("restore", tmp_path / "new", saved).exit_code == 0

    restored = Store(tmp_path / "new/store")
    assert saved.stat().st_mode & 0o777 == (restored.folder / "users.json").stat().st_mode & 0o777 == 0o600
    assert restored.query("select plan_id from replacements order by 1").rows() == [(1,), (2,)]
    assert Users(restored.folder).by_token(token) and (restored.folder / "pins.json").read_text() == "[]"
    assert [each.records for each in Inbox(restored.folder).deliveries()] == [[{"id": "waiting"}]]
    assert (restored.folder / "report.html").exists()
    assert {path.name for path in (tmp_path / "new").iterdir()} == {path.name for path in fleet.iterdir()} - {
        "saved.zip"
    }


def test_a_restore_deletes_nothing_and_revives_no_token_and_a_bad_backup_changes_nothing(
    fleet, tables, tmp_path
):
    store, users, saved = Store(fleet / "store"), Users(fleet / "store"), tmp_path / "saved.zip"
    token = users.add("leaver", Role.PLANNER)
    run("backup", fleet, saved)
    users.remove("leaver")
    with store.run("reschedule") as later:
        later.add_plan(tables)
    (tmp_path / "cut.zip").write_bytes(saved.read_bytes()[:-100])
    ZipFile(tmp_path / "other.zip", "w").close()

    for name in ("cut.zip", "other.zip"):
        refused = run("restore", fleet, tmp_path / name)
        assert (refused.exit_code, name in refused.stderr) == (2, True)
    assert store.current().summary["plan_id"] == 2

    assert run("restore", fleet, saved).exit_code == 0

    assert store.current().summary["plan_id"] == 1 and users.by_token(token) is None
    (replaced,) = (store.folder / ".private/replaced").iterdir()
    assert Store(replaced).current().summary["plan_id"] == 2


@pytest.mark.skipif(os.name != "posix" or os.geteuid(), reason="only root can give a file away")
def test_what_root_writes_in_a_services_store_belongs_to_the_service(tmp_path, folder):
    fleet = shutil.copytree(folder, tmp_path / "fleet", ignore=shutil.ignore_patterns("store"))
    os.chown(fleet, 4711, 4711)

    assert run("user", "add", fleet, "planner").exit_code == 0

    assert {path.stat().st_uid for path in (fleet / "store", *(fleet / "store").rglob("*"))} == {4711}
