from pathlib import Path
from typing import Annotated, Unpack

import typer

from rotable.cli import terminal
from rotable.cli.options import Folder, Json, Out, OverrideOptions
from rotable.cli.summary import show_plan, warn_of_unsettled


def replan(
    folder: Folder,
    plan: Annotated[
        Path, typer.Option(exists=True, file_okay=False, metavar="DIR", help="The published plan's folder.")
    ],
    events: Annotated[
        Path,
        typer.Option(exists=True, dir_okay=False, metavar="FILE", help="The events, as a table or JSON."),
    ],
    out: Out,
    frozen: Annotated[
        str | None,
        typer.Option(
            metavar="DURATION", help="How much of the plan to leave alone after each event, as in 2d."
        ),
    ] = None,
    as_json: Json = False,
    **overrides: Unpack[OverrideOptions],
) -> None:
    """Apply events to a plan, in time order, and write the whole stitched plan."""
    with terminal.progress("Replanning") as activity:
        import rotable

        tables = rotable.replan(
            folder,
            plan,
            events,
            out,
            frozen=frozen,
            on_progress=activity.solving,
            **overrides,
        )
    if tables.summary["interrupted"]:
        terminal.warn("interrupted; this is the best plan so far")
    show_plan(tables, as_json)
    if not as_json:
        terminal.say(f"\nThe plan is in {out}")
    warn_of_unsettled(tables)
    terminal.finish(tables.sound)
