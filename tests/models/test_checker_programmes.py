"""Workscopes, purchases, on-wing tasks and margins. S is always free, and flies 100 hours in each step."""

import csv
from dataclasses import replace
from pathlib import Path

import pytest
from pytest import approx

from data.assembly import build_problem
from data.assembly.load import load_fleet
from data.results import read_plan_folder
from models.analysis.workscope_reasons import workscope_reasons
from models.checker import check
from models.domain.plan import Plan, Purchase, Repair, Replacement
from models.domain.problem import Component, ComponentType, Position, RepairOption, State, Workshop
from models.domain.programme import Action, Clock, Task
from models.domain.result import Rule
from tests.fleets import problem, system

CASES = Path(__file__).parents[2] / "benchmarks" / "cases"
BEST_KNOWN = list(csv.DictReader((CASES / "expected-programme.csv").read_text().splitlines()))
STEPS = 20
S = Position("S", "engine")
INSPECTION = Task("inspection", limits={"hours": 4000}, cost=140_000)
DISK = Task("disk", limits={"hours": 16_000}, cost=100_000, repair_time=5)
DISCARD = Task("discard", Action.DISCARD, {"hours": 8000})
WASH = Task("wash", Action.ON_WING, {"hours": 1000}, cost=70)
SWAP = Replacement(3, S, "A", "B")
"""A has flown 200 more hours by then."""


def hours(**used):
    return {task: Clock({"hours": amount}, 0) for task, amount in used.items()}


def fleet(tasks, clocks, spare=None, windows=range(1, STEPS + 1), **terms):
    """P is 15,000 + 45,000, and an occasion is free. `spare` holds the fields of B, or is False for none."""
    options = RepairOption("vendor", 2, cost=45_000), RepairOption("maker", 2, cost=50_000)
    kind = ComponentType(
        "engine", options, None, None, tuple(tasks), replacement_cost=15_000, life_priced=True, **terms
    )
    flying = system("S", windows, STEPS, 0, hours=(0, *range(0, 100 * STEPS + 1, 100)))
    components = [Component("engine", "A", State.INSTALLED, 0, S, clocks)]
    if spare is not False:
        components.append(Component("engine", "B", State.SERVICEABLE, 0, **spare or {}))
    workshops = [Workshop("vendor", None), Workshop("maker", None)]
    return problem(STEPS, [flying], [kind], components, workshops=workshops, weight=0)


def visit(*tasks, at="vendor", start=3, serial="A"):
    return Repair(start, "engine", serial, at, tasks=tasks)


def broken(found):
    return [(each.rule, each.step, each.serial) for each in found.violations]


def engine(disk_left):
    return fleet([INSPECTION, DISK], hours(inspection=3800, disk=16_000 * (1 - disk_left) - 200))


@pytest.mark.parametrize(
    ("left", "kept", "changed"),
    # The disk's life is four runs. Keeping it costs 60,000 x (1 - 4 x left), changing it 100,000 x left.
    [(0.15, 24_000, 15_000), (0.22, 7_200, 22_000)],
)
def test_a_disk_is_changed_when_it_would_cut_the_next_run_too_short(left, kept, changed):
    def cost(*repairs):
        found = check(engine(left), Plan((SWAP,), repairs))
        assert found.sound
        return found.objective

    assert cost(visit("inspection")) == approx(kept)
    assert cost(visit("disk", "inspection")) == approx(changed)
    assert cost(visit()._replace(tasks=None)) == cost() == approx(min(kept, changed))


def test_a_visit_takes_its_longest_task_and_pays_for_each():
    found = check(engine(0.15), Plan((SWAP,), (visit("disk", "inspection", at="maker"),)))
    (job,) = found.jobs
    assert (job.end, job.price, job.cost) == (3 + 5, 50_000 + 140_000 + 100_000, 5_000)
    assert found.spending[2] == 15_000 + job.price


def test_an_overhaul_includes_the_inspection_in_its_price_and_its_value():
    overhaul = Task("overhaul", limits={"hours": 8000}, cost=500_000, includes=frozenset({"inspection"}))
    on = fleet([INSPECTION, overhaul], hours(inspection=2800, overhaul=6800))
    found = check(on, Plan((SWAP,), (visit("overhaul"),)))
    # A quarter of a run is left: 1,000 hours, which is an eighth of the overhaul's own 360,000.
    assert found.objective == approx(60_000 / 4 + 140_000 / 4 + 360_000 / 8)
    assert (found.jobs[0].tasks, found.jobs[0].price) == (("inspection", "overhaul"), 545_000)


def test_no_visit_releases_a_component_with_a_task_due_or_does_anothers_work():
    reserved = fleet([replace(INSPECTION, workshop="maker"), DISK], hours(inspection=3800))
    for on, repair, words in (
        (engine(0.5), visit("disk"), "until inspection is due"),
        (engine(0.5), visit("polish"), "none of its tasks"),
        (reserved, visit("inspection"), "only maker does inspection"),
    ):
        (violation,) = check(on, Plan((SWAP,), (repair,))).violations
        assert violation.rule is Rule.WORKSHOP and words in violation.message()


def test_a_repair_that_is_not_started_pays_no_workshops_price():
    on = fleet([replace(INSPECTION, workshop="maker")], hours(inspection=3400))
    assert check(on, Plan((SWAP,))).objective == approx(0.1 * (60_000 + 140_000))


def test_a_bulletin_binds_one_serial_and_only_once():
    bulletin = Task("bulletin", limits={"hours": 500}, cost=9_000, serial="A", once=True)
    on = fleet([INSPECTION, bulletin], {})
    assert broken(check(on, Plan())) == [(Rule.LIMIT, 6, "A")]

    back = Replacement(5, S, "B", "A")
    found = check(on, Plan((SWAP, back), (visit("bulletin"),)))
    assert found.sound and found.jobs[0].price == 54_000
    # It has no value. A leaves with 3,800 of 4,000 hours to its inspection.
    assert found.jobs[0].life_lost == approx(60_000 * 0.05)


def spent(spare=False, **terms):
    """A comes off in step 3 with half of its inspection and 2% of its life left."""
    terms = {"purchase_cost": 385_000, "lead_time": 2, **terms}
    return fleet([INSPECTION, DISCARD], hours(inspection=1800, discard=7640), spare, **terms)


def test_a_new_component_goes_on_in_the_step_in_which_the_old_one_comes_off():
    found = check(spent(), Plan((SWAP._replace(serial_in="N"),), (), (Purchase(1, "engine", "N", "A"),)))

    assert found.sound and found.deliveries[0].ready == 3
    # Its life is two runs, and worth 385,000 - 45,000 - 140,000.
    assert found.objective == approx(60_000 * 2 * 0.02 + 140_000 * 0.5 + 200_000 * 0.02)
    assert found.spending[:3] == (385_000, 0, 15_000)
    assert [each[:3] for each in found.retirements] == [(3, "engine", "A")] and not found.jobs


def test_a_new_component_comes_neither_before_its_lead_time_nor_before_the_old_one_leaves():
    late = check(spent(), Plan((SWAP._replace(serial_in="N"),), (), (Purchase(2, "engine", "N", "A"),)))
    assert broken(late) == [(Rule.COMPONENT, 3, "N")]
    early = check(spent(None, lead_time=0), Plan((SWAP,), (), (Purchase(1, "engine", "N", "A"),)))
    assert early.serviceable_stock["engine"][:4] == (1, 1, 1, 1)


@pytest.mark.parametrize("lacking", ["purchase_cost", "lead_time"])
def test_without_a_price_or_a_lead_time_the_pool_shrinks(lacking):
    on = spent(None, **{lacking: None})
    found = check(on, Plan((SWAP,)))
    assert found.sound and len(found.retirements) == 1 and found.serviceable_stock["engine"][-1] == 0
    (violation,) = check(on, Plan((SWAP,), (), (Purchase(1, "engine", "N", "A"),))).violations
    assert lacking in violation.message()


def test_an_order_from_before_the_horizon_stands_and_is_paid():
    on = spent(None, lead_time=6)
    on = replace(on, components=(replace(on.components[0], ordered=-1), on.components[1]))
    found = check(on, Plan((SWAP,)))
    assert found.sound and [(each.ready, each.price) for each in found.deliveries] == [(5, 0)]


def test_a_spare_that_expires_leaves_the_shelf_and_may_be_repaired_or_bought_anew():
    test = Task("test", max_age=40, cost=1_000)
    clocks = {"test": Clock({}, -35)}
    on = fleet([test, DISCARD], {}, {"clocks": clocks}, purchase_cost=50_000, lead_time=1)

    def stock(plan):
        found = check(on, plan)
        assert found.sound
        return found.serviceable_stock["engine"][4:9]

    assert stock(Plan()) == (1, 0, 0, 0, 0)
    assert stock(Plan((), (visit("test", start=6, serial="B"),))) == (1, 0, 0, 1, 1)
    assert stock(Plan(purchases=(Purchase(1, "engine", "N", "B"),))) == (1, 1, 1, 1, 1)
    assert broken(check(on, Plan((SWAP._replace(step=6),)))) == [(Rule.LIMIT, 6, "B")]


def with_a_pump_changed_in(step, on):
    pump, place = ComponentType("pump", on.types["engine"].options, None, None), Position("S", "pump")
    pumps = Component("pump", "P", State.INSTALLED, 0, place), Component("pump", "Q", State.SERVICEABLE, 0)
    on = replace(on, types={**on.types, "pump": pump}, components=(*on.components, *pumps))
    return on, Plan((Replacement(step, place, "P", "Q"),))


def test_an_on_wing_task_goes_to_a_stop_that_is_made_anyway_or_else_to_the_last_window():
    # It is due in step 7, after 600 more hours, and then every 10 steps.
    on = fleet([INSPECTION, WASH], hours(wash=400))
    alone = check(on, Plan())
    assert [(each.step, each.due) for each in alone.on_wing] == [(7, 7), (17, 17)]
    assert (alone.objective, alone.spend) == (0, 140)
    assert [each.step for each in check(*with_a_pump_changed_in(4, on)).on_wing] == [4, 14]


def test_an_on_wing_task_that_can_still_be_done_is_not_taken_as_done():
    on, plan = with_a_pump_changed_in(4, fleet([INSPECTION, WASH], hours(wash=400)))
    assert [each.step for each in check(replace(on, now=6), plan).on_wing] == [7, 17]


def test_an_on_wing_task_with_no_window_in_time_breaks_its_limit():
    found = check(fleet([INSPECTION, WASH], hours(wash=400), windows=[9, 18]), Plan())
    assert broken(found) == [(Rule.LIMIT, 7, "A")]


@pytest.mark.parametrize(
    ("now", "margin", "terms", "last"),
    [
        # 1,050 hours are left in step 1, so the limit itself allows step 11.
        (1, 0.0, {}, 11),
        (1, 0.25, {}, 9),  # 800 x 1.25 = 1,000, and 900 x 1.25 is too many.
        (10, 0.25, {}, 11),  # 800 hours are flown for certain: 800 + 200 x 1.25 = 1,050.
        (1, 0.0, {"margins": {"hours": 300}}, 8),
        (1, 0.25, {"margin_steps": 2}, 7),
    ],
)
def test_a_removal_past_the_margin_is_listed_and_stays_sound(now, margin, terms, last):
    on = replace(fleet([INSPECTION], hours(inspection=2950), **terms), margin=margin, now=now)
    for step in range(max(now, 6), 12):
        found = check(on, Plan((SWAP._replace(step=step),)))
        assert found.sound and found.intervals[0].short_of_margin == (step > last)
        assert found.intervals[0].cost == approx(60_000 * (1150 - 100 * step) / 4000)


def test_each_task_of_a_visit_has_its_reason():
    def reasons(left, *tasks):
        plan = Plan((SWAP,), (visit(*tasks),))
        return {
            each.task: (each.done, each.reason)
            for each in workscope_reasons(engine(left), plan, *plan.repairs)
        }

    assert reasons(0.15, "disk", "inspection") == {
        "inspection": (True, "it is due"),
        "disk": (True, "it has 15% left, which is 60% of a full stay; leaving it out would cost 9,000 more"),
    }
    assert reasons(0.22, "inspection")["disk"] == (
        False,
        "it has 22% left, which is 88% of a full stay; doing it now would cost 14,800 more",
    )


def test_a_task_that_the_next_stay_needs_says_so():
    # Without the disk, A has 480 hours for the 1,300 from step 8 on.
    plan = Plan((SWAP, Replacement(8, S, "B", "A")), (visit("disk", "inspection"),))
    _, disk = workscope_reasons(engine(0.03), plan, *plan.repairs)
    assert (
        "leaving it out would break a rule: A on S reaches its hours limit for disk on step 12" in disk.reason
    )


@pytest.mark.parametrize("row", BEST_KNOWN)
def test_the_best_known_plans_cost_what_a_second_model_found(row):
    loaded = load_fleet(CASES / row["case"])
    plan, _, _ = read_plan_folder(CASES / "programme-plans" / row["case"], loaded)
    found = check(build_problem(loaded), plan)
    assert found.sound and found.objective == approx(float(row["best_known"]), abs=0.005)
