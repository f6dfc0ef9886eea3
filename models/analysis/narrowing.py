"""Narrows a problem to a few types, with stand-ins for what the rest of a plan holds."""

from collections.abc import Collection, Iterable
from dataclasses import replace

from models.domain.plan import Plan, Replacement
from models.domain.problem import (
    Component,
    ComponentType,
    Pin,
    Position,
    Problem,
    RepairOption,
    State,
    Workshop,
)
from models.fleet.capacity import Capacity
from models.fleet.lines import lines_left

_REST = "\0"
"""The name of a stand-in for all the other types, and of its workshop. No fleet has it."""


def spliced(rest: Plan, own: Plan) -> Plan:
    """Join two plans for different types. The lines are left for the checker to number."""
    both = rest.joined(own)
    return replace(both, repairs=tuple(each.without_line for each in both.repairs))


def around(problem: Problem, types: Collection[str], rest: Plan) -> Problem:
    """Narrow a problem to these types, with the lines and slots that the rest of a plan leaves."""
    narrowed = replace(problem.of_types(types), workshops=lines_left(problem, types, rest))
    return _with_occasions(narrowed, rest.replacements) if Capacity(problem).slots else narrowed


def near_a_system(
    problem: Problem, plan: Plan, type_name: str, system: str, steps: Collection[int]
) -> tuple[Problem, Plan]:
    """Narrow a problem and its plan to what changes if one type's work on a system moves among these steps.

    Its figures differ from the whole plan's by a constant. Types with on-wing tasks stay, as those follow the
    stops."""
    on_wing = {each.type for each in problem.components if problem.programme(*each.key).on_wing}
    types = {type_name, *on_wing}
    rest = plan.of_types(problem.types.keys() - types)
    # The move may send the type's spares to other systems, with their on-wing tasks.
    systems = problem.systems if type_name in on_wing else {system}
    stops = [each for each in rest.replacements if each.position.system in systems or each.step in steps]
    narrowed = replace(problem.of_types(types), workshops=lines_left(problem, types, rest))
    narrowed = _with_occasions(narrowed, stops)
    spares = (each.serial for each in narrowed.components if each.type == _REST and not each.position)
    holder, stand_ins = {name: name for name in problem.systems}, []
    for position, step, _ in (pin for pin in narrowed.pins if pin.position.type == _REST):
        stand_ins.append(Replacement(step, position, holder[position.system], next(spares)))
        holder[position.system] = stand_ins[-1].serial_in
    return narrowed, spliced(Plan(tuple(stand_ins)), plan.of_types(types))


def _with_occasions(problem: Problem, others: Iterable[Replacement]) -> Problem:
    """The others' occasions hold their slots as the pins of a part that is free, and back the next day."""
    occasions = sorted({(each.position.system, each.step) for each in others})
    positions = [Position(name, _REST) for name in dict.fromkeys(name for name, _ in occasions)]
    stand_in = ComponentType(_REST, (RepairOption(_REST, 1),), None, None, availability_weight=0.0)
    installed = (Component(_REST, each.system, State.INSTALLED, 0, each) for each in positions)
    return replace(
        problem,
        types={**problem.types, _REST: stand_in},
        workshops={**problem.workshops, _REST: Workshop(_REST, None)},
        components=(*problem.components, *installed),
        pins=(*problem.pins, *(Pin(Position(name, _REST), step, True) for name, step in occasions)),
    ).with_spares(_REST, len(occasions))
