"""Pins from the web page: previewed, accepted, lapsed and undone.

A (on S) comes off on 11 March and C (on R) on the 16th. Each day earlier throws away 10 hours, worth 10.
"""

import json

import pytest

import rotable
from data.events.inbox import Inbox
from data.events.pins import DatedPin, changed, read_pins, write_pins
from data.store import Store
from expectations.findings import InputError
from tasks.services.context import Request, replan_context
from tasks.services.explain import explain_published
from tasks.services.pinning import StalePreview, accept_pins, accepted_plan, preview_pins
from tasks.services.replan import update_plan
from tests.tasks.services.nights import EXACT, event, flying_fleet, march, swaps


@pytest.fixture(autouse=True)
def _clock_outside_the_horizon(monkeypatch):
    monkeypatch.setattr("tasks.services.context.clock", lambda: march(31))


@pytest.fixture
def runs(tmp_path):
    runs = flying_fleet(tmp_path / "fleet")
    runs.plan()
    return runs


def move(day, serial="A", system="S"):
    return DatedPin(system, "pump", "1", march(day), "replace", "Anna", serial, made=march(1))


def ban(first, last):
    return move(first)._replace(rule="keep", until=march(last))


def days_off(tables):
    return {serial: day for day, serial, _ in swaps(tables)}


def publish(runs, store):
    with Store(store).run("plan") as run:
        run.add_plan(runs.update.tables)
        run.add_events(runs.events)
        run.keep_checkpoint(runs.checkpoint_json)
    return store


@pytest.mark.parametrize(("pin", "day"), [(move(5), 5), (ban(9, 11), 8)])
def test_undoing_a_pin_plans_again_whatever_changes_cost(runs, pin, day):
    runs.edit("fleet.toml", "[plan]", "[plan]\nchange_cost = 1")
    runs.pins = [pin]
    assert days_off(runs.report()) == {"A": day, "C": 16}
    runs.pins = []
    tables = runs.report()
    assert days_off(tables) == {"A": 11, "C": 16}
    assert set(tables["plan_changes"]["cause"]) == {"a pin was lifted"}


def test_a_pin_lapses_with_its_part_and_holds_again_if_the_failure_is_withdrawn(runs):
    runs.pins = [move(9)]
    runs.report()
    tables = runs.report(event("f", "03", "failure", "A"))
    assert days_off(tables) == {"A": 3, "C": 16} and tables.sound
    notice = "The pin to replace A on S on 9 March has lapsed: A has failed, or is no longer there."
    assert tables["pins"]["status", "message"].rows() == [("lapsed", notice)] and notice in tables.warnings
    assert days_off(runs.report(event("w", "03", "withdraw", event="f"))) == {"A": 9, "C": 16}


def test_a_pin_that_a_reading_puts_past_the_limit_gives_way(runs):
    runs.pins = [move(10)]
    runs.report()
    # With 970 hours on the 3rd, A has 3 days left.
    tables = runs.report(event("r", "03", "reading", "A", hours=970))
    assert tables.sound and len(swaps(tables)) == 2 and days_off(tables)["A"] == 6


@pytest.mark.parametrize(
    ("pin", "obstacle"),
    [
        (move(12), "A's limit in hours lets it stay only until 11 March."),
        (ban(1, 11), "until 11 March, and the pin leaves it no window by then."),
    ],
)
def test_a_preview_names_the_limit_that_a_pin_would_pass(runs, tmp_path, pin, obstacle):
    preview = preview_pins(runs.folder, publish(runs, tmp_path / "store"), [pin])
    assert (preview.after, preview.token) == (None, None) and preview.obstacles[0].endswith(obstacle)


def test_a_preview_names_the_window_that_is_too_short(tmp_path):
    timetable = "system,day,start,end,hours\n" + "".join(f"{name},Mon-Sat,06:00,16:00,10\n" for name in "SR")
    types = "type,repair_time,max_hours,replacement_cost,work_time\npump,3,1000,1000,20h\n"
    systems = "system,occasion_cost\nS,1\nR,1\n"
    runs = flying_fleet(tmp_path / "fleet", timetable=timetable, component_types=types, systems=systems)
    runs.edit("fleet.toml", "[horizon]", '[horizon]\nmin_window = "7h"')
    runs.plan()
    (obstacle,) = preview_pins(runs.folder, publish(runs, tmp_path / "store"), [move(3)]).obstacles
    assert obstacle.endswith("S stands for 14 h on 3 March, but the work needs 20 h.")


def test_a_saving_that_has_nothing_to_do_with_the_pin_is_not_credited_to_it(runs, tmp_path):
    # C is left 10 days early, which wastes 100, as if an old pin had put it there. A's move wastes 20.
    runs.pins = [move(6, "C", "R")]
    runs.report()
    runs.checkpoint_json = json.dumps({**json.loads(runs.checkpoint_json), "held_pins": [], "page_pins": []})
    preview = preview_pins(runs.folder, publish(runs, tmp_path / "store"), [move(9)])
    assert preview.after.summary["life_lost"] - preview.before.summary["life_lost"] == pytest.approx(20)
    assert preview.other_saving == pytest.approx(100, abs=0.1)


def test_what_is_accepted_is_what_was_previewed(runs, tmp_path, monkeypatch):
    store = publish(runs, tmp_path / "store")
    preview, other = (preview_pins(runs.folder, store, [move(day)]) for day in (7, 8))
    assert read_pins(store) == [] and accept_pins(store, preview.token) in Inbox(store).waiting()
    with pytest.raises(StalePreview):
        accept_pins(store, other.token)

    monkeypatch.delattr("models.replanning.replan.plan_the_rest")
    previewed = accepted_plan(store, runs.checkpoint_json)
    request = Request(runs.checkpoint_json, reschedule=True, pins=read_pins(store), previewed=previewed)
    update = update_plan(replan_context(runs.fleet, request), EXACT)
    assert update.tables["plan_changes"].equals(preview.after["plan_changes"])
    assert days_off(update.tables)["A"] == 7 and accepted_plan(store, update.checkpoint_json) is None


def test_solve_and_explain_see_the_stores_pins(runs, tmp_path):
    runs.pins = [move(7)]
    runs.report()
    write_pins(store := publish(runs, tmp_path / "store"), runs.pins)
    assert days_off(rotable.solve(runs.folder, store=store))["A"] == 7
    assert (
        "It is pinned to this day." in explain_published(runs.folder, store, "A").replacements[0]["reasons"]
    )


def test_a_newer_wish_takes_the_place_of_one_that_it_contradicts():
    assert changed([move(5), move(6, "C", "R")], [move(7)]) == [move(6, "C", "R"), move(7)]
    assert changed([move(5)], [ban(4, 6)]) == [ban(4, 6)]
    assert changed([move(5), ban(7, 8)], [ban(7, 8)._replace(rule=None)]) == [move(5)]


def test_pins_of_the_last_release_are_read_and_a_damaged_file_is_named(tmp_path):
    fields = {"system": "S", "type": "pump", "position": "1", "rule": "keep", "sender": "Anna"}
    (tmp_path / "pins.json").write_text(text := json.dumps([{**fields, "date": "2027-03-05 00:00:00+00:00"}]))
    assert read_pins(tmp_path) == [DatedPin(date=march(5), **fields)]
    for damaged in (text[:40], "", "[{}]"):
        (tmp_path / "pins.json").write_text(damaged)
        with pytest.raises(InputError, match=r"(?s)pins.json: is damaged.*remove it"):
            read_pins(tmp_path)
