"""The study: a Pareto front for every scenario, published side by side."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from prefect import flow

from data.assembly.overrides import Overrides
from data.settings.schema import Scenarios
from tasks.notify import report_failure
from tasks.parallel import run_in_processes, threads_for_each
from tasks.progress import announce, announce_outcome, step
from tasks.publish import store_run
from tasks.services.cluster import executor_for
from tasks.services.study import Study
from tasks.services.timed_front import timed_front
from tasks.study import add_fronts


@flow(name="rotable-study", on_failure=[report_failure], on_crashed=[report_failure], persist_result=False)
def study(
    folder: Path,
    store: Path | None = None,
    points: int | None = 12,
    scenarios: Scenarios | None = None,
    overrides: Overrides | None = None,
) -> dict[str, Any]:
    """`points` of None asks for whole fronts. The lists given in `scenarios` replace the fleet's own.

    The store is locked only to publish, so a long study never holds up the nightly plan.
    """
    store = store or folder / "store"
    try:
        announce("Reading the fleet")
        question = points, scenarios or Scenarios(), overrides or Overrides()
        work = step("Build the scenarios", Study, folder, store, *question)
        _solve(work)
    except Exception:
        with store_run(store, "study"):
            raise
    with store_run(store, "study") as run:
        summaries = step("Store the fronts", add_fronts, run, work)
    work.finish()
    warnings = [str(warning) for warning in work.fleet.warnings] + run.warnings
    return {"run_id": run.id, "resumed": work.resumed, "scenarios": summaries, "warnings": warnings}


def _solve(work: Study) -> None:
    if work.resumed:
        announce(f"Resuming: {work.resumed} of {len(work.cases)} scenarios are solved already")
    if not (unsolved := work.unsolved):
        return
    announce(f"Solving {len(unsolved)} scenarios" if len(unsolved) > 1 else "Solving")
    params = replace(work.params, threads=threads_for_each(len(unsolved)))
    shared = work.points, params, work.seconds
    calls = {name: partial(timed_front, work.cases[name].problem, *shared) for name in unsolved}
    with executor_for(work.fleet.settings) as cluster:
        for name, outcome in run_in_processes("Front", calls, cluster):
            work.record(name, outcome)
            announce_outcome(name, outcome, len(work.cases) - len(work.unsolved), len(work.cases))
