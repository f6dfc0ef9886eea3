"""Where each component is, as decisions are carried out one after another.

It does what it is told, as far as that makes sense. `transitions.violations` says whether it should."""

from dataclasses import replace

from models.domain.life import Limit, Margin, last_allowed, limits, until_return, use_between, with_use
from models.domain.plan import Plan, Purchase, Repair, Replacement, placeholder
from models.domain.problem import Component, Key, Position, Problem, State, System
from models.domain.programme import Life, Workscope
from models.domain.workscopes import Workscopes
from models.fleet.capacity import Capacity
from models.fleet.component import ComponentState, Stay, Trip, stand_in_serial

Decision = Replacement | Repair | Purchase


def _first_of(*steps: int | None) -> int | None:
    return min((step for step in steps if step is not None), default=None)


def _end_of_loan(component: Component, system: System) -> int | None:
    """Return a borrowed component's last step on a system. It cannot leave the fleet with that."""
    if component.return_by is None or system.has_left(1):
        return None
    return component.return_by if system.leaves is None else min(component.return_by, system.leaves - 1)


class FleetState:
    """The one state machine: behind the checker, reconciling, moving the horizon and the simulator."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._after = problem.steps + 1
        self.systems = dict(problem.systems)
        self.workshops = dict(problem.workshops)
        self.capacity = Capacity(problem)
        self.has_margins = bool(problem.margin) or any(
            kind.margins or kind.margin_steps for kind in problem.types.values()
        )
        self.parts: dict[Key, ComponentState] = {}
        self.installed: dict[Position, Stay] = {}
        self.spares: dict[str, dict[str, ComponentState]] = {name: {} for name in problem.types}
        """By type and serial: those on the shelf, and those that will be at their `ready`."""
        self.waiting: dict[Key, Trip] = {}
        self.failed: dict[Position, int] = {}
        """The positions that wait for a spare, with the step of the failure, in the order of the failures."""

        # The trace: what has been done, and what it has left behind.
        self.replacements: list[Replacement] = []
        self.stays: list[Stay] = []
        """Those that have ended."""
        self.trips: list[Trip] = []
        """Those that have a workshop, in the order in which they got it."""
        self.shelved: list[tuple[ComponentState, int, int]] = []
        """Each spell on the shelf that has ended: its first step, and the one in which the spare left."""
        self.purchases: list[Purchase] = []
        self.discarded: list[Trip] = []
        """The removals after which a new component took the old one's place."""
        self._received_for = {
            (each.type, each.exchanged_for): each.serial for each in problem.components if each.exchanged_for
        }
        for component in problem.components:
            self.add(component)

    def add(self, each: Component) -> ComponentState:
        """A component joins the pool as a register describes it."""
        kind = self.problem.types[each.type]
        programme = self.problem.programme(*each.key)
        life = programme.complete(each.clocks, each.since)
        part = ComponentState(
            each, kind, programme, life, each.scrapped, each.condemned, each.readings, each.position
        )
        part.moved = each.moved
        self.parts[each.key] = part
        if each.position:
            self.installed[each.position] = Stay(
                each.position, part, each.since, each.since, life, 0, self._after
            )
        elif each.state is State.SERVICEABLE:
            self._shelve(part, min(each.since, *each.fitted) if each.fitted else each.since)
        elif each.state is not State.INSTALLED:
            self._add_away(part, each)
        return part

    def add_again(self, each: Component) -> ComponentState:
        """Add a component in place of one of the same serial that has made no move yet."""
        self.trips = [trip for trip in self.trips if trip.part.component.key != each.key]
        self._received_for.pop((each.type, self.parts[each.key].component.exchanged_for or ""), None)
        return self.add(each)

    def _add_away(self, part: ComponentState, each: Component) -> None:
        sent = each.state is State.TO_WORKSHOP
        trip = self._send(part, self.problem.removal_step(each), each.since if sent else max(each.since, 1))
        option = part.kind.option(each.workshop)
        if sent:
            trip.sent, trip.workshop = True, each.workshop
        elif each.state is State.IN_REPAIR:
            known = each.workscope
            tasks = next(trip.workscopes.worth_trying(), ()) if known is None else known
            repair = Repair(each.since, *each.key, option.workshop, tasks=self.workscope(part, tasks, 0))
            self._begin(trip, repair, self.problem.end_of_repair_under_way(each), reported=True)
        elif each.state is State.FROM_WORKSHOP:
            trip.workshop, trip.end = option.workshop, each.since
            self.trips.append(self.waiting.pop(each.key))
            self._return(trip, max(1, each.since + option.transport_out), after=0)

    # Questions

    def limits(self, stay: Stay, step: int) -> list[Limit]:
        """Each limit of the stay's component, as it stands in `step`. A stand-in has none."""
        if stay.part.stand_in:
            return []
        system = self.systems[stay.position.system]
        return limits(stay.part.kind, stay.part.programme, system, stay.life, stay.since, stay.read, step)

    def last_step(self, position: Position) -> int | None:
        """Return the last step in which the component there can come off. None if nothing limits it."""
        stay = self.installed[position]
        binding = until_return(self.limits(stay, 0), self.systems[position.system], position.type, 0)
        return _first_of(last_allowed(binding), self.off_by(stay))

    def off_by(self, stay: Stay) -> int | None:
        """Return the step by which the register wants the component off, or it is due back with its owner."""
        component = stay.part.component
        system = self.systems[stay.position.system]
        wanted = None if stay.planned else component.off_by
        if wanted is not None and system.has_left(max(wanted, 1)):
            wanted = None
        return _first_of(wanted, _end_of_loan(component, system))

    def last_with_margin(self, stay: Stay, last: int) -> float:
        """Return the last step that keeps the margin, given the last that keeps the stay's limits."""
        problem, kind = self.problem, stay.part.kind
        if not self.has_margins:
            return last
        margin = Margin(problem.margin, problem.now, kind, stay.exposed)
        system = self.systems[stay.position.system]
        tasks = stay.part.programme.off_wing
        by_task = (margin.last_step(task, stay.life[task.name], system, stay.read) for task in tasks)
        return min(last - kind.margin_steps, *by_task)

    def lasts_until(self, spare: ComponentState, position: Position, step: int) -> int:
        """Its last step if it goes on there in `step`; T+1 at the most."""
        system = self.systems[position.system]
        found = limits(spare.kind, spare.programme, system, spare.life, step, step, step)
        last = _first_of(
            last_allowed(until_return(found, system, position.type, step)),
            _end_of_loan(spare.component, system),
        )
        return self._after if last is None else min(last, self._after)

    def life_in(self, stay: Stay, step: int) -> Life:
        """What the stay's component has used by `step`."""
        return with_use(stay.life, use_between(self.systems[stay.position.system], stay.read, step))

    def shelf(self, type_name: str, step: int) -> list[ComponentState]:
        """The serviceable spares of a type in that step."""
        return [part for part in self.spares[type_name].values() if part.on_shelf(step)]

    def has_slot(self, system: str, step: int) -> bool:
        """Whether there is room to work on the system in that step."""
        return self.capacity.has_slot(system, step)

    def has_line(self, workshop: str, start: int, end: int) -> bool:
        """Whether the workshop has a line free in steps start..end-1."""
        return self.capacity.lines[workshop].has_room(start, end)

    def leaves_from(self, part: ComponentState, step: int) -> int | None:
        """The first step in which it can set off for a workshop, if it needs repair by `step`."""
        if trip := self.waiting.get(part.component.key):
            return trip.leaves_from
        if part.ready is not None and step > part.expires and not part.component.borrowed:
            return max(int(part.expires) + 1, part.ready, 1)
        return None

    def workscopes(self, part: ComponentState, step: int) -> Workscopes:
        """What a visit could do to a component that waits for repair, or has expired by `step`."""
        if trip := self.waiting.get(part.component.key):
            return trip.workscopes
        return Workscopes(part.kind, part.programme, part.life, self.leaves_from(part, step) or step)

    def workscopes_after(self, stay: Stay, step: int) -> Workscopes:
        """Return what a visit could do to an installed component, if it came off in `step`."""
        return Workscopes(stay.part.kind, stay.part.programme, self.life_in(stay, step), step)

    def workscope(self, part: ComponentState, tasks: Workscope | None, step: int) -> Workscope | None:
        """All that a repair does which names these tasks and starts in `step`. None if it has no choice."""
        if part.programme.renews:
            return None
        if tasks is None:
            tasks = self.workscopes(part, step).cheapest
        return part.programme.done_with(tasks) if tasks else part.programme.free_workscope

    def successor(self, part: ComponentState) -> ComponentState | None:
        """The new component that is ordered in its place."""
        return self.parts[part.order.type, part.order.serial] if part.order else None

    def in_exchange_for(self, key: Key) -> Key:
        """Return the component that an exchange of this one brings: as received, or else a placeholder."""
        return key[0], self._received_for.get(key) or placeholder(key[1])

    def ready_for(self, spare: ComponentState, position: Position, step: int) -> int | None:
        """Return the step from which the spare can go on there, if the position's component comes off in
        `step`. That frees the component's own successor. None if the spare is not on its way to the shelf."""
        old = self.installed[position].part
        if old.order and spare is self.successor(old) and spare.delivered is None:
            return old.delivery(step)
        return spare.ready

    def is_taken(self, key: Key) -> bool:
        """Whether a component has this serial already. An entry that only holds the history of a component
        which the plan has yet to order does not count."""
        part = self.parts.get(key)
        return part is not None and not part.awaits_its_order

    # Moves

    def apply(self, decision: Decision) -> None:
        """Carries out what it can of a decision, allowed or not."""
        if isinstance(decision, Replacement):
            self._replace(decision)
        elif isinstance(decision, Repair):
            self._start(decision)
        else:
            self._order(decision)

    def _order(self, purchase: Purchase) -> None:
        old = self.parts.get((purchase.type, purchase.replaces))
        key = (purchase.type, purchase.serial)
        if old is None or old.order or self.is_taken(key) or purchase.order_step > self.problem.steps:
            return
        if old.component.borrowed or old.exchanged:
            return
        old.order = purchase
        self.purchases.append(purchase)
        self._awaited(key, purchase.order_step)
        if trip := self.waiting.get(old.component.key):
            self._discard(trip)
        elif old.scrapped is not None:
            self._deliver(old, max(old.scrapped, 1))
        elif old.ready is not None and (leaves := self.leaves_from(old, self.problem.steps)) is not None:
            self._deliver(old, leaves)

    def _awaited(self, key: Key, step: int) -> ComponentState:
        """Return a new component's placeholder. Like a stand-in, it has no place until the old one leaves."""
        new = self.parts.get(key) or self.add(Component(*key, State.INSTALLED, step))
        new.bought = True
        return new

    def _discard(self, trip: Trip) -> None:
        old = trip.part
        del self.waiting[old.component.key]
        old.scrapped = max(trip.removed, 1)
        old.trip, old.trips = None, old.trips[:-1]
        self.discarded.append(trip)
        self._deliver(old, old.scrapped)

    def _deliver(self, old: ComponentState, leaves: int) -> None:
        new = self.successor(old)
        if new is not None and new.delivered is None:
            new.delivered = ready = old.delivery(leaves)
            new.life = new.programme.complete({}, ready)
            self._shelve(new, ready)

    def release_successor(self, position: Position, step: int) -> None:
        """The component there is about to come off, so one that is ordered for it may go on in this step."""
        stay = self.installed.get(position)
        if stay and stay.part.order and step not in stay.part.moved:
            self._deliver(stay.part, step)

    def _replace(self, replacement: Replacement) -> None:
        step, position, _, serial_in = replacement
        stay = self.installed.get(position)
        new = self.parts.get((position.type, serial_in))
        if stay is None or new is None or not 1 <= step <= self.problem.steps:
            return
        if new.position not in (None, position) and step in new.moved:
            self._take(new, step)
        if self.purchases:
            self.release_successor(position, step)
        was_spare = new.ready is not None
        self._unshelve(new, step)
        successor = self.successor(new)
        if successor and successor.ready is not None and successor.ready > step:
            # It does not expire on the shelf after all, so its successor waits until it comes off.
            self._unshelve(successor, step)
            successor.delivered = None
        self._remove(stay, step)
        if not was_spare:
            # The slip is reported once: the limits of a component that should not be there add nothing.
            new.life = new.programme.after_visit(
                new.life, tuple(task.name for task in new.programme.shop), step
            )
        self._fit(new, position, step)
        self.replacements.append(replacement)
        self.capacity.take_slot(position.system, step, reported=step in new.component.fitted)

    def _remove(self, stay: Stay, step: int) -> None:
        part, stay.end = stay.part, step
        part.position = None
        part.life = self.life_in(stay, step)
        if self.problem.margin and step >= self.problem.now and not part.programme.renews:
            first = max(stay.start if stay.planned else 0, self.problem.now - 1)
            added = use_between(self.systems[stay.position.system], first, step)
            part.exposed = {meter: part.exposed.get(meter, 0.0) + more for meter, more in added.items()}
        self.failed.pop(stay.position, None)
        self.stays.append(stay)
        borrowed = part.component.borrowed
        leaves_pool = part.condemned or (borrowed and step not in part.moved)
        if leaves_pool and all(fitted <= stay.start for fitted in part.component.fitted):
            part.scrapped = step
        elif step in part.moved or borrowed:
            part.aged_from = stay.since
            self._shelve(part, step)
        else:
            trip = self._send(part, step, step)
            trip.stay = stay
            if part.order:
                self._discard(trip)

    def _fit(self, part: ComponentState, position: Position, step: int) -> None:
        since = step if part.aged_from is None else part.aged_from
        part.position, part.trip, part.aged_from = position, None, None
        self.installed[position] = Stay(
            position, part, step, since, part.life, step, self._after, True, part.exposed
        )

    def _take(self, part: ComponentState, step: int) -> None:
        """Its position is left as after a failure."""
        position = part.position
        assert position is not None
        self._remove(self.installed[position], step)
        key = position.type, stand_in_serial(part.component.serial, position)
        stand_in = self.parts.get(key) or self.add(Component(*key, State.INSTALLED, step, condemned=True))
        self.failed[position] = step
        stand_in.scrapped = None
        self._fit(stand_in, position, step)

    def keep_serviceable(self, part: ComponentState) -> None:
        """One that came off, and waits, turns out to need no repair."""
        trip = self.waiting.pop(part.component.key)
        part.trip, part.trips = None, part.trips[:-1]
        part.moved |= {trip.removed}
        assert trip.stay is not None
        part.life, part.aged_from = trip.life, trip.stay.since
        self._shelve(part, trip.removed)

    def _start(self, repair: Repair) -> None:
        part = self.parts.get(repair.key)
        if part is None or not 1 <= repair.start <= self.problem.steps:
            return
        self._expire(part, repair.start)
        if trip := self.waiting.get(repair.key):
            option = part.kind.option(repair.workshop)
            ends = part.component.repair_ends
            named = part.programme.all_shop_work if option.exchange else repair.tasks
            tasks = self.workscope(part, named, repair.start)
            if (option.workshop, tasks) != (repair.workshop, repair.tasks):
                repair = repair._replace(workshop=option.workshop, tasks=tasks)
            time = self.problem.visit_time(repair.key, option.workshop, tasks)
            usual = self.workshops[option.workshop].repair_end(repair.start, time)
            self._begin(trip, repair, ends.get(repair.start, usual), repair.start in ends)

    def _begin(self, trip: Trip, repair: Repair, end: int, reported: bool) -> None:
        trip.repair, trip.workshop = repair, repair.workshop
        trip.reported = reported
        trip.end = repair.start
        trip.part.trip = trip
        self.trips.append(self.waiting.pop(repair.key))
        self.end_repair(trip.part, end)

    def end_repair(self, part: ComponentState, end: int, tasks: Workscope | None = None) -> None:
        """Its latest repair frees its line in step `end`, having done these tasks or else those planned."""
        trip = part.trip
        assert trip is not None and trip.repair is not None
        if tasks is not None:
            trip.repair = trip.repair._replace(tasks=self.workscope(part, tasks, end))
        if trip.is_exchange:
            self._exchange(trip, end)
            return
        self._move_end(trip, end, part.scrapped)
        part.life = part.programme.after_visit(trip.life, trip.tasks, end)
        self._return(trip, end + trip.option.transport_out, after=max(trip.repair.start, 0))

    def _exchange(self, trip: Trip, end: int) -> None:
        """The old serial leaves when it is sent, and its placeholder sets off in step `end`."""
        assert trip.repair is not None
        old, sent = trip.part, trip.repair.start
        old.scrapped, trip.end = sent, end
        new = self._awaited(self.in_exchange_for(old.component.key), sent)
        fitted = (step for step in new.component.fitted if step > sent)
        new.delivered = trip.ready = ready = min([end + trip.option.transport_out, *fitted])
        new.life = new.programme.complete({}, ready)
        self._shelve(new, ready)

    def scrap(self, part: ComponentState, step: int) -> None:
        """The component leaves the pool, and frees its line if it has one."""
        if part.trip and part.trip.repair:
            self._move_end(part.trip, part.trip.end, step)
        part.scrapped = step
        self._deliver(part, step)

    def _move_end(self, trip: Trip, end: int, scrapped: int | None) -> None:
        assert trip.workshop is not None
        before = trip.line_free
        trip.end, trip.part.scrapped = end, scrapped
        after, lines = trip.line_free, self.capacity.lines[trip.workshop]
        lines.hold(min(before, after), max(before, after), trip.reported, 1 if before < after else -1)

    def read(self, part: ComponentState, step: int, life: Life) -> None:
        """Its life is reported."""
        part.life, part.readings = life, {**part.readings, step: life}
        if part.position:
            stay = self.installed[part.position]
            stay.life, stay.read = life, step

    def expire(self, step: int) -> None:
        """The spares that are out of date by `step` leave the shelf, to wait for repair."""
        for spares in self.spares.values():
            for part in list(spares.values()):
                self._expire(part, step)

    def _expire(self, part: ComponentState, step: int) -> None:
        if part.ready is not None and step > part.expires:
            leaves = max(int(part.expires) + 1, part.ready, 1)
            if leaves <= self.problem.steps and part.in_pool(leaves):
                self._unshelve(part, leaves)
                if part.component.borrowed:
                    part.scrapped = leaves
                    return
                trip = self._send(part, leaves, leaves)
                trip.expired = True
                if part.order:
                    self._discard(trip)

    def hand_back(self, step: int) -> None:
        """A system that has left by `step` waits for no spare any more."""
        for position in [each for each in self.failed if self.systems[each.system].has_left(step)]:
            del self.failed[position]

    def open_window(self, name: str, step: int, hours: float = float("inf")) -> None:
        """The system is free in that step, by default for any work, if it is in the fleet then."""
        system = self.systems[name]
        if not system.in_fleet(step):
            return
        if step not in system.windows or system.gaps.get(step, hours) < hours:
            gaps = {at: gap for at, gap in system.gaps.items() if at != step}
            self.systems[name] = replace(system, windows=system.windows | {step}, gaps=gaps)

    def _send(self, part: ComponentState, removed: int, leaves_from: int) -> Trip:
        trip = part.trip = self.waiting[part.component.key] = Trip(part, removed, leaves_from, part.life)
        part.trips += (trip,)
        return trip

    def _return(self, trip: Trip, ready: int, after: int) -> None:
        # One that is known to have gone on was back by then.
        fitted = trip.part.component.fitted
        trip.ready = min([ready, *(step for step in fitted if step > after)]) if fitted else ready
        self._shelve(trip.part, trip.ready)

    def _shelve(self, part: ComponentState, ready: int) -> None:
        part.ready = ready
        self.spares[part.kind.name][part.component.serial] = part

    def _unshelve(self, part: ComponentState, step: int) -> None:
        if part.ready is not None:
            self.shelved.append((part, part.ready, int(min(step, part.expires + 1))))
            del self.spares[part.kind.name][part.component.serial]
            part.ready = None

    def plan(self) -> Plan:
        """What has been carried out, with the repairs that were under way."""
        repairs = tuple(trip.repair for trip in self.trips if trip.repair)
        return Plan(tuple(self.replacements), repairs, tuple(self.purchases))
