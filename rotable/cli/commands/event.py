from pathlib import Path
from typing import Annotated

import typer

from rotable.cli import terminal
from rotable.cli.options import Folder, Gap, Json, Now, Store, TimeLimit
from rotable.cli.published import show_published


def event(
    folder: Folder,
    file: Annotated[
        Path,
        typer.Argument(exists=True, dir_okay=False, metavar="FILE", help="The events: a table, or JSON."),
    ],
    store: Store = None,
    now: Now = None,
    wait: Annotated[
        bool, typer.Option("--wait", help="Show the outcome even if the fleet is served.")
    ] = False,
    time_limit: TimeLimit = None,
    gap: Gap = None,
    as_json: Json = False,
) -> None:
    """Record events and reschedule: through `rotable serve` if it is running, otherwise here."""
    store = store or folder / "store"
    with terminal.progress("Recording the events") as activity:
        import rotable

        published = rotable.event(
            folder,
            file,
            store,
            now=now,
            wait=wait,
            time_limit=time_limit,
            gap=gap,
            on_stage=activity.stage,
            on_warning=terminal.warn,
        )
    show_published(published, store, as_json)
    if not as_json and not published.events:
        terminal.warn(f"{file} has no events")
    elif not as_json and published.plan is None:
        terminal.say("`rotable serve` takes them from here. Another time, --wait shows the outcome.")
