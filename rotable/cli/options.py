"""The arguments and options that commands share, so that they agree in name and meaning."""

import math
from pathlib import Path
from typing import Annotated

import typer

from models.problem import Contract


def _finite(value: float | None) -> float | None:
    if value is not None and not math.isfinite(value):
        raise typer.BadParameter(f"{value} is not a finite number.")
    return value


def _positive(value: float | None) -> float | None:
    if _finite(value) is not None and value is not None and value <= 0:
        raise typer.BadParameter(f"{value} is not above 0.")
    return value


Folder = Annotated[Path, typer.Argument(exists=True, file_okay=False, help="The fleet folder.")]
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

_OVERRIDES = "In place of the fleet's own settings"

ContractChoice = Annotated[
    Contract | None, typer.Option("--contract", help="The contract to plan for.", rich_help_panel=_OVERRIDES)
]
Lines = Annotated[
    int | None,
    typer.Option("--lines", min=0, help="Lines of the first workshop.", rich_help_panel=_OVERRIDES),
]
MinStock = Annotated[
    int | None,
    typer.Option("--min-stock", min=0, help="The stock floor of every type.", rich_help_panel=_OVERRIDES),
]
TimeLimit = Annotated[
    float | None,
    typer.Option(
        "--time-limit",
        callback=_positive,
        help="Seconds of wall clock for one plan.",
        rich_help_panel=_OVERRIDES,
    ),
]
Gap = Annotated[
    float | None,
    typer.Option(
        "--gap",
        min=0,
        callback=_finite,
        help="Stop when proven this close to the best: 0.01 is 1%.",
        rich_help_panel=_OVERRIDES,
    ),
]
Points = Annotated[
    str, typer.Option("--points", metavar="N|all", help="How many points a front gets, both ends included.")
]


def point_count(points: str) -> int | None:
    """None stands for all."""
    if points.lower() == "all":
        return None
    if not points.isdecimal() or not 2 <= int(points[:9]) <= 10_000:
        message = f"{points!r} is neither 'all' nor a number from 2 to 10000."
        raise typer.BadParameter(message, param_hint="--points")
    return int(points)
