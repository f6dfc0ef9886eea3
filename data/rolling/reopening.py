"""Takes a plan folder for the last run: its plan, its events and its earlier work give the fleet's state."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from data.events import Record, read_events
from data.events.reading import EVENTS
from data.fleet import Fleet
from data.overrides import Overrides
from data.reading import read_table
from data.results import read_plan_folder
from data.results.reading import Summary
from data.results.schema import TABLES
from data.rolling.basis import Basis
from data.rolling.journal import Journal, Standing
from data.rolling.memory import Memory
from data.rolling.state import FleetState, state_at
from data.settings import Files, Settings
from expectations.description import Column, Kind, Table
from expectations.findings import InputError, error
from models.checker import check
from models.plan import Plan, Repair, Replacement, Status
from models.problem import Position
from models.rolling.advance import stitch


@dataclass(frozen=True)
class Reopened:
    plan: Plan
    journal: Journal
    """Before any new event is judged."""
    state: FleetState
    """At the last of the events that the plan reflects, with the new ones still to come."""
    warnings: tuple[object, ...]


def reopen(fleet: Fleet, folder: Path, arrived: Sequence[Record], overrides: Overrides) -> Reopened:
    plan, horizon, warnings = read_plan_folder(folder, fleet)
    summary, reflected = Summary.of(folder), _reflected(folder / "events.csv", fleet)
    journal = Journal.of((entry.row for entry in reflected.entries), arrived, fleet.settings)
    # `solve` takes an older register to hold at the plan's start, which will do until an event falls between.
    between = any(fleet.register_time <= each.at < horizon.start for each in journal.events(*Standing))
    basis = Basis.of(fleet, horizon, fleet.register_time if summary.rolled_from or between else horizon.start)
    basis = replace(basis, problem=overrides.apply(fleet, basis.problem))

    earlier = _earlier_work(folder / "earlier_work.csv", fleet)
    times = [event.at for event in reflected.events(Standing.APPLIED)]
    memory = Memory(
        origin=basis.calendar.start_of(1),
        step=horizon.step,
        start=horizon.start_of(1),
        end=horizon.end,
        now=max(at for at in (horizon.start_of(1), summary.now, *times) if at and at < horizon.end),
        plan=_since_register(earlier, plan, basis.first) if basis.first > 1 else plan,
        objective=0.0,
        settled=False,
    )
    as_published = state_at(basis, memory, reflected, memory.now).problem
    memory.objective = check(as_published, plan).objective
    as_solved = summary.objective is not None and abs(summary.objective - memory.objective) < 1e-6
    if as_solved and overrides.lines is None and overrides.min_stock is None:
        memory.bound = summary.bound
        memory.settled = summary.bound is not None or summary.status == Status.INFEASIBLE
    state = state_at(basis, memory, journal, memory.now).with_own_times()
    return Reopened(plan, journal, state, (*fleet.warnings, *warnings))


def _since_register(earlier: Plan, plan: Plan, first: int) -> Plan:
    """Only the plan tells the lines of the repairs that are under way when it begins."""
    repairs = {repair.identity: repair for repair in earlier.repairs}
    for repair in plan.repairs:
        if repair.identity in repairs or repair.start <= 1 - first:
            repairs[repair.identity] = repair
    return stitch(replace(earlier, repairs=tuple(repairs.values())).shifted(first - 1), plan, first)


def _rows(path: Path, fleet: Fleet) -> list[Record]:
    """One of the plan folder's own tables, as text."""
    if not path.exists():
        return []
    names = TABLES[path.stem].columns
    table = Table(path.stem, "", tuple(Column(name, Kind.TEXT, "") for name in names))
    return read_table(
        path, table, fleet.settings.model_copy(update={"files": Settings().files})
    ).frame.to_dicts()


def _reflected(path: Path, fleet: Fleet) -> Journal:
    applied = [row for row in _rows(path, fleet) if row["status"] in (None, Standing.APPLIED)]
    names = {row["id"] for row in applied}
    settings = fleet.settings.model_copy(update={"files": Files.model_validate({"midnight_is_date": False})})
    records = (
        [each for each in read_events(path, settings, strict=False) if each["id"] in names] if names else []
    )
    entries = Journal.of((), records, settings).entries
    if unreadable := [entry for entry in entries if entry.event is None]:
        raise InputError(error(str(path), entry.reason or "", EVENTS.name) for entry in unreadable)
    return Journal(tuple(replace(entry, status=Standing.APPLIED, reason=None) for entry in entries))


def _earlier_work(path: Path, fleet: Fleet) -> Plan:
    replacements, repairs = [], []
    for row in _rows(path, fleet):
        try:
            step = int(row["step"])
        except (TypeError, ValueError):
            message = f"step {row['step']!r} is not the number of a step"
            raise InputError([error(str(path), message, "step", row["row"])]) from None
        kind, serial = row["type"] or "", row["serial"] or ""
        if row["system"]:
            position = Position(row["system"], kind, row["position"] or "1")
            replacements.append(Replacement(step, position, serial, row["serial_in"] or ""))
        else:
            repairs.append(Repair(step, kind, serial, row["workshop"] or ""))
    return Plan(tuple(replacements), tuple(repairs))
