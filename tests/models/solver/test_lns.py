import time

import numpy as np

from models.domain.plan import Plan
from models.solve_params import Objective, SolveParams, WarmStart
from models.solver.incumbent import Incumbent
from models.solver.instance import Instance, RepairAssignment
from models.solver.mip.compiled import CompiledModel
from models.solver.mip.highs import MipLimits, in_new_thread
from models.solver.mip.lns import NeighbourhoodSelector
from models.solver.request import SolveRequest
from models.solver.shortest_paths import Network, RuleCosts, least_violating
from models.solver.tracker import IncumbentTracker
from tests.fleets import component_type, installed, problem, spare, system


def test_a_blend_takes_the_better_half_of_each_plan_and_nothing_new():
    # One replacement splits 6 steps into 2 + 4 (4 + 16), 3 + 3 (9 + 9) or 1 + 5 (1 + 25).
    pump = component_type(costs=(1, 4, 9, 16, 25))
    systems = [system(name, [1, 2, 3], 5, occasion_cost=50) for name in "AB"]
    parts = [installed("a", "A"), installed("b", "B"), spare("c"), spare("d")]
    instance = Instance(problem(5, systems, [pump], parts), Objective(1.0, 0.0), WarmStart(Plan()))
    request = SolveRequest.of(instance.problem, instance.objective, instance.start)
    tracker = IncumbentTracker(instance, Incumbent(request, SolveParams(60), time.monotonic()))
    solutions = [
        [
            RepairAssignment(position, instance.loop.source(0, step), instance.loop.never)
            for position, step in enumerate(steps)
        ]
        for steps in [(1, 2), (2, 1)]
    ]
    assert [tracker.offer(solution).objective for solution in solutions] == [100 + 26 + 20] * 2

    matrix, attempt = (
        CompiledModel(instance, least_violating(Network(instance, RuleCosts(0, 0, 0), True))[0].arcs(0)),
        MipLimits(lambda: 60),
    )
    values, chooser = (
        in_new_thread(lambda: matrix.values_of(solutions[0], attempt)),
        NeighbourhoodSelector(matrix, 0, 1, tracker.elite_pool()),
    )
    chooser.neighbourhoods = [each for each in chooser.neighbourhoods if each.blends]
    blend = in_new_thread(lambda: matrix.improve(values, chooser.choose(values)[1], attempt))
    # Step 3 would be cheaper still, but neither plan has it.
    assert blend.score.objective == 100 + 20 + 20
    assert np.argwhere(matrix.replaced(blend.values)).tolist() == [[0, 2], [1, 2]]
