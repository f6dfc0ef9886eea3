from pathlib import Path
from typing import Annotated

import typer

from rotable.cli import terminal
from rotable.cli.options import ContractChoice, Folder, Json, Lines, MinStock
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
    contract: ContractChoice = None,
    lines: Lines = None,
    min_stock: MinStock = None,
    as_json: Json = False,
) -> None:
    """Check and price any plan, also an edited one."""
    from rotable import api

    tables = api.check(folder, plan, events=events, contract=contract, lines=lines, min_stock=min_stock)
    show_plan(tables, as_json)
    terminal.finish(tables.sound)
