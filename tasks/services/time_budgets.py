"""How long the commands that solve many times may take."""

import math

from data.assembly.load import Fleet
from data.assembly.overrides import Overrides
from models.domain.problem import Problem
from models.solve_params import SolveParams

ANSWER_SECONDS = 240.0
"""All the solves of one `size` share so many, and one `front` takes no more."""
SCENARIO_SECONDS = 55.0
"""One scenario's front in a study gets so many on one core."""
_LEAST_FRONT_SECONDS = 17.0
_SECONDS_A_POSITION_STEP = 0.0006
"""Each point of a front gets so much. Longer narrows the gaps only a little."""


def front_seconds(problem: Problem, points: int | None) -> float:
    """Return the seconds for all the solves of one `front`."""
    wanted = _SECONDS_A_POSITION_STEP * len(problem.installed) * problem.steps * (points or 0)
    return min(max(wanted, _LEAST_FRONT_SECONDS), ANSWER_SECONDS)


def limits(
    fleet: Fleet, overrides: Overrides, seconds: float, exact: bool = False
) -> tuple[SolveParams, float]:
    """Return the limits for one solve, and the seconds for all. A --time-limit lifts the latter.

    Neighbouring answers differ by less than the nightly plan's default gap, so here the default is none.
    `exact` drops the shared time and the gap in fleet.toml as well.
    """
    own, stated = overrides.solve_params(fleet), fleet.settings.solver.model_fields_set
    gap_stated = overrides.gap is not None or ("gap" in stated and not exact)
    unshared = exact or overrides.time_limit is not None
    return SolveParams(own.time_limit, own.gap if gap_stated else 0.0), math.inf if unshared else seconds
