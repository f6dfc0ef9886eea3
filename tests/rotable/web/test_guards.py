import pytest

from rotable.cli.commands.serve import _address
from rotable.web.app import listen
from rotable.web.guards import GUESSES, MOST_BYTES
from rotable.web.routes import events, exports, health, json_api, pins, reading, signing_in, subscribing
from tests.commands import run
from tests.rotable.web.served import received

ROUTES = [
    (method, route.path)
    for subject in (events, exports, health, json_api, pins, reading, signing_in, subscribing)
    for route in subject.router.routes
    for method in route.methods
]


def test_only_the_health_and_the_sign_in_answer_a_stranger(fleet):
    stranger = fleet.client()
    others = [("GET", "/api/openapi.json"), ("GET", "/nowhere")]

    answers = {route: stranger.request(*route) for route in ROUTES + others}

    assert {path for (_, path), answer in answers.items() if answer.is_success} == {"/healthz", "/sign-in"}
    assert {answer.status_code for answer in answers.values()} == {200, 303, 401, 404}
    assert not any("Forest" in answer.text for answer in answers.values())


def test_each_role_is_refused_what_is_above_it(fleet):
    posts = {path for method, path in ROUTES if method == "POST" and "sign" not in path}

    def refused(role):
        return {path for path in posts if fleet.client(role).post(path).status_code == 403}

    assert refused("viewer") == posts
    assert refused("reporter") == posts - {"/events", "/api/events"}
    assert refused("planner") == set()


def test_a_form_needs_its_secret_and_its_own_site(fleet):
    client, secret = fleet.signed_in("planner")
    event = received("N1") | {"form_secret": secret}

    for path in {path for method, path in ROUTES if method == "POST"} - {"/sign-in", "/api/events"}:
        assert client.post(path, data=event | {"form_secret": "å"}).status_code == 403, path
    for header in ({"Origin": "http://other.example"}, {"Origin": "null"}, {"Sec-Fetch-Site": "same-site"}):
        assert client.post("/events", data=event, headers=header).status_code == 403
    assert client.post("/api/events", json=received("N1")).status_code == 401
    assert not fleet.waiting()
    assert client.post("/events", data=event, headers={"Origin": fleet.url}).status_code == 303


def test_only_its_own_hosts_are_answered(fleet):
    hosts = {"localhost:1": 200, "FLEET.example": 200, "other.example": 400, "[": 400}

    assert {
        host: fleet.client("viewer").get("/api/plan", headers={"Host": host}).status_code for host in hosts
    } == hosts


def test_guessing_is_held_back_but_locks_out_nobody_who_is_at_work(fleet):
    working, guesser = fleet.client("viewer"), fleet.client()
    working.get("/api/plan")

    codes = [guesser.post("/sign-in", data={"token": str(each)}).status_code for each in range(GUESSES + 1)]

    assert codes == [401] * GUESSES + [429]
    assert fleet.client("planner").get("/api/plan").status_code == 429
    assert working.get("/api/plan").status_code == 200


def test_an_oversized_body_is_refused_whether_or_not_it_says_so(fleet):
    body = b" " * MOST_BYTES + b"[]"

    for content in (body, iter([body])):
        assert fleet.client("reporter").post("/api/events", content=content).status_code == 413


def test_a_user_is_made_with_only_a_hash_stored_and_is_gone_when_removed(fleet):
    made = run("user", "add", fleet.folder, "Åsa", "--role", "reporter")
    token = fleet.tokens["Åsa"] = made.stdout.split()[-1]
    (browser, _), program = fleet.signed_in("Åsa"), fleet.client("Åsa")

    stored = (fleet.store.folder / "users.json").read_text()
    assert token not in stored and not any(session in stored for session in browser.cookies.values())
    assert "Åsa" in run("user", "list", fleet.folder).stdout
    assert run("user", "add", fleet.folder, "Åsa").exit_code == 2
    assert program.get("/").status_code == 200

    run("user", "remove", fleet.folder, "Åsa")

    assert (browser.get("/").status_code, program.get("/").status_code) == (303, 401)


def test_signing_out_ends_the_session_and_signing_in_leads_to_no_other_site(fleet):
    client, secret = fleet.signed_in("viewer")
    copy = fleet.client()
    copy.cookies = dict(client.cookies)

    client.post("/sign-out", data={"form_secret": secret})

    assert copy.get("/").status_code == 303
    for then, led_to in {
        "/plan?find=a": "/plan?find=a",
        "//other.example": "/",
        "/\\other.example": "/",
    }.items():
        answer = client.post("/sign-in", data={"token": fleet.tokens["viewer"], "then": then})
        assert answer.headers["location"] == led_to


def test_a_second_fleet_gets_another_port_unless_that_one_is_asked_for(monkeypatch):
    with listen("127.0.0.1", 0) as first:
        taken = first.getsockname()[1]
        monkeypatch.setattr("rotable.web.app.USUAL_PORT", taken)
        with listen("127.0.0.1", None) as second:
            assert second.getsockname()[1] != taken
        with pytest.raises(OSError, match=f"in use.*{taken}"):
            listen("127.0.0.1", taken)


def test_an_address_may_leave_out_either_half():
    expected = {
        "": ("127.0.0.1", None),
        "80": ("127.0.0.1", 80),
        ":0": ("127.0.0.1", 0),
        "10.0.0.12": ("10.0.0.12", None),
        "host2:80": ("host2", 80),
        "[::1]:80": ("::1", 80),
    }

    assert {given: _address(given) for given in expected} == expected
