"""From the files to the plan, for one aircraft that flies 10 hours and one cycle a day."""

import pytest

import rotable
from tests.folders import write_flying

CHECK = {"checks": "system,start,end\nA1,2027-03-04,2027-03-04"}


@pytest.mark.parametrize(
    ("limits", "columns", "installed", "spares", "changes", "replacements"),
    [
        # 95 hours last for 9 days. A part-used spare that outlasts March is as good as any.
        ("max_hours\n3000", "hours", "2905", ["1200"], {}, [(10, "S1")]),
        # Neither spare lasts for the other 22 days: S1 has 12 days left, and S2 10.
        ("max_hours\n3000", "hours_left", "90", ["120", "100"], {}, None),
        # S1 expires on the shelf before P1 is due, and would have to come off again.
        ("max_age\n1y", "overhauled", "2026-03-15", ["2026-03-05", "2027-01-05"], {}, [(15, "S2")]),
        ("max_interval\n3650", "due", "2027-03-12", ["2027-03-11", ""], {}, [(12, "S2")]),
        ("max_interval\n6 months", "due", "", [""], {}, [(20, "S1")]),
        ("life_cycles\n1000", "total_cycles", "985", ["100"], {}, [(16, "S1")]),
        # Only the gap around the check is a day long. It ends at 06:00 on the 5th.
        ("work_time,max_interval\n24h,6 months", "due", "", [""], CHECK, [(5, "S1")]),
    ],
)
def test_each_kind_of_limit(tmp_path, limits, columns, installed, spares, changes, replacements):
    names, values = limits.split("\n")
    types = f"type,repair_time,replacement_cost,{names}\npump,40,100000,{values}"
    rows = [f"serial,type,state,system,since,{columns}", f"P1,pump,installed,A1,2026-09-20,{installed}"]
    rows += [f"S{n},pump,serviceable,,2027-01-05,{each}" for n, each in enumerate(spares, start=1)]
    toml = "[plan]\nweight = 0\nmargin = 0"
    plan = rotable.solve(write_flying(tmp_path, types, "\n".join(rows), toml=toml, **changes))
    made = plan["replacements"].select("step", "serial_in").rows()
    assert plan.summary["sound"]
    assert (
        made == replacements if replacements else made in ([(10, "S1"), (22, "S2")], [(10, "S2"), (20, "S1")])
    )


@pytest.mark.parametrize(("header", "cell"), [("TSO", "2900:30"), ("Remaining Hours", "99.5")])
def test_what_is_left_plans_as_what_is_used_does(tmp_path, header, cell):
    # 99.5 hours at 10 a weekday run out on Friday the 12th, and the last free day before is Sunday the 7th.
    rows = f"serial,type,state,system,since,{header}\nP1,pump,installed,A1,2026-02-03,{cell}\nP2,pump,SV,,,"
    types = "type,repair_time,replacement_cost,max_hours\npump,4,1000,3000"
    weekdays = "system,day,start,end,hours\nA1,Mon-Fri,06:00,21:00,10"
    plan = rotable.solve(write_flying(tmp_path, types, rows, {"min_window": None}, timetable=weekdays))
    assert plan["replacements"].select("step", "serial_in").rows() == [(7, "P2")]


def one_pump(folder, hours, more_columns="", more_cells="", **changes):
    types = f"type,repair_time,replacement_cost,max_hours{more_columns}\npump,4,100000,3000{more_cells}"
    rows = f"serial,type,state,system,since,hours\nP1,pump,installed,A1,2026-02-03,{hours}\nP2,pump,SV,,,"
    return rotable.solve(write_flying(folder, types, rows, **changes))["replacements"]["step"].to_list()


def test_a_plan_keeps_a_margin_by_default(tmp_path):
    assert one_pump(tmp_path, 2785) == [21]  # 215 hours hold 20 days of 10.5 hours, and 21 of 10.


def test_a_plan_does_not_pass_the_last_check_before_a_limit_past_its_horizon(tmp_path):
    checks = "system,start,end\nA1,2027-03-08,2027-03-10\nA1,2027-09-06,2027-09-10"
    # It is due in May. Three days' work must begin on the 8th, to end before the 11th's flight.
    assert one_pump(tmp_path, 2400, ",work_time", ",3d", checks=checks) == [8]
