"""The fleet as it stands now: the register, amended by the events and rolled forward along the plan."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from models.checker import check
from models.domain.plan import Plan, Replacement
from models.domain.problem import Key, Pin, Position, Problem
from models.domain.result import OnWingTask
from models.fleet.capacity import Capacity
from models.fleet.component import stand_in_serial
from models.fleet.history import problem_with_history
from models.fleet.lines import on_free_lines
from models.fleet.state import FleetState
from models.reliability.stockout import leave_room
from models.replanning.diff import removals_of
from models.replanning.failures import with_failures
from models.replanning.horizon import advance, shifted_task, stitch


@dataclass(frozen=True)
class Reconciliation:
    """What has been done and what is known by now, and what became of each event."""

    problem: Problem
    """It has the actual repair times and all else that the events tell."""
    plan: Plan
    """What has happened, and then what is left of the published plan, which may no longer hold."""
    done: Plan
    """The decisions that stand: those before now's step, and those in it that are known or have begun."""
    now: int
    closed: frozenset[str] = frozenset()
    """The systems that take no new work in now's step."""
    begun_early: frozenset[str] = frozenset()
    """These systems' windows in the next step have begun, on their eve."""
    assumed: tuple[Replacement, ...] = ()
    assumed_on_wing: tuple[OnWingTask, ...] = ()
    rejected: Mapping[str, str] = field(default_factory=dict)
    """This has the reason for each event that does not fit."""
    superseded: frozenset[str] = frozenset()
    """The events older than the register that no longer hold."""
    disruptions: Mapping[str, Key | None] = field(default_factory=dict)
    """The new events that are more than confirmations, with the component that each is about."""
    needs_replan: bool = False
    """An event asks for a new plan, or a published decision has fallen away."""
    missed_pins: tuple[Pin, ...] = ()
    """It is too late to keep these. `problem` is without them."""
    warnings: tuple[str, ...] = ()
    overtaken: frozenset[Replacement] = frozenset()
    """These published removals have lost their reason, as when the component has failed or come off since."""
    released: frozenset[Position] = frozenset()
    """The work at these positions is planned afresh, since what held it in place is gone."""
    deliveries: Mapping[str, str] = field(default_factory=dict)
    """For each event that filled an order, this has the serial for which that was placed."""

    @classmethod
    def of(cls, state: FleetState, future: Plan, now: int, lines: Plan | None = None) -> "Reconciliation":
        """`state` holds all that is done, and `future` is the rest of the published plan. A repair that is
        done keeps its line in `lines`."""
        done = state.plan()
        line = {repair.identity: repair.line for repair in (lines or Plan()).repairs}
        started = tuple(
            repair._replace(line=line.get(repair.identity, repair.line)) for repair in done.repairs
        )
        orders = done.purchases + future.purchases
        whole = Plan(done.replacements + future.replacements, started + future.repairs, orders)
        problem = leave_room(replace(problem_with_history(state), now=now))
        if state.failed:
            problem = with_failures(problem, advance(problem, whole, now, done)[0], state.failed)
        whole = on_free_lines(problem, whole)
        standing = {repair.identity for repair in started}
        repairs = tuple(each for each in whole.repairs if each.identity in standing)
        done = replace(done, repairs=repairs, purchases=whole.before(now).purchases)
        return cls(problem, whole, done, now, overtaken=frozenset(_overtaken(state, future, problem)))

    @property
    def disrupted_types(self) -> set[str]:
        """Return the types whose planned work the events have upset."""
        positions = self.released.union(each.position for each in self.overtaken)
        return {key[0] for key in self.disruptions.values() if key} | {each.type for each in positions}

    def releasing(self, positions: frozenset[Position], frozen_steps: int) -> "Reconciliation":
        """Ask for the work at these positions to be planned afresh, with no price on changing it."""
        if not positions:
            return self
        later = (each for each in self.plan.replacements if each.step >= self.now + frozen_steps)
        work = {each for each in later if each.position in positions}.difference(self.done.replacements)
        released = self.released | positions
        return replace(self, overtaken=self.overtaken | work, released=released, needs_replan=True)

    def without_overtaken(self, rest: Plan) -> Plan:
        """Return the residual problem's plan, less the work that no one expects any more."""
        gone = set(Plan(tuple(self.overtaken)).shifted(1 - self.now).replacements)
        repairs = {repair for repair, removal in removals_of(rest) if removal in gone}
        return Plan(
            tuple(each for each in rest.replacements if each not in gone),
            tuple(each for each in rest.repairs if each not in repairs),
            rest.purchases,
        )

    @property
    def calls_for_replan(self) -> bool:
        """Tell whether an event asks for a new plan, or the published one no longer holds."""
        return self.needs_replan or not check(*self.residual_problem()).sound

    def after(self, step: int) -> "Reconciliation":
        """Return the same state in a horizon that begins at `step`, which is not later than now.

        It is priced on its own, not as the rest of a longer one, so the weight stays."""
        if step == 1:
            return self
        problem, plan = advance(self.problem, self.plan, step)
        done = self.done.shifted(1 - step)
        replacements = tuple(each for each in done.replacements if each.step >= 1)
        repairs = tuple(filter(set(plan.repairs).__contains__, done.repairs))
        orders = tuple(each for each in done.purchases if each in plan.purchases)
        return replace(
            self,
            problem=replace(problem, weight=self.problem.weight),
            plan=plan,
            done=Plan(replacements, repairs, orders),
            now=self.now - step + 1,
            overtaken=frozenset(Plan(tuple(self.overtaken)).shifted(1 - step).replacements),
            assumed_on_wing=tuple(shifted_task(each, 1 - step) for each in self.assumed_on_wing),
            assumed=Plan(self.assumed).shifted(1 - step).replacements,
        )

    def residual_problem(self) -> tuple[Problem, Plan]:
        """Return what is left to decide from now's step on, and the plan for it so far."""
        return self._residual

    @cached_property
    def _residual(self) -> tuple[Problem, Plan]:
        problem, plan = advance(self.problem, self.plan, self.now, self.done)
        closed = self.closed | self._without_a_slot(problem, plan)
        idle = self.begun_early - {each.position.system for each in plan.replacements if each.step == 2}
        shut = {(name, 1) for name in closed} | {(name, 2) for name in idle}
        systems = {
            name: replace(system, windows=frozenset(s for s in system.windows if (name, s) not in shut))
            for name, system in problem.systems.items()
        }
        just_fitted = {each.position for each in self.done.replacements if each.step == self.now}
        components = []
        pins = [*problem.pins, *(Pin(position, 1, False) for position in sorted(just_fitted))]
        for component in problem.components:
            failure, due = component.failure, component.off_by
            if failure and component.position and failure.first_spare <= problem.steps:
                # A pin gets it the spare, floor or not; the due date keeps another's limit from taking that.
                pins.append(Pin(component.position, failure.first_spare, True))
                due = failure.first_spare
            if failure or component.fitted or component.readings or component.moved:
                component = replace(
                    component, off_by=due, fitted=frozenset(), failure=None, readings={}, moved=frozenset()
                )
            if component.scrapped is None:
                components.append(component)
        scrapped = {(each.since, *each.key) for each in problem.components if each.scrapped is not None}
        plan = replace(plan, repairs=tuple(each for each in plan.repairs if each.identity not in scrapped))
        return replace(problem, systems=systems, components=tuple(components), pins=tuple(pins)), plan

    def _without_a_slot(self, problem: Problem, plan: Plan) -> set[str]:
        """Work already done in now's step holds its slots. The rest go to published work first."""
        inside = {each.position.system for each in self.done.replacements if each.step == self.now}
        if not inside:
            return set()
        planned = {each.position.system for each in plan.replacements if each.step == 1}
        others = [name for name, system in problem.systems.items() if 1 in system.windows]
        others = [name for name in others if name not in inside and name not in self.closed]
        others.sort(key=lambda name: name not in planned)
        capacity = Capacity(problem)
        for name in (*inside, *others):
            if name in inside or capacity.has_slot(name, 1):
                capacity.take_slot(name, 1)
        return set(others).difference(capacity.occasions[1])

    def stitched(self, later: Plan) -> Plan:
        """Return the whole plan, given one for the problem of `residual_problem`."""
        return on_free_lines(self.problem, stitch(self.done, later, self.now))


def _overtaken(state: FleetState, future: Plan, problem: Problem) -> Iterator[Replacement]:
    latest = {each.position: each.serial_out for each in state.replacements}
    first_spares = {each.key: each.failure.first_spare for each in problem.components if each.failure}
    for position, each in {each.position: each for each in sorted(future.replacements, reverse=True)}.items():
        if position in state.failed:
            key = state.installed[position].part.component.key
            if (each.step, each.serial_out) != (first_spares[key], key[1]):
                yield each
        elif latest.get(position) in (each.serial_out, stand_in_serial(each.serial_out, position)):
            yield each
