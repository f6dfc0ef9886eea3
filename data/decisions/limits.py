"""How long the commands that solve many times may take."""

import math

from data.fleet import Fleet
from data.overrides import Overrides
from models.solver.request import Effort

ANSWER_SECONDS = 240.0
"""For all the solves of one `front` or `size`."""
SCENARIO_SECONDS = 55.0
"""For the front of one scenario in a study, on one core."""


def limits(fleet: Fleet, overrides: Overrides, seconds: float, exact: bool = False) -> tuple[Effort, float]:
    """The effort for one solve, and the seconds for all. A --time-limit lifts the latter.

    Neighbouring answers differ by less than the nightly plan's default gap, so here the default is none.
    `exact` drops the shared time and the gap in fleet.toml as well.
    """
    own, stated = overrides.effort(fleet), fleet.settings.solver.model_fields_set
    gap_stated = overrides.gap is not None or ("gap" in stated and not exact)
    unshared = exact or overrides.time_limit is not None
    return Effort(own.time_limit, own.gap if gap_stated else 0.0), math.inf if unshared else seconds
