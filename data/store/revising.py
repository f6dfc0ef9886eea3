"""Most events change no work. The plan in force then keeps its id, and only its figures are renewed."""

from collections.abc import Iterable

from duckdb import DuckDBPyConnection as Connection

from data.results import PlanTables
from data.results.schema import PLAN_TABLES
from data.store import rows
from data.store.layout import STORED
from data.store.sql import identifier, value

_SUMMARY = ("scenario", "sound", "cause", "horizon_start", "horizon_end", "steps", "register_time")
_WORK = {
    "replacements": ("system", "type", "position", "step", "serial_out", "serial_in"),
    "repairs": ("type", "serial", "workshop", "line", "start_step", "ready_step", "tasks"),
    "purchases": ("type", "serial", "order_step"),
    "on_wing_tasks": ("type", "serial", "task", "step"),
    "retirements": ("type", "serial", "step"),
    "stock_levels": ("type", "step", "serviceable", "unserviceable"),
    "workshop_load": ("workshop", "step", "lines"),
    "spares": ("type", "serial"),
}
"""Two plans that differ in any of these columns are two plans. The others follow from readings and time."""
_OF_ITS_MAKING = ("plans", "plan_changes", "differences", "pareto_points")
_STANDING = ("run_id", "plan_id", "role", "is_current", "outdated", "previous_plan_id")


def is_in_force(
    connection: Connection, tables: PlanTables, inputs: Iterable[rows.StoredInput], settings: str | None
) -> bool:
    """Says whether the plan in force has this very work, and was made from the same input."""
    current = rows.current_summary(connection)
    if current is None or tables["plan_changes"].height:
        return False
    summary = PLAN_TABLES["plans"].frame([{name: tables.summary.get(name) for name in _SUMMARY}])
    if not summary.equals(PLAN_TABLES["plans"].frame([{name: current[name] for name in _SUMMARY}])):
        return False
    read = connection.execute("select name, checksum from run_inputs where run_id = ?", [current["run_id"]])
    if dict(read.fetchall()) != {each.name: each.checksum for each in inputs}:
        return False
    if value(connection, "select settings from runs where run_id = ?", current["run_id"]) != settings:
        return False

    def stored(table: str, columns: Iterable[str], condition: str = "true") -> set[tuple]:
        query = f"select {', '.join(map(identifier, columns))} from {table} where plan_id = ? and {condition}"
        return set(connection.execute(query, [current["plan_id"]]).fetchall())

    broken = {
        (message,)
        for rule, message in tables["violations"].select("rule", "message").rows()
        if rule != "frozen"
    }
    return stored("violations", ["message"], "rule <> 'frozen'") == broken and all(
        stored(table, columns) == set(tables[table].select(columns).rows())
        for table, columns in _WORK.items()
    )


def revise(connection: Connection, tables: PlanTables, run_id: int) -> None:
    """Gives the plan in force these figures. It keeps the record of how it came about."""
    current = rows.current_summary(connection)
    assert current is not None
    ids = {"run_id": current["run_id"], "plan_id": current["plan_id"]}
    summary = {**tables.summary, **{name: current[name] for name in _STANDING}, "revised_in": run_id}
    renewed = {name: tables[name] for name in PLAN_TABLES if name not in _OF_ITS_MAKING}
    for name, new_rows in {**renewed, "plans": STORED["plans"].frame([summary])}.items():
        connection.execute(f"delete from {name} where plan_id = ?", [current["plan_id"]])
        rows.insert(connection, name, new_rows, **ids)
