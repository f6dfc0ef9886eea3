from typing import Unpack

from rotable.cli import terminal
from rotable.cli.options import Folder, Json, Out, OverrideOptions, Store
from rotable.cli.summary import show_first_replacements, show_plan


def solve(
    folder: Folder,
    out: Out,
    store: Store = None,
    as_json: Json = False,
    **overrides: Unpack[OverrideOptions],
) -> None:
    """Make one plan and write it as a plan folder. Ctrl-C keeps the best so far."""
    with terminal.progress("Reading the fleet") as activity:
        import rotable

        tables = rotable.solve(
            folder,
            out,
            store=store,
            on_stage=activity.stage,
            on_progress=activity.solving,
            **overrides,
        )
    if tables.summary["interrupted"]:
        terminal.warn("interrupted; this is the best plan so far")
    show_plan(tables, as_json)
    if not as_json:
        show_first_replacements(tables)
        terminal.say(f"\nThe plan is in {out}")
    terminal.finish(tables.sound)
