"""The functions that make or check one plan, with no store."""

import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from data.assembly.load import load_fleet
from data.assembly.overrides import Overrides
from data.events import read_events
from data.events.pins import read_pins
from data.results import PlanTables, write_plan_folder
from data.results.reading import Summary
from data.results.writing import make_plan_folder
from expectations.findings import Finding
from models.solve_params import Progress
from rotable.api.sources import Events, Source, as_path, as_source
from tasks.services.explain import check_plan
from tasks.services.plan_folders import replan_folder
from tasks.services.solve import solve_fleet


def init(folder: str | Path, *, excel: bool = False) -> None:
    """Write the example fleet to `folder`. Nothing is overwritten."""
    from data.example import write_example

    write_example(Path(folder), excel)


def validate(folder: Source) -> tuple[Finding, ...]:
    """Return the warnings about the fleet in `folder`. Any error raises InputError, which has them all."""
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
    """Make one checked plan for the fleet in `folder`, and write it to the plan folder `out`, if given.

    It keeps the pins that were set on the web page of `store`, which is by default the fleet's own."""
    began = time.monotonic()
    overrides = Overrides.given(contract, lines, min_stock, time_limit, gap)
    fleet, store = load_fleet(as_source(folder)), _store_of(folder, store)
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
    """Check and price the plan folder `plan`, given the events that it reflects and those in `events`.

    The contract is the plan's own, unless another is given. The cost is compared with the plan in `store`."""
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
    """Apply the events to the plan folder `plan`, and return the stitched plan over the same steps.

    The contract is the plan's own, unless another is given. `frozen` is a duration such as "2d"."""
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
