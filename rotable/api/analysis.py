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
    """One Pareto front of so many points, or of "all"; also written to `out` if that is given."""
    overrides, count = Overrides.given(contract, lines, min_stock, time_limit, gap), _count(points)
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
    """The front of each scenario, by its name. A list that is given replaces that of [scenarios]."""
    overrides, count = Overrides.given(None, None, None, time_limit, gap), _count(points)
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
