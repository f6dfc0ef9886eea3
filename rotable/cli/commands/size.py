"""`rotable size`."""

from typing import Annotated, Any, Unpack

import typer

from rotable.cli import terminal
from rotable.cli.options import Folder, Json, Out, OverrideOptions


def size(
    folder: Folder,
    out: Out,
    budget: Annotated[
        float | None, typer.Option(metavar="MONEY", help="Say which spares to buy with this.")
    ] = None,
    fill_rate: Annotated[
        float | None,
        typer.Option(
            metavar="FRACTION", help="Say what it costs for this share of removals to find a spare."
        ),
    ] = None,
    as_json: Json = False,
    **overrides: Unpack[OverrideOptions],
) -> None:
    """Find the fewest lines and spares that work, or what to buy for a budget or a fill rate."""
    with terminal.progress("Reading the fleet") as activity:
        from tasks.services import sizing

        summary = sizing.size(
            folder,
            out,
            budget=budget,
            fill_rate=fill_rate,
            on_stage=activity.stage,
            **overrides,
        )
    for warning in summary["warnings"]:
        terminal.warn(warning)
    if as_json:
        terminal.print_json(summary)
    elif "sizes" in summary:
        _show(summary)
        _show_dates(summary)
        terminal.say(f"The answers are in {out / 'size.csv'}")
    else:
        now = summary["curve"][0]
        terminal.say(f"Now: {_service(now)}.")
        _show_dates(summary)
        if budget is not None:
            _show_purchases(f"With a budget of {terminal.cell(budget)}", summary["for_budget"])
        if fill_rate is not None:
            _show_purchases(f"For a fill rate of {100 * fill_rate:g}%", summary["for_fill_rate"])
        terminal.say(f"\nThe whole curve of backorders against money is in {out / 'curve.csv'}")
    terminal.finish("sizes" not in summary or any(row["fewest"] is not None for row in summary["sizes"]))


def _service(point: dict[str, Any]) -> str:
    return f"a fill rate of {point['fill_rate']:.1%}, and {point['backorders']:.3f} expected backorders"


def _show_purchases(question: str, answer: dict[str, Any]) -> None:
    rows = [
        [
            row["type"],
            row["spares"],
            row["buy"],
            row["money"],
            f"{row['fill_rate']:.1%}",
            row["needed_from"],
            row["order_by"],
        ]
        for row in answer["purchases"]
        if row["buy"]
    ]
    advice = f"spend {terminal.cell(answer['money'])}" if rows else "buy nothing"
    terminal.say(f"\n{question}: {advice}, for {_service(answer)}.", "bold")
    if rows:
        terminal.print_table(
            ["type", "lasting spares", "buy", "cost", "fill rate", "needed from", "order by"], rows
        )


def _show(summary: dict[str, Any]) -> None:
    if summary["cause"]:
        verdict = "has no sound plan" if summary["status"] == "infeasible" else "got no sound plan in time"
        terminal.say(f"As it is, the fleet {verdict}: {summary['cause']}\n", "bold red")
    rows = [
        [f"{row['resource']}: {row['name']}", row["current"], _fewest(row), _worth(row)]
        for row in summary["sizes"]
    ]
    terminal.print_table(["", "now", "fewest", "one more is worth"], rows)
    terminal.say("\nEach row leaves the rest of the fleet as it is: the fewest may not work together.")
    terminal.say("Worth is the fall in the objective over the horizon.")


def _show_dates(summary: dict[str, Any]) -> None:
    tables = {
        "How the spares change": (summary["spares_by_date"], ["date", "type", "serial", "reason", "spares"]),
        "What the fleet is short of": (
            summary.get("orders"),
            ["type", "kind", "order_by", "needed_from", "needed_until", "cost"],
        ),
    }
    for title, (rows, columns) in tables.items():
        if rows:
            terminal.say()
            headings = [name.replace("_", " ") for name in columns]
            terminal.print_table(headings, ([row[name] for name in columns] for row in rows), title)


def _fewest(row: dict[str, Any]) -> str:
    if row["fewest"] is None:
        return "no number is enough (proven)" if row["fewest_proven"] else "none found"
    return f"{row['fewest']} ({'proven' if row['fewest_proven'] else 'best found'})"


def _worth(row: dict[str, Any]) -> str:
    if row["worth"] is None:
        return ""
    found, least, most = (terminal.cell(row[name]) for name in ("worth", "worth_at_least", "worth_at_most"))
    return f"{found} (proven)" if row["worth_proven"] else f"{found} (best found; {least} to {most})"
