import os
import shutil
import time
from contextlib import suppress
from types import SimpleNamespace

from rotable.web.app import listen, web_page
from rotable.web.users import Role, User, Users
from tasks.services.vitals import SILENCE_SECONDS, Vitals
from tests.rotable.web.served import ServedFleet, write_planned_fleet
from tests.stores import write_small_fleet


def causes(fleet, url=""):
    client = fleet.client()
    answer, head = client.get(f"{url}/healthz"), client.head(f"{url}/healthz")
    found = list(answer.json().get("causes", ()))
    assert answer.status_code == head.status_code == (503 if found else 200)
    assert answer.json()["status"] == [*found, "ok"][0]
    assert "Forest" not in answer.text
    return found


def test_the_health_fails_with_no_plan_and_with_a_stale_one(fleet, tmp_path):
    assert fleet.client().get("/healthz").json() == {"status": "ok"}
    for folder, status in {
        write_small_fleet(tmp_path / "new"): "no plan",
        write_planned_fleet(tmp_path / "old", year=2021): "stale",
    }.items():
        with ServedFleet(folder) as other:
            assert causes(other) == [status]
            assert other.client("viewer").get("/health").status_code == 200


def test_a_failed_night_shows_until_a_good_one_and_so_does_an_unsound_plan(fleet):
    with suppress(ZeroDivisionError), fleet.store.run("plan", publish=False):
        raise ZeroDivisionError
    with fleet.store.run("reschedule", publish=False):
        pass
    assert causes(fleet) == ["run failed"]

    with fleet.store.run("plan", publish=False) as run:
        run.note(stale_after=run.current().summary["horizon_end"])
        run.add_plan(run.current().noting(sound=False))
    assert causes(fleet) == ["unsound"]


def test_a_full_disk_a_silent_prefect_and_stuck_work_are_each_named(fleet, monkeypatch):
    vitals = Vitals(prefect_heard_at=time.monotonic() - SILENCE_SECONDS - 1, cannot_publish=True)
    os.utime(fleet.inbox.put([]), (0, 0))
    monkeypatch.setattr(shutil, "disk_usage", lambda folder: SimpleNamespace(free=4096))

    with listen("127.0.0.1", 0) as port, web_page(fleet.folder, fleet.store.folder, port, vitals=vitals):
        found = causes(fleet, f"http://127.0.0.1:{port.getsockname()[1]}")

    assert found == ["disk full", "prefect down", "events waiting", "not published"]


def test_damaged_users_are_named_to_the_browser_and_the_monitor(fleet):
    os.truncate(fleet.store.folder / "users.json", 30)

    answers = fleet.client("viewer").get("/api/plan"), fleet.client().get("/sign-in")

    assert [(each.status_code, "users.json is damaged" in each.text) for each in answers] == [(503, True)] * 2
    assert causes(fleet) == ["damaged"]


def test_the_calendars_key_opens_only_the_calendar_and_ends_with_its_user(fleet):
    users, stranger = Users(fleet.store.folder), fleet.client()
    key = users.calendar_key(User("a viewer", Role.VIEWER))
    (fleet.store.folder / "today.ics").write_text("BEGIN:VCALENDAR")

    assert stranger.get("/calendar.ics", params={"key": key}).text == "BEGIN:VCALENDAR"
    assert stranger.get("/api/plan", headers={"Authorization": f"Bearer {key}"}).status_code == 401
    users.remove("a viewer")
    assert stranger.get("/calendar.ics", params={"key": key}).status_code == 404
