"""What each kind of event does to a FleetState. One that does not fit raises before it changes anything."""

from collections import defaultdict
from dataclasses import replace

from models.domain.events import Event, Kind
from models.domain.plan import Plan, Repair, Replacement
from models.domain.problem import Component, Key, State, Workshop
from models.domain.programme import Action, Life, Workscope
from models.fleet.component import ComponentState
from models.fleet.state import Decision, FleetState
from models.replanning.conflicts import EventConflict, require
from models.replanning.readings import MeterReadings, PartMeters, life_after_repair, with_meters
from models.replanning.swaps import ReportedSwaps


class EventHandler:
    """Applies events to a FleetState, and notes how each bears on the published plan."""

    def __init__(self, state: FleetState, plan: Plan, seen: frozenset[str]) -> None:
        self.state, self.seen = state, seen
        self.facts: set[Decision] = set()
        self.accounted_for: set[Decision] = set()
        """Published decisions that an event has confirmed, brought forward or denied."""
        self.kept_on: set[tuple[Key, int]] = set()
        """Components that were reported not to have come off in a step."""
        self.done_early: set[tuple[Key, str]] = set()
        """These on-wing tasks were reported since the plan was published, and take the place of its next."""
        self.disruptions: dict[str, Key | None] = {}
        """The events that are more than confirmations, with the component that each is about."""
        self.needs_replan: set[str] = set()
        """These disruptions call for a new plan, even if the published one still holds."""
        self.system_meters, self._swaps = MeterReadings(state), ReportedSwaps(state, self.facts)
        self._part_meters = PartMeters(state)
        self._promised = {
            key
            for key, part in state.parts.items()
            if part.component.state in (State.SERVICEABLE, State.FROM_WORKSHOP) and part.component.since >= 1
        }
        """These are on order, or in a repair of which the register knows only when it is to end."""
        self._removals: dict[Key, list[Replacement]] = defaultdict(list)
        for replacement in sorted(plan.replacements, key=lambda each: each.step):
            self._removals[replacement.position.type, replacement.serial_out].append(replacement)
        self._repairs: dict[Key, list[Repair]] = defaultdict(list)
        for repair in plan.repairs:
            self._repairs[repair.key].append(repair)

    def apply(self, event: Event) -> None:
        """Carry the event out on the state, or raise EventConflict."""
        if event.kind is Kind.CAPACITY:
            return self._capacity(event)
        if event.kind is Kind.RECEIVED:
            return self._received(event)
        if event.kind in (Kind.READING, Kind.METER_CHANGED) and not event.serial:
            self.system_meters.read(event)
            return self._disruption(event, None, pressing=False)
        handlers = {
            Kind.READING: self._reading,
            Kind.METER_CHANGED: self._part_meters.change,
            Kind.REPAIR_ESTIMATE: self._repair_estimate,
            Kind.REPAIR_STARTED: self._repair_started,
            Kind.REPAIR_DONE: self._repair_done,
            Kind.REPLACED: self._replaced,
            Kind.NOT_REPLACED: self._not_replaced,
            Kind.SCRAPPED: self._scrapped,
            Kind.FAILURE: self._failure,
        }
        handlers[event.kind](event, self.find(event, event.serial, event.type))

    def find(self, event: Event, serial: str, type_name: str | None) -> ComponentState:
        """Return the component that an event names, or raise EventConflict unless there is just one."""
        types = [
            name
            for name in self.state.spares
            if type_name in (None, name) and (name, serial) in self.state.parts
        ]
        if not types:
            raise EventConflict(event, f"there is no {type_name or 'component'} with serial {serial}")
        if len(types) > 1:
            raise EventConflict(event, f"{' and '.join(types)} each have a serial {serial}; give the type")
        part = self.state.parts[types[0], serial]
        if part.exchanged and event.kind is Kind.REPAIR_ESTIMATE:
            return part
        if part.exchanged:
            raise EventConflict(
                event, f"{serial} was sent in exchange; report the serial that comes as received", part
            )
        if part.component.borrowed and part.scrapped is not None:
            raise EventConflict(event, f"{serial} is back with its owner", part)
        if part.position and event.kind in (Kind.FAILURE, Kind.REPLACED):
            system = self.state.systems[part.position.system]
            if not system.in_fleet(event.step):
                raise EventConflict(
                    event, f"{serial} is on {system.name}, which is not in the fleet then", part
                )
        if part.scrapped is not None or (part.condemned and event.kind is not Kind.REPLACED):
            raise EventConflict(event, f"{serial} is scrapped")
        return part

    def _disruption(self, event: Event, part: ComponentState | None, pressing: bool = True) -> None:
        self.disruptions[event.id] = part.component.key if part else None
        if pressing:
            self.needs_replan.add(event.id)

    def _end_repair(
        self,
        event: Event,
        part: ComponentState,
        end: int,
        tasks: Workscope | None = None,
        pressing: bool = False,
    ) -> None:
        assert part.trip is not None
        planned = part.trip.end, part.trip.tasks
        self.state.end_repair(part, end, tasks)
        if pressing or (end, part.trip.tasks) != planned:
            self._disruption(event, part, pressing)

    def _repair_estimate(self, event: Event, part: ComponentState) -> None:
        require(part.repair, event, part, "in repair")
        assert part.repair is not None
        start = part.repair.start
        workshop = self.state.workshops[part.repair.workshop]
        end = estimated_end(event, workshop, start)
        if end < max(event.step, 1):
            raise EventConflict(
                event, f"the repair of {event.serial} began longer ago than the estimate says it takes"
            )
        usual = self.state.problem.visit_time(part.repair.key, workshop.name, part.repair.tasks)
        overruns = end >= workshop.repair_end(start, usual + part.kind.delay_threshold)
        self._end_repair(event, part, end, pressing=overruns)

    def _repair_done(self, event: Event, part: ComponentState) -> None:
        tasks = _named_tasks(event, part)
        if part.position and tasks and {task.name for task in part.programme.on_wing}.issuperset(tasks):
            return self._done_on_wing(event, part, tasks)
        if self._is_promised(part, State.FROM_WORKSHOP):
            return self._arrived(event, part)
        require(part.repair, event, part, "in repair")
        assert part.trip is not None and part.repair is not None
        end, trip = max(event.step, part.repair.start + 1), part.trip
        self._end_repair(event, part, end, tasks)
        part.trip = None
        if event.meters or event.total:
            self._read(event, part, end, life_after_repair(trip, event))

    def _done_on_wing(self, event: Event, part: ComponentState, tasks: Workscope) -> None:
        if event.id not in self.seen:
            self.done_early.update((part.component.key, name) for name in tasks)
        life = self._part_meters.read(event, part)
        self._read(event, part, max(event.step, 1), part.programme.after_visit(life, tasks, event.step))

    def _reading(self, event: Event, part: ComponentState) -> None:
        self._read(event, part, max(event.step, 1), self._part_meters.read(event, part))

    def _read(self, event: Event, part: ComponentState, step: int, life: Life) -> None:
        self.state.read(part, step, life)
        self._disruption(event, part, pressing=False)

    def _repair_started(self, event: Event, part: ComponentState) -> None:
        if part.repair and part.repair.start == event.step:
            if event.workshop not in (None, part.repair.workshop):
                raise EventConflict(event, f"{event.serial} is in repair at {part.repair.workshop}", part)
            return
        if self._is_promised(part, State.FROM_WORKSHOP):
            return
        require(self.state.leaves_from(part, event.step) is not None, event, part, "waiting for repair")
        key = part.component.key
        # The published repair that this one stands for is the one before the component's next removal.
        later = [each.step for each in self._removals[key] if each.step > event.step]
        begun = {trip.repair.start for trip in part.trips if trip.repair}
        planned = [each for each in self._repairs[key] if each.start not in begun]
        planned = [each for each in planned if each.start >= 1 and (not later or each.start < later[0])]
        nearest = min(planned, key=lambda each: abs(each.start - event.step), default=None)
        sent_to = self.state.waiting[key].workshop if key in self.state.waiting else None
        workshop = _workshop_of(event, part, sent_to or (nearest.workshop if nearest else None))
        as_planned = nearest is not None and nearest.workshop == workshop
        tasks = self.state.workscope(part, nearest.tasks if nearest else None, event.step)
        # No task is taken for done that this workshop cannot do.
        tasks = tasks and tuple(name for name in tasks if part.programme.can_do(workshop, (name,)))
        repair = Repair(event.step, *key, workshop, nearest.line if nearest and as_planned else None, tasks)
        if nearest:
            self.accounted_for.add(nearest)
        if not as_planned or nearest is None or nearest.start != repair.start:
            self._disruption(event, part, pressing=False)
        self.state.apply(repair)
        self.facts.add(repair)

    def _replaced(self, event: Event, old: ComponentState) -> None:
        new = self.find(event, event.serial_in, old.component.type)
        fact = self._swaps.carry_out(event, old, new)
        self.facts.add(fact)
        removals = self._removals[fact.position.type, fact.serial_out]
        alike = (each for each in removals if each._replace(step=fact.step) == fact)
        planned = next((each for each in alike if each.step >= event.step), None)
        if planned:
            self.accounted_for.add(planned)
        if planned != fact or event.serviceable:
            self._disruption(event, old, pressing=False)

    def _not_replaced(self, event: Event, part: ComponentState) -> None:
        key = part.component.key
        planned = [each for each in self._removals[key] if each.step <= event.step]
        this_step = bool(planned) and planned[-1].step == event.step
        if event.id in self.seen:
            # The published plan reflects it already, so a removal in this step is the new attempt.
            keeps = not this_step
        elif not planned:
            raise EventConflict(event, f"no removal of {event.serial} was planned by then")
        elif planned[-1] in self.state.replacements:
            raise EventConflict(event, f"another event shows that {event.serial} did come off", part)
        else:
            keeps = this_step
        require(part.position, event, part, "installed")
        if keeps:
            self.kept_on.add((key, event.step))
            self.accounted_for.update(planned[-1:] if this_step else ())
        self._disruption(event, part)

    def _failure(self, event: Event, part: ComponentState) -> None:
        require(part.position, event, part, "installed")
        assert part.position is not None
        if part.position not in self.state.failed:
            self.state.failed[part.position] = event.step
            self.state.open_window(part.position.system, max(event.step, 1))
            self._disruption(event, part)

    def _scrapped(self, event: Event, part: ComponentState) -> None:
        if part.position and part.position not in self.state.failed:
            where = f"{event.serial} is installed on {part.position.system}"
            raise EventConflict(event, f"{where}; report its replacement or its failure first", part)
        if part.position:
            part.condemned = True
        else:
            self.state.scrap(part, event.step)
        self._disruption(event, part)

    def _received(self, event: Event) -> None:
        if event.type is None or event.type not in self.state.problem.types:
            raise EventConflict(event, f"there is no type {event.type}")
        if (known := self.state.parts.get((event.type, event.serial))) and self._is_promised(
            known, State.SERVICEABLE
        ):
            return self._arrived(event, known)
        is_exchange = (
            known is not None and bool(event.replaces) and known.component.exchanged_for == event.replaces
        )
        if known and is_exchange and self._arrived_in_exchange(event, known):
            return None
        if known and not is_exchange:
            raise EventConflict(event, f"there is a {event.type} with serial {event.serial} already")
        programme = self.state.problem.programme(event.type, event.serial)
        clocks = with_meters(programme, programme.complete({}, event.step), event)
        new = Component(
            event.type,
            event.serial,
            State.SERVICEABLE,
            event.step,
            clocks=clocks,
            part_number=event.part_number,
        )
        (self.state.add_again if known else self.state.add)(new)
        if (event.type, event.replaces) in self.state.waiting:
            # The order was placed because this one is discarded.
            self.state.scrap(self.state.parts[event.type, event.replaces], event.step)
        self._disruption(event, self.state.parts[event.type, event.serial])

    def _arrived_in_exchange(self, event: Event, new: ComponentState) -> bool:
        """Date the exchange by the arrival, and tell whether the old serial can have been sent by then."""
        old = self.state.parts.get((new.kind.name, event.replaces))
        if old is None:
            return False
        removals = (each for each in self._removals[old.component.key] if each not in self.accounted_for)
        if old.position and any(each.step == event.step for each in removals):
            raise EventConflict(event, f"{event.replaces} is installed; report its replacement first", old)
        if self.state.leaves_from(old, event.step) is not None:
            offers = [each.workshop for each in old.kind.options if each.exchange]
            planned = [each for each in self._repairs[old.component.key] if each.workshop in offers]
            self.accounted_for.update(planned)
            self.state.apply(
                Repair(event.step, *old.component.key, planned[0].workshop if planned else offers[0])
            )
        if not (old.trip and old.exchanged):
            return False
        expected = new.ready
        self.state.end_repair(old, event.step - old.trip.option.transport_out)
        if event.meters or event.total:
            self._read(event, new, max(event.step, 1), with_meters(new.programme, new.life, event))
        if new.ready != expected:
            self._disruption(event, new, pressing=False)
        return True

    def _is_promised(self, part: ComponentState, state: State) -> bool:
        if part.component.key not in self._promised or part.component.state is not state:
            return False
        fittings = (each for each in self.facts if isinstance(each, Replacement))
        return part.scrapped is None and all(
            (each.position.type, each.serial_in) != part.component.key for each in fittings
        )

    def _arrived(self, event: Event, part: ComponentState) -> None:
        """The real date takes the place of the promised one."""
        unused = not part.position and all(stay.part is not part for stay in self.state.stays)
        require(unused and not part.repair, event, part, "still to come")
        promised = part.component
        life = part.programme.complete(promised.clocks, event.step)
        life = part.programme.after_visit(life, _named_tasks(event, part) or (), event.step)
        has_news = event.meters or event.total or event.tasks
        clocks = with_meters(part.programme, life, event) if has_news else promised.clocks
        actual = replace(promised, since=event.step, clocks=clocks)
        self._promised.remove(promised.key)
        if actual != promised:
            self._disruption(event, self.state.add_again(actual), pressing=False)

    def _capacity(self, event: Event) -> None:
        workshop = self.state.workshops.get(event.workshop or next(iter(self.state.workshops)))
        if workshop is None:
            raise EventConflict(event, f"there is no workshop {event.workshop}")
        lines = {step: event.lines for step in self.state.problem.horizon if step in event.during}
        self.state.workshops[workshop.name] = replace(workshop, dated_lines={**workshop.dated_lines, **lines})
        self._disruption(event, None)


def estimated_end(event: Event, workshop: Workshop, start: int) -> int:
    """Return the first step in which a repair frees its line, by its length or its finishing date."""
    return workshop.repair_end(start, event.repair_time) if event.repair_time else event.during.stop


def _named_tasks(event: Event, part: ComponentState) -> Workscope | None:
    """Return the tasks that the event names, with all that they include, or None if it names none."""
    known = {
        name.casefold(): name
        for name, task in part.programme.tasks.items()
        if task.action is not Action.DISCARD
    }
    for name in event.tasks:
        if name.casefold() not in known:
            raise EventConflict(
                event, f"{event.serial} has no task {name}; it has {', '.join(known.values())}"
            )
    return part.programme.done_with(known[name.casefold()] for name in event.tasks) or None


def _workshop_of(event: Event, part: ComponentState, planned: str | None) -> str:
    """The workshop that is reported beats the planned one. With neither, there must be no choice."""
    able = [option.workshop for option in part.kind.options]
    if event.workshop is not None and event.workshop not in able:
        raise EventConflict(event, f"{event.workshop} does not repair {part.kind.name}")
    if event.workshop is None and planned not in able and len(able) > 1:
        raise EventConflict(event, f"no repair of {event.serial} was planned; say where: {' or '.join(able)}")
    return event.workshop or (planned if planned in able else None) or able[0]
