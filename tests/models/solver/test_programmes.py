"""Fleets whose components have several tasks."""

import csv
from dataclasses import replace
from pathlib import Path

import pytest

from benchmarks.programmes import KINDS, write_programme
from data.assembly import build_problem
from data.assembly.load import load_fleet
from models.checker import check
from models.clock import monotonic
from models.domain.plan import Plan, Replacement
from models.domain.problem import ComponentType, RepairOption, State, Workshop
from models.domain.programme import Action, Clock, Task
from models.domain.result import Rule, Status
from models.solve_params import Objective, SolveParams, WarmStart
from models.solver import solve
from models.solver.incumbent import Incumbent
from models.solver.request import SolveRequest
from models.solver.serial.dear_types import dear_types
from models.solver.serial.search_state import SerialSearch
from tests.fleets import installed, problem, spare, system

CASES = Path(__file__).parents[3] / "benchmarks" / "cases"
BEST_KNOWN = {
    row["case"]: float(row["best_known"])
    for row in csv.DictReader((CASES / "expected-programme.csv").read_text().splitlines())
    if row["case"].startswith("programme-tiny")
}
EXACT = SolveParams(gap=1e-6, threads=1)
HOURS = (0, *range(0, 610, 10))


def engines(tasks, first_clocks, **fields):
    """P is 60,000. The aircraft flies ten hours a day, and an occasion costs 1,000."""
    options = (RepairOption("shop", 5, cost=45_000),)
    kind = ComponentType(
        "engine", options, None, None, tasks, replacement_cost=15_000, life_priced=True, **fields
    )
    first = replace(installed("old", "A", type="engine"), clocks=first_clocks)
    aircraft = system("A", range(1, 61), 60, 1000, hours=HOURS)
    return problem(60, [aircraft], [kind], [first, spare("spare", type="engine")], weight=0)


def hours(used):
    return Clock({"hours": used}, 0)


@pytest.mark.parametrize("case", BEST_KNOWN)
def test_the_tiny_cases_are_planned_at_least_as_well_as_is_known(case):
    result = solve(build_problem(load_fleet(CASES / case)), SolveParams(time_limit=300, gap=0.002))
    assert result.status is Status.OPTIMAL
    assert result.evaluation.objective <= BEST_KNOWN[case] + 0.01


@pytest.mark.parametrize(
    ("disk_left", "tasks", "lost"), [(0.15, ("disk", "inspection"), 15_000), (0.22, ("inspection",), 7_200)]
)
def test_a_disk_is_changed_early_only_if_that_loses_less_than_a_short_stay(disk_left, tasks, lost):
    # With 15% left, keeping it costs 60,000 x (1 - 0.6) and changing it 15,000. With 22%: 7,200 and 22,000.
    programme = (
        Task("inspection", limits={"hours": 4000}, cost=140_000),
        Task("disk", limits={"hours": 16_000}, cost=100_000),
    )
    result = solve(
        engines(programme, {"inspection": hours(3900), "disk": hours(16_000 * (1 - disk_left) - 100)}), EXACT
    )
    assert [(each.start, each.tasks) for each in result.plan.repairs] == [(11, tasks)]
    assert (result.status, result.evaluation.objective) == (Status.OPTIMAL, pytest.approx(1000 + lost))


def test_a_spent_component_is_ordered_anew_by_its_lead_time():
    # It is spent in step 41, and a new one takes 25 steps.
    programme = Task("overhaul", limits={"hours": 4000}), Task("scrap", Action.DISCARD, {"hours": 12_000})
    result = solve(engines(programme, {"scrap": hours(11_600)}, purchase_cost=500_000, lead_time=25), EXACT)
    assert [(each.order_step, each.replaces) for each in result.plan.purchases] == [(16, "old")]
    assert not result.plan.repairs and [each.step for each in result.plan.replacements] == [41]


@pytest.fixture(scope="module")
def generated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fleet")
    by_rule = write_programme(folder, KINDS["programme-3"], seed=5)
    fleet = build_problem(load_fleet(folder))
    return fleet, by_rule, solve(fleet, SolveParams(300, quick=True))


def test_one_quick_pass_beats_the_rule_of_thumb_and_gives_the_same_plan_again(generated):
    fleet, by_rule, result = generated
    assert (
        result.evaluation.sound
        and result.bound <= result.evaluation.objective < check(fleet, by_rule).objective
    )
    assert solve(fleet, SolveParams(300, quick=True)).plan == result.plan


def test_a_published_plan_that_nothing_beats_by_its_changes_stays_to_the_letter(generated):
    fleet, _, result = generated
    again = solve(fleet, SolveParams(300, quick=True), start=WarmStart(result.plan, 10, change_cost=1e6))
    assert again.plan == result.plan and not again.frozen_violations


def test_the_engines_of_a_better_plan_are_adopted_into_a_poorer_one(generated):
    fleet, by_rule, result = generated
    request = SolveRequest.of(fleet, Objective(1, fleet.weight), WarmStart(by_rule))
    search = SerialSearch(
        incumbent := Incumbent(request, SolveParams(300), monotonic()), frozenset(fleet.types)
    )
    incumbent.prove(result.bound)
    engine = max(fleet.types, key=lambda name: fleet.types[name].price)
    assert dear_types(incumbent, search.tracked)[0] == engine

    search.adopt(result.plan, {engine})

    def engines_cost(plan):
        return check(fleet.of_types({engine}), plan.of_types({engine})).life_lost

    assert incumbent.best.score.feasible
    assert engines_cost(incumbent.best.plan) < (engines_cost(result.plan) + engines_cost(by_rule)) / 2


def test_frozen_steps_keep_a_poorer_plans_work(generated):
    fleet, by_rule, _ = generated
    result = solve(fleet, SolveParams(300, quick=True), start=WarmStart(by_rule, frozen_steps=60))
    assert result.evaluation.sound and not result.frozen_violations
    assert result.evaluation.objective < check(fleet, by_rule).objective


def test_a_system_that_must_stand_still_first_uses_up_its_spare():
    # The old engine lasts 8 days, the spare 12, and a repair 90. The aircraft stands from day 1 + 8 + 12.
    tasks = (Task("inspection", limits={"hours": 4000}, cost=140_000), Task("disk", limits={"hours": 16_000}))
    fleet = engines(tasks, {"inspection": hours(3920)})
    old, shelved = fleet.components
    fleet = replace(
        fleet,
        types={"engine": replace(fleet.types["engine"], options=(RepairOption("shop", 90, cost=45_000),))},
        components=(old, replace(shelved, clocks={"inspection": hours(3880)})),
    )
    # As many steps are past a limit if the spare waits until day 61 - 12.
    late = Plan((Replacement(49, old.position, "old", "spare"),))
    assert [(each.step, each.amount) for each in check(fleet, late).violations] == [(9, 40)]

    # Without a proof that no plan is sound, the search would use any time that it is given.
    params = replace(EXACT, time_limit=2, without=frozenset({"solve_by_states"}))
    result = solve(fleet, params, start=WarmStart(late, change_cost=1e9))

    assert [(each.step, each.amount) for each in result.evaluation.violations] == [(21, 40)]


def test_a_system_stands_still_until_its_spare_has_come():
    # The old engine lasts until day 9, and the spare comes on day 20.
    fleet = engines((Task("inspection", limits={"hours": 4000}),), {"inspection": hours(3920)})
    old, ordered = fleet.components
    result = solve(
        replace(fleet, components=(old, replace(ordered, since=20)), workshops={"shop": Workshop("shop", 0)}),
        EXACT,
    )
    assert result.plan.replacements == (Replacement(20, old.position, "old", "spare"),)


def test_a_stay_that_outlasts_its_workscope_for_want_of_a_spare_only_passes_a_limit():
    # The spare is back by day 9 only without a new disk, and then lasts 10 days. The old engine is away
    # until day 9 + 40, so the aircraft stands for 30 days.
    tasks = (
        Task("inspection", limits={"hours": 400}, cost=140_000, repair_time=40),
        Task("disk", limits={"hours": 1600}, cost=100_000, repair_time=50),
    )
    fleet = engines(tasks, {"inspection": hours(320)})
    old, shelved = fleet.components
    waiting = replace(shelved, state=State.UNSERVICEABLE, clocks={"disk": hours(1500)})
    fleet = replace(fleet, components=(old, waiting), workshops={"shop": Workshop("shop", 2)})
    published = Plan(
        (Replacement(9, old.position, "old", "spare"), Replacement(19, old.position, "spare", "old"))
    )
    request = SolveRequest.of(fleet, Objective(), WarmStart(published))

    search = SerialSearch(Incumbent(request, EXACT, monotonic()), frozenset({"engine"}))

    assert search.solution.plan.chains["booked"].all()
    first = search.incumbent.best.evaluation
    assert [(each.rule, each.step, each.amount) for each in first.violations] == [(Rule.LIMIT, 19, 30)]
