from pathlib import Path
from typing import Annotated, Any

import typer

from rotable.cli import terminal
from rotable.cli.options import ContractChoice, Folder, Json, Lines, MinStock, Store
from rotable.cli.summary import show_plan


def check(
    folder: Folder,
    plan: Annotated[
        Path,
        typer.Argument(
            exists=True,
            file_okay=False,
            metavar="PLAN",
            help="A folder with replacements.csv and repairs.csv.",
        ),
    ],
    events: Annotated[
        Path | None,
        typer.Option(exists=True, dir_okay=False, metavar="FILE", help="Events to check it against."),
    ] = None,
    store: Store = None,
    contract: ContractChoice = None,
    lines: Lines = None,
    min_stock: MinStock = None,
    as_json: Json = False,
) -> None:
    """Check and price any plan, also an edited one, and say how its cost differs from the published one."""
    from data.assembly.load import load_fleet
    from data.assembly.overrides import Overrides
    from tasks.services.explain import check_plan

    overrides = Overrides.given(contract, lines, min_stock)
    tables = check_plan(load_fleet(folder), plan, overrides, events, store or folder / "store")
    show_plan(tables, as_json)
    if not as_json and (difference := tables.summary.get("difference")):
        _show(difference)
    terminal.finish(tables.sound)


def _show(difference: dict[str, Any]) -> None:
    from data.results.explanation import TERMS

    before = "as published" if difference["from"] == "published" else "as written"
    rows = (
        [TERMS[row["term"]], float(row["before"]), float(row["after"]), round(row["difference"], 2) + 0.0]
        for row in difference["terms"]
        if row["before"] or row["after"]
    )
    terminal.say()
    terminal.print_table(["", before, "this plan", "difference"], rows, f"Against the plan {before}")
