"""The functions that trade cost against availability or penalty."""

from collections.abc import Callable, Sequence
from pathlib import Path

from pydantic import ValidationError

from data.assembly.load import load_fleet
from data.assembly.overrides import Overrides
from data.results.fronts import FrontTables
from data.settings.schema import Scenarios
from expectations.findings import InputError, error
from rotable.api.sources import Source, as_path, as_source
from tasks.services.solve import front_of_fleet
from tasks.services.study import study_fleet


def front(
    folder: Source,
    out: str | Path | None = None,
    *,
    points: int | str = 10,
    contract: str | None = None,
    lines: int | None = None,
    min_stock: int | None = None,
    time_limit: float | None = None,
    gap: float | None = None,
) -> FrontTables:
    """Find the plans that trade maintenance cost against availability or turn-around penalty.

    These make a Pareto front: none of them can be made better in one figure without getting worse in the
    other.

    Args:
        folder: A fleet folder, or a dict of Polars or pandas frames by table name, with the content of
            `fleet.toml` as a dict under `"settings"`.
        out: A folder to write `front.csv` and each point's plan in. Without it nothing is written.
        points: How many points a front gets, both ends included, or `"all"`.
        contract: `"availability"`, `"turnaround"` or `"turnaround_per_repair"`, in place of the contract
            in `fleet.toml`.
        lines: The number of repair lines in the first workshop, in place of the fleet's own.
        min_stock: A stock floor for every type, in place of the fleet's own.
        time_limit: The most seconds that one point may take.
        gap: The search ends when the plan is proven to be this close to the best. A gap of 0.01 is 1%.

    Returns:
        A row and a plan for each point of the front.

    Raises:
        InputError: The fleet's files or an option cannot be used.
    """
    overrides = Overrides.given(contract, lines, min_stock, time_limit, gap)
    count = _count(points)
    return front_of_fleet(load_fleet(as_source(folder)), overrides, count, as_path(out))


def study(
    folder: Source,
    *,
    points: int | str = 12,
    contracts: Sequence[str] = (),
    lines: Sequence[int] = (),
    min_stock: Sequence[int] = (),
    extra_spares: Sequence[int] = (),
    time_limit: float | None = None,
    gap: float | None = None,
    on_stage: Callable[[str], None] = lambda stage: None,
) -> dict[str, FrontTables]:
    """Find a front for every combination of contract, lines, stock floor and extra spares.

    A list that is given takes the place of the one under `[scenarios]` in `fleet.toml`. Unlike the
    command, this function publishes nothing.

    Args:
        folder: A fleet folder, or a dict of Polars or pandas frames by table name, with the content of
            `fleet.toml` as a dict under `"settings"`.
        points: How many points a front gets, both ends included, or `"all"`.
        contracts: The contracts to compare.
        lines: The numbers of repair lines to try in the first workshop.
        min_stock: The stock floors to try, each for every type.
        extra_spares: The numbers of further spares to try, each for every type.
        time_limit: The most seconds that one point may take.
        gap: The search ends when the plan is proven to be this close to the best. A gap of 0.01 is 1%.
        on_stage: A function that is called with each scenario's name as its search begins.

    Returns:
        The front of each scenario, by the scenario's name.

    Raises:
        InputError: The fleet's files or an option cannot be used.
    """
    overrides = Overrides.given(time_limit=time_limit, gap=gap)
    count = _count(points)
    lists = {"contracts": contracts, "lines": lines, "min_stock": min_stock, "extra_spares": extra_spares}
    try:
        scenarios = Scenarios.model_validate({name: given for name, given in lists.items() if given != ()})
    except ValidationError as invalid:
        faults = ((f"{each['loc'][0]} = {each['input']!r}", each["msg"]) for each in invalid.errors())
        raise InputError(error(*fault, "option") for fault in faults) from None
    return study_fleet(load_fleet(as_source(folder)), overrides, count, scenarios, on_stage=on_stage)


def _count(points: int | str) -> int | None:
    if points == "all":
        return None
    if not isinstance(points, int) or points < 2:
        raise InputError([error(f"points = {points!r}", "is neither 'all' nor a number from 2", "option")])
    return points
