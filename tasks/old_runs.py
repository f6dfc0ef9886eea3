"""Keeps the database of a local Prefect server from growing. The store has the lasting record of each run."""

from contextlib import suppress
from datetime import UTC, datetime, timedelta

from prefect import get_client
from prefect.client.schemas.filters import ArtifactFilter, FlowRunFilter
from prefect.exceptions import ObjectNotFound

KEPT = timedelta(days=30)
AT_ONCE = 10
"""A command that adds one run deletes this many at most, so a backlog shrinks and delays nobody much."""


def forget_old_runs() -> None:
    """Deletes some old runs with their tasks, logs and artifacts.

    Prefect's own vacuum would not do, as it does not delete runs in a server that lasts for one command."""
    old = FlowRunFilter.model_validate({"expected_start_time": {"before_": datetime.now(UTC) - KEPT}})
    with get_client(sync_client=True) as client:
        for run in client.read_flow_runs(flow_run_filter=old, limit=AT_ONCE):
            own = ArtifactFilter.model_validate({"flow_run_id": {"any_": [run.id]}})
            with suppress(ObjectNotFound):
                for artifact in client.read_artifacts(artifact_filter=own):
                    client.delete_artifact(artifact.id)
                client.delete_flow_run(run.id)
