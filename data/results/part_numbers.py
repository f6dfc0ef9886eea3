"""The real part numbers of components whose type is an interchangeable group."""

from models.domain.plan import Plan, placeholder
from models.domain.problem import Key, Problem


def part_numbers(problem: Problem, plan: Plan) -> dict[Key, str]:
    """Return them by type and serial. A placeholder has that of the component whose place it takes."""
    numbers = {each.key: each.part_number for each in problem.components if each.part_number}
    new = [(each.position.type, each.serial_in) for each in plan.replacements]
    new += [(each.type, each.serial) for each in plan.purchases]
    for name, serial in new:
        first = serial.rpartition(placeholder(""))[2]
        if (name, first) in numbers:
            numbers.setdefault((name, serial), numbers[name, first])
    return numbers
