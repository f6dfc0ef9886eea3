"""From one run to the next: what stays, what is flagged, and what an older version left."""

import json
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime

import pytest

from data.assembly.load import load_fleet
from data.assembly.overrides import Overrides
from data.checkpoint.checksums import of_values
from data.results import write_plan_folder
from data.store import Store
from expectations.findings import InputError
from models.solve_params import SolveParams
from tasks.services.context import Request, replan_context
from tasks.services.pinning import stored_request
from tasks.services.plan_folders import check_folder, open_plan_folder, replan_folder
from tasks.services.reconciling import reconcile_fleet
from tasks.services.replan import update_plan
from tests.stores import released_fleet
from tests.tasks.services.nights import BEST, EXACT, REGISTER, event, march, swaps

A_ON, C_ON, B_SPARE = (
    "A,pump,installed,S,2027-02-22",
    "C,pump,installed,R,2027-02-26",
    "B,pump,serviceable,,2027-02-20",
)


def unsettled(runs):
    return [row["id"] for row in runs.events if row["unsettled"]]


def test_the_next_night_only_adds_work_at_the_far_end(planned):
    # B goes on on the 2nd and must be off by the 11th, which the second night's horizon reaches.
    tables = planned.plan(now=march(2))
    assert swaps(tables) == [*BEST, (9, "B", "C")]
    assert tables["plan_changes"]["change", "serial", "cause"].unique().rows() == [
        ("added", "B", "the horizon has moved on")
    ]


def test_a_better_plan_that_is_not_worth_its_changes_is_offered(runs):
    runs.edit("components.csv", "2027-02-22", "2027-02-26\nD,pump,serviceable,,2027-02-20")
    runs.edit("fleet.toml", "[plan]", "[plan]\nweight = 0\nchange_cost = 3")
    (runs.folder / "occasion_costs.csv").write_text("start,end,cost\n2027-03-02,2027-03-02,11\n")
    first = runs.plan()
    # Both pumps could now come off on the 2nd for 1 less each, but a move costs more than 3.
    runs.edit("occasion_costs.csv", ",11", ",9")
    tables = runs.plan()
    assert tables.plan == first.plan and tables["plan_changes"].is_empty()
    assert (tables.summary["better_saving"], tables.summary["better_changes"]) == (pytest.approx(2), 2)
    assert [day for day, _, _ in swaps(runs.update.offer)] == [2, 2]


def test_a_new_pin_is_named_as_the_cause_and_is_a_warning_once_it_has_passed(planned):
    checkpoint_json = planned.checkpoint_json
    (planned.folder / "pins.csv").write_text("system,type,date,rule\nR,pump,2027-03-09,replace\n")
    assert set(planned.plan()["plan_changes"]["cause"]) == {"a pin"}
    planned.checkpoint_json = checkpoint_json
    (planned.folder / "pins.csv").write_text("system,type,date,rule\nR,pump,2027-03-02,replace\n")
    tables = planned.report(event("new", "04", "received", "N", type="pump"), now=march(4))
    assert (
        tables.sound
        and "The pin to replace pump on R on 2 March has passed without being kept." in tables.warnings
    )


def with_a_pump_that_could_join(runs):
    # The pump is due on the 9th. On the 7th it loses 2 of its 9 days, at 1 each, and saves an occasion of 10.
    runs.edit("fleet.toml", "[plan]", '[plan]\nweight = 0\nfrozen = "3d"\nopportunistic = true')
    (runs.folder / "interval_costs.csv").unlink()
    types = "type,repair_time,max_interval,replacement_cost\npump,2,9,9\nvalve,2,,1\n"
    parts = ["A,pump,installed,S,2027-02-28", "V,valve,installed,S,2027-02-28", B_SPARE]
    (runs.folder / "component_types.csv").write_text(types)
    (runs.folder / "components.csv").write_text(
        REGISTER + "\n".join([*parts, "W,valve,serviceable,,2027-02-20"])
    )
    assert swaps(runs.plan()) == [(9, "A", "B")]


def test_a_checked_plan_need_not_take_an_opportunity(runs, tmp_path):
    with_a_pump_that_could_join(runs)
    write_plan_folder(out := tmp_path / "checked", runs.update.tables)
    (out / "replacements.csv").write_text(
        "system,type,position,step,serial_out,serial_in\nS,valve,1,7,V,W\nS,pump,1,9,A,B\n"
    )
    tables = check_folder(runs.fleet, out, [event("leak", "07T08:00", "failure", "V")], Overrides())
    assert tables["violations"].is_empty() and swaps(tables) == [(7, "V", "W"), (9, "A", "B")]


def test_work_that_joins_a_failure_says_so_and_stays(runs):
    with_a_pump_that_could_join(runs)
    tables = runs.report(event("leak", "07T08:00", "failure", "V"), now=march(7, 9))
    moved = tables["plan_changes"].filter(what="replacement", change="moved")
    assert moved["serial", "cause"].rows() == [("A", "to share the stop: V failed")]
    later = runs.report(event("new", "08", "received", "N", type="valve"), now=march(8))
    assert sorted(swaps(later)) == sorted(swaps(tables)) == [(7, "A", "B"), (7, "V", "W")]


def test_a_rejected_event_is_unsettled_until_it_is_corrected(planned):
    planned.report(
        event("typo", "03T08:00", "received", "SN-1001", type="pmup"),
        event("who", "03T08:00", "failure", "X"),
        now=march(3, 9),
    )
    assert unsettled(planned) == ["typo", "who"]
    tables = planned.report(event("again", "03T08:00", "received", "SN-1001", type="pump"), now=march(3, 9))
    assert unsettled(planned) == tables["unsettled_events"]["id"].to_list() == ["who"]


def test_a_newer_register_settles_what_was_rejected_before_it(planned):
    planned.report(
        event("old", "01T08:00", "failure", "X"),
        event("later", "01T22:00", "failure", "Y"),
        {"id": "junk"},
        now=march(1, 23),
    )
    planned.plan(now=march(1, 23))
    assert unsettled(planned) == ["old", "later", "junk"]
    planned.export("01T20:00", A_ON, C_ON, B_SPARE)
    for _ in range(2):
        planned.plan(now=march(1, 23))
        assert unsettled(planned) == ["later"]


def test_a_new_register_says_where_use_and_due_dates_differ(runs):
    runs.edit("component_types.csv", "late_penalty\npump,2,9,2,1", "late_penalty,max_hours\npump,2,9,2,1,900")

    def export(as_of, a, c):
        rows = f"{A_ON},{as_of},{a}\n{C_ON},{as_of},{c}\n{B_SPARE},{as_of},0,\n"
        (runs.folder / "components.csv").write_text(REGISTER.strip() + ",as_of,hours,due\n" + rows)

    export("2027-03-01", "0,", "100,")
    runs.plan()
    # Both fly 24 hours on the 1st.
    export("2027-03-02", "25,2027-03-03", "300,")
    assert runs.plan()["differences"]["message"].to_list() == [
        "pump A on S has another due date, 3 March; the last plan had none",
        "pump C on R has used 300 hours; the last plan had 124",
    ]


def test_a_renamed_class_or_a_new_default_field_is_no_change_of_input():
    @dataclass
    class Before:
        lines: int

    @dataclass
    class After:
        lines: int
        gaps: dict = field(default_factory=dict)

    assert of_values(Before(1)) == of_values(After(1))
    assert len({of_values(After(1)), of_values(After(2)), of_values(replace(After(1), gaps={1: 8}))}) == 3


def test_a_store_of_the_first_release_replans_from_its_state(tmp_path):
    folder, now = released_fleet(tmp_path), datetime(2026, 12, 22, 14, tzinfo=UTC)
    with Store(folder / "store").run("reschedule") as run:
        checkpoint_json, stored = run.checkpoint(), run.events()
    request, params = Request(checkpoint_json, stored, now=now, reschedule=True), SolveParams(threads=1)
    brought_forward = update_plan(replan_context(load_fleet(folder), request), params, always_publish=True)
    assert brought_forward.tables.sound and brought_forward.tables["differences"].is_empty()

    # That release kept no margin and did not look past the horizon. With those settings its plan stays.
    settings = (folder / "fleet.toml").read_text()
    settings = settings.replace("[horizon]\n", "[horizon]\nlook_ahead = 0\n")
    (folder / "fleet.toml").write_text(settings.replace("weight = 1.0\n", "weight = 1.0\nmargin = 0\n"))
    fleet = load_fleet(folder)
    context = replan_context(fleet, request)
    assert not reconcile_fleet(context).new_events and not context.base.has_new_register(context.checkpoint)

    kept = update_plan(context, params, always_publish=True)
    assert kept.tables.sound
    assert kept.tables["plan_changes"].is_empty() and kept.tables["differences"].is_empty()
    assert [row["id"] for row in kept.events if row["unsettled"]] == ["e3"]

    serial = kept.tables["replacements"]["serial_out"][-1]
    failure = {"id": "e6", "at": "2026-12-22T14:00Z", "kind": "failure", "serial": serial}
    tables = update_plan(
        replan_context(fleet, Request(checkpoint_json, stored, [failure], now, True)), params
    ).tables
    assert set(tables["plan_changes"]["event_id"]) == {"e6"}


def test_a_folder_with_a_reading_and_a_taken_component_is_read_back(runs, tmp_path):
    runs.edit("component_types.csv", "late_penalty\npump,2,9,2,1", "late_penalty,max_hours\npump,2,9,2,1,900")
    rows = f"{A_ON},0\n{C_ON},100\n{B_SPARE},0\n"
    (runs.folder / "components.csv").write_text(REGISTER.strip() + ",hours\n" + rows)
    write_plan_folder(tmp_path / "first", runs.plan())
    news = [
        event("read", "01T09:00", "reading", "C", hours=300),
        event("took", "01T10:00", "replaced", "A", serial_in="C"),
    ]
    tables = replan_folder(runs.fleet, tmp_path / "first", news, Overrides(), EXACT)
    write_plan_folder(tmp_path / "second", tables)
    checked = check_folder(runs.fleet, tmp_path / "second", [], Overrides())
    assert sorted(swaps(checked)[:2]) == [(1, "A", "C"), (1, "C (taken from R)", "B")]
    assert checked.sound and checked.summary["objective"] == pytest.approx(tables.summary["objective"])


def test_a_store_of_the_second_release_replans_with_its_pin(tmp_path):
    folder, now = released_fleet(tmp_path, 2), datetime(2027, 3, 25, 13, tzinfo=UTC)
    request = replace(stored_request(Store(folder / "store")), now=now)
    context = replan_context(load_fleet(folder), request)
    assert not reconcile_fleet(context).new_events
    tables = update_plan(context, EXACT, always_publish=True).tables
    assert tables.sound and tables["plan_changes"].is_empty() and tables["differences"].is_empty()
    assert swaps(tables)[0][:2] == (28, "007") and tables["pins"]["status"].to_list() == ["active"]


@pytest.mark.parametrize("format", [1, 2])
def test_a_plan_folder_of_an_earlier_release_replans(tmp_path, format):
    folder = released_fleet(tmp_path, format)
    fleet, published = load_fleet(folder), folder / "store/plan"
    before = check_folder(fleet, published, [], Overrides())
    last = before["replacements"].row(-1, named=True)
    at = json.loads((published / "summary.json").read_text())["now"]
    failure = {"id": "new", "at": at, "kind": "failure", "serial": last["serial_out"]}
    tables = replan_folder(fleet, published, [failure], Overrides(), SolveParams(threads=1))
    assert before.sound and "new" in tables["events"]["id"] and tables["events"].height > 1
    assert last["serial_out"] in tables["plan_changes"].filter(change="moved", event_id="new")["serial"]


def test_a_folder_keeps_its_proof_unless_it_is_edited_and_names_a_damaged_checkpoint(planned, tmp_path):
    write_plan_folder(folder := tmp_path / "plan", first := planned.plan())
    assert (
        open_plan_folder(planned.fleet, folder, [], Overrides()).context.checkpoint.bound
        == first.summary["bound"]
    )
    (folder / "repairs.csv").write_text("serial,type,start_step\nA,pump,3\n")
    assert open_plan_folder(planned.fleet, folder, [], Overrides()).context.checkpoint.bound is None
    (folder / "checkpoint.json").write_text("{")
    with pytest.raises(InputError, match=r"checkpoint.json: is damaged.*delete it"):
        open_plan_folder(planned.fleet, folder, [], Overrides())
