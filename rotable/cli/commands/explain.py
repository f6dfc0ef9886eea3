from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from rotable.cli import terminal
from rotable.cli.options import Folder, Json, Store


def explain(
    folder: Folder,
    serial: Annotated[str, typer.Argument(metavar="SERIAL", help="The component to ask about.")],
    store: Store = None,
    plan: Annotated[
        Path | None,
        typer.Option(
            exists=True, file_okay=False, metavar="DIR", help="A plan folder, in place of the store's."
        ),
    ] = None,
    type_name: Annotated[
        str | None, typer.Option("--type", metavar="NAME", help="If two types have that serial.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Say why a component is replaced on its day, what other days would cost, and why each task is done."""
    from data.assembly.load import load_fleet
    from data.events.pins import read_pins
    from tasks.services.explain import explain_serial

    store = store or folder / "store"
    pins = None if plan else read_pins(store)
    found = explain_serial(load_fleet(folder), plan or store / "plan", serial, type_name, pins)
    if as_json:
        return terminal.print_json(asdict(found))
    for replacement in found.replacements:
        terminal.say(replacement["message"], "bold")
        for reason in replacement["reasons"]:
            terminal.say(f"  {reason}")
        days = replacement["other_days"]
        if days:
            terminal.say("  If this alone were moved:")
        for day in days:
            terminal.say(f"    {day['message']}")
        if any(day["difference"]["objective"] <= -0.01 and not day["breaks"] for day in days):
            terminal.say("  A plan can miss a saving: it is made to a gap, and changed only where that pays.")
        terminal.say()
    for repair in found.repairs:
        terminal.say(repair["message"], "bold")
        for task in repair["tasks"]:
            terminal.say(f"  {task['message']}")
        terminal.say()
    terminal.say(found.message)
