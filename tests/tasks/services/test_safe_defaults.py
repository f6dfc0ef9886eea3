"""What must not pass quietly: truncated exports, an old register, unconfirmed work and pointless repairs."""

from datetime import timedelta

import pytest

from data.checkpoint.losses import accept_export, forget_acceptance, is_accepted
from expectations.findings import InputError
from rotable.cli.summary import show_plan
from tests.tasks.services.nights import REGISTER, event, flying_fleet, march

SYSTEMS, TYPES = [f"X{number}" for number in range(6)], ["pump", "valve", "fan", "lamp", "horn", "seat"]
PARTS = [
    f"{kind} {system},{kind},installed,{system},2027-02-01,0,2027-03-01"
    for system in SYSTEMS
    for kind in TYPES
]
SPARES = [f"spare {number},pump,serviceable,,2027-02-01,0,2027-03-01" for number in range(12)]
LEGS = [
    f"{system},2027-03-{day:02} 08:00,2027-03-{day:02} 12:00" for system in SYSTEMS for day in range(1, 25)
]


def export(runs, parts=PARTS + SPARES, legs=LEGS):
    (runs.folder / "components.csv").write_text(REGISTER.strip() + ",hours,as_of\n" + "\n".join(parts))
    (runs.folder / "timetable.csv").write_text("system,start,end\n" + "\n".join(legs))


@pytest.fixture
def runs(tmp_path):
    runs = flying_fleet(
        tmp_path / "fleet",
        systems="system,occasion_cost\n" + "".join(f"{name},1\n" for name in SYSTEMS),
        component_types="type,repair_time,max_hours,replacement_cost\n"
        + "".join(f"{name},3,1000,10\n" for name in TYPES),
    )
    runs.edit("fleet.toml", "[horizon]", '[horizon]\nmin_window = "6h"')
    export(runs)
    runs.plan()
    return runs


def without(rows, *texts):
    return [row for row in rows if not any(text in row for text in texts)]


@pytest.mark.parametrize(
    ("files", "loss"),
    [
        (
            {"parts": without(PARTS, "fan", "lamp") + SPARES},
            "components.csv: has lost 12 of its 36 positions",
        ),
        ({"parts": without(PARTS, "fan") + SPARES}, "6 of the 6 positions for fan"),
        ({"parts": PARTS[3:] + SPARES}, "3 of the 6 positions on X0"),
        ({"parts": PARTS}, "12 of its 48 rows"),
        ({"legs": LEGS[:-20]}, "timetable.csv: has lost about 20 of the 24 rows still ahead for X5"),
        ({"legs": without(LEGS, "03-1")}, "about 60 of its 144 rows still ahead"),
        (
            {"parts": [row.replace("03-01", "02-27") for row in PARTS + SPARES]},
            "older than the last one read",
        ),
    ],
)
def test_an_export_that_has_lost_too_much_must_be_accepted(runs, files, loss):
    export(runs, **files)
    with pytest.raises(InputError, match=loss) as refusal:
        runs.plan()
    assert {finding.check for finding in refusal.value.findings} == {"truncated"}
    assert runs.plan(accept_loss=True) and runs.plan()


def test_a_system_may_leave_and_a_timetable_may_drop_its_past(runs):
    export(runs, without(PARTS, "X5") + SPARES, without(LEGS, "X5", "03-0"))
    assert runs.plan(now=march(10)).sound


def test_an_acceptance_holds_only_for_its_own_files(runs, tmp_path):
    export(runs, PARTS)
    accept_export(tmp_path, runs.fleet)
    assert is_accepted(tmp_path, runs.fleet)
    export(runs)
    forget_acceptance(tmp_path, runs.fleet)
    export(runs, PARTS)
    assert not is_accepted(tmp_path, runs.fleet)


def test_changes_list_the_work_that_goes_with_a_position(tmp_path):
    runs = flying_fleet(tmp_path / "fleet")
    runs.plan()
    runs.edit("components.csv", "C,pump,installed,R,2026-12-01,850,2027-03-01\n", "")
    dropped = runs.plan(accept_loss=True)["plan_changes"].filter(what="replacement", change="dropped")
    assert dropped["serial", "from_time", "cause"].rows() == [
        ("C", march(16), "its position has left the register")
    ]


def test_staleness_goes_by_the_clock_unless_now_is_given(tmp_path, monkeypatch):
    runs = flying_fleet(tmp_path / "fleet")
    monkeypatch.setattr("tasks.services.context.clock", lambda: march(1) + timedelta(days=60))
    assert runs.plan().summary["stale"] and not runs.plan(now=march(2)).summary["stale"]


def test_unconfirmed_work_past_its_limit_heads_the_summary_until_it_is_confirmed(tmp_path, capsys):
    # A is pinned off on the 8th, and would reach its limit on the 11th.
    runs = flying_fleet(tmp_path / "fleet", pins="system,type,date,rule\nS,pump,2027-03-08,replace\n")
    spare = runs.plan()["replacements"]["serial_in"][0]
    assert [runs.plan(now=march(day)).summary["unconfirmed"] for day in (10, 11, 13)] == [0, 1, 1]
    show_plan(runs.update.tables)
    said = capsys.readouterr().out
    assert (
        said.startswith("Not confirmed") and "A reached its limit on 11 March" in said and "sound" not in said
    )
    tables = runs.report(event("done", "08", "replaced", "A", serial_in=spare), now=march(13))
    assert tables.summary["unconfirmed"] == 0


def test_quiet_nights_add_no_repair_of_a_spent_part(tmp_path):
    # A comes off with 100 - 100 hours between overhauls and 130 - 100 = 30 since new left: 3% of a stay.
    runs = flying_fleet(
        tmp_path / "fleet",
        systems="system,occasion_cost,hours_per_day\nS,10,10\n",
        component_types="type,repair_time,max_hours,life_hours,replacement_cost,mtbur,shortage_cost\n"
        "pump,3,1000,9000,500,2000,4000\n",
        repair_options="type,workshop,repair_time,cost\npump,vendor,3,70000\n",
        workshops="workshop,lines\nvendor,\n",
        components=REGISTER.strip() + ",hours,total_hours\n"
        "A,pump,installed,S,2026-12-01,900,8870\nB,pump,serviceable,,2027-02-01,0,0\n",
    )
    runs.edit("fleet.toml", "[workshop]\nlines = 2\n", "")
    for day in (1, 2, 12, 13):
        tables = runs.plan(now=march(day))
        assert tables["repairs"].is_empty() and tables["plan_changes"].is_empty()
        assert tables["retirements"]["serial"].to_list() == ["A"]
