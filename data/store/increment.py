"""What a copy of the history lacks. The twin, a reader and PostgreSQL all catch up by these rules."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, Self

from duckdb import DuckDBPyConnection as Connection
from pydantic import TypeAdapter

from data.results.schema import PLAN_TABLES
from data.store import layout
from data.store.sql import literal, value

COPIED = [name for name in layout.STORED if name != "store_format"]
CHANGED_EVENTS = "select id from {catalog}.events where run_id > {run}"
_NEVER_THINNED = ("plans", "plan_changes", "pareto_points")


@dataclass(frozen=True)
class Increment:
    """The difference between an earlier state of the history, the target, and a later one, the source.

    Rows are only ever added, with three exceptions: an event's status changes, the plan in force is
    revised or superseded, and the tables in `layout.REPLACED` hold only the latest."""

    after_run: int
    after_input: int
    revised_plan: int
    """The target's plan that the source has revised, or 0."""
    current_plan: int
    current_plans_run: int
    thin_before: datetime | None

    @classmethod
    def between(cls, target: Any, source: Connection, catalog: str = "") -> Self:
        """`target` is a connection of DuckDB or psycopg. `catalog` is a prefix for the source's tables."""
        [(run, inputs)] = target.execute(
            "select (select coalesce(max(run_id), 0) from runs), coalesce(max(input_id), 0) from run_inputs"
        ).fetchall()
        revised = value(
            source, f"select plan_id from {catalog}plans where run_id <= $1 and revised_in > $1", run
        )
        current = source.execute(f"select plan_id, run_id from {catalog}plans where is_current").fetchall()
        plan, plans_run = current[0] if current else (0, 0)
        return cls(run, inputs, revised or 0, plan, plans_run, _thin_before(source, catalog, run))

    def new_rows(self, table: str) -> str:
        """Returns the condition for the source's rows that the target needs."""
        if table in layout.REPLACED:
            return "true"
        if table in layout.INPUTS:
            return f"input_id > {self.after_input}"
        if table in PLAN_TABLES and self.revised_plan:
            return f"run_id > {self.after_run} or plan_id = {self.revised_plan}"
        return f"run_id > {self.after_run}"

    def old_rows(self, table: str, changed_events: str) -> str | None:
        """Returns the condition for the target's rows that give way, given a query for the events' ids."""
        if table in layout.REPLACED:
            return "true"
        if table in layout.BY_EVENT:
            return f"id in ({changed_events})"
        return f"plan_id = {self.revised_plan}" if table in PLAN_TABLES and self.revised_plan else None

    def afterwards(self) -> Iterator[str]:
        """Yields the statements that supersede and thin the target's older plans."""
        yield f"update plans set is_current = false where is_current and plan_id <> {self.current_plan}"
        yield f"update plans set outdated = true where not outdated and run_id < {self.current_plans_run}"
        if self.thin_before:
            # The plans that have the last word on some period stay whole, since serial_history needs them.
            superseded = f"""
                select plan_id from plans join runs using (run_id)
                where outdated and started_at < {literal(self.thin_before.isoformat())}
                    and plan_id not in (
                        select plan_id from plans_in_force
                        where valid_from is null or valid_from < valid_until
                    )
                    and plan_id <> (select coalesce(previous_plan_id, 0) from plans where is_current)"""
            for table in PLAN_TABLES:
                if table not in _NEVER_THINNED:
                    yield f"delete from {table} where plan_id in ({superseded})"


def _thin_before(source: Connection, catalog: str, after_run: int) -> datetime | None:
    """Only a planning run thins, so that no event waits for it."""
    nights = f"""
        select started_at, settings from {catalog}runs
        where run_id > ? and kind = 'plan' and status = 'succeeded' order by run_id desc limit 1"""
    for started, settings in source.execute(nights, [after_run]).fetchall():
        if age := json.loads(settings or "{}").get("store", {}).get("thin_after"):
            return started - TypeAdapter(timedelta).validate_python(age)
    return None


def add_recent_runs(connection: Connection) -> None:
    """Brings the connection's own database up to this format, and up to the one attached as `recent`."""
    connection.begin()
    layout.upgrade(connection)
    increment, present = (
        Increment.between(connection, connection, "recent."),
        layout.columns(connection, "recent"),
    )
    if increment.after_run < value(connection, "select max(run_id) from recent.runs"):
        changed_events = CHANGED_EVENTS.format(catalog="recent", run=increment.after_run)
        for table in (name for name in COPIED if name in dict(present)):
            if old := increment.old_rows(table, changed_events):
                connection.execute(f"delete from {table} where {old}")
            connection.execute(
                f"insert into {table} by name from recent.{table} where {increment.new_rows(table)}"
            )
        for statement in increment.afterwards():
            connection.execute(statement)
    connection.commit()


def show_recent_runs(connection: Connection) -> None:
    """Hides each table and view behind a temporary view that has the runs of `recent` as well."""
    increment = Increment.between(connection, connection, "recent.")
    changed_events, views = CHANGED_EVENTS.format(catalog="recent", run=increment.after_run), {}
    standing = (
        f"replace (plan_id = {increment.current_plan} as is_current, "
        f"outdated or run_id < {increment.current_plans_run} as outdated)"
    )
    for table in COPIED:
        views[table] = f"""
            select * {standing if table == "plans" else ""} from rotable.main.{table}
            where not ({increment.old_rows(table, changed_events) or "false"})
            union all by name
            from recent.main.{table} where {increment.new_rows(table)}"""
    views |= {name: query for name, (_, query) in layout.ALL_VIEWS.items()}
    # The recent runs always hold the whole plan in force, and a union takes twice as long to query.
    for view, table in layout.CURRENT_PLAN_VIEWS.items():
        views[view] = f"from recent.main.{table} where plan_id = {increment.current_plan}"
    connection.execute(
        ";\n".join(
            f"create temporary view {name} with (defer_binding) as {query}" for name, query in views.items()
        )
    )
