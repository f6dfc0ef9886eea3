"""Puts a study's fronts in the store."""

from typing import Any

from prefect.runtime import flow_run

from data.store import Run
from tasks import artifacts
from tasks.services.study import Study

_SHOWN = [
    "scenario",
    "status",
    "cause",
    "maintenance_cost",
    "availability",
    "netted_penalty",
    "per_repair_penalty",
    "mean_stock",
    "lowest_stock",
    "utilisation",
    "steps_at_full_load",
    "mean_queue",
    "mean_turnaround",
    "share_on_time",
]


def add_fronts(run: Run, study: Study) -> list[dict[str, Any]]:
    """Returns each scenario's summary."""
    run.note(flow_run_id=flow_run.id)
    run.add_inputs(study.raw)
    run.add_findings(study.fleet.warnings)
    summaries = []
    for case, tables in study.tables():
        run.add_front(list(zip(tables.plans, tables.front.points, strict=True)))
        if tables.unsound:
            run.add_what_if(tables.unsound)
        if tables.failure:
            run.add_failure(case.problem, tables.failure, extra_spares=case.extra_spares)
        summaries.append(tables.summary())
    chosen = (next((point for point in each["points"] if point["recommended"]), each) for each in summaries)
    rows = ({name: row.get(name) for name in _SHOWN} for row in chosen)
    artifacts.table("study", "The recommended plan of each scenario", rows)
    return summaries
