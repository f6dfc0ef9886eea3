"""Several runs of the heuristic, side by side."""

from collections.abc import Callable, Generator, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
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
    outcomes, threads = [], tracker.params.threads
    with closing(
        side_by_side(relaxation, sweeps, seeds, tracker.allowance(0.6), threads, start)
    ) as solutions:
        for solution in solutions:
            outcomes.append((tracker.offer(solution), solution))
            if tracker.done():
                break
    return min(outcomes, key=lambda each: each[0])[1]


def side_by_side(
    relaxation: Relaxation,
    sweeps: int,
    seeds: Iterable[int],
    time_used: Callable[[], float],
    threads: int,
    start: PooledSolution | None = None,
) -> Generator[PooledSolution, None, None]:
    """Yields a physically possible solution for each seed. Closing it ends the runs that are left."""
    ended, pool = Event(), ThreadPoolExecutor(threads)
    _ = relaxation.labels  # Once, not in each thread.

    def outcome(seed: int) -> PooledSolution:
        own_time, heuristic = rest_of(time_used), AugmentedLagrangian(relaxation, seed)
        target = heuristic.run(sweeps, lambda: 1.0 if ended.is_set() else own_time(), start)
        return construct(relaxation.network.instance, target)

    try:
        for future in [pool.submit(outcome, seed) for seed in seeds]:
            yield result_of(future)
    finally:
        ended.set()
        pool.shutdown(wait=False, cancel_futures=True)
