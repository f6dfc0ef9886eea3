"""Events against a published plan: once each, in time order."""

from itertools import permutations

import polars as pl
import pytest

from data.assembly.overrides import Overrides
from data.results import write_plan_folder
from data.store import Store
from tasks.services.plan_folders import replan_folder
from tests.commands import run
from tests.tasks.services.nights import BEST, EXACT, event, march, swaps

SLOW = event("slow", "03T09:00", "repair_estimate", "A", repair_time="5d")
NEW = event("new", "04", "received", "N", type="pump")


@pytest.fixture(autouse=True)
def _clock_outside_the_horizon(monkeypatch):
    monkeypatch.setattr("tasks.services.context.clock", lambda: march(31))


def test_an_overrun_replans_and_says_what_moved_why_and_at_what_cost(planned):
    before = planned.plan().summary["objective"]
    planned.report(NEW)
    with_spare = planned.update.tables.summary["objective"]
    tables = planned.report(
        event("gone", "05", "scrapped", "N"), event("late", "05", "repair_estimate", "A", repair_time=7)
    )
    assert with_spare == pytest.approx(before - 0.7)  # N is on the shelf in 7 of 10 steps.
    moved = tables["plan_changes"].filter(what="replacement").row(0, named=True)
    assert (moved["system"], moved["change"], moved["from_time"], moved["to_time"]) == (
        "R",
        "moved",
        march(6),
        march(9),
    )
    assert moved["cause"] == "N was scrapped, a new estimate for A"
    assert moved["cost"] == pytest.approx(tables.summary["objective"] - with_spare)
    assert (tables.summary["status"], tables.summary["horizon_start"]) == ("infeasible", march(1))
    assert "R must stand still from 7 March" in tables.summary["cause"]
    assert any("spare" in message for message in tables["remedies"]["message"])


def test_a_confirmation_is_recorded_without_a_replan(planned):
    bound = planned.plan().summary["bound"]
    tables = planned.report(event("done", "02T10:00", "replaced", "A", serial_in="B"))
    assert not planned.update.replanned and swaps(tables) == BEST
    assert tables["assumptions"].is_empty() and tables["plan_changes"].is_empty()
    assert (tables["events"]["id"].to_list(), tables.summary["bound"]) == (["done"], bound)


def test_a_small_surprise_is_priced_without_a_replan(planned):
    before = planned.plan().summary["objective"]
    tables = planned.report(event("done", "05T10:00", "repair_done", "A"))
    assert not planned.update.replanned and swaps(tables) == BEST
    assert tables.summary["objective"] == pytest.approx(before + 0.1)
    assert tables.summary["bound"] <= tables.summary["objective"]


def test_an_event_that_is_sent_again_is_ignored_whoever_sends_it(planned):
    planned.report(NEW, NEW)
    assert planned.report({**NEW, "at": "2027-03-04T00:00Z", "sender": "another"}) is None
    assert [(row["id"], row["serial"], row["status"]) for row in planned.events] == [("new", "N", "applied")]


def test_the_order_of_arrival_does_not_matter(planned):
    news = [SLOW, NEW, event("back", "08", "repair_done", "A")]
    checkpoint_json, plans = planned.checkpoint_json, []
    for order in list(permutations(news))[::2]:
        planned.checkpoint_json, planned.events = checkpoint_json, []
        plans.append(planned.report(*order).plan)
    assert plans[0] == plans[1] == plans[2]


def test_equal_times_keep_their_order_of_arrival(planned):
    planned.report(event("2", "04", "scrapped", "N"), NEW, event("1", "04", "scrapped", "N"))
    assert planned.statuses == {"2": "rejected", "new": "applied", "1": "applied"}


def test_an_event_that_came_too_early_is_applied_once_it_makes_sense(planned):
    planned.report(event("gone", "05", "scrapped", "N"))
    planned.report(NEW)
    assert set(planned.statuses.values()) == {"applied"}


def test_a_late_event_does_not_rewrite_the_past(planned):
    planned.report(event("done", "06T12:00", "replaced", "C", serial_in="A"))
    tables = planned.report(NEW)
    assert swaps(tables) == BEST and tables.summary["now"] == march(6, 12)


def test_a_rejected_event_keeps_its_reason_and_does_not_move_the_present(planned):
    junk = [
        event("who", "09", "failure", "X"),
        {"id": "what", "kind": "boom"},
        {"id": "file", "unreadable": "no rows"},
    ]
    assert planned.report(*junk) is None
    assert planned.report(NEW).summary["now"] == march(4)
    reasons = {row["id"]: row["reason"] for row in planned.events if row["status"] == "rejected"}
    assert (reasons["who"], reasons["file"]) == ("there is no component with serial X", "no rows")
    assert "column at: is missing" in reasons["what"] and "'boom': is not a kind of event" in reasons["what"]


def test_an_event_after_the_horizon_waits_for_a_later_night(planned):
    assert planned.report(event("far", "12", "received", "N", type="pump")) is None
    assert planned.statuses == {"far": "waiting"}
    assert "N" in planned.plan(now=march(12, 2))["spares"]["serial"]


def test_a_burst_of_events_makes_one_replan(planned):
    burst = [event(f"e{n}", f"0{n % 4 + 1}", "received", f"N{n}", type="pump") for n in range(100)]
    tables = planned.report(*burst, now=march(5))
    assert tables["events"].height == 100 and planned.context.later == ()


def test_events_before_any_plan_get_one_to_apply_to(runs):
    assert swaps(runs.report(SLOW, NEW)) == [(2, "A", "B"), (6, "C", "N")]


def test_a_failure_with_no_spare_says_how_long_its_system_waits(planned):
    tables = planned.report(event("f", "03T08:00", "failure", "C"))
    assert swaps(tables) == [(2, "A", "B"), (4, "C", "A")]
    assert tables.warnings == ("C has failed; its system stands still until a spare comes on 4 March",)
    assert swaps(planned.plan(now=march(4, 2)))[0] == (4, "C", "A")


def test_the_stores_plan_can_be_checked_and_replanned_after_rolling(planned, tmp_path):
    tables = planned.plan(SLOW, NEW, event("junk", "04", "failure", "X"), now=march(5, 2))
    with Store(tmp_path / "store").run("plan") as stored:
        stored.add_plan(tables)
        stored.add_events(planned.events)
        stored.keep_checkpoint(planned.checkpoint_json)
    with Store(tmp_path / "store").run("plan") as stored:
        planned.checkpoint_json, planned.events = stored.checkpoint(), stored.events()
    assert planned.plan(now=march(5, 2)).plan == tables.plan and not planned.update.replanned

    checked = run("check", planned.folder, tmp_path / "store/plan", "--json")
    assert checked.exit_code == 0 and f'"objective": {tables.summary["objective"]}' in checked.stdout
    (tmp_path / "more.csv").write_text("id,at,kind,serial\nback,2027-03-06,repair_done,A\n")
    arguments = (
        "--plan",
        tmp_path / "store/plan",
        "--events",
        tmp_path / "more.csv",
        "--out",
        tmp_path / "next",
    )
    assert run("replan", planned.folder, *arguments).exit_code == 0
    assert run("check", planned.folder, tmp_path / "next").exit_code == 0


def test_replanning_a_rolled_plan_leaves_a_repair_under_way_on_its_line(planned, tmp_path):
    # A's repair holds the 2nd and the 3rd, so in a horizon from the 3rd it started in step 2 - 3 + 1 = 0.
    planned.edit("fleet.toml", "lines = 1", "lines = 2")
    tables = planned.plan(now=march(3))
    write_plan_folder(
        tmp_path / "plan", tables.adding(repairs=tables["repairs"].with_columns(line=pl.lit(2)))
    )
    again = replan_folder(planned.fleet, tmp_path / "plan", [NEW], Overrides(), EXACT)
    assert again["repairs"]["serial", "start_step", "line"].row(0) == ("A", 0, 2)
