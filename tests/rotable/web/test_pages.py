"""What the pages offer and answer, without a browser."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from data.events.pins import DatedPin, write_pins
from tests.flows.running import small_fleet
from tests.rotable.web.served import YEAR, ServedFleet, buttons, take_inbox, text


def test_under_way_a_job_that_nobody_confirmed_is_asked_about_and_a_surprise_happens_now(tmp_path):
    # Four days into the plan: 007 was to come off on its third or fourth.
    began = datetime.now(UTC)
    folder = small_fleet(tmp_path, ("Europe/Stockholm", "UTC"), start=began.date() - timedelta(days=4))
    take_inbox(folder, reschedule=False)
    with ServedFleet(folder) as fleet:
        client = fleet.client("reporter")

        client.post("/events", data={"id": "new", "kind": "received", "type": "pump", "serial": "N"})
        fleet.run()

        assert fleet.store.query('select "at" from events').item() >= began.replace(microsecond=0)
        assert "not confirmed Ash · pump 1 Off 007" in text(client.get("/")).replace("Not", "not")
        offered = client.get("/surprise", params={"kind": "not_replaced"}).text
        assert ">007 ·" in offered and ">P3 ·" not in offered


def test_a_form_counts_once_a_changed_one_is_another_event_and_an_answer_has_only_its_own_changes(fleet):
    fleet.set_clock(25)
    client = fleet.client("reporter")
    arrival = {"id": "one form", "kind": "received", "type": "pump", "serial": "N"}
    failure = {"id": "one form", "kind": "failure", "serial": "007"}

    answers = [client.post("/events", data=form).headers["location"] for form in (arrival, arrival, failure)]
    assert len(fleet.waiting()) == len(set(answers)) == 2
    fleet.run()

    assert "cause: 007 failed" in text(client.get(answers[2]))
    assert "pump 007" in text(client.get(answers[2])) and "pump 007" not in text(client.get(answers[0]))
    assert client.get("/outcome?id=never-sent").status_code == 404
    refusal = text(client.post("/events", data={"kind": "capacity", "lines": "1", "until": "soon"}))
    assert refusal.startswith("The last day is not a time")


def test_a_repair_is_finished_once_and_a_rejected_tap_keeps_its_button(fleet):
    fleet.set_clock(25)
    client = fleet.client("reporter")
    # 007 is still on Ash, so its repair of the 27th cannot start.
    ((words, finished),) = buttons(client.get("/?crew=workshop&days=3"))
    assert (words, finished["serial"]) == ("Finished", "P3")

    client.post("/events", data=finished)
    client.post("/events", data={"kind": "repair_started", "serial": "007"})
    fleet.run()

    assert "Finished" not in dict(buttons(client.get("/?crew=workshop&days=3")))
    fleet.set_clock(27)
    assert dict(buttons(client.get("/?crew=workshop")))["Started"]["serial"] == "007"


def test_a_pin_whose_component_fails_lapses_with_a_notice(fleet):
    fleet.set_clock(25)
    client = fleet.client("planner")
    day = datetime(YEAR, 3, 28, tzinfo=ZoneInfo("Europe/Stockholm"))
    write_pins(
        fleet.store.folder, [DatedPin("Ash", "pump", "1", day, "replace", "anna", "007", made=fleet.now)]
    )

    client.post("/events", data={"kind": "failure", "serial": "007"})
    fleet.run()

    assert "No longer in force: 1 pin. The pin to replace 007" in text(client.get("/"))
    assert text(client.get("/pins")).startswith("Pins lapsed Replace 007 on Ash on Sun 28 Mar")
    assert "pinned" not in text(client.get("/plan"))
