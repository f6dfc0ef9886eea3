"""The Prefect events that Rotable emits, for users to attach notifications to."""

import re
from pathlib import Path
from typing import Any

from prefect import Flow, State
from prefect.client.schemas.objects import FlowRun
from prefect.events import emit_event

PLAN_PUBLISHED = "rotable.plan.published"
RULES_BROKEN = "rotable.rules.broken"
EVENT_REJECTED = "rotable.event.rejected"
RUN_FAILED = "rotable.run.failed"
GOOD_NEWS = [PLAN_PUBLISHED]
EMITTED = [*GOOD_NEWS, RULES_BROKEN, EVENT_REJECTED, RUN_FAILED]

LONGEST_MESSAGE = 2000


def resource_id(folder: Path) -> str:
    return f"rotable.fleet.{folder.resolve().name}"


def emit(event: str, folder: Path, message: str, **details: object) -> None:
    resource = {"prefect.resource.id": resource_id(folder), "prefect.resource.name": folder.resolve().name}
    emit_event(event, resource, payload={"message": message[:LONGEST_MESSAGE], **details})


def report_failure(flow: Flow[..., Any], flow_run: FlowRun, state: State[Any]) -> None:
    """A hook for the failure or crash of any flow that has a `folder`."""
    cause = re.sub(r"^Flow run encountered an exception: \w+: (?=.)", "", state.message or str(state.name))
    emit(RUN_FAILED, Path(flow_run.parameters["folder"]), f"{flow.name} failed: {cause}", flow=flow.name)
