"""A fleet whose every answer can be worked out at a glance."""

from tests.fleets import component_type, installed, problem, spare, system


def tight_fleet(*, spares=2, windows=(3, 6), min_stock=0, options=None, **fields):
    """Two pumps that last 3 steps must both come off in steps 3 and 6. A repair takes 2 steps, so one line
    returns one pump by step 6 and two lines return both: lines (up to 2) + spares must be at least 4, and
    spares at least 2."""
    return problem(
        8,
        [system("A", windows, 8), system("B", windows, 8)],
        [component_type(costs=[1, 1, 1], repair_time=2, min_stock=min_stock, options=options)],
        [installed("a", "A"), installed("b", "B"), *(spare(f"s{number}") for number in range(spares))],
        **fields,
    )
