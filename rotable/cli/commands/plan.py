import os
import shlex
from pathlib import Path
from typing import Annotated, Unpack

import typer

from rotable.cli import terminal
from rotable.cli.options import Folder, Json, Now, OverrideOptions, Store
from rotable.cli.published import show_published

AcceptLoss = Annotated[
    bool, typer.Option("--accept-loss", help="Accept files that look truncated, or an older register.")
]
DemoFolder = Annotated[
    Path, typer.Argument(file_okay=False, metavar="FOLDER", help="Where to put the example fleet.")
]


def plan(
    folder: Folder,
    store: Store = None,
    now: Now = None,
    accept_loss: AcceptLoss = False,
    as_json: Json = False,
    **overrides: Unpack[OverrideOptions],
) -> None:
    """Validate the fleet, solve its plan and each scenario, and publish them.

    Only fleet.toml decides the plan in force: --contract, --lines and --min-stock make one what-if beside it.
    Ctrl-C publishes no plan.
    """
    store = store or folder / "store"
    with terminal.progress("Starting") as activity:
        import rotable

        published = rotable.plan(
            folder,
            store,
            now=now,
            accept_loss=accept_loss,
            on_stage=activity.stage,
            **overrides,
        )
    show_published(published, store, as_json)


def demo(folder: DemoFolder = Path("rotable-demo"), as_json: Json = False) -> None:
    """Plan the example fleet end to end, and say where the results are."""
    from data.example import write_example

    if (folder / "fleet.toml").exists():
        terminal.warn(f"{folder} has a fleet already, so that one is planned; remove it to start afresh")
    else:
        write_example(folder)
    plan(folder, as_json=as_json)
    if not as_json:
        # Under `uv run`, the command is not on the shell's PATH.
        prefix = ["uv", "run"] if "UV_RUN_RECURSION_DEPTH" in os.environ else []
        command = shlex.join([*prefix, "rotable", "plan", str(folder)])
        terminal.say(f"\nThe example's files are in {folder}. Edit them, then: {command}")
