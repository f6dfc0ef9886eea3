"""What the pages say of a maintenance programme."""

import pytest

from tests.rotable.web.served import YEAR, ServedFleet, buttons, take_inbox, text

# Ash flies 10 hours a day, and is free on 27 and 28 March. Pump A has 25 hours to its inspection, and R waits
# for one. Valve V needs a leak check by the 30th. Bottle B is discarded by then; a new one takes 2 days.
SETTINGS = f"[horizon]\nstart = {YEAR}-03-25\nsteps = 8\nlook_ahead = 0\n[plan]\nweight = 0\nmargin = 0\n"
TABLES = {
    "systems": "system,occasion_cost Ash,5",
    "timetable": "system,start,end,hours "
    + " ".join(f"Ash,YEAR-03-{day},YEAR-03-{day},10" for day in (25, 26, 29, 30, 31)),
    "workshops": "workshop,lines own,2 vendor,",
    "component_types": "type,replacement_cost,purchase_cost,lead_time pump,10,, valve,10,, bottle,10,90,2",
    "repair_options": """type,workshop,repair_time,cost
        pump,vendor,2,50 pump,own,2,20 valve,own,1,1 bottle,own,1,1""",
    "requirements": """type,task,action,max_hours,max_age,cost
        pump,inspection,shop,100,,30 pump,overhaul,shop,1000,,300
        valve,leak-check,on_wing,,30,3 bottle,discard,discard,,100,""",
    "components": """serial,type,state,system,since
        A,pump,installed,Ash,YEAR-03-01 S,pump,serviceable,,YEAR-03-01 R,pump,unserviceable,,YEAR-03-01
        V,valve,installed,Ash,YEAR-03-01 B,bottle,installed,Ash,YEAR-03-01""",
    "compliance": """type,serial,task,hours,due
        pump,A,inspection,75, pump,A,overhaul,75, pump,S,inspection,0, pump,S,overhaul,0,
        pump,R,inspection,100, pump,R,overhaul,100,
        valve,V,leak-check,,YEAR-03-30 bottle,B,discard,,YEAR-03-30""",
}


@pytest.fixture
def with_programme(tmp_path):
    (tmp_path / "fleet.toml").write_text(SETTINGS)
    for name, rows in TABLES.items():
        (tmp_path / f"{name}.csv").write_text("\n".join(rows.replace("YEAR", str(YEAR)).split()))
    take_inbox(tmp_path, reschedule=False)
    with ServedFleet(tmp_path) as fleet:
        yield fleet


def test_orders_on_wing_tasks_and_workscopes_are_listed_and_confirmed(with_programme):
    fleet, client = with_programme, with_programme.client("reporter")
    fleet.set_clock(25)
    assert "Order a new bottle In place of B" in text(client.get("/?crew=stores&days=3"))
    started = client.get("/surprise", params={"kind": "repair_started", "component": '["pump", "R"]'})
    assert "Workshop Choose… own" in text(started) and "vendor" in text(started)

    client.post("/events", data={"kind": "repair_started", "serial": "R", "workshop": "own"})
    fleet.run()
    fleet.set_clock(26)
    assert "Finish pump R At own, line 1 Tasks: inspection" in text(client.get("/?crew=workshop"))
    form = client.get("/surprise", params={"kind": "repair_done", "component": '["pump", "R"]'})
    assert "Tasks done inspection (planned) overhaul When" in text(form)
    done = {"kind": "repair_done", "serial": "R"}
    assert client.post("/events", data=done | {"tasks": [""]}).status_code == 422
    client.post("/events", data=done | {"tasks": ["", "inspection", "overhaul"]})
    fleet.run()
    assert (
        fleet.store.query("select tasks from current_repairs where serial = 'R'").item()
        == "inspection; overhaul"
    )

    fleet.set_clock(31)
    fleet.night()
    today = client.get("/")
    assert "valve V was to have its leak-check on Ash" in text(today)
    (late,) = (fields for words, fields in buttons(today) if words == "Done today" and "tasks" in fields)
    client.post("/events", data=late)
    fleet.run()
    assert "was to have its leak-check" not in text(client.get("/"))
    assert set(fleet.store.query("select status from events")["status"]) == {"applied"}
