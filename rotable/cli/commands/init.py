from pathlib import Path
from typing import Annotated

import typer

from rotable.cli import terminal
from rotable.cli.options import Json


def init(
    folder: Annotated[Path, typer.Argument(file_okay=False, metavar="FOLDER", help="Where to write it.")],
    excel: Annotated[
        bool, typer.Option("--excel", help="Write the tables as one workbook, not as CSV.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Write the example fleet as a starting point."""
    import shlex

    from data.example import write_example

    names = [path.name for path in write_example(folder, excel)]
    if as_json:
        return terminal.print_json({"folder": folder, "files": names})
    terminal.say(f"Wrote the example fleet to {folder}: {', '.join(names)}")
    terminal.say("Put your own data and settings in its place. Delete the tables that you do not replace,")
    terminal.say("or the example's workshops, capacity and costs apply to your fleet. Then:")
    for command in ("validate", "plan"):
        terminal.say(f"  rotable {command} {shlex.quote(str(folder))}")
