"""The valve fails in step 5, and takes the spare that B needs by step 10. Its repair takes 30 steps."""

from dataclasses import replace

from models.domain.problem import ComponentType, RepairOption
from models.domain.result import Status
from models.replanning import replan as replanning
from models.replanning.reconcile import reconcile
from tests.fleets import installed, problem, spare, system
from tests.models.replanning.test_events import EXACT, event
from tests.models.replanning.test_opportunities import PLAN


def test_the_broken_types_alone_prove_that_no_plan_is_sound(monkeypatch):
    valve = ComponentType("valve", (RepairOption("shop", 30),), 100, None, life_priced=True)
    pump = replace(valve, name="pump", replacement_cost=100)
    parts = [installed("p", "A", -85), spare("s"), installed("v", "A", type="valve")]
    parts += [installed("u", "B", -90, type="valve"), spare("w", type="valve")]
    fleet = problem(20, [system(name, [10, 15], 20, 100) for name in "AB"], [pump, valve], parts, lines=2)
    reconciled = reconcile(fleet, PLAN, [event(5, "failure", "v")], 5)
    by_the_whole = replanning.replan(reconciled, EXACT)

    solved, solve = [], replanning.solve
    monkeypatch.setattr(replanning, "SMALL", 0)
    monkeypatch.setattr(
        replanning,
        "solve",
        lambda fleet, *rest, **named: solved.append(fleet) or solve(fleet, *rest, **named),
    )
    result = replanning.replan(reconciled, replace(EXACT, quick=True))

    assert {name for each in solved for name in each.types} == {"valve"}
    assert result.status is by_the_whole.status is Status.INFEASIBLE
    assert result.evaluation.violations == by_the_whole.evaluation.violations
    assert PLAN.appointments <= result.plan.appointments
