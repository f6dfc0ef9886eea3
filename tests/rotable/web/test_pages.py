from datetime import UTC, datetime, timedelta

from tests.flows.running import small_fleet
from tests.rotable.web.served import ServedFleet, take_inbox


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
        assert "ot confirmed</h2>" in client.get("/").text
        offered = client.get("/surprise", params={"kind": "not_replaced"}).text
        assert ">007 ·" in offered and ">P3 ·" not in offered
