from dataclasses import replace

import numpy as np
import pytest

from models.checker import check
from models.domain.plan import Replacement
from models.domain.problem import Contract, Pin, Position, RepairOption, State, Workshop
from models.domain.result import Rule
from models.fleet.history import problem_with_history
from models.fleet.state import FleetState
from models.fleet.transitions import violations
from models.reliability.weibull import WeibullCosts
from models.simulation.measures import play
from models.simulation.planner_policy import Planner, Replanning
from models.simulation.policies import PolicyParams, ThresholdPolicy
from models.simulation.random_streams import RandomStreams, Risks
from models.simulation.simulator import Simulator
from models.simulation.tuning import Baseline, best_interval, tune
from models.solve_params import SolveParams
from models.solver import solve
from tests.fleets import component_type, installed, problem, random_problem, spare, system

CALM = Risks(overrun_chance=0, early_failure_chance=0)
STORMY = Risks(overrun_chance=0.5, early_failure_chance=0.6)
EXACT = SolveParams(time_limit=600, gap=0, threads=1)
HURRIED = SolveParams(time_limit=0.2, threads=1)


@pytest.fixture(autouse=True)
def only_what_is_possible(monkeypatch):
    """Holds every decision in every simulator to the checker's rules."""
    begin = Simulator.__init__

    def watched(simulator, *arguments):
        begin(simulator, *arguments)
        state, apply = simulator.state, simulator.state.apply

        def checked(decision):
            assert decision[0] == simulator.step
            assert not violations(state, decision)
            if isinstance(decision, Replacement):
                assert state.has_slot(decision.position.system, simulator.step)
            else:
                assert state.has_line(decision.workshop, simulator.step, simulator.step + 1)
            apply(decision)

        state.apply = checked

    monkeypatch.setattr(Simulator, "__init__", watched)


class Fate:
    """Luck that is written down: the (system, step) of each failure, and the repair times in order."""

    def __init__(self, failures=(), repair_times=()):
        self.failures, self.repair_times = failures, iter(repair_times)

    def failure_step(self, stay):
        steps = (step for name, step in self.failures if name == stay.position.system and step >= stay.start)
        return min(steps, default=None)

    def repair_time(self, type_name, number, usual):
        return next(self.repair_times, usual)


def weibull_type(shape, scale, limit=99, **fields):
    kind = component_type(costs=[0] * limit, **fields)
    return replace(kind, interval_costs=WeibullCosts(shape, scale, replacement_cost=5, failure_cost=100))


def planner(fleet, params=EXACT):
    return Planner(fleet, solve(fleet, params).plan, Replanning(params))


def done_by(fleet, params=None, fate=None):
    simulator = Simulator(fleet, fate or Fate())
    play(simulator, ThresholdPolicy(fleet, params or PolicyParams()))
    return simulator.state.plan()


def removals(plan):
    return [(each.step, each.serial_out) for each in plan.replacements]


@pytest.mark.parametrize("policy", [planner, lambda fleet: ThresholdPolicy(fleet, PolicyParams())])
def test_a_failure_waits_for_a_repair_that_overruns(policy):
    # Neither system has a window. A fails in step 1 and takes the spare in step 2. Its pump starts repair
    # at once, and takes 4 steps, not 2, so is back in step 6. B fails in step 2, and waits in steps 3 to 5.
    fleet = problem(
        8,
        [system("A", [], 8), system("B", [], 8)],
        [weibull_type(2, 1000, repair_time=2, min_stock=1)],
        [installed("a", "A"), installed("b", "B"), spare("s")],
    )
    simulator = Simulator(fleet, Fate({("A", 1), ("B", 2)}, [4]))
    outcome = play(simulator, policy(fleet))
    assert removals(simulator.state.plan()) == [(2, "a"), (6, "b")]
    # Two failures at 100, two occasions at 10, and the two last intervals at 5. B's pump is back in step 8.
    assert outcome.cost == 230
    assert (outcome.failures, outcome.waiting_steps, outcome.stock_outs, outcome.steps_below_floor) == (
        2,
        3,
        1,
        6,
    )


def test_the_planner_moves_a_replacement_after_a_failure():
    # The limit of 6 forces a replacement in step 5. After the one in step 4, the pump lasts to the end.
    fleet = problem(
        8, [system("A", [5], 8)], [component_type(costs=[1] * 6)], [installed("a", "A"), spare("s")]
    )
    outcome = play(Simulator(fleet, Fate({("A", 3)})), planner(fleet))
    assert (outcome.replacements, outcome.plan_changes) == (1, 1)


def test_the_interval_cost_is_what_a_fleet_left_alone_pays():
    # With spares to hand and free occasions, only failures cost anything. A replacement waits for the end of
    # its step, which loses half a step in a life of 27: 2%.
    life = weibull_type(3, 30)
    pumps = [installed(f"p{n}", "A", since=-19, position=str(n)) for n in range(100)]
    spares = [spare(f"s{n}") for n in range(30)]
    fleet = problem(40, [system("A", [], 40, occasion_cost=0)], [life], pumps + spares, lines=30)
    costs = [
        play(
            Simulator(fleet, RandomStreams(fleet, CALM, (run,))), ThresholdPolicy(fleet, PolicyParams())
        ).cost
        for run in range(20)
    ]
    assert np.mean(costs) / 100 == pytest.approx(life.interval_costs.cost(-19, 41), rel=0.04)


def test_the_draws_have_the_stated_chances():
    fleet = problem(10, [system("A", [], 10)], [component_type(costs=[1] * 10)], [installed("a", "A")])
    risks, stay = Risks(0.2, early_failure_chance=0.3), FleetState(fleet).installed[Position("A", "pump")]
    streams = [RandomStreams(fleet, risks, (seed,)) for seed in range(3000)]
    failed = [stream.failure_step(stay) is not None for stream in streams]
    times = np.bincount([stream.repair_time("pump", 0, 2) for stream in streams]) / 3000
    assert np.mean(failed) == pytest.approx(0.3, abs=0.025)
    assert times == pytest.approx([0, 0, 0.8, 0.1, 0.1], abs=0.025)


@pytest.mark.parametrize("seed", range(9))
def test_every_policy_does_only_what_is_possible_under_every_rule(seed):
    fleet = random_problem(seed, list(Contract)[seed % 3], rules=True)
    for policy in (
        planner(fleet, HURRIED),
        ThresholdPolicy(fleet, PolicyParams({"T0": 2}, reach=0.5, margin=seed % 2)),
    ):
        simulator = Simulator(fleet, RandomStreams(fleet, STORMY, (seed,)))
        play(simulator, policy)
        broken = {
            violation.rule
            for violation in check(problem_with_history(simulator.state), simulator.state.plan()).violations
        }
        assert (Rule.LIMIT in broken) == (simulator.steps_past_limit > 0)


@pytest.mark.parametrize("seed", [1, 4, 5, 6, 8, 10, 11, 12, 14])
def test_with_no_surprises_the_plan_is_carried_out_and_no_sound_policy_beats_it(seed):
    fleet = random_problem(seed, list(Contract)[seed % 3], systems=1, rules=True)
    result = solve(fleet, EXACT)
    assert result.evaluation.sound
    outcome = play(
        Simulator(fleet, RandomStreams(fleet, CALM, (0,))), Planner(fleet, result.plan, Replanning(EXACT))
    )
    assert (outcome.objective, outcome.plan_changes) == (pytest.approx(result.evaluation.objective), 0)
    simple = check(fleet, done_by(fleet, PolicyParams({"T0": 3, "T1": 3}, reach=0.3)))
    assert Rule.LINES not in {violation.rule for violation in simple.violations}
    assert not simple.sound or simple.objective >= outcome.objective - 1e-6


def one_pump(windows, *, limits=None, pins=(), **usage):
    kind = component_type(costs=[1] * 8, limits=limits or {})
    return problem(
        8, [system("A", windows, 8, **usage)], [kind], [installed("a", "A"), spare("s")], pins=pins
    )


@pytest.mark.parametrize(
    ("fleet", "params", "steps"),
    [
        (one_pump([2, 5, 7]), PolicyParams(), [7]),
        # The limit falls in step 8; two steps before that, the last window is 5.
        (one_pump([2, 5, 7]), PolicyParams(margin=2), [5]),
        # 10 hours a step: 55 hours last until step 6. The next pump uses 40 to the end.
        (one_pump([2, 5, 7], limits={"hours": 55}, hours=(0, *range(0, 90, 10))), PolicyParams(), [5]),
        (one_pump([2, 5, 7], pins=(Pin(Position("A", "pump"), 7, False),)), PolicyParams(), [5]),
        (one_pump([2, 5, 7], pins=(Pin(Position("A", "pump"), 2, True),)), PolicyParams(), [2]),
        # Step 2 is the window nearest to age 3. A second replacement would save nothing before the end.
        (one_pump([2, 5, 7]), PolicyParams({"pump": 3}), [2]),
    ],
)
def test_when_a_simple_policy_replaces(fleet, params, steps):
    assert [step for step, _ in removals(done_by(fleet, params))] == steps


def test_grouping_takes_what_is_nearly_due():
    # Limits fall in steps 6 and 8. In step 6 the second pump has 2 of its 8 steps left: a quarter.
    pumps = [installed("a", "A", since=-2), installed("b", "A", position="2"), spare("s"), spare("t")]
    fleet = problem(8, [system("A", [6, 8], 8)], [component_type(costs=[1] * 8)], pumps)
    assert removals(done_by(fleet, PolicyParams(reach=0.2))) == [(6, "a"), (8, "b")]
    assert removals(done_by(fleet, PolicyParams(reach=0.25))) == [(6, "a"), (6, "b")]


def test_the_workshop_is_first_come_and_sends_out_only_in_a_hurry():
    options = (RepairOption("shop", 3), RepairOption("outside", 3, transport_in=1, cost=50))
    waiting = [spare("late", State.UNSERVICEABLE, since=0), spare("early", State.UNSERVICEABLE, since=-1)]
    workshops = [Workshop("shop", 1, closed=frozenset({2})), Workshop("outside", 1)]
    fleet = problem(8, [], [component_type(costs=[1], options=options)], waiting, workshops=workshops)

    def starts(hurry_below):
        return [
            (r.start, r.serial, r.workshop)
            for r in done_by(fleet, PolicyParams(hurry_below=hurry_below)).repairs
        ]

    # The closure stretches the first repair over steps 1 to 4. Outside, both would be back in step 5.
    assert starts(0) == [(1, "early", "shop"), (5, "late", "shop")]
    assert starts(1) == [(1, "early", "shop"), (2, "late", "outside")]


@pytest.mark.parametrize(
    ("kind", "best"),
    [
        # (10 + 6 + L^2) / L is least at L = 4.
        (component_type(costs=[6 + length**2 for length in range(1, 10)], availability_weight=0), 4),
        # With few failures, the best age is scale x (15 / ((100 - 5) x (shape - 1)))^(1 / shape) = 22.9.
        (weibull_type(4, 48, availability_weight=0), 23),
        (weibull_type(1, 48, availability_weight=0), 99),
    ],
)
def test_the_best_interval(kind, best):
    assert (
        best_interval(
            problem(8, [system("A", [], 8)], [kind], [installed("a", "A")]), CALM, "pump", occasion_cost=10
        )
        == best
    )


def test_a_booking_leaves_the_hangar_to_a_pin():
    # The pump reaches its limit in step 6, and a pin on the other system takes that step's only slot.
    pumps = [installed("a", "A"), installed("b", "B", 1), spare("s"), spare("t")]
    systems = [system(name, range(1, 9), 8) for name in "AB"]
    kind = component_type(costs=[1] * 6)
    fleet = problem(8, systems, [kind], pumps, hangar_slots=1, pins=(Pin(Position("B", "pump"), 6, True),))
    assert check(fleet, done_by(fleet)).sound


def test_tuning_learns_to_keep_a_margin_where_the_spare_comes_late():
    # Both pumps reach their limit in step 6, and the one spare is shared: a repair takes two steps.
    pumps = [installed("a", "A"), installed("b", "B"), spare("s")]
    systems = [system(name, range(1, 9), 8) for name in "AB"]
    fleet = problem(8, systems, [component_type(costs=[1] * 6, repair_time=2)], pumps)
    assert not check(fleet, done_by(fleet)).sound
    assert check(fleet, done_by(fleet, tune(fleet, CALM, Baseline.RUN_TO_LIMIT, seed=0))).sound
