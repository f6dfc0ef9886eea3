from rotable.cli import terminal
from rotable.cli.options import ContractChoice, Folder, Gap, Json, Lines, MinStock, Out, TimeLimit
from rotable.cli.summary import show_first_replacements, show_plan


def solve(
    folder: Folder,
    out: Out,
    contract: ContractChoice = None,
    lines: Lines = None,
    min_stock: MinStock = None,
    time_limit: TimeLimit = None,
    gap: Gap = None,
    as_json: Json = False,
) -> None:
    """Make one plan and write it as a plan folder. Ctrl-C keeps the best so far."""
    with terminal.progress("Reading the fleet") as activity:
        from rotable import api

        tables = api.solve(
            folder,
            out,
            contract=contract,
            lines=lines,
            min_stock=min_stock,
            time_limit=time_limit,
            gap=gap,
            on_stage=activity.stage,
            on_progress=activity.solving,
        )
    if tables.summary["interrupted"]:
        terminal.warn("interrupted; this is the best plan so far")
    show_plan(tables, as_json)
    if not as_json:
        show_first_replacements(tables)
        terminal.say(f"\nThe plan is in {out}")
    terminal.finish(tables.sound)
