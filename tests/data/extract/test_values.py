import math
from datetime import timedelta

import pytest

from data.time.units import months_in
from expectations.tables import COMPONENT_TYPES, COMPONENTS, SYSTEMS
from tests.folders import places, sheet_of


def costs(folder, *values, separator=";", **settings):
    rows = "".join(f'S{n}{separator}"{value}"\n' for n, value in enumerate(values))
    return sheet_of(folder, SYSTEMS, f"system{separator}occasion_cost\n{rows}", **settings)


def register(folder, column, *values, **settings):
    cells = {"serial": "S{n}", "type": "pump", "state": "SV", "system": "", "since": ""} | {column: "{value}"}
    rows = [";".join(cells.values()).format(n=n, value=value) for n, value in enumerate(values)]
    return sheet_of(folder, COMPONENTS, "\n".join([";".join(cells), *rows]), **settings)


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        (["1,5", "1.250", "1.250.000,75"], [1.5, 1250, 1_250_000.75]),
        (["1.5", "1,250", "1,250,000.75"], [1.5, 1250, 1_250_000.75]),
        (["1 250,5", "1\u00a0250", "1'250"], [1250.5, 1250, 1250]),
        (["0,125", "1,250"], [0.125, 1.25]),
        (["$1,250.00", "12 $", "1.5E+03", ".5", "1,25,000"], [1250, 12, 1500, 0.5, 125_000]),
    ],
)
def test_one_value_decides_the_decimal_mark_of_its_column(tmp_path, written, expected):
    sheet = costs(tmp_path, *written)
    assert (sheet.frame["occasion_cost"].to_list(), sheet.findings) == (expected, [])


@pytest.mark.parametrize(("value", "separator"), [("1,250", ";"), ("1.250", ";"), ("1,250", ",")])
def test_an_undecided_mark_asks_for_the_setting(tmp_path, value, separator):
    sheet = costs(tmp_path, "7", value, separator=separator)
    assert places(sheet.findings) == [("systems.csv", 3, "occasion_cost", value)]
    assert 'decimal = "." or "," under [files.systems]' in sheet.findings[0].message


def test_the_setting_or_another_column_decides_the_mark(tmp_path):
    assert costs(tmp_path, "1.250", decimal=",").frame["occasion_cost"][0] == 1250
    assert costs(tmp_path, "1.250", separator=",", decimal=".").frame["occasion_cost"][0] == 1.25
    beside = sheet_of(tmp_path, SYSTEMS, "system;occasion_cost;hours_per_day\nA;1.250;7,5")
    assert beside.frame.select("occasion_cost", "hours_per_day").row(0) == (1250, 7.5)


@pytest.mark.parametrize(
    "bad", ["1,2,3", "12 34", "inf", "1e99", "about 7", "#DIV/0!", "UNK", "1_0", "-1", "5%"]
)
def test_anything_else_is_refused_with_its_place(tmp_path, bad):
    assert places(costs(tmp_path, "7.5", bad).findings) == [("systems.csv", 3, "occasion_cost", bad)]


def test_serials_stay_text(tmp_path):
    serials = ["02009", "12E4", "A/123", "1.10", "NA", "2009"]
    assert register(tmp_path, "serial", *serials).frame["serial"].to_list() == serials
    assert register(tmp_path, "serial", '="007"', "'008").frame["serial"].to_list() == ["007", "008"]


def test_hours_may_have_minutes(tmp_path):
    hours = register(tmp_path, "hours", "30683:23", "0:30", "12,5", "1.200:15", "40 h").frame["hours"]
    assert hours.to_list() == pytest.approx([30683 + 23 / 60, 0.5, 12.5, 1200.25, 40])
    assert len(register(tmp_path, "hours", "12:75").findings) == 1


def test_cycles_are_whole_so_their_separator_is_one_of_thousands(tmp_path):
    assert register(tmp_path, "cycles", "12,345").frame["cycles"].to_list() == [12345]


def test_unknown_is_never_zero(tmp_path):
    unknown, blank = register(tmp_path, "hours", "UNK", "").frame["hours"]
    assert math.isnan(unknown) and blank is None
    limit = sheet_of(tmp_path, COMPONENT_TYPES, "type,repair_time,max_interval,max_hours\npump,1,9,UNK")
    assert places(limit.findings) == [("component_types.csv", 2, "max_hours", "UNK")]


@pytest.mark.parametrize(
    ("header", "value", "hours"),
    [
        ("repair_time", "2", 48),
        ("repair_time", "36h", 36),
        ("repair_time", "1,5 d", 36),
        ("repair_time", "3 weeks", 504),
        ("repair_time", "1d 12h", 36),
        ("repair_time", "36:30", 36.5),
        ("Repair time (h)", "36", 36),
        ("repair_time_hours", "36", 36),
        ("Repair time [h]", "2d", 48),
    ],
)
def test_durations(tmp_path, header, value, hours):
    sheet = sheet_of(tmp_path, COMPONENT_TYPES, f"type;{header};max_interval\npump;{value};9")
    assert sheet.frame["repair_time"][0] == timedelta(hours=hours)


def test_months_are_never_taken_for_days_or_minutes(tmp_path):
    assert sheet_of(tmp_path, COMPONENT_TYPES, "type,repair_time,max_interval\npump,1,6m").findings
    text = "type,repair_time,Limit (months)\npump,1,6"
    mapped = sheet_of(tmp_path, COMPONENT_TYPES, text, columns={"max_interval": "Limit (months)"})
    assert months_in(mapped.frame["max_interval"][0]) == 6


def test_the_trades_states_and_the_fleets_own(tmp_path):
    states = {
        "SV": "serviceable",
        "Serviceable": "serviceable",
        "OH": "serviceable",
        "NE": "serviceable",
        "U/S": "unserviceable",
        "AR": "unserviceable",
        "in overhaul": "in_repair",
        "To workshop": "to_workshop",
        "BER": "left_out",
        "Quarantined": "left_out",
        "På verkstad": "in_repair",
    }
    sheet = register(tmp_path, "state", *states, states={"på verkstad": "in_repair"})
    assert sheet.frame["state"].to_list() == list(states.values())
    (finding,) = register(tmp_path, "state", "instaled").findings
    assert finding.message.endswith("did you mean 'installed'?")
