"""`rotable init`."""

import shlex
from dataclasses import asdict
from datetime import date, datetime
from pathlib import Path
from typing import Annotated

import typer

from rotable.cli import terminal
from rotable.cli.options import Json


def init(
    folder: Annotated[Path, typer.Argument(file_okay=False, metavar="FOLDER", help="Where to write it.")],
    more: Annotated[list[Path] | None, typer.Argument(exists=True, hidden=True, metavar="")] = None,
    files: Annotated[
        list[Path] | None,
        typer.Option(
            "--from", exists=True, metavar="FILE...", help="Write the fleet.toml that reads your own files."
        ),
    ] = None,
    excel: Annotated[
        bool, typer.Option("--excel", help="Write the tables as one workbook, not as CSV.")
    ] = False,
    start: Annotated[
        datetime | None,
        typer.Option(
            formats=["%Y-%m-%d"], metavar="DATE", help="Start the example on the Monday of this date's week."
        ),
    ] = None,
    as_json: Json = False,
) -> None:
    """Start a fleet folder: from the example, or from your own exports."""
    if more and not files:
        raise typer.BadParameter(f"put --from before {more[0]}, if it is a file to start from.")
    if files and (excel or start):
        option = "--excel" if excel else "--start"
        raise typer.BadParameter(f"{option} is for the example; with --from your files stay as they are.")
    if start and not 2000 <= start.year <= 2100:
        raise typer.BadParameter("--start is not between the years 2000 and 2100.")
    if files:
        _from_files(folder, [*files, *(more or ())], as_json)
    else:
        _from_example(folder, excel, start.date() if start else None, as_json)
    for command in () if as_json else ("validate", "plan"):
        terminal.say(f"  rotable {command} {shlex.quote(str(folder))}")


def _from_example(folder: Path, excel: bool, start: date | None, as_json: bool) -> None:
    from data.example import write_example

    names = [path.name for path in write_example(folder, excel, start)]
    if as_json:
        return terminal.print_json({"folder": folder, "files": names})
    terminal.say(f"Wrote the example fleet to {folder}: {', '.join(names)}")
    terminal.say("Put your own data and settings in its place. Delete the tables that you do not replace,")
    terminal.say("or the example's workshops, checks and costs apply to your fleet. Then:")


def _from_files(folder: Path, files: list[Path], as_json: bool) -> None:
    with terminal.progress("Looking at the files"):
        from data.draft import write_draft

        draft = write_draft(folder, files)
    if as_json:
        return terminal.print_json({"folder": folder, **asdict(draft)})
    terminal.say(f"Wrote {' and '.join(str(folder / name) for name in draft.files)}", "bold")
    for place, table in draft.tables.items():
        terminal.say(f"  {place}: {table or 'not read'}")
    for guess in dict.fromkeys(draft.guesses):
        terminal.say(f"guessed: {guess}", "yellow")
    for missing in draft.missing:
        terminal.say(f"missing: {missing}", "red")
    terminal.say(
        "Check the guesses in fleet.toml" + ", and mend what is missing" * bool(draft.missing) + ". Then:"
    )
