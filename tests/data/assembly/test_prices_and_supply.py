import pytest

from data.assembly import build_problem
from data.assembly.load import load_fleet
from data.settings import size_limits
from models.checker import check
from models.domain.plan import Plan
from models.domain.programme import OVERHAUL
from tests.folders import findings_in, places, problem_of, write_flying, write_folder

TWO_PUMPS = "serial,type,state,system,since\nP1,pump,installed,A1,2027-02-25\nP2,pump,installed,A1,2027-02-25"


@pytest.mark.parametrize(
    ("end_cost", "by_life", "last_is_paid"),
    [(None, ["fan"], True), ('"life"', ["pump", "fan"], True), ("true", [], True), ("false", [], False)],
)
def test_which_types_are_priced_by_their_life(tmp_path, end_cost, by_life, last_is_paid):
    types = "type,repair_time,max_interval,replacement_cost\npump,2,10,\nfan,2,,7"
    problem = problem_of(tmp_path, horizon={"end_cost": end_cost}, component_types=types)
    assert [name for name, kind in problem.types.items() if kind.life_priced] == by_life
    assert problem.end_cost is last_is_paid


def test_a_type_with_no_price_is_said_to_be_free_to_waste(tmp_path):
    options = "type,workshop,repair_time,cost\nfan,workshop,2,50"
    folder = write_flying(
        tmp_path,
        "type,repair_time\npump,2\nfan,",
        TWO_PUMPS,
        repair_options=options,
        workshops="workshop,lines\nworkshop,1",
    )
    fleet = load_fleet(folder)
    assert places(fleet.warnings) == [("component_types.csv", 2, "type", "pump")]
    assert "free to waste" in fleet.warnings[0].message
    assert build_problem(fleet).types["fan"].price == 50


def test_a_type_needs_a_repair_time_from_somewhere(tmp_path):
    errors = findings_in(write_flying(tmp_path, "type,replacement_cost\npump,2", TWO_PUMPS))
    assert places(errors) == [("component_types.csv", 2, "repair_time", None)]


def test_a_cost_table_needs_no_limit(tmp_path):
    rows = "type,interval,cost\npump,2,10\npump,4,30"
    costs = (
        problem_of(tmp_path, component_types="type,repair_time\npump,2", interval_costs=rows)
        .types["pump"]
        .interval_costs
    )
    assert [costs.cost(7 - length, 7) for length in (1, 3, 4, 90)] == [10, 20, 30, 30]


@pytest.mark.parametrize(
    ("mtbur", "meter", "rate"),
    # Two positions, each with 20 hours and 2 cycles in a step of two days.
    [("400", "hours", 0.1), ("400 FH", "hours", 0.1), ("80 cycles", "cycles", 0.05), ("100d", None, 0.04)],
)
def test_unscheduled_removals_in_a_step(tmp_path, mtbur, meter, rate):
    types = f"type,repair_time,replacement_cost,mtbur,shortage_cost,purchase_cost\npump,2,1,{mtbur},300,9000"
    kind = build_problem(load_fleet(write_flying(tmp_path, types, TWO_PUMPS, {"step": 2}))).types["pump"]
    assert (kind.removal_meter, kind.removal_rate) == (meter, pytest.approx(rate))
    assert (kind.shortage_cost, kind.purchase_cost) == (600, 9000)


@pytest.mark.parametrize(
    ("scale", "meter", "amount"),
    [("90", None, 90), ("48h", None, 2), ("900 FH", "hours", 900), ("70 cycles", "cycles", 70)],
)
def test_a_weibull_scale_in_any_meter(tmp_path, scale, meter, amount):
    types = (
        f"type,repair_time,replacement_cost,failure_cost,weibull_shape,weibull_scale\npump,2,1,9,3,{scale}"
    )
    register = "serial,type,state,system,since,hours,cycles\nP1,pump,installed,A1,2027-02-25,40,4"
    problem = build_problem(load_fleet(write_flying(tmp_path, types, register)))
    assert (problem.types["pump"].wear_meter, problem.types["pump"].interval_costs.scale) == (meter, amount)
    assert (
        problem.components[0].clocks[OVERHAUL].used
        == {"hours": {"hours": 40}, "cycles": {"cycles": 4}, None: {}}[meter]
    )
    assert problem.systems["A1"].rates == {"hours": {"hours": 10}, "cycles": {"cycles": 1}, None: {}}[meter]


def test_wear_that_is_not_given_is_estimated_from_the_time_installed(tmp_path):
    types = "type,repair_time,replacement_cost,failure_cost,weibull_shape,weibull_scale\npump,2,1,9,3,900 FH"
    fleet = load_fleet(write_flying(tmp_path, types, TWO_PUMPS))
    assert build_problem(fleet).components[0].clocks[OVERHAUL].used == {"hours": 40}  # Four days of ten.


def test_gaps_and_checks(tmp_path):
    checks = "system,start,end,occasion_cost\nA1,2027-03-03,2027-03-04,2"
    types = "type,repair_time,replacement_cost,work_time,max_interval\npump,2,1,3d,20"
    fleet = load_fleet(write_flying(tmp_path, types, TWO_PUMPS, {"steps": 20}, checks=checks))
    system = build_problem(fleet).systems["A1"]
    # A night is 14 hours. The check runs from 16:00 on the 2nd to 06:00 on the 5th, and long work
    # has what is left of it from its own day on.
    assert [system.gaps[step] for step in range(1, 7)] == [14, 14, 54, 30, 24, 14]
    assert system.occasion_costs[:6] == (10, 10, 2, 2, 10, 10)
    assert {each.check for each in fleet.warnings} == {"work_time"}


def test_a_check_takes_its_share_of_a_longer_row(tmp_path):
    timetable = "system,start,end,hours\nA1,2027-03-01,2027-03-10,100"
    checks = "system,start,end\nA1,2027-03-04,2027-03-05"
    folder = write_flying(
        tmp_path,
        "type,repair_time,mtbur\npump,2,9",
        TWO_PUMPS,
        {"steps": 10},
        timetable=timetable,
        checks=checks,
    )
    system = build_problem(load_fleet(folder)).systems["A1"]
    assert (system.windows, system.usage["hours"][5], system.usage["hours"][11]) == ({4, 5}, 30, 80)


def supply(folder, state, ready, since="2027-02-20"):
    register = f"serial,type,state,system,since,ready\nP1,pump,{state},,{since},{ready}"
    types = "type,repair_time,transport_in,transport_out,replacement_cost\npump,12,1,2,5"
    return write_flying(folder, types, register, workshop="", workshops="workshop,lines\nvendor,")


@pytest.mark.parametrize("state", ["on_order", "unserviceable", "to_workshop", "in_repair", "from_workshop"])
@pytest.mark.parametrize(("ready", "step"), [("2027-03-02", 2), ("2027-03-20 15:00", 21)])
def test_a_component_is_serviceable_from_the_date_promised(tmp_path, state, ready, step):
    problem = build_problem(load_fleet(supply(tmp_path, state, ready)))
    evaluation = check(problem, Plan())
    assert problem.workshops["vendor"].lines is None and evaluation.sound
    assert evaluation.availability == pytest.approx((31 - step + 1) / 31)


def test_a_promise_that_has_passed_is_not_relied_on(tmp_path):
    ordered, repaired = (
        load_fleet(supply(tmp_path / each, each, "2027-02-25")) for each in ("on_order", "in_repair")
    )
    assert build_problem(ordered).components == ()
    assert build_problem(repaired).components[0].repair_ends == {}
    assert [each.column for each in (*ordered.warnings, *repaired.warnings)] == ["ready", "ready"]
    assert [each.column for each in findings_in(supply(tmp_path, "on_order", ""))] == ["ready"]


def test_a_misspelt_tail_does_not_become_a_spare(tmp_path):
    register = (
        TWO_PUMPS + "\nP3,pump,OH,a-1,2027-02-25\nP4,pump,OH,Store,2027-02-25\nP5,pump,OH,Store,2027-02-25"
    )
    (refused,) = findings_in(write_folder(tmp_path, components=register))
    assert (refused.row, refused.value) == (4, "a-1") and "did you mean 'A1'" in refused.message
    assert places(findings_in(tmp_path, "warning")) == [("components.csv", 5, "system", "Store")]


def test_a_pin_whose_date_has_passed_is_a_warning(tmp_path):
    pins = (
        "system,type,date,rule\nA1,pump,2027-02-28,replace\nA1,pump,2027-03-01,keep\nA1,pump,2027-09-01,keep"
    )
    assert places(load_fleet(write_folder(tmp_path, pins=pins)).warnings) == [
        ("pins.csv", 2, "date", "2027-02-28")
    ]


@pytest.mark.parametrize(
    ("interval_costs", "steps", "advice"),
    [
        # 2 positions x 100 bytes x 15 windows are 3,000. A curve makes 10 steps 2,000 + 8 x 10 x 10.
        (None, 15, "min_window"),
        ("type,interval,cost\npump,10,5", 10, "replacement_cost alone"),
    ],
)
def test_a_problem_too_large_is_refused_with_the_steps_that_fit(
    tmp_path, monkeypatch, interval_costs, steps, advice
):
    for name, value in {"SOLVER_BYTES": 3050, "BYTES_FOR_A_WINDOW": 100, "BYTES_FOR_AN_INTERVAL": 8}.items():
        monkeypatch.setattr(size_limits, name, value)
    types = "type,repair_time,max_interval\npump,2,10"
    (finding,) = findings_in(
        write_flying(tmp_path, types, TWO_PUMPS, {"look_ahead": 0}, interval_costs=interval_costs)
    )
    assert f"at most {steps} " in finding.message and advice in finding.message
    assert not findings_in(write_flying(tmp_path, types, TWO_PUMPS, {"steps": steps, "look_ahead": 0}))


def test_a_database_s_password_is_refused_and_not_shown(tmp_path):
    for url in ("postgresql://me:secret@localhost/db", "postgresql://localhost/db?password=secret"):
        (finding,) = findings_in(write_folder(tmp_path, toml=f'[publish]\ndatabase = "{url}"'))
        assert "PGPASSWORD" in finding.message and "secret" not in str(finding)


def test_room_for_failures_is_left_unless_declined(tmp_path):
    # One removal a day (20 hours flown, one every 20) holds a line for 2 days, so 2 of the 5 lines.
    types = "type,repair_time,replacement_cost,mtbur\npump,2,1,20"
    asked = ["lines = 5\nroom_for_failures = false", "lines = 5"]
    problems = [
        build_problem(load_fleet(write_flying(tmp_path, types, TWO_PUMPS, workshop=each))) for each in asked
    ]
    assert [each.workshops["workshop"].lines_at(20) for each in problems] == [5, 3]


@pytest.mark.parametrize(
    ("chance", "shortage_cost", "rate", "warned"),
    # Two pumps that last 10 days are 0.2 repairs a day. Half overrun, by 1.5 days of a turn-around of 2.
    [(0, 50, 0, ["shortage"]), (0.5, 50, 0.075, []), (0.5, 0, 0.075, ["unpriced_overruns"])],
)
def test_overruns_are_allowed_for_only_on_request(tmp_path, chance, shortage_cost, rate, warned):
    types = f"type,repair_time,replacement_cost,max_interval,shortage_cost\npump,2,1,10,{shortage_cost}"
    folder = write_flying(tmp_path, types, TWO_PUMPS, workshop=f"lines = 5\noverrun_chance = {chance}")
    fleet = load_fleet(folder)
    assert build_problem(fleet).types["pump"].overrun_rate == pytest.approx(rate)
    assert [each.check for each in fleet.warnings] == warned
