"""What really happens in one run. Policies read it and decide; it alone knows the draws."""

from collections import Counter, defaultdict
from math import inf

from models.domain.life import TOLERANCE
from models.domain.plan import Plan, Purchase, Repair, Replacement, placeholder
from models.domain.problem import Position, Problem, RepairOption
from models.domain.programme import Workscope
from models.fleet.component import ComponentState, Stay, Trip
from models.fleet.state import FleetState
from models.replanning.failures import fit_spare
from models.simulation.random_streams import RandomStreams

_NO_PLAN = Plan()


class Simulator:
    """Drives a FleetState. A failure is known at the end of its step, and an overrun at the end of its
    repair's first. A system with a component that has failed or run out stands still, free for any work.

    With no `streams` nothing goes wrong, and a component that has run out waits for the next window."""

    def __init__(self, problem: Problem, streams: RandomStreams | None) -> None:
        self.problem, self.state, self.step = problem, FleetState(problem), 1
        self.deadlines: dict[Position, float] = {}
        """The last step in which each installed component can come off within its limits."""
        self.disturbed: set[str] = set()
        """The types that had a failure, a limit passed or an overrun in the step before."""
        self.failures: list[Stay] = []
        self.waiting_steps = self.steps_past_limit = 0
        self.steps_short: Counter[str] = Counter()
        """For each type, the steps that its positions ended waiting for a spare."""

        self._streams = streams
        self._ending: dict[float, list[tuple[Stay, bool]]] = defaultdict(list)
        """The stays that fail (True) or run out at the end of each step, if they last until then."""
        self._broken: set[Position] = set()
        self._just_started: list[Trip] = []
        self._repairs: Counter[str] = Counter()
        ages = (task.max_age for kind in problem.types.values() for task in kind.tasks)
        dates = (clock.due for each in problem.components for clock in each.clocks.values())
        loans = (each.return_by for each in problem.components)
        self._perishable = any(limit is not None for limit in (*ages, *dates, *loans))
        for part in list(self.state.parts.values()):
            if part.component.ordered is not None:
                self.order(part)
        for position in self.state.installed:
            self._watch(position)
        self.state.expire(1)

    def _watch(self, position: Position) -> None:
        stay = self.state.installed[position]
        last = self.state.last_step(position)
        self.deadlines[position] = inf if last is None else last
        if self._streams is None:
            return
        self._ending[max(self.deadlines[position], self.step)].append((stay, False))
        self._ending[self._streams.failure_step(stay) or inf].append((stay, True))

    def can_work(self, position: Position) -> bool:
        """Whether its system stands long enough in this step."""
        system = self.state.systems[position.system]
        needed = self.problem.types[position.type].work_time
        return self.step in system.windows and system.gaps.get(self.step, inf) >= needed - TOLERANCE

    def swap(self, position: Position, plan: Plan = _NO_PLAN) -> bool:
        """Replaces what is there, if a spare and a hangar slot are to be had. `plan` may name the spare."""
        stay = self.state.installed[position]
        if stay.part.order and self._gets_its_successor(stay):
            self.state.release_successor(position, self.step)
        fit_spare(self.state, position, plan, self.step)
        if self.state.installed[position] is stay:
            return False
        self._broken.discard(position)
        self._watch(position)
        return True

    def _gets_its_successor(self, stay: Stay) -> bool:
        in_time = stay.part.delivery(self.step) == self.step
        return in_time and self.state.has_slot(stay.position.system, self.step)

    def spares_for(self, position: Position) -> int:
        """Count the spares that could go on there in this step."""
        stay = self.state.installed[position]
        successor = stay.part.order is not None and self._gets_its_successor(stay)
        return len(self.state.shelf(position.type, self.step)) + successor

    def serve_standstills(self, plan: Plan = _NO_PLAN) -> list[Replacement]:
        """Every policy's first act in a step: the longest wait gets the first spare."""
        return [self.state.replacements[-1] for each in list(self.state.failed) if self.swap(each, plan)]

    def arrival(self, trip: Trip, option: RepairOption) -> int:
        """Return the step in which a component reaches that workshop, if it has left or leaves now."""
        return (trip.leaves_from if trip.sent else max(trip.leaves_from, self.step)) + option.transport_in

    def send(self, trip: Trip, option: RepairOption, tasks: Workscope | None) -> bool:
        """Starts its repair there, if it has arrived and a line is free. Once it travels it is bound."""
        if option.transport_in and not trip.sent and trip.leaves_from <= self.step:
            trip.sent, trip.leaves_from, trip.workshop = True, self.step, option.workshop
        workshop = self.problem.workshops[option.workshop]
        if self.arrival(trip, option) > self.step or self.step in workshop.closed:
            return False
        key = trip.part.component.key
        end = workshop.repair_end(self.step, self.problem.visit_time(key, workshop.name, tasks))
        if not self.state.has_line(workshop.name, self.step, end):
            return False
        self.state.apply(Repair(self.step, *key, workshop.name, tasks=tasks))
        if not option.exchange:
            self._just_started.append(trip)
        return True

    def order(self, part: ComponentState) -> None:
        """Orders a new component in place of this one, which is discarded when it next comes off."""
        type_name, serial = part.component.key
        ordered = self.step if part.component.ordered is None else part.component.ordered
        self.state.apply(Purchase(ordered, type_name, placeholder(serial), serial))

    def finish_step(self) -> None:
        """Draws what went wrong in this step, and moves to the next."""
        state = self.state
        self.disturbed = set()
        self.waiting_steps += len({position.system for position in self._broken})
        if self._streams is not None:
            self._draw_overruns(self._streams)
        self._just_started = []
        for stay, fails in self._ending.pop(self.step, ()):
            if state.installed[stay.position] is stay:
                state.failed.setdefault(stay.position, self.step + 1)
                self.disturbed.add(stay.position.type)
                if fails:
                    self.failures.append(stay)
                    self._broken.add(stay.position)
        past_limit = [position for position in state.failed if self.deadlines[position] <= self.step]
        self.steps_past_limit += len({position.system for position in past_limit})
        self.steps_short.update(
            position.type
            for position, since in state.failed.items()
            if since <= self.step or position in past_limit
        )
        self.step += 1
        if self.step <= self.problem.steps:
            state.hand_back(self.step)
            self._broken &= state.failed.keys()
            for position in state.failed:
                state.open_window(position.system, self.step)
            if self._perishable:
                state.expire(self.step)

    def _draw_overruns(self, streams: RandomStreams) -> None:
        for trip in self._just_started:
            name, option = trip.part.kind.name, trip.option
            usual = self.problem.visit_time(trip.part.component.key, option.workshop, trip.tasks)
            actual = streams.repair_time(name, self._repairs[name], usual)
            self._repairs[name] += 1
            if actual > usual:
                end = self.problem.workshops[option.workshop].repair_end(self.step, actual)
                self.state.end_repair(trip.part, end)
                self.disturbed.add(name)
