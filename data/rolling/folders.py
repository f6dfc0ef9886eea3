"""Events and plan folders, with no store: what `replan` and `check` do."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from data.events import Record, read_events
from data.events.reading import EVENTS
from data.fleet import Fleet
from data.overrides import Overrides
from data.reading import read_table
from data.results import PlanTables, read_plan_folder, tabulate
from data.results.reading import Summary
from data.results.schema import TABLES, Row
from data.rolling.basis import Basis
from data.rolling.journal import Journal, Standing
from data.rolling.memory import Memory
from data.rolling.state import FleetState, own_times, state_at
from data.rolling.update import revise
from data.settings import Files, Settings
from expectations.description import Column, Kind, Table
from expectations.findings import InputError, error
from models.checker import check
from models.plan import Plan, Repair, Replacement, Result, Rule, Status, Violation
from models.problem import Position
from models.rolling.advance import stitch

if TYPE_CHECKING:
    from models.solver.request import Effort


@dataclass(frozen=True)
class _Folder:
    plan: Plan
    journal: Journal
    """Before any new event is judged."""
    state: FleetState
    """At the last of the events that the plan reflects, with the new ones still to come."""
    warnings: tuple[object, ...]


def replan_folder(
    fleet: Fleet, folder: Path, arrived: Sequence[Record], overrides: Overrides, effort: "Effort"
) -> PlanTables:
    """The stitched plan over the same steps. Its warnings name the events that are not applied."""
    if overrides.frozen is not None:
        plan_settings = fleet.settings.plan.model_copy(update={"frozen": overrides.frozen})
        fleet = replace(fleet, settings=fleet.settings.model_copy(update={"plan": plan_settings}))
    found = _open(fleet, folder, arrived, overrides)
    update = revise(found.state, effort, always_publish=True)
    assert update.tables is not None
    return update.tables.warning(*found.warnings, *_not_applied(update.events))


def check_folder(fleet: Fleet, folder: Path, arrived: Sequence[Record], overrides: Overrides) -> PlanTables:
    """The plan as it is written, against the fleet as the events leave it."""
    found = _open(fleet, folder, arrived, overrides)
    state, basis = found.state, found.state.basis
    if state.later:
        state = state_at(basis, state.memory, found.journal, max(state.now, *state.later), reschedule=True)
    problem = state.problem if basis.first > 1 or state.journal.ids(Standing.APPLIED) else basis.problem
    evaluation = check(problem, found.plan)
    if problem is not basis.problem:
        violations = [*evaluation.violations, *_contradictions(found.plan, state, evaluation.violations)]
        evaluation = replace(evaluation, violations=tuple(sorted(violations, key=lambda each: each.step)))
    result = Result(Status.FEASIBLE, found.plan, evaluation, bound=None, gap=None, seconds=0.0)
    outcomes = _not_applied([entry.row for entry in state.journal.entries])
    return tabulate(problem, result, basis.timeline).warning(*found.warnings, *outcomes)


def _contradictions(plan: Plan, state: FleetState, reported: Sequence[Violation]) -> Iterator[Violation]:
    """Where the plan's past is not what happened, unless the checker has said so already."""
    actual, said = state.situation.plan, {(each.step, each.serial) for each in reported}

    def moves(of: Plan) -> dict[tuple, tuple[int, str, str | None, str, str]]:
        swaps = {
            each: (each.step, each.position.type, each.position.system, each.serial_out, each.serial_in)
            for each in of.replacements
        }
        return swaps | {
            each.identity: (each.start, each.type, None, each.serial, "")
            for each in of.repairs
            if each.start >= 1
        }

    planned, happened = moves(plan), moves(actual)
    under_way = {(each.since, *each.key) for each in state.problem.components}
    for key, (step, type_name, system, serial, serial_in) in (planned | happened).items():
        if (
            (key in planned) == (key in happened)
            or key in under_way
            or {(step, serial), (step, serial_in)} & said
        ):
            continue
        work = f"{serial_in} replaces {serial} on {system} on " if system else f"{serial} starts repair on "
        verdict = "the events rule that out" if key in planned else "the plan lacks that"
        text = (work, step, f" {'in the plan' if key in planned else 'by the events'}, but {verdict}")
        yield Violation(Rule.COMPONENT, step, 1, text, system, type_name, serial)


def _not_applied(events: Sequence[Row]) -> Iterator[str]:
    for event in events:
        if event["status"] == Standing.WAITING:
            yield f"event {event['id']} is not applied: it lies after the plan's horizon"
        elif event["status"] != Standing.APPLIED:
            yield f"event {event['id']} is {event['status']}: {event['reason']}"


def _open(fleet: Fleet, folder: Path, arrived: Sequence[Record], overrides: Overrides) -> _Folder:
    plan, horizon, warnings = read_plan_folder(folder, fleet)
    summary, reflected = Summary.of(folder), _reflected(folder / "events.csv", fleet)
    journal = Journal.of((entry.row for entry in reflected.entries), arrived, fleet.settings)
    # `solve` takes an older register to hold at the plan's start, which will do until an event falls between.
    between = any(fleet.register_time <= each.at < horizon.start for each in journal.events(*Standing))
    basis = Basis.of(fleet, horizon, fleet.register_time if summary.rolled_from or between else horizon.start)
    basis = replace(basis, problem=overrides.apply(fleet, basis.problem))

    earlier = _earlier_work(folder / "earlier_work.csv", fleet).shifted(basis.first - 1)
    times = [event.at for event in reflected.events(Standing.APPLIED)]
    memory = Memory(
        origin=basis.calendar.start_of(1),
        step=horizon.step,
        start=horizon.start_of(1),
        end=horizon.end,
        now=max(at for at in (horizon.start_of(1), summary.now, *times) if at and at < horizon.end),
        plan=stitch(earlier, plan, basis.first) if basis.first > 1 else plan,
        objective=0.0,
        settled=False,
    )
    as_published = state_at(basis, memory, reflected, memory.now, reschedule=True).problem
    memory.objective = check(as_published, plan).objective
    as_solved = summary.objective is not None and abs(summary.objective - memory.objective) < 1e-6
    if as_solved and overrides.lines is None and overrides.min_stock is None:
        memory.bound = summary.bound
        memory.settled = summary.bound is not None or summary.status == Status.INFEASIBLE
    state = state_at(basis, memory, journal, memory.now, reschedule=True)
    return _Folder(plan, journal, replace(state, later=own_times(state)), (*fleet.warnings, *warnings))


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
