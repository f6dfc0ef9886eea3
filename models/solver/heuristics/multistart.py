"""Several runs of the heuristic, side by side."""

from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from threading import Event

from models.parallel import result_of
from models.solver.heuristics.augmented_lagrangian import AugmentedLagrangian
from models.solver.heuristics.construction import construct
from models.solver.incumbent import rest_of
from models.solver.instance import PooledSolution
from models.solver.lagrangian import Relaxation
from models.solver.tracker import IncumbentTracker


def run_heuristic(
    tracker: IncumbentTracker,
    relaxation: Relaxation,
    sweeps: int,
    seeds: Iterable[int],
    start: PooledSolution | None = None,
) -> PooledSolution:
    """Offers the outcome of one run for each seed, side by side, and returns the best of them."""
    if tracker.done():
        return tracker.solution
    instance, time_used, ended = tracker.instance, tracker.allowance(0.6), Event()
    _ = relaxation.labels  # Once, not in each thread.

    def outcome(seed: int) -> PooledSolution:
        own_time, heuristic = rest_of(time_used), AugmentedLagrangian(relaxation, seed)
        target = heuristic.run(sweeps, lambda: 1.0 if ended.is_set() else own_time(), start)
        return construct(instance, target)

    pool, outcomes = ThreadPoolExecutor(tracker.params.threads), []
    try:
        for future in [pool.submit(outcome, seed) for seed in seeds]:
            outcomes.append((tracker.offer(solution := result_of(future)), solution))
            if tracker.done():
                break
    finally:
        ended.set()
        pool.shutdown(wait=False, cancel_futures=True)
    return min(outcomes, key=lambda each: each[0])[1]
