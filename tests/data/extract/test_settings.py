import os
from datetime import timedelta

import pytest

from data.assembly.load import load_fleet, read_settings
from expectations.findings import InputError
from tests.folders import SMALL, findings_in, places, utc, write_folder


@pytest.mark.parametrize(
    ("horizon", "toml", "column", "said"),
    [
        ({"stpes": 3}, "", "horizon.stpes", "did you mean 'steps'?"),
        ({"timezone": '"localtime"'}, "", "horizon.timezone", "is not a time zone"),
        ({"lines": 3}, "", "horizon.lines", "did you mean 'workshop.lines'?"),
        ({"timezone": '"Europe/Stokholm"'}, "", "horizon.timezone", "did you mean 'Europe/Stockholm'?"),
        ({"step": '"1 month"'}, "", "horizon.step", "vary in length"),
        ({"step": 0}, "", "horizon.step", "1 minute"),
        ({"steps": 1_000_000}, "", "horizon.steps", "5000"),
        ({"start": '"01/03/2027"'}, "", "horizon.start", "2027-03-01"),
        ({}, "[solvr]\ngap = 0", "solvr", "did you mean 'solver'?"),
        ({}, '[plan]\ncontract = "turn-around"', "plan.contract", "did you mean 'turnaround'?"),
        ({}, "[plan]\nweight = nan", "plan.weight", "finite"),
        ({}, "[scenarios]\nlines = [2, -1]", "scenarios.lines", "greater than or equal to 0"),
        ({}, 'closed = ["Sat", "Christmas"]', "workshop.closed", "'Christmas' is neither"),
        ({}, 'closed = "Mon-Sun"', "workshop.closed", "never open"),
        (
            {},
            '[files.timetable.columns]\nsytem = "x"',
            "files.timetable.columns.sytem",
            "did you mean 'system'?",
        ),
        (
            {},
            '[files.components.states]\nX = "instaled"',
            "files.components.states.X",
            "did you mean 'installed'?",
        ),
    ],
)
def test_a_wrong_setting_is_one_finding_on_its_line(tmp_path, horizon, toml, column, said):
    (finding,) = findings_in(write_folder(tmp_path, horizon, toml=toml))
    assert (finding.file, finding.column) == ("fleet.toml", column) and said in finding.message
    assert column.split(".")[-1] in (tmp_path / "fleet.toml").read_text().splitlines()[finding.row - 1]


def test_wrong_settings_do_not_hide_wrong_tables(tmp_path):
    write_folder(tmp_path, {"stpes": 3}, systems="system,occasion_cost\nA1,x")
    assert [each.file for each in findings_in(tmp_path)] == ["fleet.toml", "systems.csv"]


def test_settings_as_notepad_saves_them(tmp_path):
    (tmp_path / "Fleet.TOML").write_bytes('[horizon]\r\nstep = "12h"\r\n'.encode("utf-16"))
    assert read_settings(tmp_path).horizon.step == timedelta(hours=12)


def test_bad_toml_names_its_line(tmp_path):
    with pytest.raises(InputError, match=r"fleet\.toml, row 4: .*quotes"):
        read_settings(write_folder(tmp_path, {"step": "1d"}))


def test_the_register_is_as_of_its_column_or_the_start_or_its_saving(tmp_path):
    assert load_fleet(write_folder(tmp_path)).register_time == utc("2027-03-01")
    write_folder(tmp_path, {"start": None})
    os.utime(tmp_path / "components.csv", (0, utc("2027-02-27 18:00").timestamp()))
    fleet = load_fleet(tmp_path, now=utc("2027-03-01 09:00"))
    assert (fleet.register_time, fleet.calendar.start) == (utc("2027-02-27 18:00"), utc("2027-03-01"))
    assert [each.check for each in fleet.warnings] == ["register_time"]
    dated = SMALL["components"].replace("since", "since,as_of") + ",2027-03-03 06:00"
    fleet = load_fleet(write_folder(tmp_path, components=dated))
    assert (fleet.register_time, fleet.calendar.start) == (utc("2027-03-03 06:00"), utc("2027-03-03"))
    with pytest.raises(InputError) as raised:
        load_fleet(write_folder(tmp_path, {"start": None}, components=dated), now=utc("2027-03-01"))
    assert places(raised.value.findings) == [("components.csv", 3, "as_of", "2027-03-03 06:00")]
