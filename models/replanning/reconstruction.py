"""What has happened since the register: the events, and the published plan where they are silent."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

from models.domain.events import Event, Kind
from models.domain.plan import Plan, Purchase, Repair, Replacement
from models.domain.problem import Key, Problem
from models.domain.result import OnWingTask
from models.fleet.state import Decision, FleetState
from models.fleet.transitions import purchases_in_effect, violations
from models.replanning.conflicts import EventConflict
from models.replanning.event_handler import EventHandler
from models.replanning.failures import fit_spare


@dataclass(frozen=True)
class Observations:
    """All that is known about the time since the register."""

    problem: Problem
    plan: Plan
    events: tuple[Event, ...]
    now: int
    seen: frozenset[str]
    begun: frozenset[str]
    on_wing: tuple[OnWingTask, ...] = ()
    """These were published beside the plan."""
    disproved: frozenset[Decision] = frozenset()
    """Published decisions that cannot have happened."""

    def without(self, decision: Decision) -> "Observations":
        return replace(self, disproved=self.disproved | {decision})


class Reconstruction:
    """One account of the steps up to now. It stops at the first event that does not fit, `conflict`."""

    def __init__(self, observations: Observations) -> None:
        self.observations = observations
        self.state = FleetState(observations.problem)
        self.handler = EventHandler(self.state, observations.plan, observations.seen)
        self.assumed: list[Decision] = []
        self.assumed_on_wing: list[OnWingTask] = []
        self.begun = set(observations.begun)
        self.standing_still: set[str] = set()
        """The systems that a failure keeps on the ground in the latest step."""
        self.conflict: EventConflict | None = None
        self._pending: dict[int, list[Decision]] = defaultdict(list)
        self._orders: dict[int, list[Purchase]] = defaultdict(list)
        for step, order in _placed_orders(observations):
            self._orders[step].append(order)
        self.on_order = self._orders[observations.now + 1]
        """These orders are placed, but their old components are still to be used."""
        decisions: list[Decision] = [*observations.plan.replacements, *observations.plan.repairs]
        for decision in decisions:
            if decision not in observations.disproved:
                self._pending[decision[0]].append(decision)
        try:
            self._walk()
        except EventConflict as conflict:
            self.conflict = conflict

    def _walk(self) -> None:
        now, events = self.observations.now, defaultdict(list)
        for event in self.observations.events:
            events[min(max(event.step, 1), now)].append(event)
        on_wing = defaultdict(list)
        for work in self.observations.on_wing:
            on_wing[work.step].append(work)
        for step in range(1, now + 1):
            for order in self._orders[step]:
                self._assume(order)
            for event in events[step]:
                self._apply(event)
            self.state.hand_back(step)
            self.standing_still = {position.system for position in self.state.failed}
            for system in self.standing_still:
                self.state.open_window(system, step)
            if step < now:
                for decision in self._pending[step]:
                    self._assume(decision)
                for work in on_wing[step]:
                    self._assume_on_wing(work)
        self._finish_begun_windows(now)
        for position in list(self.state.failed):
            if (self.state.installed[position].part.component.key, now) not in self.handler.kept_on:
                fit_spare(self.state, position, self.observations.plan, now)

    def _apply(self, event: Event) -> None:
        while True:
            try:
                return self.handler.apply(event)
            except EventConflict as conflict:
                # The event may follow on from work that was published for its own step.
                about = (each for each in self._pending[event.step] if conflict.about in _concerns(each))
                if not any(self._assume(decision) for decision in about):
                    raise

    def _assume(self, decision: Decision) -> bool:
        if decision in self.handler.accounted_for or not self._possible(decision):
            return False
        self.state.apply(decision)
        self.assumed.append(decision)
        self.handler.accounted_for.add(decision)
        return True

    def _assume_on_wing(self, work: OnWingTask) -> None:
        stay = self.state.installed.get(work.position)
        if stay is None or stay.part.component.serial != work.serial or work.task not in stay.life:
            return
        key = stay.part.component.key, work.task
        if key in self.handler.done_early or stay.life[work.task].done >= work.step:
            self.handler.done_early.discard(key)
            return
        life = stay.part.programme.after_visit(self.state.life_in(stay, work.step), (work.task,), work.step)
        self.state.read(stay.part, work.step, life)
        self.assumed_on_wing.append(work)

    def _possible(self, decision: Decision) -> bool:
        """Lines are not asked about, since they depend on later news."""
        if violations(self.state, decision):
            return False
        if isinstance(decision, Replacement):
            step, position, _, serial_in = decision
            on_shelf = self.state.parts[position.type, serial_in].on_shelf(step)
            # A move from one position to another is only ever reported.
            return on_shelf and self.state.has_slot(position.system, step)
        return all(self.state.parts[key].scrapped is None for key in _concerns(decision))

    def _finish_begun_windows(self, now: int) -> None:
        for key, step in self.handler.kept_on:
            if step == now and (position := self.state.parts[key].position):
                self.begun.add(position.system)
        for decision in self._pending[now]:
            if isinstance(decision, Replacement) and decision.position.system in self.begun:
                self._assume(decision)

    def latest_assumption(self, about: Key | None) -> Decision | None:
        doubtful = (each for each in reversed(self.assumed) if not isinstance(each, Purchase))
        assumed = (each for each in doubtful if each not in self.handler.facts)
        return next((each for each in assumed if about in _concerns(each)), None)

    def fits(self, event: Event) -> bool:
        """Tell whether the event, and every one before it, fits."""
        events = self.observations.events
        return self.conflict is None or events.index(self.conflict.event) > events.index(event)


def _placed_orders(observations: Observations) -> Iterator[tuple[int, Purchase]]:
    """Yield each order whose day has passed, with the step from which its old component is to be discarded.

    An order stands even if a report shows that the old component was used once more."""
    now = observations.now
    used = {
        event.serial_in or event.serial: event.step
        for event in observations.events
        if event.kind in (Kind.REPLACED, Kind.REPAIR_STARTED, Kind.REPAIR_DONE)
    }
    for step, order in purchases_in_effect(observations.plan):
        if order.order_step < now and order not in observations.disproved:
            yield min(max(step, used.get(order.replaces, 0) + 1), now + 1), order


def _concerns(decision: Decision) -> list[Key]:
    if isinstance(decision, Replacement):
        return [(decision.position.type, serial) for serial in (decision.serial_out, decision.serial_in)]
    return [decision.key if isinstance(decision, Repair) else (decision.type, decision.replaces)]


def resolve_conflicts(observations: Observations) -> tuple[Reconstruction, dict[str, str]]:
    """Return the history that fits the most events, and why each of the others is rejected.

    An event beats an assumption: a component's assumed moves are taken back, the latest first, until the
    event fits. If it never does, or an earlier event then no longer fits, it is the event that goes."""
    rejected = {}
    history = Reconstruction(observations)
    while conflict := history.conflict:
        trial = history
        while trial.conflict and trial.conflict.event is conflict.event:
            if (assumption := trial.latest_assumption(trial.conflict.about)) is None:
                break
            trial = Reconstruction(trial.observations.without(assumption))
        if trial.fits(conflict.event):
            history = trial
        else:
            rejected[conflict.event.id] = conflict.reason
            others = tuple(event for event in history.observations.events if event is not conflict.event)
            history = Reconstruction(replace(history.observations, events=others))
    return _within_lines(history), rejected


def _within_lines(history: Reconstruction) -> Reconstruction:
    """Take back the assumed repairs that found no line, unless an event shows that they did start."""
    shown: set[Decision] = set()
    while repair := _without_a_line(history.state, set(history.assumed) - shown):
        trial = Reconstruction(history.observations.without(repair))
        if trial.conflict:
            shown.add(repair)
        else:
            history = trial
    return history


def _without_a_line(state: FleetState, doubtful: set[Decision]) -> Repair | None:
    """Return the first of the doubtful repairs that found no free line when it was to start."""
    ends: dict[str, list[int]] = defaultdict(list)
    # The state fills in a repair's tasks, so it knows the published one only by its identity.
    published = {each.identity: each for each in doubtful if isinstance(each, Repair)}
    repairs = [(trip.repair, trip.line_free) for trip in state.trips if trip.repair and not trip.is_exchange]
    for repair, line_free in sorted(repairs, key=lambda each: (each[0].start, each[0].identity in published)):
        held = ends[repair.workshop] = [end for end in ends[repair.workshop] if end > repair.start]
        is_full = len(held) >= state.workshops[repair.workshop].lines_at(repair.start)
        if is_full and repair.identity in published:
            return published[repair.identity]
        held.append(line_free)
    return None
