"""Reports that are withdrawn, corrected, repeated or sent again under a used id.

Two aircraft fly 10 hours a day and are free every day. A pump may fly 1,000 hours, and a whole life costs
1,000. A (on S) has 100 hours left and comes off on 11 March; C (on R) has 150, and comes off on the 16th.
"""

from functools import cache

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from data.assembly.overrides import Overrides
from data.events.log import ReusedId
from data.results import write_plan_folder
from models.fleet.transitions import replay
from tasks.services.plan_folders import check_folder, replan_folder
from tests.tasks.services.nights import EXACT, event, flying_fleet, march, swaps

AS_PUBLISHED = [(11, "A"), (16, "C")]


@pytest.fixture
def runs(tmp_path):
    runs = flying_fleet(tmp_path / "fleet")
    assert removals(runs.plan()) == AS_PUBLISHED
    return runs


def removals(tables):
    return [each[:2] for each in swaps(tables)]


def withdraw(name, at):
    return event(f"not {name}", at, "withdraw", event=name, sender="Kim")


def unsettled(runs):
    return [row["id"] for row in runs.events if row["unsettled"]]


@pytest.mark.parametrize("day", [3, 6])
def test_a_withdrawn_failure_brings_the_plan_back(runs, day):
    before = runs.update.tables
    assert removals(runs.report(event("f", "03T09:00", "failure", "A"), now=march(3, 9)))[0] == (3, "A")
    tables = runs.report(withdraw("f", f"0{day}T10:00"), now=march(day, 10))
    assert tables.plan == before.plan and tables.summary["spend"] == before.summary["spend"]
    assert runs.statuses == {"f": "withdrawn", "not f": "applied"}
    assert tables["plan_changes"]["event_id", "cause"].unique().rows() == [
        ("not f", "a report was taken back: A failed")
    ]


def test_a_withdrawal_outlasts_a_night_and_a_new_register(runs):
    runs.report(event("f", "03T09:00", "failure", "A"), now=march(3, 9))
    # The register of the 4th still has A on S, 30 hours older, so the failure holds.
    runs.edit("components.csv", ",900,2027-03-01", ",930,2027-03-04")
    runs.edit("components.csv", ",850,2027-03-01", ",880,2027-03-04")
    runs.edit("components.csv", "2027-03-01", "2027-03-04")
    assert removals(runs.plan(now=march(4)))[0] == (4, "A")
    assert removals(runs.report(withdraw("f", "04"), now=march(4))) == AS_PUBLISHED
    assert removals(runs.plan(now=march(5))) == AS_PUBLISHED and runs.statuses["f"] == "withdrawn"


def test_another_failure_in_the_same_batch_stands(runs):
    runs.report(event("f", "03", "failure", "A"), event("g", "03", "failure", "C"), now=march(3))
    assert removals(runs.report(withdraw("f", "05"), now=march(5))) == [(3, "C"), (11, "A")]


def test_work_that_was_off_the_lists_on_its_day_is_not_assumed_done(runs):
    runs.report(event("r", "03", "replaced", "A", serial_in="B"), now=march(3))
    tables = runs.report(withdraw("r", "13"), now=march(13))
    assert not tables.sound and "A on S reaches its hours limit on 11 March" in tables.summary["cause"]


def test_a_withdrawal_can_be_withdrawn(runs):
    runs.report(event("f", "03", "failure", "A"), withdraw("f", "03"), now=march(3))
    assert removals(runs.report(withdraw("not f", "03"), now=march(3)))[0] == (3, "A")
    assert runs.statuses == {"f": "applied", "not f": "withdrawn", "not not f": "applied"}


def test_a_rejection_is_dismissed_by_withdrawing_it(runs):
    runs.report(event("who", "03", "failure", "X"), {"id": "junk"}, withdraw("nothing", "03"), now=march(3))
    assert unsettled(runs) == ["who", "junk", "not nothing"]
    runs.report(*(withdraw(name, "03") for name in unsettled(runs)), now=march(3))
    assert unsettled(runs) == [] and runs.events[0]["reason"] == "withdrawn by Kim"


@pytest.mark.parametrize("kept", ["everything", "no checkpoint"])
def test_a_plan_folder_takes_a_withdrawal(runs, tmp_path, kept):
    write_plan_folder(tmp_path / "0", runs.update.tables)
    for number, news in enumerate([event("f", "03T09:00", "failure", "A"), withdraw("f", "05T09:00")]):
        if kept == "no checkpoint":
            (tmp_path / str(number) / "checkpoint.json").unlink()
        tables = replan_folder(runs.fleet, tmp_path / str(number), [news], Overrides(), EXACT)
        write_plan_folder(tmp_path / str(number + 1), tables)
    checked = check_folder(runs.fleet, tmp_path / "2", [], Overrides())
    assert checked.sound and removals(checked) == AS_PUBLISHED
    assert tables["events"]["id", "status"].rows() == [("f", "withdrawn"), ("not f", "applied")]
    with pytest.raises(ReusedId, match="event f: an earlier event has the id f"):
        replan_folder(runs.fleet, tmp_path / "2", [event("f", "06", "failure", "C")], Overrides(), EXACT)


def test_a_second_reading_for_the_same_time_corrects_the_first(runs):
    # S began at 5,000. With 5,060 on the 4th, A has 40 hours left: 4 days.
    assert not runs.report(event("r1", "04", "reading", system="S", hours=5600), now=march(4)).sound
    tables = runs.report(event("r2", "04", "reading", system="S", hours=5060), now=march(4))
    assert tables.sound and removals(tables)[0] == (8, "A")
    # A correction that cannot be true leaves the reading as it was.
    runs.report(event("r3", "04", "reading", system="S", hours=60), now=march(4))
    assert runs.statuses == {"r1": "superseded", "r2": "applied", "r3": "rejected"}


def test_a_corrected_reading_stays_corrected_when_its_file_is_sent_again(runs, tmp_path):
    readings = [event(f"r{hours}", "04", "reading", system="S", hours=hours) for hours in (5600, 5060)]
    tables = runs.update.tables
    for name in ("first", "second"):
        write_plan_folder(tmp_path / name, tables)
        tables = replan_folder(runs.fleet, tmp_path / name, readings, Overrides(), EXACT)
        assert tables.sound and removals(tables)[0] == (8, "A")


def test_a_rejected_event_does_not_move_a_plan_folders_now(runs, tmp_path):
    write_plan_folder(tmp_path / "plan", runs.update.tables)
    tables = replan_folder(
        runs.fleet, tmp_path / "plan", [event("e", "20", "failure", "X")], Overrides(), EXACT
    )
    assert tables.summary["now"] == march(1) and tables["unsettled_events"].height == 1


def test_use_never_falls_without_a_repair_but_may_be_below_the_estimate(runs):
    assert runs.report(event("low", "06", "reading", "A", hours=3), now=march(6)) is None
    assert "A had 900 hours already, more than 3" in runs.events[0]["reason"]
    # The timetable has 950 by now. With 920, 80 are left: 8 days.
    runs.report(event("r", "06T01:00", "reading", "A", hours=920), now=march(6))
    assert removals(runs.plan(now=march(6)))[0] == (14, "A")


@pytest.mark.parametrize("subject", [{"serial": "A"}, {"system": "S"}])
def test_a_new_meter_goes_on_from_where_the_old_one_stood(runs, subject):
    # A has 920 hours on the 3rd, and 60 more by the 5th, so 20 are left: 2 days.
    runs.report(event("m", "03", "meter_changed", hours=2, **subject), now=march(3))
    tables = runs.report(event("r", "05", "reading", hours=62, **subject), now=march(5))
    assert removals(tables)[0] == (7, "A") and set(runs.statuses.values()) == {"applied"}


def test_a_part_that_came_off_serviceable_goes_back_on_with_its_use(runs):
    # A flies 2 days, is off for 4, and has 80 hours left on the 7th.
    runs.report(event("off", "03", "replaced", "A", serial_in="B", serviceable="yes"), now=march(3))
    tables = runs.report(event("on", "07", "replaced", "B", serial_in="A"), now=march(7))
    assert [day for day, serial in removals(tables) if serial == "A"] == [3, 15]
    assert "A" not in tables["repairs"].filter(start_step=3)["serial"]


def test_an_overrun_may_give_its_finishing_date(runs):
    tables = runs.report(event("late", "13", "repair_estimate", "A", until="2027-03-17"), now=march(13))
    assert tables["repairs"].filter(serial="A")["finish"].to_list() == [march(18)]


def test_a_used_id_with_other_content_is_rejected_once_and_can_be_corrected(runs):
    first, second = event("k", "03", "reading", "A", hours=925), event("k", "03", "failure", "C")
    for _ in range(2):
        runs.report(first, second, now=march(3))
    (rejection,) = (row for row in runs.events if row["unsettled"])
    assert rejection["serial"] == "C" and "an earlier event has the id k" in rejection["reason"]
    assert removals(runs.report({**second, "id": "k2"}, now=march(3)))[0] == (3, "C") and not unsettled(runs)


def test_only_the_same_kind_settles_an_unreadable_report(runs):
    runs.report({"id": "bad", "at": "soon", "kind": "falure", "serial": "A"}, now=march(3))
    runs.report(event("r", "03", "reading", "A", hours=925), now=march(3))
    assert unsettled(runs) == ["bad"]
    runs.report(event("f", "03", "failure", "A"), now=march(3))
    assert unsettled(runs) == []


def test_a_rejection_that_only_repeats_the_record_raises_no_banner(runs):
    runs.report(event("s", "03", "scrapped", "B"), now=march(3))
    runs.report(event("again", "04", "scrapped", "B"), event("odd", "04", "repair_done", "B"), now=march(4))
    assert runs.statuses["again"] == "rejected" and unsettled(runs) == ["odd"]


def test_a_run_reads_only_the_events_that_a_register_has_not_taken_in(runs):
    readings = [event(f"r{n}", f"02T0{n}:00", "reading", system="R", hours=5010 + n) for n in range(5)]
    cut = event("cut", "02", "capacity", lines=1, until="2027-03-20")
    runs.report(*readings, cut, event("who", "02", "failure", "X"), now=march(2, 9))
    runs.edit("components.csv", "2027-03-01", "2027-03-03")
    for _ in range(2):
        runs.plan(now=march(3))
    assert [entry.id for entry in runs.context.log.entries] == ["cut"] and not runs.update.replanned


REPORTS = st.one_of(
    st.fixed_dictionaries({"kind": st.just("failure"), "serial": st.sampled_from("AC")}),
    st.fixed_dictionaries({"kind": st.just("scrapped"), "serial": st.sampled_from("BN")}),
    st.just({"kind": "received", "serial": "N", "type": "pump"}),
    st.fixed_dictionaries(
        {"kind": st.just("replaced"), "serial": st.sampled_from("AC"), "serial_in": st.sampled_from("BDN")},
        optional={"serviceable": st.just(True)},
    ),
    st.fixed_dictionaries(
        {"kind": st.just("reading"), "serial": st.sampled_from("AC"), "hours": st.sampled_from([3, 910, 940])}
    ),
    st.fixed_dictionaries(
        {"kind": st.just("reading"), "system": st.just("S"), "hours": st.sampled_from([5010, 5030])}
    ),
    st.just({"kind": "capacity", "lines": 0, "until": "2027-03-09"}),
)


def test_any_mix_of_reports_and_withdrawals_leaves_the_fleet_as_the_remaining_reports_would(tmp_path):
    start = flying_fleet(tmp_path / "fleet")
    start.plan()

    def facts(runs):
        """Which spare a failure gets is the plan's choice, so only that its part came off is compared."""
        runs.report(now=march(4))
        state = runs.situation.since_register
        fleet, _ = replay(state.problem, state.done)
        reported = {(row["serial"], row["serial_in"]) for row in runs.events if row["status"] == "applied"}
        return (
            {
                name: status
                for name, status in runs.statuses.items()
                if status != "withdrawn" and name[0] == "e"
            },
            sorted((*each[:3], each[3] if each[2:] in reported else "") for each in state.done.replacements),
            {
                key: (part.scrapped, part.life if key[1] in "AC" else None)
                for key, part in fleet.parts.items()
            },
            {name: system.usage for name, system in state.problem.systems.items()},
            state.problem.workshops,
        )

    @cache
    def alone(reports):
        runs = start.copy()
        runs.report(*map(dict, reports), now=march(4))
        return facts(runs)

    class Reporting(RuleBasedStateMachine):
        def __init__(self):
            super().__init__()
            self.runs, self.remaining = start.copy(), []

        @rule(report=REPORTS, day=st.sampled_from(["02", "03"]))
        def send(self, report, day):
            record = {"id": f"e{len(self.runs.events)}", "at": f"2027-03-{day}", **report}
            self.remaining.append(record)
            self.runs.report(record, now=march(4))

        @precondition(lambda self: self.remaining)
        @rule(choice=st.integers(0, 9))
        def take_back(self, choice):
            record = self.remaining.pop(choice % len(self.remaining))
            self.runs.report(withdraw(record["id"], "04"), now=march(4))

        @invariant()
        def is_as_if_the_withdrawn_had_never_come(self):
            assert facts(self.runs) == alone(tuple(tuple(each.items()) for each in self.remaining))

    few = settings(max_examples=12, stateful_step_count=7, derandomize=True, deadline=None, database=None)
    run_state_machine_as_test(Reporting, settings=few)
