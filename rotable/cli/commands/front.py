from typing import TYPE_CHECKING, Unpack

from rotable.cli import terminal
from rotable.cli.options import Folder, Json, Out, OverrideOptions, Points, point_count
from rotable.cli.summary import show_plan

if TYPE_CHECKING:
    from data.results.fronts import FrontTables


def front(
    folder: Folder,
    out: Out,
    points: Points = "10",
    as_json: Json = False,
    **overrides: Unpack[OverrideOptions],
) -> None:
    """Trade maintenance cost against the contract: one Pareto front. Ctrl-C keeps the points so far."""
    count = point_count(points)
    with terminal.progress("Reading the fleet") as activity:
        from data.assembly.load import load_fleet
        from data.assembly.overrides import Overrides
        from data.results.fronts import LEAST_BROKEN
        from tasks.services.solve import front_of_fleet

        given, fleet = Overrides.given(**overrides), load_fleet(folder)
        activity.stage("Finding the front")
        tables = front_of_fleet(fleet, given, count, out, on_step=activity.detail)

    for warning in tables.warnings:
        terminal.warn(warning)
    if as_json:
        terminal.print_json(tables.summary())
    elif tables.unsound:
        show_plan(tables.unsound)
        terminal.say(f"\nThere is no front. That plan is in {out / LEAST_BROKEN}")
    else:
        _show(tables)
        terminal.say(f"The front is in {out / 'front.csv'}, and each point's plan in {out / 'points'}")
    terminal.finish(bool(tables.plans))


def _show(tables: "FrontTables") -> None:
    figures = {"point": "point", "maintenance_cost": "cost"}
    figures |= {"shortage_risk": "risk"} if tables.frame["shortage_risk"].sum() else {}
    figures |= {"availability": "availability", "turnaround_penalty": "penalty"}
    rows = [
        [
            *(point[name] for name in figures),
            f"{point['gap']:.2%}",
            "" if point["weight"] is None else f"{point['weight']:.12g}",
            "recommended" if point["recommended"] else "",
        ]
        for point in tables.points
    ]
    headers = [*figures.values(), "gap", "weight", ""]
    terminal.print_table(headers, rows, f"The front for {tables.scenario['scenario']}")
    terminal.say("\nThe recommended point has the best sum of the two objectives.")
    terminal.say("To make the nightly plan choose a point, set its weight under [plan] in fleet.toml.")
    if tables.front.complete:
        terminal.say("This is the whole front, proven.")
    elif tables.front.reach is not None:
        term = "an availability up" if tables.scenario["contract"] == "availability" else "a penalty down"
        terminal.say(f"The front may go on: {term} to {terminal.cell(tables.front.reach)} is not ruled out.")
