"""Tells a monitor whether Rotable is doing its job, and if not, why."""

import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import duckdb
from fastapi import APIRouter, Response
from pydantic import BaseModel, Field

from data.events.pins import read_pins
from expectations.findings import InputError
from rotable.web.site import Site, Visit, Visiting
from tasks.services.vitals import Vitals

router = APIRouter()

LEAST_FREE_BYTES = 100_000_000
"""A run and its files take some tens of megabytes."""
LONGEST_WAIT_SECONDS = 900
"""No event waits this long for its turn, unless runs fail or hang."""
CAUSES = {
    "disk full": "The store's disk is full, or cannot be written.",
    "damaged": "A file of the store cannot be read.",
    "prefect down": "The Prefect server does not answer.",
    "run failed": "The last run, or the last planning run, failed.",
    "events waiting": "Events have waited too long for a run.",
    "not published": "The database and the documents could not be brought up to the last run.",
    "no plan": "No plan is in force.",
    "unsound": "The plan in force breaks a rule.",
    "stale": "The plan's register is too old, or its horizon has ended.",
}
"""The most basic cause comes first, as it may explain the others."""

# A reschedule that went well must not hide a night that failed, and a study has no bearing on the plan.
_FAILED_RUNS = """
    select run_id from runs
    where status = 'failed' and run_id in (
        (select max(run_id) from runs where kind = 'plan'),
        (select max(run_id) from runs where kind is distinct from 'study')
    )"""
_PLAN = """
    select sound, case when not coalesce(plan.stale, false) then least(stale_after, horizon_end) end
    from current_plan as plan join runs using (run_id)"""

Cause = tuple[str, str]


class Health(BaseModel):
    """The answer to a monitor."""

    status: str = Field(
        description="ok, or the first of the causes.", json_schema_extra={"enum": ["ok", *CAUSES]}
    )
    causes: dict[str, str] | None = Field(
        None, description="Each thing that is wrong, with a sentence about it."
    )


@router.head("/healthz", include_in_schema=False)
@router.get(
    "/healthz",
    response_model_exclude_none=True,
    responses={503: {"model": Health, "description": "Something is wrong."}},
)
def health(visit: Visiting, response: Response) -> Health:
    """Answers a monitor. It needs no token, and so says nothing about the fleet."""
    if not (causes := ills(visit)):
        return Health(status="ok", causes=None)
    response.status_code = 503
    return Health(status=next(iter(causes)), causes=causes)


def ills(visit: Visit) -> dict[str, str]:
    """Returns a sentence for each thing that is wrong, under its name in CAUSES."""
    vitals = visit.request.app.state.vitals
    found = dict([*_of_the_machine(visit.site, vitals), *_of_own_files(visit.site), *_of_the_runs(visit)])
    return {name: found[name] for name in CAUSES if name in found}


def _cause(name: str) -> Cause:
    return name, CAUSES[name]


def _of_the_machine(site: Site, vitals: Vitals) -> Iterator[Cause]:
    if site.store.folder.exists() and not _has_room(site.store.folder):
        yield _cause("disk full")
    if vitals.is_prefect_down:
        yield _cause("prefect down")
    if vitals.cannot_publish:
        yield _cause("not published")
    for oldest in site.inbox.waiting()[:1]:
        with suppress(FileNotFoundError):
            if time.time() - oldest.stat().st_mtime > LONGEST_WAIT_SECONDS:
                yield _cause("events waiting")


def _has_room(folder: Path) -> bool:
    """Writing a little also finds a quota that is used up, or a disk that has turned read-only."""
    try:
        with tempfile.TemporaryFile(dir=folder) as probe:
            probe.write(bytes(4096))
        return shutil.disk_usage(folder).free >= LEAST_FREE_BYTES
    except OSError:
        return False


def _of_own_files(site: Site) -> Iterator[Cause]:
    for name, read in {
        "users.json": site.gate.users.all,
        "pins.json": lambda: read_pins(site.store.folder),
    }.items():
        try:
            read()
        except (InputError, OSError):
            yield "damaged", f"The store's {name} cannot be read."


def _of_the_runs(visit: Visit) -> Iterator[Cause]:
    def read() -> list[list[tuple]]:
        return [visit.connection.execute(query).fetchall() for query in (_FAILED_RUNS, _PLAN)]

    try:
        failed, plans = visit.remembered("health check", read) if visit.edition else ([], [])
    except (InputError, OSError, duckdb.Error):
        yield "damaged", "The store's database cannot be read."
        return
    if failed:
        yield _cause("run failed")
    if not plans:
        yield _cause("no plan")
    for sound, fresh_until in plans:
        if not sound:
            yield _cause("unsound")
        if not fresh_until or datetime.now(UTC) >= fresh_until:
            yield _cause("stale")
