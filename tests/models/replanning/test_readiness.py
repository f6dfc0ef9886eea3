"""A published plan that skimps on its margin, or on what follows the horizon, must yield."""

from dataclasses import replace

import pytest

from models.domain.plan import Plan, Repair, Replacement
from models.domain.problem import ComponentType, Outlook, Position, RepairOption, State, Workshop
from models.replanning.reconcile import reconcile
from models.replanning.replan import replan
from models.solve_params import SolveParams
from tests.fleets import installed, problem, short_form, spare, system

NIGHT = SolveParams(time_limit=120, threads=1)
VALVE = Replacement(10, Position("A", "valve"), "V1", "V2")


def flying(windows, steps):
    return system("A", windows, steps, 100, hours=(0, *range(0, 10 * steps + 1, 10)))


def fleet(hours_left, windows, pump_spare=None, **fields):
    """The valve is only there so that the published plan has work."""
    options = RepairOption("shop", 70), RepairOption("vendor", 30, cost=500)
    priced = {"replacement_cost": 1000, "life_priced": True, **short_form({"hours": 1000})}
    kinds = [ComponentType(name, options, None, None, **priced) for name in ("pump", "valve")]
    parts = [installed("P1", "A", used={"hours": 1000 - hours_left}), pump_spare or spare("P2")]
    parts += [installed("V1", "A", type="valve", used={"hours": 900}), spare("V2", type="valve")]
    shops = [Workshop("shop", 2), Workshop("vendor", None)]
    return problem(60, [flying([10, *windows], 60)], kinds, parts, workshops=shops, weight=0, **fields)


def replanned(planned, published):
    return replan(reconcile(planned, published, [], now=1), NIGHT, change_cost=50).plan.of_types({"pump"})


@pytest.mark.parametrize(("margin", "step"), [(0.0, 43), (0.05, 41)])
def test_a_published_removal_moves_to_keep_the_margin(margin, step):
    published = Plan((VALVE, Replacement(43, Position("A", "pump"), "P1", "P2")))
    plan = replanned(fleet(420, range(30, 50), margin=margin), published)
    assert [each.step for each in plan.replacements] == [step]


def test_a_part_that_comes_into_view_takes_its_last_window():
    # It is due in step 71, and the window after step 20 is in step 90.
    planned = fleet(700, [20], ahead=Outlook(40, {"A": flying([30], 40)}))
    assert len(replanned(planned, Plan((VALVE,))).replacements) == 1
    assert not replanned(replace(planned, ahead=None), Plan((VALVE,))).replacements


def test_a_published_repair_goes_to_the_vendor_once_its_spare_is_seen_to_be_needed():
    # The pump must be off in step 65, and the shop would have the only spare back in step 71.
    planned = fleet(640, [], spare("P2", State.UNSERVICEABLE), ahead=Outlook(20, {"A": flying([5], 20)}))
    plan = replanned(planned, Plan((VALVE,), (Repair(1, "pump", "P2", "shop", 1),)))
    assert [each.workshop for each in plan.repairs] == ["vendor"]
