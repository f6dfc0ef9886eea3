"""Many runs of every policy, side by side."""

from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial

from models.domain.plan import Plan
from models.domain.problem import Problem
from models.domain.result import Result
from models.parallel import result_of
from models.reliability.stockout import leave_room
from models.simulation.measures import Policy, RunMeasures, play
from models.simulation.planner_policy import Planner, Replanning
from models.simulation.policies import PolicyParams, ThresholdPolicy
from models.simulation.random_streams import RandomStreams, Risks
from models.simulation.simulator import Simulator
from models.simulation.tuning import Baseline, same_as, tune
from models.solve_params import SolveParams
from models.solver import solve

PLANNER = "planner"


@dataclass(frozen=True)
class Experiment:
    """What is to be played, and how often."""

    problem: Problem
    first_params: SolveParams
    """For the plan that every run begins with."""
    replanning: Replanning
    risks: Risks
    runs: int
    seed: int


@dataclass(frozen=True)
class ExperimentResult:
    """The tuned policies and what became of them."""

    first_plan: Result
    params: Mapping[Baseline, PolicyParams]
    runs: list[dict[str, RunMeasures]]
    """For each run, the outcome by policy."""


def run_experiment(
    experiment: Experiment,
    executor: Executor | None = None,
    on_stage: Callable[[str], None] = lambda stage: None,
    on_count: Callable[[int, int], None] = lambda done, total: None,
) -> ExperimentResult:
    """Plans, tunes the simple policies and plays the runs: on `executor`, or else in this process."""
    # A failure in the last interval is paid for like any other, so every policy must count it.
    # Use is not drawn at random, so a margin on it would only burden whoever books early.
    problem = replace(experiment.problem, end_cost=True, margin=0.0)
    experiment = replace(experiment, problem=problem)
    on_stage("Making the first plan")
    first = solve(leave_room(problem), experiment.first_params)
    if first.interrupted:
        raise KeyboardInterrupt

    def each(stage: str, work: Callable, items: list) -> list:
        on_stage(stage)
        results: list = []
        futures = [executor.submit(work, item) for item in items] if executor else None
        for result in map(work, items) if futures is None else map(result_of, futures):
            results.append(result)
            on_count(len(results), len(items))
        return results

    # Those with the most thresholds go first, so that the workers end together.
    distinct = [baseline for baseline in reversed(Baseline) if same_as(problem, baseline) is baseline]
    tuned = each(
        "Tuning the simple policies", partial(tune, problem, experiment.risks, seed=experiment.seed), distinct
    )
    params = {baseline: tuned[distinct.index(same_as(problem, baseline))] for baseline in Baseline}
    runs = each("Simulating", partial(_run, experiment, first.plan, params), list(range(experiment.runs)))
    return ExperimentResult(first, params, runs)


def _run(
    experiment: Experiment, plan: Plan, params: Mapping[Baseline, PolicyParams], number: int
) -> dict[str, RunMeasures]:
    problem = experiment.problem
    streams = RandomStreams(problem, experiment.risks, (experiment.seed, number))
    policies: dict[str, Policy] = {PLANNER: Planner(problem, plan, experiment.replanning)}
    policies |= {name: ThresholdPolicy(problem, each) for name, each in params.items()}
    return {name: play(Simulator(problem, streams), policy) for name, policy in policies.items()}
