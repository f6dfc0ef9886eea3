from dataclasses import replace

import pytest

from models.analysis.budget import Budget
from models.analysis.front import find_front
from models.domain.problem import ComponentType, Outlook, RepairOption
from models.solve_params import SolveParams
from tests.fleets import installed, problem, spare, system


@pytest.mark.parametrize(("next_window", "spares", "steps"), [(3, 1, []), (4, 1, [2]), (4, 0, [])])
def test_no_point_passes_the_last_window_before_a_limit_just_after_the_horizon(next_window, spares, steps):
    # The gear is due in step 9, the third after the horizon. With no spare nothing can be done about it.
    gear = ComponentType("pump", (RepairOption("shop", 1),), 9, None, replacement_cost=90, life_priced=True)
    fleet = problem(6, [system("A", [2], 6)], [gear], [installed("a", "A"), *[spare("s")] * spares])
    fleet = replace(fleet, ahead=Outlook(5, {"A": system("A", [next_window], 5)}))

    (point,) = find_front(fleet, 2, Budget(SolveParams(gap=0))).points
    assert [each.step for each in point.result.plan.replacements] == steps
