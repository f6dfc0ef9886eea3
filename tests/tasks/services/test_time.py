"""The register's time, now, and what is assumed between them."""

import os
from datetime import UTC, date, datetime, timedelta

import pytest

from data.assembly.load import load_fleet
from expectations.findings import InputError
from models.domain.problem import Contract
from models.domain.scenario import Scenario
from tasks.services.what_ifs import what_if
from tests.tasks.services.nights import BEST, EXACT, event, march, swaps

A_ON, C_ON = "A,pump,installed,S,2027-02-22", "C,pump,installed,R,2027-02-26"
B_ON, B_SPARE = "B,pump,installed,S,2027-03-02", "B,pump,serviceable,,2027-02-20"


def test_the_registers_time_is_as_of_or_start_or_the_files(runs):
    assert load_fleet(runs.folder).register_time == march(1)
    runs.edit("fleet.toml", "start = 2027-03-01\n", "")
    os.utime(runs.folder / "components.csv", (march(2, 5).timestamp(),) * 2)
    fleet = load_fleet(runs.folder, march(3))
    assert fleet.register_time == march(2, 5) and any("as_of" in each.message for each in fleet.warnings)
    runs.export("02T07:00", A_ON, C_ON, B_SPARE)
    assert load_fleet(runs.folder, march(3)).register_time == march(2, 7)


def test_an_older_register_rolls_forward_and_the_run_lists_what_it_assumed(planned):
    tables = planned.plan(now=march(3, 2))
    assert (tables.summary["horizon_start"], tables.summary["steps"]) == (march(3), 10)
    assert tables.summary["weight"] == 1
    assert tables["assumptions"]["date", "serial_out", "limit_date"].rows() == [
        (date(2027, 3, 2), "A", date(2027, 3, 3))
    ]
    # A is half repaired, and B a day old: it must come off by the 11th, so on the 9th.
    assert tables["jobs"]["serial", "removed_step", "start_step", "ready_step"].row(0) == ("A", 0, 0, 2)
    assert swaps(tables) == [(6, "C", "A"), (9, "B", "C")]


def test_assumptions_reach_back_over_many_nights(planned):
    for day in (3, 7):
        planned.plan(now=march(day, 2))
    assert planned.plan(now=march(10, 2))["assumptions"]["serial_out"].to_list() == ["A", "C", "B"]


def test_with_nothing_published_nothing_is_assumed(runs):
    tables = runs.plan(now=march(4))
    assert tables["assumptions"].is_empty() and not tables.sound
    assert "A on S is already past its limit" in tables.summary["cause"]


@pytest.mark.parametrize(
    ("setting", "hour", "stale"), [("", 0, False), ("", 1, True), ('stale_after = "2w"', 1, False)]
)
def test_a_register_goes_stale(planned, setting, hour, stale):
    planned.edit("fleet.toml", "[plan]", f"[plan]\n{setting}")
    assert planned.plan(now=march(8, hour)).summary["stale"] == planned.context.stale == stale


def test_a_fresh_register_is_the_truth_and_the_run_says_where_it_differs(planned):
    planned.export("04", A_ON, C_ON, B_SPARE, "N,pump,unserviceable,,2027-03-03")
    tables = planned.plan(now=march(4, 2))
    assert tables["assumptions"].is_empty() and (6, "A") in [each[:2] for each in swaps(tables)]
    assert tables["differences"]["message"].to_list() == [
        "pump position 1 on S holds A; the last plan had B there, from 2 March",
        "pump B is serviceable; the last plan had it on S",
        "pump N is new",
    ]
    assert planned.plan(now=march(5, 2))["differences"].is_empty()


@pytest.mark.parametrize(
    ("as_of", "rows", "messages"),
    [
        ("02", [A_ON, B_SPARE], []),
        ("02T20:00", [B_ON, "A,pump,unserviceable,,2027-03-02"], []),
        ("03", [B_ON, "A,pump,in_repair,,2027-03-02"], []),
        ("05", [B_ON, "A,pump,serviceable,,2027-03-04"], []),
        (
            "05",
            [B_ON, "A,pump,in_repair,,2027-03-02"],
            ["pump A is in repair; the last plan had it serviceable"],
        ),
        ("05", [B_ON], ["pump A is no longer in the register; the last plan had it serviceable"]),
    ],
)
def test_only_real_differences_are_reported(planned, as_of, rows, messages):
    planned.export(as_of, C_ON, *rows)
    assert planned.plan()["differences"]["message"].to_list() == messages


def test_a_register_settles_the_windows_that_ended_before_it(runs):
    runs.edit("fleet.toml", "steps = 10", 'steps = 10\nmin_window = "6h"')
    runs.edit("timetable.csv", "S,2027-03-03,", "S,2027-03-02T08:00,")
    runs.plan()
    checkpoint_json = runs.checkpoint_json
    for as_of, assumed in (("02T04:00", ["A"]), ("02T12:00", [])):
        runs.checkpoint_json = checkpoint_json
        runs.export(as_of, A_ON, C_ON, B_SPARE)
        assert runs.plan(now=march(3, 2))["assumptions"]["serial_out"].to_list() == assumed


def test_a_fresh_register_keeps_the_estimates_and_cuts_that_still_hold(planned):
    planned.report(
        event("slow", "03", "repair_estimate", "A", repair_time="4d"),
        event("cut", "03", "capacity", lines=0, until="2027-03-07"),
    )
    planned.export("05", B_ON, C_ON, "A,pump,in_repair,,2027-03-02")
    tables = planned.plan(event("old", "02", "scrapped", "B"), now=march(5, 2))
    assert tables["repairs"]["serial", "start", "ready"].rows()[:2] == [
        ("A", march(2), march(6)),
        ("C", march(8), march(10)),
    ]
    assert planned.statuses == {"slow": "applied", "cut": "applied", "old": "superseded"}


def test_a_rejected_event_is_tried_again_against_the_next_register(planned):
    planned.report(event("early", "03", "repair_estimate", "N", repair_time=6))
    assert planned.statuses == {"early": "rejected"}
    planned.export("04", B_ON, C_ON, "A,pump,serviceable,,2027-03-04", "N,pump,in_repair,,2027-03-02")
    tables = planned.plan(now=march(4, 2))
    assert planned.statuses == {"early": "applied"}
    assert tables["repairs"]["serial", "ready"].row(0) == ("N", march(8))


def with_systems(runs, count, registered, timetabled):
    names = [f"X{n}" for n in range(count)]
    (runs.folder / "systems.csv").write_text("system,occasion_cost\n" + "".join(f"{n},1\n" for n in names))
    rows = "".join(f"{name},2027-03-01,2027-03-31\n" for name in names[:timetabled])
    (runs.folder / "timetable.csv").write_text("system,start,end\n" + rows)
    runs.export("01", *(f"P{name},pump,installed,{name},2027-03-01" for name in names[:registered]))


@pytest.mark.parametrize(("registered", "timetabled", "file"), [(7, 10, "components"), (10, 7, "timetable")])
def test_an_export_that_lost_over_a_fifth_of_its_systems_must_be_accepted(runs, registered, timetabled, file):
    runs.edit("fleet.toml", "steps = 10", "steps = 5")
    with_systems(runs, 10, 10, 10)
    runs.plan()
    with_systems(runs, 10, registered, timetabled)
    with pytest.raises(
        InputError, match=rf"{file}.csv: has lost 3 of its 10 systems .*X7, X8, X9.*--accept-loss"
    ):
        runs.plan()
    assert runs.plan(accept_loss=True).sound and runs.plan().sound


def test_a_vanished_position_is_reported(runs):
    runs.edit("fleet.toml", "steps = 10", "steps = 5")
    with_systems(runs, 5, 5, 5)
    runs.plan()
    with_systems(runs, 5, 4, 5)
    assert runs.plan()["differences"]["message"].to_list() == [
        "pump position 1 on X4 has vanished from the register; it held PX4"
    ]


def test_hours_flown_are_kept_when_the_timetable_drops_its_past(runs):
    runs.edit("component_types.csv", "late_penalty\npump,2,9,2,1", "late_penalty,max_hours\npump,2,9,2,1,900")
    (runs.folder / "components.csv").write_text(
        f"serial,type,state,system,since,hours\n{A_ON},0\n{C_ON},100\n{B_SPARE},0\n"
    )
    runs.plan()
    for name in "SR":
        runs.edit("timetable.csv", f"{name},2027-03-01,2027-03-01\n{name},2027-03-03,2027-03-05\n", "")
    for _ in range(2):
        runs.plan(now=march(6))
        # By its window on the 6th, R has flown on 1, 3, 4 and 5 March.
        problem = runs.situation.problem
        on_r = next(each for each in problem.components if each.serial == "C")
        assert on_r.clocks["overhaul"].used["hours"] + problem.systems["R"].usage["hours"][1] == 100 + 4 * 24


def test_a_window_that_has_begun_takes_no_new_work(runs):
    assert swaps(runs.plan(now=march(2)))[0] == BEST[0]
    runs.checkpoint_json = None
    assert swaps(runs.plan(now=march(2, 2)))[0][0] == 6


def test_work_published_for_a_window_that_has_begun_stands(planned):
    tables = planned.plan(now=march(2, 2))
    assert swaps(tables)[0] == BEST[0] and tables["assumptions"].height == 1


def test_unchanged_input_gives_the_same_plan_without_a_solve(runs):
    first, second = runs.plan(now=march(1, 2)), runs.plan(now=march(1, 3))
    assert not runs.update.replanned and second["plan_changes"].is_empty()
    assert (second.plan, second.summary["bound"]) == (first.plan, first.summary["bound"])
    runs.edit("systems.csv", "S,10", "S,11")
    assert runs.plan(now=march(1, 3)).plan == first.plan and runs.update.replanned


def test_a_run_with_no_time_given_never_goes_back(planned):
    after_events = planned.report(event("e", "03", "repair_estimate", "A", repair_time=6))
    assert planned.plan().plan == after_events.plan and planned.context.now == march(3)
    planned.plan(now=march(5, 2))
    assert planned.plan().summary["horizon_start"] == march(5)


@pytest.mark.parametrize(("frozen", "until"), [("0d", None), ("1d", march(3)), ("36h", march(4))])
def test_frozen_counts_from_now(runs, frozen, until):
    # With a second spare and a younger A, the dear window on the 2nd is needed only if it is frozen.
    runs.plan()
    runs.edit("components.csv", "2027-02-22", "2027-02-26\nD,pump,serviceable,,2027-02-20")
    (runs.folder / "occasion_costs.csv").write_text("start,end,cost\n2027-03-02,2027-03-02,90\n")
    runs.edit("fleet.toml", "[plan]", f'[plan]\nfrozen = "{frozen}"')
    tables = runs.plan(now=march(1, 13))
    assert ((2, "A", "B") in swaps(tables)) == (until is not None)
    assert tables.summary["frozen_until"] == until


def test_the_summary_says_what_the_pins_cost(runs):
    (runs.folder / "pins.csv").write_text("system,type,date,rule\nS,pump,2027-03-09,replace\n")
    # An occasion (10) and an interval (1), and one spare fewer on the shelf in 2 of 10 steps.
    assert runs.plan().summary["pins_cost"] == pytest.approx(11.2)
    assert runs.plan().summary["pins_cost"] == pytest.approx(11.2)


def test_a_what_if_shares_the_past_and_the_horizon(planned):
    current = planned.plan(now=march(3, 2))
    other = what_if(planned.context, Scenario(Contract.TURNAROUND, lines=2), EXACT)
    assert (other.summary["contract"], other.summary["lines"]) == ("turnaround", 2)
    assert other.summary["horizon_start"] == current.summary["horizon_start"]
    assert other["repairs"].row(0) == current["repairs"].row(0)


def test_the_plan_outlives_a_change_of_step(planned):
    planned.edit("fleet.toml", "steps = 10", 'steps = 16\nstep = "12h"')
    tables = planned.plan(now=march(3))
    assert tables.sound and tables["assumptions"]["serial_out"].to_list() == ["A"]


def test_for_events_now_is_the_clock_if_the_horizon_holds_it(runs):
    today = datetime.now(UTC).date()
    start = today - timedelta(days=3)
    runs.edit("fleet.toml", "2027-03-01", str(start))
    runs.edit("component_types.csv", "pump,2,9", "pump,2,99")
    runs.edit("interval_costs.csv", "pump,9", "pump,99")
    (runs.folder / "components.csv").write_text(
        f"serial,type,state,system,since\nA,pump,installed,S,{start}\nB,pump,serviceable,,{start}\n"
    )
    runs.plan()
    failure = {"id": "f", "at": str(start + timedelta(days=1)), "kind": "failure", "serial": "A"}
    tables = runs.report(
        failure, {**failure, "id": "next", "at": str(today + timedelta(days=3)), "serial": "B"}
    )
    assert tables["replacements"]["date"].to_list() == [tables.summary["now"].date()]
    assert tables.summary["now"].date() >= today
    assert runs.statuses == {"f": "applied", "next": "waiting"}
