"""What the solver is measured against. Each tells of its progress, and returns objective and bound."""

import time
from typing import Any

import numpy as np

from models.checker import check
from models.domain.plan import Plan
from models.domain.problem import Problem
from models.solve_params import Objective, Progress, SolveParams, WarmStart
from models.solver.instance import Instance
from models.solver.mip.compiled import CompiledModel
from models.solver.pooling import tracked_types
from models.solver.shortest_paths import Network, RuleCosts, least_violating

Figures = tuple[float | None, float | None]


def paper(problem: Problem, params: SolveParams) -> Figures:
    """The paper's model on HiGHS."""
    from pyomo.contrib.solver.solvers.highs import Highs

    from models.reference import Reference

    began, model, solver = time.monotonic(), Reference(problem, pooled=False).model, Highs()
    solver.set_instance(model)
    # Pyomo passes no callback on, so this one is set on the HiGHS that it holds.
    solver._solver_model.cbMipInterrupt.subscribe(
        lambda event: _tell(params, began, event.data_out.mip_primal_bound, event.data_out.mip_dual_bound)
    )
    results = solver.solve(
        model,
        time_limit=max(params.time_limit - (time.monotonic() - began), 0.0),
        rel_gap=params.gap,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
    )
    return results.incumbent_objective, results.objective_bound


def _tell(params: SolveParams, began: float, objective: float, bound: float) -> None:
    if params.on_progress and np.isfinite([objective, bound]).all():
        params.on_progress(Progress(time.monotonic() - began, objective, bound))


def _pooled_model(problem: Problem) -> Any:
    """Rotable's own pooled model, all integer."""
    from ortools.sat.python import cp_model

    instance = Instance(problem, Objective(1.0, problem.weight), WarmStart(Plan()))
    labels, _ = least_violating(Network(instance, RuleCosts(0, 0, 0), every_window=False))
    matrix, model = CompiledModel(instance, labels.arcs(0.0)), cp_model.CpModel()
    breaks_a_rule = matrix.measures[:-1].any(axis=0)
    upper = np.where(breaks_a_rule, 0, np.minimum(matrix.upper, len(problem.components))).astype(int)
    variables = np.array([model.new_int_var(0, most, "") for most in upper.tolist()], object)
    rows = matrix.program.rows.tocsr()
    limits = np.clip(matrix.program.limits, -1e9, 1e9).astype(int).T.tolist()
    for first, stop, (lower, most) in zip(rows.indptr, rows.indptr[1:], limits, strict=False):
        terms = list(variables[rows.indices[first:stop]]), rows.data[first:stop].astype(int).tolist()
        model.add_linear_constraint(cp_model.LinearExpr.weighted_sum(*terms), lower, most)
    model.minimize(
        cp_model.LinearExpr.weighted_sum(list(variables), matrix.measures[-1].tolist()) + matrix.offsets[-1]
    )
    return model


def cp_sat(problem: Problem, params: SolveParams) -> Figures:
    """CP-SAT's full portfolio of eight workers, on the pooled model or, where serials differ, on theirs."""
    from ortools.sat.python import cp_model

    from benchmarks.serial_cp import SerialModel

    began = time.monotonic()
    by_serial = SerialModel(problem) if tracked_types(problem, WarmStart(Plan())) else None
    model = by_serial.model if by_serial else _pooled_model(problem)

    class Listener(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self) -> None:
            plans.append(self.objective_value)
            _tell(params, began, self.objective_value, self.best_objective_bound)

    solver, plans = cp_model.CpSolver(), [np.inf]
    solver.best_bound_callback = lambda bound: _tell(params, began, plans[-1], bound)
    solver.parameters.max_time_in_seconds = max(params.time_limit - (time.monotonic() - began), 0.0)
    solver.parameters.relative_gap_limit, solver.parameters.num_workers = params.gap, 8
    if solver.solve(model, Listener()) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return None, None
    if by_serial:
        evaluation = check(problem, by_serial.plan(solver))
        return (evaluation.objective, solver.best_objective_bound) if evaluation.sound else (None, None)
    return solver.objective_value, solver.best_objective_bound
