"""The arguments and options that commands share, so that they agree in name and meaning."""

import math
from pathlib import Path
from typing import Annotated, TypedDict

import typer

from models.domain.problem import Contract


def _fraction(value: float | None) -> float | None:
    if value is not None and not 0 <= value <= 1:
        raise typer.BadParameter(f"{value:g} is not a fraction from 0 to 1: write 0.05 for 5%.")
    return value


def _positive(value: float | None) -> float | None:
    if value is not None and not 0 < value < math.inf:
        raise typer.BadParameter(f"{value:g} is not a finite number above 0.")
    return value


Folder = Annotated[
    Path, typer.Argument(exists=True, file_okay=False, metavar="FOLDER", help="The fleet folder.")
]
Out = Annotated[
    Path, typer.Option("--out", file_okay=False, metavar="DIR", help="Where to write the result.")
]
Store = Annotated[
    Path | None, typer.Option("--store", file_okay=False, metavar="DIR", help="Default: FOLDER/store.")
]
Now = Annotated[
    str | None,
    typer.Option("--now", metavar="TIME", help="Act as if it were this time, such as 2027-03-04T06:00."),
]
Json = Annotated[bool, typer.Option("--json", help="Print the result as one JSON object.")]

CONTRACTS = f"One of {', '.join(Contract)}."
_OVERRIDES = "In place of the fleet's own settings"

ContractChoice = Annotated[
    Contract | None, typer.Option("--contract", metavar="NAME", help=CONTRACTS, rich_help_panel=_OVERRIDES)
]
Lines = Annotated[
    int | None,
    typer.Option(
        "--lines", min=0, metavar="N", help="Lines of the first workshop.", rich_help_panel=_OVERRIDES
    ),
]
MinStock = Annotated[
    int | None,
    typer.Option(
        "--min-stock", min=0, metavar="N", help="The stock floor of every type.", rich_help_panel=_OVERRIDES
    ),
]
TimeLimit = Annotated[
    float | None,
    typer.Option(
        "--time-limit",
        metavar="SECONDS",
        callback=_positive,
        help="Wall clock for one plan.",
        rich_help_panel=_OVERRIDES,
    ),
]
Gap = Annotated[
    float | None,
    typer.Option(
        "--gap",
        metavar="FRACTION",
        callback=_fraction,
        help="Stop when proven this close to the best: 0.01 is 1%.",
        rich_help_panel=_OVERRIDES,
    ),
]
Points = Annotated[
    str, typer.Option("--points", metavar="N|all", help="How many points a front gets, both ends included.")
]


class OverrideOptions(TypedDict, total=False):
    """Those of every command that solves. One that takes them as `**overrides` gets an option for each."""

    contract: ContractChoice
    lines: Lines
    min_stock: MinStock
    time_limit: TimeLimit
    gap: Gap


def point_count(points: str) -> int | None:
    """Read the option `--points`. None stands for all."""
    if points.lower() == "all":
        return None
    if not points.isdecimal() or not 2 <= int(points[:9]) <= 10_000:
        message = f"{points!r} is neither 'all' nor a number from 2 to 10000."
        raise typer.BadParameter(message, param_hint="--points")
    return int(points)
