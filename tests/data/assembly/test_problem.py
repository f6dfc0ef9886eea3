import pytest

from data.assembly import build_problem
from data.assembly.load import load_fleet
from expectations.findings import InputError
from models.domain.problem import Component, Contract, Pin, Position, RepairOption, State
from models.domain.programme import OVERHAUL, Clock
from models.reliability.weibull import WeibullCosts
from tests.folders import findings_in, problem_of, utc, write_folder


def test_times_round_up_and_limits_down(tmp_path):
    types = "type,repair_time,transport_in,max_interval,turnaround_due,late_penalty\npump,25h,1h,9.9,59h,3"
    pump = problem_of(tmp_path, horizon={"step": '"12h"'}, component_types=types).types["pump"]
    assert pump.options == (RepairOption("workshop", 3, 1, 0),)
    assert (pump.max_interval, pump.turnaround_due, pump.min_stock, pump.availability_weight) == (19, 4, 0, 1)


def test_steps_of_days_follow_the_local_calendar_and_others_do_not(tmp_path):
    horizon = {"start": "2027-03-27", "timezone": '"Europe/Stockholm"'}
    days = load_fleet(write_folder(tmp_path, horizon)).calendar
    assert days.start_of(3) == utc("2027-03-28 22:00")
    assert [days.step_of(utc(at)) for at in ("2027-03-26 22:59", "2027-03-28 21:59", "2027-03-28 22:00")] == [
        0,
        2,
        3,
    ]
    assert days.name(3) == "29 March"
    halves = load_fleet(write_folder(tmp_path, horizon | {"step": '"12h"'})).calendar
    assert halves.name(5) == "29 March 01:00"


def test_the_register(tmp_path):
    register = """
        serial,type,state,system,since,position,removed
        P1,pump,installed,A1,2027-02-25,,
        P2,pump,installed,A1,2027-03-01,1,
        P3,pump,in_repair,,2027-02-28 23:00,,2027-02-20
        P4,old part,scrapped,,,,
    """
    fleet = load_fleet(write_folder(tmp_path, components=register))
    assert build_problem(fleet).components == (
        Component("pump", "P1", State.INSTALLED, -3, Position("A1", "pump", "2"), {OVERHAUL: Clock({}, -3)}),
        Component("pump", "P2", State.INSTALLED, 1, Position("A1", "pump", "1"), {OVERHAUL: Clock({}, 1)}),
        Component("pump", "P3", State.IN_REPAIR, 0, clocks={OVERHAUL: Clock({}, 0)}, removed=-8),
    )
    assert [each.message for each in fleet.warnings] == ["1 left out as scrapped, BER or quarantined: P4"]


def test_interval_costs_are_linear_flat_below_and_dated_by_their_end(tmp_path):
    rows = """
        type,interval,cost,from,until
        pump,2,10,,
        pump,10,50,,
        pump,10,7,2027-03-03,2027-03-04
        pump,4,100,2027-03-06,
    """
    costs = problem_of(tmp_path, interval_costs=rows).types["pump"].interval_costs
    assert [costs.cost(2 - length, 2) for length in (1, 2, 4, 10)] == [10, 10, 20, 50]
    assert [costs.cost(end - 4, end) for end in range(1, 9)] == [20, 20, 7, 7, 20, 100, 100, 100]


def test_a_date_with_no_costs_is_an_error(tmp_path):
    write_folder(tmp_path, interval_costs="type,interval,cost,until\npump,10,5,2027-03-04")
    assert "5 March" in findings_in(tmp_path)[0].message


def test_a_life_distribution_in_place_of_rows(tmp_path):
    types = "type,repair_time,max_interval,weibull_shape,weibull_scale,replacement_cost,failure_cost"
    types += "\npump,2,10,3,300h,5,40"
    problem = problem_of(tmp_path, component_types=types, interval_costs=None)
    assert problem.types["pump"].interval_costs == WeibullCosts(3, 12.5, 5, 40)


def test_a_systems_own_occasion_cost_beats_one_for_all(tmp_path):
    rows = "system,start,end,cost\nA1,2027-03-03,2027-03-03,1\n,2027-03-02,2027-03-04,20"
    assert problem_of(tmp_path, occasion_costs=rows).systems["A1"].occasion_costs == (
        10,
        20,
        1,
        20,
        10,
        10,
        10,
    )


def test_only_wholly_closed_steps_are_closed_also_outside_the_horizon(tmp_path):
    def closed(**horizon):
        problem = problem_of(
            tmp_path, horizon=horizon, workshop='lines = 1\nclosed = ["Sat", "Sun", 2027-03-03]'
        )
        return [step for step in range(16) if step in problem.workshops["workshop"].closed]

    assert closed() == [0, 3, 6, 7, 13, 14]
    assert closed(step='"2d"') == [0, 7, 14]  # The others hold a Friday or a Monday.


def test_several_workshops(tmp_path):
    problem = problem_of(
        tmp_path,
        workshop='closed = ["Sun"]',
        toml="[hangar]\nslots = 2",
        workshops="workshop,lines,closed\nown,3,\noutside,1,never",
        component_types="type,repair_time,max_interval,transport_out\npump,2,10,0\nfan,4,10,1",
        interval_costs="type,interval,cost\npump,10,5\nfan,10,5",
        repair_options="type,workshop,repair_time,transport_in,cost\npump,outside,1,36h,9",
        capacity="workshop,start,end,lines\n,2027-03-02,2027-03-03,1\nown,2027-03-03,2027-03-04,5",
    )
    assert problem.types["pump"].options == (RepairOption("outside", 1, 2, 0, 9),)
    assert problem.types["fan"].options == (RepairOption("own", 4, 0, 1), RepairOption("outside", 4, 0, 1))
    own, outside = problem.workshops.values()
    assert [own.lines_at(step) for step in range(1, 6)] == [3, 1, 1, 5, 3]
    assert (7 in own.closed, outside.closed, problem.hangar_slots) == (True, frozenset(), 2)


def test_a_pin_holds_for_its_day(tmp_path):
    pins = (
        "system,type,date,rule\nA1,pump,2027-03-03,replace\nA1,pump,2027-03-01,Keep\nA1,pump,2027-05-01,keep"
    )
    position = Position("A1", "pump", "1")
    assert problem_of(tmp_path, pins=pins).pins == (Pin(position, 3, True), Pin(position, 1, False))
    halves = problem_of(tmp_path, horizon={"step": '"12h"'}, pins=pins).pins
    assert [(pin.step, pin.replace) for pin in halves] == [(5, True), (1, False), (2, False)]


def test_a_turnaround_contract_needs_its_terms(tmp_path):
    assert problem_of(tmp_path).types["pump"].turnaround_due is None
    types = "type,repair_time,max_interval,turnaround_due\npump,2,10,5"
    with pytest.raises(InputError, match="late_penalty"):
        load_fleet(write_folder(tmp_path, component_types=types)).require(Contract.TURNAROUND)
    write_folder(tmp_path, component_types=types, toml='[scenarios]\ncontracts = ["turnaround"]')
    assert [each.column for each in findings_in(tmp_path)] == ["late_penalty"]


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, []),
        ({"horizon": {"steps": 20}}, [("timetable_ends", None)]),
        ({"horizon": {"steps": 2}}, [("no_window", "A1")]),
        ({"systems": "system,occasion_cost\nA1,1\nA2,1"}, [("timetabled", "A2")]),
        (
            {"timetable": "system,start,end\nA1,2027-03-01,2027-03-02\nA1,2027-03-09,2027-03-09\n,soon,"},
            [("assigned", None)],
        ),
        (
            {"components": "serial,type,state,system,since\nP1,pump,installed,A1,2027-02-18"},
            [("past_limit", "2027-02-18")],
        ),
        ({"components": "serial,type,state,system,since\nP1,pump,installed,A1,2027-02-19"}, []),
        (
            {"components": "serial,type,state,system,since\nP1,pump,in_repair,,2027-02-26"},
            [("overdue", "2027-02-26")],
        ),
        ({"components": "serial,type,state,system,since\nP1,pump,in_repair,,2027-02-27"}, []),
        ({"pins": "system,type,date,rule\nA1,pump,2027-03-02,replace"}, [("pin_window", "2027-03-02")]),
        ({"workshop": "lines = 0"}, [("never_open", None)]),
        (
            {
                "workshops": "workshop,lines\nown,1\nshut,0",
                "repair_options": "type,workshop,repair_time\npump,shut,1",
            },
            [("never_repaired", "pump"), ("never_open", "shut")],
        ),
    ],
)
def test_warnings_that_a_planner_wants(tmp_path, changes, expected):
    warnings = load_fleet(write_folder(tmp_path, **changes)).warnings
    assert [(each.check, each.value) for each in warnings] == expected
