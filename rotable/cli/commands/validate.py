"""`rotable validate`."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import typer

from expectations.findings import Finding, errors_in
from rotable.cli import terminal
from rotable.cli.options import Folder, Json

if TYPE_CHECKING:
    from data.validation.fleet import Fleet

NEXT_DUE = 10
"""As many as a planner knows by heart."""
SHOWN = 20
"""Findings of one kind in one column. The rest are counted, and --json has more."""


def validate(folder: Folder, as_json: Json = False) -> None:
    """Show every problem in the input, and what was understood: limits, daily use, and what is due next."""
    with terminal.progress("Reading the fleet"):
        from data.assembly import load

        raw = load.read_fleet(folder)
        validation = load.validate(raw)
        findings, understood = validation.findings, _understood(validation.fleet)
    files = [
        {
            "table": name,
            "file": sheet.file,
            "rows": len(sheet.text),
            "columns": sheet.headers,
            "notes": sheet.notes,
        }
        for name, sheet in raw.sheets.items()
        if sheet.notes
    ]
    errors = errors_in(findings)
    if as_json:
        terminal.print_json(
            {
                "status": "error" if errors else "valid",
                "errors": list(map(str, errors)),
                "findings": list(map(asdict, findings)),
                "files": files,
                **understood,
            }
        )
    else:
        _show_files(files)
        calendar = raw.calendar
        terminal.say(
            f"{calendar.steps} steps from {calendar.start:%Y-%m-%d %H:%M} to {calendar.end:%Y-%m-%d %H:%M}, "
            f"{calendar.zone}; the register is as of {raw.register_time:%Y-%m-%d %H:%M}\n"
        )
        _show_findings(findings)
        _show_understood(**understood)
        counts = f"{_counted(len(errors), 'error')}, {_counted(len(findings) - len(errors), 'warning')}"
        terminal.say(f"{counts}: the input {'cannot be planned' if errors else 'is valid'}", "bold")
    if errors:
        raise typer.Exit(terminal.Exit.BAD_INPUT)


def _understood(fleet: "Fleet | None") -> dict[str, list[dict[str, Any]]]:
    from data.assembly import problem_on
    from data.assembly.due_dates import daily_use, next_due, type_limits
    from data.assembly.timetable import Timetable

    if fleet is None:
        return {"types": [], "use": [], "next_due": []}
    timetable = Timetable(fleet)
    problem = problem_on(fleet, timetable)
    due = next_due(problem, timetable, NEXT_DUE)
    return {
        "types": type_limits(fleet, problem),
        "use": daily_use(problem, timetable),
        "next_due": list(map(asdict, due)),
    }


def _show_understood(
    types: list[dict[str, Any]], use: list[dict[str, Any]], next_due: list[dict[str, Any]]
) -> None:
    if not types:
        return
    rows = [(each | {"limits": ", ".join(each["limits"]) or "none: on condition"}) for each in types]
    terminal.print_table(list(types[0]), [list(row.values()) for row in rows], "\nLimits")
    if use:
        terminal.print_table(list(use[0]), [list(row.values()) for row in use], "\nDaily use")
    if next_due:
        rows = [each | {"date": each["date"] or "overdue"} for each in next_due]
        terminal.print_table(list(next_due[0]), [list(row.values()) for row in rows], "\nDue next")
    else:
        terminal.say("\nNo installed component ever reaches a limit.", "bold")
    terminal.say()


def _show_files(files: list[dict[str, Any]]) -> None:
    for file in files:
        terminal.say(f"{file['file']}: {_counted(file['rows'], 'row')}", "bold")
        for note in file["notes"]:
            terminal.say(f"  {note}")
    terminal.say()


def _show_findings(findings: Sequence[Finding]) -> None:
    seen: Counter[tuple[str, str, str | None]] = Counter()
    for finding in findings:
        kind = finding.file, finding.check, finding.column
        seen[kind] += 1
        if seen[kind] <= SHOWN or finding.row is None:
            style = "red" if finding.severity == "error" else "yellow"
            terminal.say(f"{finding.severity}: {finding}", style)
        elif seen[kind] == SHOWN + 1:
            terminal.say(f"  ... more like that in column {finding.column}, which --json lists")


def _counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
