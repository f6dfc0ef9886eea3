from typing import Annotated, Any

import typer

from models.domain.problem import Contract
from rotable.cli import terminal
from rotable.cli.options import CONTRACTS, Folder, Gap, Json, Points, Store, TimeLimit, point_count
from rotable.cli.published import show_files


def _axis(name: str, text: str, metavar: str = "N", **limits: Any) -> Any:
    panel = "In place of the fleet's [scenarios]; repeat an option for each value"
    return typer.Option(name, help=text, metavar=metavar, rich_help_panel=panel, **limits)


def study(
    folder: Folder,
    store: Store = None,
    points: Points = "12",
    contract: Annotated[list[Contract] | None, _axis("--contract", CONTRACTS, "NAME")] = None,
    lines: Annotated[
        list[int] | None, _axis("--lines", "Lines of the first workshop.", min=0, max=10**6)
    ] = None,
    min_stock: Annotated[
        list[int] | None, _axis("--min-stock", "A stock floor for every type.", min=0, max=10**6)
    ] = None,
    extra_spares: Annotated[
        list[int] | None, _axis("--extra-spares", "More spares of every type.", min=0, max=1000)
    ] = None,
    time_limit: TimeLimit = None,
    gap: Gap = None,
    as_json: Json = False,
) -> None:
    """Compare contracts and capacities: a front for every scenario, published. Run it again to resume."""
    count = point_count(points)
    axes = {"contracts": contract, "lines": lines, "min_stock": min_stock, "extra_spares": extra_spares}
    with terminal.progress("Starting") as activity:
        from data.assembly.overrides import Overrides
        from data.settings.schema import Scenarios
        from flows.server import prefect_api
        from rotable.api.publishing import fleet_and_store

        folder, store = fleet_and_store(folder, store)
        with prefect_api(store, activity.stage, preload=["flows.study"]):
            from flows.study import study as study_flow

            scenarios = Scenarios.model_validate({name: values for name, values in axes.items() if values})
            found = study_flow(folder, store, count, scenarios, Overrides(time_limit=time_limit, gap=gap))

    for warning in found["warnings"]:
        terminal.warn(warning)
    if as_json:
        terminal.print_json(found)
    else:
        _show(found["scenarios"])
        terminal.say(f"\nPublished as run {found['run_id']}, in the tables plans and pareto_points.")
        show_files(store, "report.html", "rotable.duckdb")
    if any(scenario["status"] == "failed" for scenario in found["scenarios"]):
        terminal.error("some scenarios failed; the same command solves only those again")
        raise typer.Exit(terminal.Exit.FAULT)
    terminal.finish(any(scenario["points"] for scenario in found["scenarios"]))


def _show(scenarios: list[dict[str, Any]]) -> None:
    solved = [scenario for scenario in scenarios if scenario["points"]]
    chosen = [point for scenario in solved for point in scenario["points"] if point["recommended"]]
    terminal.print_table(
        ["scenario", "points", "least", "recommended", "most", "worst gap"],
        map(_cost_range, scenarios),
        "Maintenance cost along each front",
    )
    if chosen:
        risk = {"shortage_risk": "risk"} if any(point["shortage_risk"] for point in chosen) else {}
        _table("The recommended plans, priced under every contract", _PRICES | risk, chosen)
        _table("Their stocks and turn-around", _STOCKS, chosen)
        _table("Their workshops", _WORKSHOPS, chosen)
    for scenario in scenarios:
        if scenario["cause"]:
            terminal.say(f"\n{scenario['scenario']}: {scenario['status']}", "bold red")
            terminal.say(f"  {scenario['cause']}")
        for remedy in scenario["remedies"]:
            terminal.say(f"  remedy: {remedy['message']}")


def _cost_range(scenario: dict[str, Any]) -> list[object]:
    points = scenario["points"]
    if not points:
        return [scenario["scenario"], 0, None, scenario["status"], None, None]
    chosen = next(point for point in points if point["recommended"])
    costs = [point["maintenance_cost"] for point in (points[0], chosen, points[-1])]
    return [scenario["scenario"], len(points), *costs, f"{max(point['gap'] for point in points):.2%}"]


_PRICES = {
    "maintenance_cost": "cost",
    "availability": "availability",
    "netted_penalty": "penalty",
    "per_repair_penalty": "per repair",
}
_STOCKS = {
    "mean_stock": "mean stock",
    "lowest_stock": "lowest",
    "mean_turnaround": "turn-around",
    "share_on_time": "on time",
}
_WORKSHOPS = {"utilisation": "utilisation", "steps_at_full_load": "steps full", "mean_queue": "mean queue"}
_SHARES = ("share_on_time", "utilisation")


def _table(title: str, columns: dict[str, str], points: list[dict[str, Any]]) -> None:
    def figure(point: dict[str, Any], name: str) -> object:
        return f"{point[name]:.0%}" if name in _SHARES and point[name] is not None else point[name]

    rows = ([point["scenario"], *(figure(point, name) for name in columns)] for point in points)
    terminal.say()
    terminal.print_table(["scenario", *columns.values()], rows, title)
