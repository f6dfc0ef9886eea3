"""From a fleet's files to its validated tables."""

from dataclasses import asdict, replace
from datetime import datetime
from pathlib import Path

from prefect.runtime import flow_run

from data.assembly.load import Engine, Fleet, RawFleet, read_fleet, validate
from data.events.pins import read_pins, with_pins_on_record
from data.store import Run, Store
from expectations.findings import InputError, errors_in
from tasks import artifacts
from tasks.progress import announce, step
from tasks.services.exports import files_lock


def ingest(
    run: Run, folder: Path, store: Path, now: datetime | None = None, engine: Engine = "great_expectations"
) -> Fleet:
    """Read and validate the fleet, or raise InputError. The run keeps the inputs and findings either way.

    Input that Great Expectations has passed before gets the same checks in Polars, which saves seconds."""
    run.note(flow_run_id=flow_run.id, fleet=folder.resolve().name)
    announce("Reading the fleet")
    with files_lock(store):
        raw = step("Read the fleet", read_fleet, folder, now)
    run.add_inputs(raw)
    announce("Validating the input")
    if engine != "polars" and Store(store).has_planned_from(raw):
        engine = "polars"
    fleet = step("Validate the input", _validate, run, raw, engine)
    run.add_inputs(replace(raw, sheets=with_pins_on_record(fleet, read_pins(store)).sheets))
    return fleet


def _validate(run: Run, raw: RawFleet, engine: Engine) -> Fleet:
    validation = validate(raw, engine)
    findings = validation.findings
    run.add_findings(findings)
    errors = len(errors_in(findings))
    title = f"{len(validation.outcomes)} expectations: {errors} errors, {len(findings) - errors} warnings"
    artifacts.table("validation", title, map(asdict, findings))
    if validation.fleet is None:
        raise InputError(findings)
    return validation.fleet
