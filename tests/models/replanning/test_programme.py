"""Workscopes and purchases, through reconciling, stitching and diffs.

Engine E on S has an inspection (every 100 hours) and an overhaul (400) that includes it, and a wash on the
wing every 12 steps. It comes off in step 6 for the inspection. Bottle X on S expires in step 10. A new one is
ordered in step 3, comes 5 steps later, and waits on the shelf from step 10, when the spare Y goes on.
"""

from dataclasses import replace

import pytest

from data.checkpoint.orders import EarlierOrders
from data.checkpoint.schema import Checkpoint, RegisterSnapshot
from data.settings.schema import Horizon
from models.checker import check
from models.domain.events import Event, Kind
from models.domain.plan import Plan, Purchase, Repair, Replacement
from models.domain.problem import Component, ComponentType, Position, Problem, RepairOption, State, Workshop
from models.domain.programme import Action, Clock, Task
from models.fleet.transitions import replay
from models.replanning.diff import changes
from models.replanning.reconcile import reconcile
from models.replanning.stability import PublishedPlan
from models.replanning.steadying import steadied
from models.replanning.undoing import Revision, undo
from models.solve_params import WarmStart
from tests.fleets import system

STEPS = 20
ENGINE, BOTTLE = Position("S", "engine"), Position("S", "bottle")
ENGINE_TASKS = (
    Task("inspection", limits={"hours": 100}, cost=10),
    Task("overhaul", limits={"hours": 400}, cost=90, repair_time=6, includes=frozenset({"inspection"})),
    Task("wash", Action.ON_WING, max_age=12),
)
BOTTLE_TASKS = (Task("overhaul"), Task("discard", Action.DISCARD, max_age=100))
TYPES = (
    ComponentType(
        "engine", (RepairOption("shop", 2), RepairOption("vendor", 4)), None, None, tasks=ENGINE_TASKS
    ),
    ComponentType(
        "bottle", (RepairOption("shop", 1),), None, None, tasks=BOTTLE_TASKS, purchase_cost=7, lead_time=5
    ),
)
USED = {"inspection": Clock({"hours": 75}, 0), "overhaul": Clock({"hours": 175}, 0)}
FLEET = Problem(
    STEPS,
    {"S": system("S", range(1, STEPS + 1), STEPS, hours=(0, *range(0, 5 * STEPS + 1, 5)))},
    {kind.name: replace(kind, life_priced=True, replacement_cost=20) for kind in TYPES},
    {"shop": Workshop("shop", 2), "vendor": Workshop("vendor", None)},
    (
        Component("engine", "E", State.INSTALLED, 0, ENGINE, USED),
        Component("engine", "F", State.SERVICEABLE, 0),
        Component("bottle", "X", State.INSTALLED, -90, BOTTLE),
        Component("bottle", "Y", State.SERVICEABLE, 0),
    ),
)
ORDER = Purchase(3, "bottle", "new for X", "X")
PLAN = Plan(
    (
        Replacement(6, ENGINE, "E", "F"),
        Replacement(10, BOTTLE, "X", "Y"),
        Replacement(15, BOTTLE, "Y", "new for X"),
    ),
    (Repair(6, "engine", "E", "shop", 1, ("inspection",)),),
    (ORDER,),
)


def life(state, serial):
    return replay(state.problem, state.done)[0].parts["engine", serial].life


@pytest.mark.parametrize("now", range(1, STEPS + 1))
def test_the_plan_is_the_same_after_reconciling_and_stitching_on_any_day(now):
    state = reconcile(FLEET, PLAN, [], now, on_wing=check(FLEET, PLAN).on_wing)
    problem, rest = state.residual_problem()
    assert check(problem, rest).sound and not state.needs_replan
    assert state.plan == state.stitched(rest) == PLAN
    later = state.after(now)
    assert check(later.problem, later.stitched(later.residual_problem()[1])).sound


def test_a_placed_order_stands_whatever_the_rest_of_the_plan_says():
    for now, orders in ((3, ()), (4, (ORDER,))):
        state = reconcile(FLEET, PLAN, [], now)
        assert state.stitched(replace(state.residual_problem()[1], purchases=())).purchases == orders


def test_a_finished_repair_does_the_planned_tasks_unless_it_names_others():
    done = Event("d", 9, Kind.REPAIR_DONE, "E")
    # E flies 25 hours before it comes off.
    as_planned = life(reconcile(FLEET, PLAN, [done], 9), "E")
    assert (as_planned["inspection"].used, as_planned["overhaul"].used) == ({}, {"hours": 200})
    state = reconcile(FLEET, PLAN, [replace(done, tasks=("Overhaul",))], 9)
    assert life(state, "E")["overhaul"] == life(state, "E")["inspection"] == Clock({}, 9)
    assert [(each.change, each.detail) for each in changes(PLAN, state.plan)] == [
        ("altered", "with overhaul")
    ]
    wrong = reconcile(FLEET, PLAN, [replace(done, tasks=("paint",))], 9)
    assert wrong.rejected == {"d": "E has no task paint; it has inspection, overhaul, wash"}


def test_a_task_on_the_wing_is_confirmed_where_the_part_is():
    # Done in step 9, the wash lasts until step 21, after the horizon.
    state = reconcile(FLEET, PLAN, [Event("w", 9, Kind.REPAIR_DONE, "F", tasks=("wash",))], 9)
    assert [each.task for each in check(FLEET, PLAN).on_wing] == ["wash"]
    assert not state.rejected and not check(state.problem, state.plan).on_wing


def test_a_published_task_on_the_wing_is_assumed_done_unless_a_report_takes_its_place():
    published = check(FLEET, PLAN).on_wing
    # The wash joins the stop in step 10.
    assert [each.step for each in reconcile(FLEET, PLAN, [], 14, on_wing=published).assumed_on_wing] == [10]
    state = reconcile(
        FLEET, PLAN, [Event("w", 8, Kind.REPAIR_DONE, "F", tasks=("wash",))], 14, on_wing=published
    )
    assert not state.assumed_on_wing and life(state, "F")["wash"].done == 8


@pytest.mark.parametrize(("said", "workshop"), [(None, "shop"), ("vendor", "vendor")])
def test_a_repair_starts_where_it_is_reported_or_else_where_it_was_planned(said, workshop):
    started = Event("s", 7, Kind.REPAIR_STARTED, "E", workshop=said)
    (repair,) = reconcile(FLEET, PLAN, [started], 8).plan.repairs
    assert (repair.start, repair.workshop, repair.tasks) == (7, workshop, ("inspection",))


def test_a_workshop_is_never_guessed():
    started = Event("s", 7, Kind.REPAIR_STARTED, "E")
    assert (
        "say where: shop or vendor" in reconcile(FLEET, replace(PLAN, repairs=()), [started], 8).rejected["s"]
    )


@pytest.mark.parametrize("step", [7, 12])
def test_a_received_part_takes_the_place_of_the_placeholder_once(step):
    received = Event("r", step, Kind.RECEIVED, "N", "bottle")
    state = reconcile(FLEET, PLAN, [received], 12)
    assert state.deliveries == {"r": "X"} and not state.plan.purchases
    assert state.plan.replacements[-1].serial_in == "N" and check(state.problem, state.plan).sound
    again = reconcile(FLEET, state.plan, [replace(received, replaces="X")], 12, seen={"r"})
    assert (again.plan, again.problem) == (state.plan, state.problem)

    revision = Revision.of(["r"], 12, PLAN, state.plan)
    assert undo(state.plan, [revision], [received], [], 12).plan == PLAN


def test_a_report_that_used_an_edited_placeholder_gets_the_real_serial():
    last = PLAN.replacements[-1]._replace(serial_in="new 1")
    plan = Plan((*PLAN.replacements[:-1], last), PLAN.repairs, (ORDER._replace(serial="new 1"),))
    events = [
        Event("f", 15, Kind.REPLACED, "Y", serial_in="new 1"),
        Event("r", 17, Kind.RECEIVED, "N", "bottle"),
    ]
    state = reconcile(FLEET, plan, events, 17)
    assert not state.rejected and state.done.replacements[-1] == last._replace(serial_in="N")


def test_a_part_that_comes_before_any_order_is_one_more_spare():
    assert reconcile(FLEET, PLAN, [Event("r", 2, Kind.RECEIVED, "N", "bottle")], 2).plan == PLAN


def test_a_moved_order_is_a_change_and_steadying_keeps_orders():
    moved = replace(
        PLAN, repairs=(PLAN.repairs[0]._replace(start=8),), purchases=(ORDER._replace(order_step=5),)
    )
    assert changes(PLAN, moved)[0][:4] == ("purchase", "moved", "bottle", "X")
    steady = steadied(PublishedPlan(FLEET, WarmStart(PLAN, change_cost=5)), moved)
    assert (steady.repairs, steady.purchases) == (PLAN.repairs, moved.purchases)


@pytest.mark.parametrize(
    ("serials", "ordered", "coming", "spare"),
    [("XY", [-2], [], "new for X"), ("Y", [], [3], "new for X"), ("XYN", [], [], "N")],
)
def test_an_order_outlives_a_new_register_until_that_shows_the_new_part(serials, ordered, coming, spare):
    calendar = Horizon(start="2027-03-01", steps=STEPS).calendar()
    register = RegisterSnapshot(
        time=calendar.start,
        components=FLEET.components,
        jobs=(),
        timetabled=(),
        timetable_start=None,
        usage={},
    )
    times = {"origin": calendar.start, "start": calendar.start, "now": calendar.start, "end": calendar.end}
    stored = Checkpoint(**times, step=calendar.step, plan=PLAN, register_read=register).as_json()
    last, later = Checkpoint.model_validate_json(stored), calendar.from_step(6)
    assert last.plan == PLAN

    # Five steps on, the order lies in step -2 and is due in step 3.
    bottles = replace(
        FLEET, components=tuple(Component("bottle", each, State.SERVICEABLE, 0) for each in serials)
    )
    orders = EarlierOrders.of(last, bottles, later, new_register=True)
    problem = orders.in_problem(bottles)
    assert [each.ordered for each in problem.components if each.ordered] == ordered
    assert [each.since for each in problem.components if each.serial == "new for X"] == coming
    plan = orders.in_plan(last.plan_in(later), problem)
    assert (plan.replacements[-1].serial_in, [each.order_step for each in plan.purchases]) == (spare, ordered)


@pytest.mark.parametrize("now", [2, 4, 5, 9])
def test_an_early_order_does_not_discard_a_part_that_is_still_to_be_used(now):
    # X is repaired and fitted once more, from step 7 to step 10.
    swaps = [(3, "X", "Y"), (7, "Y", "X"), (10, "X", "new for X")]
    plan = Plan(
        tuple(Replacement(step, BOTTLE, *serials) for step, *serials in swaps),
        (Repair(5, "bottle", "X", "shop", 1, ("overhaul",)),),
        (ORDER._replace(order_step=1),),
    )
    younger = replace(FLEET.components[2], since=-70)
    bottles = replace(FLEET.of_types({"bottle"}), components=(younger, FLEET.components[3]))
    state = reconcile(bottles, plan, [], now)
    problem, rest = state.residual_problem()
    assert check(bottles, plan).sound and check(problem, rest).sound
    assert state.stitched(rest) == plan and state.done.purchases == plan.purchases
