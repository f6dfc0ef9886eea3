import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import httpx

from tests.rotable.web.served import ODD, YEAR, received


def test_events_are_queued_under_their_senders_name_and_count_once(fleet):
    client = fleet.client("reporter")
    unknown = received("a/b", kind="scrapped")

    answer = client.post("/api/events", json=[received("N1", sender="someone else"), unknown])

    assert (answer.status_code, [each["status"] for each in answer.json()["events"]]) == (202, ["queued"] * 2)
    assert client.get("/api/events/N1").json()["status"] == "queued"
    fleet.run()
    assert fleet.store.query("select id, sender, status from events order by arrival").rows() == [
        ("N1", "a reporter", "applied"),
        ("a/b", "a reporter", "rejected"),
    ]
    assert "a/b" in client.get("/api/events/a/b").json()["reason"]
    assert client.get("/api/events/N2").status_code == 404
    assert client.post("/api/events", json=received("N1")).json()["events"][0]["status"] == "applied"
    assert not fleet.waiting()


def test_a_bad_record_is_named_by_its_field_and_none_of_the_list_is_recorded(fleet):
    client = fleet.client("reporter")
    faults = {"at": "soon", "kind": "exploded", "id": None, "serial": None, "lines": -1}

    for field, value in faults.items():
        answer = client.post("/api/events", json=[received("N1"), received("N2") | {field: value}])
        (fault,) = answer.json()["detail"]
        assert (answer.status_code, fault["loc"][:2]) == (422, ["body", 1])
        assert field in fault["loc"] or field in fault["msg"]
    for body in (b"{", b"3", b"[" * 100_000, b"\xff\xfe\x00", b"[null]"):
        assert client.post("/api/events", content=body).status_code == 422
    assert not fleet.waiting()


def test_the_plan_is_as_openapi_describes_it(fleet):
    client = fleet.client("viewer")

    plan, described = client.get("/api/plan").json(), client.get("/api/openapi.json").json()["paths"]

    (replacement,) = plan["replacements"]
    assert (plan["sound"], plan["maintenance_cost"], replacement["serial_in"]) == (True, 105, ODD)
    assert replacement["window_start"] == f"{YEAR}-03-27T00:00:00+01:00"
    schema = described["/api/plan"]["get"]["responses"]["200"]["content"]["application/json"]["schema"]
    assert plan.keys() - schema["properties"].keys() == set()
    sending = described["/api/events"]["post"]
    assert sending["responses"].keys() >= {"202", "401", "403", "413", "422", "429", "503"}
    event, _ = sending["requestBody"]["content"]["application/json"]["schema"]["oneOf"]
    assert event["properties"].keys() >= {"hours", "cycles", "total_hours"}
    assert described.keys() == {"/api/events", "/api/events/{id}", "/api/plan", "/healthz"}


SERVE = """
import sys
from pathlib import Path
from rotable.web.app import listen, web_page
folder = Path(sys.argv[1])
with listen("127.0.0.1", 0) as listener, web_page(folder, folder / "store", listener):
    print(listener.getsockname()[1], flush=True)
    sys.stdin.read()
"""


def test_fifty_clients_and_a_kill_in_the_middle_lose_and_double_nothing(fleet):
    client, names, answered = fleet.client("reporter"), [f"N{number}" for number in range(100)], set()
    command = [sys.executable, "-c", SERVE, fleet.folder]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as server:
        doomed = f"http://127.0.0.1:{int(server.stdout.readline())}"

        def send(name):
            with suppress(httpx.TransportError):
                client.post(f"{doomed}/api/events", json=received(name)).raise_for_status()
                answered.add(name)
                if len(answered) >= 20:
                    server.kill()

        with ThreadPoolExecutor(50) as clients:
            list(clients.map(send, names))
    assert 20 <= len(answered) < 100
    assert answered <= {record["id"] for record in fleet.waiting()}

    with ThreadPoolExecutor(50) as clients:
        list(
            clients.map(
                lambda name: client.post("/api/events", json=received(name)).raise_for_status(), names
            )
        )
    fleet.run()

    # The shelf ends with P3 and 007, and each pump that is received adds one.
    assert fleet.store.query("select serviceable from current_stock_levels where step = 8").item() == 102
