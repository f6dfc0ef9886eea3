import json
from datetime import UTC, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from data.events import DatedEvent, read_events
from data.events.log import Entry
from data.results.schema import TABLES
from data.settings.schema import Horizon, Settings
from expectations.findings import InputError

STOCKHOLM = Settings(horizon=Horizon(start="2027-03-25", timezone="Europe/Stockholm"))
SLOW = {"id": 7, "at": "2027-03-26T09:30", "kind": "repair_estimate", "serial": "007", "repair_time": 1.5}
CUT = {
    "id": "c",
    "at": "2027-03-26",
    "kind": "capacity",
    "lines": 0,
    "from": "2027-03-27",
    "until": "2027-03-28",
}
# The clocks go forward on the 28th, which `until` includes.
RECORDS = [
    {
        "id": "7",
        "at": "2027-03-26T08:30:00Z",
        "kind": "repair_estimate",
        "serial": "007",
        "repair_time": "36h",
    },
    {**CUT, "at": "2027-03-25T23:00:00Z", "from": "2027-03-26T23:00:00Z", "until": "2027-03-28T22:00:00Z"},
]


def read(tmp_path, name, text, **options):
    (tmp_path / name).write_text(text)
    return read_events(tmp_path / name, STOCKHOLM, **options)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("e.json", json.dumps([SLOW, CUT])),
        ("e.json", json.dumps({"events": [SLOW, CUT]})),
        ("e.jsonl", f"{json.dumps(SLOW)}\n{json.dumps(CUT)}\n"),
        (
            "e.csv",
            "ID;At;Kind;Serial;Repair time;Lines;From;Until\n"
            "7;26.03.2027 09:30;Repair estimate;007;36h;;;\n"
            "c;26.03.2027;capacity;;;0;27.03.2027;28.03.2027\n",
        ),
    ],
)
def test_tables_and_json_give_the_same_records(tmp_path, name, text):
    assert read(tmp_path, name, text) == RECORDS
    assert [DatedEvent.parse(record, Settings()).record for record in RECORDS] == RECORDS


def test_times_become_steps():
    calendar, register_time = STOCKHOLM.horizon.calendar(), datetime(2027, 3, 25, 23, tzinfo=UTC)
    slow, cut = (DatedEvent.parse(each, STOCKHOLM).in_steps(calendar, register_time) for each in (SLOW, CUT))
    assert (slow.step, slow.repair_time, cut.during) == (2, 2, range(3, 5))
    assert not cut.before_register


BAD = (
    "id,at,kind,serial,repair_time\n"
    "a,2027-03-26,failure,X,\nb,2027-03-26,falure,X,\nc,soon,failure,X,\nd,2027-03-26,repair_estimate,X,\n"
)


def test_every_fault_is_named_with_its_place(tmp_path):
    with pytest.raises(InputError) as raised:
        read(tmp_path, "e.csv", BAD)
    assert [(each.row, each.column, each.value) for each in raised.value.findings] == [
        (3, "kind", "falure"),
        (4, "at", "soon"),
        (5, None, None),
    ]
    assert "did you mean 'failure'" in str(raised.value) and "needs repair_time" in str(raised.value)


def test_a_bad_row_holds_up_no_other_when_nobody_is_there_to_mend_it(tmp_path):
    records = read(tmp_path, "e.csv", BAD, strict=False)
    assert {record["id"]: "unreadable" in record for record in records} == {
        "a": False,
        "b": True,
        "c": True,
        "d": True,
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{", "is not JSON"),
        ("[" * 100_000, "is not JSON"),
        ("[1]", "row 1: is not an object"),
        (json.dumps({**CUT, "until": "2027-03-26"}), "until is not after from"),
        (json.dumps({**CUT, "lines": -1}), "column lines"),
        (json.dumps({**SLOW, "repair_time": "999w"}), "at most 3660 days"),
        (json.dumps({**SLOW, "at": "9999-12-31"}), "between the years"),
    ],
    ids=range(7),
)
def test_bad_json_gets_a_message(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, "e.json", text)


VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(st.characters(exclude_categories=())),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=2), inner, max_size=2),
    max_leaves=3,
)


@settings(max_examples=150, derandomize=True, deadline=None)
@given(
    st.sampled_from([SLOW, CUT]),
    st.dictionaries(st.sampled_from([*SLOW, *CUT, "unreadable"]), VALUES, max_size=2),
)
def test_any_posted_record_can_be_stored_as_an_event_or_with_a_reason(record, damage):
    entry = Entry.of(record | damage, STOCKHOLM)
    assert entry.event or entry.status == "rejected"
    assert TABLES["events"].frame([entry.row])["id"].to_list() == [entry.id]


def test_one_file_may_repeat_an_event_but_not_reuse_its_id(tmp_path):
    rows = "id,at,kind,serial\nk,2027-03-26,failure,X\nk,2027-03-26 00:00,Failure,X\n"
    assert len(read(tmp_path, "e.csv", rows)) == 2
    with pytest.raises(InputError, match=r"row 4, column id, value 'k': is also the id of row 2"):
        read(tmp_path, "e.csv", rows + "k,2027-03-26,failure,Y\n")


def test_withdrawals_serviceable_parts_and_tasks_are_read_from_a_table(tmp_path):
    rows = (
        "id,at,kind,serial,serial_in,event,Serviceable,tasks\n1,2027-03-26,withdraw,,,007,no,\n"
        "2,2027-03-26,replaced,X,Y,,YES,\n3,2027-03-26,repair_done,X,,,,wash; HSI\n"
    )
    fields = [
        {key: each.get(key) for key in ("event", "serviceable", "tasks")}
        for each in read(tmp_path, "e.csv", rows)
    ]
    assert [[value for value in each.values() if value] for each in fields] == [["007"], [True], ["HSI;wash"]]
