"""A component that is received takes the place of the one that the plan had ordered or exchanged."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from models.domain.events import Event, Kind
from models.domain.plan import Plan, placeholder
from models.domain.problem import Component, Key, Problem, State

NEW_FOR = placeholder("")


def with_groups_named(problem: Problem, event: Event) -> Event:
    """Put a group's name in place of a part number that belongs to one."""
    group = problem.type_of(event.type) if event.type else None
    is_member = group in problem.types and event.type in problem.types[group or ""].part_numbers
    return replace(event, type=group, part_number=event.type) if is_member else event


def _exchanges(problem: Problem, plan: Plan, events: Sequence[Event]) -> dict[Key, int]:
    """Return the first step by which each component is sent in exchange, as published or as reported."""
    offers = {
        (name, each.workshop)
        for name, kind in problem.types.items()
        for each in kind.options
        if each.exchange
    }
    if not offers:
        return {}
    planned = {each.key: each for each in plan.repairs if (each.type, each.workshop) in offers}
    sent = {key: each.start for key, each in planned.items()}
    known = {
        *planned,
        *(each.key for each in problem.components),
        *((each.type, each.serial) for each in events),
    }
    for event in (each for each in events if each.kind is Kind.REPAIR_STARTED):
        for name, workshop in offers:
            key = name, event.serial
            is_there = event.workshop == workshop or (event.workshop is None and key in planned)
            if is_there and key in known and event.type in (None, name):
                sent[key] = min(event.step, sent.get(key, event.step))
    return sent


def with_orders_named(
    problem: Problem, plan: Plan, events: Sequence[Event], seen: Collection[str]
) -> Iterator[Event]:
    """Give each new `received` the order or exchange that it fills: the first of its type that is open."""
    filled = {(event.type, event.replaces) for event in events}
    registered = {each.key for each in problem.components}
    awaited = [
        (each.since - (problem.types[each.type].lead_time or 0), each.type, each.serial.removeprefix(NEW_FOR))
        for each in problem.components
        if each.serial.startswith(NEW_FOR)
    ]
    awaited += [(step, *key) for key, step in _exchanges(problem, plan, events).items()]
    orders = sorted([*awaited, *((each.order_step, each.type, each.replaces) for each in plan.purchases)])
    for event in events:
        is_new = event.id not in seen and (event.type, event.serial) not in registered
        if event.kind is Kind.RECEIVED and is_new and not event.replaces:
            placed = (old for step, kind, old in orders if kind == event.type and step <= event.step)
            old = next((each for each in placed if (event.type, each) not in filled), "")
            filled.add((event.type, old))
            event = replace(event, replaces=old)
        yield event


def delivered(problem: Problem, plan: Plan, events: Sequence[Event]) -> tuple[Problem, Plan, list[Event]]:
    """Close each order that an event fills, and write the real serial wherever its placeholder stood."""
    events = list(events)
    for delivery in [each for each in events if each.replaces]:
        kind, old = delivery.type or "", delivery.replaces
        names = _Renaming.of(plan, kind, old, delivery.serial)
        components = (
            replace(each, ordered=None) if each.key == (kind, old) else each
            for each in problem.components
            if each.key != (kind, names.placeholder)
        )
        problem = replace(problem, components=tuple(components))
        if (kind, old) in _exchanges(problem, plan, events):
            comes = Component(
                kind,
                delivery.serial,
                State.INSTALLED,
                delivery.step,
                part_number=delivery.part_number,
                exchanged_for=old,
            )
            problem = replace(problem, components=(*problem.components, comes))
        plan = with_real_serial(plan, kind, old, delivery.serial)
        # A report that used the placeholder shows that the component had come by then.
        uses = [each for each in events if names.placeholder in (each.serial, each.serial_in)]
        if uses and events.index(uses[0]) < events.index(delivery):
            events.remove(delivery)
            events.insert(events.index(uses[0]), replace(delivery, step=uses[0].step))
        events = [
            replace(each, serial=names.real(each.serial), serial_in=names.real(each.serial_in))
            for each in events
        ]
    return problem, plan, events


def with_real_serial(plan: Plan, type_name: str, old: str, serial: str) -> Plan:
    """Return the plan without the order for `old`, and with `serial` in place of its placeholder."""
    names = _Renaming.of(plan, type_name, old, serial)

    def real(kind: str, name: str) -> str:
        return names.real(name) if kind == type_name else name

    return Plan(
        tuple(
            each._replace(
                serial_out=real(each.position.type, each.serial_out),
                serial_in=real(each.position.type, each.serial_in),
            )
            for each in plan.replacements
        ),
        tuple(each._replace(serial=real(each.type, each.serial)) for each in plan.repairs),
        tuple(
            each._replace(serial=real(each.type, each.serial), replaces=real(each.type, each.replaces))
            for each in plan.purchases
            if (each.type, each.replaces) != (type_name, old)
        ),
    )


class _Renaming(NamedTuple):
    placeholder: str
    serial: str

    @classmethod
    def of(cls, plan: Plan, type_name: str, old: str, serial: str) -> "_Renaming":
        """An edited plan may give an order any placeholder."""
        written = (each.serial for each in plan.purchases if (each.type, each.replaces) == (type_name, old))
        return cls(next(written, placeholder(old)), serial)

    def real(self, name: str) -> str:
        """The placeholder of a placeholder changes with it."""
        if name == self.placeholder:
            return self.serial
        return placeholder(self.real(name.removeprefix(NEW_FOR))) if name.startswith(NEW_FOR) else name
