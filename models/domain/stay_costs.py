"""What one stay at a position costs, by the step in which it ends."""

from collections.abc import Mapping

import numpy as np

from models.domain.interval_costs import LONGEST_LIFE
from models.domain.problem import ComponentType, System


def stay_costs(
    kind: ComponentType, system: System, start: int, used: Mapping[str, float], last_step: int | None
) -> np.ndarray:
    """Return the cost, by its type's curve, of coming off in each step 0..T, and at T+1 of being cut off.

    `used` is what the component had used when it went on, or when the horizon began if that is later.
    `last_step` is its first limit's, which may lie past the horizon; None if it has no limit."""
    costs = kind.interval_costs
    after = len(system.occasion_costs) + 1
    first = max(start, 1)
    assert costs is not None
    row_start = start
    if kind.wear_meter:
        rate = system.rate(kind.wear_meter)
        age = min(round(used.get(kind.wear_meter, 0.0) / rate), LONGEST_LIFE) if rate > 0 else 0
        costs = costs.at_rate(max(rate, 1e-9))
        start = first - age
        row_start = 1 - age
    lengths = np.maximum(np.arange(after + 1) - start, 0)
    cut_off = after - start
    if not kind.life_priced:
        return costs.row(row_start, cut_off)[lengths]

    longest = costs.span() if last_step is None else last_step - start
    longest = max(min(longest, LONGEST_LIFE), cut_off if last_step is None else 1)
    new = costs.row(max(row_start, 1), longest) + kind.cheapest.cost
    best_rate = (new[1:] / np.arange(1, longest + 1)).min()
    if last_step is None:
        best_rate = min(best_rate, max(new[-1] - new[-2], 0.0))
    curve = costs.row(row_start, max(longest, cut_off)) + kind.cheapest.cost
    curve -= best_rate * np.arange(len(curve))
    # Risk already survived is not paid, but neither is it a gain.
    curve -= curve[min(first - start, longest) : longest + 1].min(initial=0.0)
    curve[cut_off] = curve[cut_off : max(longest, cut_off) + 1].min()
    return np.maximum(curve[lengths], 0.0)
