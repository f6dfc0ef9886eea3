"""The functions that make or check one plan, with no store."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from pathlib import Path

from data.assembly.load import load_fleet
from data.assembly.overrides import Overrides
from data.events import read_events
from data.events.pins import read_pins
from data.results import PlanTables, write_plan_folder
from data.results.reading import Summary
from data.results.writing import make_plan_folder
from expectations.findings import Finding
from models.clock import monotonic
from models.solve_params import Progress
from rotable.api.sources import Events, Source, as_path, as_source
from tasks.services.explain import check_plan
from tasks.services.plan_folders import replan_folder
from tasks.services.solve import solve_fleet


def init(folder: str | Path, *, excel: bool = False, start: date | None = None) -> None:
    """Write the example fleet, as a starting point for your own. No file is overwritten.

    Args:
        folder: The folder to write it in.
        excel: Whether to write the tables as one workbook, and not as CSV files.
        start: A day in the week on whose Monday the example starts; by default, today.
    """
    from data.example import write_example

    write_example(Path(folder), excel, start)


def validate(folder: Source) -> tuple[Finding, ...]:
    """Read a fleet and check it, without planning.

    Args:
        folder: A fleet folder, or a dict of Polars or pandas frames by table name, with the content of
            `fleet.toml` as a dict under `"settings"`.

    Returns:
        The warnings about the fleet.

    Raises:
        InputError: The fleet has errors. Its `findings` hold them all, with the warnings.
    """
    return load_fleet(as_source(folder)).warnings


def solve(
    folder: Source,
    out: str | Path | None = None,
    *,
    store: str | Path | None = None,
    contract: str | None = None,
    lines: int | None = None,
    min_stock: int | None = None,
    time_limit: float | None = None,
    gap: float | None = None,
    on_stage: Callable[[str], None] = lambda stage: None,
    on_progress: Callable[[Progress], None] | None = None,
) -> PlanTables:
    """Make one checked plan for a fleet, without publishing it.

    If no plan keeps every rule, the result is the plan that breaks them least. Its `sound` is then false,
    and it has the tables `violations` and `remedies`.

    Args:
        folder: A fleet folder, or a dict of Polars or pandas frames by table name, with the content of
            `fleet.toml` as a dict under `"settings"`.
        out: A folder to write the plan's files in. Without it nothing is written.
        store: The store whose pins, set on the web page, the plan must keep. By default it is the fleet's
            own.
        contract: `"availability"`, `"turnaround"` or `"turnaround_per_repair"`, in place of the contract
            in `fleet.toml`.
        lines: The number of repair lines in the first workshop, in place of the fleet's own.
        min_stock: A stock floor for every type, in place of the fleet's own.
        time_limit: The most seconds that one plan may take.
        gap: The search ends when the plan is proven to be this close to the best. A gap of 0.01 is 1%.
        on_stage: A function that is called with a few words as each stage of the work begins.
        on_progress: A function that is called during the search, with the `seconds`, `objective` and
            `bound` so far.

    Returns:
        The plan's summary and tables.

    Raises:
        InputError: The fleet's files or an option cannot be used.
    """
    began = monotonic()
    overrides = Overrides.given(contract, lines, min_stock, time_limit, gap)
    fleet = load_fleet(as_source(folder))
    store = _store_of(folder, store)
    pins = read_pins(store) if store else []
    return solve_fleet(
        fleet, overrides, as_path(out), pins=pins, began=began, on_stage=on_stage, on_progress=on_progress
    )


def check(
    folder: Source,
    plan: str | Path,
    *,
    events: Events | None = None,
    store: str | Path | None = None,
    contract: str | None = None,
    lines: int | None = None,
    min_stock: int | None = None,
) -> PlanTables:
    """Check and price a plan, which may have been edited or written by hand.

    Args:
        folder: A fleet folder, or a dict of Polars or pandas frames by table name, with the content of
            `fleet.toml` as a dict under `"settings"`.
        plan: The plan's folder.
        events: What has happened since the plan was made, as a file, a frame or a list of dicts. The
            events that the plan already reflects always count.
        store: The store whose plan in force an edited plan is compared with. By default it is the fleet's
            own.
        contract: The contract to price the plan under. By default it is the plan's own.
        lines: The number of repair lines in the first workshop, in place of the fleet's own.
        min_stock: A stock floor for every type, in place of the fleet's own.

    Returns:
        The plan's summary and tables. `violations` lists every rule that it breaks.

    Raises:
        InputError: The fleet, the plan or the events cannot be read.
    """
    overrides = Overrides.given(contract, lines, min_stock)
    return check_plan(load_fleet(as_source(folder)), Path(plan), overrides, events, _store_of(folder, store))


def _store_of(folder: Source, store: str | Path | None) -> Path | None:
    source = as_source(folder)
    return as_path(store) or (source / "store" if isinstance(source, Path) else None)


def replan(
    folder: Source,
    plan: str | Path,
    events: Events,
    out: str | Path | None = None,
    *,
    frozen: str | None = None,
    contract: str | None = None,
    lines: int | None = None,
    min_stock: int | None = None,
    time_limit: float | None = None,
    gap: float | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> PlanTables:
    """Apply events to a plan and plan the rest of its horizon again, without a store.

    Args:
        folder: A fleet folder, or a dict of Polars or pandas frames by table name, with the content of
            `fleet.toml` as a dict under `"settings"`.
        plan: The folder of the plan that was being followed.
        events: A file of events, a frame, or a list of dicts.
        out: A folder to write the new plan's files in. Without it nothing is written.
        frozen: How much of the plan to leave alone after each event, as a duration such as `"2d"`.
        contract: The contract to plan under. By default it is the plan's own.
        lines: The number of repair lines in the first workshop, in place of the fleet's own.
        min_stock: A stock floor for every type, in place of the fleet's own.
        time_limit: The most seconds that one plan may take.
        gap: The search ends when the plan is proven to be this close to the best. A gap of 0.01 is 1%.
        on_progress: A function that is called during the search, with the `seconds`, `objective` and
            `bound` so far.

    Returns:
        The new plan. It covers the same steps as the old one, and keeps the work that is past.

    Raises:
        InputError: The input cannot be used, or an event has the id of a known event with other content.
    """
    contract = contract or Summary.of(Path(plan)).contract
    overrides = Overrides.given(contract, lines, min_stock, time_limit, gap, frozen)
    fleet = load_fleet(as_source(folder))
    warnings: list[Finding] = []
    arrived = read_events(events, fleet.settings, warnings=warnings)
    if out is not None:
        make_plan_folder(Path(out))
    params = replace(overrides.solve_params(fleet), on_progress=on_progress)
    tables = replan_folder(fleet, Path(plan), arrived, overrides, params).warning(*warnings)
    if out is not None:
        write_plan_folder(Path(out), tables)
    return tables
