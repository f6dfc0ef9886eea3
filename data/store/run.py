"""What a run can read from the store and add to it. Nothing shows until the run is committed."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

from duckdb import DuckDBPyConnection as Connection

from data.assembly.load import RawFleet
from data.results import PlanTables
from data.results.plans import scenario_fields
from data.results.schema import PLAN_TABLES, RUN_TABLES, Row
from data.results.writing import meters_in
from data.store import recent, revising, rows
from data.store.sql import value
from expectations.findings import Finding
from expectations.sheet import Sheet
from models.domain.problem import Problem

if TYPE_CHECKING:
    from models.analysis.front import Point


@dataclass
class RunRecord:
    """What is kept of a run even if it fails."""

    row: dict[str, Any]
    """Of `runs`."""
    sheets: list[Sheet] = field(default_factory=list)
    findings: dict[Finding, None] = field(default_factory=dict)
    mended: list[Finding] = field(default_factory=list)
    """A warning for each damaged file of the store that was replaced."""
    _inputs: list[rows.StoredInput] | None = None

    @property
    def inputs(self) -> list[rows.StoredInput]:
        """The sheets as they are stored. They are worked out once, when the run has finished reading."""
        if self._inputs is None:
            self._inputs = [rows.StoredInput.of(sheet) for sheet in self.sheets]
        return self._inputs

    def write(self, connection: Connection) -> None:
        """Adds it to `runs`, with its inputs and findings."""
        run_id = self.row["run_id"]
        current = value(connection, "select plan_id from plans where is_current")
        rows.insert(connection, "runs", [{**self.row, "current_plan_id": current}])
        rows.insert_inputs(connection, self.inputs, run_id)
        findings = map(_finding_row, [*self.findings, *self.mended])
        rows.insert(connection, "validation_results", findings, run_id=run_id)


def _finding_row(finding: Finding) -> Row:
    return {
        "severity": str(finding.severity),
        "file": finding.file,
        "file_row": finding.row,
        "column_name": finding.column,
        "value": finding.value,
        "message": finding.message,
        "check_name": finding.check,
    }


class Run:
    """One run's turn at the store."""

    def __init__(self, folder: Path, connection: Connection, record: RunRecord) -> None:
        self._folder, self._connection, self._record = folder, connection, record
        self.id: int = record.row["run_id"]
        self.warnings: list[str] = []
        """What went amiss in publishing it, such as damage that was mended. They are known once it ends."""

    def current(self) -> PlanTables | None:
        """The plan in force."""
        return rows.current_plan(self._connection)

    def events(self) -> list[dict[str, Any]]:
        """Returns the recent events and all that are in play, in order of arrival."""
        return rows.events(self._connection).to_dicts()

    def events_in_play(self, since: datetime, ids: Collection[str]) -> list[dict[str, Any]]:
        """Returns the events that are in play, happened `since` or have these ids, in order of arrival."""
        return recent.events_in_play(self._connection, self._folder, since, ids).to_dicts()

    def checkpoint(self) -> str | None:
        """The checkpoint that the last run left, as JSON."""
        return rows.checkpoint(self._connection)

    def keep_checkpoint(self, state: str) -> None:
        """Leaves a checkpoint for the next run."""
        self._replace("replanning_state", [{"state": state}])

    def note(self, **fields: object) -> None:
        """Sets columns of its row in `runs`."""
        self._record.row.update(fields)

    def fail(self, cause: str) -> None:
        """Marks the run as failed, though what it added is published."""
        self.note(status="failed", error=cause)

    def add_inputs(self, raw: RawFleet) -> None:
        """Keeps the tables and settings as they were read."""
        self._record.sheets = rows.sheets_to_keep(raw)
        self.note(
            fleet=raw.folder.resolve().name,
            timezone=raw.settings.horizon.timezone,
            settings=rows.settings_to_keep(raw),
            register_time=raw.register_time,
        )

    def add_findings(self, findings: Iterable[Finding]) -> None:
        """Keeps errors and warnings about the input, each once."""
        self._record.findings.update(dict.fromkeys(findings))

    def add_events(self, events: Iterable[Row]) -> None:
        """An id that is stored already keeps its place in the order of arrival, and takes the rest.

        Later runs see an event whose `in_play` is False only if they ask for it."""
        stored = {event["id"]: event for event in self.events()}
        arrivals = count(rows.next_id(self._connection, "events", "arrival"))
        changed, in_play = {}, {}
        for event in events:
            in_play[event["id"]] = event.get("in_play") is not False
            before = stored.get(event["id"]) or {"arrival": next(arrivals)}
            kept = {name: field for name, field in event.items() if name in RUN_TABLES["events"].columns}
            stored[event["id"]] = {**before, **kept, "arrival": before["arrival"]}
            if stored[event["id"]] != before:
                changed[event["id"]] = stored[event["id"]]
        meters = [
            {"id": name, "name": meter, "value": reading}
            for name, event in changed.items()
            for meter, reading in meters_in(event.get("record")).items()
        ]
        for table, new_rows in (("events", changed.values()), ("event_meters", meters)):
            self._connection.execute(
                f"delete from {table} where id in (select unnest(?::varchar[]))", [list(changed)]
            )
            rows.insert(self._connection, table, new_rows, run_id=self.id)
        recent.note_play(self._connection, in_play)

    def revise_plan(self, tables: PlanTables) -> bool:
        """If the plan in force has the same work and inputs, updates its figures and returns True."""
        record = self._record
        if not revising.is_in_force(self._connection, tables, record.inputs, record.row.get("settings")):
            return False
        revising.revise(self._connection, tables, self.id)
        self._replace("windows", tables["windows"])
        self._replace("operations", tables["operations"])
        return True

    def add_plan(self, tables: PlanTables, *, current: bool = True) -> int:
        """Adds a plan made with the [plan] settings: only such a plan can be put in force."""
        if not current:
            return self._add(tables, "plan")
        previous = value(self._connection, "select plan_id from plans where is_current")
        self._connection.execute("update plans set is_current = false where is_current")
        self._connection.execute(
            "update plans set outdated = true where run_id < ? and not outdated", [self.id]
        )
        self._replace("windows", tables["windows"])
        self._replace("operations", tables["operations"])
        return self._add(tables, "plan", is_current=True, previous_plan_id=previous)

    def add_what_if(self, tables: PlanTables) -> int:
        """Adds a plan that is only there to be compared. Returns its plan_id."""
        return self._add(tables, "what_if")

    def add_front(self, points: Sequence[tuple[PlanTables, "Point"]]) -> None:
        """Cheapest first."""
        columns = PLAN_TABLES["pareto_points"].columns
        for number, (tables, point) in enumerate(points, start=1):
            row = {name: figure for name, figure in tables.summary.items() if name in columns}
            row |= {
                "point": number,
                "gap": point.gap,
                "recommended": point.recommended,
                "weight": point.weight,
            }
            self._add(tables.adding(pareto_points=[row]), "front_point")

    def add_failure(
        self, problem: Problem, cause: str, *, role: str = "what_if", extra_spares: int = 0
    ) -> int:
        """Records a scenario whose solve gave no plan at all."""
        summary = {
            **scenario_fields(problem, extra_spares),
            "status": "failed",
            "sound": False,
            "cause": cause,
        }
        return self._add(PlanTables(summary, {}), role)

    def _add(self, tables: PlanTables, role: str, **fields: object) -> int:
        ids = {"run_id": self.id, "plan_id": rows.next_id(self._connection, "plans", "plan_id")}
        standing: dict[str, object] = {
            "role": role,
            "is_current": False,
            "outdated": False,
            "previous_plan_id": None,
        }
        standing |= {"revised_in": None, **fields}
        rows.insert(self._connection, "plans", [{**tables.summary, **standing}], **ids)
        for name in tables.frames.keys() & PLAN_TABLES.keys():
            rows.insert(self._connection, name, tables[name], **ids)
        return ids["plan_id"]

    def _replace(self, table: str, new_rows: Any) -> None:
        self._connection.execute(f"delete from {table}")
        rows.insert(self._connection, table, new_rows, run_id=self.id)
