"""How far a plan looks past its 40 steps, which end on 9 April, and what it sees there."""

import pytest

from data.assembly import build_problem
from data.assembly.load import load_fleet
from tests.folders import problem_of, write_flying


def gear(folder, due, checks=(), horizon=None, terms=",4,", **changes):
    """One part whose change takes three days, if any checks are given. `terms` are its prices and times."""
    types = (
        "type,replacement_cost,max_age,work_time,purchase_cost,repair_time,lead_time\n"
        f"gear,100,9y,{'3d' if checks else ''},{terms}"
    )
    column = changes.pop("column", "due")
    register = f"""
        serial,type,state,system,since,overhauled,{column}
        G1,gear,installed,A1,2026-01-01,2026-01-01,{due}
    """
    listed = "\n".join(["system,start,end", *(f"A1,{month}-08,{month}-12" for month in checks)])
    return load_fleet(
        write_flying(folder, types, register, {"steps": 40} | (horizon or {}), checks=listed, **changes)
    )


@pytest.mark.parametrize(
    ("due", "checks", "changes", "steps"),
    [
        ("2030-01-01", (), {}, 10),  # A quarter of the horizon
        ("2027-06-01", (), {}, 10),
        # 1 June is the 53rd day after the horizon, and a plan must see the day after it.
        ("2027-06-01", ("2027-03", "2027-09"), {}, 54),
        ("2027-12-01", ("2027-03", "2027-09"), {}, 10),
        ("2028-06-01", ("2027-03", "2028-09"), {}, 420),
        ("2027-06-01", (), {"terms": ",70,"}, 54),
        ("2027-06-01", (), {"terms": "900,4,120", "column": "expires"}, 54),
        ("2027-06-01", (), {"terms": "900,4,120"}, 10),  # It is repaired, so nothing is bought.
        ("2027-06-01", ("2027-03", "2027-09"), {"horizon": {"look_ahead": '"3w"'}}, 21),
    ],
)
def test_a_plan_looks_as_far_as_a_decision_cannot_wait(tmp_path, due, checks, changes, steps):
    assert build_problem(gear(tmp_path, due, checks, **changes)).ahead.steps == steps


def test_the_last_listed_check_is_not_passed_and_a_warning_says_so(tmp_path):
    fleet = gear(tmp_path, "2027-06-01", ["2027-03"])
    assert build_problem(fleet).ahead.steps == 54
    assert [each.check for each in fleet.warnings] == ["last_window"]


def test_there_is_none_if_it_is_turned_off_or_all_types_have_cost_tables(tmp_path):
    assert build_problem(gear(tmp_path, "2027-06-01", horizon={"look_ahead": 0})).ahead is None
    assert problem_of(tmp_path / "paper", horizon={"look_ahead": 30}).ahead is None


def test_the_steps_ahead_are_those_of_a_longer_horizon(tmp_path):
    types = "type,repair_time,replacement_cost,max_hours,max_age,work_time\npump,2,100,900,2 months,3d"
    register = "serial,type,state,system,since,hours,overhauled\nP1,pump,installed,A1,2027-02-25,0,2027-02-25"
    tables = {
        "checks": "system,start,end,occasion_cost\nA1,2027-04-20,2027-04-24,1",
        "capacity": "start,end,lines\n2027-05-01,2027-05-09,0",
        "workshop": 'lines = 1\nclosed = ["Sun"]',
    }
    short, long = (
        build_problem(load_fleet(write_flying(tmp_path, types, register, horizon, **tables)))
        for horizon in ({"steps": 40, "look_ahead": 60}, {"steps": 100, "look_ahead": 0})
    )
    ahead, whole = short.ahead.systems["A1"], long.systems["A1"]
    assert {step + 40: hours for step, hours in ahead.gaps.items()} == {
        s: h for s, h in whole.gaps.items() if s > 40
    }
    assert ahead.occasion_costs == whole.occasion_costs[40:]
    assert ahead.usage["hours"][1:] == tuple(used - 400 for used in whole.usage["hours"][41:])
    assert (short.workshops, short.types["pump"].tasks) == (long.workshops, long.types["pump"].tasks)
    assert short.margin == 0.05
