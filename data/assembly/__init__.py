"""Validated tables to a `Problem`. Dates, zones and units end here."""

from dataclasses import replace

from data.assembly.compliance import Compliance
from data.assembly.components import build_components, with_promises
from data.assembly.look_ahead import steps_ahead
from data.assembly.pins import build_pins
from data.assembly.remembering import remembered
from data.assembly.systems import build_systems, build_uses, require_use
from data.assembly.timetable import Timetable
from data.assembly.types import build_types, with_months, with_removal_rates
from data.assembly.workshops import build_workshops
from data.time.calendar import Calendar
from data.validation.fleet import Fleet
from models.domain.problem import Outlook, Problem
from models.reliability.overruns import allow_for_overruns
from models.reliability.stockout import leave_room


def build_problem(fleet: Fleet, calendar: Calendar | None = None) -> Problem:
    """Build the problem over the fleet's own calendar, or over any other on its grid of steps."""
    return leave_room(timetable_and_problem(fleet, calendar or fleet.calendar)[1])


@remembered
def timetable_and_problem(fleet: Fleet, calendar: Calendar) -> tuple[Timetable, Problem]:
    """Lay out the timetable on a calendar, and build the problem over it, with no line held back yet."""
    timetable = Timetable(fleet, calendar)
    return timetable, problem_on(fleet, timetable)


def problem_on(fleet: Fleet, timetable: Timetable) -> Problem:
    """Build the problem over a timetable that is already laid out, with no line held back yet."""
    compliance = Compliance(fleet, timetable.calendar)
    problem = _within_horizon(fleet, timetable, compliance)
    if steps := steps_ahead(problem, timetable):
        problem = _looking_ahead(problem, timetable, compliance, steps)
    chance = fleet.settings.workshop.overrun_chance
    return allow_for_overruns(problem, chance) if chance else problem


def _within_horizon(fleet: Fleet, timetable: Timetable, compliance: Compliance) -> Problem:
    calendar, settings = timetable.calendar, fleet.settings
    types = build_types(fleet, calendar, compliance)
    uses = build_uses(timetable, types)
    require_use(timetable, uses, types, compliance.pool)
    systems = build_systems(timetable, uses, types)
    components = build_components(compliance.pool, calendar, systems, uses, types)
    types = with_removal_rates(fleet, calendar, types, systems, components)
    problem = Problem(
        steps=calendar.steps,
        systems=systems,
        types=with_months(fleet, calendar, compliance, types, components),
        workshops=build_workshops(fleet, calendar, types, components),
        components=components,
        contract=settings.plan.contract,
        weight=settings.plan.weight,
        end_cost=settings.horizon.end_cost is not False,
        hangar_slots=settings.hangar.slots,
        pins=build_pins(fleet, calendar, systems, components),
        room_for_failures=settings.workshop.room_for_failures,
        margin=settings.plan.margin,
    )
    return with_promises(problem, compliance.pool, calendar)


def _looking_ahead(problem: Problem, timetable: Timetable, compliance: Compliance, steps: int) -> Problem:
    """Add the systems over the steps after the horizon, and make all that is dated reach as far."""
    fleet, later, types = timetable.fleet, timetable.ahead(steps), problem.types
    whole = timetable.calendar.from_step(1, problem.steps + steps)
    return replace(
        problem,
        types=with_months(fleet, whole, compliance, types, problem.components),
        workshops=build_workshops(fleet, whole, types, problem.components),
        ahead=Outlook(steps, build_systems(later, build_uses(later, types), types)),
    )
