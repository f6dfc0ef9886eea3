"""Events about exchanges, loans, groups and systems that have left, on the fleet of the checker's tests.

In PLAN, B replaces A in step 3, and A is exchanged at once. What comes for it in step 5 goes on in step 7.
"""

import pytest

from models.checker import check
from models.domain.events import Event, Kind
from models.domain.plan import Plan, Repair, Replacement
from models.replanning.reconcile import reconcile
from tests.models.test_checker_ownership import S, fleet, swap

PLAN = Plan((Replacement(3, S, "A", "B"), Replacement(7, S, "B", "new for A")), swap(3, (3, "pool")).repairs)


def received(step, type_name="pump", **fields):
    return Event("in", step, Kind.RECEIVED, "N", type_name, **fields)


@pytest.mark.parametrize("step", [3, 4, 5, 6])
def test_a_received_serial_takes_the_place_of_an_exchanges_placeholder(step):
    found = reconcile(fleet(), PLAN, [received(step)], 6)
    checked = check(found.problem, found.plan)
    assert not found.rejected and checked.sound and found.plan.replacements[1].serial_in == "N"
    assert checked.serviceable_stock["pump"] == tuple(int(at < 3 or step <= at < 7) for at in range(1, 11))
    assert checked.spend == 2 * (10 + 40) + 85
    rest, _ = found.residual_problem()
    assert sorted(each.serial for each in rest.components) == ["B", "N"]

    again = reconcile(fleet(), found.plan, [received(step, replaces="A")], 8, seen=["in"])
    assert not again.rejected and again.plan == found.plan
    later = again.after(2)
    assert check(later.problem, later.plan).sound


def test_an_exchange_that_was_only_reported_is_filled_too():
    sent = Event("out", 4, Kind.REPAIR_STARTED, "A", workshop="pool")
    found = reconcile(fleet(), swap(3, (5, "own")), [sent, received(7, meters={"hours": 12})], 8)
    assert not found.rejected and found.done.repairs == (Repair(4, "pump", "A", "pool"),)
    used = {each.serial: each.clocks["overhaul"].used for each in found.residual_problem()[0].components}
    assert used == {"B": {"hours": 40}, "N": {"hours": 12}}


def test_a_serial_that_comes_though_the_old_one_stayed_on_is_one_more_spare():
    found = reconcile(fleet(), PLAN, [Event("on", 3, Kind.NOT_REPLACED, "A"), received(5)], 6)
    assert not found.rejected and not found.done.repairs
    assert sorted(each.serial for each in found.residual_problem()[0].components) == ["A", "B", "N"]


def test_an_estimate_delays_the_other_serial():
    late = Event("late", 4, Kind.REPAIR_ESTIMATE, "A", during=range(4, 6))
    found = reconcile(fleet(), PLAN, [late], 5)
    arrivals = {each.serial: each.since for each in found.residual_problem()[0].components}
    assert arrivals["new for A"] == 6 + 2 - 4 and found.calls_for_replan


def test_an_event_may_name_a_part_number_of_a_group():
    on = fleet(part_numbers=("4410-1", "4410-3"))
    for plan in Plan(), PLAN:
        found = reconcile(on, plan, [received(5, "4410-3")], 6)
        new = next(each for each in found.residual_problem()[0].components if each.serial == "N")
        assert (new.type, new.part_number) == ("pump", "4410-3")


def test_a_failed_loan_goes_back_unrepaired():
    found = reconcile(fleet({"return_by": 9}), swap(8), [Event("x", 2, Kind.FAILURE, "A")], 2)
    assert [(each.serial, each.position) for each in found.residual_problem()[0].components] == [("B", S)]


def test_a_system_that_has_left_gets_no_work():
    found = reconcile(fleet(leaves=4), Plan(), [Event("x", 5, Kind.FAILURE, "A")], 6)
    assert found.rejected == {"x": "A is on S, which is not in the fleet then"}
    # With no spare in time, a failure in its last step ends with its leaving.
    on = fleet(b={"since": 5}, leaves=4)
    found = reconcile(on, Plan(), [Event("x", 3, Kind.FAILURE, "A")], 6)
    assert not found.done.replacements and check(*found.residual_problem()).sound
