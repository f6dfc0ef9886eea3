"""Meters as reported, and components taken from one system for another.

S and R are free in steps 2, 6 and 9 of 10, and fly 10 hours a step. A pump may run 200 hours. A is on S with
50 hours, C on R with 80, and B is the only spare, so nothing is due and nothing is published.
"""

from dataclasses import replace
from itertools import permutations

import pytest

from models.checker import check
from models.domain.plan import Plan, Replacement
from models.domain.problem import ComponentType, RepairOption, State
from models.replanning.reconcile import reconcile
from tests.fleets import installed, problem, short_form, spare, system
from tests.models.replanning.test_events import R, S, event, solved

HOURS = (0, *range(0, 110, 10))
EMPTY = "C (taken from R)"


def fleet(*spares, meters=None, **terms):
    kind = ComponentType(
        "pump",
        (RepairOption("shop", 2),),
        None,
        None,
        replacement_cost=100,
        life_priced=True,
        availability_weight=0,
    )
    systems = [replace(system(name, [2, 6, 9], 10, hours=HOURS), meters=meters or {}) for name in "SR"]
    on = [installed("A", "S", used={"hours": 50}), installed("C", "R", since=-5, used={"hours": 80})]
    return problem(
        10,
        systems,
        [replace(kind, **short_form(**{"limits": {"hours": 200}, **terms}))],
        [*on, *(spares or [spare("B")])],
    )


def after(*events, on=None, plan=None):
    return reconcile(on or fleet(), plan or Plan(), events, max(each.step for each in events))


def last_steps(reconciled):
    return {each.serial: each.last_step for each in check(reconciled.problem, reconciled.done).intervals}


def test_a_reading_brings_a_limit_forward():
    # 160 hours in step 3 leave 40, which last until step 7.
    reconciled = after(event(3, "reading", "A", meters={"hours": 160}))
    assert last_steps(reconciled)["A"] == 7 and reconciled.calls_for_replan
    assert solved(reconciled).plan.replacements == (Replacement(6, S, "A", "B"),)
    assert not after(event(3, "reading", "A", meters={"hours": 75})).calls_for_replan


def test_use_that_a_reading_uncovers_counts_since_new_too():
    # 70 hours were expected by step 3, and 20 since new; 30 more make that 50 of 120.
    on = fleet(life_limits={"hours": 120})
    assert last_steps(after(event(3, "reading", "A", meters={"hours": 100}), on=on))["A"] == 10


def test_a_systems_reading_corrects_every_component_on_it():
    # S has flown 120 hours by step 3, not 20: A has 170 and lasts three more steps.
    reconciled = after(
        event(3, "reading", system="S", meters={"hours": 5120}), on=fleet(meters={"hours": 5000})
    )
    assert last_steps(reconciled) == {"A": 6, "C": 13}


def test_a_systems_first_reading_starts_the_count_and_says_so():
    first = event(2, "reading", system="S", meters={"hours": 5000})
    reconciled = after(first, event(3, "reading", system="S", meters={"hours": 5110}))
    assert last_steps(reconciled)["A"] == 6 and "only starts the count" in reconciled.warnings[0]
    assert "had 5000 hours already" in str(
        after(first, event(3, "reading", system="S", meters={"hours": 10})).rejected
    )


@pytest.mark.parametrize(("hours", "last"), [(170, 9), (0, 26)])
def test_a_repair_that_was_no_overhaul_leaves_its_use(hours, last):
    done = event(2, "repair_done", "B", meters={"hours": hours})
    on = fleet(spare("B", State.IN_REPAIR))
    assert last_steps(after(done, event(6, "replaced", "A", serial_in="B"), on=on))["B"] == last
    assert after(done, on=on).residual_problem()[0].components[2].clocks["overhaul"].used == {"hours": hours}


def test_a_received_component_may_be_part_used():
    new = event(2, "received", "N", type="pump", meters={"hours": 170})
    assert last_steps(after(new, event(6, "replaced", "A", serial_in="N")))["N"] == 9


@pytest.mark.parametrize(
    ("state", "kind"), [(State.SERVICEABLE, "received"), (State.FROM_WORKSHOP, "repair_done")]
)
def test_the_real_date_takes_the_place_of_a_promised_one(state, kind):
    on, published = fleet(spare("B", state, since=5)), Plan((Replacement(6, S, "A", "B"),))
    early = after(event(3, kind, "B", type="pump"), on=on, plan=published)
    assert check(early.problem, early.plan).serviceable_stock["pump"][:6] == (0, 0, 1, 1, 1, 0)
    late = after(event(8, kind, "B", type="pump"), on=on, plan=published)
    assert (late.rejected, late.done.replacements, late.calls_for_replan) == ({}, (), True)
    fitted = after(event(2, "replaced", "A", serial_in="B"), on=on)
    assert check(fitted.problem, fitted.plan).sound


def test_a_taken_component_keeps_its_life_and_the_donor_gets_the_first_spare():
    reconciled = after(event(3, "replaced", "A", serial_in="C"), on=fleet(max_interval=16))
    assert reconciled.done.replacements == (Replacement(3, S, "A", "C"), Replacement(3, R, EMPTY, "B"))
    # Its interval still counts from step -5. Only A's life is thrown away: 130 of its 200 hours.
    found = check(reconciled.problem, reconciled.plan)
    assert last_steps(reconciled)["C"] == 11
    assert (found.sound, found.life_lost, found.occasion_cost) == (True, 65, 20)


@pytest.mark.parametrize(("step", "taken"), [(4, False), (5, True)])
def test_an_assumed_fitting_is_doubted_only_while_the_old_component_could_still_be_on(step, taken):
    # C reaches its limit in step -5 + 9 = 4.
    published = Plan((Replacement(2, R, "C", "B"),))
    reconciled = after(event(step, "replaced", "A", serial_in="B"), on=fleet(max_interval=9), plan=published)
    assert (published.replacements[0] in reconciled.done.replacements) == taken and not reconciled.rejected


def test_what_comes_off_unplanned_is_repaired_although_nothing_needs_it():
    published = Plan((Replacement(9, R, "C", "D"),))
    result = solved(
        after(event(3, "failure", "A"), on=fleet(spare("B"), spare("D")), plan=published), change_cost=500
    )
    assert (3, "pump", "A") in [each.identity for each in result.plan.repairs]


def test_with_no_spare_the_donor_stands_still_until_one_is_repaired():
    reconciled = after(event(3, "replaced", "A", serial_in="C"), on=fleet(spare("B", since=9)))
    result = solved(reconciled)
    assert result.evaluation.sound and result.plan.replacements[1] == Replacement(5, R, EMPTY, "A")


@pytest.mark.parametrize("step", [3, 4])
def test_a_second_replacement_makes_it_a_swap(step):
    taken = event(3, "replaced", "A", serial_in="C")
    reconciled = after(taken, event(step, "replaced", "C", serial_in="A"), plan=solved(after(taken)).plan)
    found = check(reconciled.problem, reconciled.done)
    assert reconciled.done.replacements == (Replacement(3, S, "A", "C"), Replacement(step, R, EMPTY, "A"))
    # A had 70 hours when it came off.
    assert (found.sound, found.life_lost, found.jobs, last_steps(reconciled)["A"]) == (True, 0, (), step + 13)


def test_a_failure_goes_with_its_component_in_a_swap():
    events = (
        event(3, "failure", "A"),
        event(3, "replaced", "A", serial_in="C"),
        event(3, "replaced", "C", serial_in="A"),
    )
    reconciled = after(*events)
    assert reconciled.done.replacements[-1] == Replacement(3, R, "A", "B")
    for order in permutations(reconciled.done.replacements):
        assert check(reconciled.problem, Plan(order)).sound


def test_the_donors_spare_can_be_confirmed_under_the_taken_serial():
    taken = event(3, "replaced", "A", serial_in="C")
    reconciled = after(taken, event(4, "replaced", "C", serial_in="B"), plan=after(taken).plan)
    assert reconciled.done.replacements == (Replacement(3, S, "A", "C"), Replacement(4, R, EMPTY, "B"))
